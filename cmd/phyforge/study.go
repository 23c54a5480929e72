package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/study"
	"github.com/phyforge/phyforge/internal/inputfile"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
)

type studyFlags struct {
	runFlags
	slurm, dryRun bool
}

// slurmFlags are short for --set slurm.NAME.
var slurmFlags = [][2]string{
	{"partition", "submit to the partition `NAME`"},
	{"time", "give each job this much `TIME`, such as 90m or 1:30:00"},
	{"memory", "give each job this much `MEMORY`, such as 4G"},
}

func (a *app) study() *cobra.Command {
	var f studyFlags
	cmd := &cobra.Command{
		Use:   "study NAME|FILE",
		Short: "Run an ablation or a hyperparameter sweep, with several seeds and confidence intervals",
		Long: `Run a study, which is a built-in name or a YAML file. A study is an ablation or a hyperparameter
sweep: it runs one recipe in many variations and with several seeds, and reports the means with
their confidence intervals.

A stage that several runs share is trained once. A run that fails is reported while the others go
on. If the study is stopped, the same command resumes it.`,
		Example: `  phyforge study lsidnn-size
  phyforge study swift-distill --dry-run
  phyforge study mine.yaml --set 'seeds=[1,2,3,4,5]' --slurm --partition cpu --time 2:00:00`,
		Args: one("a study: a YAML file, or a built-in name such as lsidnn-size"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.checkFolder(cmd); err != nil {
				return err
			}
			for _, flag := range slurmFlags {
				if given := cmd.Flags().Lookup(flag[0]); given.Changed && !f.slurm {
					return usage.Errorf("--%s is for a cluster; add --slurm", flag[0])
				} else if given.Changed {
					f.set = append(f.set, "slurm."+flag[0]+"="+strconv.Quote(given.Value.String()))
				}
			}
			return a.runStudy(cmd.Context(), args[0], f)
		},
	}
	cmd.Flags().StringVar(&f.budget, "budget", "", "how long to train: `smoke`, quick or full (default: the study's own, usually quick)")
	cmd.Flags().StringVarP(&f.out, "out", "o", "", "the study folder `DIR`, new or to resume (default: runs/NAME-BUDGET)")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "only list the runs, with an estimate of their time")
	cmd.Flags().BoolVar(&f.slurm, "slurm", false, "submit the runs to Slurm as job arrays, and wait for them")
	for _, flag := range slurmFlags {
		cmd.Flags().String(flag[0], "", "with --slurm, "+flag[1])
	}
	addSet(cmd, &f.set, "a value of the study, such as seeds, or of every run")
	return cmd
}

// studyTask is the command that Slurm starts for each run.
func (a *app) studyTask() *cobra.Command {
	return &cobra.Command{
		Use:     study.TaskCommand + " FILE",
		Short:   "Do one run of a study, as a Slurm job does",
		Example: "  phyforge " + study.TaskCommand + " runs/lsidnn-size-quick/tasks/lsidnn-48-seed1.json",
		Hidden:  true,
		Args:    one("a file from the folder tasks of a study"),
		RunE: func(cmd *cobra.Command, args []string) error {
			limitGarbage(0)
			return study.RunTask(cmd.Context(), args[0], a.Progress)
		},
	}
}

// planStudy reads every input, and refuses one that the study's results would replace.
func (a *app) planStudy(ctx context.Context, name string, f studyFlags) (_ *study.Plan, err error) {
	var outputs results
	defer func() { err = outputs.release(err) }()
	if f.out != "" {
		outputs.reserve(study.Outputs(f.out))
	}
	s, err := resolveFile("study", name, study.Builtins(), study.Open, f.runFlags)
	if err != nil {
		return nil, err
	}
	o := study.Options{Folder: f.out, Cores: a.Threads, Progress: a.Progress}
	if o.Folder == "" {
		outputs.reserve(study.Outputs(s.DefaultFolder()))
		_ = inputfile.Declare(name) // Release gives its error.
	}
	if f.slurm {
		if o.Program, o.CopyProgram, err = programForNodes(); err != nil {
			return nil, err
		}
	}
	limitGarbage(0)
	return s.Plan(ctx, o)
}

func (a *app) runStudy(ctx context.Context, name string, f studyFlags) error {
	start := time.Now()
	plan, err := a.planStudy(ctx, name, f)
	if err != nil {
		return err
	}
	if f.dryRun {
		forecast, err := plan.Forecast(ctx)
		if err != nil {
			return err
		}
		return a.printForecast(forecast)
	}
	findings, err := plan.Run(ctx)
	if errors.Is(err, context.Canceled) {
		a.Progress.Printf("The study is saved in %s. Repeat the same command to resume it.", plan.Folder)
	}
	if err != nil {
		return err
	}
	a.Progress.Printf("Finished in %.1f s.\n", time.Since(start).Seconds())
	if err := a.printFindings(findings, plan.Folder); err != nil || findings.Failed == 0 {
		return err
	}
	return fmt.Errorf("%d of the runs have failed; the same command tries them again", findings.Failed)
}

