package budget

import (
	"fmt"
	"math"
	"strings"

	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/models/deadline"
)

// The terminal and the page share these tables and sentences.

func meets(ok bool) string {
	if ok {
		return "met"
	}
	return "missed"
}

func describePilots(w deadline.Workload) string {
	pilots := strings.Trim(strings.ReplaceAll(fmt.Sprint(w.PilotSymbols), " ", ", "), "[]")
	return fmt.Sprintf("%s from the pilots in symbols %s", pretty.Counted(w.Interpolated(), "symbol"), pilots)
}

func (c Case) describe() []string {
	w := c.Workload
	return []string{
		fmt.Sprintf("%s × %s × %s at %g kHz, with a deadline of %g µs.",
			pretty.Counted(w.ResourceBlocks, "resource block"), pretty.Counted(w.Carriers, "carrier"), pretty.Counted(w.Layers, "layer"), w.SpacingKHz, c.DeadlineUS),
		fmt.Sprintf("The rows fill %s; blocked takes %d at a time.", describePilots(w), min(w.T+1, w.Interpolated())),
	}
}

func overviewTable(cases []Case) pretty.Table {
	t := pretty.Table{{"use case", "variant", "deadline, µs", "wait", "measure", "columns", "rows", "slack", "rows' load"}}
	for _, c := range cases {
		best := c.Best()
		variant := string(best.Name)
		if !best.MeetsDeadline {
			variant = "none; closest is " + variant
		}
		t.Add(c.UseCase, variant, pretty.Micro(c.DeadlineUS), pretty.Micro(c.WaitUS), pretty.Micro(c.MeasureUS), pretty.Micro(c.ColumnsUS),
			pretty.Micro(best.RowsUS), pretty.Micro(best.SlackUS), pretty.Percent(best.LoadPercent))
	}
	return t
}

func (c Case) stageTable() pretty.Table {
	var t pretty.Table
	row := func(name string, cell func(v deadline.Timing) string) {
		cells := []string{name}
		for _, v := range c.Variants {
			cells = append(cells, cell(v))
		}
		t.Add(cells...)
	}
	row("", func(v deadline.Timing) string { return string(v.Name) })
	row("wait for pilots, µs", func(deadline.Timing) string { return pretty.Micro(c.WaitUS) })
	row(c.stageNames()[1]+", µs", func(deadline.Timing) string { return pretty.Micro(c.MeasureUS) })
	row(c.stageNames()[2]+", µs", func(deadline.Timing) string { return pretty.Micro(c.ColumnsUS) })
	row("rows to the first symbol, µs", func(v deadline.Timing) string { return pretty.Micro(v.RowsUS) })
	row("slack, µs", func(v deadline.Timing) string { return pretty.Micro(v.SlackUS) })
	row("deadline", func(v deadline.Timing) string { return meets(v.MeetsDeadline) })
	row("rows' delay, cycles", func(v deadline.Timing) string { return pretty.Count(int(v.DelayCycles)) })
	row("rows' load, cycles", func(v deadline.Timing) string { return pretty.Count(int(v.LoadCycles)) })
	row("rows' load on a core", func(v deadline.Timing) string { return pretty.Percent(v.LoadPercent) })
	row("all stages' load on a core", func(v deadline.Timing) string { return pretty.Percent(v.TotalLoadPercent) })
	return t
}

func (c Case) verdict() []string {
	best := c.Best()
	lines := []string{fmt.Sprintf("Chosen: %s, the cheapest variant that meets the deadline, with %s µs to spare.", best.Name, pretty.Micro(best.SlackUS))}
	if !best.MeetsDeadline {
		lines[0] = fmt.Sprintf("No variant meets the deadline. The closest is %s, which misses it by %s µs.", best.Name, pretty.Micro(c.MissUS))
		if left := c.DeadlineUS - c.WaitUS; left <= 0 {
			lines = append(lines, "The wait for the pilots alone takes all the time, so no clock frequency would meet it.")
		} else if c.RowCosts == Published {
			lines = append(lines, fmt.Sprintf("It would meet it at %.0f MHz.", math.Ceil(c.Costs.ClockMHz*(best.FirstUS-c.WaitUS)/left)))
		}
	}
	if doubt := c.doubt(); doubt != "" {
		lines = append(lines, doubt)
	}
	if best.TotalLoadPercent > 100 {
		lines = append(lines, fmt.Sprintf("One core cannot keep up from slot to slot: with %s, all stages need %s of one.", best.Name, pretty.Percent(best.TotalLoadPercent)))
	}
	if c.DelayCutPercent > 0 {
		lines = append(lines, fmt.Sprintf("The latency variant cuts the rows' delay by %.0f%%.", c.DelayCutPercent))
	}
	return lines
}
