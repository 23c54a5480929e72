package onnxfile

import (
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// The operators in this file only move values.

func identity(_ *graph, n *node) *tensor { return n.input(0) }

func dropout(g *graph, n *node) *tensor {
	if n.ignore("ratio", "seed"); n.optional(2) != nil && g.scalar(n.input(2)) != 0 {
		lacks("it is in training mode", evalMode)
	}
	return n.input(0)
}

func reshape(g *graph, n *node) *tensor {
	x, dims, keepZeros := n.input(0), g.ints(n.input(1)), n.flag("allowzero")
	for i, d := range dims {
		if d == 0 && !keepZeros {
			dims[i] = x.dim(axisOf(i, x.rank()))
		}
	}
	if free := slices.Index(dims, -1); free >= 0 {
		dims[free] = 1
		dims[free] = x.count() / max(g.count(dims), 1)
	}
	return g.reshape(x, dims)
}

func flatten(g *graph, n *node) *tensor {
	x, axis := n.input(0), n.int("axis", 1)
	if axis != x.rank() {
		axis = axisOf(axis, x.rank())
	}
	return g.reshape(x, []int{product(x.dims()[:axis]), product(x.dims()[axis:])})
}

func squeeze(g *graph, n *node) *tensor {
	x := n.input(0)
	axes := axesOf(g.setting(n, "axes"), x.rank())
	if axes == nil {
		axes = slices.DeleteFunc(span(0, x.rank()), func(axis int) bool { return x.dim(axis) != 1 })
	}
	return g.dropped(x, axes)
}

// dropped removes axes of length one.
func (g *graph) dropped(t *tensor, axes []int) *tensor {
	return g.reshape(t, chosen(t.dims(), without(span(0, t.rank()), axes)))
}

func unsqueeze(g *graph, n *node) *tensor {
	x, axes := n.input(0), g.setting(n, "axes")
	dims := x.dims()
	g.count(make([]int, len(dims)+len(axes)))
	for _, axis := range slices.Sorted(slices.Values(axesOf(axes, len(dims)+len(axes)))) {
		dims = slices.Insert(dims, axis, 1)
	}
	return g.reshape(x, dims)
}

func transpose(_ *graph, n *node) *tensor {
	x, order := n.input(0), n.ints("perm")
	if order == nil {
		order = span(0, x.rank())
		slices.Reverse(order)
	}
	if len(order) != x.rank() {
		invalid("it orders %d axes of an array that has %d", len(order), x.rank())
	}
	return x.transposed(axesOf(order, x.rank()))
}

func expand(g *graph, n *node) *tensor {
	return g.expand(n.input(0), common(n.input(0).dims(), g.ints(n.input(1))))
}

func tile(g *graph, n *node) *tensor {
	x, repeats := n.input(0), g.ints(n.input(1))
	if len(repeats) != x.rank() {
		invalid("it has %d repeats for %d axes", len(repeats), x.rank())
	}
	for axis, times := range repeats {
		dims := x.dims()
		wide := g.expand(g.reshape(x, slices.Insert(x.dims(), axis, 1)), slices.Insert(x.dims(), axis, times))
		dims[axis] *= times
		x = g.reshape(wide, dims)
	}
	return x
}

func slice(g *graph, n *node) *tensor {
	x, starts, ends, axes, steps := n.input(0), g.ints(n.input(1)), g.ints(n.input(2)), g.ints(n.optional(3)), g.ints(n.optional(4))
	if axes == nil {
		axes = span(0, len(starts))
	}
	if steps == nil {
		steps = slices.Repeat([]int{1}, len(starts))
	}
	if len(ends) != len(starts) || len(axes) != len(starts) || len(steps) != len(starts) || slices.Contains(steps, 0) {
		invalid("it needs a start, an end, an axis and a step that is not zero for each slice")
	}
	for i, axis := range axesOf(axes, x.rank()) {
		size, back := x.dim(axis), min(max(steps[i], -1), 0)
		first, end := clamped(starts[i], size, 0, size+back), clamped(ends[i], size, back, size+back)
		if first == 0 && end == size && steps[i] == 1 {
			continue
		}
		g.spend(size)
		var places []int
		for at := first; (end-at)*(2*back+1) > 0; at += steps[i] {
			places = append(places, at)
		}
		x = g.pick(x, axis, places)
	}
	return x
}

func gather(g *graph, n *node) *tensor {
	x, indices := n.input(0), n.input(1)
	if !indices.isConstant() {
		panic(refusal{reason: "its indices depend on the input", remedy: "give an embedding a one-hot input, and make it a linear layer"})
	}
	axis, places := axisOf(n.int("axis", 0), x.rank()), g.ints(indices)
	for i, place := range places {
		places[i] = placeAlong(place, x.dim(axis))
	}
	return g.reshape(g.pick(x, axis, places), slices.Replace(x.dims(), axis, axis+1, indices.dims()...))
}

// pieces cuts a tensor along an axis.
func (g *graph) pieces(x *tensor, axis int, sizes []int) (parts []*tensor) {
	start := 0
	for _, size := range sizes {
		if size < 0 || size > x.dim(axis)-start {
			invalid("it cuts an axis of length %d into pieces that do not fit", x.dim(axis))
		}
		g.spend(size + maxViewAxes)
		parts, start = append(parts, g.slice(x, axis, start, start+size)), start+size
	}
	return parts
}

// evenly returns the sizes of so many pieces of a length, of which the last may be smaller.
func (g *graph) evenly(length, each, count int) (sizes []int) {
	g.spend(count)
	for i := range count {
		sizes = append(sizes, max(min(each, length-i*each), 0))
	}
	return sizes
}

func split(g *graph, n *node) []*tensor {
	x, count := n.input(0), len(n.Output)
	axis, sizes := axisOf(n.int("axis", 0), x.rank()), g.setting(n, "split")
	if n.ignore("num_outputs"); sizes == nil {
		sizes = g.evenly(x.dim(axis), (x.dim(axis)+count-1)/count, count)
	}
	return g.pieces(x, axis, sizes)
}

func splitToSequence(g *graph, n *node) *tensor {
	x, by := n.input(0), n.optional(1)
	axis, keep, sizes := axisOf(n.int("axis", 0), x.rank()), n.int("keepdims", 1) != 0 || by != nil, g.ints(by)
	if by == nil || by.rank() == 0 {
		each := max(append(sizes, 1)[0], 1)
		sizes = g.evenly(x.dim(axis), each, (x.dim(axis)+each-1)/each)
	}
	parts := g.pieces(x, axis, sizes)
	for i := 0; i < len(parts) && !keep; i++ {
		parts[i] = g.dropped(parts[i], []int{axis})
	}
	return &tensor{items: append([]*tensor{}, parts...)}
}

func sequenceAt(g *graph, n *node) *tensor {
	place := whole(g.scalar(n.input(1)))
	if n.in[0] == nil {
		invalid("its input 0 is missing")
	}
	return n.in[0].items[axisOf(place, len(n.in[0].items))]
}

func pad(g *graph, n *node) *tensor {
	x, pads, axes, name := n.input(0), g.ints(n.input(1)), g.ints(n.optional(3)), n.text("mode", "constant")
	mode, known := map[string]nn.PadMode{"constant": nn.Zeros, "edge": nn.Edge, "reflect": nn.Reflect, "wrap": nn.Wrap}[name]
	if !known {
		unknownSetting("mode", name)
	}
	if axes == nil {
		axes = span(0, x.rank())
	}
	if len(pads) != 2*len(axes) || x.count() == 0 {
		invalid("it has %d pads for %d axes of an array of shape %v", len(pads), len(axes), x.dims())
	}
	fill := 0.0
	if n.optional(2) != nil && mode == nn.Zeros {
		fill = g.scalar(n.input(2))
	}
	for i, axis := range axesOf(axes, x.rank()) {
		x = g.padded(x, axis, pads[i], pads[len(axes)+i], mode, fill)
	}
	return x
}

// padded adds places before and after an axis. A negative number removes some.
func (g *graph) padded(x *tensor, axis, before, after int, mode nn.PadMode, fill float64) *tensor {
	if before == 0 && after == 0 {
		return x
	}
	if fill != 0 {
		side := func(n int) *tensor {
			return g.filled(x.kind, slices.Replace(x.dims(), axis, axis+1, max(n, 0)), fill)
		}
		return g.concat([]*tensor{side(before), g.padded(x, axis, min(before, 0), min(after, 0), mode, 0), side(after)}, axis)
	}
	g.spend(max(before+x.dim(axis)+after, 0))
	places := span(-before, x.dim(axis)+after)
	for i, place := range places {
		places[i] = mode.Source(place, x.dim(axis))
	}
	return g.pick(x, axis, places)
}

func concat(g *graph, n *node) *tensor {
	return g.concat(n.inputs(), axisOf(n.int("axis", 0), n.input(0).rank()))
}

func (g *graph) concat(all []*tensor, axis int) *tensor {
	var parts []*tensor
	dims := slices.Replace(all[0].dims(), axis, axis+1, 0)
	for _, t := range all {
		if t.rank() != len(dims) || !slices.Equal(slices.Replace(t.dims(), axis, axis+1, dims[axis]), dims) {
			invalid("it joins arrays of the shapes %v and %v along axis %d", all[0].dims(), t.dims(), axis)
		}
		if dims[axis] += t.dim(axis); g.count(dims) == 0 || t.count() == 0 {
			continue
		}
		if last := len(parts) - 1; last >= 0 {
			if both, ok := g.spliced(parts[last], t, axis); ok {
				parts[last] = both
				continue
			}
		}
		parts = append(parts, t)
	}
	switch leader := leaderOf(parts...); {
	case len(parts) == 1:
		return parts[0]
	case leader == nil:
		return g.concatConstants(all, axis, dims)
	default:
		l := g.layoutOf(leader, axis)
		fine := l.fine(axis)
		l, group := l.isolate(fine)
		var in []*layer
		for _, t := range parts {
			in = append(in, g.lay(t, l.resized(fine[0], t.dim(axis))))
		}
		op := nn.Concat{}
		if group != channels {
			op.Axis = nn.Axes()[group]
		}
		return g.view(g.shared(op, in...), l.resized(fine[0], dims[axis])).as(all[0].kind)
	}
}

// leaderOf returns the tensor whose layout the others should follow: the one that repeats least, and of those the
// one that was computed last. It is nil if all are constants.
func leaderOf(all ...*tensor) (leader *tensor) {
	share := func(t *tensor) int { return t.count() / t.compact().count() }
	for _, t := range all {
		if !t.isConstant() && (leader == nil || share(t) < share(leader) || share(t) == share(leader) && t.layer.id > leader.layer.id) {
			leader = t
		}
	}
	return leader
}

// blocks returns the input of an operator on blocks of pixels, and the side of a block.
func blocks(n *node) (x *tensor, side int) {
	if x, side = n.input(0), n.int("blocksize", 0); x.rank() != 4 || side < 1 || side > maxBlock {
		invalid("it has an array of shape %v and a block size of %d", x.dims(), side)
	}
	return x, side
}

func depthToSpace(g *graph, n *node) *tensor {
	x, b := blocks(n)
	d := x.dims()
	dims := []int{d[0], d[1] / (b * b), d[2] * b, d[3] * b}
	switch mode := n.text("mode", "DCR"); {
	case mode == "DCR":
		return g.reshape(g.reshape(x, []int{d[0], b, b, dims[1], d[2], d[3]}).transposed([]int{0, 3, 4, 1, 5, 2}), dims)
	case mode != "CRD":
		unknownSetting("mode", mode)
	case !x.isConstant():
		l := g.mapsOf(x)
		return g.view(g.shared(nn.Shuffle{Rows: b, Cols: b}, g.lay(x, l)), l.withMaps(dims[1], dims[2:]))
	}
	return g.reshape(g.reshape(x, []int{d[0], dims[1], b, b, d[2], d[3]}).transposed([]int{0, 1, 4, 2, 5, 3}), dims)
}

func spaceToDepth(g *graph, n *node) *tensor {
	x, b := blocks(n)
	d := x.dims()
	return g.reshape(g.reshape(x, []int{d[0], d[1], d[2] / b, b, d[3] / b, b}).transposed([]int{0, 3, 5, 1, 2, 4}), []int{d[0], d[1] * b * b, d[2] / b, d[3] / b})
}
