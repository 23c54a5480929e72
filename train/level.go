package train

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// MeasureLevels reads about measuredValues values, in so many frames.
	fewestFrames, mostFrames = 256, 2048
	// Levels tell nothing unless they vary by leastDeviationDB, and those of y follow those of x this closely.
	leastDeviationDB, leastFollowing = 0.5, 0.7
	// A property of frames depends on their level if its rank correlation with the level is significant, and above
	// leastCorrelation.
	leastCorrelation = 0.3
	// A linear map is fitted from at most maxFitted values of x to fittedOutputs of y.
	maxFitted, fittedOutputs = 300, 32
)

// Levels describes the signal levels of some frames, which are the mean magnitudes of their real values.
type Levels struct {
	// Median is the median level of x, in the data's units. SpreadDB is the range from its 1st to its 99th percentile.
	Median, SpreadDB float64
	// Follows says that the level of y rises and falls with that of x.
	Follows bool
	// Informs says that the level carries information: loud frames differ from quiet ones by more than a factor, as
	// behind a nonlinear amplifier or above a fixed noise floor.
	Informs bool
}

// Scales reports whether y scales with x, so that a frame gain loses no information. That is not so for a predistorter,
// for LLRs, or for data in units of the noise.
func (l Levels) Scales() bool { return l.Follows && !l.Informs }

// MeasureLevels reads random samples of the data. It correlates the level of x with that of y, with the ratio of the
// two, with the angle between them where both have one shape, and with the residual of a linear fit of y.
func MeasureLevels(ctx context.Context, src data.Source) (Levels, error) {
	var xs, ys, ratios, angles, inputs, outputs []float64
	info, plain := src.Info(), &nn.Network{Input: nn.Port{Gain: 1}}
	sample := data.NewSample(info)
	for i := range min(max(fewestFrames, measuredValues/(info.X.Len()+info.Y.Len())), mostFrames, info.Len) {
		if err := errors.Join(ctx.Err(), src.Read(sample, seeds.Shuffled(0, info.Len, i))); err != nil {
			return Levels{}, err
		}
		x, y := 20*math.Log10(plain.SignalLevel(sample.X)), 20*math.Log10(plain.SignalLevel(sample.Y))
		if !(math.Abs(x)+math.Abs(y) < math.MaxFloat32) { // There is no signal, or no number.
			continue
		}
		if xs, ys, ratios = append(xs, x), append(ys, y), append(ratios, y-x); len(sample.X) == len(sample.Y) {
			angles = append(angles, cosine(sample.X, sample.Y))
		}
		if len(sample.X) <= maxFitted {
			inputs, outputs = appendScaled(inputs, sample.X, maxFitted, x), appendScaled(outputs, sample.Y, fittedOutputs, x)
		}
	}
	if len(xs) == 0 {
		return Levels{}, nil
	}
	sorted, chance := slices.Sorted(slices.Values(xs)), sureErrors/math.Sqrt(float64(len(xs)))
	quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, sorted, nil) }
	// depends ignores what varies only by rounding.
	depends := func(v []float64) bool {
		return v != nil && stat.StdDev(v, nil) > 1e-5 && math.Abs(stat.Correlation(ranks(xs), ranks(v), nil)) > max(leastCorrelation, chance)
	}
	sizes, gains := residuals(inputs, outputs, len(xs))
	return Levels{
		Median: math.Pow(10, quantile(0.5)/20), SpreadDB: quantile(0.99) - quantile(0.01),
		Follows: stat.StdDev(xs, nil) > leastDeviationDB && stat.Correlation(xs, ys, nil) > max(leastFollowing, min(chance, 0.99)),
		Informs: depends(ratios) || depends(angles) || depends(sizes) || depends(gains),
	}, nil
}

// appendScaled adds at most n values from all over a frame, divided by a level.
func appendScaled(to []float64, frame []float32, n int, levelDB float64) []float64 {
	n, factor := min(n, len(frame)), math.Pow(10, -levelDB/20)
	for i := range n {
		to = append(to, float64(frame[i*len(frame)/n])*factor)
	}
	return to
}

// residuals fits a linear map from inputs to outputs. It returns the size of each frame's error, and the part of that
// which lies along the estimate, or nil if the frames are too few.
func residuals(inputs, outputs []float64, frames int) (sizes, gains []float64) {
	if width := len(inputs) / frames; width == 0 || frames < 4*width {
		return nil, nil
	}
	var (
		x, y                        = mat.NewDense(frames, len(inputs)/frames, inputs), mat.NewDense(frames, len(outputs)/frames, outputs)
		gram                        mat.SymDense
		factors                     mat.Cholesky
		cross, fit, estimates, left mat.Dense
	)
	gram.SymOuterK(1, x.T())
	for i := range gram.SymmetricDim() { // Some values of x may always be zero.
		gram.SetSym(i, i, gram.At(i, i)+1e-9*float64(frames))
	}
	if cross.Mul(x.T(), y); !factors.Factorize(&gram) || factors.SolveTo(&fit, &cross) != nil {
		return nil, nil
	}
	estimates.Mul(x, &fit)
	left.Sub(y, &estimates)
	typical := mat.Norm(y, 2) / math.Sqrt(float64(frames))
	for i := range frames {
		miss := left.RowView(i)
		sizes, gains = append(sizes, mat.Norm(miss, 2)/typical), append(gains, mat.Dot(miss, estimates.RowView(i))/typical/typical)
	}
	return sizes, gains
}

func cosine(a, b []float32) float64 {
	var ab, aa, bb float64
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		ab, aa, bb = ab+x*y, aa+x*x, bb+y*y
	}
	return ab / math.Sqrt(aa*bb)
}

func ranks(values []float64) []float64 {
	sorted, all := slices.Sorted(slices.Values(values)), make([]float64, len(values))
	for i, v := range values {
		rank, _ := slices.BinarySearch(sorted, v)
		all[i] = float64(rank)
	}
	return all
}
