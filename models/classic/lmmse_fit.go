package classic

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/nr"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/parallel"
)

// LMMSEFrames is the number of training frames beyond which FitLMMSE gains next to nothing.
const LMMSEFrames = 10000

const (
	// A band's filter takes at most bandInputs values, unless one vector alone gives more.
	bandInputs    = 512
	maxBandInputs = 1024
	// maxFitValues bounds the complex values in the covariances of all bands.
	maxFitValues = 1 << 24
	// Covariances grow by batchFrames frames at a time, and are worked on in blocks of blockRows rows.
	batchFrames = 128
	blockRows   = 32
)

// fitter holds the state of FitLMMSE.
type fitter struct {
	grid
	train   data.Source
	samples []*data.Sample // one for each worker
	bands   []*band
	totals  frameSums
}

// frameSums compares x with s, its value without noise, in frames scaled to unit power.
type frameSums struct {
	frames        int
	weight        float64 // 1 / mean |h|²
	signal, noise float64 // ‖s‖² and ‖x − s‖²
	along         complex128
}

func (t *frameSums) add(u frameSums) {
	*t = frameSums{t.frames + u.frames, t.weight + u.weight, t.signal + u.signal, t.noise + u.noise, t.along + u.along}
}

// FitLMMSE fits the estimator to every frame of train, which must follow the scenario's grid and
// protocol. It uses x and y only, and its result does not depend on threads; zero means all cores.
// Frames are weighted by 1/‖h‖², so that the error it minimises is the NMSE.
func FitLMMSE(ctx context.Context, c nr.Config, train data.Source, threads int) (*LMMSE, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	e := &LMMSE{grid: newGrid(c)}
	e.x, e.y = c.Signals()
	switch info := train.Info(); {
	case info.Len < 1 || !info.HasY:
		return nil, errNoLabels
	case !info.X.Equal(e.x) || !info.Y.Equal(e.y):
		return nil, fmt.Errorf("the training data has x of %v and y of %v, but the scenario has %v and %v; make the scenario's settings match the data",
			info.X, info.Y, e.x, e.y)
	}
	f := &fitter{grid: e.grid, train: train}
	for range min(parallel.Threads(threads), batchFrames, train.Info().Len) {
		f.samples = append(f.samples, data.NewSample(train.Info()))
	}
	if err := f.chooseBands(ctx, e); err != nil {
		return nil, err
	}
	if err := f.accumulate(ctx); err != nil {
		return nil, err
	}
	if err := f.checkProtocol(); err != nil {
		return nil, err
	}
	e.power = float64(f.totals.frames) / f.totals.weight
	e.noise = f.totals.noise / float64(f.totals.frames*f.pilots*f.seen)
	e.bands = make([]filter, len(f.bands))
	if err := parallel.For(ctx, len(f.bands), threads, func(_, i int) (err error) {
		e.bands[i], err = f.bands[i].solve(f.totals.frames)
		return err
	}); err != nil {
		return nil, err
	}
	return e, nil
}

// chooseBands finds the frequency basis, and sets up the bands and e's two projections. A basis that
// is too large for one filter is cut into bands of delay, whose paths are nearly independent.
func (f *fitter) chooseBands(ctx context.Context, e *LMMSE) error {
	snapshots, err := f.snapshots(ctx)
	if err != nil {
		return err
	}
	basis, err := frequencyBasis(snapshots)
	if err != nil {
		return err
	}
	n, err := f.bandCount(len(basis))
	if err != nil {
		return err
	}
	if basis, err = byDelay(basis); err != nil {
		return err
	}
	for i := range n {
		b := newBand(f.grid, basis[i*len(basis)/n:(i+1)*len(basis)/n])
		f.bands = append(f.bands, b)
		e.analysis, e.inputs = append(e.analysis, b.toZ...), e.inputs+b.in/f.seen
	}
	probes := f.noiseProbes(basis)
	e.analysis, e.probes = append(e.analysis, planar(conjugate(probes))...), len(probes)
	e.synthesis, e.vectors = asColumns(basis), len(basis)
	return nil
}

