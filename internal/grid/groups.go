package grid

import "github.com/phyforge/phyforge/internal/kernel"

// A convolution with groups is one for each of them, on its own planes. The zeros after a plane serve as the
// margin before the next, so those planes are a buffer of maps too.

// grouping has the words from one group to the next among the inputs and the outputs, and the strips of each.
type grouping struct{ groups, in, out, strips int }

func newGrouping(in Maps, outputs, groups, strips int) grouping {
	return grouping{groups, in.Channels / groups * in.plane, outputs / groups * in.plane, strips}
}

// Strips is the number of pieces in all groups.
func (g grouping) Strips() int { return g.groups * g.strips }

// share returns a group's part of the weights or the biases.
func (g grouping) share(values []float32, group int) []float32 {
	n := len(values) / g.groups
	return values[group*n:][:n]
}

// from returns a buffer, which may be nil, from a word on.
func from(buffer []float32, word int) []float32 {
	if buffer == nil {
		return nil
	}
	return buffer[word:]
}

// NewGroupedConv returns a convolution of the feature maps in. Its input and output channels are cut into groups, of
// which there may be just one.
func NewGroupedConv(in Maps, outputs, groups int, f Filter) Conv {
	if groups == 1 {
		return newConv(in, outputs, f)
	}
	c := &groupedConv{}
	for range groups {
		c.each = append(c.each, newConv(Maps{in.Layout, in.Channels / groups}, outputs/groups, f))
	}
	c.grouping = newGrouping(in, outputs, groups, c.each[0].Strips())
	return c
}

type groupedConv struct {
	grouping
	each []Conv
}

func (c *groupedConv) Load(w, bias []float32) {
	for i, conv := range c.each {
		conv.Load(c.share(w, i), c.share(bias, i))
	}
}

func (c *groupedConv) Run(strip int, dst, src []float32, limits *kernel.Limits, s *Scratch) {
	i := strip / c.strips
	c.each[i].Run(strip%c.strips, dst[i*c.out:], src[i*c.in:], limits, s)
}

// NewGroupedGradient returns the gradient of NewGroupedConv's convolution.
func NewGroupedGradient(in Maps, outputs, groups int, f Filter) ConvGradient {
	if groups == 1 {
		return newConvGradient(in, outputs, f)
	}
	g := &groupedGradient{}
	for range groups {
		g.each = append(g.each, newConvGradient(Maps{in.Layout, in.Channels / groups}, outputs/groups, f))
	}
	g.grouping = newGrouping(in, outputs, groups, g.each[0].Strips())
	return g
}

type groupedGradient struct {
	grouping
	each []ConvGradient
}

func (g *groupedGradient) Load(w []float32) {
	for i, gradient := range g.each {
		gradient.Load(g.share(w, i))
	}
}

func (g *groupedGradient) Run(strip int, dx, dy, x []float32, s *Scratch) {
	i := strip / g.strips
	g.each[i].Run(strip%g.strips, from(dx, i*g.in), dy[i*g.out:], from(x, i*g.in), s)
}

func (g *groupedGradient) Weights(dw []float32) {
	for i, gradient := range g.each {
		gradient.Weights(g.share(dw, i))
	}
}
