package study

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/chart"
)

// maxOffset is how far, in units of an axis of names, traces step aside so that their bars do not hide each other.
const maxOffset = 0.25

// maxPlotRows bounds the curves of a plot, or its lines of dots.
const maxPlotRows = 60

// plotter draws the figures of one table.
type plotter struct {
	spec   plotSpec
	table  Table
	styles chart.Wardrobe
	chart  chart.Chart
	// published is empty if the table has no such figure.
	published chart.Trace
	// rings lie on those of published, in the colour of the trace that they belong to.
	rings []chart.Trace
}

func plot(spec plotSpec, t Table) chart.Chart {
	p := &plotter{spec: spec, table: t, styles: chart.Wardrobe{}, chart: chart.Chart{Title: spec.Title}}
	p.published = chart.Trace{Name: "published", Shape: chart.Highlight, Color: chart.TextInk, Glyph: chart.Ring{}}
	switch {
	case spec.X == "":
		p.dots()
	case spec.versus:
		p.scatter()
	default:
		p.curves()
	}
	p.chart.Traces = append(append(p.chart.Traces, p.published), p.rings...)
	return p.chart
}

func (p *plotter) isLogarithmic() bool {
	return p.spec.Metric.isRate() || p.spec.Metric.isCount() && !p.spec.Metric.isResource()
}

// add puts a cell into a trace, at the point that place gives for a value.
func (p *plotter) add(t *chart.Trace, c Cell, place func(float64) chart.Point) {
	at := place
	if p.isLogarithmic() {
		at = func(v float64) chart.Point { return place(math.Log10(v)) }
	}
	if c.Published != nil {
		p.published.Points = append(p.published.Points, at(*c.Published))
	}
	if c.Mean == nil {
		return
	}
	t.Points = append(t.Points, at(c.Mean.Mean))
	if low, high := c.interval(); low < high {
		if p.isLogarithmic() { // The interval may reach zero, which the axis cannot.
			low = max(low, c.Mean.Mean/10)
		}
		t.Segments = append(t.Segments, [2]chart.Point{at(low), at(high)})
	}
}

// dots gives each row of the table a line of the chart.
func (p *plotter) dots() {
	p.chart.XLabel, p.chart.LogX = metricTitles[p.spec.Metric], p.isLogarithmic()
	own, baselines, unconverged := p.styles.Trace("measured", chart.Dots, nil), p.styles.Trace("baseline", chart.Dots, nil), p.styles.Trace("not converged", chart.Dots, nil)
	for _, row := range p.table.Rows {
		t, y := &own, -float64(len(p.chart.Rows))
		if row.Baseline {
			t = &baselines
		} else if row.Unconverged {
			t = &unconverged
		}
		for _, c := range row.Cells {
			p.chart.Rows = append(p.chart.Rows, row.Name)
			p.add(t, c, func(v float64) chart.Point { return chart.Point{X: v, Y: y} })
		}
	}
	p.chart.Traces = []chart.Trace{own, baselines, unconverged}
}

// curves gives each row a trace along the columns: a curve if their labels are numbers, and otherwise dots.
func (p *plotter) curves() {
	ch, shape, xs := &p.chart, chart.Curve, make([]float64, len(p.table.Columns))
	ch.XLabel, ch.YLabel, ch.LogY = cmp.Or(p.spec.XLabel, p.spec.X), metricTitles[p.spec.Metric], p.isLogarithmic()
	if p.spec.X == snrTag {
		ch.XLabel = cmp.Or(p.spec.XLabel, "SNR, dB")
	}
	for i, label := range p.table.Columns {
		if xs[i] = number(label); p.spec.LogX {
			xs[i] = math.Log10(xs[i])
		}
	}
	if ch.LogX = p.spec.LogX; slices.ContainsFunc(xs, func(x float64) bool { return !chart.Finite(x) }) {
		ch.LogX, ch.Categories, shape = false, p.table.Columns, chart.Dots
	}
	// A legend has no head to say what a number is.
	numbered := slices.ContainsFunc(p.table.Rows, func(r Row) bool { return !math.IsNaN(number(r.Name)) })
	for i, row := range p.table.Rows {
		if row.Published {
			continue
		}
		if numbered && !row.Baseline {
			row.Name = strings.TrimSpace(p.table.Corner + " " + row.Name)
		}
		if row.Unconverged {
			row.Name += " (not converged)"
		}
		t := p.styles.Trace(row.Name, shape, nil)
		t.Dashed = row.Baseline
		before := len(p.published.Points)
		for j, c := range row.Cells {
			x := xs[j]
			if shape == chart.Dots {
				x = float64(j) + maxOffset*float64(2*i+1-len(p.table.Rows))/float64(len(p.table.Rows))
			}
			p.add(&t, c, func(v float64) chart.Point { return chart.Point{X: x, Y: v} })
		}
		slices.SortStableFunc(t.Points, func(a, b chart.Point) int { return cmp.Compare(a.X, b.X) })
		own := p.published
		own.Points, own.Color, own.Unlisted = own.Points[before:], t.Color, true
		ch.Traces, p.rings = append(ch.Traces, t), append(p.rings, own)
	}
	ch.Traces = append(p.leaderboardTraces(xs), ch.Traces...)
}

