package recipe

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/phyforge/phyforge/cmd/internal/scenario"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/losses"
)

// FittedTitle names the baseline that Data.FittedLMMSE adds.
const FittedTitle = "Fitted LMMSE"

// The limits of the fitted LMMSE, in real values.
const (
	maxFittedInputs  = 2048
	maxFittedWeights = 1 << 24
)

// baselines lists the classical estimators that stand beside the models on this data.
func (d *dataset) baselines() (all []scenario.Baseline) {
	if d.Settings != nil {
		all = d.Settings.Baselines()
	}
	if d.FittedLMMSE {
		all = append(all, scenario.Baseline{
			Name: "lmmse-fitted", Title: FittedTitle, Summary: "the best linear map from x to y, with the statistics of the training samples",
			Samples: 10_000, Fit: d.fitLinear,
		})
	}
	return all
}

// linear estimates y = Wᵀx.
type linear struct {
	weights *mat.Dense
	// shared is the number of places in which each parameter stands: two in a complex map.
	shared int
}

func (l linear) MACs() int       { return len(l.weights.RawMatrix().Data) }
func (l linear) Parameters() int { return l.MACs() / l.shared }

func (l linear) Run(y, x []float32) error {
	clear(y)
	for i, v := range x {
		for j, w := range l.weights.RawRowView(i) {
			y[j] += v * float32(w)
		}
	}
	return nil
}

// fitLinear solves (Rxx + λI)·W = Rxy. The validation samples choose λ, which matters where training samples are few.
func (d *dataset) fitLinear(ctx context.Context, f scenario.Fitting) (scenario.Estimator, error) {
	info := f.Train.Info()
	n := info.X.Len()
	if n > maxFittedInputs || n*info.Y.Len() > maxFittedWeights {
		return nil, fmt.Errorf("x is %v and y is %v, but it takes up to %d real inputs and %d weights; remove data.fitted_lmmse",
			info.X, info.Y, maxFittedInputs, maxFittedWeights)
	}
	xx, xy, shared, err := correlate(ctx, f.Train)
	if err != nil {
		return nil, err
	}
	var best scenario.Estimator
	for ridge, lowest := 1e-8, math.Inf(1); ridge < 2; ridge *= 10 {
		loaded, e := mat.NewSymDense(n, nil), linear{new(mat.Dense), shared}
		loaded.CopySym(xx)
		for i, load := 0, ridge*xx.Trace()/float64(n); i < n; i++ {
			loaded.SetSym(i, i, xx.At(i, i)+load)
		}
		if factors := new(mat.Cholesky); !factors.Factorize(loaded) || factors.SolveTo(e.weights, xy) != nil {
			continue
		}
		score, err := losses.Evaluate(ctx, e, withoutLink{d.validation}, d.NMSE.Options(f.Threads, nil))
		if err != nil {
			return nil, err
		}
		if score.NMSEdB < lowest {
			best, lowest = e, score.NMSEdB
		}
	}
	if best == nil {
		return nil, errors.New("x is zero in every training sample; check the data")
	}
	return best, nil
}

// correlate returns Σxxᵀ and Σxyᵀ. A complex sample counts a second time, turned by 90°, which makes the map a complex one.
func correlate(ctx context.Context, src data.Source) (xx *mat.SymDense, xy *mat.Dense, turns int, err error) {
	const batch = 64
	info := src.Info()
	if turns = 1; info.X.Complex && info.Y.Complex {
		turns = 2
	}
	sample, n, m := data.NewSample(info), info.X.Len(), info.Y.Len()
	x, y, product := mat.NewDense(turns*batch, n, nil), mat.NewDense(turns*batch, m, nil), new(mat.Dense)
	put := func(dst *mat.Dense, i int, values []float32) {
		for j, v := range values {
			if dst.Set(turns*i, j, float64(v)); turns == 2 {
				dst.Set(2*i+1, j^1, float64(v)*float64(1-2*(j&1)))
			}
		}
	}
	xx, xy = mat.NewSymDense(n, nil), mat.NewDense(n, m, nil)
	for first := 0; first < info.Len && ctx.Err() == nil; first += batch {
		x.Zero()
		for i := range min(batch, info.Len-first) {
			if err := src.Read(sample, first+i); err != nil {
				return nil, nil, 0, err
			}
			put(x, i, sample.X)
			put(y, i, sample.Y)
		}
		xx.SymRankK(xx, 1, x.T())
		product.Mul(x.T(), y)
		xy.Add(xy, product)
	}
	return xx, xy, turns, ctx.Err()
}
