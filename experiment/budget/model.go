package budget

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/deadline"
	"github.com/phyforge/phyforge/models/infer"
)

// Comparison compares a network with the classical estimators of its scenario.
type Comparison struct {
	Name string `json:"name"`
	// Score is the network's.
	losses.Score
	// WholeSlot tells that the network and the chain are both timed on whole slots with the model's pilots, on
	// all resource blocks, carriers and layers. Otherwise the network does one frame, and the chain the use case.
	WholeSlot bool    `json:"whole_slot"`
	FPGA      Circuit `json:"fpga"`
	Classical struct {
		Method string `json:"method"`
		losses.Score
		// Timing is that of the best variant.
		Timing deadline.Timing `json:"timing"`
	} `json:"classical"`
	LMMSE losses.Score `json:"lmmse"`
	// Scenario and Data describe the frames of all three scores, and NMSE defines them.
	Scenario string `json:"scenario"`
	Data     string `json:"data"`
	NMSE     string `json:"nmse"`

	rival *rivalNetwork
	slot  Case
	// methods say what each classical score is of.
	methods []string
}

// compare times and scores the network and the classical chain.
func (j *job) compare(ctx context.Context, r *rivalNetwork, c Case) (m *Comparison, err error) {
	about := r.scenario.About()
	m = &Comparison{Name: r.net.Name, WholeSlot: r.grid != nil, Scenario: r.scenarioName, Data: about.String(), NMSE: about.NMSE.Definition(), rival: r, slot: c}
	if w, own := &m.slot.Workload, r.grid; own != nil && (w.Symbols != own.Symbols || !slices.Equal(w.PilotSymbols, own.PilotSymbols)) {
		w.Symbols, w.PilotSymbols = own.Symbols, own.PilotSymbols
		if err := j.plan(ctx, &m.slot); err != nil {
			return nil, err
		}
	}
	m.Classical.Timing = m.slot.Best()
	if m.FPGA, err = j.findCircuit(ctx, r, m.slot); err != nil {
		return nil, err
	}

	chain, err := j.interpolation(ctx, m)
	if err != nil {
		return nil, err
	}
	lmmse, err := j.baseline(ctx, m, "lmmse")
	if err != nil {
		return nil, err
	}
	src, err := scenario.Simulate(ctx, r.scenario, data.Test, j.Seed, j.Samples)
	if err != nil {
		return nil, usage.Mark(err)
	}
	runtime, err := infer.New(r.net)
	if err != nil {
		return nil, err
	}
	score := func(into *losses.Score, e losses.Estimator) (err error) {
		task := j.Progress.Start("scoring")
		defer task.Finish()
		*into, err = losses.Evaluate(ctx, e, data.Slice(src, 0, j.Samples), about.NMSE.Options(j.Threads, task.Set)) // A slice decodes no blocks.
		return err
	}
	return m, cmp.Or(score(&m.Score, runtime), score(&m.Classical.Score, chain), score(&m.LMMSE, lmmse))
}

// interpolation returns the chain with 16-bit rows where that takes the model's frames, and else the scenario's own.
func (j *job) interpolation(ctx context.Context, m *Comparison) (losses.Estimator, error) {
	_, isStaged := m.rival.scenario.(*scenario.NRDMRS)
	if m.Classical.Method = "ls"; isStaged {
		m.Classical.Method = j.chain.Method.String()
	}
	if !isStaged || !m.WholeSlot {
		return j.baseline(ctx, m, m.Classical.Method)
	}
	m.methods = append(m.methods, "The classical chain runs its 16-bit rows.")
	chain, err := deadline.New(j.chain)
	return chain, usage.Mark(err)
}

// baseline fits a classical model of the network's scenario, and notes what it is.
func (j *job) baseline(ctx context.Context, m *Comparison, name string) (losses.Estimator, error) {
	b, err := catalog.Baseline(scenario.ClassicPrefix+name, m.rival.scenario)
	if err != nil {
		return nil, err
	}
	m.methods = append(m.methods, fmt.Sprintf("%s%s is %s.", scenario.ClassicPrefix, name, b.Summary))
	return j.Fit(ctx, scenario.ClassicPrefix+name, m.rival.scenario, eval.Classic{}, j.Seed)
}

func (m *Comparison) names() (network, chain string) {
	return "network " + pretty.Printable(m.Name), "classical " + m.Classical.Method
}

// extent is how much the network's time is for.
func (m *Comparison) extent() string {
	if m.WholeSlot {
		return "whole slot"
	}
	return "one frame"
}

