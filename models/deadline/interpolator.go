package deadline

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/suggest"
)

// maxGridBlocks bounds the resource blocks times the symbols of an Interpolator, at 192 MiB.
const maxGridBlocks = 1 << 22

// Interpolator is the row stage on complex values of 16 + 16 bits. It draws a line between each two
// pilot symbols, and extends the outer lines to the edges. Results saturate, and are less than one
// step from the exact value. It is not safe for concurrent use.
type Interpolator struct {
	workload Workload
	// grid has a symbol at every pitch numbers.
	grid  []int16
	pitch int
}

// NewInterpolator returns an Interpolator that holds the grids of a slot.
func NewInterpolator(w Workload) (*Interpolator, error) {
	if err := w.Validate(); err != nil {
		return nil, err
	}
	if w.allBlocks() > maxGridBlocks/w.Symbols {
		return nil, fmt.Errorf("%d resource blocks, over all carriers and layers, are too many to hold for %d symbols; use at most %d",
			w.allBlocks(), w.Symbols, maxGridBlocks/w.Symbols)
	}
	w.PilotSymbols = slices.Clone(w.PilotSymbols)
	// An odd number of cache lines keeps a subcarrier's symbols from competing for one set of the cache.
	const line = 2 * kernel.Block
	pitch := ((w.allBlocks()*2*BlockSubcarriers+line-1)/line | 1) * line
	return &Interpolator{w, kernel.Make[int16](w.Symbols * pitch), pitch}, nil
}

// Symbol returns the memory of symbol l: a real and an imaginary part for each subcarrier, for one
// grid after another. Fill those of the pilot symbols before Run.
func (r *Interpolator) Symbol(l int) []int16 {
	n := r.workload.allBlocks() * 2 * BlockSubcarriers
	return r.padded(l)[:n:n]
}

func (r *Interpolator) padded(l int) []int16 { return r.grid[l*r.pitch:][:r.pitch] }

// Run fills the other symbols, and does not allocate. It calls ready, unless that is nil, for every
// symbol in order, as soon as the variant has it. Ready must not change the values.
func (r *Interpolator) Run(v Variant, ready func(symbol int, values []int16)) error {
	if v != Throughput && v != Latency && v != Blocked {
		return suggest.Unknown("variant", v, Variants())
	}
	w := r.workload
	handed, left := 0, 0 // Left counts the symbols that the batch still lacks.
	handOver := func(end int) {
		for ; handed < end && ready != nil; handed++ {
			ready(handed, r.Symbol(handed))
		}
	}
	for l := 0; l < w.Symbols; {
		next, known := slices.BinarySearch(w.PilotSymbols, l)
		if known {
			l++
			continue
		}
		if left == 0 {
			handOver(l)
			left = w.batch(v)
		}
		end := w.Symbols
		if next < len(w.PilotSymbols) {
			end = w.PilotSymbols[next]
		}
		symbols := min(left, end-l)
		r.fill(v, min(max(next, 1), len(w.PilotSymbols)-1), l, symbols)
		l, left = l+symbols, left-symbols
	}
	handOver(w.Symbols)
	return nil
}

// fill writes a run of symbols, from the line that ends at the pilot symbol with the given index.
func (r *Interpolator) fill(v Variant, pilot, first, symbols int) {
	a, b := r.workload.PilotSymbols[pilot-1], r.workload.PilotSymbols[pilot]
	line := kernel.Line{A: r.padded(a), B: r.padded(b), Gap: b - a}
	dst := r.grid[first*r.pitch:]
	switch v {
	case Throughput:
		line.Throughput(dst, first-a, symbols)
	case Latency:
		line.Latency(dst, first-a)
	case Blocked:
		line.Blocked(dst, first-a, symbols)
	}
}
