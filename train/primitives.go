package train

import (
	"cmp"
	"slices"

	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// instruction is a program's instruction while it is being added to a graph.
type instruction struct {
	lowering
	program.Instruction
	x []*activation
	// weights has all constants of the layer, and is nil unless they are trained.
	weights *ops.Value
	limits  kernel.Limits
}

// needsMaps reports whether an instruction works only on feature maps.
func needsMaps(in program.Instruction) bool {
	_, correlates := in.Op.(program.Correlate)
	return correlates || statistics(in) != nil
}

// followsInputs reports whether an instruction works on feature maps if an input is planar, and otherwise on rows.
func followsInputs(in program.Instruction) bool {
	switch in.Op.(type) {
	case program.Map, program.Concat, program.Pool:
		return true
	}
	return asRowResize(in) != nil
}

// apply returns the result, or nil if the primitive cannot be trained.
func (in instruction) apply() *activation {
	switch op := in.Op.(type) {
	case program.Reshape:
		return in.x[0].view(in.Out.Shape, nil)
	case program.Gather:
		return in.x[0].view(in.Out.Shape, op.Sources())
	case program.Correlate:
		return in.correlate(op)
	}
	planar := needsMaps(in.Instruction) || followsInputs(in.Instruction) && slices.ContainsFunc(in.x, func(a *activation) bool { return a.planar })
	if v := in.compute(planar); v != nil {
		return newActivation(in.Out.Shape, v)
	}
	return nil
}

// values returns the inputs in one form.
func (in instruction) values(planar bool) (x []*ops.Value) {
	for _, a := range in.x {
		x = append(x, in.value(a, planar))
	}
	return x
}

func (in instruction) compute(planar bool) *ops.Value {
	g, all, out := in.graph, in.values(planar), in.Out.Shape
	x := all[0]
	switch op := in.Op.(type) {
	case program.Product:
		y := in.rounded(g.Dense(x, in.constants(op.Weights, op.Bias), out.Rows, out.Channels, op.Groups, in.ending(op.ReLU)))
		if in.training && op.Dropout > 0 {
			return g.Dropout(y, op.Dropout, in.Layer)
		}
		return y
	case program.Recurrence:
		params := in.constants(op.Input.Weights, op.Input.Bias, op.Hidden.Weights, op.Hidden.Bias)
		if op.IsGRU() && op.Units >= kernel.Block { // Its kernel runs along the units of one sample.
			return g.GRU(x, params, ops.GRUSpec{Steps: out.Rows, Hidden: op.Units, Directions: op.Directions, Limits: in.limits})
		}
		return g.Recurrence(x, params, op, out.Rows, in.limits)
	case program.Map:
		return in.rounded(in.formula(op.Real, planar))
	case program.Concat:
		return in.rounded(in.concat(planar))
	case program.Pool:
		return g.Pool(x, in.In[0].Shape, in.form(out, planar && out.Rows*out.Cols > 1), op)
	case program.Interpolate:
		return in.rounded(in.interpolate(op, x, planar))
	case program.MinSum:
		return g.MinSum(all, op, out.Rows, in.limits)
	case program.Trellis:
		if in.training || x.Trainable() {
			return g.BCJR(x, op.Code)
		}
		return g.Decisions(x, op, cmp.Or(in.In[0].Format, &fixed.Format{}).Scale)
	case program.Normalize:
		if op.Running != nil {
			spec := ops.BatchNormSpec{Epsilon: op.Epsilon, Limits: in.ending(op.ReLU), Training: in.training && in.weights != nil}
			return g.BatchNorm(x, in.constants(op.Scale, op.Shift, op.Running.Mean, op.Running.Variance), spec)
		}
		return g.LayerNorm(x, in.constants(op.Scale, op.Shift), op.Epsilon, in.ending(op.ReLU))
	case program.Attend:
		return g.Attend(x, all[1], all[2], out.Channels, op.Heads)
	}
	return nil
}

func (in instruction) interpolate(op program.Interpolate, x *ops.Value, planar bool) *ops.Value {
	r := asRowResize(in.Instruction)
	if r == nil {
		return in.graph.Mix(x, in.Out.Channels, op.Blends(in.In[0].Shape), in.limits)
	}
	if r.Limits = in.limits; planar {
		return in.graph.ResizeMaps(x, in.layout(in.Out.Shape), *r)
	}
	return in.graph.ResizeRows(x, *r)
}

// correlate makes any window a centred one. With a stride, the taps become channels. Otherwise it runs on a grid
// that holds both the input and the result, which is cut from it.
func (in instruction) correlate(op program.Correlate) *activation {
	x, size := in.x[0], in.Out.Grid()
	if op.Stride != [2]int{1, 1} {
		x, op.Geometry = x.windows(op.Geometry, size), program.Centred([2]int{1, 1}, [2]int{1, 1})
	}
	var first, whole, result [2]int // The result starts at that pixel of the whole grid, and the grid at that of the input.
	for axis, centred := range program.Centred(op.Kernel, op.Spacing).Before {
		shift := centred - op.Before[axis]
		first[axis] = min(shift, 0)
		whole[axis], result[axis] = max(shift+size[axis], x.shape.Grid()[axis])-first[axis], shift-first[axis]
	}
	spec := ops.ConvSpec{Outputs: in.Out.Channels, Groups: op.Groups, Filter: grid.Filter{Kernel: op.Kernel, Spacing: op.Spacing}, Limits: in.ending(op.ReLU)}
	y := in.rounded(in.graph.Conv(in.maps(x.shifted(first, whole)), in.constants(op.Weights, op.Bias), spec))
	return newActivation(program.Shape{Rows: whole[0], Cols: whole[1], Channels: spec.Outputs}, y).shifted(result, size)
}

// reachOf returns how far, along rows and columns, the convolutions of some programs look from their pixels.
func reachOf(programs ...*program.Program) (reach [2]int) {
	for _, p := range programs {
		for _, in := range p.Instructions {
			if c, ok := in.Op.(program.Correlate); ok && c.Stride == [2]int{1, 1} {
				reach = [2]int{max(reach[0], c.Span(0)/2), max(reach[1], c.Span(1)/2)}
			}
		}
	}
	return reach
}

// concat stacks the channels of the inputs, and limits them.
func (in instruction) concat(planar bool) *ops.Value {
	if planar {
		return in.graph.Concat(in.values(true), in.limits)
	}
	sources, all, next := make([]ops.Source, len(in.x)), in.Out.Channels, 0
	for i, a := range in.x {
		first, own := next, a.shape.Channels
		next, sources[i] = first+own, ops.Source{Value: in.rows(a), Shape: a.shape, Of: func(element int) int {
			if c := element%all - first; c >= 0 && c < own {
				return element/all*own + c
			}
			return program.Nothing
		}}
	}
	return in.graph.Move(in.form(in.Out.Shape, false), in.limits, sources...)
}

// constants returns some of the layer's constants, end to end.
func (in instruction) constants(list ...program.Constant) *ops.Value {
	if in.weights != nil && !list[0].Fixed {
		return in.graph.Pick(in.weights, list)
	}
	var values []float32
	for _, c := range list {
		values = append(values, c.Floats()...)
	}
	return in.graph.Constant(values)
}

// rounded completes a result whose range is learned, which the limits have left as it was.
func (in instruction) rounded(v *ops.Value) *ops.Value { return in.quantized(in.Layer, v) }

// ending returns the limits of the result.
func (in instruction) ending(relu bool) kernel.Limits {
	if relu {
		return in.limits.WithReLU()
	}
	return in.limits
}
