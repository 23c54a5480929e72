package ops

import (
	"math/rand/v2"

	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/seeds"
)

// The operations in this file are on rows: for each of the graph's samples, its values in the
// data's order.

// Scale returns limits(gain · x).
func (g *Graph) Scale(x *Value, gain float32, limits kernel.Limits) *Value {
	return g.Apply("scale", len(x.Data), Function{
		Forward: func(s *Step) {
			g.eachRow(len(s.Out), func(_, i, j int) {
				kernel.Scale(s.Out[i:j], gain, s.In[0][i:])
				limits.Apply(s.Out[i:j])
			})
		},
		Backward: func(s *Step, grad []float32) {
			g.unlimit(&limits, grad, s.Out)
			kernel.Scale(s.Grad[0], gain, grad)
		},
	}, x)
}

// Dropout sets each value to zero with the given probability, and scales the others to keep the mean. The mask depends
// only on the stream's name and on the graph's Noise for the sample.
func (g *Graph) Dropout(x *Value, chance float32, stream string) *Value {
	factors, threshold := make([]float32, len(x.Data)), uint64(float64(chance)*(1<<16))
	apply := func(dst, src []float32) {
		for i, f := range factors {
			dst[i] = f * src[i]
		}
	}
	return g.Apply("dropout", len(x.Data), Function{
		Forward: func(s *Step) {
			g.eachRow(len(factors), func(k, from, to int) {
				var rng rand.PCG
				rng.Seed(seeds.Derive(g.Noise[k], stream, 0))
				var random uint64 // Sixteen bits for each value.
				for i, kept := 0, [2]float32{1 / (1 - chance), 0}; i < to-from; i, random = i+1, random>>16 {
					if i%4 == 0 {
						random = rng.Uint64()
					}
					factors[from+i] = kept[(random&0xffff-threshold)>>63]
				}
			})
			apply(s.Out, s.In[0])
		},
		Backward: func(s *Step, grad []float32) { apply(s.Grad[0], grad) },
	}, x)
}

// Dense is a fully connected layer. The vector params holds the weights, as dense.Weights orders
// them, and then the biases. It applies to each of a sample's steps.
func (g *Graph) Dense(x, params *Value, steps, outputs, groups int, limits kernel.Limits) *Value {
	rows := g.Samples * steps
	inputs := len(x.Data) / rows
	if groups > 1 {
		params = g.ungroup(params, outputs, groups)
	}
	weights := func(params []float32) kernel.Matrix { return kernel.Dense(params, outputs, inputs) }
	return g.Apply("dense", rows*outputs, Function{
		Forward: func(s *Step) {
			g.multiplier.Run(dense.Forward(kernel.Dense(s.Out, rows, outputs), kernel.Dense(s.In[0], rows, inputs), weights(s.In[1]), s.In[1][outputs*inputs:]))
			g.limit(&limits, s.Out)
		},
		Backward: func(s *Step, grad []float32) {
			g.unlimit(&limits, grad, s.Out)
			dy, products := kernel.Dense(grad, rows, outputs), make([]dense.Product, 0, 2)
			if dx := s.Grad[0]; dx != nil {
				products = append(products, dense.InputGradient(kernel.Dense(dx, rows, inputs), dy, weights(s.In[1])))
			}
			if dw := s.Grad[1]; dw != nil {
				products = append(products, dense.WeightGradient(weights(dw), dw[outputs*inputs:], dy, kernel.Dense(s.In[0], rows, inputs)))
			}
			g.multiplier.Run(products...)
		},
	}, x, params)
}

// ungroup puts zeros between the weights of a layer with groups.
func (g *Graph) ungroup(params *Value, outputs, groups int) *Value {
	w := dense.Weights[float32]{Values: params.Data[:len(params.Data)-outputs], Outputs: outputs, Groups: groups}
	inputs := w.Inputs()
	return g.Apply("ungroup", (inputs+1)*outputs, Function{
		Forward: func(s *Step) {
			w.Each(func(k, o, i int) { s.Out[o*inputs+i] = s.In[0][k] })
			copy(s.Out[inputs*outputs:], s.In[0][len(w.Values):])
		},
		Backward: func(s *Step, grad []float32) {
			w.Each(func(k, o, i int) { s.Grad[0][k] = grad[o*inputs+i] })
			copy(s.Grad[0][len(w.Values):], grad[inputs*outputs:])
		},
	}, params)
}
