package onnxfile

import (
	"fmt"
	"slices"
	"strings"
)

// maxUnrolled is the most steps, of both directions together, whose layers fit in a network.
const maxUnrolled = 40

// variant says why a recurrent layer cannot compute a node, or returns "".
func (c cell) variant(g *graph, n *node) string {
	if !slices.Equal(c.functions(n, 2), slices.Repeat(c.activations, 2)) {
		return "activations other than sigmoid and tanh"
	}
	for _, state := range []*tensor{n.optional(5), n.optional(6)} {
		if v, ok := g.uniform(state); state != nil && (!ok || v != 0) {
			return "an initial state that is not zero"
		}
	}
	switch {
	case n.GetOpType() == "GRU" && !n.flag("linear_before_reset"):
		return "the reset gate before the matrix"
	case n.gives(2):
		return "its last cell state as an output"
	}
	return ""
}

// functions returns the activations of so many directions.
func (c cell) functions(n *node, ways int) []string {
	all, named := slices.Repeat(c.activations, ways), n.attribute("activations").GetStrings()
	for i := 0; i < len(all) && len(named) > 0; i++ {
		if all[i] = strings.ToLower(string(named[i%len(named)])); !slices.Contains([]string{"sigmoid", "tanh", "relu"}, all[i]) {
			lacks("it has activations other than sigmoid, tanh and ReLU", "use the default ones")
		}
	}
	return all
}

// unrolled spells a variant out step by step, for an x of sequences × steps × features. It returns the states as
// sequences × steps × directions × features, and the last hidden and cell states without the steps.
func (c cell) unrolled(g *graph, n *node, variant string, x, biases *tensor, batchFirst bool) (y *tensor, last []*tensor) {
	sequences, steps, ways, hidden := x.dim(0), x.dim(1), biases.dim(0), n.input(2).dim(2)
	if steps*ways > maxUnrolled || steps == 0 {
		panic(refusal{
			reason: fmt.Sprintf("it has %s, which is supported for up to %d steps", variant, maxUnrolled/ways),
			remedy: "export shorter sequences, or use the plain cell from a state of zeros",
		})
	}
	if steps > 1 {
		g.warnings = append(g.warnings, fmt.Sprintf("%s at %.80q has %s, so each of its %d steps gets layers of its own, whose weights are not tied in training", n.GetOpType(), n.GetName(), variant, steps))
	}
	at := func(t *tensor, axis, i int) *tensor { return g.dropped(g.slice(t, axis, i, i+1), []int{axis}) }
	stacked := func(all []*tensor, axis int) *tensor {
		wide := make([]*tensor, len(all))
		for i, t := range all {
			wide[i] = g.reshape(t, slices.Insert(t.dims(), axis, 1))
		}
		return g.concat(wide, axis)
	}
	var outputs, hiddens, memories []*tensor
	for way := range ways {
		matrix := func(input, width int) *tensor {
			return at(g.reshape(n.input(input), []int{ways, len(c.gates) * hidden, width}), 0, way)
		}
		start := func(input int) *tensor {
			t := n.optional(input)
			if t == nil {
				return g.filled(floats, []int{sequences, hidden}, 0)
			} else if batchFirst {
				return at(g.reshape(t, []int{sequences, ways, hidden}), 1, way)
			}
			return at(g.reshape(t, []int{ways, sequences, hidden}), 0, way)
		}
		s := stepper{g, n, c.functions(n, ways)[way*len(c.activations):], matrix(2, hidden), at(at(biases, 0, way), 0, 1), start(5), start(6)}
		driven := g.combine(add, g.matMul(x, matrix(1, x.dim(2)).transposed([]int{1, 0})), at(at(biases, 0, way), 0, 0))
		states := make([]*tensor, steps)
		for i := range steps {
			t := i + way*(steps-1-2*i)
			s.step(at(driven, 1, t))
			states[t] = s.hidden
		}
		outputs, hiddens, memories = append(outputs, stacked(states, 1)), append(hiddens, s.hidden), append(memories, s.memory)
	}
	return stacked(outputs, 2), []*tensor{stacked(hiddens, 1), stacked(memories, 1)}
}

// A stepper is one direction of an unrolled cell, with its states.
type stepper struct {
	*graph
	node            *node
	activations     []string
	weights, biases *tensor
	hidden, memory  *tensor
}

// step advances the states, by the equations of the ONNX operator. It gets the input's share of every gate.
func (s *stepper) step(driven *tensor) {
	size := s.weights.dim(1)
	gates := func(t *tensor, axis, first, end int) *tensor { return s.slice(t, axis, first*size, end*size) }
	fedBack := func(h *tensor, first, end int) *tensor {
		return s.combine(add, s.matMul(h, gates(s.weights, 0, first, end).transposed([]int{1, 0})), gates(s.biases, 0, first, end))
	}
	activated := func(function, first, end int, back *tensor) *tensor {
		return s.apply(s.combine(add, gates(driven, 1, first, end), back), formula(s.activations[function]))
	}
	switch h := s.hidden; s.node.GetOpType() {
	case "RNN":
		s.hidden = activated(0, 0, 1, fedBack(h, 0, 1))
	case "GRU":
		both := activated(0, 0, 2, fedBack(h, 0, 2))
		update, reset := gates(both, 1, 0, 1), gates(both, 1, 1, 2)
		var back *tensor
		if s.node.flag("linear_before_reset") {
			back = s.combine(multiply, reset, fedBack(h, 2, 3))
		} else {
			back = fedBack(s.combine(multiply, reset, h), 2, 3)
		}
		candidate := activated(1, 2, 3, back)
		s.hidden = s.combine(add, candidate, s.combine(multiply, update, s.combine(subtract, h, candidate)))
	case "LSTM":
		three := activated(0, 0, 3, fedBack(h, 0, 3))
		input, output, forget := gates(three, 1, 0, 1), gates(three, 1, 1, 2), gates(three, 1, 2, 3)
		s.memory = s.combine(add, s.combine(multiply, forget, s.memory), s.combine(multiply, input, activated(1, 3, 4, fedBack(h, 3, 4))))
		s.hidden = s.combine(multiply, output, s.apply(s.memory, formula(s.activations[2])))
	}
}
