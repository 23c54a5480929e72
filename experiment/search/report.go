package search

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/chart"
	"github.com/phyforge/phyforge/internal/pretty"
)

// A metric is a kind of error.
type metric struct {
	title, unit string
	// of takes it from a score on test data.
	of func(nmseDB float64, ber, accuracy *float64) float64
}

func metricOf(name string) metric {
	orNaN := func(v *float64) float64 { return *cmp.Or(v, new(math.NaN())) }
	switch name {
	case "ber":
		return metric{"BER", "", func(_ float64, ber, _ *float64) float64 { return orNaN(ber) }}
	case "class_error":
		return metric{"error rate", "", func(_ float64, _, accuracy *float64) float64 { return 1 - orNaN(accuracy) }}
	}
	return metric{"NMSE", " dB", func(db float64, _, _ *float64) float64 { return db }}
}

func (m metric) isRate() bool { return m.unit == "" }

func (m metric) number(v float64) string {
	if m.isRate() {
		return fmt.Sprintf("%.3e", v)
	}
	return fmt.Sprintf("%.2f", v)
}

func (m metric) text(v float64) string { return m.title + " " + m.number(v) + m.unit }

// Summary says in a sentence how much was tried.
func (r *Result) Summary() string {
	return fmt.Sprintf("In %v, the search estimated the hardware of %s, rejected %d of them before training, and trained %d.", seconds(r.Seconds), pretty.Counted(r.Costed, "model"), r.Rejected, r.Trained)
}

// FrontTable has a row for the best point and each that is on a front, the most accurate first, below a head.
func (r *Result) FrontTable() [][]string {
	return r.table(slices.DeleteFunc(slices.Clone(r.Points), func(p *Point) bool { return r.frontsOf(p) == nil && p != r.Best }))
}

func (r *Result) frontsOf(p *Point) (costs []string) {
	for _, f := range r.Fronts {
		if slices.Contains(f.Points, p.Name) {
			costs = append(costs, f.Cost)
		}
	}
	return costs
}

func (r *Result) table(points []*Point) pretty.Table {
	m := metricOf(r.Metric)
	t := pretty.Table{{"model", "settings", "training", "validation " + m.title + m.unit, "µs", "DSP", "BRAM", "LUT", "FF", "fastest µs"}}
	for _, p := range points {
		t.Add(p.Name, p.Settings.String(), fmt.Sprintf("%.3g×", p.Effort), m.number(p.Validation), fmt.Sprintf("%.2f", p.LatencyUS),
			pretty.Count(p.DSP), pretty.Count(p.BRAM), pretty.Count(p.LUT), pretty.Count(p.FF), fmt.Sprintf("%.2f", p.FastestUS))
	}
	return t
}

// TestTable has the test error of the winner and of each classical model, in all and by SNR, below a head.
func (r *Result) TestTable() [][]string {
	m, best := metricOf(r.Metric), r.Test.Final()
	t := pretty.Table{{"test " + m.title + m.unit, "all"}}
	for _, s := range best.BySNR {
		t[0] = append(t[0], fmt.Sprintf("%g dB", s.SNRdB))
	}
	best.Name = r.Best.Name
	for _, one := range append([]recipe.Result{best}, r.Test.Baselines...) {
		if one.Exact || one.Dataset != best.Dataset || len(one.BySNR) != len(best.BySNR) {
			continue
		}
		row := []string{one.Name, m.number(m.of(one.NMSEdB, one.BER, one.Accuracy))}
		for _, s := range one.BySNR {
			row = append(row, m.number(m.of(s.NMSEdB, s.BER, s.Accuracy)))
		}
		t.Add(row...)
	}
	return t
}

