package onnxfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/onnxpb"
	"github.com/phyforge/phyforge/models/nn"
)

// The operators in this file combine two or more tensors element by element.

// A binary is an element-wise operation on two tensors.
type binary struct {
	op nn.Op
	at func(a, b float64) float64
	// of is its formula, with those of the two in it.
	of string
}

var (
	add      = binary{nn.Add{}, func(a, b float64) float64 { return a + b }, "(%s) + (%s)"}
	subtract = binary{nn.Subtract{}, func(a, b float64) float64 { return a - b }, "(%s) - (%s)"}
	multiply = binary{nn.Multiply{}, func(a, b float64) float64 { return a * b }, "(%s)*(%s)"}
	divide   = binary{nn.Divide{}, func(a, b float64) float64 { return a / b }, "(%s)/(%s)"}
	minimum  = binary{nn.Minimum{}, math.Min, "min(%s, %s)"}
	maximum  = binary{nn.Maximum{}, math.Max, "max(%s, %s)"}
)

// chained returns the operator that combines all of its inputs.
func chained(b binary) operator {
	return single(func(g *graph, n *node) *tensor { return g.combineAll(b, n.inputs()) })
}

func (g *graph) combineAll(b binary, in []*tensor) *tensor {
	if len(in) == 2 {
		for _, pattern := range patterns {
			if t := pattern(g, b, in[0], in[1]); t != nil {
				return t
			}
		}
	}
	t := in[0]
	for _, next := range in[1:] {
		t = g.combine(b, t, next)
	}
	return t
}

func mean(g *graph, n *node) *tensor {
	return g.line(g.combineAll(add, n.inputs()), 1/float64(len(n.in)), 0)
}

func div(g *graph, n *node) *tensor {
	t := g.combineAll(divide, []*tensor{n.input(0), n.input(1)})
	if !isFloat(t.kind) && !t.isConstant() {
		lacks("it divides integers that depend on the input", "divide floats, and round the result")
	}
	return t
}

func (g *graph) combine(b binary, u, v *tensor) *tensor {
	dims := common(u.dims(), v.dims())
	if u.isConstant() && v.isConstant() {
		return g.fold(func(x []float64) float64 { return b.at(x[0], x[1]) }, u, v)
	}
	if g.count(dims) == 0 {
		return g.constant(u.kind, dims, nil)
	}
	if u.isConstant() || v.isConstant() {
		if t := g.withConstant(b, u, v, dims); t != nil {
			return t.as(u.kind)
		}
	}
	u, v = g.expand(u, dims), g.expand(v, dims)
	leader := leaderOf(u, v)
	l, other := g.layoutOf(leader), u
	if leader == u {
		other = v
	}
	if varying := slices.DeleteFunc(l.order(), func(i int) bool { return !other.varies(l.of[i]) }); b.op == divide.op {
		l, _ = l.separate(varying) // A divisor that repeats is inverted once.
	}
	in := []*layer{g.layCompactly(u, l), g.layCompactly(v, l)}
	if leader == u {
		in[0] = g.lay(u, l)
	} else {
		in[1] = g.lay(v, l)
	}
	return g.view(g.both(b, in[0], in[1]), l).as(u.kind)
}

// both combines two layers, by one Function if they are functions of the same.
func (g *graph) both(b binary, u, v *layer) *layer {
	if u == v && b.op == multiply.op {
		return g.function(u, square)
	}
	root, first := ofRoot(u)
	other, second := ofRoot(v)
	x := nn.Function{Of: "x"}
	if f := (nn.Function{Of: fmt.Sprintf(b.of, x.Then(first).Of, x.Then(second).Of)}); root == other && f.Check() == nil {
		return g.function(root, f)
	}
	if z := pairOf(root, other); b.op == add.op && z != nil && first == square && second == square {
		pairs := nn.Shape{Rows: u.shape.Rows, Cols: u.shape.Cols, Channels: 2 * u.shape.Channels}
		return g.shared(nn.Magnitude{Squared: true}, g.reshaped(z, pairs))
	}
	return g.shared(b.op, u, v)
}

var square = nn.Function{Of: "square"}

// withConstant combines a constant with a tensor that depends on the input. It returns nil if that needs a layer that
// gives the constant.
func (g *graph) withConstant(b binary, u, v *tensor, dims []int) *tensor {
	x, c := u, v
	if u.isConstant() {
		x, c = v, u
	}
	switch {
	case b.op == subtract.op && c == v:
		b, c = add, g.line(c, -1, 0)
	case b.op == subtract.op:
		b, x = add, g.line(x, -1, 0)
	case b.op == divide.op && c == v:
		b, c = multiply, g.fold(func(x []float64) float64 { return 1 / x[0] }, c.as(onnxpb.TensorProto_DOUBLE))
	case b.op == divide.op:
		b, x = multiply, g.apply(x, formula("reciprocal"))
	}
	if b.op == add.op {
		c = g.finite(c)
	}
	x = g.expand(x, dims)
	switch k, literal := g.literal(c); {
	case literal && b.op == add.op:
		return g.line(x, 1, k)
	case literal && b.op == multiply.op:
		return g.line(x, k, 0)
	case literal && b.at(k, math.MaxFloat32) == math.MaxFloat32 && b.at(k, -math.MaxFloat32) == -math.MaxFloat32:
		return x
	case literal && b.op == maximum.op && k == 0:
		return g.apply(x, relu)
	case literal:
		return g.apply(x, formula(fmt.Sprintf(b.of, "x", "%s"), k))
	case b.op != add.op && b.op != multiply.op:
		return nil
	}
	l := g.layoutOf(x)
	by := g.finely(c, l)
	l, _ = l.separate(slices.DeleteFunc(l.order(), func(i int) bool { return !by.varies(i) }))
	return g.view(g.affineLayer(g.lay(x, l), l, by, b.op == multiply.op), l)
}

