package onnxfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/phyforge/phyforge/internal/onnxpb"
	"github.com/phyforge/phyforge/models/nn"
)

// A curve describes a Function layer. A function of a function reads the first one's input, so that a chain of them
// is one table.
type curve struct {
	// line has the slope and the intercept of a function that has no more, and is otherwise nil.
	line *[2]float64
	// after is the layer that the last step of a chain reads, and step is that step. It is nil without a chain.
	after *layer
	step  nn.Function
}

// formula prints numbers into a formula, as briefly as float32 allows.
func formula(format string, numbers ...float64) nn.Function {
	args := make([]any, len(numbers))
	for i, v := range numbers {
		if args[i] = strconv.FormatFloat(v, 'g', -1, 32); v < 0 {
			args[i] = fmt.Sprint("(", args[i], ")")
		}
	}
	return nn.Function{Of: fmt.Sprintf(format, args...)}
}

// ofRoot returns a layer as a function of its nearest ancestor that is not a Function.
func ofRoot(l *layer) (root *layer, f nn.Function) {
	if l.curve == nil {
		return l, nn.Function{Of: "x"}
	}
	return l.in[0], l.Op.(nn.Function)
}

// function adds a layer that applies f to another.
func (g *graph) function(x *layer, f nn.Function) *layer {
	c := &curve{}
	if root, first := ofRoot(x); root != x && first.Then(f).Check() == nil {
		c.after, c.step, x, f = x, f, root, first.Then(f)
	}
	l := g.shared(f, x)
	if l.curve == nil {
		l.curve = c
	}
	return l
}

// eachOf applies a layer to the elements of a tensor, as they lie.
func (g *graph) eachOf(t *tensor, apply func(*layer) *layer) *tensor {
	t = g.settled(t)
	t = t.with(t.axes)
	t.layer, t.codes = apply(t.layer), nil
	return t
}

// apply applies a function to each element.
func (g *graph) apply(t *tensor, f nn.Function) *tensor {
	if err := f.Check(); err != nil {
		invalid("%v", err)
	}
	if t.isConstant() {
		at := f.Evaluator()
		return g.fold(func(x []float64) float64 { return at(x[0]) }, t)
	}
	return g.eachOf(t, func(x *layer) *layer { return g.function(x, f) })
}

// line returns t·slope + intercept.
func (g *graph) line(t *tensor, slope, intercept float64) *tensor {
	if t.isConstant() {
		return g.fold(func(x []float64) float64 { return x[0]*slope + intercept }, t)
	}
	if slope == 1 && intercept == 0 {
		return t
	}
	return g.eachOf(t, func(x *layer) *layer {
		if x.curve != nil && x.curve.line != nil {
			x, slope, intercept = x.in[0], x.curve.line[0]*slope, x.curve.line[1]*slope+intercept
		}
		f := formula("%s*x + %s", slope, intercept)
		switch {
		case slope == 1 && intercept == 0:
			return x
		case slope == 1:
			f = formula("x + %s", intercept)
		case intercept == 0:
			f = formula("%s*x", slope)
		}
		l := g.function(x, f)
		if l.in[0] == x {
			l.curve.line = &[2]float64{slope, intercept}
		}
		return l
	})
}

// unary returns the operator of a formula. Its numbers are attributes, given by their names and defaults.
func unary(format string, attributes ...setting) operator {
	return single(func(g *graph, n *node) *tensor {
		var numbers []float64
		for _, a := range attributes {
			numbers = append(numbers, n.float(a.name, a.otherwise))
		}
		return g.apply(n.input(0), formula(format, numbers...))
	})
}

type setting struct {
	name      string
	otherwise float32
}

func negate(g *graph, n *node) *tensor { return g.line(n.input(0), -1, 0) }

func not(g *graph, n *node) *tensor { return g.line(n.input(0), -1, 1) }

func gelu(g *graph, n *node) *tensor {
	form := n.text("approximate", "none")
	name, known := map[string]string{"none": "gelu", "tanh": "gelu_tanh"}[form]
	if !known {
		unknownSetting("approximation", form)
	}
	return g.apply(n.input(0), formula(name))
}

// bounds returns those of a Clip.
func (g *graph) bounds(n *node) (lo, hi float64) {
	if lo, hi = math.Inf(-1), math.Inf(1); n.optional(1) != nil {
		lo = g.scalar(n.input(1))
	}
	if n.optional(2) != nil {
		hi = g.scalar(n.input(2))
	}
	return lo, hi
}

func clip(g *graph, n *node) *tensor {
	x := n.input(0)
	if x.codes != nil {
		lo, hi := g.bounds(n)
		return g.clipCodes(x, lo, hi)
	}
	for i, bound := range []binary{maximum, minimum} {
		if by := n.optional(i + 1); by != nil {
			x = g.combine(bound, x, g.asValues(by))
		}
	}
	return x
}

func cast(g *graph, n *node) *tensor {
	n.ignore("saturate", "round_mode")
	kind := onnxpb.TensorProto_DataType(n.int("to", 0))
	if n.GetOpType() == "CastLike" {
		kind = n.input(1).kind
	}
	if checkType(kind).bits < 8 {
		lacks("it casts to integers of 4 bits", "use QuantizeLinear")
	}
	if kind == n.input(0).kind {
		return n.input(0)
	}
	switch x := g.asValues(n.input(0)); {
	case x.isConstant():
		return g.fold(func(x []float64) float64 { return x[0] }, x.as(kind))
	case kind == booleans && x.kind != booleans:
		return g.apply(x, formula("abs(sign(x))")).as(kind)
	case !isFloat(kind) && isFloat(x.kind):
		return g.apply(x, truncate).as(kind)
	default:
		return x.as(kind)
	}
}

var truncate = formula("sign(x)*floor(abs(x))")

func prelu(g *graph, n *node) *tensor {
	x := n.activation(0)
	l := g.layoutOf(x)
	if !n.input(1).isConstant() {
		return g.combine(add, g.apply(x, relu), g.combine(multiply, g.apply(x, formula("min(x, 0)")), n.input(1)))
	}
	slopes := g.finely(n.input(1), l).compact()
	varying := slices.DeleteFunc(l.order(), func(i int) bool { return !slopes.varies(i) })
	if len(varying) > 0 {
		l = l.last(varying)
	}
	return g.view(g.add(nn.PReLU{Shared: len(varying) == 0}, []*layer{g.lay(x, l)}, g.values(slopes.transposed(varying))), l)
}
