package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/experiment/blueprint"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/textfile"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/nn"
)

func (a *app) data() *cobra.Command {
	return group(&cobra.Command{
		Use:   "data",
		Short: "Generate, examine and convert datasets",
		Example: `  phyforge data gen nr -n 100 -o test.npz
  phyforge data info test.npz
  phyforge data convert frames.mat --like lte -o frames.npz`,
	}, a.dataGen(), a.dataInfo(), a.dataConvert())
}

func (a *app) dataGen() *cobra.Command {
	var (
		n          int
		seed       uint64
		split, out string
		set        []string
	)
	cmd := &cobra.Command{
		Use:   "gen SCENARIO -n N -o FILE.npz",
		Short: "Simulate a scenario into an .npz file",
		Long: `Simulate the first N samples of a split, and write them as the arrays x (the inputs), y (the labels)
and snr_db.

The splits share no samples. Without --split, the name of the file or of its folder chooses one, as
in train.npz. If neither does, it is the test split.`,
		Example: `  phyforge data gen nr -n 100 --set profile=C --set 'snr_db=[6,10]' -o test.npz
  phyforge data gen nr -n 2000 -o train.npz`,
		Args: one(`a scenario from "phyforge list", such as nr`),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := catalog.Scenario(args[0], set)
			if err != nil {
				return err
			}
			if !cmd.Flags().Changed("samples") {
				return usage.Errorf("the number of samples is missing; add -n N")
			}
			if !cmd.Flags().Changed("split") {
				split = string(cmp.Or(arrayio.PartOf(filepath.Base(out)), arrayio.PartOf(filepath.Base(filepath.Dir(out))), data.Test))
			}
			if err := scenario.Prepare(cmd.Context(), s); err != nil {
				return err
			}
			src, err := s.Source(data.Split(split), seed, n)
			if err != nil {
				return usage.Mark(err)
			}
			if err := checkOutput(out); err != nil {
				return err
			}
			if err := a.Write(cmd.Context(), out, data.WithOrigin(src, scenario.Origin(s, data.Split(split), seed)), false); err != nil {
				return err
			}
			about := s.About()
			result := struct {
				File     string `json:"file"`
				Samples  int    `json:"samples"`
				Split    string `json:"split"`
				Seed     uint64 `json:"seed"`
				Profile  string `json:"profile"`
				Protocol string `json:"protocol,omitempty"`
			}{out, n, split, seed, about.Profile, about.Protocol}
			return a.print(result, func(w io.Writer) {
				fmt.Fprintf(w, "Wrote %s of the %s split (%v, seed %d) to %s\n", pretty.Counted(n, "sample"), split, about, seed, out)
			})
		},
	}
	cmd.Flags().IntVarP(&n, "samples", "n", 0, "write `N` samples (required)")
	cmd.Flags().StringVar(&split, "split", "", "the `SPLIT`: train, validation or test (default: the one in the output's name, or test)")
	cmd.Flags().Uint64Var(&seed, "seed", scenario.DefaultSeed, "the random seed `N`")
	addSet(cmd, &set, "a setting of the scenario")
	addOutput(cmd, &out)
	return cmd
}

// dataFlags name a dataset, and say how it is read.
type dataFlags struct{ eval.File }

var readingFlags = []string{"x", "y", "snr", "part", "sample-axis", "complex-axis", "order", "first-label"}

// add adds --data, with the given help text, and the flags that say how it is read.
func (f *dataFlags) add(cmd *cobra.Command, help string) {
	cmd.Flags().StringVar(&f.Path, "data", "", help)
	f.addReading(cmd)
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		for _, name := range readingFlags {
			if f.Path != "" || !cmd.Flags().Changed(name) {
				continue
			}
			if _, notNumber := textfile.Float(f.SNR); name == "snr" && notNumber == nil {
				return usage.Errorf("--snr names an array of a dataset; for the SNR of a scenario, write --set snr_db=%s", f.SNR)
			}
			return usage.Errorf("--%s says how a dataset is read, but none is named; add --data FILE, or leave it out", name)
		}
		return nil
	}
}

func (f *dataFlags) addReading(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.X, "x", "", "the `NAME` of the input array; RE,IM for real and imaginary parts, or A+B for several inputs (default: x, or the model's names)")
	flags.StringVar(&f.Y, "y", "", "the `NAME` of the labels' array; or RE,IM, another FILE, FILE:NAME or none (default: y)")
	flags.StringVar(&f.SNR, "snr", "", "the `NAME` of the array of signal-to-noise ratios in dB; or another FILE, FILE:NAME or none (default: snr_db or snr)")
	flags.StringVar((*string)(&f.Part), "part", "", "read this `PART` of a dataset that is already split: train, validation or test")
	flags.StringVar(&f.SampleAxis, "sample-axis", "", "the batch `AXIS`: first, last, a number from 0, or none if a file is one sample")
	flags.StringVar(&f.ComplexAxis, "complex-axis", "", "the `AXIS` of real and imaginary parts: first, last, a number from 0, or none")
	flags.StringVar(&f.Order, "order", "", "the `AXES` of a flattened or transposed sample, slowest first, such as columns,parts,rows")
	flags.StringVar(&f.FirstLabel, "first-label", "", "the label `N` of the first class, 0 or 1 (default: the one that fits the labels)")
}

// checkOutput also refuses an output that would replace the dataset, or become a part of it.
func (f dataFlags) checkOutput(out string, inputs ...string) error {
	if err := checkOutput(out, append(inputs, f.Paths()...)...); err != nil {
		return err
	}
	for _, folder := range f.Paths() {
		if isWithin(out, folder) {
			return usage.Errorf("the output %s would become a part of the dataset in %s; name one outside that folder with -o", out, folder)
		}
	}
	return nil
}

// build gives the architecture the shapes of the dataset, if one is named.
func (a *app) build(ctx context.Context, arch catalog.Architecture, f dataFlags) (u catalog.Shaped, _ error) {
	if f.Path == "" {
		return arch.Build(ctx)
	}
	if arch.Scenario != "" {
		return u, usage.Errorf("--data and --scenario both give the shapes; keep one")
	}
	f.DefaultPart = data.Train
	f.KeepAxes = func(with, without arrayio.Shape) bool {
		return blueprint.KeepsAxes(with, without, func(info data.Info) (*nn.Network, error) {
			u, err := catalog.Architecture{Name: arch.Name, Set: arch.Set, Like: &info}.Build(ctx)
			return u.Network, err
		})
	}
	file, err := a.Open(ctx, f.File)
	if err != nil {
		return u, err
	}
	defer func() { _ = file.Close() }()
	if arch.Like = new(file.Info()); !arch.Like.HasY {
		return u, errors.New(f.Path + " has no array y to give the shape of the network's output; name a file with labels")
	}
	return arch.Build(ctx)
}
