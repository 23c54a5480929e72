package infer

import (
	"math"
	"slices"
	"unsafe"

	"github.com/phyforge/phyforge/internal/kernel"
)

// matrix lays the weights of a window out in panels. Few channels would leave most of a block idle, so it may take
// several neighbouring pixels of the result as one, whose window is wider and has more zeros.
type matrix[V float32 | int32] struct {
	window
	// weights are ordered by output, input and tap, and an output has row of them.
	weights  []V
	row      int
	channels int
	// first is the first input that an output reads, and step the distance to the next.
	first func(output int) int
	step  int

	pixels int // The number that are taken as one.
}

// line is the number of inputs from the first under a row of the window to the last.
func (m *matrix[V]) line() int {
	return ((m.pixels-1)*m.Stride[1] + m.Span(1)) * m.in.Channels
}

// each visits the weights of an output that are not zero. A place counts inputs along the lines of the window.
func (m *matrix[V]) each(output int, visit func(place int, weight V)) {
	o, line, taps := output%m.channels, m.line(), m.whole[0]*m.whole[1]
	origin := output/m.channels*m.Stride[1]*m.in.Channels + m.first(o)
	for t := range m.Taps() {
		i, j := t/m.Kernel[1], t%m.Kernel[1]
		if i+m.skipped[0] >= m.whole[0] || j+m.skipped[1] >= m.whole[1] {
			continue
		}
		place, row := origin+i*line+j*m.Spacing[1]*m.in.Channels, m.weights[o*m.row:][:m.row]
		for k := (i+m.skipped[0])*m.whole[1] + j + m.skipped[1]; k < len(row); k, place = k+taps, place+m.step {
			if row[k] != 0 {
				visit(place, row[k])
			}
		}
	}
}

// span is the blocks of a panel, and the place of each word that it reads.
type span struct {
	blocks int
	words  []int
}

// cover returns the first places of words that hold all the used ones, and at least one.
func cover(used []bool, line, together int) (words []int) {
	for place := 0; place < len(used); place++ {
		if used[place] {
			words = append(words, place)
			place = min(place+together, (place/line+1)*line) - 1
		}
	}
	if words == nil {
		return []int{0}
	}
	return words
}

// spans cuts the outputs into the panels that take the fewest instructions, and returns those for a pixel. Each panel
// has at most width blocks.
func (m *matrix[V]) spans(together, width int) (_ []span, cost float64) {
	outputs, line := m.pixels*m.channels, m.line()
	blocks, count := kernel.Whole(outputs)/kernel.Block, float64(m.out.Rows*m.out.Cols/m.pixels)
	last, costs := make([]span, blocks+1), make([]float64, blocks+1)
	var unions [][]bool // What the last block uses, the last two, and so on.
	for b := range blocks {
		used := make([]bool, m.Kernel[0]*line)
		for o := b * kernel.Block; o < min((b+1)*kernel.Block, outputs); o++ {
			m.each(o, func(place int, _ V) { used[place] = true })
		}
		unions, costs[b+1] = append([][]bool{used}, unions[:min(len(unions), width-1)]...), math.Inf(1)
		for i, union := range unions {
			for place, is := range used {
				union[place] = union[place] || is
			}
			// Narrow panels wait for their loads, and those of few pixels for their sums. A tile costs a few taps more.
			words, n := cover(union, line, together), float64(i+1)
			if c := costs[b-i] + float64(len(words)+3)*max(n+0.4/n, 8/count); c < costs[b+1] {
				last[b+1], costs[b+1] = span{i + 1, words}, c
			}
		}
	}
	var all []span
	for b := blocks; b > 0; b -= last[b].blocks {
		all = append(all, last[b])
	}
	slices.Reverse(all)
	return all, costs[blocks] / float64(m.pixels)
}

// plan chooses the pixels that are taken as one, and the panels, for inputs of type X.
func plan[X kernel.Input, V float32 | int32](m *matrix[V]) (best []span, cost float64) {
	together, pixels := 4/int(unsafe.Sizeof(X(0))), 1
	for m.pixels = 1; m.pixels == 1 || !m.anyRows && m.pixels*m.channels <= kernel.PanelBlocks*kernel.Block; m.pixels++ {
		if m.out.Cols%m.pixels != 0 {
			continue
		}
		if spans, c := m.spans(together, max(kernel.PanelWidth[X](), 1)); best == nil || c < cost {
			best, cost, pixels = spans, c, m.pixels
		}
	}
	m.pixels = pixels
	return best, cost
}

// band is some rows of the result, by their first pixel and the one after them, with their panels.
type band[X kernel.Input, W kernel.Weight, S kernel.Accumulator] struct {
	first, end int
	*kernel.Panels[X, W, S]
}

// pack returns the panels of a plan, for an input whose padding holds a border. The accumulators of a channel begin at its start.
// Where rows are long, those near an edge leave out the lines of the window that have only padding.
func pack[X kernel.Input, W kernel.Weight, S kernel.Accumulator, V float32 | int32](m *matrix[V], spans []span, start []S, border S) (bands []band[X, W, S]) {
	together, line, outputs := 4/int(unsafe.Sizeof(X(0))), m.line(), m.pixels*m.channels
	panels, at, first := make([]kernel.Panel[W, S], len(spans)), make([]int, m.Kernel[0]*line), 0
	for i, s := range spans {
		n := s.blocks * kernel.Block
		p := kernel.Panel[W, S]{Start: kernel.Make[S](n), Weights: kernel.Make[W](len(s.words) * n * together)}
		for k, place := range s.words {
			p.Taps = append(p.Taps, int32(place/line*m.Spacing[0]*m.padded.Features()+place%line))
			for j := range min(together, line-place%line) {
				at[place+j] = k*n*together + j
			}
		}
		for o := range min(n, outputs-first) {
			p.Start[o] = start[(first+o)%m.channels]
			m.each(first+o, func(place int, weight V) { p.Weights[at[place]+o*together] = W(weight) })
		}
		panels[i], first = p, first+n
	}
	width, known := m.out.Cols/m.pixels, [2]int{-1, -1}
	for y := range m.out.Rows {
		lines := [2]int{0, m.Kernel[0]}
		if width >= 2*kernel.Block {
			lines[0], lines[1], _ = m.Inside(0, y, m.in.Rows)
		}
		if lines != known {
			own := make([]kernel.Panel[W, S], len(panels))
			for i, s := range spans {
				from, _ := slices.BinarySearch(s.words, lines[0]*line)
				to, _ := slices.BinarySearch(s.words, lines[1]*line)
				own[i] = someTaps(panels[i], from, to, border)
			}
			bands, known = append(bands, band[X, W, S]{first: y * width, Panels: kernel.NewPanels[X](own, outputs)}), lines
		}
		bands[len(bands)-1].end = (y + 1) * width
	}
	return bands
}

// someTaps returns a panel that has only the taps from one up to another, for pixels at which the others read a border.
func someTaps[W kernel.Weight, S kernel.Accumulator](p kernel.Panel[W, S], from, to int, border S) kernel.Panel[W, S] {
	if from == to {
		return p
	}
	size := len(p.Weights) / len(p.Taps)
	some := kernel.Panel[W, S]{Start: slices.Clone(p.Start), Taps: p.Taps[from:to], Weights: p.Weights[from*size : to*size]}
	for _, skipped := range [][]W{p.Weights[:from*size], p.Weights[to*size:]} {
		for i := 0; i < len(skipped) && border != 0; i++ {
			some.Start[i%size/(size/len(p.Start))] += border * S(skipped[i])
		}
	}
	return some
}
