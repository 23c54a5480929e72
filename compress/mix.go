package compress

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// minMixedBits is the narrowest width at which the schemes differ enough to mix.
const minMixedBits = 4

// Mixing says which rows of weights become shifts in hardware.
type Mixing struct {
	// Share is the fraction of each matrix's rows, those of the least variance, whose weights need only shifts.
	//
	// The other rows are quantised uniformly.
	Share float64 `json:"share" yaml:"share"`
	// Scheme is the form of those weights: power-of-two, or two-powers for a sum of two powers.
	Scheme string `json:"scheme" yaml:"scheme"`
}

// DefaultMixing gives half of the rows power-of-two weights.
func DefaultMixing() Mixing { return Mixing{Share: 0.5, Scheme: fixed.PowerOfTwo.String()} }

// Shifts returns the scheme that m names.
func (m Mixing) Shifts() (fixed.Scheme, error) {
	var names []string
	for _, s := range []fixed.Scheme{fixed.PowerOfTwo, fixed.TwoPowers} {
		if names = append(names, s.String()); s.String() == m.Scheme {
			return s, nil
		}
	}
	return fixed.Uniform, suggest.Unknown("scheme", m.Scheme, names)
}

// Check reports a setting of m or q that is out of range, or a network that cannot be quantised.
func (m Mixing) Check(net *nn.Network, q Quantization) error {
	if !(m.Share >= 0 && m.Share <= 1) {
		return fmt.Errorf("share is %v, but must be from 0 to 1", m.Share)
	}
	for _, w := range append([]Width{{}}, q.Widths...) {
		if bits := cmp.Or(w.WeightBits, q.Narrow().WeightBits); bits < minMixedBits || bits > fixed.NarrowBits {
			return fmt.Errorf("weight_bits is %d, but mixed schemes need from %d to %d", bits, minMixedBits, fixed.NarrowBits)
		}
	}
	_, errScheme := m.Shifts()
	_, err := fusedFloat(net)
	return cmp.Or(errScheme, err, q.Check(net))
}

// Mix is PTQ with mixed schemes. A weight is still its code times its row's scale, so the integer arithmetic is
// unchanged. The largest weight of a row gets the largest code.
func Mix(ctx context.Context, net *nn.Network, q Quantization, m Mixing, src data.Source, threads int) (*nn.Network, error) {
	if err := m.Check(net, q); err != nil {
		return nil, err
	}
	return quantize(ctx, net, q.filled(fixed.NarrowBits, 0), m, src, threads)
}

// MSQ is mixed-scheme quantisation (Chang et al., "Mix and Match", HPCA 2021). It applies Mix to a float network, and
// then trains the float weights through the quantisers. It freezes the weights of the shift-only rows at their codes,
// an eighth at a time from the largest down, so that the smaller ones can compensate for their error. The result is
// that of Mix if no epoch beats it.
func MSQ(ctx context.Context, net *nn.Network, q Quantization, m Mixing, job train.Job) (*train.Result, error) {
	if err := job.Validate(); err != nil {
		return nil, err
	}
	mixed, err := Mix(ctx, net, q, m, job.Train, job.Threads)
	if err != nil {
		return nil, err
	}
	steer, state := freezing(mixed)
	job.Unrounded, _ = Fuse(net) // Mix has done the same.
	job.Start, job.Steer = mixed, steer
	return train.Fit(checkpoint.Attach(ctx, m, state), mixed, job)
}

// schemes returns the scheme of each row of float weights, or nil for the zero Mixing.
func (m Mixing) schemes(p nn.Param) []fixed.Scheme {
	if m == (Mixing{}) {
		return nil
	}
	rows, cols := p.Matrix()
	order, variances := make([]int, rows), make([]float64, rows)
	for row := range rows {
		var n, sum, squares float64
		for col := range p.KeptCols(row) {
			w := float64(p.Values[row*cols+col])
			n, sum, squares = n+1, sum+w, squares+w*w
		}
		if order[row] = row; n > 0 {
			variances[row] = (squares - sum*sum/n) / n
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(variances[a], variances[b]) })
	schemes := make([]fixed.Scheme, rows)
	shifts, _ := m.Shifts() // Check has seen it.
	for _, row := range order[:int(m.Share*float64(rows)+1e-9)] {
		schemes[row] = shifts
	}
	return schemes
}
