package train

import (
	"cmp"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/suggest"
)

const adamEpsilon = 1e-8

// Optimizer is the rule that updates the weights. The package's documentation has the formulas.
type Optimizer struct {
	// Kind is the optimiser: adam, sgd or muon.
	Kind string `json:"kind" yaml:"kind"`
	// Rate is the peak learning rate.
	Rate float64 `json:"rate" yaml:"rate"`
	// Beta1 and Beta2 are the decay rates of Adam's first and second moments.
	Beta1 float64 `json:"beta1" yaml:"beta1"`
	Beta2 float64 `json:"beta2" yaml:"beta2"`
	// Momentum is the momentum coefficient of SGD and Muon.
	Momentum float64 `json:"momentum" yaml:"momentum"`
	// WeightDecay is the coefficient of decoupled weight decay, as in AdamW.
	WeightDecay float64 `json:"weight_decay" yaml:"weight_decay"`
}

func (o Optimizer) validate() error {
	if !(o.Rate > 0 && o.Rate <= math.MaxFloat32) {
		return fmt.Errorf("optimizer.rate is %v, but must be a finite number above 0", o.Rate)
	}
	const belowOne = 0.999999
	return cmp.Or(
		suggest.Check("optimizer", o.Kind, []string{"adam", "sgd", "muon"}),
		bounds.Within("optimizer.beta1", o.Beta1, 0, belowOne),
		bounds.Within("optimizer.beta2", o.Beta2, 0, belowOne),
		bounds.Within("optimizer.momentum", o.Momentum, 0, belowOne),
		bounds.Within("optimizer.weight_decay", o.WeightDecay, 0, 1),
	)
}

// optimizerState is an Optimizer at work on one vector of weights.
type optimizerState struct {
	Optimizer
	steps        int
	mean, square []float32
	// Muon updates the matrices, with an orthogonalizer for each thread and size. The chunks are all other weights.
	matrices        []matrix
	orthogonalizers []map[[2]int]*orthogonalizer
	chunks          []span
}

func (o Optimizer) start(w *weights, threads int) *optimizerState {
	s := &optimizerState{Optimizer: o, mean: kernel.Make[float32](len(w.values)), square: kernel.Make[float32](len(w.values))}
	if o.Kind == "muon" {
		s.matrices = muonMatrices(w.layers)
		for range threads {
			s.orthogonalizers = append(s.orthogonalizers, map[[2]int]*orthogonalizer{})
		}
	}
	from := 0
	for _, m := range s.matrices {
		s.chunks, from = chunks(s.chunks, from, m.at), m.at+m.rows*m.cols
	}
	s.chunks = chunks(s.chunks, from, len(w.values))
	return s
}

// update takes one step down scale × grad, in pieces that it gives to spread.
func (o *optimizerState) update(weights, grad []float32, scale, rate float64, spread spreader) {
	o.steps++
	keep := float32(1 - rate*o.WeightDecay)
	// The corrections for the moments' start at zero are folded into the rate and epsilon.
	first, second := 1-math.Pow(o.Beta1, float64(o.steps)), math.Sqrt(1-math.Pow(o.Beta2, float64(o.steps)))
	step := kernel.AdamStep{
		Beta1: float32(o.Beta1), Gain1: float32((1 - o.Beta1) * scale),
		Beta2: float32(o.Beta2), Gain2: float32((1 - o.Beta2) * scale * scale),
		Rate: float32(rate * second / first), Epsilon: float32(adamEpsilon * second), Keep: keep,
	}
	spread(len(o.matrices)+len(o.chunks), func(thread, i int) {
		if i < len(o.matrices) {
			o.muon(o.matrices[i], thread, weights, grad, scale, rate, keep)
			return
		}
		c := o.chunks[i-len(o.matrices)]
		w, g, mean := weights[c.from:c.to], grad[c.from:c.to], o.mean[c.from:c.to]
		if o.Kind == "sgd" {
			kernel.Combine(mean, float32(o.Momentum), mean, float32(scale), g)
			kernel.Combine(w, keep, w, float32(-rate), mean)
		} else {
			kernel.Adam(w, g, mean, o.square[c.from:], step)
		}
	})
}
