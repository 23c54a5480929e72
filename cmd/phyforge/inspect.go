package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/compress/drift"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

type inspectFlags struct {
	classicFlags
	data   dataFlags
	float  string
	n      int
	seed   uint64
	layers bool
}

func (a *app) inspect() *cobra.Command {
	var f inspectFlags
	cmd := &cobra.Command{
		Use:   "inspect MODEL|ARCHITECTURE",
		Short: "Show a model's layers, parameters and operations, and where quantisation loses accuracy",
		Long: `Show a model's layers, with their shapes, parameters, multiply-accumulates (MACs) and, in an integer
model, their bit widths, scales and zero points.

ARCHITECTURE is a built-in one, a YAML file of layers, or a recipe. It takes its shapes from --data
or --scenario.

For an integer model, --data or --scenario compares it with the float model layer by layer, and
shows each layer's quantisation error and how much it clips.`,
		Example: `  phyforge inspect runs/swiftchannel/model.safetensors
  phyforge inspect runs/swiftchannel/model.safetensors --data validation.npz --float runs/swiftchannel/fuse.safetensors
  phyforge inspect swiftchannel-student --set width=16 --set subcarriers=240
  phyforge inspect swiftchannel-student --layers > mine.yaml`,
		Args: one("a model file, a classical model, or an architecture such as swiftchannel-student"),
		RunE: func(cmd *cobra.Command, args []string) error {
			comparing := f.compares() && !catalog.IsClassic(args[0]) && !catalog.IsArchitecture(args[0])
			switch flags := cmd.Flags(); {
			case catalog.IsClassic(args[0]) && (f.layers || f.data.Path != ""):
				return usage.Errorf("%s has no layers; leave out --layers and --data", args[0])
			case !comparing && (f.float != "" || flags.Changed("samples") || flags.Changed("seed")):
				return usage.Errorf("--float, -n and --seed are for a comparison; name an integer model, and add --data FILE or --scenario NAME")
			case comparing && f.layers:
				return usage.Errorf("--layers prints only the layers; leave out --data and --scenario")
			}
			if err := checkSamples(f.n); err != nil {
				return err
			}
			return a.runInspect(cmd.Context(), args[0], f)
		},
	}
	cmd.Flags().StringVar(&f.Scenario, "scenario", "", "take the shapes, or the samples to compare on, from the scenario `NAME` (default: the architecture's own, or the first with the classical model)")
	f.data.add(cmd, "compare an integer model with float on the dataset `FILE`, or give an architecture its shapes")
	cmd.Flags().StringVar(&f.float, "float", "", "compare with the float `MODEL` that it was made from (default: its own weights, dequantised)")
	cmd.Flags().IntVarP(&f.n, "samples", "n", defaultComparedSamples, "compare on the first `N` samples")
	cmd.Flags().Uint64Var(&f.seed, "seed", scenario.DefaultSeed, "the seed `N` of simulated frames")
	cmd.Flags().BoolVar(&f.layers, "layers", false, "print the network as a YAML file of layers, to start your own from")
	addSet(cmd, &f.Set, "an option or a layer of the architecture, or a setting of the scenario")
	return cmd
}

