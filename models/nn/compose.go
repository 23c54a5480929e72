package nn

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// This file has the steps from which a layer of several instructions is made. Each returns its result, and adds no
// instruction where that is its input.

// finish makes a value in the layer's format its output.
func (b *lowering) finish(v *program.Value) {
	if list := b.program.Instructions; v.Shape != b.out || len(list) == 0 || list[len(list)-1].Layer != b.Name {
		b.give(program.Reshape{}, v)
	}
}

func (b *lowering) reshape(v *program.Value, shape Shape) *program.Value {
	if v.Shape == shape {
		return v
	}
	return b.emit(program.Reshape{}, shape, v.Format, v)
}

// gather adds a Gather without the picks that change nothing, or only a Reshape if no value moves.
func (b *lowering) gather(v *program.Value, g program.Gather, shape Shape) *program.Value {
	whole, picks, picking := program.Gather{Axes: g.Axes, Order: g.Order}, slices.Clone(g.Picks), false
	for axis, own := range picks {
		if len(own) == 0 || slices.Equal(own, whole.Places(axis)) {
			picks[axis] = nil
		}
		picking = picking || picks[axis] != nil
	}
	if picking {
		whole.Picks = picks
	}
	if !picking && slices.IsSorted(slices.DeleteFunc(slices.Clone(g.Order), func(axis int) bool { return g.Axes[axis] == 1 })) {
		return b.reshape(v, shape)
	}
	return b.emit(whole, shape, v.Format, v)
}

func (b *lowering) broadcast(v *program.Value, shape Shape) *program.Value {
	return b.gather(v, program.Broadcast(v.Shape, shape), shape)
}

// swap reads a value as outer × m × n × inner, and exchanges m and n.
func (b *lowering) swap(v *program.Value, outer, m, n, inner int, shape Shape) *program.Value {
	if outer == 1 && inner == 1 {
		return b.gather(v, program.Gather{Axes: []int{m, n}, Order: []int{1, 0}}, shape)
	}
	return b.gather(v, program.Gather{Axes: []int{outer, m, n, inner}, Order: []int{0, 2, 1, 3}}, shape)
}

// along applies a matrix to the vectors along an axis. Each of their elements is a run of channels, such as the two of
// a complex number.
func (b *lowering) along(v *program.Value, axis Axis, run int, m program.Linear, format *fixed.Format) *program.Value {
	outer, n, inner := around(v.Shape, axis)
	outputs := m.Bias.Len() / run
	shape := withLength(v.Shape, axis, outputs)
	if inner /= run; axis == Channels {
		n, inner, shape.Channels = n/run, 1, outputs*run
	}
	v = b.swap(v, outer, n, inner, run, Shape{Rows: outer * inner, Cols: 1, Channels: n * run})
	v = b.emit(program.Product{Linear: m, Groups: 1, PerRow: true}, Shape{Rows: v.Rows, Cols: 1, Channels: outputs * run}, format, v)
	return b.swap(v, outer, inner, outputs, run, shape)
}

// inner returns the format of a value inside the layer, and nil in a float network.
func (b *lowering) inner(format func() fixed.Format) *fixed.Format {
	if b.Format == nil {
		return nil
	}
	return new(format())
}

// each applies a formula to values of one shape. It calls integer only in an integer network.
func (b *lowering) each(e *program.Expr, integer func() *program.Expr, format *fixed.Format, in ...*program.Value) *program.Value {
	f := program.Formula{Real: e}
	if format != nil {
		f.Integer = integer()
	}
	return b.emit(program.Map{Formula: f}, in[0].Shape, format, in...)
}

// convert takes a value to the layer's format.
func (b *lowering) convert(v *program.Value) *program.Value { return b.convertTo(v, b.Format) }

func (b *lowering) convertTo(v *program.Value, format *fixed.Format) *program.Value {
	if format == nil {
		return v
	}
	return b.each(program.Input(0), func() *program.Expr { return program.Input(0).Converted(*v.Format, *format) }, format, v)
}

// table returns the integer form of a real function of one value, on levels of the format in.
func (b *lowering) table(levels, function *program.Expr, in, out fixed.Format) *program.Expr {
	at := function.RealEvaluator()
	return levels.Through(func(x float64) float64 { return at(0, x) }, in, out, b.Format.Bits)
}

