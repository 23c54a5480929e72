package program

import (
	"math"

	"github.com/phyforge/phyforge/models/fixed"
)

// Primitive is what an instruction does: a Correlate, Product, Recurrence, Map, Pool, Concat, Reshape,
// Gather, Interpolate, MinSum, Trellis, Solve, Normalize or Attend, held by value. The last two have no integer reading.
type Primitive interface{ primitive() }

func (Correlate) primitive()   {}
func (Product) primitive()     {}
func (Recurrence) primitive()  {}
func (Map) primitive()         {}
func (Concat) primitive()      {}
func (Reshape) primitive()     {}
func (Pool) primitive()        {}
func (Gather) primitive()      {}
func (Interpolate) primitive() {}
func (MinSum) primitive()      {}
func (Trellis) primitive()     {}
func (Normalize) primitive()   {}
func (Attend) primitive()      {}

// Linear is a matrix with a bias for each row. A row gives its bias plus its weights times inputs, and
// with ReLU at least zero.
type Linear struct {
	// Weights has a row for each index of its first axis.
	Weights, Bias Constant
	ReLU          bool
	// Requantizer is nil in a float program. Otherwise a row gives the Level of its accumulator, which includes the
	// ReLU. The accumulator is the bias's code shifted left by BiasShift, plus the weights' codes times levels, and
	// fits in SumBits.
	Requantizer *fixed.Requantizer
}

// Rows returns n of the rows, from the first on, without their Pruning.
func (m Linear) Rows(first, n int) Linear {
	m.Weights, m.Bias = m.Weights.rows(first, n), m.Bias.rows(first, n)
	if m.Requantizer != nil {
		m.Requantizer = new(*m.Requantizer)
		m.Requantizer.Channels = part(m.Requantizer.Channels, first, n)
	}
	return m
}

// Linears returns the matrices that an instruction applies.
func (in Instruction) Linears() []Linear {
	switch op := in.Op.(type) {
	case Correlate:
		return []Linear{op.Linear}
	case Product:
		return []Linear{op.Linear}
	case Recurrence:
		return []Linear{op.Input, op.Hidden}
	}
	return nil
}

// Product applies a Linear to its whole input or, with PerRow, to each row of it, and gives a pixel for
// each. Column j of the weights' row o multiplies value j·Groups + o mod Groups.
type Product struct {
	Linear
	Groups int
	PerRow bool
	// Dropout is the probability that training sets a result to zero. It scales the others up to keep the mean.
	Dropout float32
}

// Recurrence runs cells along the rows of its input, and gives a pixel for each row, with Units channels
// for each of its Directions. A second direction runs from the last row to the first.
//
// The rows of both matrices are ordered by direction, gate and unit. In each step, Input multiplies
// the input's row, and Hidden the direction's last output. Both formulas read a unit's Gates results of Input,
// then those of Hidden, and then its state. Next gives the new state, and Output, from that, the output.
// States and the output before the first step are zero. On levels, a state has StateBits signed bits,
// at most 32. Cell tells the formulas that have a name.
type Recurrence struct {
	Input, Hidden            Linear
	Directions, Gates, Units int
	Next, Output             Formula
	StateBits                int
}

// Map applies a formula to each element of its inputs, which have the shape of its result.
type Map struct{ Formula }

// Concat stacks the channels of its inputs, which share a grid.
type Concat struct {
	// Conversions take the levels of each input to the result's format. They are nil in a float program.
	Conversions []fixed.Sum
}

// Reshape gives the same elements, in the same order and format, another shape.
type Reshape struct{}

// Normalize gives (x − mean)/√(variance + Epsilon) · Scale + Shift, and with ReLU at least zero.
type Normalize struct {
	Scale, Shift Constant
	Epsilon      float32
	ReLU         bool
	// Running is nil if the mean and the variance are those of each row, whose every feature has a Scale
	// and a Shift. Otherwise each channel has all four.
	Running *Statistics
}

// Statistics are the running mean and variance of each channel. Training uses those of the batch instead, and moves
// these towards them by the fraction Momentum.
type Statistics struct {
	Mean, Variance Constant
	Momentum       float32
}

// Affine returns what a Normalize with Running statistics multiplies a channel by, and what it then adds.
func (n Normalize) Affine(channel int) (scale, shift float64) {
	value := func(c Constant) float64 { return float64(c.Values[channel]) }
	scale = value(n.Scale) / math.Sqrt(value(n.Running.Variance)+float64(n.Epsilon))
	return scale, value(n.Shift) - value(n.Running.Mean)*scale
}

// Attend gives softmax(q·kᵀ/√width)·v for each head. Its inputs q, k and v have a pixel for each token,
// in which the Heads lie side by side, each of that width.
type Attend struct{ Heads int }
