// Package grid lays feature maps out in memory and runs the kernels over them. Training and the
// runtime share it.
//
// Each channel is one flat plane: its rows follow each other with a few zeros between them, and
// planes are separated by zeros too. A convolution's tap is then a constant offset, with no test
// for the border, and vectors run along the plane whatever the number of channels or the width.
// Whatever writes to a plane leaves those zeros in place.
package grid

import "github.com/phyforge/phyforge/internal/kernel"

// Layout is the arrangement of planes of one size. Offsets count words.
type Layout struct {
	Rows, Cols int
	reach      [2]int // The farthest tap that the padding allows, along rows and columns.
	stride     int    // From one row to the next.
	span       int    // From the first pixel to the end of the last band, in whole blocks.
	margin     int    // The zeros before the first plane, and at least those after each.
	plane      int    // From one plane to the next.
	threads    int    // The strips that a convolution should at least have.
	mask       []uint32
}

// Layouts hands out one Layout for each size of plane.
type Layouts struct {
	// Reach is how far, along rows and columns, any convolution looks from its pixel.
	Reach [2]int
	// Threads is the number of threads that may share a convolution. It changes how gradients are rounded.
	Threads int
	bySize  map[[2]int]*Layout
}

// Get returns the layout of planes of the given size.
func (ls *Layouts) Get(rows, cols int) *Layout {
	size := [2]int{rows, cols}
	if ls.bySize[size] == nil {
		if ls.bySize == nil {
			ls.bySize = map[[2]int]*Layout{}
		}
		ls.bySize[size] = newLayout(rows, cols, ls.Reach)
		ls.bySize[size].threads = max(ls.Threads, 1)
	}
	return ls.bySize[size]
}

func newLayout(rows, cols int, reach [2]int) *Layout {
	// A tap that is a whole plane away reads only zeros, so farther ones can stop there.
	l := &Layout{Rows: rows, Cols: cols, reach: [2]int{min(reach[0], rows), min(reach[1], cols)}}
	l.stride = cols + l.reach[1]
	l.span = kernel.Whole(rows * l.stride)
	if l.banded() {
		l.span = kernel.Whole(ceilDiv(rows, kernel.BandRows) * kernel.BandRows * l.stride)
	}
	l.margin = kernel.Whole(l.reach[0]*l.stride + l.reach[1] + 1)
	// An odd number of cache lines keeps the planes out of each other's cache sets.
	l.plane = (l.span + l.margin) | kernel.Block
	l.mask = kernel.Make[uint32](l.span)
	for y := range rows {
		for x := range cols {
			l.mask[y*l.stride+x] = ^uint32(0)
		}
	}
	return l
}

// banded tells whether the planes are large enough for bands, and so are padded to whole ones.
func (l *Layout) banded() bool {
	return l.reach[0] > 0 && l.Rows >= kernel.BandRows && l.Cols >= kernel.Block/2
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// Maps is a stack of feature maps, with a plane for each channel.
type Maps struct {
	*Layout
	Channels int
}

// Len is the number of float32 in a buffer of the feature maps, padding included.
func (m Maps) Len() int { return m.margin + m.Channels*m.plane }

// Strides returns the place of the first pixel in a buffer, and the words from one row, and one channel, to the next.
func (l *Layout) Strides() (origin, row, channel int) { return l.margin, l.stride, l.plane }

// NewFloats returns a buffer for the feature maps.
func (m Maps) NewFloats() []float32 { return kernel.Make[float32](m.Len()) }

// Planes returns count channels of a buffer, with the padding within and after them.
func (m Maps) Planes(buffer []float32, first, count int) []float32 {
	return buffer[m.margin+first*m.plane:][:count*m.plane]
}

// Pixels returns one channel of a buffer, without most of the padding after it.
func (m Maps) Pixels(buffer []float32, channel int) []float32 {
	return buffer[m.margin+channel*m.plane:][:m.Tight()]
}

// Tight is the length of the Pixels of a channel: its span without the rows that only fill the last band.
func (l *Layout) Tight() int { return kernel.Whole(l.Rows * l.stride) }

// Matrix returns one channel of a buffer, without any padding.
func (m Maps) Matrix(buffer []float32, channel int) kernel.Matrix {
	return kernel.Matrix{Data: m.Pixels(buffer, channel), Rows: m.Rows, Cols: m.Cols, Stride: m.stride}
}

// taps returns the taps of a filter over count planes that lie a step apart, plane by plane.
// Reversed, they are the taps of its transpose.
func (l *Layout) taps(count, step int, f Filter, reversed bool) *kernel.Taps {
	shift := func(axis, i int) int {
		d := i*f.Spacing[axis] - (f.Kernel[axis]-1)*f.Spacing[axis]/2
		return min(max(d, -l.reach[axis]), l.reach[axis])
	}
	offsets := make([]int32, 0, count*f.taps())
	for c := range count {
		for t := range f.taps() {
			within := shift(0, t/f.Kernel[1])*l.stride + shift(1, t%f.Kernel[1])
			if reversed {
				within = -within
			}
			offsets = append(offsets, int32(c*step+within))
		}
	}
	return kernel.NewTaps(offsets)
}
