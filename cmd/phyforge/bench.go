package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/bench"
	"github.com/phyforge/phyforge/experiment/budget"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
)

type benchFlags struct {
	bench.Options
	seconds float64
}

func (a *app) bench() *cobra.Command {
	const example = "  phyforge bench "
	var trainFlags, inferFlags benchFlags
	step := a.benchCommand(&cobra.Command{
		Use:     "train ARCHITECTURE|MODEL",
		Short:   "Time a training step on a batch in memory: forward pass, loss, backward pass and Adam",
		Example: example + "train swiftchannel-student --batch 16 --threads 2",
		Args:    one("an architecture, such as swiftchannel-student or a YAML file of layers, or a model file"),
	}, &trainFlags, bench.Train)
	step.Flags().IntVar(&trainFlags.Batch, "batch", 16, "the batch size `N`")
	step.Flags().StringVar(&trainFlags.Precision, "precision", catalog.Float, "`fp32`, or bf16 for mixed precision in dense layers and GRUs")
	step.Flags().StringVar(&trainFlags.Stage, "stage", "plain", "the kind of training: `plain`, reparam (over-parameterised) or qat (quantisation-aware)")

	frame := a.benchCommand(&cobra.Command{
		Use:     "infer ARCHITECTURE|MODEL",
		Short:   "Time inference, from float input to float output",
		Example: example + "infer swiftchannel-student --precision int8",
		Args:    one("a model file, or an architecture such as swiftchannel-student"),
	}, &inferFlags, bench.Infer)
	frame.Flags().IntVar(&inferFlags.Batch, "batch", 1, "the batch size `N`; each frame runs on one thread")
	frame.Flags().StringVar(&inferFlags.Precision, "precision", "", "`int8` or fp32 (default: int8 for an architecture, or else the model's own)")

	for cmd, f := range map[*cobra.Command]*benchFlags{step: &trainFlags, frame: &inferFlags} {
		cmd.Flags().StringVar(&f.Data.Path, "data", "", "take the samples from the dataset `FILE` (default: simulated ones, or noise)")
	}

	simulation := a.benchCommand(&cobra.Command{
		Use:     "data SCENARIO",
		Short:   "Time the simulation of one sample",
		Example: example + "data nr --set profile=C",
		Args:    one("a scenario, such as nr"),
	}, &benchFlags{}, bench.Data)

	return group(&cobra.Command{
		Use:     "bench",
		Short:   "Benchmark training, inference, simulation or interpolation on this CPU",
		Example: step.Example + "\n" + frame.Example,
	}, step, frame, simulation, a.benchRows())
}

// benchCommand completes a command that times the workload that prepare makes from its argument.
func (a *app) benchCommand(cmd *cobra.Command, f *benchFlags, prepare func(context.Context, string, bench.Options) (bench.Workload, error)) *cobra.Command {
	addSeconds(cmd, &f.seconds)
	addSet(cmd, &f.Set, "a setting of the scenario or an option of the architecture")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		d, err := benchDuration(f.seconds)
		if err != nil {
			return err
		}
		f.Threads = a.Threads
		work, err := prepare(cmd.Context(), args[0], f.Options)
		if err != nil {
			return err
		}
		if work.Close != nil {
			defer work.Close()
		}
		t, err := bench.Measure(cmd.Context(), d, work.Call)
		if err != nil {
			return err
		}
		result := struct {
			bench.Timing
			Kernel string `json:"kernel"`
			bench.Workload
		}{t, kernel.Active().String(), work}
		return a.print(result, func(w io.Writer) {
			fmt.Fprintf(w, "%s (batch %d, threads %d, kernel %s)\n", work.Work, work.Batch, work.Threads, result.Kernel)
			fmt.Fprintf(w, "median %.4g ms, 99th percentile %.4g ms, over %s calls\n", t.MedianMS, t.P99MS, pretty.Count(t.Calls))
			fmt.Fprintf(w, "%d bytes in %d allocations per call\n", t.BytesPerOp, t.AllocsPerOp)
		})
	}
	return cmd
}

func addSeconds(cmd *cobra.Command, seconds *float64) {
	cmd.Flags().Float64Var(seconds, "seconds", 2, "measure for about `S` seconds")
}

// benchDuration checks and converts the value of --seconds.
func benchDuration(seconds float64) (time.Duration, error) {
	const most = 3600
	if valid := seconds >= 0 && seconds <= most; !valid {
		return 0, usage.Errorf("--seconds is %g; give 0 to %d", seconds, most)
	}
	return time.Duration(seconds * float64(time.Second)), nil
}

func (a *app) benchRows() *cobra.Command {
	const widestCarrier = 273
	var seconds float64
	var gap int
	w := budget.UsualWorkload()
	cmd := &cobra.Command{
		Use:     "rows",
		Short:   "Time the 5G estimator's three variants of interpolation along time, with and without SIMD",
		Example: "  phyforge bench rows --resource-blocks 273",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			d, err := benchDuration(seconds)
			if err := cmp.Or(err, checkGap(gap)); err != nil {
				return err
			}
			w.Symbols, w.PilotSymbols = gap+1, []int{0, gap}
			r, err := bench.Rows(cmd.Context(), w, d)
			if err != nil {
				return err
			}
			return a.print(r, func(w io.Writer) { printRows(w, r) })
		},
	}
	addSeconds(cmd, &seconds)
	cmd.Flags().IntVar(&w.ResourceBlocks, "resource-blocks", widestCarrier, "`N` resource blocks in a symbol")
	cmd.Flags().IntVar(&gap, "gap", w.Symbols-1, "the two pilot symbols are `R` symbols apart")
	cmd.Flags().IntVar(&w.T, "block", w.T, blockHelp)
	return cmd
}

func printRows(w io.Writer, r bench.RowsResult) {
	t := pretty.Table{{"variant", "total, µs", "portable", "speed-up", "first symbol, µs", "portable", "speed-up"}}
	for _, v := range r.Variants {
		t.Add(string(v.Name), pretty.Micro(v.TotalUS), pretty.Micro(v.Portable.TotalUS), fmt.Sprintf("%.1f×", v.Speedup),
			pretty.Micro(v.FirstUS), pretty.Micro(v.Portable.FirstUS), fmt.Sprintf("%.1f×", v.FirstSpeedup))
	}
	t.Write(w, 1)
	fmt.Fprintf(w, "\nMedians on one thread with the %s kernels, for %s of %s.\n",
		r.Kernel, pretty.Counted(r.Workload.Interpolated(), "symbol"), pretty.Counted(r.Workload.ResourceBlocks, "resource block"))
}
