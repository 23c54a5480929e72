package onnxfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// A layer is one of the network under construction. Operators add layers freely: those that no output needs are dropped.
type layer struct {
	nn.Layer
	id    int
	in    []*layer
	shape nn.Shape

	// moves is what a layer does that only moves values.
	moves *program.Gather
	// curve describes a Function.
	curve *curve
	// scaling is not nil if the layer ends by a weight and a bias, which can take in those of the next layer.
	scaling *scaling
	// steps has, for each row of the first parameter, the scale of which it holds multiples. It is nil for floats.
	steps []float64
	// rounds is the format to which a Function does no more than round.
	rounds *fixed.Format
}

// scaling says where the weights and the biases of a layer act on its output.
type scaling struct {
	// param is the place of the weights among the parameters. The biases follow them.
	param int
	// per has the axes along which the biases vary.
	per []nn.Axis
	// output returns the bias that belongs to a weight. Nil means that the weights of each bias follow each other.
	output func(weight int) int
}

func is[T nn.Op](l *layer) bool {
	_, ok := l.Op.(T)
	return ok
}

// add appends a layer, with the values of its parameters.
func (g *graph) add(op nn.Op, in []*layer, values ...[]float64) *layer {
	if len(g.layers) >= maxSteps {
		pastLimit("the graph is past the limit of %d steps", maxSteps)
	}
	l := &layer{Layer: nn.Layer{Name: g.scope, Op: op}, id: len(g.layers), in: in}
	var err error
	if l.shape, l.Params, err = nn.Resolve(op, l.inputShapes()...); err != nil {
		invalid("as a layer of kind %s, %v", op.Kind(), err)
	}
	for i := range l.Params {
		if p := &l.Params[i]; len(values[i]) != p.Len() {
			invalid("its %s has %d values, but needs the shape %v", p.Name, len(values[i]), p.Shape)
		}
		g.spend(len(values[i]))
		l.Params[i].Values = converted[float32](values[i])
	}
	g.layers = append(g.layers, l)
	return l
}

func (l *layer) inputShapes() (shapes []nn.Shape) {
	for _, in := range l.in {
		shapes = append(shapes, in.shape)
	}
	return shapes
}

// shared adds a layer without parameters, unless there is one that does the same.
func (g *graph) shared(op nn.Op, in ...*layer) *layer {
	key := fmt.Sprintf("%#v", op)
	for _, l := range in {
		key += fmt.Sprint(" ", l.id)
	}
	if g.known[key] == nil {
		g.known[key] = g.add(op, in)
	}
	return g.known[key]
}

// weighted names a layer after the module that holds its weights, and notes what scales them.
func (l *layer) weighted(weights *tensor, per ...nn.Axis) *layer {
	if module, ok := strings.CutSuffix(weights.name, ".weight"); ok {
		l.Name = module
	}
	l.scaling, l.steps = &scaling{per: per}, weights.scales
	return l
}

// zeros returns a layer that gives nothing but zeros.
func (g *graph) zeros(shape nn.Shape) *layer {
	var picks [3][]int
	for axis, n := range shape.Axes() {
		g.spend(n)
		picks[axis] = slices.Repeat([]int{program.Nothing}, n)
	}
	gather := program.Picking(g.layers[0].shape, picks)
	return g.shared(nn.Gather{Axes: gather.Axes, Order: gather.Order, Picks: gather.Picks, Shape: shape}, g.layers[0])
}

// constantLayer returns a layer that gives a constant, which has the fine axes of a layout.
func (g *graph) constantLayer(t *tensor, l layout) *layer {
	var sizes [3]int
	for i, group := range l.groups {
		sizes[i] = t.transposed(group).count()
	}
	zeros := g.zeros(program.ShapeOf(sizes))
	if v, ok := g.literal(t); ok && v == 0 {
		return zeros
	}
	return g.affineLayer(zeros, l, g.finite(t), false)
}

// affineLayer multiplies a layer by a constant or adds one. The constant has the fine axes of the layer's layout.
func (g *graph) affineLayer(x *layer, l layout, by *tensor, multiply bool) *layer {
	op, order := nn.Affine{NoWeight: !multiply, NoBias: multiply, Fixed: by.name == ""}, []int(nil)
	for i, group := range l.groups {
		if slices.ContainsFunc(group, by.varies) {
			op.Per, order = append(op.Per, nn.Axes()[i]), append(order, group...)
		}
	}
	for _, i := range without(l.order(), order) {
		by = by.withAxis(i, factor{size: 1})
	}
	return g.add(op, []*layer{x}, g.values(by.transposed(order)))
}

// needed returns the layers from which one follows, each after its inputs and otherwise in the order of the file.
func needed(last *layer) (all []*layer) {
	seen := map[*layer]bool{}
	var visit func(l *layer)
	visit = func(l *layer) {
		if !seen[l] {
			seen[l] = true
			for _, in := range slices.SortedFunc(slices.Values(l.in), func(a, b *layer) int { return a.id - b.id }) {
				visit(in)
			}
			all = append(all, l)
		}
	}
	visit(last)
	return all
}

// named returns the finished layers. Each has the name of its module where the file tells it, and otherwise that of its kind.
func named(layers []*layer) (all []nn.Layer) {
	taken := map[string]bool{nn.Input: true}
	layers[0].Name = nn.Input
	for _, weights := range []bool{true, false} { // Layers with parameters choose first.
		for _, l := range layers[1:] {
			if len(l.Params) > 0 != weights {
				continue
			}
			stem, kind := plainName(l.Name), string(l.Op.Kind())
			switch {
			case stem != "" && (stem[0] < 'A' || stem[0] == '_'):
				stem = kind + "." + stem
			case stem != "" && !weights:
				stem += "." + kind
			}
			stem = cmp.Or(stem, kind)
			l.Name = stem
			for i := 2; taken[l.Name]; i++ {
				l.Name = fmt.Sprint(stem, "_", i)
			}
			taken[l.Name] = true
		}
	}
	for _, l := range layers[1:] {
		for _, in := range l.in {
			l.Inputs = append(l.Inputs, in.Name)
		}
		all = append(all, l.Layer)
	}
	return all
}

// plainName keeps the end of a text, in the characters that the name of a layer may have.
func plainName(text string) string {
	const most = 40 // This leaves room for a kind and a number.
	text = strings.Map(func(r rune) rune {
		if r >= '0' && r <= '9' || r >= 'A' && r <= 'Z' || r >= 'a' && r <= 'z' || r == '.' || r == '-' {
			return r
		}
		return '_'
	}, text)
	return text[max(len(text)-most, 0):]
}

// moduleOf returns the path of the module in the name of a node: "body.0" for "/body/body.0/Conv".
func moduleOf(nodeName string) string {
	var path []string
	parts := strings.Split(strings.Trim(nodeName, "/"), "/")
	for i, part := range parts[:len(parts)-1] {
		if !strings.HasPrefix(parts[i+1], part+".") {
			path = append(path, part)
		}
	}
	return strings.Join(path, ".")
}
