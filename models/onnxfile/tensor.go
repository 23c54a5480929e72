package onnxfile

import (
	"slices"

	"github.com/phyforge/phyforge/internal/onnxpb"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// A tensor is a view of a constant, or of the output of a layer. Transposing, reshaping, slicing, padding or
// broadcasting it only changes the view, so such steps cancel or join, and cost a layer only where one needs them done.
// A tensor is never changed once it is made.
type tensor struct {
	// axes has the factors of each axis, the slowest first. An axis of length one has none.
	axes [][]factor
	// hidden has the factors of which one place is left, by falling stride.
	hidden []factor

	// layer is nil for a constant, which has values instead.
	layer  *layer
	values []float64
	kind   onnxpb.TensorProto_DataType

	// name is that of the initializer from which a constant comes. Training may change such a constant.
	name string
	// scales are those by which a constant was dequantised: one, or one for each channel.
	scales []float64
	// codes is not nil if the tensor stands for the codes that the layer's values have in this format.
	codes *fixed.Format
	// from is the node that gave the tensor, for the patterns that span several.
	from *node
	// items is not nil for a sequence, which has nothing else.
	items []*tensor
	// guessed means that the tensor stands in for the result of a missing node, or follows from one that does.
	guessed bool
}

// A factor is an axis of what a view looks at: size places, which lie stride elements apart.
type factor struct {
	size, stride int
	// picks has the place that the view shows at each of its own, or program.Nothing for a zero. Nil shows all in order.
	picks []int
}

// The strides of two special factors. That of the batch is never split, joined or picked from.
const (
	repeated = 0
	batch    = -1
)

func (f factor) len() int {
	if f.picks != nil {
		return len(f.picks)
	}
	return f.size
}

func (f factor) place(i int) int {
	if f.picks != nil {
		return f.picks[i]
	}
	return i
}

func (f factor) isBatch() bool { return f.stride == batch }

// repeats reports whether all places hold the same.
func (f factor) repeats() bool { return f.stride == repeated && f.picks == nil }

func (f factor) pads() bool { return slices.Contains(f.picks, program.Nothing) }

// cut splits a factor without picks into an outer one of so many places, and the rest.
func (f factor) cut(outer int) (factor, factor) {
	return factor{size: outer, stride: f.stride * (f.size / outer)}, factor{size: f.size / outer, stride: f.stride}
}

func length(factors []factor) int {
	n := 1
	for _, f := range factors {
		n *= f.len()
	}
	return n
}

func product(lengths []int) int {
	n := 1
	for _, length := range lengths {
		n *= length
	}
	return n
}

// joined makes one factor of neighbours that follow each other in memory.
func joined(factors []factor) (all []factor) {
	for _, f := range factors {
		if last := len(all) - 1; last >= 0 && f.picks == nil && all[last].picks == nil && !f.isBatch() && all[last].stride == f.size*f.stride {
			all[last] = factor{size: all[last].size * f.size, stride: f.stride}
		} else {
			all = append(all, f)
		}
	}
	return all
}

// rowMajor returns the axes of an array that lies in order.
func rowMajor(dims []int) [][]factor {
	axes, stride := make([][]factor, len(dims)), 1
	for i, n := range slices.Backward(dims) {
		if n != 1 {
			axes[i] = []factor{{size: n, stride: stride}}
		}
		stride *= max(n, 1)
	}
	return axes
}

func (t *tensor) rank() int { return len(t.axes) }

func (t *tensor) dim(axis int) int { return length(t.axes[axis]) }

func (t *tensor) dims() []int {
	dims := make([]int, t.rank())
	for i := range dims {
		dims[i] = t.dim(i)
	}
	return dims
}

// factors lists those of all axes, in order.
func (t *tensor) factors() []factor { return slices.Concat(t.axes...) }

func (t *tensor) count() int { return length(t.factors()) }

func (t *tensor) isConstant() bool { return t.layer == nil }

func (t *tensor) hasBatch(axis int) bool { return slices.ContainsFunc(t.axes[axis], factor.isBatch) }

// varies reports whether the places along an axis can differ.
func (t *tensor) varies(axis int) bool {
	return slices.ContainsFunc(t.axes[axis], func(f factor) bool { return !f.repeats() })
}

// isWhole reports whether the view shows every value, and nothing else.
func (t *tensor) isWhole() bool {
	return len(t.hidden) == 0 && !slices.ContainsFunc(t.factors(), func(f factor) bool { return f.picks != nil })
}

// with returns another view of the same values.
func (t *tensor) with(axes [][]factor) *tensor {
	c := *t
	c.axes, c.from = axes, nil
	return &c
}

// withAxis replaces the factors of an axis by one.
func (t *tensor) withAxis(axis int, f factor) *tensor {
	if f.picks != nil && !f.pads() && f.stride == repeated {
		f = factor{size: len(f.picks)}
	} else if len(f.picks) == f.size && slices.Equal(f.picks, span(0, f.size)) {
		f.picks = nil
	}
	c := t.with(slices.Clone(t.axes))
	if c.axes[axis] = nil; f.len() > 1 {
		c.axes[axis] = []factor{f}
	} else if f.picks != nil {
		c.hidden = append(slices.Clone(t.hidden), f)
		slices.SortStableFunc(c.hidden, func(a, b factor) int { return b.stride - a.stride })
	}
	return c
}

// span returns the numbers from start up to end.
func span(start, end int) []int {
	all := make([]int, max(end-start, 0))
	for i := range all {
		all[i] = start + i
	}
	return all
}

// transposed takes the axes in an order, which may leave out those of length one.
func (t *tensor) transposed(order []int) *tensor { return t.with(chosen(t.axes, order)) }

func chosen[T any](all []T, places []int) []T {
	some := make([]T, len(places))
	for i, place := range places {
		some[i] = all[place]
	}
	return some
}

// withRank adds axes of length one in front.
func (t *tensor) withRank(rank int) *tensor {
	if rank <= t.rank() {
		return t
	}
	return t.with(append(make([][]factor, rank-t.rank()), t.axes...))
}

// regrouped deals factors out to axes of the given lengths. It fails if one that must be split cannot be.
func regrouped(factors []factor, dims []int) ([][]factor, bool) {
	factors, axes := slices.Clone(factors), make([][]factor, len(dims))
	for i, left := range dims {
		for left > 1 {
			switch f := factors[0]; {
			case left%f.len() == 0:
				axes[i], factors, left = append(axes[i], f), factors[1:], left/f.len()
			case f.picks == nil && !f.isBatch() && f.size%left == 0:
				outer, inner := f.cut(left)
				axes[i], factors[0], left = append(axes[i], outer), inner, 1
			default:
				return nil, false
			}
		}
	}
	return axes, true
}

func (g *graph) reshape(t *tensor, dims []int) *tensor {
	if g.count(dims) != t.count() {
		invalid("it takes an array of shape %v to %v", t.dims(), dims)
	}
	if t.count() == 0 {
		return g.constant(t.kind, dims, nil)
	}
	axes, ok := regrouped(t.factors(), dims)
	if !ok {
		axes, ok = regrouped(joined(t.factors()), dims)
	}
	if !ok {
		t = g.inOrder(t)
		if axes, ok = regrouped(joined(t.factors()), dims); !ok {
			mixesSamples()
		}
	}
	return t.with(axes)
}

// alongOne returns a view in which an axis is one factor, and that factor.
func (g *graph) alongOne(t *tensor, axis int) (*tensor, factor) {
	if t.hasBatch(axis) {
		mixesSamples()
	}
	if len(joined(t.axes[axis])) > 1 {
		t = g.inOrder(t)
	}
	if t.dim(axis) == 1 {
		return t, factor{size: 1}
	}
	return t, joined(t.axes[axis])[0]
}

// pick takes the given places along an axis. Each lies inside it, or is program.Nothing for a zero.
func (g *graph) pick(t *tensor, axis int, places []int) *tensor {
	dims := t.dims()
	if dims[axis] == len(places) && slices.Equal(places, span(0, len(places))) {
		return t
	}
	if dims[axis] = len(places); g.count(dims) == 0 || t.count() == 0 {
		return g.filled(t.kind, dims, 0)
	}
	g.spend(len(places))
	t, f := g.alongOne(t, axis)
	picks := slices.Clone(places)
	for i, place := range places {
		if place != program.Nothing {
			picks[i] = f.place(place)
		}
	}
	f.picks = picks
	return t.withAxis(axis, f)
}

// slice takes the places from start up to end.
func (g *graph) slice(t *tensor, axis, start, end int) *tensor {
	return g.pick(t, axis, span(start, end))
}

// expand broadcasts a tensor to a shape.
func (g *graph) expand(t *tensor, dims []int) *tensor {
	if g.count(dims) == 0 {
		return g.constant(t.kind, dims, nil)
	}
	if slices.Equal(t.dims(), dims) {
		return t
	}
	axes := slices.Clone(t.withRank(len(dims)).axes)
	for i, factors := range axes {
		if len(axes) != len(dims) || length(factors) != dims[i] && len(factors) > 0 {
			invalid("an array of shape %v does not broadcast to %v", t.dims(), dims)
		}
		if length(factors) != dims[i] {
			axes[i] = []factor{{size: dims[i]}}
		}
	}
	return t.with(axes)
}

// common returns the shape to which two broadcast.
func common(a, b []int) []int {
	if len(a) < len(b) {
		a, b = b, a
	}
	dims := slices.Clone(a)
	for i, n := range b {
		if at := len(a) - len(b) + i; dims[at] == 1 {
			dims[at] = n
		} else if n != 1 && n != dims[at] {
			invalid("arrays of the shapes %v and %v do not broadcast", a, b)
		}
	}
	return dims
}

// readings lists the ways to see an axis as one factor, each with the rest of the view.
func (t *tensor) readings(axis int) (factors []factor, rests []*tensor) {
	rest := t.withAxis(axis, factor{size: 1})
	if own := joined(t.axes[axis]); len(own) == 1 && !own[0].isBatch() {
		return own, []*tensor{rest}
	}
	for i := 0; i < len(t.hidden) && t.dim(axis) == 1; i++ {
		other := rest.with(rest.axes)
		other.hidden = slices.Delete(slices.Clone(t.hidden), i, i+1)
		factors, rests = append(factors, t.hidden[i]), append(rests, other)
	}
	return factors, rests
}

func (f factor) equal(e factor) bool {
	return f.size == e.size && f.stride == e.stride && slices.Equal(f.picks, e.picks)
}

func sameFactors(a, b []factor) bool { return slices.EqualFunc(a, b, factor.equal) }

// spliced returns two views end to end as one, if they only pick other places along an axis of the same layer.
func (g *graph) spliced(a, b *tensor, axis int) (*tensor, bool) {
	if a.layer != b.layer || a.isConstant() {
		return nil, false
	}
	firsts, aRests := a.readings(axis)
	seconds, bRests := b.readings(axis)
	for i, f := range firsts {
		for j, e := range seconds {
			if f.size == e.size && f.stride == e.stride && slices.EqualFunc(aRests[i].axes, bRests[j].axes, sameFactors) && sameFactors(aRests[i].hidden, bRests[j].hidden) {
				g.spend(f.len() + e.len())
				f.picks = slices.Concat(f.places(), e.places())
				return aRests[i].withAxis(axis, f), true
			}
		}
	}
	return nil, false
}

func (f factor) places() []int {
	if f.picks != nil {
		return f.picks
	}
	return span(0, f.size)
}
