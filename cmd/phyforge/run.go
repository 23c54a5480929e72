package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/cmd/internal/recipe"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/losses"
)

type runFlags struct {
	budget, out string
	set         []string
	memoryGiB   float64
	interval    time.Duration
}

func (a *app) run() *cobra.Command {
	var (
		f    runFlags
		seed uint64
	)
	cmd := &cobra.Command{
		Use:   "run RECIPE",
		Short: "Run a recipe: simulate or load data, train, compress and report",
		Long: `Run the stages of a recipe, which is a built-in name or a YAML file, into a run folder.
All of it is checked before any training starts. If the run is stopped or killed, the same
command goes on where it was, and gives the same files.`,
		Example: `  phyforge run swiftchannel
  phyforge run swiftchannel --budget smoke --out runs/smoke
  phyforge run mine.yaml --set profile=C --set student.optimizer.rate=4e-3`,
		Args: one("a recipe: a YAML file, or a built-in name such as swiftchannel"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("out") && f.out == "" {
				return usagef("--out is empty; name a folder, or leave the flag out")
			}
			if !(f.memoryGiB >= 0 && f.memoryGiB <= 1<<20) {
				return usagef("--memory is %v; give a number of GiB, such as 0.5 or 64", f.memoryGiB)
			}
			if f.interval <= 0 {
				return usagef("--checkpoint-every is %v; give a positive time, such as 5s or 2m", f.interval)
			}
			if cmd.Flags().Changed("seed") {
				f.set = append(f.set, fmt.Sprint("seed=", seed))
			}
			return a.runRecipe(cmd.Context(), args[0], f)
		},
	}
	cmd.Flags().StringVar(&f.budget, "budget", "", "`smoke`, quick or full (default: the recipe's own, usually quick)")
	cmd.Flags().StringVarP(&f.out, "out", "o", "", "the run folder `DIR`, new or to resume (default: runs/NAME, numbered if another run has it)")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "the seed `N` of all data and weights (default: the recipe's)")
	cmd.Flags().DurationVar(&f.interval, "checkpoint-every", checkpoint.Interval, "the `TIME` between checkpoints, which is about the work that a kill loses")
	cmd.Flags().Float64Var(&f.memoryGiB, "memory", 0, "the `GiB` that the run may use (default: the machine's memory, or its cgroup's)")
	addSet(cmd, &f.set, "a value of the recipe")
	return cmd
}

func (a *app) runRecipe(ctx context.Context, name string, f runFlags) error {
	start := time.Now()
	claim, release, err := a.claimRun(ctx, name, f)
	if err != nil {
		return err
	}
	defer release()
	folder := claim.Folder
	metrics, err := claim.Run(ctx, a.display, recipe.Options{Interval: f.interval})
	switch {
	case errors.Is(err, context.Canceled):
		a.display.Printf("The run is saved in %s. Repeat the same command to go on.", folder)
		return err
	case err != nil:
		a.display.Printf("The run has stopped. What it had finished is in %s, and the same command goes on from there.", folder)
		return err
	case claim.Found != recipe.Finished:
		a.display.Printf("Finished in %.1f s.\n", time.Since(start).Seconds())
	}
	result := struct {
		*recipe.Metrics
		Folder string `json:"folder"`
		Model  string `json:"model"`
		Tables string `json:"scale_tables,omitempty"`
		HLS    string `json:"hls,omitempty"`
		Report string `json:"report"`
		Memory int64  `json:"estimated_memory_bytes"`
		// Receive is the command that uses the receiver which the run delivers.
		Receive string `json:"receive_command,omitempty"`
	}{Metrics: metrics, Folder: string(folder), Model: folder.Model(), Report: folder.Report(), Memory: claim.Plan.Memory()}
	if metrics.Final().Integer {
		result.Tables = folder.Tables()
	}
	if metrics.Receiver != nil {
		result.Receive = receiveCommand(metrics.Receiver, folder)
	}
	if metrics.Hardware != nil || metrics.BlockHardware != nil {
		result.HLS = folder.HLS()
	}
	return a.print(result, func(w io.Writer) {
		printMetrics(w, metrics)
		fmt.Fprintf(w, "\nModel:  %s\n", result.Model)
		if result.Tables != "" {
			fmt.Fprintf(w, "Tables: %s\n", result.Tables)
		}
		if result.HLS != "" {
			fmt.Fprintf(w, "HLS:    %s\n", result.HLS)
		}
		fmt.Fprintf(w, "Report: %s\n", result.Report)
		if result.Receive != "" {
			fmt.Fprintf(w, "\nTo decode a recording with these networks:\n%s\n", result.Receive)
		}
	})
}

