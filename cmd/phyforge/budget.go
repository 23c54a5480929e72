package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/budget"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/chart"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/textfile"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/deadline"
	"github.com/phyforge/phyforge/models/staged"
)

const (
	maxGap    = 279
	blockHelp = "the blocked variant interpolates `T` + 1 symbols at a time"
)

// budgetJob has the command line of budget.
type budgetJob struct {
	budget.Request
	given                            func(flag string) bool
	grid                             deadline.Workload
	gap                              int
	limit, method, plotPath, pageOut string
	target                           targetFlags
}

func (a *app) budget() *cobra.Command {
	j := budgetJob{Request: budget.Request{Costs: deadline.Published()}}
	cmd := &cobra.Command{
		Use:   "budget [USE-CASE]",
		Short: "Show the latency budget of the classical 5G channel estimator, stage by stage",
		Long: `Break the latency of the classical 5G channel estimator down by stage: the least-squares (LS)
estimate at the pilots, interpolation along frequency (the columns), and interpolation along time
(the rows). Choose the cheapest variant of the last stage that meets the deadline, or say by how
much they all miss it. The exit status is 0 in both cases.

USE-CASE is lte-high, fr1-mid, fr2-mid or fr2-high, and flags change it. Without one, all four are
shown, unless --spacing, --resource-blocks, --carriers or --layers describe a case of your own, or
--model gives the grid.

--model takes an integer channel estimator of any scenario. It adds the network's estimated FPGA
latency, and compares its normalised mean squared error (NMSE) with that of interpolation and of
LMMSE on the same frames.`,
		Example: `  phyforge budget
  phyforge budget fr2-high --clock 1200 --plot budget.svg
  phyforge budget --spacing 120 --resource-blocks 264 --carriers 2 --layers 4 --pilot-symbols 2,11
  phyforge budget fr2-mid --costs measured --method fourier
  phyforge budget fr1-mid --model runs/nr-dmrs/model.safetensors -o budget.html
  phyforge budget lte-high --model pretrained:lsidnn`,
		Args: atMostOne("a use case, or no argument for all four"),
		RunE: func(cmd *cobra.Command, args []string) error {
			j.UseCase = strings.Join(args, "")
			return a.runBudget(cmd.Context(), &j)
		},
	}
	flags, usual := cmd.Flags(), budget.UsualWorkload()
	j.given = flags.Changed
	orElse := func(v any) string { return fmt.Sprintf(" (default: the use case's, or else %v)", v) }
	flags.Float64Var(&j.grid.SpacingKHz, "spacing", 0, "the subcarrier spacing in `KHZ`"+orElse(usual.SpacingKHz))
	flags.IntVar(&j.grid.ResourceBlocks, "resource-blocks", 0, "`N` resource blocks in a carrier"+orElse(usual.ResourceBlocks))
	flags.IntVar(&j.grid.Carriers, "carriers", 0, "`N` component carriers"+orElse(usual.Carriers))
	flags.IntVar(&j.grid.Layers, "layers", 0, "`N` MIMO layers"+orElse(usual.Layers))
	flags.IntVar(&j.gap, "gap", usual.Symbols-1, "interpolate between two pilot symbols that are `R` symbols apart")
	flags.Func("pilot-symbols", "in place of --gap, fill a whole slot from the pilot symbols in this `LIST`, such as 2,11", j.addPilots)
	flags.IntVar(&j.grid.T, "block", usual.T, blockHelp)
	flags.StringVar(&j.limit, "deadline", "", "the latency limit, a `DURATION` such as 100us (default: one slot)")
	flags.Float64Var(&j.Costs.ClockMHz, "clock", j.Costs.ClockMHz, "the processor's clock in `MHZ`")
	flags.StringVar(&j.Origin, "costs", budget.Published, "the `ORIGIN` of the cycle counts: published for a vector processor, or measured on this CPU")
	flags.StringVar(&j.method, "method", deadline.DefaultConfig().Method.String(), "the classical chain's `STAGES`, such as fourier+filter, for --costs measured and --model")
	flags.Float64Var(&j.Costs.Measure, "measure-cycles", j.Costs.Measure, "assume `C` cycles of least-squares estimation per resource block and pilot symbol")
	flags.Float64Var(&j.Costs.Columns, "column-cycles", j.Costs.Columns, "assume `C` cycles of interpolation along frequency per resource block and pilot symbol")
	flags.StringVar(&j.plotPath, "plot", "", "also draw the stages in the .svg, .pdf or .png `FILE`")
	flags.StringVarP(&j.pageOut, "out", "o", "", "also write the tables and plots to the HTML file `PATH`")
	j.addModelFlags(cmd)
	return cmd
}

func (j *budgetJob) addPilots(list string) error {
	for word := range strings.SplitSeq(strings.Trim(list, "[]"), ",") {
		symbol, err := textfile.Int(word)
		if err != nil {
			return errors.New("give whole numbers with commas between, such as 2,11")
		}
		j.grid.PilotSymbols = append(j.grid.PilotSymbols, int(symbol))
	}
	return nil
}