// finite replaces the infinities of a constant, such as a mask, since parameters must be finite.
func (g *graph) finite(t *tensor) *tensor {
	const most = 1e30
	if !slices.ContainsFunc(t.values, func(v float64) bool { return math.Abs(v) > most }) {
		return t
	}
	return g.fold(func(x []float64) float64 { return min(max(x[0], -most), most) }, t)
}

var relu = nn.Function{Of: "relu"}

func pow(g *graph, n *node) *tensor {
	x, y := n.input(0), n.input(1)
	dims := common(x.dims(), y.dims())
	if x.isConstant() && y.isConstant() {
		return g.fold(func(x []float64) float64 { return math.Pow(x[0], x[1]) }, x, y)
	}
	if base, ok := g.uniform(x); ok && base > 0 {
		return g.expand(g.apply(y.as(x.kind), formula("exp(x*log(%s))", base)), dims)
	}
	exponent, ok := g.uniform(y)
	if !ok {
		panic(refusal{reason: "its exponent is not one constant", remedy: "for a positive x, write exp(y * log(x))"})
	}
	return g.expand(g.power(x, exponent), dims)
}

func (g *graph) power(x *tensor, exponent float64) *tensor {
	switch exponent {
	case 0:
		return g.filled(x.kind, x.dims(), 1)
	case 1:
		return x
	case 2:
		return g.apply(x, square)
	}
	return g.apply(x, formula("x^%s", exponent))
}

func mod(g *graph, n *node) *tensor {
	likeC := n.flag("fmod")
	g.values(n.input(0))
	return g.fold(func(x []float64) float64 {
		rest := math.Mod(x[0], x[1])
		if !likeC && rest*x[1] < 0 {
			return rest + x[1]
		}
		return rest
	}, n.input(0), n.input(1))
}

// comparison returns an operator that gives ones and zeros, by a formula of the difference of its inputs.
func comparison(format string, holds func(a, b float64) bool) operator {
	return single(func(g *graph, n *node) *tensor {
		a, b := n.input(0), n.input(1)
		if a.isConstant() && b.isConstant() {
			return g.fold(func(x []float64) float64 { return truth(holds(x[0], x[1])) }, a.as(booleans), b)
		}
		return g.apply(g.combine(subtract, a.as(floats), b.as(floats)), formula(format)).as(booleans)
	})
}

func where(g *graph, n *node) *tensor {
	condition, yes, no := n.input(0), n.input(1), n.input(2)
	// A choice that is a function of what is compared need only be finite on its own side of the threshold.
	if in := condition.madeBy("Greater", "GreaterOrEqual", "Less", "LessOrEqual"); len(in) == 2 && !in[0].isConstant() {
		if threshold, ok := g.uniform(in[1]); ok {
			above, below := &yes, &no
			if strings.HasPrefix(condition.from.GetOpType(), "Less") {
				above, below = below, above
			}
			margin := max(math.Abs(threshold)*0x1p-23, 0x1p-100) // It may not be finite at the threshold either.
			*above = g.confined(*above, in[0], formula("max(x, %s)", threshold+margin))
			*below = g.confined(*below, in[0], formula("min(x, %s)", threshold-margin))
		}
	}
	return g.where(condition, yes, no)
}

// confined applies a function to x first, if a tensor is a function of x.
func (g *graph) confined(t, x *tensor, first nn.Function) *tensor {
	if t.isConstant() || t.layer.curve == nil {
		return t
	}
	root, f := ofRoot(t.layer)
	argument := t.with(t.axes)
	if argument.layer = root; !argument.sameAs(x) {
		return t
	}
	return g.apply(g.apply(x, first), f)
}

// where multiplies each choice by ones and zeros. Unlike in ONNX, a choice that is not taken must be finite.
func (g *graph) where(condition, yes, no *tensor) *tensor {
	choose := func(x []float64) float64 { return x[1-int(truth(x[2] != 0))] }
	if condition.isConstant() && yes.isConstant() && no.isConstant() {
		return g.fold(choose, yes, no, condition)
	}
	condition = condition.as(floats)
	share := func(mask, t *tensor) *tensor {
		if t.isConstant() && mask.isConstant() {
			return g.fold(choose, t, g.number(0), mask)
		}
		if t.isConstant() {
			t = g.finite(t)
		}
		return g.combine(multiply, t, mask)
	}
	return g.combine(add, share(condition, yes), share(g.line(condition, -1, 1), no))
}
