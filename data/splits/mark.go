package splits

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/internal/seeds"
)

const (
	// A signal needs this many different values before an equal one can only be its copy.
	fewestValues = 5
	// A sketch looks at up to sketchPairs pairs of values, adds them up in sketchBuckets, and projects those.
	sketchPairs, sketchBuckets, sketchProjections = 512, 16, 64
	sketchBits                                    = 2 * sketchProjections
)

// mark is the fingerprint of the x or the y of a sample.
type mark struct {
	// hash is equal for equal values. Its lowest bit is set if the signal is distinctive.
	hash uint64
	// A signal of a few values has no sketch. The ratios, as logarithms, are between the powers of projections
	// that keep the offset, so that only a gain and a phase leave them as they are.
	sketch sketch
	ratios [2]float32
}

func (m *mark) bitDistance(o *mark) float64 {
	if m.sketch == (sketch{}) {
		return sketchBits
	}
	return float64(m.sketch.distance(o.sketch))
}

func (m *mark) fineDistance(o *mark) float64 {
	if m.sketch == (sketch{}) {
		return math.Inf(1)
	}
	return max(math.Abs(float64(m.ratios[0]-o.ratios[0])), math.Abs(float64(m.ratios[1]-o.ratios[1])))
}

// distinctive reports whether no independent sample can equal the signal, unlike bits, a class label or a y of zeros.
func (m mark) distinctive() bool { return m.hash&1 == 1 }

// newMark takes a signal of a few values for distinctive only if it is a y, whose x can confirm a match.
func newMark(values []float32, discrete, isY bool) mark {
	var hash uint64
	for _, v := range values {
		hi, lo := bits.Mul64(hash^uint64(math.Float32bits(v+0))^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15) // −0 + 0 is 0.
		hash = hi ^ lo
	}
	seen := make([]float32, 0, fewestValues)
	for i := 0; !discrete && i < len(values) && len(seen) < fewestValues; i++ {
		if !slices.Contains(seen, values[i]) {
			seen = append(seen, values[i])
		}
	}
	switch {
	case len(seen) == fewestValues:
		m := mark{hash: hash | 1}
		m.project(values)
		return m
	case isY && len(seen) == len(values) && !slices.Equal(seen, []float32{0}):
		return mark{hash: hash | 1}
	}
	return mark{hash: hash &^ 1}
}

// sketch is a locality-sensitive hash. Each bit says which of two random projections of a signal is the
// larger in magnitude, so neither a gain, a phase nor an offset changes it. The sketches of unrelated signals
// differ in half of their bits, and an error of −30 dB changes about 2.
type sketch [2]uint64

func (s sketch) distance(t sketch) int {
	return bits.OnesCount64(s[0]^t[0]) + bits.OnesCount64(s[1]^t[1])
}

// rotated moves the bits up by n, which is below sketchBits.
func (s sketch) rotated(n int) sketch {
	if n >= 64 {
		s, n = sketch{s[1], s[0]}, n-64
	}
	return sketch{s[0]<<n | s[1]>>(64-n), s[1]<<n | s[0]>>(64-n)}
}

type sketchTables struct {
	signs       [sketchPairs]complex128
	projections [sketchProjections][sketchBuckets]complex128
}

var tables = sync.OnceValue(func() *sketchTables {
	t, rng := &sketchTables{}, seeds.New(0, "sketch", 0)
	for i := range t.signs {
		t.signs[i] = [4]complex128{1, -1, 1i, -1i}[rng.IntN(4)]
	}
	for i := range t.projections {
		for j := range t.projections[i] {
			t.projections[i][j] = complex(rng.NormFloat64(), rng.NormFloat64())
		}
	}
	return t
})

// project sets the sketch and the ratios. It takes the values in pairs, as complex numbers.
func (m *mark) project(values []float32) {
	var (
		t, pairs     = tables(), len(values) / 2
		n            = min(pairs, sketchPairs)
		sum          complex128
		buckets, one [sketchBuckets]complex128
		powers       [sketchProjections]float64
	)
	for i := range n {
		at := 2 * (i * pairs / n)
		v := complex(float64(values[at]), float64(values[at+1]))
		sum += v
		buckets[i%sketchBuckets] += t.signs[i] * v
		one[i%sketchBuckets] += t.signs[i]
	}
	power := func(projection int) float64 {
		var p complex128
		for j, w := range &t.projections[projection] {
			p += w * buckets[j]
		}
		return real(p)*real(p) + imag(p)*imag(p)
	}
	for i := range m.ratios {
		const least = 1e-100
		m.ratios[i] = float32(math.Log((power(2*i) + least) / (power(2*i+1) + least)))
	}
	for j := 0; j < sketchBuckets && n >= sketchBuckets/2; j++ { // Of a few pairs, too little would be left.
		buckets[j] -= one[j] * sum / complex(float64(n), 0)
	}
	for i := range powers {
		powers[i] = power(i)
	}
	for i, p := range powers {
		for word, step := range [2]int{1, 7} {
			if p > powers[(i+step)%sketchProjections] {
				m.sketch[word] |= 1 << i
			}
		}
	}
}
