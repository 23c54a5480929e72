package data

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/phyforge/phyforge/internal/seeds"
)

// CheckRead returns an error unless sample i exists and fits dst. A Source calls it first in Read.
func (info Info) CheckRead(dst *Sample, i int) error {
	if i < 0 || i >= info.Len {
		return fmt.Errorf("there is no sample %d: the data has %d, numbered from 0", i, info.Len)
	}
	if dst == nil || len(dst.X) != info.X.Len() || info.HasY && len(dst.Y) != info.Y.Len() {
		return errors.New("the sample does not have the data's size; make it with data.NewSample")
	}
	return nil
}

// FromFunc returns the Source whose Read is CheckRead and then read.
func FromFunc(info Info, read func(dst *Sample, i int) error) Source { return &funcSource{info, read} }

type funcSource struct {
	info Info
	read func(*Sample, int) error
}

func (s *funcSource) Info() Info { return s.info }

func (s *funcSource) Read(dst *Sample, i int) error {
	if err := s.info.CheckRead(dst, i); err != nil {
		return err
	}
	return s.read(dst, i)
}

// Slice returns n samples of src, starting at from and renumbered from zero. The range is clipped to src. The result
// has no coded link, since the range could divide a slot.
func Slice(src Source, from, n int) Source {
	info := src.Info()
	n = max(n, 0)
	if from < 0 {
		from, n = 0, max(n+from, 0)
	}
	info.Len = max(0, min(n, info.Len-from))
	return window(src, info, from)
}

// window gives the samples of src, from sample from on, under another Info. It is a Link, which sends no bits unless src is one.
func window(src Source, info Info, from int) Source {
	part := FromFunc(info, func(dst *Sample, i int) error { return src.Read(dst, from+i) })
	return WithBitErrors(part, func(estimate []float32, i int) (wrong, sent int, err error) {
		if link, ok := src.(Link); ok {
			return link.BitErrors(estimate, from+i)
		}
		return 0, 0, nil
	})
}

// Pick returns the listed samples of src, renumbered from zero. It keeps the list.
func Pick[T int | int32](src Source, samples []T) Source {
	info := src.Info()
	info.Len = len(samples)
	return FromFunc(info, func(dst *Sample, i int) error { return src.Read(dst, int(samples[i])) })
}

// FromSamples returns a Source of samples in memory, which it does not copy. The source has labels if the first sample
// has a Y, and SNRs if any sample's SNR is not zero. It does not pass on a sample's Truth.
func FromSamples(x, y Signal, samples []Sample) (Source, error) {
	if len(samples) == 0 {
		return nil, errors.New("there are no samples; give at least one")
	}
	info := Info{Len: len(samples), X: x, Y: y, HasY: len(samples[0].Y) > 0}
	empty := func(s Signal) bool { return slices.ContainsFunc(s.Shape, func(d int) bool { return d < 1 }) }
	if empty(x) || info.HasY && empty(y) {
		return nil, fmt.Errorf("x is %v and y is %v; every axis needs a length of at least 1", x, y)
	}
	for i, s := range samples {
		switch {
		case len(s.X) != x.Len():
			return nil, fmt.Errorf("x of sample %d has %d values, but %v takes %d", i, len(s.X), x, x.Len())
		case info.HasY && len(s.Y) != y.Len():
			return nil, fmt.Errorf("y of sample %d has %d values, but %v takes %d", i, len(s.Y), y, y.Len())
		case !info.HasY && len(s.Y) > 0:
			return nil, fmt.Errorf("sample %d has a y, but sample 0 has none; give it for all or for none", i)
		}
		info.HasSNR = info.HasSNR || s.SNRdB != 0
	}
	return FromFunc(info, func(dst *Sample, i int) error {
		copy(dst.X, samples[i].X)
		copy(dst.Y, samples[i].Y)
		dst.SNRdB = samples[i].SNRdB
		return nil
	}), nil
}

// Generate returns a Source of simulated samples. It calls fill with random numbers that depend only on the
// split, the seed and the sample's number. Fill must be safe for concurrent use.
func Generate(info Info, split Split, seed uint64, fill func(dst *Sample, rng *rand.Rand)) (Source, error) {
	return FromFunc(info, func(dst *Sample, i int) error {
		fill(dst, seeds.New(seed, string(split), i))
		return nil
	}), split.Check(info.Len)
}