func resolveRecipe(name string, f runFlags) (*recipe.Recipe, error) {
	return resolveFile("recipe", name, recipe.Builtins(), recipe.Open, f)
}

func printMetrics(w io.Writer, m *recipe.Metrics) {
	t := table{{"stage", "format", "parameters", "bytes", "MACs", "NMSE dB", "BER", "errors", "published"}}
	fixedPoint := slices.ContainsFunc(m.Stages, func(r recipe.Result) bool { return r.Formats != nil })
	textColumns := 1
	if fixedPoint {
		textColumns = 2
	}
	for _, r := range slices.Concat(m.Stages, m.Baselines) {
		nmse, wrong := decibels(&r.NMSEdB), ""
		if r.Exact {
			nmse = ""
		}
		if r.GivesBits() {
			nmse, wrong = "", count(r.BitErrors)
		}
		if !fixedPoint {
			r.Numbers = ""
		}
		t.add(r.Title(), r.Numbers, count(r.Parameters), count(r.WeightBytes), count(r.MACs), nmse, rate(r.BER), wrong, decibels(r.PublishedDB))
	}
	t.withoutEmptyColumns().write(w, textColumns)
	if m.Receiver != nil {
		printReceiver(w, m)
		return
	}
	if m.Final().BER != nil {
		printBySNR(w, m)
	}
	if final := m.Final(); final.GivesBits() {
		fmt.Fprintf(w, "\nMeasured on %s test frames of %s, with %s bits.\n", count(final.Samples), m.Origin(), count(final.Bits))
	} else {
		printMethod(w, final.Samples, "test frames of "+m.Origin(), m.NMSE)
	}
	for _, r := range m.Stages {
		if r.QATNMSEdB != nil && !r.GivesBits() {
			fmt.Fprintf(w, "The integer runtime gave the score of %s; its training graph gives %s dB.\n", r.Name, decibels(r.QATNMSEdB))
		}
	}
	if h := m.Hardware; h != nil {
		fmt.Fprintln(w, summarizeDesign(h.Point, h.Device, h.ClockMHz))
	}
	printListings(w, 2, m.Compression()...)
}

// printBySNR gives the main figure of the final model and the baselines, beside any independent figures.
func printBySNR(w io.Writer, m *recipe.Metrics) {
	const maxColumns = 10
	labels := m.Final().BySNR
	if len(labels) > maxColumns {
		return
	}
	t := table{{"NMSE dB at an SNR of"}}
	figure := func(s losses.SNRScore) string { return fmt.Sprintf("%.2f", s.NMSEdB) }
	if m.Final().GivesBits() {
		t[0][0], figure = "BER at an SNR of", func(s losses.SNRScore) string { return rate(s.BER) }
	}
	for _, s := range labels {
		t[0] = append(t[0], fmt.Sprintf("%g dB", s.SNRdB))
	}
	for _, r := range slices.DeleteFunc(m.Compared(), func(r recipe.Result) bool { return r.Exact }) {
		row := []string{r.Name}
		for _, s := range r.BySNR {
			row = append(row, figure(s))
		}
		t.add(row...)
	}
	for _, other := range m.Independent {
		row := append([]string{other.Name + ", measured independently"}, make([]string, len(labels))...)
		for _, s := range other.BySNR {
			if i := slices.IndexFunc(labels, func(l losses.SNRScore) bool { return l.SNRdB == s.SNRdB }); i >= 0 {
				row[1+i] = fmt.Sprintf("%.1f ", s.NMSEdB)
			}
		}
		t.add(row...)
	}
	fmt.Fprintln(w)
	t.write(w, 1)
}

func printMethod(w io.Writer, samples int, frames, metric string) {
	fmt.Fprintf(w, "\nMeasured on %s %s.\nNMSE is %s.\n", count(samples), frames, metric)
}