func (a *app) runInspect(ctx context.Context, arg string, f inspectFlags) (err error) {
	var (
		u      catalog.Shaped
		result eval.Inspection
	)
	switch {
	case catalog.IsClassic(arg):
		result, err = a.InspectClassic(ctx, arg, f.Classic)
	case catalog.IsArchitecture(arg):
		u, err = a.build(ctx, catalog.Architecture{Name: arg, Scenario: f.Scenario, Set: f.Set}, f.data)
	case !f.compares() && len(f.Set) > 0:
		return checkSetApplies(arg, f.Set)
	default:
		u.Network, err = catalog.Network(arg)
	}
	switch large, counted := errors.AsType[*nn.TooLargeError](err); {
	case counted && !f.layers:
		result, err = eval.Inspection{Name: arg, Size: large.Summary.Size, TooLarge: large.Error()}, nil
		for _, l := range large.Summary.Layers {
			result.Layers = append(result.Layers, eval.Layer{LayerSummary: l})
		}
	case err != nil || u.Network == nil:
	case f.layers && catalog.IsModelBased(arg):
		err = usage.Errorf("%s computes its fixed transforms, which a file of layers cannot hold; change it by its options, which \"phyforge list\" shows", arg)
	case f.layers:
		text := string(u.YAML())
		return a.print(map[string]string{"yaml": text}, func(w io.Writer) { fmt.Fprint(w, text) })
	default:
		result, err = eval.Inspect(u.Network)
		if result.Pretrained = pretrained.CardOf(arg); err == nil && f.compares() && !catalog.IsArchitecture(arg) {
			result.Comparison, err = a.Drift(ctx, arg, f.float, eval.Request{Classic: f.Classic, File: f.data.File, Samples: f.n, Seed: f.seed})
		}
	}
	if err != nil {
		return err
	}
	return a.print(result, func(w io.Writer) { printInspection(w, result) })
}

func printInspection(w io.Writer, r eval.Inspection) {
	numbers, header := "float", []string{"layer", "kind", "inputs", "output", "parameters", "bytes", "MACs"}
	points := r.Input != nil && !slices.ContainsFunc(r.Layers, func(l eval.Layer) bool { return l.Point == nil || l.WeightBits > 0 && l.Weights == nil })
	if points {
		numbers, header = "fixed-point, with x in "+r.Input.String(), append(header, "output (W,I)", "weights (W,I)")
	} else if r.Integer {
		numbers, header = "integer", append(header, "bits", "scale", "zero", "weight bits")
	}
	if r.TooLarge != "" {
		fmt.Fprintf(w, "%s can be counted but not built: %s.\n\n", pretty.Printable(r.Name), r.TooLarge)
	} else {
		fmt.Fprintf(w, "%s (%s): from x of %v to y of %v\n\n", pretty.Printable(r.Name), numbers, r.X, r.Y)
	}
	t := pretty.Table{header}
	if f := r.InputFormat; f != nil && !points {
		t.Add(nn.Input, "", "", "", "", "", "", fmt.Sprint(f.Bits), fmt.Sprintf("%.3e", f.Scale), fmt.Sprint(f.Zero))
	}
	for _, l := range r.Layers {
		row := []string{l.Name, string(l.Kind), strings.Join(l.Inputs, ", "), l.Output.String(), pretty.Count(l.Parameters), pretty.Count(l.WeightBytes), pretty.Count(l.MACs)}
		switch f := l.Format; {
		case points && l.Weights != nil:
			row = append(row, l.Point.String(), l.Weights.String())
		case points:
			row = append(row, l.Point.String())
		case f != nil:
			row = append(row, fmt.Sprint(f.Bits), fmt.Sprintf("%.3e", f.Scale), fmt.Sprint(f.Zero))
			if l.WeightBits > 0 {
				row = append(row, fmt.Sprint(l.WeightBits))
			}
		}
		t.Add(row...)
	}
	t.Add("total", "", "", "", pretty.Count(r.Parameters), pretty.Count(r.WeightBytes), pretty.Count(r.MACs))
	t.Write(w, 3)
	if r.Window != nil {
		fmt.Fprintf(w, "\nThe MACs are for %s rows. It takes any number, in windows of %s with margins of %s.\n", pretty.Count(r.X.Shape[0]), pretty.Count(r.Window.Rows), pretty.Count(r.Window.Margin))
	}
	if r.FrameGain != nil {
		fmt.Fprintln(w, "\nIt has a frame gain, which scales each frame's x to a fixed level before the layers, and y back after them.")
	}
	printMatrices(w, r)
	if r.Pretrained != nil {
		printCard(w, r.Pretrained)
	}
	if r.Comparison != nil {
		fmt.Fprintln(w)
		printDrift(w, r.Comparison)
	}
}