// positiveTable is table for signed levels that are never negative, which halves it.
func (b *lowering) positiveTable(levels, function *program.Expr, in, out fixed.Format) *program.Expr {
	in.Bits, in.Signed = in.Bits-1, false
	return b.table(levels.Within(0, in.Range()), function, in, out)
}

// function applies a real function of one value.
func (b *lowering) function(v *program.Value, e *program.Expr, format *fixed.Format) *program.Value {
	return b.each(e, func() *program.Expr { return b.table(program.Input(0), e, *v.Format, *format) }, format, v)
}

// product multiplies two values of one shape, and gives the layer's format.
func (b *lowering) product(u, v *program.Value) {
	e := program.Input(0).Mul(program.Input(1))
	b.each(e, func() *program.Expr {
		return e.Scaled(float64(u.Format.Scale)*float64(v.Format.Scale), u.Format.LevelBits()+v.Format.LevelBits(), *b.Format)
	}, b.Format, u, v)
}

// slide pools each window to its largest value, or else to a scale times its sum.
func (b *lowering) slide(v *program.Value, g program.Geometry, largest bool, scale float32, shape Shape) *program.Value {
	if largest {
		return b.emit(program.Pool{Geometry: g, Max: true}, shape, v.Format, v)
	}
	op, format := program.Summed(g, scale, v.Format)
	return b.emit(op, shape, format, v)
}

// reduce takes the largest value, the sum or the mean over some axes, which keep a length of one. It takes the grid
// first, since that leaves the channels side by side.
func (b *lowering) reduce(v *program.Value, over axisSet, mode Reduction) *program.Value {
	whole := func(v *program.Value, over axisSet) *program.Value {
		shape, n, scale := over.collapse(v.Shape), over.count(v.Shape), float32(1)
		if n == 1 {
			return v
		} else if mode == Mean {
			scale /= float32(n)
		}
		g := program.Geometry{Kernel: [2]int{v.Rows / shape.Rows, v.Cols / shape.Cols}, Spacing: [2]int{1, 1}}
		g.Stride = g.Kernel
		return b.slide(v, g, mode == Max, scale, shape)
	}
	shape := over.collapse(v.Shape)
	if v = whole(v, axisSet{over[0], over[1]}); v.Shape != shape {
		v = whole(b.reshape(v, Shape{Rows: v.Rows * v.Cols, Cols: v.Channels, Channels: 1}), axisSet{1: true})
	}
	return b.reshape(v, shape)
}

// affine multiplies by weights and adds biases, which vary along some axes. Either may be nil. It ends in the layer's
// activation and format.
func (b *lowering) affine(v *program.Value, per axisSet, weights, biases *program.Constant) *program.Value {
	s := v.Shape
	if per == (axisSet{true, false, true}) && min(s.Rows, s.Cols, s.Channels) > 1 { // The axes must follow each other.
		v = b.swap(v, 1, s.Rows, s.Cols, s.Channels, Shape{Rows: s.Cols, Cols: s.Rows, Channels: s.Channels})
		return b.swap(b.affine(v, axisSet{false, true, true}, weights, biases), 1, s.Cols, s.Rows, s.Channels, s)
	}
	run := 1
	for axis := 2; per.count(s) > 1 && (!per[axis] || s.Axes()[axis] == 1); axis-- {
		run *= s.Axes()[axis]
	}
	e, factors, offsets := program.Input(0), []float32{1}, []float32(nil)
	if weights != nil {
		e, factors = e.Mul(program.LearnedBy(*weights, run)), weights.Floats()
	}
	if biases != nil {
		e, offsets = e.Add(program.LearnedBy(*biases, run)), biases.Floats()
	}
	relu := b.Activation() == ReLU
	if relu {
		e = e.ReLU()
	}
	return b.each(e, func() *program.Expr {
		a := fixed.NewAffine(*v.Format, *b.Format, factors, offsets)
		if relu {
			a.Out.Lo = 0
		}
		return program.Input(0).Mapped(a, run, *b.Format)
	}, b.Format, v)
}
