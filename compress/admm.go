package compress

import (
	"context"
	"math"

	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// rhoGrowth is the last round's ρ over the first's. A weak penalty lets the loss choose the pattern,
// and a strong one then brings the weights to it.
const rhoGrowth = 100

// BCR prunes a float network while it trains, by the alternating direction method of multipliers (ADMM). Layers that
// the job freezes are not pruned.
//
// Each matrix W gets the penalty (ρ/2)‖W − Z + U‖². In each round, Z becomes the matrix with the pruning pattern that
// is nearest to W + U, and W − Z is added to U. ρ grows a hundredfold over the rounds. After the fraction p.ADMM of the
// steps the pattern is fixed, and the remaining steps fine-tune.
//
// The result is the best of the epochs that end pruned, or the result of Prune if none beats that.
func BCR(ctx context.Context, net *nn.Network, p Pruning, job train.Job) (*train.Result, error) {
	p, err := p.Sparing(net, job.Config)
	if err != nil {
		return nil, err
	}
	all, err := p.matrices(net)
	if err != nil {
		return nil, err
	}
	if job.Start, err = Prune(net, p); err != nil {
		return nil, err
	}
	penalties := make([]penalty, len(all))
	for i, m := range all {
		penalties[i] = penalty{matrix: m, target: make([]float32, m.rows*m.cols), dual: make([]float32, m.rows*m.cols)}
	}
	last := -1
	job.Steer = func(s train.Steering) (settled bool) {
		steps := int(p.ADMM * float64(s.Total))
		if s.Done > steps {
			return true
		}
		if s.Done == steps {
			for _, m := range all {
				w, _ := s.Param(m.layer, m.index)
				s.Prune(m.layer, m.index, m.nearest(w))
			}
			return true
		}
		rounds := min(p.Rounds, steps)
		round := s.Done * rounds / steps
		for i := range penalties {
			a := &penalties[i]
			w, gradient := s.Param(a.layer, a.index)
			a.squares, a.steps = a.squares+float64(kernel.Dot(gradient, gradient)), a.steps+1
			if round > last {
				a.nextRound(w, p.Rho*math.Pow(rhoGrowth, float64(round+1-rounds)/float64(rounds)))
			}
			kernel.Combine(gradient, 1, gradient, a.rho, w)
			kernel.Combine(gradient, 1, gradient, -a.rho, a.target)
		}
		last = round
		return false
	}
	return train.Fit(checkpoint.Attach(ctx, p, func(c *checkpoint.Codec) {
		c.Ints(&last)
		for i := range penalties {
			penalties[i].move(c)
		}
	}), net, job)
}

// penalty is ADMM's state for one matrix.
type penalty struct {
	*matrix
	rho float32
	// target is Z − U, and dual is U.
	target, dual []float32
	// squares adds up the squared norms of the loss's gradient over the steps of a round.
	squares float64
	steps   int
}

func (a *penalty) move(c *checkpoint.Codec) {
	rho := float64(a.rho)
	c.Floats(&rho, &a.squares)
	c.Ints(&a.steps)
	checkpoint.Vector(c, a.target)
	checkpoint.Vector(c, a.dual)
	a.rho = float32(rho)
}

func (a *penalty) nextRound(w []float32, strength float64) {
	rho := float32(strength * math.Sqrt(a.squares/float64(a.steps)/max(float64(kernel.Dot(w, w)), 1e-20)))
	// The multipliers are ρU, and stay as they are when ρ grows.
	carried := float32(0)
	if rho > 0 {
		carried = min(a.rho/rho, 1)
	}
	a.rho, a.squares, a.steps = rho, 0, 0
	kernel.Combine(a.target, 1, w, carried, a.dual)
	for i, kept := range (nn.Param{Shape: []int{a.rows, a.cols}, Pruning: a.nearest(a.target)}).Mask() {
		if a.dual[i] = 0; !kept { // Z is zero here, and W + U elsewhere.
			a.dual[i], a.target[i] = a.target[i], -a.target[i]
		}
	}
}
