package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/receiver"
)

// captureFlags names the flag of each receiver.Option.
var captureFlags = [...]string{receiver.FormatOption: "format", receiver.RateOption: "rate", receiver.OffsetOption: "channel-offset", receiver.SwapOption: "swap-iq"}

func spellCaptureFlag(option receiver.Option, value string) string {
	if value == "" || option == receiver.SwapOption {
		return "--" + captureFlags[option]
	}
	return "--" + captureFlags[option] + " " + value
}

func (a *app) receive() *cobra.Command {
	var (
		in     receiver.Input
		pcap   string
		blocks wlan.Blocks
	)
	cmd := &cobra.Command{
		Use:   "receive CAPTURE",
		Short: "Decode the 802.11a packets in a recording",
		Long: `Decode the 802.11a packets in a recording of any length, and print each as it is found. CAPTURE is a
file of raw I/Q samples, either file of a SigMF recording, or a SigMF archive.

If no packet has a valid frame check sequence (FCS), the command tries other ways to read the
samples, and names the flags that work.

The MODEL of a block is a file, pretrained:NAME or classic:NAME. A neural demapper serves only its
own modulation, and a neural decoder without a trellis only the code rate ½. The classical block
takes the other packets, and the output says so.`,
		Example: `  phyforge receive office.sigmf-meta --pcap office.pcap
  phyforge receive samples.bin --format ci8 --rate 40e6 --estimator classic:lmmse --decoder pretrained:gru-syndrome`,
		Args: one("a capture: a file of I/Q samples"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("rate") && in.SampleRate == 0 {
				return usage.Errorf("--rate is 0; give the rate in hertz, such as 40e6, or leave the flag out")
			}
			if err := in.Validate(spellCaptureFlag); err != nil {
				return usage.Mark(err)
			}
			if blocks.Estimator == scenario.ClassicPrefix+receiver.Perfect {
				return usage.Errorf("%s is the true channel, which only a simulation knows; choose another estimator", blocks.Estimator)
			}
			chain, err := blocks.Build(catalog.Network)
			if err != nil {
				return err
			}
			recording, err := receiver.Open(cmd.Context(), args[0], in, spellCaptureFlag)
			if errors.Is(err, capture.ErrNoFormat) || errors.Is(err, receiver.ErrInput) {
				return usage.Mark(err)
			} else if err != nil {
				return err
			}
			defer func() { _ = recording.File.Close() }()
			out := &packetPrinter{w: a.stdout, json: a.json, chain: chain, names: blocks.Used(), recording: recording}
			if pcap == "" {
				err = a.decodeCapture(cmd.Context(), out, nil)
				return cmp.Or(err, out.interruption)
			}
			err = atomicfile.Write(pcap, func(w io.Writer) error {
				file, err := wifi.NewPcap(w)
				if err != nil {
					return err
				}
				return a.decodeCapture(cmd.Context(), out, &file)
			})
			return cmp.Or(err, out.interruption)
		},
	}
	cmd.Flags().StringVar((*string)(&in.Format), "format", "", "the `FORMAT` of raw samples, such as ci16, ci8, cf32 or cf64 (default: by the file's extension)")
	cmd.Flags().Float64Var(&in.SampleRate, "rate", 0, "the sample rate in `HZ`, such as 40e6 (default: SigMF's, or else 20e6)")
	cmd.Flags().Float64Var(&in.ChannelOffset, "channel-offset", 0, "the channel lies `HZ` above the recording's centre frequency")
	cmd.Flags().BoolVar(&in.SwapIQ, "swap-iq", false, "exchange I and Q, which also undoes a conjugated spectrum")
	cmd.Flags().StringVar(&pcap, "pcap", "", "also write the packets to `FILE`, for Wireshark")
	addBlocks(cmd, &blocks, "")
	return cmd
}

// decodeCapture prints the packets, and writes them to the pcap if there is one. Ctrl-C is how a live
// stream ends, so it gives no error here, and the results so far stay whole.
func (a *app) decodeCapture(ctx context.Context, out *packetPrinter, pcap *wifi.Pcap) error {
	skipped, err := out.chain.Receive(ctx, out.recording, func(p *receiver.Packet) error {
		if pcap != nil {
			if err := pcap.Write(p.Start, p.Rate, p.PSDU); err != nil {
				return err
			}
		}
		return out.packet(p)
	})
	file, cause := out.recording.File, ""
	if err == nil && out.valid == 0 && file.Samples > 0 {
		cause, err = out.recording.Diagnose(ctx)
	}
	if errors.Is(err, context.Canceled) {
		out.interruption = err
	} else if err != nil {
		return err
	}
	if file.NotFinite > 0 {
		a.Progress.Warnf("%s samples are NaN or infinite, and were read as zero; check that the format is %s", pretty.Count(file.NotFinite), file.Format)
	}
	if file.StrayBytes > 0 {
		a.Progress.Warnf("the file ends within a sample, which was left out; check that the format is %s", file.Format)
	}
	switch {
	case out.interruption != nil:
	case file.Samples == 0:
		a.Progress.Warnf("the capture has no samples")
	case out.valid == 0:
		a.Progress.Warnf("no packet has a valid FCS: %s", cause)
	}
	return out.finish(skipped, a.warnings)
}

// addBlocks adds a flag for each block of the Wi-Fi receiver, whose help starts with the prefix.
func addBlocks(cmd *cobra.Command, blocks *wlan.Blocks, prefix string) {
	for _, b := range receiver.Blocks() {
		cmd.Flags().StringVar(blocks.In(b), string(b), "", fmt.Sprintf("%sthe `MODEL` of the receiver's %s (default: %s)", prefix, b, blocks.Model(b)))
	}
}

// explainFallback says why a block's network was not used.
func explainFallback(b receiver.Block) string {
	if b == receiver.Demapper {
		return "the classical demapper was used, because the network is for another modulation"
	}
	return "the classical decoder was used, because a network without a trellis decodes only at the code rate ½"
}