func (j *budgetJob) checkFlags() (err error) {
	if method, err := staged.ParseMethod(j.method); err != nil {
		return usage.Mark(err)
	} else if j.given("method") {
		j.Method = &method
	}
	if j.Deadline, err = recipe.ParseDeadline(j.limit); err != nil {
		return usage.Mark(err)
	}
	if j.given("gap") && j.given("pilot-symbols") {
		return usage.Errorf("--gap and --pilot-symbols both place the pilots; give one of them")
	}
	return usage.Mark(cmp.Or(checkGap(j.gap), suggest.Check("origin of costs", j.Origin, []string{budget.Published, budget.Measured}), j.Costs.Validate()))
}

func checkGap(gap int) error {
	if gap < 2 || gap > maxGap {
		return usage.Errorf("--gap is %d; give 2 to %d, so that there are symbols between the pilots", gap, maxGap)
	}
	return nil
}

func (j *budgetJob) checkOutputs() error {
	if j.given("plot") {
		if err := cmp.Or(usage.Mark(chart.CheckPath(j.plotPath)), checkOutput(j.plotPath, j.Model, j.target.device)); err != nil {
			return err
		}
	}
	if !j.given("out") {
		return nil
	}
	if chart.CheckPath(j.pageOut) == nil {
		return usage.Errorf("-o writes an HTML page; for a %s file, use --plot", filepath.Ext(j.pageOut))
	}
	return checkOutput(j.pageOut, j.Model, j.target.device)
}

// change applies the flags that were given.
func (j *budgetJob) change(w *deadline.Workload) {
	for flag, apply := range map[string]func(){
		"spacing":         func() { w.SpacingKHz = j.grid.SpacingKHz },
		"resource-blocks": func() { w.ResourceBlocks = j.grid.ResourceBlocks },
		"carriers":        func() { w.Carriers = j.grid.Carriers },
		"layers":          func() { w.Layers = j.grid.Layers },
		"block":           func() { w.T = j.grid.T },
		"gap":             func() { w.Symbols, w.PilotSymbols = j.gap+1, []int{0, j.gap} },
		"pilot-symbols":   func() { w.Symbols, w.PilotSymbols = deadline.SlotSymbols, j.grid.PilotSymbols },
	} {
		if j.given(flag) {
			apply()
		}
	}
}

// needModel are the flags that mean nothing without --model.
var needModel = []string{"scenario", "set", "samples", "seed", "device", "engine", "fpga-clock", "fpga-deadline"}

func (j *budgetJob) addModelFlags(cmd *cobra.Command) {
	usual, flags := fpga.DefaultTarget(), cmd.Flags()
	flags.StringVar(&j.Model, "model", "", "compare with `MODEL`, an integer channel estimator")
	flags.StringVar(&j.Scenario, "scenario", "", "the `NAME` of the model's scenario (default: a pretrained model's own, or the first that has its shapes)")
	addSet(cmd, &j.Set, "a setting of the model's scenario")
	flags.IntVarP(&j.Samples, "samples", "n", scenario.DefaultTestSamples, "score the model and the classical estimators on `N` test frames")
	flags.Uint64Var(&j.Seed, "seed", scenario.DefaultSeed, "the seed `N` of the test frames")
	flags.StringVar(&j.target.device, "device", usual.Device.Name, "the model's FPGA: a `NAME` from \"phyforge list\", or a YAML file")
	flags.StringVar(&j.target.engine, "engine", "", engineHelp+" (default: the cheapest)")
	j.target.addClock(flags, "fpga-clock", "the FPGA's clock")
	flags.StringVar(&j.target.deadline, "fpga-deadline", "",
		"the FPGA's latency limit for a frame, a `DURATION` (default: the frame's part of the time left, or else the fastest that fits)")
}

// checkModel reads the flags of the comparison with a network.
func (j *budgetJob) checkModel() (err error) {
	switch i := slices.IndexFunc(needModel, j.given); {
	case j.given("model") && j.Model == "":
		return usage.Errorf("--model needs an integer model file")
	case j.given("model"):
		if j.Target, err = j.target.target(); err != nil {
			err = fmt.Errorf("for the FPGA: %w", err)
		}
		return cmp.Or(checkSamples(j.Samples), err)
	case i >= 0:
		return usage.Errorf("--%s is for the comparison with a network; add --model MODEL, or leave it out", needModel[i])
	case j.given("method") && j.Origin != budget.Measured:
		return usage.Errorf("--method would change nothing here; add --costs measured for its time, or --model MODEL for its error")
	}
	return nil
}

func (a *app) runBudget(ctx context.Context, j *budgetJob) error {
	if err := cmp.Or(j.checkFlags(), j.checkOutputs(), j.checkModel()); err != nil {
		return err
	}
	j.Change, j.Own = j.change, slices.ContainsFunc([]string{"spacing", "resource-blocks", "carriers", "layers"}, j.given)
	j.KeepMeasure, j.KeepColumns = j.given("measure-cycles"), j.given("column-cycles")
	r, err := budget.Run(ctx, a.Session, j.Request)
	if err != nil {
		return err
	}
	if j.plotPath != "" {
		err = r.Plot(j.plotPath)
	}
	if err == nil && j.pageOut != "" {
		err = r.WritePage(j.pageOut)
	}
	return cmp.Or(a.print(r, r.Print), err)
}
