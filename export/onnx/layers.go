package onnx

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// layer adds a layer of a valid network. It must have been fused.
func (g *graph) layer(l nn.Layer) (err error) {
	r := &result{}
	g.scope, g.results[l.Name] = l.Name+"/", r
	first := l.Inputs[0]
	// Steps that are powers of two make many ties.
	finish := func(values string) string { return g.quantize(l.Name, values, g.net.FixedPoint()) }
	switch op := l.Op.(type) {
	case nn.Conv:
		r.maps = finish(g.conv(l, op))
	case nn.Dense:
		if op.PerRow {
			r.steps = g.densePerRow(l, op)
		} else {
			r.flat = g.dense(l, op, g.flat(first))
		}
	case nn.GRU:
		r.steps = finish(g.gru(l, op))
	case nn.Sigmoid:
		r.steps = g.sigmoid(l, op)
	case nn.Syndrome:
		r.steps = finish(g.syndrome(l, op))
	case nn.Correct:
		r.steps = finish(g.correct(l, op))
	case nn.Gate:
		r.maps, err = g.gate(l)
	case nn.Add:
		r.maps = finish(g.activate(l, g.node("add", "Add", g.allValues(l.Inputs))))
	case nn.Concat:
		r.maps = finish(g.node("concat", "Concat", g.allValues(l.Inputs), intAttribute("axis", 1)))
	case nn.Shuffle:
		r.maps = g.quantize(l.Name, g.shuffle(op, g.values(first), g.shapes[first], g.shapes[l.Name]), false)
	case nn.Resize:
		r.maps = g.quantize(l.Name, g.resize(op, g.values(first), g.shapes[first]), true)
	case nn.Reshape:
		r.flat = g.flat(first)
	case nn.ConvTranspose:
		r.maps = g.convTranspose(l, op)
	case nn.PReLU:
		r.maps = g.prelu(l)
	case nn.BatchNorm:
		r.maps = g.batchNorm(l, op)
	case nn.GELU:
		r.flat = g.gelu(g.flat(first))
	case nn.LayerNorm:
		r.steps = g.layerNorm(l, op)
	case nn.Attention:
		r.steps = g.attention(l, op)
	case nn.Transpose:
		r.flat = g.reshape("flat", g.values(first), g.shapes[first].Len())
	default:
		err = fmt.Errorf("layer %q is a %s, which has no ONNX form; use another format or replace the layer", l.Name, l.Op.Kind())
	}
	return err
}

func (g *graph) conv(l nn.Layer, op nn.Conv) string {
	spacing := op.Spacing()
	rows, cols := (op.Kernel[0]-1)*spacing[0], (op.Kernel[1]-1)*spacing[1]
	return g.linear(l, "conv", "Conv", g.values(l.Inputs[0]),
		intsAttribute("dilations", spacing[:]...),
		intsAttribute("kernel_shape", op.Kernel[:]...),
		intsAttribute("pads", rows/2, cols/2, rows-rows/2, cols-cols/2))
}

// linear applies a layer's weights with a Conv or a Gemm, then its bias and its activation.
func (g *graph) linear(l nn.Layer, role, op, in string, attributes ...message) (out string) {
	weight, bias := l.Params[0], l.Params[1]
	if g.net.FixedPoint() {
		// Runtimes take an operator's own bias to have the scale of its products, which this one lacks.
		bias.Shape = slices.Concat(bias.Shape, slices.Repeat([]int{1}, len(weight.Shape)-2))
		out = g.node(role, op, []string{in, g.param(weight)}, attributes...)
		out = g.node("biased", "Add", []string{out, g.param(bias)})
	} else {
		out = g.node(role, op, []string{in, g.param(weight), g.param(bias)}, attributes...)
	}
	return g.activate(l, out)
}

func (g *graph) activate(l nn.Layer, in string) string {
	if l.Activation() == nn.ReLU {
		return g.node("relu", "Relu", []string{in})
	}
	return in
}

func (g *graph) shuffle(op nn.Shuffle, in string, from, to nn.Shape) string {
	if op.Rows == op.Cols {
		// CRD takes the output channel as the slowest part of the input channel. The default, DCR, takes it as the fastest.
		return g.node("shuffle", "DepthToSpace", []string{in}, intAttribute("blocksize", op.Rows), stringAttribute("mode", "CRD"))
	}
	v := g.reshape("split", in, to.Channels, op.Rows, op.Cols, from.Rows, from.Cols)
	return g.reshape("shuffle", g.transpose("interleaved", v, 0, 1, 4, 2, 5, 3), to.Channels, to.Rows, to.Cols)
}
