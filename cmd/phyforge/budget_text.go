package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/models/deadline"
)

// The terminal and the page share these tables and sentences.

// micro prints a time in µs. One that is not zero never looks so.
func micro(us float64) string {
	if us != 0 && math.Abs(us) < 0.01 {
		return strconv.FormatFloat(us, 'g', 1, 64)
	}
	return strconv.FormatFloat(us, 'f', 2, 64)
}

func percent(v float64) string { return strconv.FormatFloat(v, 'f', 1, 64) + "%" }

func meets(ok bool) string {
	if ok {
		return "met"
	}
	return "missed"
}

// counted puts a number before a noun, in the plural where that is due.
func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return count(n) + " " + noun + "s"
}

func describePilots(w deadline.Workload) string {
	pilots := strings.Trim(strings.ReplaceAll(fmt.Sprint(w.PilotSymbols), " ", ", "), "[]")
	return fmt.Sprintf("%s from the pilots in symbols %s", counted(w.Interpolated(), "symbol"), pilots)
}

func (c budgetCase) describe() []string {
	w := c.Workload
	return []string{
		fmt.Sprintf("%s × %s × %s at %g kHz, with a deadline of %g µs.",
			counted(w.ResourceBlocks, "resource block"), counted(w.Carriers, "carrier"), counted(w.Layers, "layer"), w.SpacingKHz, c.DeadlineUS),
		fmt.Sprintf("The rows fill %s; blocked takes %d at a time.", describePilots(w), min(w.T+1, w.Interpolated())),
	}
}

func overviewTable(cases []budgetCase) table {
	t := table{{"use case", "variant", "deadline, µs", "wait", "measure", "columns", "rows", "slack", "rows' load"}}
	for _, c := range cases {
		best := c.Best()
		variant := string(best.Name)
		if !best.MeetsDeadline {
			variant = "none; closest is " + variant
		}
		t.add(c.UseCase, variant, micro(c.DeadlineUS), micro(c.WaitUS), micro(c.MeasureUS), micro(c.ColumnsUS),
			micro(best.RowsUS), micro(best.SlackUS), percent(best.LoadPercent))
	}
	return t
}

func (c budgetCase) stageTable() table {
	var t table
	row := func(name string, cell func(v deadline.Timing) string) {
		cells := []string{name}
		for _, v := range c.Variants {
			cells = append(cells, cell(v))
		}
		t.add(cells...)
	}
	row("", func(v deadline.Timing) string { return string(v.Name) })
	row("wait for pilots, µs", func(deadline.Timing) string { return micro(c.WaitUS) })
	row("measure (assumed), µs", func(deadline.Timing) string { return micro(c.MeasureUS) })
	row("columns (assumed), µs", func(deadline.Timing) string { return micro(c.ColumnsUS) })
	row("rows to the first symbol, µs", func(v deadline.Timing) string { return micro(v.RowsUS) })
	row("slack, µs", func(v deadline.Timing) string { return micro(v.SlackUS) })
	row("deadline", func(v deadline.Timing) string { return meets(v.MeetsDeadline) })
	row("rows' delay, cycles", func(v deadline.Timing) string { return count(int(v.DelayCycles)) })
	row("rows' load, cycles", func(v deadline.Timing) string { return count(int(v.LoadCycles)) })
	row("rows' load on a core", func(v deadline.Timing) string { return percent(v.LoadPercent) })
	row("all stages' load on a core", func(v deadline.Timing) string { return percent(v.TotalLoadPercent) })
	return t
}

func (c budgetCase) verdict() []string {
	best := c.Best()
	lines := []string{fmt.Sprintf("Chosen: %s, the cheapest variant that meets the deadline, with %s µs to spare.", best.Name, micro(best.SlackUS))}
	if !best.MeetsDeadline {
		lines[0] = fmt.Sprintf("No variant meets the deadline. The closest is %s, which misses it by %s µs.", best.Name, micro(c.MissUS))
		if left := c.DeadlineUS - c.WaitUS; left <= 0 {
			lines = append(lines, "The wait for the pilots alone takes all the time, so no clock would do.")
		} else if c.RowCosts == publishedCosts {
			lines = append(lines, fmt.Sprintf("It would meet it at %.0f MHz.", math.Ceil(c.Costs.ClockMHz*(best.FirstUS-c.WaitUS)/left)))
		}
	}
	if best.TotalLoadPercent > 100 {
		lines = append(lines, fmt.Sprintf("One core cannot keep up from slot to slot: with %s, all stages need %s of one.", best.Name, percent(best.TotalLoadPercent)))
	}
	if c.DelayCutPercent > 0 {
		lines = append(lines, fmt.Sprintf("The latency variant cuts the rows' delay by %.0f%%.", c.DelayCutPercent))
	}
	return lines
}

