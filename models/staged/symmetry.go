package staged

import (
	"slices"

	"github.com/phyforge/phyforge/data/dmrs"
)

// symmetry turns staggered pilots into aligned ones, on every subcarrier that has a pilot in any
// symbol. A missing pilot is interpolated linearly between those of its subcarrier, and outside
// them it is the nearest one.
type symmetry struct {
	subcarriers []int
	blends      sums
}

// newSymmetry returns nil for pilots that are aligned already.
func newSymmetry(pilots dmrs.Pilots) *symmetry {
	each := len(pilots.Subcarriers[0])
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(pilots.Subcarriers...))))
	if len(all) == each {
		return nil
	}
	blends := make(sums, len(pilots.Symbols)*len(all))
	for i, k := range all {
		var symbols []int
		var sources []int32
		for s, comb := range pilots.Subcarriers {
			if p, ok := slices.BinarySearch(comb, k); ok {
				symbols, sources = append(symbols, pilots.Symbols[s]), append(sources, int32(s*each+p))
			}
		}
		line := newCurve(Linear, symbols, dmrs.Symbols, 0).line
		for s, symbol := range pilots.Symbols {
			b := line[symbol]
			terms := []term{{sources[b.from], 1 - b.share}}
			if b.to != b.from {
				terms = append(terms, term{sources[b.to], b.share})
			}
			blends[s*len(all)+i] = terms
		}
	}
	return &symmetry{all, blends}
}
