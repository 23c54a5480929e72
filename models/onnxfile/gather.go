package onnxfile

import (
	"cmp"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// This file turns a view into the simplest layer that gives it: a Reshape, a Transpose, a Slice, a Pad or a Gather.

// move returns a layer whose rows, columns and channels are factors of another's values.
func (g *graph) move(from *layer, groups [3][]factor, hidden []factor) *layer {
	shape := program.ShapeOf([3]int{length(groups[rows]), length(groups[cols]), length(groups[channels])})
	factors := slices.Concat(hidden, joined(slices.Concat(groups[:]...)))
	if len(factors) == 0 || len(factors) == 1 && factors[0].picks == nil && factors[0].stride == 1 {
		return g.reshaped(from, shape)
	}
	gather, byAxis := picking(from.shape, groups, hidden)
	if !byAxis {
		gather = gathering(factors)
	}
	for _, picks := range gather.Picks {
		g.spend(len(picks))
	}
	var op nn.Op = nn.Gather{Axes: gather.Axes, Order: gather.Order, Picks: gather.Picks, Shape: shape}
	if byAxis {
		op = plainMove(gather, op)
	}
	l := g.shared(op, from)
	l.moves = &gather
	return l
}

func (g *graph) reshaped(from *layer, shape nn.Shape) *layer {
	if is[nn.Reshape](from) {
		from = from.in[0]
	}
	if from.shape == shape {
		return from
	}
	return g.shared(nn.Reshape{Shape: shape}, from)
}

// asAxis returns the length of the axis of a Gather that a factor reads, and its picks.
func (f factor) asAxis() (size int, picks []int) {
	if f.stride != repeated || f.size == 1 {
		return f.size, f.picks
	}
	picks = slices.Clone(f.places())
	for i := range picks {
		picks[i] = min(picks[i], 0)
	}
	return 1, picks
}

// gathering returns the Gather that gives factors in order.
func gathering(factors []factor) program.Gather {
	strides := make([]int, len(factors)) // A repeated factor is an axis of length one, just before the next.
	for i, f := range slices.Backward(factors) {
		if strides[i] = f.stride; f.stride == repeated && i+1 < len(factors) {
			strides[i] = strides[i+1]
		}
	}
	inMemory := span(0, len(factors))
	slices.SortStableFunc(inMemory, func(a, b int) int { return cmp.Compare(strides[b], strides[a]) })
	g := program.Gather{Axes: make([]int, len(factors)), Order: make([]int, len(factors)), Picks: make([][]int, len(factors))}
	for axis, i := range inMemory {
		g.Order[i] = axis
		g.Axes[axis], g.Picks[i] = factors[i].asAxis()
	}
	return withoutEmptyPicks(g)
}

func withoutEmptyPicks(g program.Gather) program.Gather {
	if !slices.ContainsFunc(g.Picks, func(picks []int) bool { return picks != nil }) {
		g.Picks = nil
	}
	return g
}

// picking returns a Gather of the three axes of a shape, if each group takes one of them.
func picking(s nn.Shape, groups [3][]factor, hidden []factor) (program.Gather, bool) {
	sizes, strides := s.Axes(), [3]int{s.Features(), s.Channels, 1}
	g, free := program.Gather{Axes: sizes[:], Order: []int{-1, -1, -1}, Picks: make([][]int, 3)}, span(0, 3)
	// take gives a group the nearest free axis that a factor reads.
	take := func(group int, f factor) bool {
		size, picks := f.asAxis()
		for _, axis := range append([]int{group}, free...) {
			if slices.Contains(free, axis) && sizes[axis] == size && (size == 1 || strides[axis] == f.stride) {
				g.Order[group], g.Picks[group], free = axis, picks, without(free, []int{axis})
				return true
			}
		}
		return false
	}
	for _, f := range hidden {
		axis := slices.IndexFunc(span(0, 3), func(axis int) bool { return sizes[axis] == f.size && strides[axis] == f.stride })
		if axis < 0 || len(groups[axis]) > 0 {
			axis = slices.IndexFunc(groups[:], func(group []factor) bool { return len(group) == 0 })
		}
		if axis < 0 {
			return g, false
		}
		groups[axis] = []factor{f}
	}
	for i, group := range groups {
		if len(group) == 0 {
			group = []factor{{size: 1}}
		}
		if len(group) > 1 || !take(i, group[0]) {
			return g, false
		}
	}
	return withoutEmptyPicks(g), true
}

// plainMove returns the kind of layer that says more simply what a Gather of three axes does, if there is one.
func plainMove(g program.Gather, otherwise nn.Op) nn.Op {
	if g.Picks == nil {
		return nn.Transpose{Order: [3]nn.Axis(chosen(nn.Axes(), g.Order))}
	}
	picked := slices.DeleteFunc(span(0, 3), func(axis int) bool { return g.Picks[axis] == nil })
	if !slices.IsSorted(g.Order) {
		return otherwise
	}
	axis := picked[0]
	if first, step, ok := g.Progression(axis); ok && len(picked) == 1 && (step > 0 || len(g.Picks[axis]) == 1) {
		return nn.Slice{Axis: nn.Axes()[axis], Start: first, End: slices.Max(g.Picks[axis]) + 1, Step: step * min(step-1, 1)}
	}
	for _, mode := range []nn.PadMode{nn.Zeros, nn.Edge, nn.Reflect, nn.Wrap} {
		var sides [3][2]int
		fits := true
		for _, axis := range picked {
			var ok bool
			sides[axis], ok = padding(g.Picks[axis], g.Axes[axis], mode)
			fits = fits && ok && (mode == nn.Zeros || g.Axes[axis] > 1) // A broadcast is no padding.
		}
		if fits {
			return nn.Pad{Rows: sides[rows], Cols: sides[cols], Channels: sides[channels], Mode: mode}
		}
	}
	return otherwise
}

// padding returns the places before and after, if picks only pad an axis of length n.
func padding(picks []int, n int, mode nn.PadMode) (sides [2]int, ok bool) {
	for before := range min(len(picks)-n+1, math.MaxInt16) {
		if picks[before] != 0 || picks[before+n-1] != n-1 {
			continue
		}
		i := 0
		for i < len(picks) && picks[i] == mode.Source(i-before, n) {
			i++
		}
		if i == len(picks) {
			return [2]int{before, len(picks) - n - before}, true
		}
	}
	return sides, false
}
