package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/experiment/search"
	"github.com/phyforge/phyforge/experiment/slurm"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/inputfile"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
)

// searchJob has the command line of search.
type searchJob struct {
	*app
	runFlags
	options  search.Options
	slurm    bool
	slurmSet []string
}

// recipeKeysOfFlags has the key of the recipe that each of these flags of search sets.
var recipeKeysOfFlags = [][2]string{
	{"device", "hardware.device"}, {"clock", "hardware.clock_mhz"}, {"deadline", "hardware.deadline"}, {"backend", "hardware.backend"},
	{"weights", "hardware.weights"}, {"ports", "hardware.ports"}, {"engine", "hardware.engine"}, {"frames", "hardware.frames"}, {"seed", "seed"},
}

func (a *app) search() *cobra.Command {
	j := searchJob{app: a}
	cmd := &cobra.Command{
		Use:   "search RECIPE",
		Short: "Find the most accurate model that fits an FPGA and meets a deadline",
		Long: `Search for the most accurate variant of a recipe's model that fits an FPGA and meets a deadline.
This hardware-aware neural architecture search varies the architecture's options or the layers'
widths, the pruning, and the bit widths. To search from an ONNX file, name it as the "model" of a
recipe's first stage.

The hardware of each candidate is estimated before it is trained, and successive halving drops the
weak ones by their validation scores. The folder gets the best model, its hardware, and a report
with the Pareto fronts.

The target is the recipe's own, except where a flag changes it. If the search is stopped, the same
command resumes it. The exit status is 1 if nothing fits.`,
		Example: `  phyforge search lsidnn --device xc7z020 --clock 100 --deadline 6us --time 10m
  phyforge search mine.yaml --device ECP5 --deadline 50us --time 2h --slurm --slurm-set partition=cpu`,
		Args: one("a recipe: a YAML file, or a built-in name such as lsidnn"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := j.readFlags(cmd); err != nil {
				return err
			}
			return j.run(cmd.Context(), args[0])
		},
	}
	flags := cmd.Flags()
	flags.String("device", "", "the FPGA: a `NAME` from \"phyforge list\", or a YAML file (default: the recipe's)")
	flags.Float64("clock", 0, "the clock frequency in `MHZ` (default: the recipe's, or the device's)")
	flags.String("deadline", "", "the latency limit, a `DURATION` such as 6us (default: the recipe's, or none)")
	flags.Int("frames", 0, "the deadline is for `N` frames back to back (default: the recipe's, or 1)")
	flags.String("backend", "", "the `LANGUAGE` of the design: "+orList(fpga.Backends())+" (default: the recipe's, or verilog)")
	flags.String("weights", "", "the `FORM` of the weights: "+orList(fpga.WeightForms())+" (default: the recipe's, or reloadable)")
	flags.String("ports", "", "the `FORM` of the values on the AXI-Streams: "+orList(fpga.PortForms())+" (default: the recipe's, or the back end's)")
	flags.String("engine", "", engineHelp+" (default: the recipe's, or the cheapest)")
	flags.Uint64("seed", 0, "the random seed `N` of all data, weights and candidates (default: the recipe's)")
	flags.DurationVar(&j.options.Time, "time", search.DefaultTime, "search for about this `DURATION`")
	flags.StringVar(&j.options.Stage, "stage", "", "search for the model of the stage `NAME` (default: the last)")
	flags.StringVar(&j.runFlags.budget, "budget", "", "one of the recipe's budgets: `smoke`, which tries only three models, quick or full (default: its own)")
	flags.StringVarP(&j.out, "out", "o", "", "the search folder `DIR`, new or to resume (default: runs/NAME-DEVICE-DEADLINE)")
	flags.BoolVar(&j.slurm, "slurm", false, "submit the runs of each round to Slurm as a job array, and wait for them")
	flags.StringArrayVar(&j.slurmSet, "slurm-set", nil, "with --slurm, change a setting of the jobs: `KEY=VALUE`, such as partition=cpu; repeatable")
	addSet(cmd, &j.set, "a value of the recipe")
	return cmd
}

func (j *searchJob) readFlags(cmd *cobra.Command) (err error) {
	switch {
	case j.options.Time <= 0:
		return usage.Errorf("--time is %v; give a positive time, such as 10m", j.options.Time)
	case len(j.slurmSet) > 0 && !j.slurm:
		return usage.Errorf("--slurm-set is for a cluster; add --slurm")
	}
	for _, pair := range recipeKeysOfFlags {
		flag, key := cmd.Flags().Lookup(pair[0]), pair[1]
		if !flag.Changed {
			continue
		}
		value := flag.Value.String()
		if key == "hardware.device" && catalog.IsPath(value) {
			key = "hardware.device_file"
		} else if key == "hardware.device" {
			j.set = append(j.set, "hardware.device_file=null")
		}
		if flag.Value.Type() == "string" {
			value = strconv.Quote(value)
		}
		j.set = append(j.set, key+"="+value)
	}
	o := &j.options
	o.Slurm, o.Study.Cores, o.Study.Progress = slurm.Defaults(), j.Threads, j.Progress
	if err := cmp.Or(j.checkFolder(cmd), settings.Apply(&o.Slurm, j.slurmSet), o.Slurm.Validate()); err != nil || !j.slurm {
		return usage.Mark(err)
	}
	o.Study.Program, o.Study.CopyProgram, err = programForNodes()
	return err
}

func (j *searchJob) run(ctx context.Context, name string) error {
	r, err := resolveRecipe(name, j.runFlags)
	if err != nil {
		return err
	}
	if r.Hardware == (recipe.Hardware{}) {
		return usage.Errorf("%s names no hardware; add --device NAME, and perhaps --deadline", name)
	}
	if stage := j.options.Stage; stage != "" {
		if err := suggest.Check("stage", stage, r.Models()); err != nil {
			return usage.Mark(err)
		}
	}
	folder := cmp.Or(j.out, search.DefaultFolder(r))
	var outputs results
	outputs.reserve(search.Outputs(folder))
	if err := outputs.release(inputfile.Declare(append(settings.Paths(r), name)...)); err != nil {
		return err
	}
	limitGarbage(0)
	j.options.Study.Folder = folder
	result, err := search.Run(ctx, r, j.options)
	if errors.Is(err, context.Canceled) {
		j.Progress.Printf("The search is saved in %s. Repeat the same command to resume it.", folder)
	}
	if result == nil {
		return err
	}
	j.takeWarnings(&result.Warnings)
	return cmp.Or(j.print(result, func(w io.Writer) { printSearch(w, result) }), err)
}

func printSearch(w io.Writer, r *search.Result) {
	if r.Best == nil {
		fmt.Fprintf(w, "%s\nReport: %s\n", r.Summary(), r.Report)
		return
	}
	fmt.Fprintln(w, "Models on a Pareto front, with their estimated hardware:")
	pretty.Table(r.FrontTable()).Write(w, 2)
	fmt.Fprintln(w)
	pretty.Table(r.TestTable()).Write(w, 1)
	fmt.Fprintf(w, "\n%s\nThe best is %s, with %v.\n%s\n", r.Summary(), r.Best.Name, r.Best.Settings,
		report.DescribeDesign(r.Test.Hardware.Fit.Point, r.Device.Name, r.ClockMHz))
	fmt.Fprintf(w, "\nModel:    %s\nRecipe:   %s\nHardware: %s\nReport:   %s\n", r.Model, r.Best.Recipe, r.Hardware, r.Report)
}
