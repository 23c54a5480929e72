package ops

import (
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
)

// Loss returns one element: the sum over the active samples of what compare returns for their parts of y
// and of a target that has no gradient. It also sets the gradient, while the sample is in cache.
func (g *Graph) Loss(y, target *Value, compare func(sample int, grad, y, target []float32) float64) *Value {
	each, own := make([]float64, g.Samples), *y
	own.Maps = grid.Maps{} // The gradient has to last from the forward pass, so its buffer is not shared.
	return g.Apply("loss", 1, Function{
		Forward: func(s *Step) {
			grad := s.room(0)
			g.eachSample(func(k int) {
				if k < g.Active {
					each[k] = compare(k, g.sample(grad, k), g.sample(s.In[0], k), g.sample(s.In[1], k))
					if g.Importance != nil {
						each[k] *= g.Importance[k]
						kernel.Scale(g.sample(grad, k), float32(g.Importance[k]), g.sample(grad, k))
					}
				} else {
					clear(g.sample(grad, k))
				}
			})
			var sum float64
			for _, v := range each[:g.Active] {
				sum += v
			}
			s.Out[0] = float32(sum)
		},
		Backward: func(s *Step, grad []float32) {
			if grad[0] != 1 {
				kernel.Scale(s.Grad[0], grad[0], s.Grad[0])
			}
		},
	}, &own, target)
}
