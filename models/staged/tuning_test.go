package staged

import (
	"math"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
)

// Each constant is the best of its candidates on the validation split, to 0.05 dB.
func TestTuningIsTheBestOnValidation(t *testing.T) {
	if testing.Short() {
		t.Skip("the search scores thousands of frames")
	}
	for _, search := range []struct {
		method     Method
		candidates []float64
		set        func(*tuning, float64)
	}{
		{Method{Filter: true}, []float64{1e-4, 3e-4, 1e-3, 3e-3, 1e-2}, func(t *tuning, v float64) { t.filterLoading = v }},
		{Method{Columns: Fourier}, []float64{4, 8, 12, 16, 24, 48}, func(t *tuning, v float64) { t.fourierGuard = int(v) }},
		{Method{Columns: Pursuit}, []float64{0, 0.5, 1, 1.5, 2, 4}, func(t *tuning, v float64) { t.pursuitThreshold = v }},
	} {
		mean := func(with tuning) (dB float64) {
			e, err := newTuned(dmrs.Default(), search.method, with)
			check(t, err)
			labels := score(t, e, dmrs.Default(), data.Validation, 620).BySNR
			for _, label := range labels {
				dB += label.NMSEdB / float64(len(labels))
			}
			return dB
		}
		best := math.Inf(1)
		for _, v := range search.candidates {
			other := tuned
			search.set(&other, v)
			got := mean(other)
			best = min(best, got)
			t.Logf("%v with %g: %.2f dB", search.method, v, got)
		}
		if got := mean(tuned); !(got < best+0.05) {
			t.Errorf("%v has %.2f dB, but could have %.2f", search.method, got, best)
		}
	}
}
