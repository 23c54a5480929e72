package ops

import (
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
)

// Load turns rows into maps of limits(gain · x). Only a Constant may have limits.
func (g *Graph) Load(x *Value, maps grid.Maps, gain float32, limits kernel.Limits) *Value {
	port := grid.NewPort(maps, 1, 1)
	return g.applyAs("load", Form{Maps: maps}, Function{
		Forward: func(s *Step) {
			g.eachPair(s.Out, s.In[0], func(y, x []float32) { port.Load(y, x, gain) })
			limits.Apply(s.Out)
		},
		Backward: func(s *Step, grad []float32) {
			g.eachPair(s.Grad[0], grad, func(dx, dy []float32) { port.Store(dx, dy, gain) })
		},
	}, x)
}

// Store shuffles the maps x by the given factors, and puts them in the dataset's order, times scale.
func (g *Graph) Store(x *Value, rows, cols int, scale float32) *Value {
	port := grid.NewPort(x.Maps, rows, cols)
	return g.Apply("store", g.Samples*port.Len(), Function{
		Forward: func(s *Step) { g.eachPair(s.Out, s.In[0], func(y, x []float32) { port.Store(y, x, scale) }) },
		Backward: func(s *Step, grad []float32) {
			g.eachPair(s.Grad[0], grad, func(dx, dy []float32) { port.Load(dx, dy, scale) })
		},
	}, x)
}

// Gate returns (share·h + x) · (sigmoid(h) − ½).
func (g *Graph) Gate(h, x *Value, share float32, limits kernel.Limits) *Value {
	return g.applyLike("gate", Function{
		Forward: func(s *Step) {
			g.eachBlock(s.Out, func(i, j int) { kernel.Gate(s.Out[i:j], s.In[0][i:], s.In[1][i:], share, &limits) })
		},
		Backward: func(s *Step, grad []float32) {
			wanted := func(buffer []float32) []float32 {
				if buffer == nil {
					return grad // A gradient that nobody wants can overwrite this.
				}
				return buffer
			}
			dh, dx := wanted(s.Grad[0]), wanted(s.Grad[1])
			g.eachBlock(grad, func(i, j int) {
				kernel.GateBackward(dh[i:], dx[i:], grad[i:j], s.In[0][i:], s.In[1][i:], s.Out[i:], share, &limits)
			})
		},
		InPlace: true,
	}, h, x)
}

// Add returns a + b.
func (g *Graph) Add(a, b *Value, limits kernel.Limits) *Value {
	return g.applyLike("add", Function{
		Forward: func(s *Step) {
			g.eachBlock(s.Out, func(i, j int) { kernel.Combine(s.Out[i:j], 1, s.In[0][i:], 1, s.In[1][i:]) })
			g.limit(&limits, s.Out)
		},
		Backward: func(s *Step, grad []float32) {
			g.unlimit(&limits, grad, s.Out)
			copy(s.Grad[0], grad)
			copy(s.Grad[1], grad)
		},
		InPlace: true,
	}, a, b)
}

// Concat stacks the channels of maps on one grid. A single part is copied.
func (g *Graph) Concat(parts []*Value, limits kernel.Limits) *Value {
	out, in := grid.Maps{Layout: parts[0].Maps.Layout}, make([]grid.Maps, len(parts))
	for i, p := range parts {
		in[i] = p.Maps
		out.Channels += p.Maps.Channels
	}
	own := make([][]float32, len(parts))
	concat := func(whole []float32, buffers [][]float32, undo bool) {
		for k := range g.Samples {
			for i, buffer := range buffers {
				own[i] = g.sample(buffer, k)
			}
			grid.Concat(out, in, g.sample(whole, k), own, undo)
		}
	}
	return g.applyAs("concat", Form{Maps: out}, Function{
		Forward: func(s *Step) {
			concat(s.Out, s.In, false)
			limits.Apply(s.Out)
		},
		Backward: func(s *Step, grad []float32) {
			g.unlimit(&limits, grad, s.Out)
			concat(grad, s.Grad, true)
		},
	}, parts...)
}
