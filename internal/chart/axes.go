package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
)

// newPlot returns empty axes in the page's style.
func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = oneLine(xLabel, 48), oneLine(yLabel, 36)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Padding = 0
		axis.Color, axis.Tick.Color = AxisInk, AxisInk
		axis.Tick.Length = 4
		axis.Label.Padding = 4
		axis.Label.TextStyle.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11.5}
		axis.Tick.Label.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
		axis.Label.TextStyle.Color, axis.Tick.Label.Color = TextInk, TextInk
	}
	return p
}

// Span is the range of some numbers.
type Span struct {
	Min, Max float64
	Any      bool
}

// Add widens the span to hold v.
func (s *Span) Add(v float64) {
	if !s.Any {
		*s = Span{v, v, true}
	}
	s.Min, s.Max = min(s.Min, v), max(s.Max, v)
}

// fit makes the axis show the Span, widened by a fraction on each side, with round ticks.
func (s Span) fit(axis *plot.Axis, margin float64) {
	pad := (s.Max - s.Min) * margin
	if magnitude := max(-s.Min, s.Max); s.Max-s.Min <= max(1e-9*magnitude, 1e-100) {
		pad = max(1, magnitude/10)
	}
	axis.Min, axis.Max = s.Min-pad, s.Max+pad
	axis.Tick.Marker = roundTicks(axis.Min, axis.Max, 0)
}

const maxTicks = 7

// roundTicks returns up to maxTicks ticks at multiples of 1, 2 or 5 times a power of ten, at least minStep apart.
func roundTicks(lo, hi, minStep float64) plot.ConstantTicks {
	least := max((hi-lo)/6.5, minStep)
	decade := math.Pow(10, math.Floor(math.Log10(least)))
	step := 10 * decade
	for _, m := range []float64{5, 2, 1} {
		if m*decade >= least {
			step = m * decade
		}
	}
	var ticks plot.ConstantTicks
	// The count is bounded too, because i stops growing where lo and hi differ only by rounding.
	for i := math.Ceil(lo / step); i*step <= hi && len(ticks) < maxTicks; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: tickLabel(i*step, step)})
	}
	return ticks
}

// useLogTicks labels an axis of logarithms with the round values that they stand for. Labels side by side
// need more room than those above each other.
func useLogTicks(axis *plot.Axis, sideBySide bool) {
	multiples, decades := []float64{1, 2, 5}, axis.Max-axis.Min
	var values []float64
	switch {
	case decades > 2.7:
		multiples = multiples[:1]
	case decades > 1.5 && sideBySide:
		multiples = []float64{1, 3}
	case decades < 0.8:
		multiples = nil
		for _, t := range roundTicks(math.Pow(10, axis.Min), math.Pow(10, axis.Max), 0) {
			values = append(values, t.Value)
		}
	}
	for decade := math.Floor(axis.Min); decade <= axis.Max; decade += math.Ceil(decades / 7) {
		for _, m := range multiples {
			values = append(values, m*math.Pow(10, decade))
		}
	}
	var ticks plot.ConstantTicks
	for _, v := range values {
		label := strings.Replace(Decimal(v, 'g', 4), "e−0", "e−", 1)
		if v >= 1e4 {
			label = tickLabel(v, v/5)
		}
		if at := math.Log10(v); at >= axis.Min && at <= axis.Max {
			ticks = append(ticks, plot.Tick{Value: at, Label: label})
		}
	}
	axis.Tick.Marker = ticks
}

// tickLabel prints v with the digits that the step between ticks calls for.
func tickLabel(v, step float64) string {
	switch {
	case v == 0:
		return "0"
	case step >= 1e9 || step < 1e-4:
		return Decimal(v, 'g', 10)
	case step >= 2e5:
		return Decimal(v/1e6, 'g', 10) + "M"
	case step >= 1e3:
		return Decimal(v/1e3, 'g', 10) + "k"
	}
	return Decimal(v, 'f', max(0, int(math.Ceil(-math.Log10(step)-1e-9))))
}

// Finite reports whether v can be drawn. The bound keeps differences and padded ranges finite too.
func Finite(v float64) bool { return math.Abs(v) < 1e100 }

// Decimal prints v as strconv.FormatFloat does, with a typographic minus and no sign on zero.
func Decimal(v float64, format byte, digits int) string {
	s := strconv.FormatFloat(v, format, digits, 64)
	if strings.Trim(s, "-0.") == "" {
		s = strings.TrimPrefix(s, "-")
	}
	return strings.NewReplacer("-", "−", "Inf", "∞").Replace(s)
}

// oneLine makes text fit into a plot, where it cannot wrap.
func oneLine(s string, limit int) string {
	runes := []rune(strings.Join(strings.Fields(s), " "))
	if len(runes) > limit {
		return string(runes[:limit-1]) + "…"
	}
	return string(runes)
}
