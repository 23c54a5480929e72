package onnxfile

import (
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// A cell is a kind of recurrent operator.
type cell struct {
	// gates has the place in ONNX of each gate of the layer.
	gates       []int
	activations []string
	op          func(hidden int, bidirectional bool) nn.Op
}

var cells = map[string]cell{
	"GRU":  {[]int{1, 0, 2}, []string{"sigmoid", "tanh"}, func(h int, both bool) nn.Op { return nn.GRU{Hidden: h, Bidirectional: both} }},
	"LSTM": {[]int{0, 2, 3, 1}, []string{"sigmoid", "tanh", "tanh"}, func(h int, both bool) nn.Op { return nn.LSTM{Hidden: h, Bidirectional: both} }},
	"RNN":  {[]int{0}, []string{"tanh"}, func(h int, both bool) nn.Op { return nn.RNN{Hidden: h, Bidirectional: both} }},
}

// check refuses the variants of a cell that neither PyTorch nor Keras has.
func (c cell) check(g *graph, n *node) {
	n.ignore("hidden_size", "activation_alpha", "activation_beta", "linear_before_reset")
	if n.has("clip") || n.flag("input_forget") {
		lacks("it clips or couples its gates", "use the plain cell")
	}
	if v, ok := g.uniform(n.optional(7)); n.optional(7) != nil && (!ok || v != 0) {
		panic(refusal{reason: "it has peepholes", remedy: "use the plain cell"})
	}
}

func recurrent(g *graph, n *node) []*tensor {
	c, direction, batchFirst := cells[n.GetOpType()], n.text("direction", "forward"), n.flag("layout")
	c.check(g, n)
	ways, known := map[string]int{"forward": 1, "reverse": 1, "bidirectional": 2}[direction]
	if !known {
		unknownSetting("direction", direction)
	}
	x, input, state := n.activation(3), n.input(1), n.input(2)
	if x.rank() != 3 || input.rank() != 3 || state.rank() != 3 || state.count() == 0 {
		invalid("its input has the shape %v, and its weights %v and %v", x.dims(), input.dims(), state.dims())
	}
	if !batchFirst {
		x = x.transposed([]int{1, 0, 2})
	}
	steps, hidden := x.dim(1), state.dim(2)
	if v, ok := g.uniform(n.optional(4)); n.optional(4) != nil && (!ok || v != float64(steps)) {
		panic(refusal{reason: "its sequences have variable lengths", remedy: "do not pack or mask them"})
	}
	flip := func(t *tensor) *tensor {
		places := span(0, steps)
		if direction == "reverse" {
			slices.Reverse(places)
		}
		return g.pick(t, 1, places)
	}
	byGates := func(t *tensor, inputs int) []float64 {
		return g.values(g.pick(g.reshape(t, []int{ways, len(c.gates), hidden, inputs}), 1, c.gates))
	}
	biases := g.filled(floats, []int{ways, 2, len(c.gates) * hidden}, 0)
	if n.optional(3) != nil {
		biases = g.reshape(n.input(3), biases.dims())
	}
	plain := func(x *tensor) *tensor {
		l := g.layoutOf(x, 1, 2)
		l.groups = [3][]int{l.fine(1), nil, l.fine(2)}
		states := g.add(c.op(hidden, ways == 2), []*layer{g.lay(x, l)},
			byGates(input, x.dim(2)), byGates(g.slice(biases, 1, 0, 1), 1), byGates(state, hidden), byGates(g.slice(biases, 1, 1, 2), 1))
		return g.view(states, l.resized(l.fine(2)[0], ways*hidden))
	}
	var (
		y    *tensor
		last []*tensor
	)
	if variant := c.variant(g, n); variant != "" {
		y, last = c.unrolled(g, n, variant, flip(x), biases, batchFirst)
	} else {
		y = g.reshape(g.eachItem(n, flip(x), plain), []int{x.dim(0), steps, ways, hidden})
		ends := []*tensor{g.slice(g.slice(y, 2, 0, 1), 1, steps-1, steps), g.slice(g.slice(y, 2, 1, ways), 1, 0, 1)}
		last = append(last, g.dropped(g.concat(ends, 2), []int{1}))
	}
	if y = flip(y); !batchFirst {
		y = y.transposed([]int{1, 2, 0, 3})
		for i, t := range last {
			last[i] = t.transposed([]int{1, 0, 2})
		}
	}
	return append([]*tensor{y}, last...)
}
