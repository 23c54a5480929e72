package staged

import (
	"math"
	"slices"
	"sync"

	dft "gonum.org/v1/gonum/dsp/fourier"

	"github.com/phyforge/phyforge/data/dmrs"
)

// delays is a window of bins in a transform of some size, from subcarriers to delays. Bin d stands for
// the response exp(−j2π·k·d/size) on subcarrier k.
type delays struct {
	comb               []int
	size, first, count int
}

// newDelays covers the delays from zero to the channel's longest, with a guard of bins on each side.
// The window is no longer than the delay that the comb cannot tell from zero. Where it has to be
// cut, the guards go first, but an eighth of it stays before zero for what leaks from the earliest paths.
func newDelays(c dmrs.Config, comb []int, size, guard int) delays {
	longestNS := slices.Max(c.Channel().Line.DelaysNS)
	span := int(math.Ceil(longestNS*float64(c.SpacingKHz)*1e-6*float64(size))) + 1
	distinct := size / period(comb, c.Subcarriers())
	before := min(guard, max((distinct-span)/2, distinct/8))
	return delays{comb: comb, size: size, first: -before, count: min(before+span+guard, distinct)}
}

// transform moves between pilots, a window of delays and subcarriers. It is not safe for concurrent use.
type transform struct {
	delays
	fft  *dft.CmplxFFT
	work []complex128
}

func (d delays) newTransform() transform {
	return transform{d, dft.NewCmplxFFT(d.size), make([]complex128, d.size)}
}

// analyse fills the window with each bin's correlation with the pilots, over their number.
func (t transform) analyse(window []complex128, pilots []complex64) {
	clear(t.work)
	for p, k := range t.comb {
		t.work[k] = complex128(pilots[p]) * complex(1/float64(len(pilots)), 0)
	}
	t.fft.Sequence(t.work, t.work)
	for i := range window {
		window[i] = t.work[(t.first+i+t.size)%t.size]
	}
}

// synthesise fills dst with the response of paths that have the window's gains.
func (t transform) synthesise(dst []complex64, window []complex128) {
	clear(t.work)
	for i, gain := range window {
		t.work[(t.first+i+t.size)%t.size] = gain
	}
	t.fft.Coefficients(t.work, t.work)
	for k := range dst {
		dst[k] = complex64(t.work[k])
	}
}

// macs counts both transforms.
func (d delays) macs() int { return int(4 * float64(d.size) * math.Log2(float64(d.size))) }

// fourier keeps a window of the discrete Fourier transform over the band. The window's bins are
// orthogonal on any comb that repeats, so this is their least-squares fit. It takes the band for
// one period of the channel, which leaves an error at the edges whatever the SNR.
type fourier struct {
	delays
	scratch sync.Pool
}

type fourierScratch struct {
	transform
	window []complex128
}

func newFourier(c dmrs.Config, comb []int, guard int) *fourier {
	f := &fourier{delays: newDelays(c, comb, c.Subcarriers(), guard)}
	f.scratch.New = func() any { return &fourierScratch{f.newTransform(), make([]complex128, f.count)} }
	return f
}

func (f *fourier) fill(dst, pilots []complex64) {
	s := f.scratch.Get().(*fourierScratch)
	defer f.scratch.Put(s)
	s.analyse(s.window, pilots)
	s.synthesise(dst, s.window)
}
