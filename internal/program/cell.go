package program

import "github.com/phyforge/phyforge/models/fixed"

// Cell is a kind of recurrent unit, with its gates in PyTorch's order.
type Cell uint8

const (
	// GRU has the gates reset, update and new. Its state is its output.
	GRU Cell = iota + 1
	// LSTM has the gates input, forget, cell and output. Its state is c = f·c + i·g, and its output o·tanh(c).
	LSTM
	// RNN has one gate, whose tanh is both its state and its output.
	RNN
)

// Gates is the number of rows that a unit has in each matrix.
func (c Cell) Gates() int { return [...]int{GRU: 3, LSTM: 4, RNN: 1}[c] }

// cellSteps has the steps from which a cell's formulas are made, in one reading.
type cellSteps struct {
	// sigmoid and tanh take sums of products, and stateTanh takes a state.
	sigmoid, tanh, stateTanh func(*Expr) *Expr
	// weighed takes products of gates and other values back to the format of those: a state, or a sum of products.
	weighedState, weighedSum func(*Expr) *Expr
}

func (c Cell) formulas(s cellSteps) (next, output *Expr) {
	gate, state := func(i int) *Expr { return Input(i).Add(Input(c.Gates() + i)) }, Input(2*c.Gates())
	switch c {
	case GRU:
		fresh := s.tanh(Input(2).Add(s.weighedSum(s.sigmoid(gate(0)).Mul(Input(5)))))
		return fresh.Add(s.weighedState(s.sigmoid(gate(1)).Mul(state.Sub(fresh)))), state
	case LSTM:
		next = s.sigmoid(gate(1)).Mul(state).Add(s.sigmoid(gate(0)).Mul(s.tanh(gate(2))))
		return s.weighedState(next), s.weighedState(s.sigmoid(gate(3)).Mul(s.stateTanh(state)))
	}
	return s.tanh(gate(0)), state
}

// Real returns the real reading of the cell's formulas.
func (c Cell) Real() (next, output *Expr) {
	same, sigmoid := func(e *Expr) *Expr { return e }, func(e *Expr) *Expr { return e.Apply(OpSigmoid) }
	tanh := func(e *Expr) *Expr { return sigmoid(e.Mul(Number(2))).Mul(Number(2)).Sub(Number(1)) }
	return c.formulas(cellSteps{sigmoid, tanh, tanh, same, same})
}

// Integer returns the integer reading of the cell's formulas, whose output has the format out, and the signed width
// of its state. Both matrices give levels in fixed.ProductFormat. Gates and states have fixed.CellFraction bits after
// the point, and every sigmoid and tanh reads the straight segments of fixed.SigmoidTable.
func (c Cell) Integer(out fixed.Format) (next, output *Expr, stateBits int) {
	const point, placeFraction = fixed.CellFraction, fixed.SegmentBits + 4
	products, ends := fixed.ProductFormat(out), fixed.SigmoidTable()
	table, fraction, unit := array("table", 0, ends[:]...), products.Point().Fraction(), fixed.Point{Width: point + 2, Integer: 2}.Format()
	// centred is sigmoid(v) − ½ with so many bits after the point, for a v with the fraction given.
	centred := func(v *Expr, fraction, bits int) *Expr {
		place := v.Apply(OpMax, Number(0).Sub(v)).shifted(fraction-placeFraction, 0, float64((len(ends)-1)<<fixed.SegmentBits-1))
		size := along(table, place.shiftedRight(Number(fixed.SegmentBits), fixed.SegmentBits), Number(1), place, fixed.SegmentBits)
		return size.shifted(fixed.SegmentBits+fixed.SigmoidFraction-bits, 0, float64(int(1)<<(bits-1)-1)).Mul(v.shifted(0, -1, 1))
	}
	within := func(bits, shift int) func(*Expr) *Expr {
		return func(e *Expr) *Expr { return e.shifted(shift, -float64(int(1)<<(bits-1)), float64(int(1)<<(bits-1)-1)) }
	}
	if stateBits = unit.Bits; c == LSTM {
		stateBits = fixed.MemoryBits
	}
	next, output = c.formulas(cellSteps{
		sigmoid:      func(v *Expr) *Expr { return centred(v, fraction, point).Add(Number(1 << (point - 1))) },
		tanh:         func(v *Expr) *Expr { return centred(v, fraction-1, point+1) }, // That is 2·(sigmoid(2v) − ½).
		stateTanh:    func(v *Expr) *Expr { return centred(v, point-1, point+1) },
		weighedState: within(stateBits, point), weighedSum: within(products.Bits, point),
	})
	return within(stateBits, 0)(next), within(unit.Bits, 0)(output).Converted(unit, out), stateBits
}

// Cell returns the kind whose real formulas the recurrence has, or zero.
func (r Recurrence) Cell() Cell {
	for _, c := range []Cell{GRU, LSTM, RNN} {
		if next, output := c.Real(); r.Gates == c.Gates() && r.Next.Real.Is(next) && r.Output.Real.Is(output) {
			return c
		}
	}
	return 0
}

// IsGRU reports whether the real reading of the cells is that of a GRU.
func (r Recurrence) IsGRU() bool { return r.Cell() == GRU }
