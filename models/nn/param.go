package nn

import (
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/memory"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/fixed"
)

// The width of a bias in an integer network, and of every parameter in a float one.
const (
	biasBits  = 32
	floatBits = 32
)

// Param is a row-major tensor of weights or biases. A float network has Values. An integer network
// has signed Codes of Bits bits instead, and a scale for each index of the first axis. A bias has
// 32 bits, and its scale is the float32 product of its weights' scale and its input's. In a
// fixed-point network, a layer's weights and biases share one format instead.
type Param struct {
	Name   string
	Shape  []int
	Values []float32
	Codes  []int32
	Scales []float32
	Bits   int
	// Pruning is nil unless some weights are removed for good.
	Pruning *Pruning
	// Schemes has the scheme of each row of integer weights. Nil makes them all uniform.
	Schemes []fixed.Scheme
}

// Len is the number of elements.
func (p Param) Len() int {
	n := 1
	for _, d := range p.Shape {
		n *= d
	}
	return n
}

// IsBias tells a vector, such as a bias, from a matrix of weights.
func (p Param) IsBias() bool { return len(p.Shape) == 1 }

// Floats returns a new slice of the real values that the parameter stands for.
func (p Param) Floats() []float32 {
	if p.Codes == nil {
		return slices.Clone(p.Values)
	}
	values, row := make([]float32, len(p.Codes)), len(p.Codes)/len(p.Scales)
	for i, c := range p.Codes {
		values[i] = float32(c) * p.Scales[i/row]
	}
	return values
}

// Operand returns the format of what the weights Params[i] multiply, in an integer layer whose input
// has the format in. Their bias is Params[i+1].
func (l Layer) Operand(i int, in fixed.Format) fixed.Format {
	if _, recurrent := l.Op.(GRU); recurrent && i > 0 {
		return *l.Format
	}
	return in
}

// QuantizeParams replaces the weights and the biases of a Conv, Dense or GRU layer by codes, for an
// input in the format in. A GRU needs its own Format first. Weights keep their Pruning and take the
// codes of their Schemes. It leaves other layers as they are.
func (l *Layer) QuantizeParams(in fixed.Format, bits int) {
	if l.CheckInteger() != nil {
		return
	}
	l.Params = slices.Clone(l.Params)
	for i := 0; i+1 < len(l.Params); i += 2 {
		l.Params[i], l.Params[i+1] = quantizePair(l.Params[i], l.Params[i+1], l.Operand(i, in), bits)
	}
}

func quantizePair(weight, bias Param, in fixed.Format, bits int) (w, b Param) {
	weights, biases := weight.Floats(), bias.Floats()
	w, b = weight.blankCodes(bits), bias.blankCodes(biasBits)
	w.Schemes = weight.Schemes
	row := len(weights) / len(biases)
	for c, bias := range biases {
		w.Scales[c], b.Codes[c] = w.Scheme(c).QuantizeChannel(w.Codes[c*row:][:row], weights[c*row:][:row], bias, in, bits)
		b.Scales[c] = w.Scales[c] * in.Scale
	}
	return w, b
}

func (p Param) blankCodes(bits int) Param {
	return Param{Name: p.Name, Shape: p.Shape, Codes: make([]int32, p.Len()), Scales: make([]float32, p.Shape[0]), Bits: bits, Pruning: p.Pruning}
}

// Initialize gives every layer that has no parameters yet random ones, uniform within ±1/√fan-in.
// A layer's values depend only on the seed, its name and its shape. Normalisations and PReLUs start as
// in PyTorch.
func (n *Network) Initialize(seed uint64) error {
	footprints, err := n.resolve()
	if err != nil {
		return err
	}
	if err := n.checkRoom(footprints); err != nil {
		return err
	}
	for i := range n.Layers {
		l := &n.Layers[i]
		if l.Params != nil {
			continue
		}
		l.Params = footprints[i].params
		rng := seeds.New(seed, "weights of "+l.Name, 0)
		var bound float64
		for j := range l.Params {
			p := &l.Params[j]
			if starts := footprints[i].starts; starts != nil {
				p.Values = slices.Repeat(starts[j:j+1], p.Len())
				continue
			}
			if !p.IsBias() { // A bias follows its weights and takes their bound.
				bound = 1 / math.Sqrt(float64(p.Len()/p.Shape[0]))
			}
			p.Values = make([]float32, p.Len())
			for k := range p.Values {
				p.Values[k] = float32((rng.Float64() - 0.5) * 2 * bound)
			}
		}
	}
	return nil
}

// checkRoom refuses a large network unless the machine can hold its weights and a copy of them.
func (n *Network) checkRoom(footprints []footprint) error {
	const small = 1 << 24
	if bytes := n.count(footprints).WeightBytes; bytes > small {
		if err := memory.Machine().Check(2 * int64(bytes)); err != nil {
			return fmt.Errorf("the network's weights alone %w; make it or the grid smaller", err)
		}
	}
	return nil
}