// accumulate sums the covariances. Every sum runs in the order of the frames, whoever works on it.
func (f *fitter) accumulate(ctx context.Context) error {
	frames, workers := f.train.Info().Len, len(f.samples)
	longest := 0
	for _, b := range f.bands {
		longest = max(longest, b.in+b.out)
	}
	observed := 2 * f.pilots * f.seen
	work := make([][]float32, workers)
	for i := range work {
		work[i] = make([]float32, 2*observed+6*blockRows*longest)
	}
	sums := make([]frameSums, batchFrames)
	first := 0
	_, progress, err := checkpoint.Begin(ctx, "covariances", func(c *checkpoint.Codec) { f.move(c, &first) })
	if err != nil {
		return err
	}
	for ; first < frames; first += batchFrames {
		if err := progress.Tick(ctx); err != nil {
			return err
		}
		n := min(batchFrames, frames-first)
		if err := parallel.For(ctx, n, workers, func(worker, i int) (err error) {
			sums[i], err = f.enter(f.samples[worker], work[worker], first, i, n)
			return err
		}); err != nil {
			return err
		}
		for _, s := range sums[:n] {
			f.totals.add(s)
		}
		for _, b := range f.bands { // The batch is finished even if ctx ends, or the sums would not be whole.
			if err := parallel.For(context.WithoutCancel(ctx), (b.in+blockRows-1)/blockRows, workers, func(worker, block int) error {
				b.addBatch(work[worker], block*blockRows, n)
				return nil
			}); err != nil {
				return err
			}
		}
	}
	progress.End()
	return nil
}

// move saves or loads the sums of the frames before next.
func (f *fitter) move(c *checkpoint.Codec, next *int) {
	t := &f.totals
	re, im := real(t.along), imag(t.along)
	c.Ints(next, &t.frames)
	c.Floats(&t.weight, &t.signal, &t.noise, &re, &im)
	c.Require(*next >= 0)
	t.along = complex(re, im)
	for _, b := range f.bands {
		checkpoint.Vector(c, b.sums)
	}
}

// enter makes frame first+i the i-th of a batch of n. A frame without power counts for nothing.
func (f *fitter) enter(sample *data.Sample, work []float32, first, i, n int) (frameSums, error) {
	power, err := f.read(sample, first+i)
	if err != nil {
		return frameSums{}, err
	}
	var sums frameSums
	if power != 0 {
		sums.frames, sums.weight = 1, 1/power
	}
	observed := 2 * f.pilots * f.seen
	x, s, work := work[:observed], work[observed:2*observed], work[2*observed:]
	f.fold(x, sample.X)
	f.observe(s, sample.Y)
	for j := range observed / 2 {
		clean, noise := at(s, j), at(x, j)-at(s, j)
		sums.signal += real(clean * cmplx.Conj(clean))
		sums.noise += real(noise * cmplx.Conj(noise))
		sums.along += noise * cmplx.Conj(clean)
	}
	sums.signal, sums.noise, sums.along = sums.weight*sums.signal, sums.weight*sums.noise, complex(sums.weight, 0)*sums.along
	check := sums.signal + sums.noise
	for _, b := range f.bands {
		check += kernel.Energy(b.enter(s, sample.Y, work, float32(math.Sqrt(sums.weight)), i, n))
	}
	if notFinite(check) {
		return frameSums{}, errNotFinite
	}
	return sums, nil
}

// observe fills s with what fold would give for the channel y if there were no noise.
func (g grid) observe(s, y []float32) {
	c := g.config
	scale, perAntenna := float32(1/math.Sqrt(float64(g.copies))), c.UEPorts/g.copies
	sums, h := data.Complexes(s)[:g.pilots*g.seen], data.Complexes(y)
	clear(sums)
	for i := range g.seen {
		for port := range g.copies {
			column := h[i/perAntenna*c.AntennaComb*c.UEPorts+i%perAntenna+port:]
			for k := range g.pilots {
				sums[k*g.seen+i] += column[k*c.SubcarrierComb*g.columns]
			}
		}
	}
	kernel.Scale(data.Floats(sums), scale, s)
}

// checkProtocol makes sure that x − s is noise. If part of it lies along s, x was made in another way,
// and the covariances, which come from y, would give a weak baseline without a word.
func (f *fitter) checkProtocol() error {
	t := f.totals
	chance := math.Sqrt(t.noise / t.signal / float64(t.frames*f.pilots*f.seen))
	if gain := t.along / complex(t.signal, 0); cmplx.Abs(gain) > 0.02+10*chance {
		return fmt.Errorf("x in the training data is %.2f times what protocol %q makes of y; set the protocol that the data was made with",
			1+gain, f.config.Protocol)
	}
	return nil
}
