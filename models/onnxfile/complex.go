package onnxfile

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// dft is a product with a fixed complex matrix.
func dft(g *graph, n *node) *tensor {
	x, axis, inverse, half := n.activation(2), n.int("axis", 1), n.flag("inverse"), n.flag("onesided")
	if n.optional(2) != nil {
		axis = whole(g.scalar(n.input(2)))
	} else if g.opset >= 20 {
		axis = -2
	}
	if inverse && half {
		lacks("it inverts a one-sided spectrum", "mirror the spectrum, and use ifft")
	}
	last := x.rank() - 1
	if axis = axisOf(axis, x.rank()); axis == last || x.count() == 0 || x.dim(last) > 2 {
		invalid("it transforms axis %d of an array of shape %v", axis, x.dims())
	}
	points := x.dim(axis)
	if n.optional(1) != nil {
		points = whole(g.scalar(n.input(1)))
	}
	if points < 1 {
		invalid("it has the length %d", points)
	}
	outputs, inputs, turn, scale := points, min(points, x.dim(axis)), -2*math.Pi/float64(points), 1.0
	if half {
		outputs = points/2 + 1
	} else if inverse {
		turn, scale = -turn, 1/float64(points)
	}
	g.spend(2 * g.count([]int{outputs, inputs}))
	cosines, sines := make([]float64, outputs*inputs), make([]float64, outputs*inputs)
	for i := range cosines {
		sin, cos := math.Sincos(turn * float64(i/inputs*(i%inputs)%points))
		cosines[i], sines[i] = scale*cos, scale*sin
	}
	order := append(without(span(0, last), []int{axis}), axis, last)
	x = g.slice(x, axis, 0, inputs).transposed(order)
	x = g.padded(x, last, 0, 2-x.dim(last), nn.Zeros, 0)
	part := func(i int) *tensor { return g.dropped(g.slice(x, last, i, i+1), []int{last}) }
	matrix := func(values []float64) *tensor { return g.constant(floats, []int{outputs, inputs}, values) }
	y := g.complexMatrix(complexResult{a: matrix(cosines), b: matrix(sines), re: part(0), im: part(1)})
	return labelled{y, order}.aligned(span(0, last+1))
}

// ratioOf returns y and x, if a tensor is y/x and both depend on the input.
func (g *graph) ratioOf(t *tensor) []*tensor {
	if in := t.madeBy("Div"); len(in) == 2 && !slices.ContainsFunc(in, (*tensor).isConstant) && !g.quantized {
		return in
	}
	return nil
}

// atan takes the angle of y/x from y/(|x| + |y|), which an integer can hold, and which is zero at the origin, as atan2 is.
func atan(g *graph, n *node) *tensor {
	in := g.ratioOf(n.input(0))
	if in == nil {
		return g.apply(n.input(0), formula("atan"))
	}
	y, x := in[0], in[1]
	sum := g.combine(add, g.apply(x, formula("abs(x) + 1e-18")), g.apply(y, formula("abs")))
	share := g.combine(multiply, g.combine(divide, y, sum), g.apply(x, formula("1 - 2*relu(-sign(x))")))
	return g.apply(share, formula("sign(x)*(%s + atan(2*abs(x) - 1))", math.Pi/4))
}

// isNaN knows only the check with which PyTorch ends atan2.
func isNaN(g *graph, n *node) *tensor {
	if in := n.input(0).madeBy("Where"); len(in) == 3 && in[2].madeBy("Atan") != nil && g.ratioOf(in[2].madeBy("Atan")[0]) != nil {
		return g.filled(booleans, n.input(0).dims(), 0)
	}
	unknownOperator("IsNaN")
	return nil
}
