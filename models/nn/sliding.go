package nn

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Padding says how many zeros lie around the grid under a sliding window.
type Padding string

const (
	// Same keeps the size of the grid, at a stride of one. Where the padding is odd, the larger part comes after the grid.
	Same Padding = "same"
	// Valid has no padding, apart from explicit Pads.
	Valid Padding = "valid"
	// Causal is Same, but with all padding of the rows in front, so that no row of the output depends on a later one.
	Causal Padding = "causal"
)

// sliding holds the settings that a Conv and a Pool share.
type sliding struct {
	kernel, dilation, stride [2]int
	padding                  Padding
	pads                     [4]int
	// ceil keeps a last window that passes the padding, if it starts before the end of the grid.
	ceil bool
}

func orOnes(v [2]int) [2]int { return [2]int{cmp.Or(v[0], 1), cmp.Or(v[1], 1)} }

func checkWindow(kernel, spacing, stride [2]int) error {
	if err := cmp.Or(within("kernel size", maxTaps, kernel[:]...), within("dilation", maxDilation, spacing[:]...), within("stride", maxTaps, stride[:]...)); err != nil {
		return err
	}
	if g := program.Centred(kernel, spacing); g.Taps() > maxTaps || max(g.Span(0), g.Span(1)) > maxSpan {
		return fmt.Errorf("its kernel size is %d×%d, past the limit of %d taps, or of %d pixels from end to end", kernel[0], kernel[1], maxTaps, maxSpan)
	}
	return nil
}

// layOut returns the window on an input, the grid of the output and the padding behind that of the input.
func (s sliding) layOut(in Shape) (g program.Geometry, grid, after [2]int, err error) {
	if err := cmp.Or(checkWindow(s.kernel, orOnes(s.dilation), orOnes(s.stride)), suggest.Check("padding", s.padding, []Padding{Same, Valid, Causal})); err != nil {
		return g, grid, after, err
	}
	g = program.Centred(s.kernel, orOnes(s.dilation))
	g.Stride = orOnes(s.stride)
	for axis, size := range in.Grid() {
		switch before := &g.Before[axis]; {
		case s.padding == Valid:
			*before, after[axis] = s.pads[axis], s.pads[2+axis]
			if min(*before, after[axis]) < 0 || max(*before, after[axis]) > maxSpan {
				return g, grid, after, fmt.Errorf("its pads are %v, but must be from 0 to %d", s.pads, maxSpan)
			}
		case s.pads != [4]int{}:
			return g, grid, after, fmt.Errorf("it has both pads and the padding %s; remove one", s.padding)
		case s.padding == Causal && axis == 0:
			*before = g.Span(axis) - 1
		default:
			after[axis] = g.Span(axis) - 1 - *before
		}
		room, stride := g.Before[axis]+size+after[axis]-g.Span(axis), g.Stride[axis]
		if room < 0 {
			return g, grid, after, fmt.Errorf("its window spans %d×%d pixels, more than its input of %v has with its padding; give a kernel for each axis, such as [3, 1]",
				g.Span(0), g.Span(1), in)
		}
		if grid[axis] = room/stride + 1; s.ceil && room%stride > 0 && grid[axis]*stride < g.Before[axis]+size {
			grid[axis]++
		}
	}
	if swept := float64(in.Channels) * float64((grid[0]-1)*g.Stride[0]+1) * float64((grid[1]-1)*g.Stride[1]+1); swept > maxValues {
		return g, grid, after, fmt.Errorf("its window moves over %.0f values of its padded input, past the limit of %d; make its pads smaller", swept, maxValues)
	}
	return g, grid, after, nil
}
