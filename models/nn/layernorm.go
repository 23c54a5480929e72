package nn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// LayerNorm normalises the values along some axes to a mean of zero and a variance of one, multiplies by "weight" and
// adds "bias". Both are vectors as in an Affine. Over the rows and columns, with parameters per channel, it is an
// instance norm.
type LayerNorm struct {
	// Epsilon is added to the variance. Zero means 10⁻⁵.
	Epsilon float32 `json:"epsilon,omitempty"`
	// Over is empty for the columns and the channels, which are the features of a row.
	Over []Axis `json:"over,omitempty"`
	// Groups, in place of Over, makes it a group norm, which normalises each group of channels over the whole grid.
	Groups int `json:"groups,omitempty"`
	// Per has the axes along which the parameters vary. It is empty for those of Over or, with Groups, the channels.
	Per []Axis `json:"per,omitempty"`
	// NoAffine leaves both parameters out.
	NoAffine   bool       `json:"no_affine,omitempty"`
	Activation Activation `json:"activation,omitempty"`
}

// Kind is "layernorm".
func (LayerNorm) Kind() Kind { return "layernorm" }

// WithDefaults fills in the settings that are empty.
func (n LayerNorm) WithDefaults() LayerNorm {
	if n.Epsilon = cmp.Or(n.Epsilon, defaultEpsilon); len(n.Over) == 0 && n.Groups == 0 {
		n.Over = []Axis{Cols, Channels}
	}
	if len(n.Per) == 0 {
		if n.Per = n.Over; n.Groups != 0 {
			n.Per = []Axis{Channels}
		}
	}
	return n
}

func (n LayerNorm) resolve(in []Shape) (footprint, error) {
	n = n.WithDefaults()
	_, errOver := setOf(n.Over)
	per, errPer := setOf(n.Per)
	switch err := cmp.Or(countInputs(in, 1, 1), checkShare("epsilon", n.Epsilon), errOver, errPer, n.Activation.validate()); {
	case err != nil:
		return footprint{}, err
	case n.Groups != 0 && len(n.Over) > 0:
		return footprint{}, errors.New("it has both groups and over; remove one")
	case n.Groups < 0 || in[0].Channels%cmp.Or(n.Groups, 1) != 0:
		return footprint{}, fmt.Errorf("its input is %v, whose channels cannot be cut into %d groups", in[0], n.Groups)
	}
	f := footprint{out: in[0]}
	if !n.NoAffine {
		f.addVector("weight", per.count(in[0]), 1)
		f.addVector("bias", per.count(in[0]), 0)
	}
	return f, nil
}

func (n LayerNorm) traits() Traits { return Traits{Activation: n.Activation} }

func (n LayerNorm) lower(b *lowering) {
	n = n.WithDefaults()
	x, op := b.in[0], program.Normalize{Epsilon: n.Epsilon}
	over, _ := setOf(n.Over)
	per, _ := setOf(n.Per)
	if n.Groups != 0 {
		x, over = b.reshape(x, Shape{Rows: x.Rows * x.Cols, Cols: n.Groups, Channels: x.Channels / n.Groups}), axisSet{true, false, true}
	}
	var weights, biases *program.Constant
	if !n.NoAffine {
		weights, biases = new(b.constant(0)), new(b.constant(1))
	}
	if b.Format != nil {
		b.affine(b.reshape(b.standardize(x, over, n.Epsilon), b.out), per, weights, biases)
		return
	}
	ones, zeros := slices.Repeat([]float32{1}, over.count(x.Shape)), make([]float32, over.count(x.Shape))
	op.Scale, op.Shift = program.Literal("ones", ones...), program.Literal("zeros", zeros...)
	if !n.NoAffine && (n.Groups != 0 || per != over) {
		b.affine(b.reshape(b.normalize(x, over, op), b.out), per, weights, biases)
		return
	}
	if op.ReLU = n.Activation == ReLU; !n.NoAffine {
		op.Scale, op.Shift = *weights, *biases
	}
	b.finish(b.normalize(x, over, op))
}

