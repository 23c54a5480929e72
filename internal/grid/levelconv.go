package grid

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
)

// LevelConv is a convolution of levels, with its weights. Threads may share it, with a Scratch each.
type LevelConv interface {
	Run(dst, src []int16, s *Scratch)
}

// LevelFilter holds the constants of a LevelConv.
type LevelFilter struct {
	Filter
	// Weights are of at most 8 bits, ordered by output, input and tap.
	Weights []int32
	// Bias and Requantizers have an entry for each output.
	Bias         []int32
	Requantizers []kernel.Requantizer
}

// maxLevel bounds the magnitude of a level.
const maxLevel = 255

// NewLevelConv returns the convolution of the maps in, by the fastest method for its shape and its
// zeros. All are exact.
func NewLevelConv(in Maps, f LevelFilter) LevelConv {
	outputs := len(f.Bias)
	out := levelOutput{in.Layout, make([]int32, outputs+outputs%2), make([]kernel.Requantizer, outputs+outputs%2)}
	copy(out.bias, f.Bias)
	copy(out.requantizers, f.Requantizers)
	out.requantizers[len(out.bias)-1] = f.Requantizers[outputs-1] // An added row's sum is zero at any scale.
	taps, paired := in.taps(in.Pairs().Channels, in.plane, f.Filter, false), pairWeights(f.Weights, outputs, in.Channels)
	if groups, kept := thin(paired, len(out.bias), taps); worthSkipping(kept, suitsBands(in, outputs, f.Filter)) {
		return &directLevels{out, groups}
	}
	if suitsBands(in, outputs, f.Filter) {
		if c, ok := newBandLevels(in, f, out); ok {
			return c
		}
	}
	c := &directLevels{levelOutput: out}
	for first := 0; first < len(out.bias); first += bandGroup {
		c.groups = append(c.groups, group[int16]{first, min(first+bandGroup, len(out.bias)), taps, paired[2*first*taps.Len():]})
	}
	return c
}

// newBandLevels fails if some input could make a sum too large for bands.
func newBandLevels(in Maps, f LevelFilter, out levelOutput) (_ *bandLevels, ok bool) {
	var u [kernel.Terms][]int32
	for k := range u {
		u[k] = make([]int32, len(f.Weights)/3)
	}
	outputs, width := len(f.Bias), f.Kernel[1]
	for k := range u[0] {
		w := f.Weights[k/width*f.taps()+k%width:]
		u[0][k], u[1][k], u[2][k], u[3][k], u[4][k], u[5][k] = kernel.SpreadFilter(w[0], w[width], w[2*width])
	}
	c := &bandLevels{levelOutput: out, banding: newBanding(in.Pairs()), pairs: in.Pairs().Channels}
	c.taps = c.rowTaps(c.pairs, f.Filter, false)
	ok = largestGain(f.Weights, outputs) <= kernel.MaxCollected/maxLevel
	for k := range u {
		c.w[k] = pairWeights(u[k], outputs, in.Channels)
		ok = ok && largestGain(u[k], outputs) <= math.MaxInt32/(kernel.SpreadGain*maxLevel)
	}
	return c, ok
}

// largestGain returns the largest sum of the magnitudes of one output's weights.
func largestGain(weights []int32, outputs int) (largest int64) {
	for row := range slices.Chunk(weights, len(weights)/outputs) {
		var gain int64
		for _, w := range row {
			gain += int64(max(w, -w))
		}
		largest = max(largest, gain)
	}
	return largest
}

// pairWeights weaves the weights of neighbouring inputs together, and makes the outputs even.
func pairWeights(weights []int32, outputs, inputs int) []int16 {
	pairs, taps := ceilDiv(inputs, 2), len(weights)/outputs/inputs
	paired := make([]int16, 2*(outputs+outputs%2)*pairs*taps)
	for k, w := range weights {
		o, i, t := k/taps/inputs, k/taps%inputs, k%taps
		paired[2*((o*pairs+i/2)*taps+t)+i%2] = int16(w)
	}
	return paired
}

// levelOutput turns the sums of an even number of outputs into levels.
type levelOutput struct {
	planes       *Layout
	bias         []int32
	requantizers []kernel.Requantizer
}

// requantize sets n words of the pair that starts with output o, from word from of their plane.
func (out *levelOutput) requantize(dst []int16, o, from, n int, sums []int32) {
	l := out.planes
	kernel.Requantize(dst[2*(l.margin+o/2*l.plane+from):], sums, sums[n:], l.mask[from:from+n], out.requantizers[o], out.requantizers[o+1])
}

type directLevels struct {
	levelOutput
	groups []group[int16]
}

func (c *directLevels) Run(dst, src []int16, scratch *Scratch) {
	l, sums := c.planes, scratch.sums.get(banding{}, rowSums, bandGroup*stripUnit)
	for from := 0; from < l.span; from += stripUnit {
		n := min(stripUnit, l.span-from)
		for _, g := range c.groups {
			kernel.CorrelateLevels(sums, n, src, l.margin+from, g.taps, g.w, c.bias[g.first:g.last], n)
			for o := g.first; o < g.last; o += 2 {
				c.requantize(dst, o, from, n, sums[(o-g.first)*n:])
			}
		}
	}
}

type bandLevels struct {
	levelOutput
	banding
	pairs int
	taps  *kernel.Taps
	w     [kernel.Terms][]int16
}

var noBias [bandGroup]int32

func (c *bandLevels) Run(dst, src []int16, scratch *Scratch) {
	l := c.layout
	terms := scratch.levels.get(c.banding, inputTerms, 2*c.term(c.pairs, 0))
	products := scratch.sums.get(banding{}, productTerms, c.term(bandGroup, 0))
	sums := scratch.sums.get(banding{}, rowSums, 2*kernel.BandRows*c.plane)
	for strip := range c.Strips() {
		s := c.at(strip)
		for p := range c.pairs {
			kernel.SpreadLevels(terms[2*c.term(p, 0):], src[2*(p*l.plane+s.origin-s.Stride):], s.Bands)
		}
		// Whole blocks may reach into the next strip, which writes them again.
		from := s.origin - l.margin
		n := min(kernel.Whole(s.Count*kernel.BandRows*s.Stride), l.span-from)
		for first := 0; first < len(c.bias); first += bandGroup {
			last := min(first+bandGroup, len(c.bias))
			for k, w := range c.w {
				kernel.CorrelateLevels(products[c.term(0, k):], c.channel, terms, c.term(0, k), c.taps, w[2*first*c.taps.Len():], noBias[:last-first], s.n)
			}
			for o := first; o < last; o += 2 {
				kernel.CollectSums(sums, products[c.term(o-first, 0):], s.Bands, c.bias[o])
				kernel.CollectSums(sums[n:], products[c.term(o-first+1, 0):], s.Bands, c.bias[o+1])
				c.requantize(dst, o, from, n, sums)
			}
		}
	}
}