// scatter draws a table's first column against its second. The rows that have the same labels on the axes of Lines make
// a curve, and without Lines each row is a point of its own. A baseline that lacks the second figure is a level line.
func (p *plotter) scatter() {
	ch := &p.chart
	ch.XLabel, ch.YLabel, ch.LogX, ch.LogY = cmp.Or(p.spec.XLabel, p.table.Columns[1]), p.table.Columns[0], p.spec.LogX, p.isLogarithmic()
	missed := chart.Trace{Name: unfit, Shape: chart.Highlight, Color: chart.TextInk, Glyph: chart.Glyphs[5]}
	var (
		span   chart.Span
		levels []Row
	)
	for _, row := range p.table.Rows {
		y, along := row.Cells[0], row.Cells[1]
		if y.Mean == nil || along.Mean == nil {
			levels = append(levels, row)
			continue
		}
		x, t := along.Mean.Mean, p.traceOf(row)
		if p.spec.LogX {
			x = math.Log10(x)
		}
		p.add(t, y, func(v float64) chart.Point { return chart.Point{X: x, Y: v} })
		if point := t.Points[len(t.Points)-1]; y.Unfit {
			missed.Points = append(missed.Points, point)
		}
		if chart.Finite(x) {
			span.Add(x)
		}
	}
	for _, t := range ch.Traces {
		slices.SortStableFunc(t.Points, func(a, b chart.Point) int { return cmp.Compare(a.X, b.X) })
	}
	for _, row := range levels {
		if y := row.Cells[0]; row.Baseline && y.Mean != nil {
			t := p.styles.Trace(row.Name, chart.Curve, nil)
			for _, x := range []float64{span.Min, span.Max} {
				p.add(&t, Cell{Mean: &Mean{Mean: y.Mean.Mean, Margin: new(0.0)}}, func(v float64) chart.Point { return chart.Point{X: x, Y: v} })
			}
			t.Dashed, t.Glyph = true, nil
			ch.Traces = append(ch.Traces, t)
		}
	}
	ch.Traces = append(ch.Traces, missed)
}

// traceOf returns the chart's trace that a row of a scatter plot belongs to, which it adds if need be.
func (p *plotter) traceOf(row Row) *chart.Trace {
	name, shape := row.Name, chart.Dots
	if len(p.spec.Lines) > 0 && !row.Baseline {
		var labels []string
		for _, axis := range p.spec.Lines {
			labels = append(labels, row.at.labels(axis)...)
		}
		name, shape = strings.Join(labels, ", "), chart.Curve
	}
	if !math.IsNaN(number(name)) { // A legend has no head to say what a number is.
		name = strings.TrimSpace(p.table.Corner[strings.LastIndex(p.table.Corner, ",")+1:] + " " + name)
	}
	i := slices.IndexFunc(p.chart.Traces, func(t chart.Trace) bool { return t.Name == name })
	if i < 0 {
		i, p.chart.Traces = len(p.chart.Traces), append(p.chart.Traces, p.styles.Trace(name, shape, nil))
	}
	return &p.chart.Traces[i]
}
