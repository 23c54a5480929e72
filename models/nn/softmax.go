package nn

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// Softmax takes logits to probabilities: eˣ over the sum of eˣ along some axes.
type Softmax struct {
	// Over is empty for the channels.
	Over []Axis `json:"over,omitempty"`
	// Log gives the logarithms of the probabilities.
	Log bool `json:"log,omitempty"`
}

// Kind is "softmax".
func (Softmax) Kind() Kind { return "softmax" }

func (s Softmax) resolve(in []Shape) (footprint, error) {
	_, err := setOf(s.Over)
	if err := cmp.Or(countInputs(in, 1, 1), err); err != nil {
		return footprint{}, err
	}
	return footprint{out: in[0], inner: 4 * in[0].Len()}, nil
}

func (Softmax) traits() Traits { return Traits{Needs: Fine, Gives: Fine} }

// lower subtracts the largest logit first, so that no exponential exceeds one.
func (s Softmax) lower(b *lowering) {
	over, _ := setOf(s.Over, Channels)
	x, u, v, zero := b.in[0], program.Input(0), program.Input(1), program.Number(0)
	n := over.count(x.Shape)
	gaps := b.inner(func() fixed.Format {
		if x.Format.Bits == fixed.MaxWidth { // No level has so many bits without a sign.
			return fixed.Format{Scale: 2 * x.Format.Scale, Bits: fixed.MaxWidth - 1}
		}
		return fixed.Format{Scale: x.Format.Scale, Bits: x.Format.Bits}
	})
	gap := b.each(v.Sub(u), func() *program.Expr { return v.Sub(u).Within(x.Format.Bits-gaps.Bits, gaps.Range()) }, gaps, x, b.broadcast(b.reduce(x, over, Max), x.Shape))
	shares := b.inner(func() fixed.Format {
		fraction := min(max(b.Format.Bits, fixed.NarrowBits)+2+bits.Len(uint(n)), fixed.MaxWidth-2)
		return fixed.Point{Width: fraction + 2, Integer: 2}.Format()
	})
	share := b.function(gap, zero.Sub(u).Call(program.Exp), shares)
	total := b.reduce(share, over, Sum)
	ofTotal := func(f program.Function, format *fixed.Format) *program.Value {
		integer := func() *program.Expr { return b.positiveTable(u, u.Call(f), *total.Format, *format) }
		return b.broadcast(b.each(u.Call(f), integer, format, total), x.Shape)
	}
	if !s.Log {
		b.product(share, ofTotal(program.Reciprocal, shares))
		return
	}
	logs := b.inner(func() fixed.Format {
		return fixed.NewFormat(0, float32(bits.Len(uint(n)))*math.Ln2, min(b.Format.Bits+4, fixed.MaxWidth-1))
	})
	b.each(zero.Sub(u).Sub(v), func() *program.Expr {
		sum := fixed.NewSum(*gaps, *logs, *b.Format)
		sum.A, sum.B = -sum.A, -sum.B
		return program.SumOf(sum, *b.Format)
	}, b.Format, gap, ofTotal(program.Log, logs))
}

func (s Softmax) clone() Op {
	s.Over = slices.Clone(s.Over)
	return s
}
