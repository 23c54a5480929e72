package nntest

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/models/nn"
)

// RandomTrellis returns a small valid float network that ends in a Trellis, in front of which there may be Nearby layers.
// Most have a Window. These two kinds stand apart from the others, since a decision has no gradient to compare.
func RandomTrellis(rng *rand.Rand) *nn.Network {
	steps, margin := 1+rng.IntN(60), rng.IntN(6)
	net := &nn.Network{
		Name: "random", Input: nn.Port{Signal: data.Signal{Shape: []int{steps, 2}}, Gain: 0.5 + rng.Float32()},
		Output: nn.Port{Signal: data.Signal{Shape: []int{steps}}, Gain: 1},
	}
	if rng.IntN(4) > 0 {
		net.Window = &nn.Window{Rows: 2*margin + 8 + rng.IntN(40), Margin: margin}
	}
	add := func(name string, op nn.Op, inputs ...string) string {
		net.Layers = append(net.Layers, nn.Layer{Name: name, Inputs: inputs, Op: op})
		return name
	}
	last := nn.Input
	if rng.IntN(3) > 0 {
		reach, form := rng.IntN(4), rng.IntN(3)
		last = add("metrics", nn.Dense{Outputs: 2, PerRow: true}, add("nearby", nn.Nearby{Reach: reach, Signed: form == 1, Least: form == 2}, last))
	}
	code := [][2]int{{0o1, 0o3}, {0o5, 0o7}, {0o15, 0o17}, {0o133, 0o171}, {0o561, 0o753}}[rng.IntN(5)]
	if last = add("trellis", nn.Trellis{Code: code, Depth: []int{0, 2, 4, 8, 16}[rng.IntN(5)]}, last); rng.IntN(2) == 0 {
		add("bits", nn.Sigmoid{}, last)
	}
	must(net.Initialize(rng.Uint64()))
	return net
}

func nearbyValue(l nn.Layer, op nn.Nearby, llr maps) valueFunc {
	limit := limitOf(l)
	return func(c, y, _ int) float64 {
		v := limit
		if op.Least {
			for t := max(y-op.Reach, 0); t < min(y+op.Reach+1, llr.Rows); t++ {
				v = min(v, math.Abs(llr.feature(t, c)))
			}
			return v
		}
		if t := y + c/2 - op.Reach; t >= 0 && t < llr.Rows {
			v = min(max(llr.feature(t, c%2), -limit), limit)
		}
		if op.Signed {
			return v
		}
		return math.Abs(v)
	}
}

// trellisValue keeps the whole message of each survivor.
func trellisValue(l nn.Layer, op nn.Trellis, llr maps) valueFunc {
	type survivor struct {
		cost float64
		bits []float64
	}
	code, depth := convcode.Code(op.Code), cmp.Or(op.Depth, 128)
	paths, intoZero := map[int]survivor{0: {}}, make([][]float64, llr.Rows)
	for t := range llr.Rows {
		next := map[int]survivor{}
		for history := range 2 * code.States() { // At a tie, the first stays.
			p, reached := paths[history/2]
			var branch float64
			for j, g := range code.Generators() {
				if g.Filter(convcode.Poly(history)) {
					branch += llr.feature(t, j)
				}
			}
			if rival, taken := next[history%code.States()]; reached && (!taken || p.cost+branch < rival.cost) {
				next[history%code.States()] = survivor{p.cost + branch, append(slices.Clip(p.bits), float64(history%2))}
			}
		}
		paths, intoZero[t] = next, next[0].bits
	}
	return func(_, y, _ int) float64 {
		sign := 2*intoZero[min((y/depth+2)*depth, llr.Rows)-1][y] - 1
		if f := l.Format; f != nil {
			return float64(f.Range().Clamp(int64(sign * max(math.Round(nn.TrellisLogit/float64(f.Scale)), 1))))
		}
		return sign * nn.TrellisLogit
	}
}
