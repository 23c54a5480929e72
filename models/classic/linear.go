package classic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/outlier"
)

const (
	// The limits of a Linear, in real values.
	maxLinearInputs  = 2048
	maxLinearWeights = 1 << 24
	// The ridges are so many powers of ten from the least, as shares of the mean variance of x.
	ridges, leastRidge = 9, 1e-8
	// linearBlock is the number of samples, or of outputs, that are worked on at a time.
	linearBlock = 64
)

// Linear is the LMMSE estimator with the statistics of some training samples: ŷ = ȳ + W·(x − x̄). It
// needs no scenario, and computes in float64. Unlike the other estimators, its Run allocates.
type Linear struct {
	frame
	meanX, meanY []float64
	// weights has a row for each output. While a ridge is tried, it is still Ryx, and factor is the
	// Cholesky factor of Rxx with that ridge.
	weights *mat.Dense
	factor  *blas64.Triangular
}

// LinearMemory returns the bytes that FitLinear needs for the given shapes, or an error if they are past its limits.
func LinearMemory(x, y data.Signal) (int64, error) {
	n, m := int64(x.Len()), int64(y.Len())
	if n > maxLinearInputs || n*m > maxLinearWeights {
		return 0, fmt.Errorf("x is %v and y is %v, but it takes up to %d real inputs and %d weights", x, y, maxLinearInputs, maxLinearWeights)
	}
	return 8 * (2*n*n + n*m + (2*linearBlock+4)*(n+m)), nil
}

// FitLinear solves W·(Rxx + λI) = Ryx with the covariances of train. It takes the λ with the lowest
// score, which should be the error on validation data; λ matters where training samples are few.
// Outliers are left out if that lowers the score. Progress, which may be nil, counts the steps that follow the first reading of train.
func FitLinear(ctx context.Context, train data.Source, score func(*Linear) (float64, error), progress func(done, total int)) (*Linear, error) {
	info := train.Info()
	if _, err := LinearMemory(info.X, info.Y); err != nil {
		return nil, err
	}
	if info.Len < 1 || !info.HasY {
		return nil, errNoLabels
	}
	tame, err := withoutOutliers(ctx, train)
	if err != nil {
		return nil, err
	}
	if tame.Info().Len < info.Len { // One fit at a time is in memory.
		_, ofAll, errAll := fitLinear(ctx, train, score, progress)
		if e, ofTame, err := fitLinear(ctx, tame, score, progress); errAll != nil || err == nil && ofTame < ofAll {
			return e, err
		}
	}
	e, _, err := fitLinear(ctx, train, score, progress)
	return e, err
}

// withoutOutliers leaves out the samples whose x or y has a far wider range than the others.
func withoutOutliers(ctx context.Context, src data.Source) (data.Source, error) {
	const mostOutliers = 0.1
	sample, n := data.NewSample(src.Info()), src.Info().Len
	spreads, kept := [2][]float64{make([]float64, n), make([]float64, n)}, make([]int, n)
	for i := range n {
		if err := cmp.Or(ctx.Err(), src.Read(sample, i)); err != nil {
			return nil, err
		}
		for side, values := range [2][]float32{sample.X, sample.Y} {
			spreads[side][i], kept[i] = float64(slices.Max(values))-float64(slices.Min(values)), i
		}
	}
	for _, spread := range spreads {
		if limits := outlier.Limits(spread, mostOutliers); limits != nil {
			kept = slices.DeleteFunc(kept, func(i int) bool { return spread[i] > limits[0] })
		}
	}
	return data.Pick(src, kept), nil
}

// fitLinear also returns the score.
func fitLinear(ctx context.Context, train data.Source, score func(*Linear) (float64, error), progress func(done, total int)) (*Linear, float64, error) {
	info := train.Info()
	e := &Linear{frame: frame{info.X, info.Y}}
	// A step takes in one sample, or solves for one output. Trying a ridge counts as a share of the inputs.
	n, m := info.X.Len(), info.Y.Len()
	trial, done := n/4+1, 0
	advance := func(steps int) {
		if done += steps; progress != nil {
			progress(done, info.Len+ridges*trial+m)
		}
	}
	xx, err := e.correlate(ctx, train, advance)
	if err != nil {
		return nil, 0, err
	}

	loaded, best, lowest := mat.NewSymDense(n, nil), 0.0, math.Inf(1)
	for i := range ridges {
		if ridge := leastRidge * math.Pow10(i); e.factorize(loaded, xx, ridge) {
			got, err := score(e)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, 0, err
			}
			if got < lowest {
				best, lowest = ridge, got
			}
		}
		advance(trial)
	}
	if best == 0 || !e.factorize(loaded, xx, best) {
		return nil, 0, errors.New("x is the same in every training sample, or not finite; check the data")
	}
	for first := 0; first < m; first += linearBlock {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		rows := e.weights.Slice(first, min(first+linearBlock, m), 0, n).(*mat.Dense).RawMatrix()
		blas64.Trsm(blas.Right, blas.NoTrans, 1, *e.factor, rows)
		blas64.Trsm(blas.Right, blas.Trans, 1, *e.factor, rows)
		advance(rows.Rows)
	}
	e.factor = nil
	return e, lowest, nil
}

