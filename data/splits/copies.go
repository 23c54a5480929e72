package splits

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
)

// A closeness is a test of whether two signals are copies of each other.
type closeness struct {
	distance func(a, b *mark) float64
	// Copies lie within limit, and chance alone puts more pairs between that and around.
	limit, around float64
}

var (
	equal = closeness{distance: func(a, b *mark) float64 { return float64(min(a.hash^b.hash, 1)) }}
	// rescaled signals differ by a gain and the rounding of float32.
	rescaled = closeness{(*mark).fineDistance, 1e-4, 1e-3}
	// rounded signals differ by the rounding of a coarser format.
	rounded = closeness{(*mark).bitDistance, 2, 8}

	// One channel may stand in several samples with noise on it. A noisy x that resembles another may
	// only be of the same class, so it may differ by rounding alone.
	nearY = []closeness{{(*mark).bitDistance, 12, 28}, {(*mark).bitDistance, 6, 16}, rounded, rescaled}
	nearX = []closeness{rounded, rescaled}
)

// matches is what some probes of one survey have found in another, or in the rest of their own.
type matches struct {
	// counts has the number of copies of each probe that has any, and pairs each such probe with one of them.
	counts []float64
	pairs  [][2]int
	// around counts the pairs that are close but no copies. The probes have been compared with pool samples.
	around, probes, pool int
}

func (c closeness) match(pool, own []mark, exact bool) matches {
	m := matches{probes: min(len(own), maxProbes), pool: len(pool)}
	for _, i := range probes(len(own)) {
		copies, partner := 0, 0
		for j := 0; j < len(pool) && own[i].distinctive(); j++ {
			if &pool[j] == &own[i] || !pool[j].distinctive() || !exact && pool[j].hash == own[i].hash {
				continue
			}
			if d := c.distance(&pool[j], &own[i]); d <= c.limit {
				copies, partner = copies+1, j
			} else if d <= c.around {
				m.around++
			}
		}
		if copies > 0 {
			m.counts, m.pairs = append(m.counts, float64(copies)), append(m.pairs, [2]int{i, partner})
		}
	}
	return m
}

// nearCopies returns the first way in which signals of s are copies of those in other, though not to the
// bit, and the share of s that has one. The share is zero if there is no such way.
//
// A channel with few degrees of freedom has close neighbours by chance, and more at twice the distance.
// Copies have next to nothing around them.
func (s *Survey) nearCopies(other *Survey, ofY bool) (closeness, float64, error) {
	const fewestPairs, largestShare = 3, 0.1
	ways, pool, own := nearX, other.x, s.x
	if ofY {
		ways, pool, own = nearY, other.y, s.y
	}
	for _, c := range ways {
		m := c.match(pool, own, false)
		mean, _ := meanAndVariance(m.counts)
		if len(m.pairs) < fewestPairs || float64(4*m.around) > mean*float64(len(m.pairs)) || mean > max(1, largestShare*float64(m.pool)) {
			continue
		}
		if classes, err := s.areClasses(other, m, false); err != nil || !classes {
			return c, float64(len(m.pairs)) / float64(m.probes), err
		}
	}
	return closeness{}, 0, nil
}

// areClasses reports whether matches share only a class, such as a beam of a codebook or an angle on a grid, and not a
// channel. Classes are few and occur in large or random numbers, and a short label may repeat by chance. A shared
// channel also correlates the x of its samples.
func (s *Survey) areClasses(other *Survey, m matches, short bool) (bool, error) {
	const mostClasses, largeClass = 256, 32
	mean, variance := meanAndVariance(m.counts)
	if few := mean*mostClasses >= float64(m.pool); len(m.pairs) == 0 || !short && (!few || mean < largeClass && variance < 0.4*mean) {
		return false, nil
	}
	agree, err := inputsAgree(s.src, other.src, m.pairs)
	return !agree, err
}

// inputsAgree reports whether the x of paired samples correlate clearly more than those of different pairs.
func inputsAgree(a, b data.Source, pairs [][2]int) (bool, error) {
	const fewestPairs, mostPairs, deviations = 8, 64, 4
	pairs = pairs[:min(len(pairs), mostPairs)]
	own, partner, stranger := data.NewSample(a.Info()), data.NewSample(b.Info()), data.NewSample(b.Info())
	var gains []float64
	for k, pair := range pairs {
		partner, stranger = stranger, partner
		if err := a.Read(own, pair[0]); err != nil {
			return false, err
		}
		if err := b.Read(partner, pair[1]); err != nil {
			return false, err
		}
		if k > 0 {
			gains = append(gains, correlation(own.X, partner.X)-correlation(own.X, stranger.X))
		}
	}
	mean, variance := meanAndVariance(gains)
	return len(gains) >= fewestPairs && mean > deviations*math.Sqrt(variance/float64(len(gains))), nil
}

// correlation is Pearson's, or 0 for a constant signal.
func correlation(a, b []float32) float64 {
	var sumA, sumB, aa, ab, bb float64
	for i := range a {
		sumA, sumB = sumA+float64(a[i]), sumB+float64(b[i])
	}
	for i := range a {
		u, v := float64(a[i])-sumA/float64(len(a)), float64(b[i])-sumB/float64(len(a))
		aa, ab, bb = aa+u*u, ab+u*v, bb+v*v
	}
	if ab == 0 {
		return 0
	}
	return ab / math.Sqrt(aa) / math.Sqrt(bb)
}

func meanAndVariance(values []float64) (mean, variance float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	for _, v := range values {
		variance += (v - mean) * (v - mean) / float64(len(values))
	}
	return mean, variance
}

// sharesLabelsOnly reports whether the samples of s whose y equals one in other are merely of one class.
func (s *Survey) sharesLabelsOnly(other *Survey) (bool, error) {
	m := equal.match(other.y, s.y, true)
	short := s.src.Info().Y.Len() < fewestValues
	if len(m.pairs) == 0 { // The probes may have missed a few, which only a long y cannot have by chance.
		return short && s != other, nil
	}
	return s.areClasses(other, m, short)
}

// LabelsLike makes s treat its y as class labels if the other survey does. A small split has too few samples to detect
// that by itself.
func (s *Survey) LabelsLike(other *Survey) {
	if !slices.ContainsFunc(other.y, mark.distinctive) {
		s.demoteY()
	}
}

func (s *Survey) demoteY() {
	for i := range s.y {
		s.y[i].hash &^= 1
	}
}
