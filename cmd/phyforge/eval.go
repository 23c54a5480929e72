package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/receiver"
)

type evalFlags struct {
	eval.Request
	compare []string
	plot    plotFlags
}

type evalResult struct {
	eval.FrameResult
	comparison
}

func (a *app) eval() *cobra.Command {
	var (
		f       evalFlags
		file    dataFlags
		classic classicFlags
	)
	cmd := &cobra.Command{
		Use:   "eval MODEL (--data FILE | --scenario NAME)",
		Short: "Score a model on a dataset or on simulated test frames",
		Long: `Score a model, overall and at each signal-to-noise ratio (SNR). The metrics follow from the data:

  estimates        the normalised mean squared error (NMSE)
  bits, or a link  the bit error rate (BER)
  a coded link     the block error rate (BLER), the throughput, and the SNR needed for 10% BLER
  classes          the accuracy and the confusion matrix

MODEL is a file, or a pretrained or classical model from "phyforge list". --compare scores more
models on the same frames, and --plot draws them by SNR.

A scenario takes the protocol, the pilots and the code that the model was trained on, unless --set
gives others. With a run's seed and -n, it gives that run's test frames.

With --data, a classical model is made for the scenario that --scenario names, or else for the one
that the file records or has the shapes of. --set changes that scenario's settings.

On wifi-a, the model becomes the block of the receiver that it fits, and whole packets are scored by
their BER and packet error rate (PER). With --set block=NAME, it is scored on that block's own test
set instead.`,
		Example: `  phyforge eval runs/swiftchannel/model.safetensors --scenario nr --set profile=C
  phyforge eval classic:lmmse --data test.npz
  phyforge eval classic:lmmse --scenario lte --set 'snr_db=[20,40]' --inversion qr --precision float32
  phyforge eval classic:linear --scenario nr-dmrs --compare classic:pursuit+filter --compare classic:lmmse --plot error.svg
  phyforge eval classic:viterbi --scenario bcc --set ebn0_db=3 --set bits=1000
  phyforge eval classic:lmmse --scenario wifi-a --set profile=D --decoder classic:viterbi-hard`,
		Args: one(modelArgument),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.File, f.Classic = file.File, classic.Classic
			models := slices.Concat(args, f.compare)
			anyClassic := slices.ContainsFunc(models, catalog.IsClassic)
			switch {
			case file.Path == "" && f.Scenario == "", file.Path != "" && f.Scenario != "" && !anyClassic:
				return usage.Errorf("eval needs one source of data; give either --data FILE or --scenario NAME")
			case f.Samples < 1 && cmd.Flags().Changed("samples"):
				return checkSamples(f.Samples)
			case f.NMSE.Validate() != nil:
				return usage.Mark(f.NMSE.Validate())
			case file.Path != "" && !anyClassic:
				if err := checkSetApplies(args[0], f.Set); err != nil {
					return err
				}
			}
			if err := cmp.Or(checkDistinct(models), f.plot.check(cmd)); err != nil {
				return err
			}
			return a.evaluate(cmd.Context(), models, f)
		},
	}
	file.add(cmd, "score on the dataset `FILE`")
	file.DefaultPart = data.Test
	cmd.Flags().StringVar(&classic.Scenario, "scenario", "", "score on the test split of the scenario `NAME`")
	cmd.Flags().IntVarP(&f.Samples, "samples", "n", 0, fmt.Sprintf("score the first `N` samples (default: all of a file, %d of a scenario, or 252 slots at each SNR of nr-uplink)", scenario.DefaultTestSamples))
	cmd.Flags().Uint64Var(&f.Seed, "seed", scenario.DefaultSeed, "the seed `N` of simulated frames")
	cmd.Flags().StringVar((*string)(&f.NMSE), "nmse", "", "the definition of the normalised mean squared error: `pooled` (total error over total power), per-frame, bits or classes (default: the data's, or else the model's)")
	cmd.Flags().StringArrayVar(&f.compare, "compare", nil, "score this `MODEL` too, without --inversion or --precision; repeatable")
	f.plot.add(cmd)
	classic.addInversion(cmd)
	classic.addOutputForm(cmd)
	addBlocks(cmd, &f.Blocks, "on wifi-a, ")
	addSet(cmd, &classic.Set, "a setting of the scenario")
	return cmd
}

