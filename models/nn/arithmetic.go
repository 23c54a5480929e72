package nn

import (
	"cmp"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// The kinds in this file, and Multiply, combine two inputs element by element. An input is broadcast along each axis on
// which it has the length one.

// broadcasting resolves such a layer.
func broadcasting(in []Shape) (footprint, error) {
	if err := countInputs(in, 2, 2); err != nil {
		return footprint{}, err
	}
	axes := in[0].Axes()
	for i, n := range in[1].Axes() {
		if n != axes[i] && n != 1 && axes[i] != 1 {
			return footprint{}, fmt.Errorf("its inputs are %v and %v, but must have one shape, apart from axes of length 1", in[0], in[1])
		}
		axes[i] = max(axes[i], n)
	}
	return footprint{out: program.ShapeOf(axes), fixedRows: in[0] != in[1]}, nil
}

// Add sums two inputs.
type Add struct {
	Activation Activation `json:"activation,omitempty"`
}

// Kind is "add".
func (Add) Kind() Kind { return "add" }

func (a Add) resolve(in []Shape) (footprint, error) {
	f, err := broadcasting(in)
	return f, cmp.Or(err, a.Activation.validate())
}

func (a Add) traits() Traits { return Traits{Activation: a.Activation, Stepwise: true, Linear: true} }

func (Add) lower(b *lowering) { b.sum(program.OpAdd, 1) }

func (Add) activated(a Activation) Op { return Add{a} }

// Subtract subtracts its second input from its first.
type Subtract struct{}

// Kind is "subtract".
func (Subtract) Kind() Kind { return "subtract" }

func (Subtract) resolve(in []Shape) (footprint, error) { return broadcasting(in) }

func (Subtract) traits() Traits { return Traits{Stepwise: true, Linear: true} }

func (Subtract) lower(b *lowering) { b.sum(program.OpSub, -1) }

// sum adds the second input, times a sign, to the first.
func (b *lowering) sum(op program.Operator, sign int32) {
	sum, relu := program.Input(0).Apply(op, program.Input(1)), b.Activation() == ReLU
	if relu {
		sum = sum.ReLU()
	}
	b.mapEach(sum, func(in []fixed.Format, out fixed.Format) *program.Expr {
		s := fixed.NewSum(in[0], in[1], out)
		if s.B *= sign; relu {
			s.Out.Lo = 0
		}
		return program.SumOf(s, out)
	})
}

// Divide divides its first input by its second. In an integer network, it multiplies by a look-up table of the
// reciprocal. A divisor then counts as at least 2⁻²¹ of the largest value of its format, or 2⁻¹⁵ for a wide output.
type Divide struct{}

// Kind is "divide".
func (Divide) Kind() Kind { return "divide" }

func (Divide) resolve(in []Shape) (footprint, error) { return broadcasting(in) }

func (Divide) traits() Traits { return Traits{Stepwise: true, Needs: Fine} }

func (Divide) lower(b *lowering) {
	by := b.in[1]
	reciprocal := b.function(by, program.Input(0).Call(program.Reciprocal), b.inner(func() fixed.Format {
		accuracy := min(max(b.Format.Bits, fixed.NarrowBits)+2, 16)
		octaves := min(by.Format.Bits, fixed.MaxWidth-1-accuracy)
		least := max(float64(by.Format.Scale), math.Ldexp(by.Format.Peak(), -octaves))
		return fixed.Format{Scale: float32(math.Ldexp(1/least, -octaves-accuracy)), Bits: octaves + accuracy + 1, Signed: true}
	}))
	b.product(b.broadcast(b.in[0], b.out), b.broadcast(reciprocal, b.out))
}

// Minimum is the lesser of two inputs.
type Minimum struct{}

// Kind is "minimum".
func (Minimum) Kind() Kind { return "minimum" }

func (Minimum) resolve(in []Shape) (footprint, error) { return broadcasting(in) }

func (Minimum) traits() Traits { return Traits{Stepwise: true, Linear: true} }

func (Minimum) lower(b *lowering) { b.choose(program.OpMin) }

// Maximum is the greater of two inputs.
type Maximum struct{}

// Kind is "maximum".
func (Maximum) Kind() Kind { return "maximum" }

func (Maximum) resolve(in []Shape) (footprint, error) { return broadcasting(in) }

func (Maximum) traits() Traits { return Traits{Stepwise: true, Linear: true} }

func (Maximum) lower(b *lowering) { b.choose(program.OpMax) }

func (b *lowering) choose(op program.Operator) {
	u, v := program.Input(0), program.Input(1)
	b.mapEach(u.Apply(op, v), func(in []fixed.Format, out fixed.Format) *program.Expr {
		return u.ConvertedAs("first_", in[0], out).Apply(op, v.ConvertedAs("second_", in[1], out))
	})
}