func printMatrices(w io.Writer, r eval.Inspection) {
	t := pretty.Table{{"matrix", "block", "rows", "weights", "kept", "bits"}}
	for _, l := range r.Layers {
		for _, m := range l.Matrices {
			var rows []string
			for _, s := range fixed.Schemes() {
				if n := m.Rows[s.String()]; n > 0 {
					rows = append(rows, pretty.Count(n)+" "+s.String())
				}
			}
			block := "whole"
			if m.Block != [2]int{} {
				block = fmt.Sprintf("%d×%d", m.Block[0], m.Block[1])
			}
			t.Add(l.Name+"."+m.Name, block, cmp.Or(strings.Join(rows, ", "), "no shifts"), pretty.Count(m.Weights), pretty.Count(m.Kept), fmt.Sprint(cmp.Or(m.Bits, 32)))
		}
	}
	if len(t) > 1 {
		fmt.Fprintln(w)
		t.Write(w, 3)
		fmt.Fprintf(w, "\nPruning saves %s of the %s MACs.\n", pretty.Count(r.PrunedMACs), pretty.Count(r.MACs))
	}
}

// defaultComparedSamples keeps a comparison to seconds.
const defaultComparedSamples = 256

// compares reports whether the flags ask to compare an integer model with float.
func (f inspectFlags) compares() bool { return f.data.Path != "" || f.Scenario != "" }

func printDrift(w io.Writer, c *eval.Drift) {
	// Below this, an error is only the rounding of float32.
	const exactDB = -120
	level := func(db float64) string {
		if db < exactDB {
			return "exact"
		}
		return fmt.Sprintf("%.1f", db)
	}
	t := pretty.Table{{"layer", "error so far, dB", "own error, dB", "at the output, dB", "clipped"}}
	for _, l := range c.Layers {
		t.Add(l.Name, level(l.AccumulatedDB), level(l.OwnDB), level(l.OutputDB), fmt.Sprintf("%.2f%%", math.Ceil(1e4*l.Clipped)/100))
	}
	t.Write(w, 1)
	fmt.Fprintf(w, "\nThe worst layer is %s: its own error changes the output most, on the first %d frames. Errors are relative to the float values.\n",
		c.Worst, min(c.Samples, drift.FollowedSamples))
	if c.Reference == eval.Dequantised {
		fmt.Fprintln(w, "The float results use the integer model's own weights, so they leave out the error of quantising the weights; add --float MODEL to see that too.")
	} else {
		fmt.Fprintf(w, "The float results are those of %s. Any training since then counts as error too.\n", c.Reference)
	}
	if c.FloatNMSEdB == nil {
		fmt.Fprintf(w, "\nMeasured on %s frames of %s, which has no y for an NMSE.\n", pretty.Count(c.Samples), c.Data)
		return
	}
	fmt.Fprintf(w, "The NMSE is %s dB in float and %s dB in integers.\n", pretty.Decibels(c.FloatNMSEdB), pretty.Decibels(c.IntegerNMSEdB))
	printMethod(w, c.Samples, "frames of "+c.Data, c.NMSE)
}

// scoringArguments returns the arguments of the command that measures a card's score.
func scoringArguments(c *pretrained.Card) []string {
	args := []string{"eval", pretrained.Prefix + c.Name, "--scenario", c.Scenario}
	for _, setting := range c.Score.Settings {
		args = append(args, "--set", setting)
	}
	return append(args, "-n", fmt.Sprint(c.Score.Samples))
}

func printCard(w io.Writer, c *pretrained.Card) {
	fmt.Fprintf(w, "\nIt is the stage %s of: phyforge run %s --budget %s --seed %d\n", c.Stage, c.Recipe, c.Budget, c.Seed)
	fmt.Fprintf(w, "It scores %s by: phyforge %s\n", c.Score, strings.Join(scoringArguments(c), " "))
}
