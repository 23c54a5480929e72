package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/chart"
)

// maxSNRRows is the most SNR labels that get a table beside their plot.
const maxSNRRows = 16

// A quantity is what a comparison by SNR shows.
type quantity struct {
	title, label string
	logarithmic  bool
	// rising tells that higher is better.
	rising bool
	text   func(float64) string
}

var (
	nmseBySNR = quantity{title: "Test NMSE by SNR", label: nmseLabel, text: decibels}
	berBySNR  = quantity{title: "Test BER by SNR", label: "bit error rate", logarithmic: true, text: errorRate}

	accuracyBySNR = quantity{title: "Test accuracy by SNR", label: "accuracy, %", rising: true, text: percent}
)

// plotted returns the points as a chart holds them.
func (q quantity) plotted(points []Point) []Point {
	if points = slices.Clone(points); q.logarithmic {
		for i := range points {
			points[i].Y = math.Log10(points[i].Y)
		}
	}
	return points
}

func (q quantity) bySNR(series []Series, axis string, styles chart.Wardrobe) *comparison {
	axis = cmp.Or(axis, "SNR label")
	ch := chart.Chart{Title: q.title, XLabel: axis, YLabel: q.label, LogY: q.logarithmic}
	t := &Table{Head: []string{axis}}
	var labels []float64
	for _, s := range series {
		points := slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool { return math.IsNaN(p.X) })
		slices.SortStableFunc(points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
		for _, p := range points {
			labels = append(labels, p.X)
		}
		line := styles.Trace(s.Name, chart.Curve, q.plotted(points))
		line.Dashed = s.Classical
		for i, ends := range s.Intervals {
			line.Segments = append(line.Segments, chart.ErrorBar(s.Points[i], ends[0], ends[1], q.logarithmic))
		}
		if s.Independent {
			line.Name, line.Shape, line.Glyph = s.Name+" (independent)", chart.Highlight, chart.Ring{}
		}
		ch.Traces, t.Head = append(ch.Traces, line), append(t.Head, line.Name)
	}
	slices.Sort(labels)
	labels = slices.Compact(labels)
	if len(labels) == 0 {
		return nil
	}
	result := &comparison{Figure: ch.Figure()}
	if len(labels) <= maxSNRRows {
		for _, label := range labels {
			t.Rows = append(t.Rows, q.row(series, label))
		}
		result.Table = t
	}
	return result
}

// row gives the score of each series at one SNR label. The best of those that compete is marked.
func (q quantity) row(series []Series, label float64) Row {
	var scores, rivals []float64
	notes := make([]string, len(series))
	for i, s := range series {
		score := math.NaN()
		if at := slices.IndexFunc(s.Points, func(p Point) bool { return p.X == label }); at >= 0 {
			if score = s.Points[at].Y; at < len(s.Errors) {
				notes[i] = errorCount(s.Errors[at])
			} else if at < len(s.Intervals) {
				notes[i] = q.text(s.Intervals[at][0]) + "\u00a0to\u00a0" + q.text(s.Intervals[at][1])
			}
		}
		if scores = append(scores, score); s.competes() {
			rivals = append(rivals, score)
		}
	}
	row := Row{Name: chart.Decimal(label, 'g', 4)}
	for i, v := range scores {
		cell := scoreCell(v, rivals)
		if q.rising {
			cell.Best = len(rivals) > 1 && v >= slices.Max(rivals)
		}
		cell.Best, cell.Note = cell.Best && series[i].competes(), notes[i]
		switch {
		case math.IsNaN(v):
		case series[i].Independent: // It has only the digits that it came with.
			cell.Text = chart.Decimal(v, 'f', 1)
		default:
			cell.Text = q.text(v)
		}
		row.Cells = append(row.Cells, cell)
	}
	return row
}

func (s Series) competes() bool { return !s.Independent && !s.Bound }

// Receiver compares whole receivers on the same packets.
type Receiver struct {
	// Note says which packets those are.
	Note string
	// BER and PER have a curve for each receiver: its bit and packet error rates by SNR.
	BER, PER []Series
	// Listings come before the tables of those.
	Listings []Listing
}

// curveSection has plots by SNR side by side, and then tables.
type curveSection struct {
	Note     string
	Figures  []chart.Figure
	Listings []Section
}

func (s *curveSection) add(q quantity, series []Series, axis string, styles chart.Wardrobe) {
	c := q.bySNR(series, axis, styles)
	if c == nil {
		return
	}
	if s.Figures = append(s.Figures, c.Figure); c.Table != nil {
		s.Listings = append(s.Listings, Section{q.title, "Measured. The best at each SNR is bold.", c.Table})
	}
}

var (
	chainBER = quantity{title: "Bit error rate", label: "BER", logarithmic: true, text: errorRate}
	chainPER = quantity{title: "Packet error rate", label: "PER", logarithmic: true, text: errorRate}
)

func newReceiverSection(r *Receiver, axis string) *curveSection {
	if r == nil {
		return nil
	}
	s, styles := &curveSection{Note: r.Note, Listings: listingSections(r.Listings)}, chart.Wardrobe{}
	s.add(chainBER, r.BER, axis, styles)
	s.add(chainPER, r.PER, axis, styles)
	return s
}
