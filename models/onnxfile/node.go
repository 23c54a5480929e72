package onnxfile

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/onnxpb"
)

// A refusal is why a node cannot be imported. Operators panic with one, and attempt recovers it.
type refusal struct {
	reason, remedy string
	// certain means that it does not depend on the node's inputs, which may be guesses. fatal ends the import.
	certain, fatal bool
}

func (r refusal) String() string {
	if r.remedy == "" {
		return r.reason
	}
	return r.reason + "; " + r.remedy
}

// lacks refuses an operator or a setting that the importer does not have.
func lacks(reason, remedy string) { panic(refusal{reason: reason, remedy: remedy, certain: true}) }

// invalid refuses a node for its inputs.
func invalid(format string, args ...any) { panic(refusal{reason: fmt.Sprintf(format, args...)}) }

func pastLimit(format string, args ...any) {
	panic(refusal{reason: fmt.Sprintf(format, args...), remedy: "make the network or its arrays smaller", fatal: true})
}

func mixesSamples() {
	panic(refusal{
		reason: "it mixes the samples of a batch, or treats them differently",
		remedy: "export the module in eval mode, with the batch as the first axis of every input and output",
	})
}

// A node is an operation with its inputs. One that is left out is nil.
type node struct {
	*onnxpb.NodeProto
	in []*tensor
	// asked has the attributes that its operator knows.
	asked []string
	// read tells for each output whether anything reads it.
	read []bool
}

func (n *node) optional(i int) *tensor {
	if i >= len(n.in) {
		return nil
	}
	if n.in[i] != nil && n.in[i].items != nil {
		invalid("its input %d is a sequence", i)
	}
	return n.in[i]
}

func (n *node) input(i int) *tensor {
	if n.optional(i) == nil {
		invalid("its input %d is missing", i)
	}
	return n.in[i]
}

func (n *node) inputs() []*tensor {
	all := []*tensor{n.input(0)}
	for i := 1; i < len(n.in); i++ {
		all = append(all, n.input(i))
	}
	return all
}

// activation returns the first input, which must depend on the network's, and have at least so many axes.
func (n *node) activation(rank int) *tensor {
	t := n.input(0)
	if t.isConstant() {
		panic(refusal{reason: "its input is a constant", remedy: "compute the result once, and store it in the module"})
	}
	if t.rank() < rank {
		invalid("its input has the shape %v, but needs at least %d axes", t.dims(), rank)
	}
	return t
}

func (n *node) gives(output int) bool { return output < len(n.read) && n.read[output] }

func (n *node) attribute(name string) *onnxpb.AttributeProto {
	n.asked = append(n.asked, name)
	if i := slices.IndexFunc(n.Attribute, func(a *onnxpb.AttributeProto) bool { return a.GetName() == name }); i >= 0 {
		return n.Attribute[i]
	}
	return nil
}

func (n *node) has(name string) bool { return n.attribute(name) != nil }

// ignore names attributes that do not change the result.
func (n *node) ignore(names ...string) { n.asked = append(n.asked, names...) }

func (n *node) int(name string, otherwise int) int {
	if a := n.attribute(name); a != nil {
		return whole(float64(a.GetI()))
	}
	return otherwise
}

func (n *node) flag(name string) bool { return n.int(name, 0) != 0 }

func (n *node) float(name string, otherwise float32) float64 {
	if a := n.attribute(name); a != nil {
		return float64(a.GetF())
	}
	return float64(otherwise)
}

func (n *node) text(name, otherwise string) string {
	if a := n.attribute(name); a != nil {
		return string(a.GetS())
	}
	return otherwise
}

func (n *node) ints(name string) (all []int) {
	for _, v := range n.attribute(name).GetInts() {
		all = append(all, whole(float64(v)))
	}
	return all
}

// perAxis returns an attribute that has so many integers, which are all the same if it is left out.
func (n *node) perAxis(name string, count, otherwise int) []int {
	all := n.ints(name)
	if all == nil {
		return slices.Repeat([]int{otherwise}, count)
	}
	if len(all) != count {
		invalid("it has %d %s, but needs %d", len(all), name, count)
	}
	return all
}

// setting returns integers that older operator sets have in an attribute, and newer ones in the second input.
func (g *graph) setting(n *node, name string) []int {
	if n.has(name) {
		return n.ints(name)
	}
	return g.ints(n.optional(1))
}

// axisOf checks an axis among so many, and counts a negative one from the end.
func axisOf(axis, rank int) int {
	if axis < -rank || axis >= rank {
		invalid("it names the axis %d of an array that has %d", axis, rank)
	}
	return (axis + rank) % rank
}

func axesOf(axes []int, rank int) (all []int) {
	for _, axis := range axes {
		if axis = axisOf(axis, rank); slices.Contains(all, axis) {
			invalid("it names the axis %d twice", axis)
		}
		all = append(all, axis)
	}
	return all
}

// madeBy returns the inputs of the node that gave a tensor, if it has one of the operators.
func (t *tensor) madeBy(operators ...string) []*tensor {
	if t == nil || t.from == nil || !isDefault(t.from.GetDomain()) || !slices.Contains(operators, t.from.GetOpType()) {
		return nil
	}
	return t.from.in
}
