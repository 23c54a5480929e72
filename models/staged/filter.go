package staged

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/phyforge/phyforge/data/dmrs"
)

// filterTaps is the number of neighbouring pilots that the filter combines along frequency.
const filterTaps = 25

// lowPass filters each symbol's pilots, and then each subcarrier's. It passes the delays from zero to
// the channel's longest, and the Doppler shifts up to its largest.
type lowPass struct {
	// turns moves the middle of the delays to zero, so that the weights are real.
	turns           []complex64
	frequency, time sums
}

func newLowPass(c dmrs.Config, loading float64) *lowPass {
	fading := c.Channel()
	delays := slices.Max(fading.Line.DelaysNS) * float64(c.SpacingKHz) * 1e-6 // In cycles a subcarrier.
	shifts := 2 * c.DopplerHz * fading.SymbolUS * 1e-6                        // In cycles a symbol.
	f, pilots := new(lowPass), c.Pilots()
	for s, comb := range pilots.Subcarriers {
		taps := min(filterTaps, len(comb))
		for p, k := range comb {
			var along, across []neighbour
			first := min(max(p-taps/2, 0), len(comb)-taps)
			for q := first; q < first+taps; q++ {
				along = append(along, neighbour{s*len(comb) + q, comb[q] - k})
			}
			for other, symbol := range pilots.Symbols {
				if q, ok := slices.BinarySearch(pilots.Subcarriers[other], k); ok {
					across = append(across, neighbour{other*len(comb) + q, symbol - pilots.Symbols[s]})
				}
			}
			f.turns = append(f.turns, complex64(cmplx.Rect(1, math.Pi*delays*float64(k))))
			f.frequency, f.time = append(f.frequency, design(along, delays, loading)), append(f.time, design(across, shifts, loading))
		}
	}
	return f
}

// neighbour is a pilot, and its distance from the one that is filtered.
type neighbour struct{ index, distance int }

// design returns the weights w that minimise the mean squared error over a passband of some width, plus
// loading·‖w‖². Unlike a window, they suit uneven pilots and the edges of the grid.
func design(around []neighbour, width, loading float64) []term {
	sinc := func(distance int) float64 {
		if x := math.Pi * width * float64(distance); x != 0 {
			return math.Sin(x) / x
		}
		return 1
	}
	n := len(around)
	gram, weights := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, a := range around {
		weights.SetVec(i, sinc(a.distance))
		gram.SetSym(i, i, 1+loading)
		for j, b := range around[:i] {
			gram.SetSym(j, i, sinc(a.distance-b.distance))
		}
	}
	var factor mat.Cholesky // The eigenvalues lie between loading and n + loading, so neither step can fail.
	factor.Factorize(gram)
	_ = factor.SolveVecTo(weights, weights)
	terms := make([]term, n)
	for i, a := range around {
		terms[i] = term{int32(a.index), float32(weights.AtVec(i))}
	}
	return terms
}

// apply filters the pilots in place. spare is as long as they are.
func (f *lowPass) apply(pilots, spare []complex64) {
	for i, turn := range f.turns {
		pilots[i] *= turn
	}
	f.frequency.apply(spare, pilots)
	f.time.apply(pilots, spare)
	for i, turn := range f.turns {
		pilots[i] *= complex(real(turn), -imag(turn))
	}
}

func (f *lowPass) macs() int { return 8*len(f.turns) + f.frequency.macs() + f.time.macs() }
