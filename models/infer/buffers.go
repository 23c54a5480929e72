package infer

import (
	"cmp"
	"slices"

	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/formula"
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// element is what a buffer holds: floats, levels of narrow formats, or levels of any format.
type element interface{ float32 | int16 | int32 }

// level is what the buffers of an integer program hold.
type level interface{ int16 | int32 }

type elementType uint8

const (
	float elementType = iota
	narrow
	wide
)

func typeOfValue(v *program.Value) elementType { return typeOfFormat(v.Format) }

func typeOfFormat(f *fixed.Format) elementType {
	switch {
	case f == nil:
		return float
	case f.Narrow():
		return narrow
	}
	return wide
}

// slack is the number of elements after a flat value that kernels may read and overwrite, so that they need no
// scalar tail.
const slack = 2 * kernel.Block

// wholePairs rounds a number of int16 up to whole blocks of words.
func wholePairs(n int) int { return 2 * kernel.Whole((n+1)/2) }

// storage is how a value lies in a buffer: in the planes of package grid, or flat in the data's order.
// Wide levels are always flat, and so is everything in a program with a window.
type storage struct {
	element elementType
	planar  bool
}

// form is the storage of a value of some shape. Only a planar one has maps.
type form struct {
	storage
	shape program.Shape
	maps  grid.Maps
}

func (f form) allocate() any {
	switch f.storage {
	case storage{float, true}:
		return f.maps.NewFloats()
	case storage{float, false}:
		return kernel.Make[float32](f.shape.Len() + slack)
	case storage{narrow, true}:
		return f.maps.NewLevels()
	case storage{narrow, false}:
		return kernel.Make[int16](f.shape.Len() + slack)
	}
	return kernel.Make[int32](f.shape.Len() + slack)
}

// loader returns the function that takes an input, less its offset, through a port into a buffer. Levels are flat.
func (f form) loader(port program.Port, format *fixed.Format) func(buffer any, s *scratch) func(x []float32) {
	if format != nil {
		return quantizer(port.Quantizer(*format), f.element)
	}
	load := func(buffer, x []float32, gain float32) { kernel.Scale(buffer[:len(x)], gain, x) }
	if f.planar {
		load = grid.NewPort(f.maps, 1, 1).Load
	}
	return func(buffer any, _ *scratch) func([]float32) {
		return func(x []float32) { load(buffer.([]float32), x, port.Gain) }
	}
}

func quantizer(q fixed.Quantizer, to elementType) func(buffer any, s *scratch) func(x []float32) {
	const buffer, input, levels = 0, 1, 2
	code := &kernel.Code{Streams: 2, Temporaries: 1}
	code.Instructions = []kernel.Instruction{{Op: kernel.OpQuantize, Dst: buffer, Args: [4]int32{input}, Lo: q.Out.Lo, Hi: q.Out.Hi, Factor: q.Factor}}
	if to == narrow {
		code.Instructions[0].Dst = levels
		code.Instructions = append(code.Instructions, kernel.Instruction{Op: kernel.OpNarrow, Dst: buffer, Args: [4]int32{levels}})
	}
	return func(buffer any, s *scratch) func([]float32) {
		m := newMachine(code, []any{buffer}, s)
		run := inChunks(make([]int, code.Streams), m.Run)
		return func(x []float32) {
			kernel.Bind(m, input, x)
			run(nil, len(x))
		}
	}
}

// storeFunc sets values to scale times a buffer's elements, of which a flat one may skip some.
type storeFunc func(values []float32, buffer any, skip int, scale float32)

// storer returns the storeFunc of a form. That of planes can do a pixel shuffle on the way.
func (f form) storer(rows, cols int) storeFunc {
	switch f.storage {
	case storage{float, true}:
		return storeWith(grid.NewPort(f.maps, rows, cols).Store)
	case storage{float, false}:
		return storeWith(func(values, buffer []float32, scale float32) { kernel.Scale(values, scale, buffer) })
	case storage{narrow, true}:
		return storeWith(grid.NewLevelPort(f.maps, rows, cols).Store)
	case storage{narrow, false}:
		return storeWith(kernel.ScaleLevels[int16])
	}
	return storeWith(kernel.ScaleLevels[int32])
}

func storeWith[T element](store func(values []float32, buffer []T, scale float32)) storeFunc {
	return func(values []float32, buffer any, skip int, scale float32) { store(values, buffer.([]T)[skip:], scale) }
}

// conversion copies a value between two forms that differ in their layout.
func conversion(to, from form) binder {
	switch {
	case to.element == narrow:
		move := kernel.NewPicks[int16](levelSources(to, from)).Apply
		return bind(func(out []int16, in [][]int16, _ *scratch) { move(out, in[0]) })
	case to.planar:
		port := grid.NewPort(to.maps, 1, 1)
		return bind(func(out []float32, in [][]float32, _ *scratch) { port.Load(out, in[0], 1) })
	}
	port := grid.NewPort(from.maps, 1, 1)
	return bind(func(out []float32, in [][]float32, _ *scratch) { port.Store(out, in[0], 1) })
}

// levelSources returns where each element of a buffer lies in one of the other layout.
func levelSources(to, from form) []int32 {
	if from.planar {
		return from.maps.LevelPlaces()
	}
	sources := slices.Repeat([]int32{program.Nothing}, 2*to.maps.Pairs().Len())
	for i, place := range to.maps.LevelPlaces() {
		sources[place] = int32(i)
	}
	return sources
}

func convert[To, From element | int64 | float64](to []To, from []From) {
	for i, v := range from[:len(to)] {
		to[i] = To(v)
	}
}

// scratch is the working space that the steps of a call share.
type scratch struct {
	grid    grid.Scratch
	dense   dense.Scratch
	formula formula.Scratch
	slots   kernel.Slots
	pools   []any // Each is a pointer to a slice for each use, of one type of element.
	// steps is the number of rows in the current window, and zero in a program that has none.
	steps int
}

// The uses tell apart what needs room at the same time.
const (
	forPorts = iota
	forKernel
	forPadding
	forSums
	uses
)

// room returns n elements that hold whatever an earlier step has left there.
func room[T kernel.Input | int64 | float64](s *scratch, use, n int) []T {
	for _, p := range s.pools {
		if pool, ok := p.(*[uses][]T); ok {
			if len(pool[use]) < n {
				pool[use] = kernel.Make[T](n)
			}
			return pool[use][:n]
		}
	}
	s.pools = append(s.pools, new([uses][]T))
	return room[T](s, use, n)
}

// rows returns how many rows of a value are in use, and values how many elements.
func (s *scratch) rows(shape program.Shape) int   { return cmp.Or(s.steps, shape.Rows) }
func (s *scratch) values(shape program.Shape) int { return s.rows(shape) * shape.Features() }
