package train

import (
	"slices"

	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/internal/program"
)

// activation is a value of a program. It starts as feature maps, as rows or as a view, and gets a form when a reader
// needs it.
type activation struct {
	shape      program.Shape
	maps, rows *ops.Value
	// A view only moves the elements of its origin, which is no view. So any run of transpositions, slices and paddings
	// costs one copy. Its sources are nil if the elements stay in order.
	origin  *activation
	sources []int32
	// planar tells that maps are the cheaper form.
	planar bool
}

func newActivation(shape program.Shape, v *ops.Value) *activation {
	if v.Maps.Layout != nil {
		return &activation{shape: shape, maps: v, planar: true}
	}
	return &activation{shape: shape, rows: v}
}

// view returns the given elements in a shape, or all of them if there are no sources. It keeps the sources.
func (a *activation) view(shape program.Shape, sources []int32) *activation {
	v := &activation{shape: shape, origin: a, sources: sources}
	if a.origin != nil {
		if v.origin = a.origin; sources == nil {
			v.sources = a.sources
		}
		for i := 0; i < len(sources) && a.sources != nil; i++ {
			if sources[i] != program.Nothing {
				sources[i] = a.sources[sources[i]]
			}
		}
	}
	inOrder := shape.Len() == v.origin.shape.Len()
	for i := 0; i < len(v.sources) && inOrder; i++ {
		inOrder = int(v.sources[i]) == i
	}
	if inOrder {
		if v.sources = nil; shape == v.origin.shape {
			return v.origin
		}
	}
	v.planar = v.origin.planar && !inOrder && shape.Rows*shape.Cols > 1
	return v
}

// shifted returns a view on another grid, whose first pixel is the given one. Pixels outside are zero.
func (a *activation) shifted(first, size [2]int) *activation {
	if first == [2]int{} && size == a.shape.Grid() {
		return a
	}
	var picks [3][]int
	for axis, n := range size {
		for i := first[axis]; i < first[axis]+n; i++ {
			pick := i
			if i < 0 || i >= a.shape.Grid()[axis] {
				pick = program.Nothing
			}
			picks[axis] = append(picks[axis], pick)
		}
	}
	return a.view(program.Shape{Rows: size[0], Cols: size[1], Channels: a.shape.Channels}, program.Picking(a.shape, picks).Sources())
}

// windows returns a view with a channel for each channel and tap of a window, on the grid of the result.
func (a *activation) windows(g program.Geometry, size [2]int) *activation {
	in, shape := a.shape, program.Shape{Rows: size[0], Cols: size[1], Channels: a.shape.Channels * g.Taps()}
	sources := slices.Repeat([]int32{program.Nothing}, shape.Len())
	for p := range size[0] * size[1] {
		top, bottom, row := g.Inside(0, p/size[1], in.Rows)
		left, right, col := g.Inside(1, p%size[1], in.Cols)
		for i := top; i < bottom; i++ {
			for j := left; j < right; j++ {
				for c := range in.Channels {
					sources[(p*in.Channels+c)*g.Taps()+i*g.Kernel[1]+j] = int32(((row+i*g.Spacing[0])*in.Cols+col+j*g.Spacing[1])*in.Channels + c)
				}
			}
		}
	}
	return a.view(shape, sources)
}

func (lw lowering) maps(a *activation) *ops.Value {
	switch {
	case a.maps != nil:
	case a.sources != nil:
		a.maps = lw.move(a, true)
	default:
		a.maps = lw.graph.Load(lw.rows(a), lw.layout(a.shape), 1, kernel.Unlimited())
	}
	return a.maps
}

func (lw lowering) rows(a *activation) *ops.Value {
	switch {
	case a.rows != nil:
	case a.sources != nil:
		a.rows = lw.move(a, false)
	case a.origin != nil:
		a.rows = lw.rows(a.origin)
	default:
		a.rows = lw.graph.Store(a.maps, 1, 1, 1)
	}
	return a.rows
}

// value returns an activation as maps or as rows.
func (lw lowering) value(a *activation, planar bool) *ops.Value {
	if planar {
		return lw.maps(a)
	}
	return lw.rows(a)
}

// move copies a view from its origin.
func (lw lowering) move(a *activation, planar bool) *ops.Value {
	from := ops.Source{Value: lw.value(a.origin, a.origin.planar), Shape: a.origin.shape, Of: func(i int) int { return int(a.sources[i]) }}
	return lw.graph.Move(lw.form(a.shape, planar), kernel.Unlimited(), from)
}

func (lw lowering) form(s program.Shape, planar bool) ops.Form {
	if planar {
		return ops.Form{Shape: s, Maps: lw.layout(s)}
	}
	return ops.Form{Shape: s}
}

func (lw lowering) layout(s program.Shape) grid.Maps {
	return grid.Maps{Layout: lw.layouts.Get(s.Rows, s.Cols), Channels: s.Channels}
}