func (r evalResult) print(w io.Writer) {
	t := pretty.Table{{"SNR label", "frames", "NMSE dB", "wrong bits", "BER", "accuracy", "BLER", "BLER interval", "Mb/s", "Mb/s interval"}}
	wrong := func(c losses.BitCount) string {
		if c.Bits == 0 {
			return ""
		}
		return pretty.Count(c.BitErrors)
	}
	for _, s := range r.BySNR {
		row := []string{fmt.Sprintf("%g", s.SNRdB), pretty.Count(s.Samples), pretty.Decibels(&s.NMSEdB), wrong(s.BitCount), pretty.Rate(s.BER), pretty.Share(s.Accuracy)}
		t.Add(append(row, blockCells(s.BlockScore)...)...)
	}
	row := []string{"all", pretty.Count(r.Samples), pretty.Decibels(&r.NMSEdB), wrong(r.BitCount), pretty.Rate(r.BER), pretty.Share(r.Accuracy)}
	t.Add(append(row, blockCells(r.BlockScore)...)...)
	t.WithoutEmptyColumns().Write(w, 1)
	if r.BLER != nil {
		fmt.Fprintf(w, "\n%s: %s\n", requirementTitle, r.DescribeRequirement())
	}
	printConfusion(w, r.Confusion)
	printMethod(w, r.Samples, "frames of "+r.Origin, r.NMSE)
	printNotes(w, r.Score, r.Forms)
}

// printConfusion gives each true class a row, with how often each class was predicted for it.
func printConfusion(w io.Writer, counts [][]int) {
	const mostClasses = 32
	if len(counts) > mostClasses {
		fmt.Fprintln(w, "\nThe confusion matrix is too wide to print; --json has it.")
	}
	if len(counts) == 0 || len(counts) > mostClasses {
		return
	}
	t := pretty.Table{{"label \\ predicted"}}
	for truth, given := range counts {
		row := []string{strconv.Itoa(truth)}
		for _, n := range given {
			row = append(row, strconv.Itoa(n))
		}
		t[0] = append(t[0], row[0])
		t.Add(row...)
	}
	fmt.Fprintln(w)
	t.Write(w, 1)
}

func (r evalResult) curve() errorCurve {
	c := errorCurve{
		all: errorPoint{nmseDB: r.NMSEdB, ber: r.BER, accuracy: r.Accuracy, blocks: r.BlockScore}, samples: r.Samples, frames: "frames of " + r.Origin, nmse: r.NMSE, title: r.Origin,
		ofBits: r.NMSE == losses.Bits.Definition(), score: r.Score,
	}
	for _, s := range r.BySNR {
		c.bySNR = append(c.bySNR, errorPoint{snr: s.SNRdB, nmseDB: s.NMSEdB, ber: s.BER, accuracy: s.Accuracy, blocks: s.BlockScore})
	}
	return c
}

// evaluate scores the models, prints the result and draws it.
func (a *app) evaluate(ctx context.Context, models []string, f evalFlags) error {
	all, err := a.Evaluate(ctx, f.Request, models...)
	if err != nil {
		return err
	}
	var results []evaluation
	for _, r := range all.Frames {
		results = append(results, &evalResult{FrameResult: r})
	}
	for _, r := range all.Packets {
		results = append(results, &chainResult{PacketResult: r})
	}
	if err := a.printEvaluations(models, results); err != nil {
		return err
	}
	return a.plotEvaluations(f.plot, models, results, all.Scenario)
}

type chainResult struct {
	eval.PacketResult
	comparison
}

func (r chainResult) print(w io.Writer) {
	t := pretty.Table{{"SNR dB", "packets", "NMSE dB", "wrong bits", "BER", "PER"}}
	add := func(label string, e receiver.Errors) {
		t.Add(label, pretty.Count(e.Packets), pretty.Decibels(&e.NMSEdB), pretty.Count(e.BitErrors), pretty.Rate(&e.BER), fmt.Sprintf("%.4f", e.PER))
	}
	for _, s := range r.BySNR {
		add(fmt.Sprintf("%g", s.SNRdB), s.Errors)
	}
	add("all", r.Errors)
	t.Write(w, 1)
	printMethod(w, r.Packets, r.packets(), r.NMSE)
	fmt.Fprintf(w, "Received with %v.\n", r.Describe())
	for _, b := range r.Fallbacks {
		fmt.Fprintf(w, "At this rate %s.\n", explainFallback(b))
	}
	fmt.Fprintf(w, "Operations per packet: %s to estimate, %s to demap and %s to decode.\n",
		pretty.Count(r.Operations.Estimator), pretty.Count(r.Operations.Demapper), pretty.Count(r.Operations.Decoder))
}

func (r chainResult) packets() string {
	return fmt.Sprintf("packets of %s bytes at %d Mb/s on %s", pretty.Count(r.Bytes), r.RateMbps, r.Data)
}

func (r chainResult) curve() errorCurve {
	point := func(snr float64, e receiver.Errors) errorPoint {
		return errorPoint{snr: snr, nmseDB: e.NMSEdB, ber: &e.BER, per: &e.PER}
	}
	c := errorCurve{all: point(0, r.Errors), samples: r.Packets, frames: r.packets(), nmse: r.NMSE, ofBits: true}
	for _, s := range r.BySNR {
		c.bySNR = append(c.bySNR, point(s.SNRdB, s.Errors))
	}
	c.title = pretty.Count(r.Packets) + " " + c.frames
	c.note = fmt.Sprintf("received with %v", r.Describe())
	for _, b := range r.Fallbacks {
		c.note += "; at this rate " + explainFallback(b)
	}
	return c
}
