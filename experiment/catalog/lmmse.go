package catalog

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// Stored is the inversion of an LMMSE whose filters were found beforehand. The other that a network has is classic.GaussJordan.
const Stored classic.Method = "stored"

// LMMSE is a linear minimum mean squared error estimator as a network, which takes the SNR beside x.
type LMMSE struct {
	*nn.Network
	float    *classic.Wiener
	scenario scenario.Scenario
}

// IsLMMSE tells whether a classical model inverts a matrix in the named scenario, and so is for NewLMMSE.
func IsLMMSE(model, scenarioName string) bool {
	s, err := scenario.New(scenarioName)
	if err != nil {
		return false
	}
	b, _ := scenario.FindBaseline(s, model)
	return b.Inverts
}

// NewLMMSE returns a model that IsLMMSE as a network. The inversion is by default Stored, and the precision the
// fixed-point formats that suit it.
func NewLMMSE(ctx context.Context, model, scenarioName string, assignments []string, inversion classic.Method, precision string) (*LMMSE, error) {
	if err := suggest.Check("inversion", cmp.Or(inversion, Stored), []classic.Method{Stored, classic.GaussJordan}); err != nil {
		return nil, usage.Mark(err)
	}
	if precision == Int8 {
		return nil, usage.Errorf("LMMSE has no form in %s; give --precision as a fixed-point W,I, or leave it out", Int8)
	}
	s, err := Scenario(scenarioName, assignments)
	if err != nil {
		return nil, err
	}
	b, err := Baseline(model, s)
	if err != nil {
		return nil, err
	}
	estimator, err := b.Fit(ctx, scenario.Fitting{})
	if err != nil {
		return nil, err
	}
	float, ok := estimator.(*classic.Wiener)
	if !ok {
		return nil, fmt.Errorf("%s is not a network here", model)
	}
	net, err := float.Network(inversion == classic.GaussJordan)
	if err != nil {
		return nil, usage.Mark(err)
	}
	net.MadeFor.Scenario = scenario.Origin(s, data.Train, scenario.DefaultSeed).Scenario
	if precision == "" {
		values, weights := classic.WienerFormats(inversion == classic.GaussJordan)
		net, err = compress.Fix(net, values, weights)
	} else {
		net, err = withPrecision(ctx, net, s, precision, 1)
	}
	return &LMMSE{net, float, s}, err
}

// Loss returns the most decibels by which the network's NMSE is above that of LMMSE in float64, among the SNRs of so many
// test samples.
func (l *LMMSE) Loss(ctx context.Context, samples, threads int) (float64, error) {
	src, err := scenario.Simulate(ctx, l.scenario, data.Test, scenario.DefaultSeed, samples)
	if err != nil {
		return 0, err
	}
	runtime, err := infer.New(l.Network)
	if err != nil {
		return 0, err
	}
	options := losses.Options{Pooled: true, Threads: threads}
	exact, errExact := losses.Evaluate(ctx, l.float, src, options)
	own, err := losses.Evaluate(ctx, runtime, classic.WithSNR(src), options)
	if err := cmp.Or(errExact, err); err != nil {
		return 0, err
	}
	most := math.Inf(-1)
	for i, s := range own.BySNR {
		most = max(most, s.NMSEdB-exact.BySNR[i].NMSEdB)
	}
	return most, nil
}
