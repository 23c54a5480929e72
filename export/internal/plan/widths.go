package plan

import (
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// The signed widths of the operands in the generated code, where no format gives them.
const (
	MultiplierBits = fixed.MultiplierBits + 1
	// TermBits holds a factor of a fixed.Sum.
	TermBits = 23
	// LevelBits holds a code minus its zero point.
	LevelBits = codeBits + 1
	// GateSumBits and GateEntryBits are the operands of a fixed.Gate.
	GateSumBits   = 14
	GateEntryBits = 18
	// SigmoidBits holds an entry of fixed.SigmoidTable, and riseBits the step to the next.
	SigmoidBits = fixed.SigmoidFraction + 1
	riseBits    = 14
	// ShareBits holds a share of an interpolation, from 0 to 1.
	ShareBits = fixed.ShareBits + 2
	ShiftBits = 8
)

// Widths has the bits in which a layer stores its values. A network with scales has codes of 8 bits
// whatever its formats, so that any of its models can be loaded.
type Widths struct {
	FixedPoint bool
	In, Out    int
	// Weight is zero in a layer without weights. Sum is the width of an exact sum: of products in a
	// layer with weights, and otherwise of two fixed-point inputs.
	Weight, Sum int
}

// laneBits is the width of a value of the format in a stream.
func laneBits(f *fixed.Format) int {
	if f.Signed {
		return f.Bits
	}
	return codeBits
}

// widthsOf returns the widths of a layer in a valid integer network.
func widthsOf(net *nn.Network, l nn.Layer) Widths {
	first, last := net.Format(l.Inputs[0]), net.Format(l.Inputs[len(l.Inputs)-1])
	w := Widths{FixedPoint: net.FixedPoint(), In: laneBits(first), Out: laneBits(l.Format)}
	switch {
	case len(l.Params) > 0 && w.FixedPoint:
		end, _ := net.PointLinear(l)
		w.Weight, w.Sum = l.Params[0].Bits, end.SumBits
	case len(l.Params) > 0:
		w.Weight, w.Sum = codeBits, WordBits
	case w.FixedPoint:
		a, b := first.Point(), last.Point()
		w.Sum = max(a.Integer, b.Integer) + 1 + max(a.Fraction(), b.Fraction())
	}
	return w
}

// Level is the signed width of an input as a factor.
func (w Widths) Level() int {
	if w.FixedPoint {
		return w.In
	}
	return LevelBits
}

// Bias is the width of a bias.
func (w Widths) Bias() int {
	if w.FixedPoint {
		return w.Weight
	}
	return WordBits
}

// products is the cost of sums of so many products a cycle each, with their weights in so many rows.
func (w Widths) products(sums, each, rows int) Resources {
	return w.product().Times(sums*each).Plus(w.accumulator().Times(sums), storeCost(rows, sums*each*w.Weight))
}

// product is the cost of one, with its adder in the tree.
func (w Widths) product() Resources {
	bits := w.Level() + w.Weight
	return Resources{DSP: DSPs(w.Level(), w.Weight), LUT: bits + 3, FF: 2*bits - 4}
}

func (w Widths) accumulator() Resources { return Resources{LUT: 2 * w.Sum, FF: w.Sum} }

// finishing is the cost of turning so many sums a cycle into outputs, with tables of so many rows.
func (w Widths) finishing(lanes, rows int) Resources {
	cost := Resources{LUT: w.Sum}.Plus(roundAndClamp(w.Out)).Times(lanes).Plus(storeCost(rows, lanes*w.Bias()))
	if w.FixedPoint {
		return cost.Plus(loading(0))
	}
	return cost.Plus(multiplier(WordBits, MultiplierBits).Plus(barrelShift).Times(lanes),
		storeCost(rows, lanes*MultiplierBits), storeCost(rows, lanes*ShiftBits), loading(4))
}
