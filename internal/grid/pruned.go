package grid

import (
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
)

// thinRows is the number of outputs that skip taps together: the lowest tile that runs at full rate.
const thinRows = 4

// group is the outputs from first up to last of a direct convolution, with their taps and weights.
type group[W float32 | int16] struct {
	first, last int
	taps        *kernel.Taps
	w           []W
}

// thin drops from each group of outputs the taps whose weights are all zero, and returns the share of
// the work that is left. A tap has one weight for each output, or a pair.
func thin[W float32 | int16](w []W, outputs int, taps *kernel.Taps) (groups []group[W], kept float64) {
	size := len(w) / outputs / taps.Len()
	at := func(o, tap int) []W { return w[(o*taps.Len()+tap)*size:][:size] }
	for first := 0; first < outputs; first += thinRows {
		g := group[W]{first: first, last: min(first+thinRows, outputs)}
		var used []int
		for tap := range taps.Len() {
			for o := g.first; o < g.last; o++ {
				if slices.ContainsFunc(at(o, tap), func(v W) bool { return v != 0 }) {
					used = append(used, tap)
					break
				}
			}
		}
		if used == nil { // The kernels need a tap to give the biases.
			used = []int{0}
		}
		for o := g.first; o < g.last; o++ {
			for _, tap := range used {
				g.w = append(g.w, at(o, tap)...)
			}
		}
		g.taps = taps.Select(used)
		groups, kept = append(groups, g), kept+float64(len(g.w))/float64(len(w))
	}
	return groups, kept
}

// worthSkipping tells whether a share of a direct convolution's work is less than all of it, or than
// the work of bands where they suit. Those have half the products, and their transforms.
func worthSkipping(kept float64, banded bool) bool {
	if banded {
		return kept < 0.6
	}
	return kept < 0.9
}

// NewLoadedConv returns a Conv whose weights never change, and which can therefore skip those that are zero.
func NewLoadedConv(in Maps, f Filter, w, bias []float32) Conv {
	direct := newDirectConv(in, f, false)
	if groups, kept := thin(w, len(bias), direct.taps); worthSkipping(kept, suitsBands(in, len(bias), f)) {
		direct.bias, direct.groups = bias, groups
		return direct
	}
	conv := newConv(in, len(bias), f)
	conv.Load(w, bias)
	return conv
}
