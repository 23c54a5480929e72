package nntest

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// RandomSequence returns a small valid float network with a Window, which may be shorter than its
// rows. Its layers are of the kinds that work step by step, among them dense ones for each row.
func RandomSequence(rng *rand.Rand) *nn.Network {
	steps, decodes := 1+rng.IntN(24), rng.IntN(2) == 0
	in := data.Signal{Shape: []int{steps, 2}}
	if !decodes {
		in = data.Signal{Shape: []int{steps, 1 + rng.IntN(3)}, Complex: rng.IntN(2) == 0}
	}
	margin := rng.IntN(4)
	net := &nn.Network{Name: "random", Input: nn.Port{Signal: in, Gain: 0.5 + rng.Float32()}, Window: &nn.Window{Rows: 2*margin + 1 + rng.IntN(24), Margin: margin}}
	last := nn.Input
	add := func(op nn.Op, more ...string) {
		name := fmt.Sprintf("%s%d", op.Kind(), len(net.Layers))
		net.Layers, last = append(net.Layers, nn.Layer{Name: name, Inputs: append([]string{last}, more...), Op: op}), name
	}
	code := [][2]int{{0o5, 0o7}, {0o133, 0o171}, {0o15, 0o17}}[rng.IntN(3)]
	if decodes {
		add(nn.Syndrome{Code: code})
	} else if rng.IntN(2) == 0 {
		add(nn.Sigmoid{Falling: true})
	}
	for range rng.IntN(3) {
		add(nn.GRU{Hidden: []int{1, 3, 6, 16, 19}[rng.IntN(5)], Bidirectional: rng.IntN(3) > 0})
	}
	if rng.IntN(2) == 0 {
		add(nn.Dense{Outputs: 1 + rng.IntN(9), PerRow: true, Activation: nn.ReLU})
	}
	outputs := 1 + 2*rng.IntN(2)
	if add(nn.Dense{Outputs: outputs, PerRow: true}); decodes {
		add(nn.Correct{Code: code}, nn.Input)
		outputs = 1
	}
	net.Output = nn.Port{Signal: data.Signal{Shape: []int{steps, 1, outputs}}, Gain: 1}
	if rng.IntN(3) > 0 {
		add(nn.Sigmoid{})
	}
	must(net.Initialize(rng.Uint64()))
	return net
}

// RandomAny is RandomSequence one time in three, and otherwise Random. Over a few dozen draws, every
// kind of layer occurs but those of RandomFloatOnly, RandomOf and RandomTrellis.
func RandomAny(rng *rand.Rand) *nn.Network {
	if rng.IntN(3) == 0 {
		return RandomSequence(rng)
	}
	return Random(rng)
}

// forwardWindows is Forward for a sequence of any length.
func forwardWindows(net *nn.Network, x []float32) (y []float64) {
	w, in, out := *net.Window, net.Input.Maps().Features(), net.Output.Maps().Features()
	steps := len(x) / in
	for from := 0; len(y) < steps*out; from += w.Rows - 2*w.Margin {
		rows := min(w.Rows, steps-from)
		part := net.WithRows(rows)
		part.Window = nil
		values := Forward(part, x[from*in:][:rows*in])
		if from+rows < steps {
			values = values[:(rows-w.Margin)*out]
		}
		y = append(y, values[len(y)-from*out:]...)
	}
	return y
}

// feature reads a step's feature.
func (m maps) feature(step, i int) float64 { return m.inOrder(step*m.Features() + i) }

func gruValue(net *nn.Network, l nn.Layer, op nn.GRU, in maps) valueFunc {
	if !net.Quantized() {
		return recurrentValue(l, in)
	}
	format := *net.Format(l.Inputs[0])
	g, err := fixed.NewGRU(format, l.Weights(0, format), l.Weights(2, format), *l.Format)
	must(err)
	h, out := op.Hidden, make([][]float64, op.Directions()*in.Rows)
	// products returns a unit's three products with the input (pair 0) or with the last output (pair 1).
	products := func(pair, row int, operand func(i int) float64) (p [3]int32) {
		w, b := l.Params[2*pair], l.Params[2*pair+1]
		for gate := range p {
			r, cols := row+gate*h, w.Shape[1]
			requantizer := [2]fixed.Requantizer{g.Input, g.Hidden}[pair]
			sum := int64(b.Codes[r]) << requantizer.BiasShift
			for i, code := range w.Codes[r*cols:][:cols] {
				sum += int64(code) * int64(operand(i))
			}
			p[gate] = requantizer.Level(r, sum)
		}
		return p
	}
	for d := range op.Directions() {
		state, last := make([]int32, h), make([]float64, h)
		for i := range in.Rows {
			t, next := []int{i, in.Rows - 1 - i}[d], make([]float64, h)
			for u := range h {
				a := products(0, 3*h*d+u, func(i int) float64 { return in.feature(t, i) })
				b := products(1, 3*h*d+u, func(i int) float64 { return last[i] })
				state[u] = g.Step(state[u], a, b)
				next[u] = float64(g.Level(state[u]))
			}
			out[d*in.Rows+t], last = next, next
		}
	}
	return func(c, y, _ int) float64 { return out[c/h*in.Rows+y][c%h] }
}

// parity returns the product of the signs of the LLRs that two filters read at a step, and their least
// magnitude up to a limit.
func parity(llr maps, filters [2]convcode.Poly, step int, limit float64) (sign, least float64) {
	sign, least = 1, limit
	for t := range min(step+1, llr.Rows) {
		for j, filter := range filters {
			if filter>>(step-t)&1 == 1 {
				if least = min(least, math.Abs(llr.feature(t, j))); llr.feature(t, j) < 0 {
					sign = -sign
				}
			}
		}
	}
	return sign, least
}

// limitOf returns SyndromeLimit, or its level.
func limitOf(l nn.Layer) float64 {
	if f := l.Format; f != nil {
		return min(math.Round(nn.SyndromeLimit/float64(f.Scale)), float64(f.Range().Hi), -float64(f.Range().Lo))
	}
	return nn.SyndromeLimit
}

func syndromeValue(l nn.Layer, op nn.Syndrome, llr maps) valueFunc {
	limit := limitOf(l)
	return func(c, y, _ int) float64 {
		if c < 2 {
			return min(math.Abs(llr.feature(y, c)), limit)
		}
		sign, least := parity(llr, convcode.Code(op.Code).Check(), y+c/2-1, limit)
		return sign * []float64{limit, least}[c%2]
	}
}

func correctValue(l nn.Layer, op nn.Correct, logits, llr maps) valueFunc {
	return func(_, y, _ int) float64 {
		sign, _ := parity(llr, convcode.Code(op.Code).Inverse(), y, 0)
		if l.Format != nil {
			return float64(l.Format.Range().Clamp(int64(sign * logits.feature(y, 0))))
		}
		return sign * logits.feature(y, 0)
	}
}
