package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours of text, axes and the grid.
var (
	TextInk = color.NRGBA{R: 0x3c, G: 0x44, B: 0x50, A: 0xff}
	AxisInk = color.NRGBA{R: 0x9a, G: 0xa3, B: 0xaf, A: 0xff}
	gridInk = color.NRGBA{R: 0xe6, G: 0xe9, B: 0xee, A: 0xff}
)

// Inks are Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
var Inks = []color.NRGBA{
	{R: 0x00, G: 0x72, B: 0xb2, A: 0xff},
	{R: 0xe6, G: 0x9f, B: 0x00, A: 0xff},
	{R: 0x00, G: 0x9e, B: 0x73, A: 0xff},
	{R: 0xd5, G: 0x5e, B: 0x00, A: 0xff},
	{R: 0xcc, G: 0x79, B: 0xa7, A: 0xff},
	{R: 0x56, G: 0xb4, B: 0xe9, A: 0xff},
	{R: 0x22, G: 0x22, B: 0x22, A: 0xff},
}

// Glyphs mark the points of curves.
var Glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}}

// Ring marks figures from elsewhere. A measured point shows through it.
type Ring struct{}

// DrawGlyph implements draw.GlyphDrawer.
func (Ring) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: 1.5})
	var outline vg.Path
	outline.Move(vg.Point{X: at.X + style.Radius, Y: at.Y})
	outline.Arc(at, style.Radius, 0, 2*math.Pi)
	outline.Close()
	c.Stroke(outline)
}

// A Wardrobe gives each name one colour and glyph for a whole page, in the order of first use.
type Wardrobe map[string]int

// Trace returns one in the name's style.
func (w Wardrobe) Trace(name string, s Shape, points []Point) Trace {
	i, known := w[name]
	if !known {
		i = len(w)
		w[name] = i
	}
	return Trace{Name: name, Shape: s, Color: Inks[i%len(Inks)], Glyph: Glyphs[i%len(Glyphs)], Points: points}
}