func (m *Comparison) table() pretty.Table {
	network, chain := m.names()
	f, v := m.FPGA, m.Classical.Timing
	t := pretty.Table{{"", "NMSE dB", "first symbol, µs", "last, µs", "slack, µs", "deadline", "load"}}
	untimed := func(name string, s losses.Score) {
		t.Add(name, pretty.Decibels(&s.NMSEdB), "", "", "", "not timed", "")
	}
	t.Add(network+", "+m.extent(), pretty.Decibels(&m.NMSEdB), pretty.Micro(f.ReadyUS), pretty.Micro(f.ReadyUS), pretty.Micro(f.SlackUS), meets(f.MeetsDeadline), pretty.Percent(f.LoadPercent))
	chainNMSE := pretty.Decibels(&m.Classical.NMSEdB)
	if !m.WholeSlot {
		untimed(chain+", the same frames", m.Classical.Score)
		chain, chainNMSE = "the use case's chain", ""
	}
	t.Add(fmt.Sprintf("%s, %s", chain, v.Name), chainNMSE, pretty.Micro(v.FirstUS), pretty.Micro(v.LastUS), pretty.Micro(v.SlackUS), meets(v.MeetsDeadline), pretty.Percent(v.TotalLoadPercent))
	untimed("LMMSE, the same frames", m.LMMSE)
	return t
}

// remarks say how the comparison was made, and how far it carries.
func (m *Comparison) remarks() []string {
	f, about := m.FPGA, m.rival.scenario.About()
	frames := fmt.Sprintf("Measured on the same %s of %s: %s.", pretty.Counted(m.Samples, "test frame"), m.Scenario, m.Data)
	if !m.rival.carded {
		frames += " A model file does not name its channel; if it was trained on another, give that with --scenario and --set."
	}
	return slices.Concat(
		[]string{
			report.DescribeDesign(f.Point, pretty.Printable(f.Device), f.ClockMHz),
			fmt.Sprintf("The commands fpga and export give that design with --deadline %s, on the same device and clock.", f.FrameDeadline),
			"The times are for one circuit and one core, and include the wait and the measure stage.",
		},
		m.carryOver(),
		[]string{frames, "NMSE is " + m.NMSE + ". " + about.SNRNote},
		m.methods)
}

// carryOver says what the model's frames have to do with the use case.
func (m *Comparison) carryOver() []string {
	f, w, grid := m.FPGA, m.slot.Workload, m.rival.grid
	if grid == nil {
		return []string{
			fmt.Sprintf("The model solves a different task from the use case: its frame, %v, is not a slot that is filled from two pilot symbols or more.", m.rival.net.Output.Signal),
			"Its time only shows whether one frame fits in the time after the pilots, and its NMSE does not carry over to the use case.",
			"For a like-for-like comparison, use the model of \"phyforge run nr-dmrs\".",
		}
	}
	lines := []string{
		fmt.Sprintf("Both fill a whole slot: %s.", describePilots(w)),
		fmt.Sprintf("A frame of the model is %s, so a slot is %s, one every %s µs. Cutting and joining them is taken to be free.",
			pretty.Counted(grid.ResourceBlocks, "resource block"), pretty.Counted(f.Frames, "frame"), pretty.Micro(f.IntervalUS)),
	}
	switch {
	case f.MeetsDeadline:
	case f.CopiesNeeded == 0:
		lines = append(lines, "No number of such circuits meets the deadline: one frame takes longer than the time after the pilots.")
	default:
		lines = append(lines, fmt.Sprintf("Meeting the deadline takes %s side by side, and the device holds %s.", pretty.Counted(f.CopiesNeeded, "such circuit"), pretty.Count(f.CopiesFitting)))
	}
	if grid.ResourceBlocks != w.ResourceBlocks || grid.SpacingKHz != w.SpacingKHz {
		lines = append(lines, fmt.Sprintf("The NMSE is for the model's grid, %s at %g kHz, and not for the use case's. Only the times are scaled.",
			pretty.Counted(grid.ResourceBlocks, "resource block"), grid.SpacingKHz))
	}
	switch _, isStaged := m.rival.scenario.(*scenario.NRDMRS); {
	case !isStaged:
		lines = append(lines, fmt.Sprintf("The classical NMSE is that of the interpolation of %s, and the time that of the 5G chain with the same pilot symbols.", m.Scenario))
	case m.Classical.Method != "linear" && m.slot.ColumnCosts == Assumed:
		lines = append(lines, "--method changes the chain's NMSE but not its assumed time; give its cost with --column-cycles, or use --costs measured.")
	}
	return lines
}