// origins says what the figures rest on.
func (c budgetCase) origins() []string {
	k := c.Costs
	rows := []string{
		fmt.Sprintf("The processor is the vector DSP of Damjancevic et al., here at %g MHz.", k.ClockMHz),
		fmt.Sprintf("Published: %g cycles (throughput) and %g (latency) for a resource block and symbol. Blocked is estimated from them.", k.Throughput, k.Latency),
	}
	if c.RowCosts == measuredCosts {
		rows = []string{
			fmt.Sprintf("Measured, on one core of this CPU with the %s kernels: the rows' best times. They are counted as cycles of %g MHz.", c.Kernel, k.ClockMHz),
		}
	}
	return append(rows, fmt.Sprintf("Assumed: %g cycles (--measure-cycles) and %g (--column-cycles) for a resource block of a pilot symbol.", k.Measure, k.Columns))
}

func (m *budgetModel) names() (network, chain string) {
	return "network " + printable(m.Name), "classical " + m.Classical.Method
}

func (m *budgetModel) table() table {
	network, chain := m.names()
	f, v := m.FPGA, m.Classical.Timing
	return table{
		{"", "NMSE dB", "first symbol, µs", "last, µs", "slack, µs", "deadline", "load"},
		{network + ", one circuit", decibels(&m.NMSEdB), micro(f.ReadyUS), micro(f.ReadyUS), micro(f.SlackUS), meets(f.MeetsDeadline), percent(f.LoadPercent)},
		{fmt.Sprintf("%s, %s, one core", chain, v.Name), decibels(&m.Classical.NMSEdB), micro(v.FirstUS), micro(v.LastUS), micro(v.SlackUS),
			meets(v.MeetsDeadline), percent(v.TotalLoadPercent)},
		{"LMMSE, told the statistics and the SNR", decibels(&m.LMMSE.NMSEdB), "", "", "", "not timed", ""},
	}
}

// remarks say how the comparison was made, and how far it carries.
func (m *budgetModel) remarks() []string {
	f, w, grid := m.FPGA, m.slot.Workload, m.Scenario
	copies := fmt.Sprintf("Meeting the deadline takes %s side by side, and the device holds %s.", counted(f.CopiesNeeded, "such circuit"), count(f.CopiesFitting))
	if f.CopiesNeeded == 0 {
		copies = "No number of such circuits meets the deadline: one frame takes longer than the time that the pilots leave."
	}
	lines := []string{
		fmt.Sprintf("Both fill a whole slot: %s. Their times include the wait and the measure stage.", describePilots(w)),
		summarizeDesign(f.Point, printable(f.Device), f.ClockMHz),
		fmt.Sprintf("The commands fpga and export give that design with --deadline %s, on the same device and clock.", f.FrameDeadline),
		fmt.Sprintf("A frame of the model is %s, so a slot is %s, one every %s µs. Cutting and joining them is taken to be free.",
			counted(grid.ResourceBlocks, "resource block"), counted(f.Frames, "frame"), micro(f.IntervalUS)),
	}
	if !f.MeetsDeadline {
		lines = append(lines, copies)
	}
	lines = append(lines,
		fmt.Sprintf("Measured on the same %s of %v.", counted(m.Samples, "test frame"), m.about),
		"NMSE is "+m.NMSE+". The classical chain runs its 16-bit rows.",
		"A model file does not name its channel; if it was trained on another, give that with --set.")
	if grid.ResourceBlocks != w.ResourceBlocks || float64(grid.SpacingKHz) != w.SpacingKHz {
		lines = append(lines, fmt.Sprintf("The NMSE is for the model's grid, %s at %d kHz, and not for the use case's. Only the times are scaled.",
			counted(grid.ResourceBlocks, "resource block"), grid.SpacingKHz))
	}
	if m.Classical.Method != "linear" {
		lines = append(lines, "--method changes the chain's NMSE but not its assumed time; give its cost with --column-cycles.")
	}
	return lines
}
