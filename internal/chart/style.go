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

// Glyphs mark the points of curves, so that they differ in grey too. Their number has no factor in
// common with that of the inks, so a pair of the two comes back only after all others.
var Glyphs = []draw.GlyphDrawer{
	draw.CircleGlyph{}, polygon{4, 45, false}, polygon{3, 90, false}, polygon{4, 0, false}, polygon{3, -90, false}, cross{45},
	polygon{4, 45, true}, polygon{3, 90, true}, polygon{4, 0, true}, cross{0}, polygon{3, -90, true}, polygon{3, 0, false},
}

// glyphLine is the width of a glyph's outline, and cornerRadius how far its corners reach beyond a circle's edge.
const glyphLine, cornerRadius = 1.1, 1.4

func corner(style draw.GlyphStyle, at vg.Point, degrees int) vg.Point {
	sin, cos := math.Sincos(float64(degrees) * math.Pi / 180)
	return at.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(cornerRadius * style.Radius))
}

// polygon is a regular one, with its first corner at the angle in degrees.
type polygon struct {
	corners, angle int
	hollow         bool
}

// DrawGlyph implements draw.GlyphDrawer.
func (p polygon) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	var outline vg.Path
	outline.Move(corner(style, at, p.angle))
	for i := 1; i < p.corners; i++ {
		outline.Line(corner(style, at, p.angle+360*i/p.corners))
	}
	outline.Close()
	if c.SetColor(style.Color); p.hollow {
		c.SetColor(color.White)
	}
	if c.Fill(outline); p.hollow {
		c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: glyphLine})
		c.Stroke(outline)
	}
}

// cross has its first arm at the angle in degrees.
type cross struct{ angle int }

// DrawGlyph implements draw.GlyphDrawer.
func (x cross) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	for _, angle := range []int{x.angle, x.angle + 90} {
		c.StrokeLines(draw.LineStyle{Color: style.Color, Width: 1.5}, []vg.Point{corner(style, at, angle), corner(style, at, angle+180)})
	}
}

// Ring is the glyph of published figures. A measured point shows through it.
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

// A Wardrobe assigns each name one colour and glyph for a whole page, in the order of first use.
type Wardrobe map[string]int

// Trace returns a trace in the style that belongs to its name.
func (w Wardrobe) Trace(name string, s Shape, points []Point) Trace {
	i, known := w[name]
	if !known {
		i = len(w)
		w[name] = i
	}
	return Trace{Name: name, Shape: s, Color: Inks[i%len(Inks)], Glyph: Glyphs[i%len(Glyphs)], Points: points}
}