// normalize applies a Normalize to a float value, with the places along some axes as the features of a row.
func (b *lowering) normalize(x *program.Value, over axisSet, op program.Normalize) *program.Value {
	axes, n := x.Axes(), over.count(x.Shape)
	there := program.Gather{Axes: axes[:]}
	for _, last := range []bool{false, true} {
		for axis, normalized := range over {
			if normalized == last {
				there.Order = append(there.Order, axis)
			}
		}
	}
	back := program.Gather{Axes: make([]int, 3), Order: make([]int, 3)}
	for i, axis := range there.Order {
		back.Axes[i], back.Order[axis] = axes[axis], i
	}
	rows := Shape{Rows: x.Len() / n, Cols: 1, Channels: n}
	if !over[0] && x.Features() == n {
		rows = x.Shape
	}
	return b.gather(b.emit(op, rows, nil, b.gather(x, there, rows)), back, x.Shape)
}

// standardize is the integer form of (x − mean)/√(variance + ε). The variance is the mean square less the square of the mean,
// so one pass over x gives both. Every width follows from those of the layer's input and output.
func (b *lowering) standardize(x *program.Value, over axisSet, epsilon float32) *program.Value {
	u, v, w := program.Input(0), program.Input(1), program.Input(2)
	size, step, n := x.Format.LevelBits()-1, float64(x.Format.Scale), over.count(x.Shape)
	// squared returns the format of so many bits that holds the square of any x.
	squared := func(bits int) fixed.Format {
		bits = min(bits, fixed.MaxWidth-1)
		return fixed.Format{Scale: float32(math.Ldexp(step*step, 2*size-bits)), Bits: bits}
	}
	finer, squares, variances := min(max(size-1, 7), fixed.MaxWidth-1-size), squared(2*size), squared(2*size+6)
	means := fixed.Format{Scale: float32(math.Ldexp(step, -finer)), Bits: size + 1 + finer, Signed: true}
	mean := b.convertTo(b.reduce(x, over, Mean), &means)
	square := b.reduce(b.each(u.Mul(u), func() *program.Expr { return u.Mul(u).Within(2*size-squares.Bits, squares.Range()) }, &squares, x), over, Mean)

	// A variance below a few of its steps is mostly rounding, so the factor stops there.
	most, accuracy := 1/math.Sqrt(float64(epsilon)+16*float64(variances.Scale)), max(b.Format.Bits, fixed.NarrowBits)+4
	factors := fixed.Format{Bits: min(variances.Bits/2-2+accuracy, fixed.MaxWidth-2)}
	factors.Scale = float32(math.Ldexp(most, -factors.Bits))
	inverseRoot := func(e *program.Expr) *program.Expr {
		return e.Add(program.Number(float64(epsilon))).Call(program.Sqrt).Call(program.Reciprocal)
	}
	factor := b.each(inverseRoot(u.Sub(v.Mul(v)).ReLU()), func() *program.Expr {
		ofMean := v.Mul(v).Within(2*(finer+size)-variances.Bits, variances.Range())
		variance := u.ConvertedAs("square_", *square.Format, variances).Sub(ofMean).Within(0, variances.Range())
		return b.table(variance, inverseRoot(u), variances, factors)
	}, &factors, square, mean)

	// No value lies more than √n deviations from the mean.
	peak, width := min(math.Sqrt(float64(n)), 2*x.Format.Peak()*most), min(accuracy+1+(bits.Len(uint(n))+1)/2, fixed.MaxWidth)
	centred := u.Apply(program.OpShiftLeft, program.Number(float64(finer))).Sub(v).Mul(w)
	levels, format := centred.Shortened("shift", float64(means.Scale)*float64(factors.Scale), means.Bits+1+factors.Bits, peak, width)
	return b.each(u.Sub(v).Mul(w), func() *program.Expr { return levels }, &format, x, b.broadcast(mean, x.Shape), b.broadcast(factor, x.Shape))
}

func (n LayerNorm) activated(a Activation) Op {
	n.Activation = a
	return n
}

func (n LayerNorm) clone() Op {
	n.Over, n.Per = slices.Clone(n.Over), slices.Clone(n.Per)
	return n
}
