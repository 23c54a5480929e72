package onnxfile

import (
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// The axes of a layer's value.
const (
	rows = iota
	cols
	channels
)

// A layout says how a tensor lies in the rows, the columns and the channels of a layer's value. It cuts the tensor's
// axes into finer ones, which have a factor each. Operators choose a layout near the one that their input has.
type layout struct {
	// dims has the length of each fine axis, and of has the tensor's axis that it is part of.
	dims, of []int
	// groups has the fine axes in the rows, the columns and the channels. The others are the batch, or have the length one.
	groups [3][]int
	batch  int // A fine axis, or −1.
}

// layoutOf returns the layout in which a tensor's values lie. The given axes stay in one piece, and have a place even if
// their length is one.
func (g *graph) layoutOf(t *tensor, whole ...int) layout {
	l, shape := layout{batch: -1}, t.layer.shape
	var strides []int
	for axis, factors := range t.axes {
		parts, kept := [][]factor{factors}, slices.Contains(whole, axis)
		if kept && t.hasBatch(axis) {
			mixesSamples()
		} else if !kept && len(factors) > 0 {
			parts = slices.Collect(slices.Chunk(atBorders(factors, shape), 1))
		}
		for _, part := range parts {
			stride := 0
			if len(part) > 0 {
				stride = part[len(part)-1].stride
			}
			switch fine := len(l.dims); {
			case stride == batch:
				l.batch = fine
			case len(part) == 0 && !kept:
			case stride >= shape.Features() && shape.Rows > 1:
				l.groups[rows] = append(l.groups[rows], fine)
			case stride >= shape.Channels && shape.Cols > 1:
				l.groups[cols] = append(l.groups[cols], fine)
			default:
				l.groups[channels] = append(l.groups[channels], fine)
			}
			l.dims, l.of, strides = append(l.dims, length(part)), append(l.of, axis), append(strides, stride)
		}
	}
	for _, group := range l.groups {
		slices.SortStableFunc(group, func(a, b int) int { return strides[b] - strides[a] })
	}
	return l
}

// atBorders cuts the factors that run from one axis of a shape into the next.
func atBorders(factors []factor, s nn.Shape) (all []factor) {
	for _, f := range factors {
		for _, border := range []int{s.Features(), s.Channels} {
			if end := f.size * f.stride; f.picks == nil && f.stride > 0 && f.stride < border && border < end && end%border == 0 && border%f.stride == 0 {
				var outer factor
				outer, f = f.cut(end / border)
				all = append(all, outer)
			}
		}
		all = append(all, f)
	}
	return all
}

// fine returns the fine axes of some of the tensor's, in the order in which they lie.
func (l layout) fine(axes ...int) []int {
	return slices.DeleteFunc(l.order(), func(i int) bool { return !slices.Contains(axes, l.of[i]) })
}

func (l layout) order() []int { return slices.Concat(l.groups[:]...) }

func without(all, some []int) []int {
	return slices.DeleteFunc(slices.Clone(all), func(i int) bool { return slices.Contains(some, i) })
}

// last gives the channels to some fine axes alone.
func (l layout) last(marked []int) layout {
	first, second := without(l.groups[rows], marked), slices.Concat(without(l.groups[cols], marked), without(l.groups[channels], marked))
	if len(first) == 0 {
		first, second = without(l.groups[cols], marked), without(l.groups[channels], marked)
	}
	if len(first) == 0 {
		first, second = second, nil
	}
	l.groups = [3][]int{first, second, marked}
	return l
}

// separate keeps some fine axes from sharing a group with others, and returns their groups. It moves values only if
// they alternate with the others too often.
func (l layout) separate(marked []int) (layout, []nn.Axis) {
	mixed := func(group []int) bool { return len(without(group, marked))%max(len(group), 1) != 0 }
	if slices.ContainsFunc(l.groups[:], mixed) {
		var runs [][]int
		for _, i := range l.order() {
			if n := len(runs); n == 0 || slices.Contains(marked, i) != slices.Contains(marked, runs[n-1][0]) {
				runs = append(runs, nil)
			}
			runs[len(runs)-1] = append(runs[len(runs)-1], i)
		}
		switch len(runs) {
		case 3:
			l.groups = [3][]int(runs)
		case 2:
			l.groups = [3][]int{runs[0], nil, runs[1]}
		default:
			l = l.last(marked)
		}
	}
	var axes []nn.Axis
	for i, group := range l.groups {
		if len(group) > 0 && slices.Contains(marked, group[0]) {
			axes = append(axes, nn.Axes()[i])
		}
	}
	return l, axes
}

// isolate gives one group to some fine axes, of which there is at least one, and returns that group.
func (l layout) isolate(marked []int) (layout, int) {
	l, axes := l.separate(marked)
	switch {
	case len(axes) == 1:
		return l, slices.Index(nn.Axes(), axes[0])
	case slices.Equal(axes, []nn.Axis{nn.Rows, nn.Cols}):
		l.groups = [3][]int{marked, nil, l.groups[channels]}
		return l, rows
	}
	return l.last(marked), channels
}

// resized gives a fine axis another length.
func (l layout) resized(fine, n int) layout {
	l.dims = slices.Clone(l.dims)
	l.dims[fine] = n
	return l
}

// collapsed gives fine axes the length one.
func (l layout) collapsed(marked []int) layout {
	for _, i := range marked {
		l = l.resized(i, 1)
	}
	return l
}

// shape returns that of the tensor.
func (l layout) shape() (dims []int) {
	for i, n := range l.dims {
		if l.of[i] == len(dims) {
			dims = append(dims, 1)
		}
		dims[l.of[i]] *= n
	}
	return dims
}

// finely returns a tensor that broadcasts to the layout's shape, with the layout's axes.
func (g *graph) finely(t *tensor, l layout) *tensor {
	t = g.reshape(g.expand(t, l.shape()), l.dims)
	for i := range t.axes {
		if !t.isConstant() && t.hasBatch(i) != (i == l.batch) {
			mixesSamples()
		}
	}
	if !t.isConstant() || l.batch < 0 {
		return t
	}
	first := g.slice(t, l.batch, 0, 1)
	if t.varies(l.batch) && !slices.Equal(g.values(t), g.values(g.expand(first, l.dims))) {
		mixesSamples()
	}
	return first
}

// lay returns a layer that holds a tensor in a layout.
func (g *graph) lay(t *tensor, l layout) *layer { return g.layFine(g.finely(t, l), l) }

// layCompactly is lay, but gives the length one to a group along which the tensor only repeats.
func (g *graph) layCompactly(t *tensor, l layout) *layer {
	t = g.finely(t, l)
	for _, group := range l.groups {
		if !slices.ContainsFunc(group, t.varies) {
			for _, i := range group {
				t = t.withAxis(i, factor{size: 1})
			}
		}
	}
	return g.layFine(t, l)
}

func (g *graph) layFine(t *tensor, l layout) *layer {
	if t.isConstant() {
		return g.constantLayer(t, l)
	}
	var groups [3][]factor
	for i, group := range l.groups {
		groups[i] = joined(t.transposed(group).factors())
	}
	return g.move(t.layer, groups, t.hidden)
}

// view returns the tensor that a layer holds in a layout.
func (g *graph) view(of *layer, l layout) *tensor {
	order, t := l.order(), &tensor{axes: make([][]factor, len(l.shape())), layer: of, kind: floats}
	fine := make([][]factor, len(l.dims))
	if product(chosen(l.dims, order)) != of.shape.Len() {
		invalid("its result has the shape %v, but should fill %v", of.shape, l.shape())
	}
	for i, factors := range rowMajor(chosen(l.dims, order)) {
		fine[order[i]] = factors
	}
	if l.batch >= 0 {
		fine[l.batch] = []factor{{size: g.batch, stride: batch}}
	}
	for i, factors := range fine {
		t.axes[l.of[i]] = append(t.axes[l.of[i]], factors...)
	}
	return t
}

// viewLike is view, for a result that has the type of a tensor and may stand for its codes.
func (g *graph) viewLike(t *tensor, of *layer, l layout) *tensor {
	v := g.view(of, l)
	v.kind, v.codes = t.kind, t.codes
	return v
}

// inOrder returns a tensor whose values lie in the order of its axes.
func (g *graph) inOrder(t *tensor) *tensor {
	if t.isConstant() {
		c := t.with(rowMajor(t.dims()))
		c.values, c.hidden = g.values(t), nil
		return c
	}
	l := g.layoutOf(t)
	order := slices.Sorted(slices.Values(l.order()))
	for i := channels; i >= rows; i-- {
		first := max(len(order)-1, 0) * min(i, 1)
		l.groups[i], order = order[first:], order[:first]
	}
	return g.viewLike(t, g.lay(t, l), l)
}

// settled returns a tensor that is a whole view.
func (g *graph) settled(t *tensor) *tensor {
	if t.isWhole() {
		return t
	}
	small := t.compact()
	l := g.layoutOf(small)
	return g.expand(g.viewLike(t, g.lay(small, l), l), t.dims())
}
