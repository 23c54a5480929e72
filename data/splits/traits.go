package splits

import (
	"context"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
)

const (
	// maxProbes is the number of samples that stand for all in an estimate.
	maxProbes = 256
	// maxAlphabet is the most values that bits, class labels or the symbols of a constellation take.
	maxAlphabet = 64
)

// Traits are statistics of a source, estimated from up to 256 random samples.
type Traits struct {
	// Bits is set if y holds both 0 and 1, and nothing else. Signs is set if y holds −1, and otherwise only 1.
	Bits, Signs bool
	// MeanShare is the fraction of y's power that lies in its mean over the samples. An estimator that always returns
	// that mean has an NMSE of 1 − MeanShare.
	MeanShare float64

	// A discrete signal has few values, so that two samples can be equal by chance.
	discreteX, discreteY bool
}

// probes returns up to maxProbes of the numbers below n, at random but always the same.
func probes(n int) []int {
	const seed = 0x70726f6265
	all := make([]int, min(n, maxProbes))
	for i := range all {
		all[i] = seeds.Shuffled(seed, n, i)
	}
	return all
}

// Describe returns the traits of a source.
func Describe(ctx context.Context, src data.Source) (t Traits, _ error) {
	var (
		info, chosen = src.Info(), probes(src.Info().Len)
		sample       = data.NewSample(info)
		x, y         = alphabet{}, alphabet{}
		sums         = make([]float64, len(sample.Y))
		power        float64
	)
	for _, i := range chosen {
		if err := ctx.Err(); err != nil {
			return t, err
		}
		if err := src.Read(sample, i); err != nil {
			return t, err
		}
		x.add(sample.X)
		y.add(sample.Y)
		for j, v := range sample.Y {
			sums[j] += float64(v)
			power += float64(v) * float64(v)
		}
	}
	t.Bits, t.Signs = len(y) == 2 && y[0] && y[1], y[-1] && (len(y) == 1 || len(y) == 2 && y[1])
	t.discreteX, t.discreteY = x.discrete(len(chosen)*len(sample.X)), y.discrete(len(chosen)*len(sample.Y))
	if n := float64(len(chosen)); n > 1 && power > 0 {
		var ofSums float64
		for _, sum := range sums {
			ofSums += sum * sum
		}
		t.MeanShare = min(max((ofSums/power-1)/(n-1), 0), 1) // Without the 1/n that any n samples show.
	}
	return t, nil
}

// alphabet is a set of values that stops growing past maxAlphabet.
type alphabet map[float32]bool

func (a alphabet) add(values []float32) {
	for i := 0; i < len(values) && len(a) <= maxAlphabet; i++ {
		a[values[i]] = true
	}
}

func (a alphabet) discrete(seen int) bool { return len(a) <= min(maxAlphabet, seen/4) }
