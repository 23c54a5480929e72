package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/chart"
)

// leastLossDB is the floor of the logarithmic axis of losses, which can be zero or negative.
const leastLossDB = 0.001

// wordLengthSection is the plots of the searches, and the formats of every fixed-point stage.
type wordLengthSection struct {
	Figures []chart.Figure
	Table   *Table
	Note    string
}

func newWordLengthSection(w *WordLengths, styles chart.Wardrobe) *wordLengthSection {
	if w == nil || len(w.Stages) == 0 {
		return nil
	}
	section := &wordLengthSection{Table: formatTable(w.Stages), Note: w.Note}
	scores := chart.Chart{Title: "Error against width", XLabel: "width W of every format, bits", YLabel: "validation " + nmseLabel}
	losses := chart.Chart{Title: "Loss against width", XLabel: scores.XLabel, YLabel: "loss to float, dB", LogY: true}
	var (
		widths chart.Span
		limits []float64
	)
	for _, s := range w.Stages {
		if len(s.Trials) == 0 {
			continue
		}
		var nmse, loss []Point
		for _, t := range s.Trials {
			widths.Add(float64(t.Width))
			nmse = append(nmse, Point{X: float64(t.Width), Y: t.NMSEdB})
			loss = append(loss, Point{X: float64(t.Width), Y: math.Log10(max(t.LossDB, leastLossDB))})
		}
		scores.Traces = append(scores.Traces, styles.Trace(s.Name, chart.Curve, nmse))
		losses.Traces = append(losses.Traces, styles.Trace(s.Name, chart.Curve, loss))
		limits = append(limits, s.AllowedDB)
	}
	if len(limits) == 0 {
		return section
	}
	slices.Sort(limits)
	for _, limit := range slices.Compact(limits) {
		losses.Traces = append(losses.Traces, chart.Trace{
			Name: fmt.Sprintf("allowed: %g dB", limit), Color: chart.TextInk, Dashed: true,
			Points: []Point{{X: widths.Min, Y: math.Log10(limit)}, {X: widths.Max, Y: math.Log10(limit)}},
		})
	}
	section.Figures = []chart.Figure{scores.Figure(), losses.Figure()}
	section.Figures[0].Caption = "Each search keeps the number of integer bits that it has chosen."
	section.Figures[1].Caption = fmt.Sprintf("The largest loss, overall or at any one SNR. A loss below %g dB is drawn at that level.", leastLossDB)
	return section
}

// formatTable has a column for each stage, and a row for each thing that has a format in any of them.
func formatTable(stages []FixedStage) *Table {
	t := &Table{Head: []string{"Format (W,I) of"}}
	for column, s := range stages {
		t.Head = append(t.Head, s.Name)
		for _, f := range s.Formats {
			row := slices.IndexFunc(t.Rows, func(r Row) bool { return r.Name == f.Name })
			if row < 0 {
				row, t.Rows = len(t.Rows), append(t.Rows, Row{Name: f.Name, Cells: slices.Repeat([]Cell{{Text: missing}}, len(stages))})
			}
			t.Rows[row].Cells[column].Text = f.Value
		}
	}
	return t
}
