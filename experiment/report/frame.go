package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/chart"
)

// frameSection is the pictures of one frame.
type frameSection struct {
	Caption string
	// NMSE is empty unless there are both an estimate and the ground truth.
	NMSE string
	// A frame has either Curves, or Pictures and their Scales.
	Curves   []chart.Figure
	Pictures []chart.Figure
	Scales   []chart.Figure
}

func newFrameSection(f *Frame) (*frameSection, error) {
	if f == nil {
		return nil, nil
	}
	for _, err := range []error{f.Input.check("input"), f.Estimate.check("estimate"), f.Truth.check("truth")} {
		if err != nil {
			return nil, err
		}
	}
	section := &frameSection{Caption: f.Caption}
	var outputs []chart.HeatMap
	signed := false
	for i, g := range []Grid{f.Estimate, f.Truth} {
		if len(g.Values) > 0 {
			outputs = append(outputs, g.heatMap([]string{"Estimate", "Ground truth"}[i]))
			signed = !g.Signal.Complex
		}
	}
	if len(outputs) == 2 {
		if !f.Estimate.Signal.Equal(f.Truth.Signal) {
			return nil, fmt.Errorf("the frame's estimate is %v but its ground truth is %v: give both in one shape", f.Estimate.Signal, f.Truth.Signal)
		}
		diff, nmseDB := f.Estimate.minus(f.Truth)
		outputs = append(outputs, diff.heatMap("Error"))
		section.NMSE = decibels(nmseDB)
		if len(f.Truth.Signal.Shape) == 1 && f.Input.Signal.Equal(f.Truth.Signal) && len(f.Input.Values) > 0 {
			section.Curves = f.curves()
			return section, nil
		}
	}

	if len(f.Input.Values) > 0 {
		// The input shares the scale, unless it is in such other units that either side would look blank.
		input := f.Input.heatMap("Input")
		ratio := input.Peak() / peakOf(outputs)
		if signed != f.Input.Signal.Complex && ratio >= 0.25 && ratio <= 4 {
			outputs = slices.Insert(outputs, 0, input)
		} else {
			section.add([]chart.HeatMap{input}, !f.Input.Signal.Complex)
		}
	}
	section.add(outputs, signed)
	if len(section.Pictures) == 0 {
		return nil, nil
	}
	return section, nil
}

// curves plots a frame of three vectors: each part of their values, and the errors.
func (f *Frame) curves() []chart.Figure {
	parts := []string{"Value"}
	if f.Truth.Signal.Complex {
		parts = []string{"Real part", "Imaginary part"}
	}
	plot := func(title, yLabel string, input, estimate, truth []Point) chart.Figure {
		return chart.Chart{Title: title, XLabel: cmp.Or(f.Truth.RowLabel, "row"), YLabel: yLabel, Traces: []chart.Trace{
			{Name: "input", Color: chart.AxisInk, Points: input},
			{Name: "estimate", Color: chart.Inks[0], Points: estimate},
			{Name: "ground truth", Color: chart.Inks[3], Dashed: true, Points: truth},
		}}.Figure()
	}
	var figures []chart.Figure
	for part, title := range parts {
		line := func(g Grid) (points []Point) {
			for i := part; i < len(g.Values); i += len(parts) {
				points = append(points, Point{X: float64(len(points)), Y: float64(g.Values[i])})
			}
			return points
		}
		figures = append(figures, plot(title, "value", line(f.Input), line(f.Estimate), line(f.Truth)))
	}
	errorOf := func(g Grid) (points []Point) {
		diff, _ := g.minus(f.Truth)
		for i, v := range diff.heatMap("").Values {
			points = append(points, Point{X: float64(i), Y: math.Abs(v)})
		}
		return points
	}
	return append(figures, plot("Error", "magnitude", errorOf(f.Input), errorOf(f.Estimate), nil))
}

// add draws heat maps on one colour scale.
func (s *frameSection) add(maps []chart.HeatMap, signed bool) {
	if len(maps) == 0 {
		return
	}
	scale := chart.NewColorScale(peakOf(maps), signed)
	var titles []string
	for _, h := range maps {
		s.Pictures = append(s.Pictures, h.Figure(scale))
		titles = append(titles, strings.ToLower(h.Title))
	}
	quantity := "magnitude"
	if signed {
		quantity = "value"
	}
	s.Scales = append(s.Scales, chart.Figure{Caption: "Scale of " + strings.Join(titles, ", ") + ".", SVG: scale.Bar(quantity)})
}

func peakOf(maps []chart.HeatMap) float64 {
	peak := 0.0
	for _, h := range maps {
		peak = max(peak, h.Peak())
	}
	return peak
}

func (g Grid) check(name string) error {
	if len(g.Values) == 0 {
		return nil
	}
	size := 1.0 // a float, so that a wild shape cannot wrap round to the right length
	for _, d := range g.Signal.Shape {
		size *= float64(max(d, 0))
	}
	if size == 0 || size > float64(len(g.Values)) || g.Signal.Len() != len(g.Values) {
		return fmt.Errorf("the frame's %s has %d values, which do not make a %v array: give the signal that they came with", name, len(g.Values), g.Signal)
	}
	return nil
}

// minus returns g − truth, and its energy relative to the truth's.
func (g Grid) minus(truth Grid) (diff Grid, nmseDB float64) {
	diff = truth
	diff.Values = make([]float32, len(g.Values))
	var noise, signal float64
	for i, t := range truth.Values {
		diff.Values[i] = g.Values[i] - t
		noise += float64(diff.Values[i]) * float64(diff.Values[i])
		signal += float64(t) * float64(t)
	}
	return diff, 10 * math.Log10(noise/signal)
}

func (g Grid) heatMap(title string) chart.HeatMap {
	h := chart.HeatMap{Title: title, RowLabel: cmp.Or(g.RowLabel, "row"), ColumnLabel: cmp.Or(g.ColumnLabel, "column"), Rows: 1}
	if g.Signal.Complex {
		for v := range slices.Chunk(g.Values, 2) {
			h.Values = append(h.Values, math.Hypot(float64(v[0]), float64(v[1])))
		}
	} else {
		for _, v := range g.Values {
			h.Values = append(h.Values, float64(v))
		}
	}
	if len(g.Signal.Shape) > 0 {
		h.Rows = g.Signal.Shape[0]
	}
	h.Columns = len(h.Values) / h.Rows
	return h
}
