package ops

import (
	"math"

	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
)

// The operations in this file are on rows, like those of rows.go.

// MinSum slides checks along the given number of steps of its inputs. A check's gradient goes to the value
// that gave its magnitude, and all of it passes the limits.
func (g *Graph) MinSum(x []*Value, m program.MinSum, steps int, limits kernel.Limits) *Value {
	groups := m.Groups()
	results := make([][]check, g.Samples*len(groups))
	for i := range results {
		results[i] = make([]check, steps+m.Checks[groups[i%len(groups)][0]].Ahead)
	}
	return g.Apply("minsum", g.Samples*steps*len(m.Checks), Function{
		Forward: func(s *Step) {
			g.eachSample(func(k int) {
				for i, group := range groups {
					own, out := results[k*len(groups)+i], g.sample(s.Out, k)
					g.minSum(own, m.Checks[group[0]], m.Limit, s.In, k, steps)
					for _, channel := range group {
						for t, c := range own[m.Checks[channel].Ahead:][:steps] {
							out[t*len(m.Checks)+channel] = c.signed(c.least)
						}
					}
				}
			})
			limits.Apply(s.Out)
		},
		Backward: func(s *Step, grad []float32) {
			for _, d := range s.Grad {
				clear(d)
			}
			g.eachSample(func(k int) {
				for i, group := range groups {
					for step, c := range results[k*len(groups)+i] {
						for _, channel := range group {
							if t := step - m.Checks[channel].Ahead; t >= 0 && t < steps && c.input >= 0 && s.Grad[c.input] != nil {
								s.Grad[c.input][c.index] += (1 - 2*bit(s.In[c.input][c.index] < 0)) * c.signed(grad[(k*steps+t)*len(m.Checks)+channel])
							}
						}
					}
				}
			})
		},
	}, x...)
}

// check is the result of one check, with the place of its least magnitude. The input is −1 if that is the limit.
type check struct {
	least        float32
	input, index int32
	odd          bool
}

func (c check) signed(v float32) float32 {
	var flip uint32
	if c.odd {
		flip = 1 << 31
	}
	return math.Float32frombits(math.Float32bits(v) ^ flip)
}

// minSum sets the result of a check at each step of a sample, and at those that follow it.
func (g *Graph) minSum(results []check, taps program.Check, limit float32, in [][]float32, sample, steps int) {
	for t := range results {
		results[t] = check{least: limit, input: -1}
	}
	// reach returns the results that a tap has a part in, and the place and the spacing of its values.
	reach := func(tap program.Tap) (_ []check, first, width int) {
		width = len(in[tap.Input]) / g.Samples / steps
		return results[min(tap.Delay, len(results)):min(tap.Delay+steps, len(results))], sample*steps*width + tap.Feature, width
	}
	for _, tap := range taps.Signs {
		own, first, width := reach(tap)
		for t, x := 0, in[tap.Input]; t < len(own); t++ {
			own[t].odd = own[t].odd != (x[first+t*width] < 0)
		}
	}
	for _, tap := range taps.Sizes {
		own, first, width := reach(tap)
		for t, x := 0, in[tap.Input]; t < len(own); t++ {
			if c, size := &own[t], math.Float32frombits(math.Float32bits(x[first+t*width])<<1>>1); !(size >= c.least) { // NaN stays NaN.
				c.least, c.input, c.index = size, int32(tap.Input), int32(first+t*width)
			}
		}
	}
}

// HardErrors returns three auxiliary targets for each step. The first is none, for the uncorrected message bit. The
// others say whether each hard decision differs from the codeword of the true message. It has no gradient.
func (g *Graph) HardErrors(llr, message *Value, code convcode.Code, none float32) *Value {
	generators := code.Generators()
	return g.Apply("errors", 3*len(message.Data), Function{
		Forward: func(s *Step) {
			g.eachSample(func(k int) {
				var history convcode.Poly
				targets, received := g.sample(s.Out, k), g.sample(s.In[0], k)
				for t, v := range g.sample(s.In[1], k) {
					history, targets[3*t] = history.Push(v > 0.5), none
					for j, generator := range generators {
						targets[3*t+1+j] = bit(generator.Filter(history) != (received[2*t+j] < 0))
					}
				}
			})
		},
	}, llr.detached(), message)
}

func bit(one bool) float32 {
	if one {
		return 1
	}
	return 0
}
