package infer

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
)

// window slides over a flat value. It reads a padded copy, so that no tap needs a test for the border.
type window struct {
	// Geometry lacks the taps that never fall on the grid: of the whole kernel, so many are skipped in front.
	program.Geometry
	whole, skipped  [2]int
	in, out, padded program.Shape
	// anyRows means that a call may take fewer pixels, as in a program that has a Window.
	anyRows bool
}

// newWindow turns a single column into a single row, so that pixels which follow each other are neighbours in a row.
func newWindow(g program.Geometry, in, out program.Shape) window {
	if in.Cols == 1 && out.Cols == 1 && g.Kernel[1] == 1 && g.Before[1] == 0 {
		for _, pair := range []*[2]int{&g.Kernel, &g.Spacing, &g.Stride, &g.Before} {
			slices.Reverse(pair[:])
		}
		in.Rows, in.Cols, out.Rows, out.Cols = 1, in.Rows, 1, out.Rows
	}
	w, padded := window{Geometry: g, whole: g.Kernel, in: in, out: out}, in.Axes()
	for axis, size := range in.Grid() {
		first, _, _ := g.Inside(axis, out.Grid()[axis]-1, size)
		_, end, _ := g.Inside(axis, 0, size)
		if w.skipped[axis], w.Kernel[axis], w.Before[axis] = first, end-first, g.Before[axis]-first*g.Spacing[axis]; w.Before[axis] < 0 {
			w.skipped[axis], w.Kernel[axis], w.Before[axis] = first-1, end-first+1, w.Before[axis]+g.Spacing[axis]
		}
		if end <= first {
			w.skipped[axis], w.Kernel[axis], w.Before[axis] = g.Kernel[axis], 1, 0
		}
		padded[axis] += w.Before[axis] + max(w.After(axis, in, out), 0)
	}
	w.padded = program.ShapeOf(padded)
	return w
}

// rowWindow is that of a matrix which takes each row of features to a pixel.
func rowWindow(rows, features, outputs int, anyRows bool) window {
	w := newWindow(program.Centred([2]int{1, 1}, [2]int{1, 1}), program.Shape{Rows: rows, Cols: 1, Channels: features}, program.Shape{Rows: rows, Cols: 1, Channels: outputs})
	w.anyRows = anyRows
	return w
}

// origins returns where the window lies in the padded value, for every so many pixels of the result.
func (w *window) origins(every int) *kernel.Taps {
	var offsets []int32
	for p := 0; p < w.out.Rows*w.out.Cols; p += every {
		offsets = append(offsets, int32((p/w.out.Cols*w.Stride[0]*w.padded.Cols+p%w.out.Cols*w.Stride[1])*w.in.Channels))
	}
	return kernel.NewTaps(offsets)
}

// padFunc returns the padded form of a value, which may be that itself.
type padFunc[X kernel.Input, In element] func(x []In, s *scratch) []X

// padding converts n elements at a time by move, which may write a few more.
func padding[X kernel.Input, In element](w window, border X, move func(to []X, from []In, n int)) padFunc[X, In] {
	rows, width, stride := w.in.Rows, w.in.Features(), w.padded.Features()
	first, size := w.Before[0]*stride+w.Before[1]*w.in.Channels, w.padded.Len()
	if width == stride {
		rows, width, stride = 1, rows*width, rows*width
	}
	borders := slices.Repeat([]X{border}, max(first, stride-width, size-first-(rows-1)*stride-width))
	return func(x []In, s *scratch) []X {
		padded := room[X](s, forPadding, size+slack)
		copy(padded[:first], borders)
		for r := range rows {
			at, end := first+r*stride, first+(r+1)*stride
			if move(padded[at:], x[r*width:], width); r == rows-1 {
				end = size
			}
			copy(padded[at+width:end], borders)
		}
		return padded
	}
}

// copying is padding that keeps the type.
func copying[T element](w window, border T) padFunc[T, T] {
	if w.padded == w.in {
		return func(x []T, _ *scratch) []T { return x }
	}
	return padding(w, border, func(to, from []T, n int) { copy(to[:n], from) })
}

// centring is padding to int16, of each level less a centre.
func centring[In level](w window, centre int64) padFunc[int16, In] {
	if same, ok := any(copying[int16](w, 0)).(padFunc[int16, In]); ok {
		return same
	}
	less := kernel.NewWideRequantizers(kernel.WideSteps{Lo: math.MinInt16, Hi: math.MaxInt16}, []kernel.Wide{{Bias: -centre, M: 1}}, w.in.Len())
	return any(padding(w, int16(-centre), func(to []int16, from []int32, n int) { kernel.RequantizeWide(to, from, nil, less, n) })).(padFunc[int16, In])
}

// widening is padding to int32.
func widening[In level](w window) padFunc[int32, In] {
	if same, ok := any(copying[int32](w, 0)).(padFunc[int32, In]); ok {
		return same
	}
	return padding(w, 0, func(to []int32, from []In, n int) { convert(to[:n], from) })
}
