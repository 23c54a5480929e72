package nn

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
)

// The kinds in this file only move values, and so keep the format of their input.

const maxGatherAxes = 16

// Gather permutes axes and picks indices along each. It reads its input as a row-major array with the lengths Axes, and
// makes an array whose axis i runs along the input's axis Order[i]. The result is reshaped to Shape.
type Gather struct {
	Axes  []int `json:"axes"`
	Order []int `json:"order"`
	// Picks is empty, or has a list for each axis of the result. Index j along axis i takes the input's index
	// Picks[i][j], or gives zero where that is −1. An empty list takes every index in order.
	Picks [][]int `json:"picks,omitempty"`
	Shape
}

// Kind is "gather".
func (Gather) Kind() Kind { return "gather" }

func (g Gather) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), validateShape(g.Shape), within("number of axes", maxGatherAxes, len(g.Axes)), within("length of an axis", maxValues, g.Axes...)); err != nil {
		return footprint{}, err
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(g.Order)))
	if n := len(g.Axes); len(g.Order) != n || len(sorted) != n || sorted[0] != 0 || sorted[n-1] != n-1 {
		return footprint{}, fmt.Errorf("its order must have each number from 0 to %d once", n-1)
	}
	if len(g.Picks) > 0 && len(g.Picks) != len(g.Axes) {
		return footprint{}, fmt.Errorf("it has %d lists of picks, but %d axes", len(g.Picks), len(g.Axes))
	}
	before, after := 1.0, 1.0 // Floats cannot overflow.
	for i, axis := range g.Order {
		n := g.Axes[axis]
		if before *= float64(n); len(g.Picks) > 0 && len(g.Picks[i]) > 0 {
			if slices.Min(g.Picks[i]) < program.Nothing || slices.Max(g.Picks[i]) >= n {
				return footprint{}, fmt.Errorf("its picks along axis %d must be from −1 to %d", i, n-1)
			}
			n = len(g.Picks[i])
		}
		after *= float64(n)
	}
	if before != float64(in[0].Len()) || after != float64(g.Len()) {
		return footprint{}, fmt.Errorf("its axes take %.0f values to %.0f, but its input is %v and its output %v", before, after, in[0], g.Shape)
	}
	return footprint{out: g.Shape}, nil
}

func (Gather) traits() Traits { return Traits{KeepsFormat: true, Moves: true} }

func (g Gather) lower(b *lowering) {
	b.finish(b.gather(b.in[0], program.Gather{Axes: g.Axes, Order: g.Order, Picks: g.Picks}, b.out))
}

func (g Gather) clone() Op {
	g.Axes, g.Order, g.Picks = slices.Clone(g.Axes), slices.Clone(g.Order), slices.Clone(g.Picks)
	for i, picks := range g.Picks {
		g.Picks[i] = slices.Clone(picks)
	}
	return g
}

// Slice keeps the indices from Start up to End along an axis. Negative ones count from the end, and an End of zero is
// the end.
type Slice struct {
	Axis  Axis `json:"axis"`
	Start int  `json:"start,omitempty"`
	End   int  `json:"end,omitempty"`
	// Step is the distance between the kept indices, and zero means one. A negative one goes back from the last, so −1
	// is a flip.
	Step int `json:"step,omitempty"`
}

// Kind is "slice".
func (Slice) Kind() Kind { return "slice" }

// bounds returns the range along an axis of length n, and how many of its indices are kept.
func (s Slice) bounds(n int) (start, end, count int) {
	if start, end = s.Start, s.End; start < 0 {
		start += n
	}
	if end <= 0 {
		end += n
	}
	return start, end, (end-start-1)/max(s.Step, -s.Step, 1) + 1
}

func (s Slice) picks(n int) []int {
	first, end, count := s.bounds(n)
	if s.Step < 0 {
		first = end - 1
	}
	picks := make([]int, count)
	for i := range picks {
		picks[i] = first + i*cmp.Or(s.Step, 1)
	}
	return picks
}

func (s Slice) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), s.Axis.validate(), within("step", maxSide, cmp.Or(max(s.Step, -s.Step), 1))); err != nil {
		return footprint{}, err
	}
	_, n, _ := around(in[0], s.Axis)
	start, end, count := s.bounds(n)
	if start < 0 || start >= end || end > n {
		return footprint{}, fmt.Errorf("it keeps the %s from %d up to %d, but its input is %v", s.Axis, start, end, in[0])
	}
	return footprint{out: withLength(in[0], s.Axis, count)}, nil
}

func (Slice) traits() Traits { return Traits{KeepsFormat: true, Moves: true} }

func (s Slice) lower(b *lowering) {
	var picks [3][]int
	picks[s.Axis.index()] = s.picks(b.in[0].Axes()[s.Axis.index()])
	b.finish(b.gather(b.in[0], program.Picking(b.in[0].Shape, picks), b.out))
}

// PadMode says what lies beyond the ends of an axis.
type PadMode string

// The modes. Each comment shows the two elements that are put in front of the values a b c.
const (
	Zeros     PadMode = "zeros"     // 0 0
	Edge      PadMode = "edge"      // a a
	Reflect   PadMode = "reflect"   // c b
	Symmetric PadMode = "symmetric" // b a
	Wrap      PadMode = "wrap"      // b c
)

// Source returns the index along an axis of length n whose value the padding has at index i, or −1 for a zero.
func (m PadMode) Source(i, n int) int {
	within := func(period int) int { return (i%period + period) % period }
	switch {
	case i >= 0 && i < n:
		return i
	case m == Edge:
		return min(max(i, 0), n-1)
	case m == Wrap:
		return within(n)
	case m == Reflect:
		return n - 1 - max(within(max(2*n-2, 1))-(n-1), n-1-within(max(2*n-2, 1)))
	case m == Symmetric:
		return min(within(2*n), 2*n-1-within(2*n))
	}
	return program.Nothing
}

// Pad adds the given numbers of elements before and after each axis.
type Pad struct {
	Rows     [2]int `json:"rows,omitzero"`
	Cols     [2]int `json:"cols,omitzero"`
	Channels [2]int `json:"channels,omitzero"`
	// Mode is empty for Zeros.
	Mode PadMode `json:"mode,omitempty"`
}

// Kind is "pad".
func (Pad) Kind() Kind { return "pad" }

func (p Pad) sides() [3][2]int { return [3][2]int{p.Rows, p.Cols, p.Channels} }

func (p Pad) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), suggest.Check("mode", cmp.Or(p.Mode, Zeros), []PadMode{Zeros, Edge, Reflect, Symmetric, Wrap})); err != nil {
		return footprint{}, err
	}
	axes := in[0].Axes()
	for i, sides := range p.sides() {
		if min(sides[0], sides[1]) < 0 || max(sides[0], sides[1]) > maxSide {
			return footprint{}, fmt.Errorf("its padding of %s is %v, but must be from 0 to %d", Axes()[i], sides, maxSide)
		}
		axes[i] += sides[0] + sides[1]
	}
	if p.sides() == [3][2]int{} {
		return footprint{}, errors.New("it has no padding; give its rows, cols or channels")
	}
	return footprint{out: program.ShapeOf(axes)}, nil
}

func (Pad) traits() Traits { return Traits{KeepsFormat: true} }

func (p Pad) lower(b *lowering) {
	var picks [3][]int
	for axis, n := range b.out.Axes() {
		for i := range n {
			picks[axis] = append(picks[axis], p.Mode.Source(i-p.sides()[axis][0], b.in[0].Axes()[axis]))
		}
	}
	b.gather(b.in[0], program.Picking(b.in[0].Shape, picks), b.out)
}
