package ops

import (
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
)

// ConvSpec describes a convolution with its activation.
type ConvSpec struct {
	Outputs, Groups int
	Filter          grid.Filter
	Limits          kernel.Limits
}

// Conv convolves the maps x. The vector params holds the weights, ordered by output, input and tap,
// and then the biases.
func (g *Graph) Conv(x, params *Value, spec ConvSpec) *Value {
	c := &conv{g: g, limits: spec.Limits, out: grid.Maps{Layout: x.Maps.Layout, Channels: spec.Outputs}, weights: len(params.Data) - spec.Outputs}
	c.Conv, c.forwardStrip, c.limitChannel, c.backwardStrip = grid.NewGroupedConv(x.Maps, spec.Outputs, spec.Groups, spec.Filter), c.runStrip, c.unlimit, c.runStripBack
	if x.trainable || params.trainable {
		c.gradient = grid.NewGroupedGradient(x.Maps, spec.Outputs, spec.Groups, spec.Filter)
	}
	if params.trainable && g.Samples > 1 {
		c.later = kernel.Make[float32](len(params.Data))
	}
	return g.applyAs("conv", Form{Maps: c.out}, Function{Forward: c.forward, Backward: c.backward}, x, params)
}

type conv struct {
	grid.Conv
	g        *Graph
	gradient grid.ConvGradient
	limits   kernel.Limits
	out      grid.Maps
	weights  int
	later    []float32 // The gradient of the parameters for a sample after the first.

	// The team's work is bound once, since a closure for each call would be allocated. It reads the buffers below.
	forwardStrip, limitChannel, backwardStrip func(member, i int)
	x, y, dx, dy, dParams                     []float32
}

func (c *conv) forward(s *Step) {
	if !c.g.SameWeights {
		c.Load(s.In[1][:c.weights], s.In[1][c.weights:])
	}
	c.x, c.y = s.In[0], s.Out
	c.g.team.Run(c.g.Samples*c.Strips(), c.forwardStrip)
}

func (c *conv) runStrip(member, i int) {
	g, strips := c.g, c.Strips()
	c.Run(i%strips, g.sample(c.y, i/strips), g.sample(c.x, i/strips), &c.limits, &g.scratch[member])
}

func (c *conv) backward(s *Step, grad []float32) {
	g := c.g
	if s.Grad[0] != nil && !g.SameWeights {
		c.gradient.Load(s.In[1][:c.weights])
	}
	c.dParams = s.Grad[1]
	for k := range g.Samples {
		c.x, c.y, c.dx, c.dy = g.sample(s.In[0], k), g.sample(s.Out, k), g.sample(s.Grad[0], k), g.sample(grad, k)
		if c.dParams == nil {
			c.x = nil
		}
		g.team.Run(c.out.Channels, c.limitChannel)
		if g.team.Run(c.gradient.Strips(), c.backwardStrip); c.dParams == nil {
			continue
		}
		if c.gradient.Weights(c.dParams[:c.weights]); k > 0 {
			kernel.Add(s.Grad[1], c.later)
		}
		c.dParams = c.later
	}
}

// unlimit takes a channel's gradient back through the limits, and finds that of its bias.
func (c *conv) unlimit(_, channel int) {
	sum := c.limits.Backward(c.out.Pixels(c.dy, channel), c.out.Pixels(c.y, channel))
	if c.dParams != nil {
		c.dParams[c.weights+channel] = sum
	}
}

func (c *conv) runStripBack(member, strip int) {
	c.gradient.Run(strip, c.dx, c.dy, c.x, &c.g.scratch[member])
}
