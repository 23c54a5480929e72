package losses

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/checkpoint"
)

// sums holds the totals of n samples. Their NMSE is distance/weight.
type sums struct {
	distance, weight float64
	wrong, sent, n   int
}

func (s sums) plus(o sums) sums {
	return sums{s.distance + o.distance, s.weight + o.weight, s.wrong + o.wrong, s.sent + o.sent, s.n + o.n}
}

func (s sums) decibels() float64 { return Decibels(s.distance / s.weight) }

func (s sums) ber() *float64 {
	if s.sent == 0 {
		return nil
	}
	return new(float64(s.wrong) / float64(s.sent))
}

type tally struct {
	sums
	exact, whole map[float64]sums // By label, up to one more than maxLabels, and by whole dB.
	counted      bool             // The score gives its bits.
}

func (s *sums) move(c *checkpoint.Codec) {
	c.Floats(&s.distance, &s.weight)
	c.Ints(&s.wrong, &s.sent, &s.n)
	c.Require(s.n >= 0)
}

func (t *tally) move(c *checkpoint.Codec) {
	t.sums.move(c)
	checkpoint.Map(c, &t.exact, (*sums).move)
	checkpoint.Map(c, &t.whole, (*sums).move)
}

func (t *tally) count(s sums) BitCount {
	if !t.counted {
		return BitCount{}
	}
	return BitCount{s.wrong, s.sent}
}

func (t *tally) add(r result, labelled bool) {
	t.sums = t.plus(r.sums)
	if !labelled {
		return
	}
	if t.exact == nil {
		t.exact, t.whole = map[float64]sums{}, map[float64]sums{}
	}
	if len(t.exact) <= maxLabels {
		t.exact[r.snrDB] = t.exact[r.snrDB].plus(r.sums)
	}
	t.whole[math.Round(r.snrDB)] = t.whole[math.Round(r.snrDB)].plus(r.sums)
}

func (t *tally) score() (Score, error) {
	if t.weight == 0 {
		return Score{}, errors.New("y is all zero or too small in every sample, so the NMSE is undefined; rescale the data")
	}
	s, groups := Score{NMSEdB: t.decibels(), BER: t.ber(), Samples: t.n, BitCount: t.count(t.sums), BySNR: []SNRScore{}}, t.exact
	if len(groups) > maxLabels {
		groups = t.whole
	}
	for _, snrDB := range slices.Sorted(maps.Keys(groups)) {
		g := groups[snrDB]
		if g.weight == 0 {
			return Score{}, fmt.Errorf("y is all zero or too small in every sample at %v dB, so their NMSE is undefined; remove them or rescale the data", snrDB)
		}
		s.BySNR = append(s.BySNR, SNRScore{snrDB + 0, g.decibels(), g.ber(), g.n, t.count(g)}) // −0 + 0 is 0.
	}
	return s, nil
}
