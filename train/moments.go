package train

import (
	"context"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/outlier"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// measureData reads about measuredValues values, but at least measuredSamples samples.
	measuredSamples = 128
	measuredValues  = 1 << 22
	// originSamples is the number of samples whose median is the origin of the moments.
	originSamples = 5
	// At most the fraction maxOutliers of the samples are outliers. They are left out only if they hold more than
	// outlierEnergy of the energy, which would halve the gain.
	maxOutliers, outlierEnergy = 0.1, 0.75
)

// moments describes each value of x or of y over some samples.
type moments struct {
	// origin lies among the values, so that the sums lose no precision to an offset.
	origin []float32
	// sum and squares add up the distances from the origin.
	sum, squares []float64
	least, most  []float32
	// peaks and energies have each sample's largest distance from the origin, and the sum of the squares.
	peaks, energies []float64
}

// measureData returns the moments of x and of y on random samples of the source, without outliers.
func measureData(ctx context.Context, src data.Source) (x, y *moments, err error) {
	info := src.Info()
	n := min(max(measuredSamples, measuredValues/(info.X.Len()+info.Y.Len())), info.Len)
	var xs, ys [][]float32
	for i := range min(originSamples, n) {
		sample := data.NewSample(info)
		if err := src.Read(sample, seeds.Shuffled(0, info.Len, i)); err != nil {
			return nil, nil, err
		}
		xs, ys = append(xs, sample.X), append(ys, sample.Y)
	}
	originX, originY, sample := medians(xs), medians(ys), data.NewSample(info)
	gather := func(skip []bool) error {
		x, y = newMoments(originX), newMoments(originY)
		for i := range n {
			if err := ctx.Err(); err != nil {
				return err
			}
			if skip[i] {
				continue
			}
			if err := src.Read(sample, seeds.Shuffled(0, info.Len, i)); err != nil {
				return err
			}
			x.add(sample.X)
			if y.add(sample.Y); !slices.ContainsFunc(sample.Y, func(v float32) bool { return v != 0 }) {
				x.peaks[len(x.peaks)-1], y.peaks[len(y.peaks)-1] = 0, 0 // Beside samples without a signal, all others would be outliers.
			}
		}
		return nil
	}
	outliers := make([]bool, n)
	if err := gather(outliers); err != nil {
		return nil, nil, err
	}
	x.markOutliers(outliers)
	y.markOutliers(outliers)
	if slices.Contains(outliers, true) {
		if err = gather(outliers); err == nil && y.variance() == 0 { // Rare samples are all that there is to learn.
			err = gather(make([]bool, n))
		}
	}
	return x, y, err
}

// medians returns the median of each value over the samples.
func medians(samples [][]float32) []float32 {
	all, column := make([]float32, len(samples[0])), make([]float32, len(samples))
	for i := range all {
		for k, s := range samples {
			column[k] = s[i]
		}
		slices.Sort(column)
		all[i] = column[len(column)/2]
	}
	return all
}

func newMoments(origin []float32) *moments {
	n := len(origin)
	return &moments{
		origin: origin, sum: make([]float64, n), squares: make([]float64, n),
		least: slices.Repeat([]float32{math.MaxFloat32}, n), most: slices.Repeat([]float32{-math.MaxFloat32}, n),
	}
}

func (m *moments) add(values []float32) {
	var peak, energy float64
	for i, v := range values {
		d := float64(v) - float64(m.origin[i])
		m.sum[i] += d
		m.squares[i] += d * d
		if energy += d * d; d*d > peak {
			peak = d * d
		}
		if v < m.least[i] {
			m.least[i] = v
		}
		if v > m.most[i] {
			m.most[i] = v
		}
	}
	m.peaks, m.energies = append(m.peaks, math.Sqrt(peak)), append(m.energies, energy)
}

// markOutliers marks the outliers among the samples, if they would set the gain.
func (m *moments) markOutliers(outliers []bool) {
	limits := outlier.Limits(m.peaks, maxOutliers)
	if limits == nil {
		return
	}
	var beyond, total float64
	for i, energy := range m.energies {
		if total += energy; m.peaks[i] > limits[0] {
			beyond += energy
		}
	}
	for i, peak := range m.peaks {
		outliers[i] = outliers[i] || peak > limits[0] && beyond > outlierEnergy*total
	}
}

func (m *moments) samples() float64 { return float64(len(m.peaks)) }

// mean returns that of value i.
func (m *moments) mean(i int) float64 { return float64(m.origin[i]) + m.sum[i]/m.samples() }

// means returns the mean of every period-th value, from each of the first period values on.
func (m *moments) means(period int) []float32 {
	means := make([]float32, period)
	for first := range means {
		var sum float64
		for i := first; i < len(m.sum); i += period {
			sum += m.mean(i)
		}
		means[first] = float32(sum / float64(len(m.sum)/period))
	}
	return means
}

// variance returns the mean energy of a sample's deviation from the mean sample.
func (m *moments) variance() (energy float64) {
	for i, sum := range m.sum {
		energy += max(m.squares[i]-sum*sum/m.samples(), 0) / m.samples()
	}
	return energy
}

// bias returns the energy of the mean sample, less an offset that repeats along it.
func (m *moments) bias(offset []float32) (energy float64) {
	for i := range m.sum {
		d := m.mean(i) - repeated(offset, i)
		energy += d * d
	}
	return energy
}

// span returns the least and the greatest of all values, less an offset.
func (m *moments) span(offset []float32) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for i := range m.sum {
		lo, hi = min(lo, float64(m.least[i])-repeated(offset, i)), max(hi, float64(m.most[i])-repeated(offset, i))
	}
	return lo, hi
}

func repeated(offset []float32, i int) float64 { return float64(nn.Port{Offset: offset}.OffsetAt(i)) }
