package program

import (
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

const floatBits = 32

// Param is a row-major tensor of weights or biases. A float network has Values. An integer network has signed Codes of
// Bits bits instead, and per-channel Scales along the first axis, as fixed.Weights describes them.
type Param struct {
	Name   string
	Shape  []int
	Values []float32
	Codes  []int32
	Scales []float32
	Bits   int
	// Pruning is nil unless some weights are pruned.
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

// IsBias reports whether the parameter is a vector, such as a bias, and not a matrix of weights.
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

// At returns the real value of element i.
func (p Param) At(i int) float32 {
	if p.Codes == nil {
		return p.Values[i]
	}
	return float32(p.Codes[i]) * p.Scales[i/(len(p.Codes)/len(p.Scales))]
}

// Point returns the format of a parameter that is fixed-point.
func (p Param) Point() fixed.Point { return fixed.Format{Scale: p.Scales[0], Bits: p.Bits}.Point() }

// Matrix returns the number of rows, which is that of the first axis, and of the elements in each.
func (p Param) Matrix() (rows, cols int) { return p.Shape[0], p.Len() / p.Shape[0] }

// Scheme returns the scheme of a row.
func (p Param) Scheme(row int) fixed.Scheme {
	if p.Schemes == nil {
		return fixed.Uniform
	}
	return p.Schemes[row]
}

// Stored returns the number of elements that are not pruned, and the bits that they take together.
func (p Param) Stored() (kept, bits int) {
	rows, cols := p.Matrix()
	var widths [fixed.TwoPowers + 1]int
	width := p.Bits
	if p.Values != nil || width == 0 {
		width = floatBits
	}
	if p.Pruning == nil && p.Schemes == nil {
		return p.Len(), p.Len() * width
	}
	for row := range rows {
		n, scheme := cols, p.Scheme(row)
		if p.Pruning != nil {
			n = 0
			for range p.KeptCols(row) {
				n++
			}
		}
		if widths[scheme] == 0 {
			widths[scheme] = scheme.StoredBits(width)
		}
		kept, bits = kept+n, bits+n*widths[scheme]
	}
	return kept, bits
}

// Constant is a tensor that an instruction computes with.
type Constant struct {
	Param
	// Offset is where it starts among the constants of its layer. Those are the layer's parameters end
	// to end, or what its Derivation makes of them.
	Offset int
	// Fixed tells that it is none of those, but follows from the layer's settings. It has no Offset, and training
	// leaves it alone. In an integer program it may have Values, unless it is part of a Linear.
	Fixed bool
}

// Literal returns a Fixed vector.
func Literal(name string, values ...float32) Constant {
	return Constant{Param: Param{Name: name, Shape: []int{len(values)}, Values: values}, Fixed: true}
}

func (c Constant) rows(first, n int) Constant {
	_, cols := c.Matrix()
	return Constant{Param{
		Name: c.Name, Shape: append([]int{n}, c.Shape[1:]...), Values: part(c.Values, first*cols, n*cols), Codes: part(c.Codes, first*cols, n*cols),
		Scales: part(c.Scales, first, n), Bits: c.Bits, Schemes: part(c.Schemes, first, n),
	}, c.Offset + first*cols, c.Fixed}
}

// part returns n elements of a slice, or nil if that is nil.
func part[T any](all []T, first, n int) []T {
	if all == nil {
		return nil
	}
	return all[first:][:n]
}

// Derivation makes the constants of a float layer from its parameters. Both lie end to end. It is not
// safe for concurrent use.
type Derivation interface {
	// Len is the number of constants.
	Len() int
	Forward(constants, params []float32)
	// Backward follows Forward, and sets the gradient of the parameters from that of the constants.
	Backward(dParams, dConstants, params []float32)
}
