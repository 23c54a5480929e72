package onnx

import (
	"math"

	"github.com/phyforge/phyforge/models/nn"
)

// This file has the kinds that only a float network holds. Operator set 13 has no layer normalisation,
// GELU or attention, so they are spelt out.

func (g *graph) convTranspose(l nn.Layer, op nn.ConvTranspose) string {
	extra := func(axis int) int { return op.Stride[axis] + 2*op.Padding[axis] - op.Kernel[axis] }
	return g.linear(l, "conv", "ConvTranspose", g.values(l.Inputs[0]),
		intsAttribute("kernel_shape", op.Kernel[:]...),
		intsAttribute("output_padding", extra(0), extra(1)),
		intsAttribute("pads", op.Padding[0], op.Padding[1], op.Padding[0], op.Padding[1]),
		intsAttribute("strides", op.Stride[:]...))
}

func (g *graph) prelu(l nn.Layer) string {
	slopes := l.Params[0]
	slopes.Shape = []int{slopes.Len(), 1, 1}
	return g.node("prelu", "PRelu", []string{g.values(l.Inputs[0]), g.param(slopes)})
}

func (g *graph) batchNorm(l nn.Layer, op nn.BatchNorm) string {
	inputs := []string{g.values(l.Inputs[0])}
	for _, p := range l.Params {
		inputs = append(inputs, g.param(p))
	}
	return g.activate(l, g.node("norm", "BatchNormalization", inputs, floatAttribute("epsilon", op.WithDefaults().Epsilon)))
}

// with applies an operator to a tensor and a number.
func (g *graph) with(role, op, in string, v float32) string {
	return g.node(role, op, []string{in, g.constant(role+".operand", floats(nil, v))})
}

func (g *graph) gelu(in string) string {
	erf := g.node("erf", "Erf", []string{g.with("scaled", "Div", in, math.Sqrt2)})
	return g.with("gelu", "Mul", g.node("twice", "Mul", []string{in, g.with("raised", "Add", erf, 1)}), 0.5)
}

func (g *graph) layerNorm(l nn.Layer, op nn.LayerNorm) string {
	mean := func(role, of string) string {
		return g.node(role, "ReduceMean", []string{of}, intsAttribute("axes", -1))
	}
	in := g.steps(l.Inputs[0])
	centred := g.node("centred", "Sub", []string{in, mean("mean", in)})
	variance := mean("variance", g.node("squared", "Mul", []string{centred, centred}))
	deviation := g.node("deviation", "Sqrt", []string{g.with("raised", "Add", variance, op.WithDefaults().Epsilon)})
	scaled := g.node("scaled", "Mul", []string{g.node("standard", "Div", []string{centred, deviation}), g.param(l.Params[0])})
	return g.node("norm", "Add", []string{scaled, g.param(l.Params[1])})
}

func (g *graph) attention(l nn.Layer, op nn.Attention) string {
	out := g.shapes[l.Name]
	e := out.Channels
	project := func(role, in string, param, part int) string {
		weight := g.constant(role+".weight", floats([]int{e, e}, l.Params[param].Values[part*e*e:][:e*e]...))
		bias := g.constant(role+".bias", floats([]int{e}, l.Params[param+1].Values[part*e:][:e]...))
		product := g.node(role+".product", "MatMul", []string{in, g.transpose(role+".columns", weight, 1, 0)})
		return g.node(role, "Add", []string{product, bias})
	}
	// heads projects one of the three inputs, to batch × tokens × heads × features in the given order.
	heads := func(role string, part int, order ...int) string {
		from := l.Inputs[part%len(l.Inputs)]
		split := g.reshape(role+".split", project(role, g.steps(from), 0, part), g.shapes[from].Rows, op.Heads, e/op.Heads)
		return g.transpose(role+".heads", split, order...)
	}
	scores := g.node("scores", "MatMul", []string{heads("query", 0, 0, 2, 1, 3), heads("key", 1, 0, 2, 3, 1)})
	scores = g.with("scaled", "Mul", scores, float32(1/math.Sqrt(float64(e/op.Heads))))
	mixed := g.node("mixed", "MatMul", []string{g.node("weights", "Softmax", []string{scores}), heads("value", 2, 0, 2, 1, 3)})
	return project("output", g.reshape("joined", g.transpose("tokens", mixed, 0, 2, 1, 3), out.Rows, e), 2, 0)
}
