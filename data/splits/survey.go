package splits

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/parallel"
)

// BytesPerSample is the maximum memory that a Survey and its Cut take for each sample.
const BytesPerSample = 112

// Survey holds hashes of each sample of a source, by which samples are compared.
type Survey struct {
	Traits
	// ZeroY counts the samples whose y is all zero.
	ZeroY int

	src   data.Source
	x, y  []mark
	snrDB []float32
}

// NewSurvey reads every sample of a source that has a y. Progress may be nil.
func NewSurvey(ctx context.Context, src data.Source, threads int, progress func(done, total int)) (*Survey, error) {
	const chunk, chunksPerRound = 32, 64
	info := src.Info()
	if !info.HasY || info.Len < 1 || info.Len > math.MaxInt32 {
		return nil, errors.New("the data must have a y, and from 1 to 2,147,483,647 samples")
	}
	traits, err := Describe(ctx, src)
	if err != nil {
		return nil, err
	}
	s := &Survey{Traits: traits, src: src, x: make([]mark, info.Len), y: make([]mark, info.Len), snrDB: make([]float32, info.Len)}
	samples := make([]*data.Sample, parallel.Threads(threads))
	var zeros atomic.Int64
	for first := 0; first < info.Len; first += chunk * chunksPerRound {
		end := min(first+chunk*chunksPerRound, info.Len)
		err := parallel.For(ctx, (end-first+chunk-1)/chunk, len(samples), func(worker, k int) error {
			if samples[worker] == nil {
				samples[worker] = data.NewSample(info)
			}
			sample := samples[worker]
			for i := first + k*chunk; i < min(first+(k+1)*chunk, end); i++ {
				if err := src.Read(sample, i); err != nil {
					return err
				}
				s.x[i], s.y[i] = newMark(sample.X, s.discreteX, false), newMark(sample.Y, s.discreteY, true)
				s.snrDB[i] = float32(sample.SNRdB)
				if !slices.ContainsFunc(sample.Y, func(v float32) bool { return v != 0 }) {
					zeros.Add(1)
					s.x[i].hash &^= 1 // It may be a placeholder.
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		if progress != nil {
			progress(end, info.Len)
		}
	}
	s.ZeroY = int(zeros.Load())
	classes, err := s.sharesLabelsOnly(s)
	if classes {
		s.demoteY()
	}
	return s, err
}
