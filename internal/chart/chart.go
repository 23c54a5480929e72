// Package chart draws curves, points and bars, as figures inside a page or as SVG, PDF and PNG
// files. It knows nothing of what they mean. The same chart always gives the same bytes.
package chart

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Chart is a plot of traces. Points that are not finite are left out, and break their curve.
type Chart struct {
	Title, XLabel, YLabel string
	// Categories, if given, label the whole numbers from 0 on the x axis.
	Categories []string
	// Rows likewise label 0, −1, −2 and so on down the y axis, and have room for longer names.
	Rows []string
	// LogX and LogY tell that the points hold the base-10 logarithms of what the axis shows.
	LogX, LogY bool
	Traces     []Trace
}

// Point is a point of a trace.
type Point struct {
	X, Y float64
}

// A Trace is some points in one style, and an entry of the chart's legend.
type Trace struct {
	Name   string
	Shape  Shape
	Color  color.Color
	Dashed bool // of a curve
	Hollow bool // of a bar
	// Unlisted keeps the trace out of the legend.
	Unlisted bool
	// Glyph marks the points. A curve without one, or with many points, is only a line.
	Glyph  draw.GlyphDrawer
	Points []Point
	// Segments are drawn as error bars, or as the pieces of Spans.
	Segments [][2]Point
}

// ErrorBar returns the segment from low to high through a point. On a logarithmic axis it holds their logarithms,
// and an interval that reaches zero ends a decade below the point. A point at zero then has none that is finite.
func ErrorBar(p Point, low, high float64, logarithmic bool) [2]Point {
	if !logarithmic {
		return [2]Point{{p.X, low}, {p.X, high}}
	}
	if low <= 0 {
		low = p.Y / 10
	}
	return [2]Point{{p.X, math.Log10(low)}, {p.X, math.Log10(high)}}
}

// Shape is the way in which a trace is drawn.
type Shape int

// The shapes.
const (
	Curve     Shape = iota
	Highlight       // large glyphs without a line
	Dots            // small ones
	Bars            // from zero, side by side with those of other traces
	Spans           // each level segment as a thick bar, for the Rows of a timeline
)

const (
	chartWidth, chartHeight   = 360, 250
	swatchWidth, swatchHeight = 26, 14
	rowHeight                 = 24
	// maxCurvePoints bounds the size of the page. It is two points for each unit of a chart's width.
	maxCurvePoints = 2 * chartWidth
	maxGlyphs      = 40
)

// plot returns the axes with the traces that have something to draw, or nil if none has, and those
// of them that the legend lists.
func (ch Chart) plot() (_ *plot.Plot, height vg.Length, listed []Trace) {
	var (
		xs, ys Span
		shown  []Trace
	)
	wholeX := true
	for _, t := range ch.Traces {
		points := slices.Concat(t.runs()...)
		for _, s := range t.finiteSegments() {
			points = append(points, s[:]...)
		}
		if len(points) == 0 {
			continue
		}
		for _, pt := range points {
			xs.Add(pt.X)
			ys.Add(pt.Y)
			wholeX = wholeX && pt.X == math.Trunc(pt.X)
		}
		if t.Shape == Bars {
			ys.Add(0)
		}
		shown = append(shown, t)
	}
	if len(shown) == 0 {
		return nil, 0, nil
	}

	p := newPlot(ch.XLabel, ch.YLabel)
	xs.fit(&p.X, 0.03)
	ys.fit(&p.Y, 0.06)
	if ch.LogX {
		useLogTicks(&p.X, true)
	} else if wholeX {
		p.X.Tick.Marker = roundTicks(p.X.Min, p.X.Max, 1)
	}
	if ch.LogY {
		useLogTicks(&p.Y, false)
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = gridInk, gridInk
	grid.Horizontal.Width, grid.Vertical.Width = 0.75, 0.75
	if height = chartHeight; len(ch.Rows) > 0 {
		height = nameRows(&p.Y, ch.Rows)
	}
	if len(ch.Categories) > 0 {
		height, grid.Vertical.Color = height+nameCategories(&p.X, ch.Categories), nil
	}
	p.Add(grid, traces(shown))
	return p, height, slices.DeleteFunc(slices.Clone(shown), func(t Trace) bool { return t.Unlisted })
}

func (t Trace) finiteSegments() [][2]Point {
	return slices.DeleteFunc(slices.Clone(t.Segments), func(s [2]Point) bool { return !s[0].Finite() || !s[1].Finite() })
}