// chart draws a front, with the other points near it.
func (r *Result) chart(c cost) chart.Chart {
	m := metricOf(r.Metric)
	ch := chart.Chart{Title: "Against " + c.title, XLabel: "estimated " + c.title, YLabel: "validation " + m.title + strings.Replace(m.unit, " ", ", ", 1)}
	if c.name == "latency" {
		ch.XLabel = "latency of the fastest design that fits, µs"
	}
	ch.LogY = m.isRate() && r.Best.Validation > 0
	at := func(p *Point) chart.Point {
		if ch.LogY {
			return chart.Point{X: c.of(p), Y: math.Log10(p.Validation)}
		}
		return chart.Point{X: c.of(p), Y: p.Validation}
	}
	front := chart.Trace{Name: "Pareto front", Color: chart.Inks[0], Glyph: chart.Glyphs[0]}
	others := chart.Trace{Name: "other models", Shape: chart.Dots, Color: chart.AxisInk, Glyph: chart.Glyphs[0]}
	on := c.front(r.Points)
	var ys chart.Span
	for _, p := range on {
		front.Points = append(front.Points, at(p))
	}
	for _, p := range r.Points {
		if ys.Add(at(p).Y); !slices.Contains(on, p) {
			others.Points = append(others.Points, at(p))
		}
	}
	ch.Traces = []chart.Trace{others, front, {Name: "chosen", Shape: chart.Highlight, Color: chart.Inks[3], Glyph: chart.Ring{}, Points: []chart.Point{at(r.Best)}}}
	const near = 2 // A limit that is further off would squeeze the points together.
	if c.limit > 0 && c.limit <= near*c.of(r.Best) {
		ch.Traces = append(ch.Traces, chart.Trace{Name: "limit", Color: chart.TextInk, Dashed: true, Points: []chart.Point{{X: c.limit, Y: ys.Min}, {X: c.limit, Y: ys.Max}}})
	}
	return ch
}

// link returns a path as the report's page finds it.
func (r *Result) link(path string) string {
	relative, _ := filepath.Rel(r.Folder, path) // It lies in the folder.
	return filepath.ToSlash(relative)
}

func (s *searcher) writeReport(r *Result) error {
	page := report.Search{Title: r.Recipe + " on " + describeTarget(s.target), Summary: r.Summary(), Shortfall: r.Shortfall, Warnings: r.Warnings}
	if r.Best != nil {
		if err := r.fill(&page); err != nil {
			return err
		}
	}
	return atomicfile.Write(r.Report, page.Write)
}

// fill also writes each plot as a file.
func (r *Result) fill(page *report.Search) error {
	m, final, best := metricOf(r.Metric), r.Test.Final(), r.Best
	page.Cards = []report.SearchCard{
		{Role: "Test " + m.title, Origin: "measured", Value: report.Typeset(m.number(m.of(final.NMSEdB, final.BER, final.Accuracy))), Unit: m.unit, Note: best.Name + ": " + best.Settings.String()},
		{Role: "Latency", Origin: "estimated", Value: fmt.Sprintf("%.2f", best.LatencyUS), Unit: "µs", Note: fmt.Sprintf("%s cycles at %g MHz", pretty.Count(r.Test.Hardware.Fit.Cycles), r.ClockMHz)},
	}
	fullest := slices.MaxFunc(r.costs()[1:], func(a, b cost) int { return cmp.Compare(a.of(best)/a.limit, b.of(best)/b.limit) })
	page.Cards = append(page.Cards, report.SearchCard{
		Role: "Utilisation of the device's " + fullest.title, Origin: "estimated", Value: fmt.Sprintf("%.0f", 100*fullest.of(best)/fullest.limit), Unit: "%", Note: report.DescribeResources(best.Resources),
	})
	page.Files = []report.FileLink{{Name: "Model", Path: r.link(r.Model)}, {Name: "Hardware", Path: r.link(r.Hardware)}, {Name: "Its own report", Path: r.link(recipe.Folder(r.Run).Report())}}
	page.Test = report.Listing{Note: fmt.Sprintf("Measured on %s test frames of %s, which played no part in the search.", pretty.Count(final.Samples), r.Test.Origin()), Rows: r.TestTable()}
	rows := r.table(r.Points)
	page.Head = rows[0][2:]
	for i, p := range r.Points {
		row := report.SearchRow{Name: p.Name, Settings: p.Settings.String(), Cells: rows[i+1][2:], Fronts: r.frontsOf(p), Recipes: []report.FileLink{{Name: "recipe", Path: r.link(p.Recipe)}}}
		if p.FastestRecipe != "" {
			row.Recipes = append(row.Recipes, report.FileLink{Name: "fastest", Path: r.link(p.FastestRecipe)})
		}
		page.Rows = append(page.Rows, row)
	}
	errs := []error{os.MkdirAll(filepath.Join(r.Folder, plotFolder), 0o777)}
	for _, c := range r.costs() {
		ch, path := r.chart(c), filepath.Join(r.Folder, plotFolder, "pareto-"+c.name)
		page.Figures, ch.Title = append(page.Figures, ch.Figure()), "" // In a paper, the caption is the title.
		errs = append(errs, ch.Save(path+".svg"), ch.Save(path+".pdf"))
	}
	return cmp.Or(errs...)
}
