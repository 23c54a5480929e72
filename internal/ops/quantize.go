package ops

import "github.com/phyforge/phyforge/internal/kernel"

// RangeLen is the number of values that describe a learned range: its lowest value, its highest value and its step.
const RangeLen = 3

// quantizeWords is the length of the pieces in which Quantize works. They stay in the first-level cache, and the team
// changes no sum.
const quantizeWords = 1 << 11

// Quantize is fake quantisation with a learned range. It rounds and saturates x to the range that starts at the given
// index in ranges, and gives that range its gradient.
func (g *Graph) Quantize(x, ranges *Value, at int) *Value {
	pieces := (len(x.Data) + quantizeWords - 1) / quantizeWords
	sums := make([][RangeLen]float32, pieces)
	piece := func(buffer []float32, i int) []float32 {
		return buffer[i*quantizeWords : min((i+1)*quantizeWords, len(buffer))]
	}
	// The team's work is bound once, since a closure for each call would be allocated.
	var (
		limits kernel.Limits
		step   *Step
		dy     []float32
	)
	forward := func(_, i int) {
		y := piece(step.Out, i)
		copy(y, piece(step.In[0], i))
		limits.Apply(y)
	}
	backward := func(_, i int) {
		grad := piece(dy, i)
		sums[i][0], sums[i][1], sums[i][2] = limits.RangeBackward(grad, piece(step.In[0], i), piece(step.Out, i))
		if dx := step.Grad[0]; dx != nil && &dx[0] != &dy[0] {
			copy(piece(dx, i), grad)
		}
	}
	return g.applyLike("quantize", Function{
		Forward: func(s *Step) {
			step, limits = s, kernel.Ranged(s.In[1][at], s.In[1][at+1], s.In[1][at+2])
			g.team.Run(pieces, forward)
		},
		Backward: func(s *Step, grad []float32) {
			dy = grad
			g.team.Run(pieces, backward)
			clear(s.Grad[1])
			for _, sum := range sums {
				for k, v := range sum {
					s.Grad[1][at+k] += v
				}
			}
		},
		InPlace: true,
	}, x, ranges)
}
