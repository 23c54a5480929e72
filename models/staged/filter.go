package staged

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/data/dmrs"
)

// maxReach limits the filter along frequency, in subcarriers to each side, where the channel is all but flat.
const maxReach = 48

// sums is a sparse real matrix, with a list of terms for each value that it gives.
type sums [][]term

type term struct {
	from   int32
	weight float32
}

func (m sums) apply(dst, src []complex64) {
	for i, terms := range m {
		var sum complex64
		for _, t := range terms {
			sum += scaled(src[t.from], t.weight)
		}
		dst[i] = sum
	}
}

func (m sums) macs() (total int) {
	for _, terms := range m {
		total += 2 * len(terms)
	}
	return total
}

// lowPass replaces each pilot by a mean under a Hann window: of its symbol's pilots, and then of its subcarrier's.
type lowPass struct{ frequency, time sums }

// newLowPass gives each window the width at which the channel changes by the same amount.
func newLowPass(c dmrs.Config, reach float64) *lowPass {
	subcarriers := min(reach/math.Abs(c.DelaySpreadNS*float64(c.SpacingKHz)*1e-6), maxReach)
	symbols := reach / math.Abs(c.DopplerHz/math.Sqrt2*c.Channel().SymbolUS*1e-6)
	f, pilots := new(lowPass), c.Pilots()
	for s, comb := range pilots.Subcarriers {
		for _, k := range comb {
			var along, across []term
			first, _ := slices.BinarySearch(comb, k-maxReach)
			for p := first; p < len(comb) && comb[p] < k+maxReach; p++ {
				along = withHann(along, s*len(comb)+p, comb[p]-k, subcarriers)
			}
			for other, symbol := range pilots.Symbols {
				if p, ok := slices.BinarySearch(pilots.Subcarriers[other], k); ok {
					across = withHann(across, other*len(comb)+p, symbol-pilots.Symbols[s], symbols)
				}
			}
			f.frequency, f.time = append(f.frequency, normalised(along)), append(f.time, normalised(across))
		}
	}
	return f
}

// withHann adds the term of a value at some distance, if the window reaches it.
func withHann(terms []term, from, distance int, reach float64) []term {
	if math.Abs(float64(distance)) >= reach {
		return terms
	}
	return append(terms, term{int32(from), float32(1 + math.Cos(math.Pi*float64(distance)/reach))})
}

// normalised scales the weights to a sum of one, so that a flat channel passes as it is, even at the edges.
func normalised(terms []term) []term {
	var total float32
	for _, t := range terms {
		total += t.weight
	}
	for i := range terms {
		terms[i].weight /= total
	}
	return terms
}

// apply filters the pilots in place. spare is as long as they are.
func (f *lowPass) apply(pilots, spare []complex64) {
	f.frequency.apply(spare, pilots)
	f.time.apply(pilots, spare)
}
