package losses_test

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/coded"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/losses"
)

// separate has three users, each on an antenna of its own, at −20 and 30 dB. x is y times a gain.
func separate(n, codedSlots int, gain, validationGain float32) coded.Source {
	const users = 3
	signal := data.Signal{Shape: []int{12, 2, users}, Complex: true}
	src := data.FromFunc(data.Info{Len: n, X: signal, Y: signal, HasY: true, HasSNR: true}, func(s *data.Sample, i int) error {
		clear(s.X)
		clear(s.Y)
		for at := 2 * (i % users); at < len(s.Y); at += 2 * users {
			s.X[at], s.Y[at] = gain, 1
		}
		s.SNRdB = []float64{-20, 30}[i/users%2]
		return nil
	})
	return coded.Attach(src, coded.Slots{
		Config: coded.Config{Modulation: coded.QAM16, CodeRate: 0.5, CodedSlots: codedSlots},
		Users:  users, Labels: 2, Subcarriers: 12, Symbols: 2, Antennas: users, Seconds: 1e-6,
		Pilot: func(_, _ int) bool { return false },
		Noise: func(snrDB float64) (_, _ float64) { return math.Pow(10, -snrDB/10), math.Pow(10, -snrDB/10) },
		Truth: func(grid []float32, s *data.Sample) error {
			copy(grid, s.Y)
			return nil
		},
		Expand:     func(grid, estimate []float32, _ int) { copy(grid, estimate) },
		Validation: func(n int) (coded.Source, error) { return separate(n, codedSlots, validationGain, 0), nil },
	})
}

type passThrough struct{ before func() }

func (p passThrough) Run(y, x []float32) error {
	if p.before != nil {
		p.before()
	}
	copy(y, x)
	return nil
}

type exactly struct{ passThrough }

func (exactly) Exact() {}

func TestBlocksAreCountedBySlot(t *testing.T) {
	for _, c := range []struct {
		name                 string
		est                  losses.Estimator
		samples, codedSlots  int
		gain, validationGain float32
		slots                [2]int
		atHighSNR            float64
	}{
		{"a slot that is not whole is left out", passThrough{}, 17, 9, 1, 1, [2]int{3, 2}, 0},
		{"only the first slots are decoded", passThrough{}, 3100, 4, 1, 1, [2]int{4, 4}, 0},
		{"slots stay whole over many rounds", passThrough{}, 1200, 999, 1, 1, [2]int{200, 200}, 0},
		{"a wrong estimate loses all", passThrough{}, 12, 9, -1, -1, [2]int{2, 2}, 1},
		{"the variance is that of the validation split", passThrough{}, 12, 9, 1, 30, [2]int{2, 2}, 1},
		{"an exact estimator has the true channel", exactly{}, 12, 9, -1, 30, [2]int{2, 2}, 0},
	} {
		s, err := losses.Evaluate(t.Context(), c.est, separate(c.samples, c.codedSlots, c.gain, c.validationGain), losses.Pooled.Options(3, nil))
		if err != nil {
			t.Fatal(err)
		}
		low, high := s.BySNR[0], s.BySNR[1]
		if [2]int{low.Slots, high.Slots} != c.slots || s.Blocks != 3*(c.slots[0]+c.slots[1]) || s.Samples != c.samples || *low.BLER != 1 || *high.BLER != c.atHighSNR ||
			math.Abs(*high.ThroughputMbps-3*48*(1-c.atHighSNR)) > 1e-9 || (s.RequiredSNRdB == nil) != (c.atHighSNR == 1) {
			t.Errorf("%s: got %d and %d slots with BLERs of %v and %v, and %v Mb/s", c.name, low.Slots, high.Slots, *low.BLER, *high.BLER, *high.ThroughputMbps)
		}
	}
	tiny := separate(12, 9, 1, 1).Slots()
	tiny.Subcarriers = 1
	for why, src := range map[string]data.Source{"": separate(12, 0, 1, 1), "3 samples": separate(2, 9, 1, 1), "too small": coded.Attach(separate(12, 9, 1, 1), tiny)} {
		s, err := losses.Evaluate(t.Context(), passThrough{}, src, losses.Pooled.Options(1, nil))
		if notes := strings.Join(s.Notes(), " "); err != nil || s.BLER != nil || !strings.Contains(notes, why) || why == "" && notes != "" {
			t.Errorf("without a slot to decode, got a BLER, %v or the notes %q, want %q", err, notes, why)
		}
	}
	_, err := losses.Evaluate(t.Context(), passThrough{}, separate(12, 9, 1, float32(math.NaN())), losses.Pooled.Options(1, nil))
	if err == nil || !strings.Contains(err.Error(), "validation sample") {
		t.Errorf("an error variance of NaN gives %v", err)
	}
}

func TestAStoppedCodedScoreGoesOn(t *testing.T) {
	src, path := separate(600, 80, 0.62, 0.62), filepath.Join(t.TempDir(), "checkpoint")
	want, err := losses.Evaluate(t.Context(), passThrough{}, src, losses.Pooled.Options(1, nil))
	if err != nil {
		t.Fatal(err)
	}
	for _, stop := range []int64{200, math.MaxInt64} {
		journal, err := checkpoint.Open(path, "test")
		if err != nil {
			t.Fatal(err)
		}
		var runs atomic.Int64
		ctx, cancel := context.WithCancel(journal.Context(t.Context()))
		got, err := losses.Evaluate(ctx, passThrough{func() {
			if runs.Add(1) == stop {
				cancel()
			}
		}}, src, losses.Pooled.Options(2, nil))
		cancel()
		if stop == 200 && errors.Is(err, context.Canceled) {
			err = journal.Save()
		} else if !journal.Resumed || !reflect.DeepEqual(got, want) {
			t.Errorf("after a stop, the score is %+v, want %+v", got, want)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}
