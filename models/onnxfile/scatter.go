package onnxfile

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// The operators in this file take or assign elements at constant indices, which is what indexing with a list and
// assigning to a part of an array become.

// indices returns the constant that says where a node reads or writes.
func (n *node) indices() *tensor {
	if !n.input(1).isConstant() {
		panic(refusal{reason: "its indices depend on the input", remedy: "index with slices or a fixed list, or multiply by a mask"})
	}
	return n.input(1)
}

// placeAlong checks an index along an axis, and counts a negative one from the end.
func placeAlong(index, size int) int {
	if index < -size || index >= size {
		invalid("it takes index %d of an axis of length %d", index, size)
	}
	return (index + size) % size
}

// blocksAt returns the places of the blocks that GatherND or ScatterND names, and how many axes of x count blocks.
func (g *graph) blocksAt(x, indices *tensor) (places []int, depth int) {
	if indices.rank() > 0 {
		depth = indices.dim(indices.rank() - 1)
	}
	if depth < 1 || depth > x.rank() {
		invalid("its indices of shape %v do not suit an array of shape %v", indices.dims(), x.dims())
	}
	for index := range slices.Chunk(g.ints(indices), depth) {
		place := 0
		for axis, i := range index {
			place = place*x.dim(axis) + placeAlong(i, x.dim(axis))
		}
		places = append(places, place)
	}
	return places, depth
}

// elementsAt returns the places of the elements that GatherElements or ScatterElements names.
func (g *graph) elementsAt(n *node) []int {
	x, indices := n.input(0), n.indices()
	along, own, dims := axisOf(n.int("axis", 0), x.rank()), indices.dims(), x.dims()
	if len(own) != len(dims) {
		invalid("its indices of shape %v do not suit an array of shape %v", own, dims)
	}
	places := g.ints(indices)
	for i, index := range places {
		places[i] = 0
		for axis, rest, stride := len(dims)-1, i, 1; axis >= 0; axis-- {
			at := rest % own[axis]
			if axis == along {
				at = index
			}
			places[i] += stride * placeAlong(at, dims[axis])
			rest, stride = rest/own[axis], stride*dims[axis]
		}
	}
	return places
}

func gatherND(g *graph, n *node) *tensor {
	if n.flag("batch_dims") {
		lacks("it has batch axes of its own", "index with slices or a fixed list")
	}
	x, indices := n.input(0), n.indices()
	places, depth := g.blocksAt(x, indices)
	return g.taken([]*tensor{x}, places, indices.dims()[:indices.rank()-1], x.dims()[depth:])
}

func gatherElements(g *graph, n *node) *tensor {
	return g.taken([]*tensor{n.input(0)}, g.elementsAt(n), n.input(1).dims(), nil)
}

func scatterND(g *graph, n *node) *tensor {
	places, depth := g.blocksAt(n.input(0), n.indices())
	return g.assigned(n, places, depth)
}

func scatterElements(g *graph, n *node) *tensor {
	return g.assigned(n, g.elementsAt(n), n.input(0).rank())
}

// assigned returns a node's first input with its third at some places, which count along the first so many axes.
func (g *graph) assigned(n *node, places []int, depth int) *tensor {
	if how := n.text("reduction", "none"); how != "none" {
		unknownSetting("reduction", how)
	}
	x, updates := n.input(0), n.input(2)
	outer, block := x.dims()[:depth], x.dims()[depth:]
	if updates.count() != len(places)*product(block) {
		invalid("it assigns %d values to %d places", updates.count(), len(places)*product(block))
	}
	g.spend(product(outer))
	from := span(0, product(outer))
	for i, place := range places {
		from[place] = len(from) + i
	}
	return g.taken([]*tensor{x, updates}, from, outer, block)
}

// taken lays the blocks of some tensors end to end, and returns those at the given places as an array of the shape outer.
func (g *graph) taken(sources []*tensor, places, outer, block []int) *tensor {
	dims, size := slices.Concat(outer, block), product(block)
	if g.count(dims) == 0 {
		return g.constant(sources[0].kind, dims, nil)
	}
	rows := make([]*tensor, len(sources))
	for i, t := range sources {
		rows[i] = g.reshape(t, append([]int{t.count() / size}, block...))
	}
	if !slices.ContainsFunc(rows, func(t *tensor) bool { return t.hasBatch(0) }) {
		return g.reshape(g.pick(g.concat(rows, 0), 0, places), dims)
	}
	for axis, n := range outer {
		if t := g.takenBySample(rows, places, product(outer[:axis])); n == g.batch && t != nil {
			return g.reshape(t, dims)
		}
	}
	mixesSamples()
	return nil
}

// takenBySample is taken for places that count the samples too, in so many runs of all samples. It returns nil unless
// each sample takes its own blocks, and all take the same ones.
func (g *graph) takenBySample(sources []*tensor, places []int, runs int) *tensor {
	if len(places)%(runs*g.batch) != 0 {
		return nil
	}
	type origin struct{ sample, place int } // The sample is −1 in a constant.
	var (
		origins            []origin
		parts              []*tensor
		constants          []float64
		block, count, each = sources[0].dims()[1:], 0, len(places) / runs / g.batch
		size               = product(block)
	)
	// bySample puts the batch first where it lies among runs, or back.
	bySample := func(t *tensor, first, second int) *tensor {
		t = g.reshape(t, append([]int{first, second, t.count() / size / first / second}, block...))
		return t.transposed(append([]int{1, 0}, span(2, t.rank())...))
	}
	for _, t := range sources {
		g.spend(2 * t.dim(0))
		at := slices.IndexFunc(t.axes[0], factor.isBatch)
		if t.isConstant() {
			for i := range t.dim(0) {
				origins = append(origins, origin{-1, len(constants)/size + i})
			}
			constants = append(constants, g.values(t)...)
			continue
		} else if at < 0 {
			return nil
		}
		run := length(t.axes[0][at+1:])
		for i := range t.dim(0) {
			origins = append(origins, origin{i / run % g.batch, count + i/(run*g.batch)*run + i%run})
		}
		parts = append(parts, g.reshape(bySample(t, length(t.axes[0][:at]), g.batch), append([]int{g.batch, t.dim(0) / g.batch}, block...)))
		count += t.dim(0) / g.batch
	}
	g.spend(runs * each * (size + 1))
	picks, fixed := make([]int, runs*each), make([]float64, runs*each*size)
	for i, place := range places {
		o, sample, at := origins[place], i/each%g.batch, i/(each*g.batch)*each+i%each
		pick, values := o.place, fixed[at*size:][:size]
		if o.sample < 0 {
			if pick = program.Nothing; sample == 0 {
				copy(values, constants[o.place*size:])
			}
		}
		if sample == 0 {
			picks[at] = pick
		}
		if picks[at] != pick || o.sample >= 0 && o.sample != sample || o.sample < 0 && !slices.Equal(values, constants[o.place*size:][:size]) {
			return nil
		}
	}
	t := g.combine(add, g.pick(g.concat(parts, 1), 1, picks), g.constant(floats, append([]int{len(picks)}, block...), fixed))
	return bySample(t, g.batch, runs)
}