// factorize makes e's factor in work, and reports whether there is one.
func (e *Linear) factorize(work, xx *mat.SymDense, ridge float64) bool {
	n := work.CopySym(xx)
	for i, load := 0, ridge*xx.Trace()/float64(n); i < n; i++ {
		work.SetSym(i, i, xx.At(i, i)+load)
	}
	factor, ok := lapack64.Potrf(work.RawSymmetric())
	e.factor = &factor
	return ok
}

// turns is the number of times that a sample counts. A complex one counts a second time, turned by
// 90°, which makes the map a complex one.
func (e *Linear) turns() int {
	if e.x.Complex && e.y.Complex {
		return 2
	}
	return 1
}

// correlate sets the means, sets the weights to Σ(y − ȳ)(x − x̄)ᵀ, and returns Σ(x − x̄)(x − x̄)ᵀ.
func (e *Linear) correlate(ctx context.Context, src data.Source, advance func(samples int)) (*mat.SymDense, error) {
	info, turns := src.Info(), e.turns()
	x, y := newDeviations(info.X.Len(), turns), newDeviations(info.Y.Len(), turns)
	sample, xx := data.NewSample(info), mat.NewSymDense(info.X.Len(), nil)
	e.meanX, e.meanY, e.weights = x.mean, y.mean, mat.NewDense(info.Y.Len(), info.X.Len(), nil)
	for first := 0; first < info.Len; first += linearBlock {
		n := min(linearBlock, info.Len-first)
		for i := range n {
			if err := src.Read(sample, first+i); err != nil {
				return nil, err
			}
			x.add(i, first+i, sample.X)
			y.add(i, first+i, sample.Y)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		blas64.Syrk(blas.Trans, 1, x.first(n), 1, xx.RawSymmetric())
		blas64.Gemm(blas.Trans, blas.NoTrans, 1, y.first(n), x.first(n), 1, e.weights.RawMatrix())
		advance(n)
	}
	return xx, nil
}

// deviations is a running mean, and a block of rows whose products add up to the covariance about it.
// This is Welford's method, in which no offset cancels.
type deviations struct {
	mean  []float64
	rows  *mat.Dense
	turns int
}

func newDeviations(length, turns int) deviations {
	return deviations{make([]float64, length), mat.NewDense(turns*linearBlock, length, nil), turns}
}

// add puts a sample at a place in the block. So many samples came before it.
func (d deviations) add(place, before int, values []float32) {
	share := 1 / float64(before+1)
	weight, row := math.Sqrt(1-share), d.rows.RawRowView(d.turns*place)
	for j, v := range values {
		step := float64(v) - d.mean[j]
		row[j], d.mean[j] = weight*step, d.mean[j]+share*step
	}
	if d.turns == 2 {
		turned := d.rows.RawRowView(2*place + 1)
		for j := 1; j < len(row); j += 2 {
			turned[j-1], turned[j] = -row[j], row[j-1]
		}
	}
}

func (d deviations) first(samples int) blas64.General {
	return d.rows.Slice(0, d.turns*samples, 0, len(d.mean)).(*mat.Dense).RawMatrix()
}

// Run fills y from x.
func (e *Linear) Run(y, x []float32) error {
	if err := e.check(y, x); err != nil {
		return err
	}
	centred := blas64.Vector{N: len(x), Inc: 1, Data: make([]float64, len(x))}
	for i, v := range x {
		centred.Data[i] = float64(v) - e.meanX[i]
	}
	if e.factor != nil {
		blas64.Trsv(blas.Trans, *e.factor, centred)
		blas64.Trsv(blas.NoTrans, *e.factor, centred)
	}
	for j := range y {
		y[j] = float32(e.meanY[j] + floats.Dot(e.weights.RawRowView(j), centred.Data))
	}
	return nil
}

// Parameters is the number of real values in W, and in the bias that the means come to.
func (e *Linear) Parameters() int { return e.MACs()/e.turns() + e.y.Len() }

// MACs is the number of real multiply-accumulates in a frame.
func (e *Linear) MACs() int { return e.x.Len() * e.y.Len() }
