package wlan

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/receiver"
)

// Scenario is the scenario wifi-a.
type Scenario struct {
	wifi.Config `yaml:",inline"`
	// Block chooses the training set: estimator, demapper or decoder. Without it, eval scores whole packets. With `snr_db` or
	// `train_snr_db`, the demapper's set has the equalised symbols and the sent bits of packets, and otherwise noisy points.
	Block receiver.Block `yaml:"block"`
	// Capture names a recording that supplies the estimator's training set. Format, SampleRate, ChannelOffset and SwapIQ are
	// as in `phyforge receive`.
	Capture       scenario.Path  `yaml:"capture"`
	Format        capture.Format `yaml:"format"`
	SampleRate    float64        `yaml:"sample_rate,omitempty"`
	ChannelOffset float64        `yaml:"channel_offset,omitempty"`
	SwapIQ        bool           `yaml:"swap_iq,omitempty"`

	// site is the Capture, once a Source has read it.
	site *receiver.Site
}

func (s *Scenario) block() receiver.Block { return cmp.Or(s.Block, receiver.Estimator) }

// captureKeys has the key of each receiver.Option.
var captureKeys = []string{receiver.FormatOption: "format", receiver.RateOption: "sample_rate", receiver.OffsetOption: "channel_offset", receiver.SwapOption: "swap_iq"}

func spellCaptureKey(option receiver.Option, value string) string {
	if value == "" {
		return "the key " + captureKeys[option]
	}
	return "--set " + captureKeys[option] + "=" + value
}

func (s *Scenario) input() receiver.Input {
	return receiver.Input{Format: s.Format, SampleRate: s.SampleRate, ChannelOffset: s.ChannelOffset, SwapIQ: s.SwapIQ}
}

// WholePackets reports whether a model is to be scored in the chain, and not on a block's set.
func (s *Scenario) WholePackets() bool { return s.Block == "" && s.Capture == "" }

// Validate returns an error that names the first wrong key.
func (s *Scenario) Validate() error {
	switch err := cmp.Or(s.Config.Validate(), suggest.Check("block", s.block(), receiver.Blocks()), s.input().Validate(spellCaptureKey)); {
	case err != nil:
		return err
	case s.Capture != "" && s.block() != receiver.Estimator:
		return fmt.Errorf("a capture gives only the estimator's dataset, but block is %s; leave one of them out", s.Block)
	case s.Capture == "" && s.input() != receiver.Input{}:
		return errors.New("format, sample_rate, channel_offset and swap_iq describe a capture, but there is none; add capture, or leave them out")
	}
	return nil
}

// About describes the block's set.
func (s *Scenario) About() scenario.About {
	line, _ := channel.TGn(s.Profile) // Validate has found it.
	a := scenario.About{
		Profile: "TGn-" + line.Name, NMSE: losses.Pooled, RowLabel: "subcarrier in use", InputLabels: [2]string{"sample", ""},
		SNRAxis: scenario.SNRInDecibels, SNRNote: "The SNR is each packet's received power over that of the noise in 20 MHz.",
		Local: append([]string{"capture"}, captureKeys...),
	}
	points := s.Block == receiver.Demapper && !receiver.DemapsPackets(s.Config)
	switch {
	case s.Capture != "":
		a.Profile, a.SNRNote = string(s.Capture), "The SNR counts only the noise that is added to the capture."
	case points:
		a.Profile, a.NMSE, a.RowLabel, a.InputLabels = s.Rate().Modulation.String()+" in noise", losses.Bits, "symbol", [2]string{}
		a.SNRNote = "The SNR is the power of a symbol over the noise variance."
	case s.Block == receiver.Demapper:
		a.Conditions, a.NMSE, a.RowLabel, a.InputLabels = s.Rate().Modulation.String(), losses.Bits, "symbol", [2]string{}
	case s.Block == receiver.Decoder:
		a.Conditions, a.NMSE, a.RowLabel, a.InputLabels = fmt.Sprintf("%d Mb/s", s.RateMbps), losses.Bits, "step", [2]string{"step", "coded bit"}
		a.Conventions = scenario.CodeConventions(wifi.Code()) // The shapes tell all else.
	}
	if s.Capture == "" && !points {
		a.Profiles = channel.TGnNames()
	}
	return a
}

// Signals returns the shapes of the block's set.
func (s *Scenario) Signals() (x, y data.Signal) { return s.block().Signals(s.Config) }

// Adapt takes an x of equalised symbols to mean the demapper, and one of LLRs the decoder, unless a block is named.
func (s *Scenario) Adapt(x data.Signal) {
	switch symbols, _ := receiver.Demapper.Signals(s.Config); {
	case !s.WholePackets():
	case x.Equal(symbols):
		s.Block = receiver.Demapper
	case !x.Complex && len(x.Shape) == 2 && x.Shape[1] == 2:
		s.Block = receiver.Decoder
	}
}

// AdaptToClassic takes the block of a classical demapper or decoder, unless a block is named.
func (s *Scenario) AdaptToClassic(name string) {
	if b, err := (receiver.Model{Classic: name}).Block(); err == nil && b != receiver.Estimator && s.WholePackets() {
		s.Block = b
	}
}

// Source returns the block's set. With a Capture, it is not safe for concurrent use.
func (s *Scenario) Source(split data.Split, seed uint64, n int) (data.Source, error) {
	if s.Capture == "" {
		return receiver.NewSet(s.block(), s.Config, split, seed, n)
	}
	if err := s.Prepare(context.Background()); err != nil {
		return nil, err
	}
	return s.site.Set(s.Config, split, seed, n)
}

// Prepare reads the capture, if there is one.
func (s *Scenario) Prepare(ctx context.Context) error {
	if s.Capture == "" || s.site != nil {
		return nil
	}
	samples, err := receiver.Open(ctx, string(s.Capture), s.input(), spellCaptureKey)
	if err != nil {
		return err
	}
	defer func() { _ = samples.File.Close() }()
	if s.site, err = receiver.Survey(ctx, samples); err != nil {
		return fmt.Errorf("in %s, %w", s.Capture, err)
	}
	return nil
}

// Baselines lists the block's classical models.
func (s *Scenario) Baselines() []scenario.Baseline {
	switch m := s.Rate().Modulation; s.Block {
	case receiver.Demapper:
		return []scenario.Baseline{{
			// This set has no channel powers to weight by, so both forms of max-log are the same on it.
			Name: receiver.MaxLog, Alias: receiver.Unweighted, Title: "Max-log", Summary: "the max-log demapper",
			Fit: func(context.Context, scenario.Fitting) (scenario.Estimator, error) {
				return classic.NewMaxLog(m, receiver.DemapperNoise(m))
			},
		}}
	case receiver.Decoder:
		return scenario.Decoders(wifi.Code(), 0.5)
	}
	all := []scenario.Baseline{{
		Name: receiver.LS, Title: "LS", Summary: "least squares on the two long training symbols",
		Fit: func(context.Context, scenario.Fitting) (scenario.Estimator, error) { return classic.FieldLS{}, nil },
	}, {
		Name: receiver.LMMSE, Title: "LMMSE", Summary: "LS smoothed along frequency, for the noise and the delay spread that it finds",
		Fit: func(context.Context, scenario.Fitting) (scenario.Estimator, error) { return classic.FieldLMMSE{}, nil },
	}}
	if s.WholePackets() {
		return append(all, scenario.Perfect)
	}
	return all
}
