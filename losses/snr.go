package losses

import (
	"context"
	"errors"
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
)

// SNRWeight weights each sample by a power of its linear SNR. An estimator's error falls as the SNR rises, so without a
// weight the low SNRs dominate a mean squared error, and the network has an error floor at the high ones.
type SNRWeight struct {
	// Exponent is the power. Zero weights all samples alike, and one counts each error relative to the noise.
	Exponent float64
	// UnitDB is the SNR whose weight is one.
	UnitDB float64
}

// Of returns the weight at an SNR in dB.
func (w SNRWeight) Of(snrDB float64) float64 { return math.Pow(10, w.Exponent*(snrDB-w.UnitDB)/10) }

// Normalized returns w with the UnitDB that gives the weights a mean of one, on up to 256 samples of a source.
func (w SNRWeight) Normalized(ctx context.Context, src data.Source) (SNRWeight, error) {
	const surveyed = 256
	info := src.Info()
	if w.Exponent == 0 {
		return w, nil
	} else if !info.HasSNR {
		return w, errors.New("it has no SNR labels to weight samples by")
	}
	s, n, sum := data.NewSample(info), min(surveyed, info.Len), 0.0
	for i := range n {
		if err := errors.Join(ctx.Err(), src.Read(s, seeds.Shuffled(0, info.Len, i))); err != nil {
			return w, err
		}
		sum += w.Of(s.SNRdB)
	}
	if w.UnitDB += 10 * math.Log10(sum/float64(n)) / w.Exponent; !finite(w.UnitDB) {
		return w, errors.New("its SNR labels give no finite weights; they must be finite, and in dB")
	}
	return w, nil
}

// Weighted returns the Metric in which each sample counts by its weight.
func (w SNRWeight) Weighted(m Metric) Metric { return weighted{w, m} }

type weighted struct {
	weight SNRWeight
	metric Metric
}

func (w weighted) Measure(estimate []float32, s *data.Sample) (err, weight float64) {
	err, weight = w.metric.Measure(estimate, s)
	factor := w.weight.Of(s.SNRdB)
	return factor * err, factor * weight
}
