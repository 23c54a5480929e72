package nn

import (
	"cmp"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// GRU is a layer of gated recurrent units, as in PyTorch. Each row is a step, and from a state h of zeros
// each computes
//
//	r = sigmoid(Wᵣx + bᵣ + Uᵣh + cᵣ)
//	z = sigmoid(W_z x + b_z + U_z h + c_z)
//	n = tanh(Wₙx + bₙ + r·(Uₙh + cₙ))
//	h = (1 − z)·n + z·h
//
// Its parameters are "input.weight" (W), "input.bias", "hidden.weight" (U) and "hidden.bias". Their
// rows are ordered by direction, then gate (r, z, n), then unit.
type GRU struct {
	Hidden int `json:"hidden"`
	// Bidirectional adds Hidden channels of units that run from the last step to the first.
	Bidirectional bool `json:"bidirectional,omitempty"`
	// Precise gives an integer network the arithmetic of an LSTM, which is good for 16-bit activations. Otherwise it has
	// that of fixed.GRU, which is cheaper and good for 8. Calibration sets it beyond 12 bits.
	Precise bool `json:"precise,omitempty"`
}

// Kind is "gru".
func (GRU) Kind() Kind { return "gru" }

// Directions returns two if the layer is bidirectional, and otherwise one.
func (g GRU) Directions() int {
	if g.Bidirectional {
		return 2
	}
	return 1
}

func (g GRU) resolve(in []Shape) (footprint, error) { return g.resolveAs(program.GRU, in) }

func (g GRU) resolveAs(cell program.Cell, in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), within("number of hidden units", maxChannels, g.Hidden)); err != nil {
		return footprint{}, err
	}
	f, rows := footprint{out: Shape{Channels: g.Directions() * g.Hidden, Rows: in[0].Rows, Cols: 1}}, cell.Gates()*g.Directions()*g.Hidden
	f.addProduct("input.", rows, in[0].Features())
	f.addProduct("hidden.", rows, g.Hidden)
	return f, nil
}

func (g GRU) traits() Traits {
	return Traits{Prunable: true, Stepwise: true, Recurrent: true, directions: g.Directions()}
}

func (g GRU) lower(b *lowering) { g.lowerAs(program.GRU, b) }

func (g GRU) lowerAs(cell program.Cell, b *lowering) {
	op := program.Recurrence{Input: b.matrix(0), Hidden: b.matrix(2), Directions: g.Directions(), Gates: cell.Gates(), Units: g.Hidden}
	switch op.Next.Real, op.Output.Real = cell.Real(); {
	case b.Format == nil:
	case g.Precise:
		in := *b.in[0].Format
		for i, m := range []*program.Linear{&op.Input, &op.Hidden} {
			r, err := fixed.NewRequantizer(b.Operand(2*i, in), b.Weights(2*i, in), fixed.ProductFormat(*b.Format), false)
			b.requantize(m, 2*i, r, err)
		}
		op.Next.Integer, op.Output.Integer, op.StateBits = cell.Integer(*b.Format)
	default:
		in := *b.in[0].Format
		coarse, err := fixed.NewGRU(in, b.Weights(0, in), b.Weights(2, in), *b.Format)
		b.requantize(&op.Input, 0, coarse.Input, err)
		b.requantize(&op.Hidden, 2, coarse.Hidden, err)
		op.Next.Integer, op.Output.Integer = program.GRUOf(coarse, *b.Format)
		op.StateBits = fixed.StateFraction + 2
	}
	b.give(op, b.in...)
}

// LSTM is a layer of long short-term memory, as in PyTorch. It has the settings and the parameters of a GRU, with the gates
// i, f, g and o. From h and c of zeros, each step computes
//
//	c = sigmoid(f)·c + sigmoid(i)·tanh(g)
//	h = sigmoid(o)·tanh(c)
//
// where each gate is Wx + b + Uh + b′.
type LSTM struct {
	Hidden        int  `json:"hidden"`
	Bidirectional bool `json:"bidirectional,omitempty"`
}

// Kind is "lstm".
func (LSTM) Kind() Kind { return "lstm" }

func (l LSTM) sizes() GRU { return GRU{l.Hidden, l.Bidirectional, true} }

func (l LSTM) resolve(in []Shape) (footprint, error) { return l.sizes().resolveAs(program.LSTM, in) }

func (l LSTM) traits() Traits { return l.sizes().traits() }

func (l LSTM) lower(b *lowering) { l.sizes().lowerAs(program.LSTM, b) }

// RNN is a plain recurrent layer, h = tanh(Wx + b + Uh + b′). It has the settings and the parameters of a GRU, with one gate.
type RNN struct {
	Hidden        int  `json:"hidden"`
	Bidirectional bool `json:"bidirectional,omitempty"`
}

// Kind is "rnn".
func (RNN) Kind() Kind { return "rnn" }

func (r RNN) resolve(in []Shape) (footprint, error) {
	return LSTM(r).sizes().resolveAs(program.RNN, in)
}

func (r RNN) traits() Traits { return LSTM(r).traits() }

func (r RNN) lower(b *lowering) { LSTM(r).sizes().lowerAs(program.RNN, b) }

// Precise returns the layer with the finest integer arithmetic that its kind has. Only a GRU has two.
func (l Layer) Precise() Layer {
	if g, ok := l.Op.(GRU); ok {
		g.Precise = true
		l.Op = g
	}
	return l
}

// Directions returns one or two for a recurrent layer, and zero for any other.
func (l Layer) Directions() int { return l.Traits().directions }
