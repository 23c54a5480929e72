// Package uplink simulates the multi-user 5G uplink of NVIDIA's benchmark, Sionna Bench. Single-antenna users send in
// the same slot to a base station's planar array, with pilots on interleaved combs.
//
// A sample is one user, and its SNR is Eb/N0. The input x is the least-squares (LS) estimate, pilots × pilot symbols ×
// antennas, and y is the channel, subcarriers × symbols × antennas. The rows of y start PilotSpacing − 1 subcarriers
// before the user's first pilot, so that the pilots are in the same rows for all users. Both are divided by the
// standard deviation of the noise in x, which a receiver knows.
//
// A sample's Truth scores an estimate as the benchmark does: over the user's own subcarriers and all 14 symbols,
// however few of them y has.
package uplink

import (
	"cmp"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/seeds"
)

// Source is a split of the scenario. Each run of Users samples is a slot, and sample i is user i mod Users.
//
// In the training and validation splits, every sample is a new user. The test split sends each slot once at every Eb/N0 before
// the next: 252 slots of four users at eleven points are its first 11,088 samples. A slot has one label, except in training.
type Source struct {
	config Config
	info   data.Info
	split  data.Split
	seed   uint64
	// Channels and noise draw from a stream each.
	stream, noiseStream string
	draw                drawer
	// abridged and pilots take the slot's symbols to those of y and of x.
	abridged, pilots [][]float32
	basis            timeBasis
	workers          sync.Pool
}

// drawer gives a user the channel with the given number in the split of its source.
type drawer func(u *user, number int, rng *rand.Rand) error

// worker holds a generator, and room for values that do not outlast a call.
type worker struct {
	seeds.Generator
	room []float32
	user user
}

func (w *worker) floats(n int) []float32 {
	if len(w.room) < n {
		w.room = kernel.Make[float32](n)
	}
	return w.room[:n]
}

// New returns n samples of a split, each simulated when it is read. Sample i depends only on the Config,
// the split, the seed and i. A user's channel depends on neither the pilots, the Eb/N0 nor the modulation.
func New(c Config, split data.Split, seed uint64, n int) (*Source, error) {
	if err := cmp.Or(c.Validate(), split.Check(n)); err != nil {
		return nil, err
	}
	models := make([]channel.Model, len(c.SpeedKMH))
	for i, speed := range c.SpeedKMH {
		var err error
		if models[i], err = channel.NewModel(c.Profile, c.DelaySpreadNS, c.site(speed)); err != nil {
			return nil, err
		}
	}
	return newSource(c, split, seed, n, func(u *user, _ int, rng *rand.Rand) error {
		models[int(rng.Float64()*float64(len(models)))].Draw(&u.paths, rng)
		u.response = &u.paths
		return nil
	}), nil
}

func newSource(c Config, split data.Split, seed uint64, n int, draw drawer) *Source {
	stream := "nr-uplink/" + string(split)
	s := &Source{
		config: c.Resolved(), split: split, seed: seed, stream: stream, noiseStream: stream + "/noise", draw: draw,
		info:     data.Info{Len: n, HasY: true, HasSNR: true},
		abridged: c.Abridgement(), pilots: picks(c.PilotSymbols), basis: newTimeBasis(c.Times()),
	}
	s.info.X, s.info.Y = c.Signals()
	s.workers.New = func() any { return new(worker) }
	return s
}

// Info implements data.Source.
func (s *Source) Info() data.Info { return s.info }

// place returns the number of the channel of sample i, and its label.
func (s *Source) place(i int) (number int, ebN0dB float64) {
	users, labels := s.config.Users, s.config.SNRdB
	slot := i / users
	switch s.split {
	case data.Train:
		return i, labels[(slot+i%users*len(labels)/users)%len(labels)]
	case data.Test:
		return slot/len(labels)*users + i%users, labels[slot%len(labels)]
	}
	return i, labels[slot%len(labels)]
}

// load makes u the user of sample i, and returns its label.
func (s *Source) load(u *user, w *worker, i int) (float64, error) {
	number, ebN0dB := s.place(i)
	u.source, u.index, u.unit = s, i%s.config.Users, s.config.Unit(ebN0dB)
	if err := s.draw(u, number, w.Start(s.seed, s.stream, number)); err != nil {
		return 0, err
	}
	u.response.Transform(1/math.Sqrt(u.unit), s.config.TimingOffsetNS*1e-9)
	return ebN0dB, nil
}

// Read implements data.Source.
func (s *Source) Read(dst *data.Sample, i int) (err error) {
	if err := s.info.CheckRead(dst, i); err != nil {
		return err
	}
	w := s.workers.Get().(*worker)
	defer s.workers.Put(w)
	u := userOf(dst)
	if dst.SNRdB, err = s.load(u, w, i); err != nil {
		return err
	}
	c := &s.config
	band := u.band()
	band.Subcarriers, band.Carrier = s.info.Y.Shape[0], band.Carrier+c.FirstRow(u.index)
	u.response.Response(dst.Y, band, s.abridged)

	band.Subcarriers, band.Carrier, band.Step = s.info.X.Shape[0], band.Carrier-c.PilotRow(0), c.PilotSpacing
	u.response.Response(dst.X, band, s.pilots)
	noise := w.floats(len(dst.X))
	w.Start(s.seed, s.noiseStream, i)
	w.Normals(noise, math.Sqrt(0.5/fromDB(c.NoiseErrorDB)))
	kernel.Add(dst.X, noise)
	return nil
}

// Channel fills dst with the channel of sample i on the user's own subcarriers and in all symbols, in the sample's
// units: Subcarriers × SlotSymbols × Antennas complex values. It is safe for concurrent use.
func (s *Source) Channel(dst []float32, i int) error {
	if i < 0 || i >= s.info.Len {
		return s.info.CheckRead(nil, i)
	}
	w := s.workers.Get().(*worker)
	defer s.workers.Put(w)
	if _, err := s.load(&w.user, w, i); err != nil {
		return err
	}
	w.user.fill(dst)
	return nil
}
