package ops

import (
	"github.com/phyforge/phyforge/internal/reparam"
	"github.com/phyforge/phyforge/internal/subpixel"
)

// Fuse turns the tensors of an over-parameterised convolution, laid end to end, into the weights
// and biases that Conv takes. So the chain trains at the cost of the one convolution that it equals.
func (g *Graph) Fuse(params *Value, chain *reparam.Chain) *Value {
	weights, biases := chain.FusedSizes()
	return g.Apply("fuse", weights+biases, Function{
		Forward: func(s *Step) { chain.Fuse(s.Out[:weights], s.Out[weights:], chain.Cut(s.In[0])) },
		Backward: func(s *Step, grad []float32) {
			chain.Backward(chain.Cut(s.Grad[0]), chain.Cut(s.In[0]), grad[:weights], grad[weights:])
		},
	}, params)
}

// StraightThrough applies a rounding to x, and passes the gradient back as if it had not.
func (g *Graph) StraightThrough(x *Value, round func(dst, src []float32)) *Value {
	return g.Apply("round", len(x.Data), Function{
		Forward:  func(s *Step) { round(s.Out, s.In[0]) },
		Backward: func(s *Step, grad []float32) { copy(s.Grad[0], grad) },
	}, x)
}

// Subpixel turns the weights and biases of a transposed convolution into those that Conv takes.
func (g *Graph) Subpixel(params *Value, t subpixel.Transposed) *Value {
	sources := t.Sources()
	return g.Apply("subpixel", len(sources), Function{
		Forward: func(s *Step) { subpixel.Gather(s.Out, s.In[0], sources) },
		Backward: func(s *Step, grad []float32) {
			clear(s.Grad[0])
			for i, from := range sources {
				if from != subpixel.Zero {
					s.Grad[0][from] += grad[i]
				}
			}
		},
	}, params)
}

// ZeroBiases adds so many biases, which stay zero, to some weights.
func (g *Graph) ZeroBiases(weights *Value, count int) *Value {
	return g.Apply("unbiased", len(weights.Data)+count, Function{
		Forward:  func(s *Step) { copy(s.Out, s.In[0]) },
		Backward: func(s *Step, grad []float32) { copy(s.Grad[0], grad) },
	}, weights)
}
