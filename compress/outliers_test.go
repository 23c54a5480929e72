package compress

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

// noisyDoubles returns 128 samples that doubling(32) fits to about −20 dB, each after a change.
func noisyDoubles(t *testing.T, change func(i int, s data.Sample)) data.Source {
	t.Helper()
	rng, samples := rand.New(rand.NewPCG(1, 30)), make([]data.Sample, 128)
	for i := range samples {
		samples[i] = data.Sample{X: make([]float32, 32), Y: make([]float32, 32)}
		for j := range 32 {
			v := rng.NormFloat64()
			samples[i].X[j], samples[i].Y[j] = float32(v+0.1*rng.NormFloat64()), float32(2*v)
		}
		change(i, samples[i])
	}
	signal := doubling(32).Input.Signal
	return must(data.FromSamples(signal, signal, samples))(t)
}

func amplify(factor float64, signals ...[]float32) {
	for _, values := range signals {
		for i := range values {
			values[i] *= float32(factor)
		}
	}
}

// every changes each n-th sample.
func every(n int, change func(i int, s data.Sample)) func(int, data.Sample) {
	return func(i int, s data.Sample) {
		if i%n == n-1 {
			change(i, s)
		}
	}
}

func TestWildValuesDoNotSpoilCalibration(t *testing.T) {
	net, q, clean := doubling(32), uniform(8, 6, 128), noisyDoubles(t, func(int, data.Sample) {})
	search := func(src data.Source) *nn.Network {
		return must(SearchWordLengths(t.Context(), net, WordSearch{LossDB: 0.1}, src, losses.Options{Pooled: true}))(t).Network
	}
	want, wantFormat := score(t, must(PTQ(t.Context(), net, q, clean, 1))(t), clean), search(clean).InputFormat.Point()
	for name, change := range map[string]func(int, data.Sample){
		"one of 10":        every(100, func(_ int, s data.Sample) { s.X[3] = 10 }),
		"one of 1000":      every(100, func(_ int, s data.Sample) { s.X[3] = -1000 }),
		"a fill value":     every(100, func(_ int, s data.Sample) { s.X[3] = math.MaxFloat32 }),
		"of all sizes":     every(20, func(i int, s data.Sample) { s.X[i%32] = float32(math.Pow(10, float64(i+1)/20)) }),
		"in half":          every(2, func(i int, s data.Sample) { s.X[i%32] = 500 }),
		"in y":             every(40, func(_ int, s data.Sample) { s.Y[3] = 1e6 }),
		"in x and y":       every(40, func(_ int, s data.Sample) { s.X[3], s.Y[3] = 1e4, 1e4 }),
		"whole samples, x": every(30, func(_ int, s data.Sample) { amplify(30, s.X) }),
	} {
		src := noisyDoubles(t, change)
		if got := score(t, must(PTQ(t.Context(), net, q, src, 2))(t), clean); got > want+0.1 {
			t.Errorf("%s: PTQ gives %.2f dB, and %.2f dB from clean data", name, got, want)
		}
		if got := search(src).InputFormat.Point(); got != wantFormat {
			t.Errorf("%s: the search gives %v, and %v from clean data", name, got, wantFormat)
		}
	}
}

func TestLoudButSoundSamplesAreNotClipped(t *testing.T) {
	net, q, rng := doubling(32), DefaultQuantization(), rand.New(rand.NewPCG(1, 31))
	for name, change := range map[string]func(int, data.Sample){
		"clean":           func(int, data.Sample) {},
		"shadowing":       func(_ int, s data.Sample) { amplify(math.Pow(10, 12*rng.NormFloat64()/20), s.X, s.Y) },
		"a near group":    every(8, func(_ int, s data.Sample) { amplify(100, s.X, s.Y) }),
		"a few very near": every(40, func(_ int, s data.Sample) { amplify(50, s.X, s.Y) }),
		"a few near":      every(40, func(_ int, s data.Sample) { amplify(4, s.X, s.Y) }),
	} {
		src := noisyDoubles(t, change)
		want := must(withFormats(net, must(calibrate(t.Context(), net, q.widths(net), LeastError, src, 1))(t), q.widths(net), Mixing{}))(t)
		if got := must(PTQ(t.Context(), net, q, src, 2))(t); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: the input holds %v, and %v when all samples count", name, got.InputRange(), want.InputRange())
		}
		if kept := must(withoutOutliers(t.Context(), net, src, 2))(t).Info().Len; kept != 128 {
			t.Errorf("%s: a search keeps %d of 128 samples", name, kept)
		}
	}
}