// programForNodes returns the path of this binary, which the nodes have to find. That of "go run" is
// temporary: it lies in Go's cache, or in a folder that only this machine has.
func programForNodes() (path string, temporary bool, err error) {
	if path, err = os.Executable(); err != nil {
		return "", false, fmt.Errorf("cannot find this program for the nodes to start: %w", err)
	}
	inTemp, _ := filepath.Rel(os.TempDir(), path) // If there is no such path, it is elsewhere.
	return path, filepath.IsLocal(inTemp) || strings.Contains(filepath.ToSlash(path), "/go-build"), nil
}

func (a *app) printFindings(f *study.Findings, folder string) error {
	a.takeWarnings(&f.Warnings)
	result := struct {
		*study.Findings
		Folder  string `json:"folder"`
		Results string `json:"results"`
		Report  string `json:"report"`
	}{f, folder, study.Results(folder), study.Report(folder)}
	return a.print(result, func(w io.Writer) {
		for _, t := range f.Tables {
			printStudyTable(w, t)
		}
		fmt.Fprintln(w, f.Method())
		for _, note := range f.Notes {
			fmt.Fprintln(w, note)
		}
		for _, c := range slices.Concat(f.Claims, f.Findings) {
			fmt.Fprintf(w, "\n%s\n  %s\n", c.Claim, strings.TrimPrefix(strings.ToUpper(c.Verdict)+"; "+c.Test, "; "))
			for _, line := range c.Evidence {
				fmt.Fprintf(w, "  %s\n", line)
			}
		}
		printVerdicts(w, f)
		for _, run := range f.Failures() {
			fmt.Fprintf(w, "\nFailed: %s: %s\n", run.Name, run.Value)
		}
		fmt.Fprintf(w, "\nResults: %s\nReport:  %s\n", result.Results, result.Report)
	})
}

// printVerdicts sums up the claims, and then the findings, in a table each.
func printVerdicts(w io.Writer, f *study.Findings) {
	claims, findings := pretty.Table{{"claim", "verdict", "measured"}}, pretty.Table{{"finding", "measured"}}
	brief := func(c study.Verdict) string { return strings.TrimSuffix(c.Verdict, " at this budget") }
	for _, c := range f.Claims {
		claims.Add(c.Claim, brief(c), c.Summary)
	}
	for _, c := range f.Findings {
		findings.Add(c.Claim, strings.TrimPrefix(brief(c)+": "+c.Summary, ": "))
	}
	for _, rows := range []pretty.Table{claims, findings} {
		if len(rows) > 1 {
			fmt.Fprintln(w)
			rows.Write(w, len(rows[0]))
		}
	}
}

func printStudyTable(w io.Writer, t study.Table) {
	rows := pretty.Table{append([]string{t.Corner}, t.Columns...)}
	for _, r := range t.Rows {
		measured, published := []string{r.Name}, []string{"  published"}
		if r.Unconverged {
			measured[0] += " (not converged)"
		}
		for _, c := range r.Cells {
			measured, published = append(measured, c.Text), append(published, c.PublishedText())
		}
		if rows.Add(measured...); slices.Max(published[1:]) != "" {
			rows.Add(published...)
		}
	}
	fmt.Fprintln(w, strings.TrimSuffix(t.Title+": "+t.Caption, ": "))
	rows.Write(w, 1)
	fmt.Fprintln(w)
}

func (a *app) printForecast(f *study.Forecast) error {
	rounded := func(seconds float64) string {
		switch day := 24 * time.Hour.Seconds(); {
		case seconds >= study.Year.Seconds():
			return "over a year"
		case seconds >= 3*day:
			return fmt.Sprintf("%.0f days", seconds/day)
		case seconds < 1:
			return "under 1s"
		}
		return time.Duration(seconds * float64(time.Second)).Round(time.Second).String()
	}
	return a.print(f, func(w io.Writer) {
		t := pretty.Table{{"run", "stages", "after", "time"}}
		for _, run := range f.Runs {
			took := rounded(run.Seconds)
			if run.Done {
				took = "done"
			}
			t.Add(run.Name, strings.Join(run.Stages, " "), strings.Join(run.Needs, " "), took)
		}
		t = t.WithoutEmptyColumns()
		t.Write(w, len(t[0])-1)
		fmt.Fprintf(w, "\nRuns: %d. Estimated from a few steps on this machine, if idle: %s of work, or %s with %d at a time.\n",
			len(f.Runs), rounded(f.WorkSeconds), rounded(f.Seconds), f.Workers)
		if f.Slurm != "" {
			fmt.Fprintf(w, "\n%s", f.Slurm)
		}
	})
}
