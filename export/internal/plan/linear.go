package plan

import (
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// Linear is a matrix with its biases and its requantiser, and the widths in which a unit holds them.
type Linear struct {
	program.Linear
	In, Out Type
	// Without true widths, WeightBits is at least a byte for weights with per-channel scales. With them, SumBits holds
	// only the products.
	WeightBits, SumBits int
	// InLogic tells that the products take LUTs, however wide they are.
	InLogic bool
	// Share is the number of neighbouring outputs that have the same row of the matrix.
	Share int

	target      Target
	requantizer *Pipeline
}

func (t Target) newLinear(l program.Linear, in, out Type) *Linear {
	hardware := &Linear{Linear: l, In: in, Out: out, WeightBits: l.Weights.Bits, SumBits: l.Requantizer.SumBits, InLogic: t.inLogic, Share: 1, target: t}
	switch _, cols := l.Weights.Matrix(); {
	case t.Verilog():
		hardware.SumBits = min(hardware.SumBits, in.Bits+l.Weights.Bits+indexBits(cols))
	case t.Narrow:
		hardware.SumBits = min(hardware.SumBits, in.LevelBits()+l.Weights.Bits+indexBits(cols))
	case !hardware.fixedPoint():
		hardware.WeightBits = max(l.Weights.Bits, fixed.NarrowBits)
	}
	return hardware
}

// fixedPoint tells that the weights and the biases share a format.
func (l *Linear) fixedPoint() bool { return l.Weights.Bits == l.Bias.Bits }

// FactorBits is the width of a sum where it meets its multiplier. Rounding may carry into one more bit.
func (l *Linear) FactorBits() int {
	r := l.Requantizer
	return r.SumBits - r.Shift + min(max(r.Shift, 0), 1)
}

// products is the cost of sums of so many products a cycle each, with their weights in so many rows.
func (l *Linear) products(sums, each, rows int) Resources {
	one := product(l.In.LevelBits(), l.WeightBits)
	if l.InLogic { // A LUT for each pair of bits.
		one.DSP, one.LUT = 0, one.LUT+l.In.LevelBits()*l.WeightBits
	}
	return one.Times(sums*each).Plus(l.accumulator().Times(sums), storeCost(rows, sums/l.Share*each*l.WeightBits))
}

// product is the cost of one, with its adder in the tree.
func product(levelBits, weightBits int) Resources {
	bits := levelBits + weightBits
	return Resources{DSP: DSPs(levelBits, weightBits), LUT: bits + 3, FF: 2*bits - 4}
}

func (l *Linear) accumulator() Resources { return Resources{LUT: 2 * l.SumBits, FF: l.SumBits} }

// biasedBits is the width of the adder for a bias.
func (l *Linear) biasedBits() int {
	if l.target.Narrow {
		return l.Requantizer.SumBits
	}
	return l.SumBits
}

// finishing is the cost of turning so many sums a cycle into outputs, with tables of so many rows.
func (l *Linear) finishing(lanes, rows int) Resources {
	entries := ceilDiv(lanes, l.Share)
	cost := Resources{LUT: l.biasedBits()}.Plus(roundAndClamp(l.Out.Bits)).Times(lanes).Plus(storeCost(rows, entries*l.Bias.Bits))
	if l.Requantizer.Channels == nil {
		return cost.Plus(loading(0))
	}
	return cost.Plus(multiplier(l.FactorBits(), MultiplierBits).Plus(barrelShift).Times(lanes),
		storeCost(rows, entries*MultiplierBits), storeCost(rows, entries*ShiftBits), loading(4))
}
