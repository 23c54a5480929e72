package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/cmd/internal/scenario"
	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

const classicPrefix = scenario.ClassicPrefix

func isClassic(model string) bool { return strings.HasPrefix(model, classicPrefix) }

func findBaseline(model string, s scenario.Scenario) (scenario.Baseline, error) {
	b, err := scenario.FindBaseline(s, model)
	if err == nil {
		return b, nil
	}
	var names []string
	for _, b := range s.Baselines() {
		names = append(names, classicPrefix+b.Name)
	}
	if _, ok := s.(*scenario.WiFiA); ok && slices.Contains(scenariosWith(model), "wifi-a") {
		return scenario.Baseline{}, usagef("%s is not for this block's set; change --set block, or use one of: %s", model, strings.Join(names, ", "))
	}
	if having := scenariosWith(model); len(having) > 0 {
		return scenario.Baseline{}, usagef("%s is only for the scenario %s; use one of: %s", model, strings.Join(having, " or "), strings.Join(names, ", "))
	}
	return scenario.Baseline{}, usage(err)
}

// scenariosWith names the scenarios that have a classical model.
func scenariosWith(model string) (names []string) {
	for _, e := range scenario.All() {
		if isClassic(model) && e.HasBaseline(model) {
			names = append(names, e.Name)
		}
	}
	return names
}

// classicFlags say how a classical model is made.
type classicFlags struct {
	scenario          string
	set               []string
	method, precision string
}

// addInversion adds the flags of the estimators that invert a matrix.
func (f *classicFlags) addInversion(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.method, "inversion", "", "the `METHOD` by which LMMSE inverts on lte, wifi-p and nr-dmrs: lu (default), qr or gauss-jordan")
	cmd.Flags().StringVar(&f.precision, "precision", "", "the arithmetic of that LMMSE: `float64` (default) or float32")
}

func (f classicFlags) inversion() classic.Inversion {
	return classic.Inversion{Method: classic.Method(f.method), Precision: classic.Precision(f.precision)}
}

// checkInversion refuses the flags where the model would not take them.
func (f classicFlags) checkInversion(model string, inverts bool) error {
	if !inverts && f.inversion() != (classic.Inversion{}) {
		return usagef("--inversion and --precision would not change %s; they are for LMMSE on lte, wifi-p and nr-dmrs", model)
	}
	return usage(f.inversion().Validate())
}

// checkApplies refuses the flags that describe a scenario, for a model that needs none.
func (f classicFlags) checkApplies(model string) error {
	if f.scenario != "" && !isClassic(model) {
		return usagef("--scenario would change nothing here, because %s holds all its settings; leave it out", model)
	}
	return checkSetApplies(model, f.set)
}

// fitBaseline fits a classical estimator on the scenario's training split, as a run does.
func (a *app) fitBaseline(ctx context.Context, model string, s scenario.Scenario, f classicFlags, seed uint64) (scenario.Estimator, error) {
	b, err := findBaseline(model, s)
	if err != nil {
		return nil, err
	}
	if err := f.checkInversion(model, b.Inverts); err != nil {
		return nil, err
	}
	if err := scenario.Prepare(ctx, s); err != nil {
		return nil, err
	}
	train, err := s.Source(data.Train, seed, cmp.Or(b.Samples, 1))
	if err != nil {
		return nil, err
	}
	if b.Samples > 0 {
		a.display.Printf("Fitting %s on %s simulated training frames of %v.", b.Title, count(b.Samples), s.About())
	}
	return b.Fit(ctx, scenario.Fitting{Train: train, Threads: a.threads, Inversion: f.inversion()})
}

// noteAssumptions says what a classical model assumes about a file, which does not name its scenario.
func (a *app) noteAssumptions(model, file string, s scenario.Scenario) {
	if !isClassic(model) {
		return
	}
	if about := s.About(); about.Protocol != "" {
		a.display.Printf("%s takes %s to follow the %s protocol; if it does not, add --set protocol=NAME.", model, file, about.Protocol)
	} else if b, err := findBaseline(model, s); err == nil && (b.Inverts || b.Assumes || about.NMSE == scenario.Bits) {
		a.display.Printf("%s takes %s to be of %v; if it is not, describe it with --set.", model, file, about)
	}
}

// The values of --precision for a classical model that becomes a network.
const (
	// publishedLSFormat is that of Sharma, Haq and Darak.
	publishedLSFormat = "12,4"
	floatPrecision    = "fp32"
	int8Precision     = "int8"
)

// buildFlags let the commands export and fpga take classic:ls, as a network.
type buildFlags struct{ classicFlags }

func (f *buildFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.scenario, "scenario", "", "make classic:ls for the pilots of the scenario `NAME`")
	cmd.Flags().StringVar(&f.precision, "precision", "",
		"the numbers of classic:ls: a fixed-point `W,I`, int8 or fp32 (default: "+publishedLSFormat+", and fp32 in ONNX)")
	addSet(cmd, &f.set, "a setting of that scenario")
}

// loadBuildable returns the network of a MODEL argument that is to be exported or built: a file's
// or, for classic:ls on lte, the interpolation. That has the usual precision unless the flags give one.
func (a *app) loadBuildable(ctx context.Context, model string, f buildFlags, usual string) (*nn.Network, error) {
	if !isClassic(model) {
		if f.precision != "" {
			return nil, usagef("--precision is only for classic:ls, because %s holds its own formats; leave it out", model)
		}
		if err := f.checkApplies(model); err != nil {
			return nil, err
		}
		return loadNetwork(model)
	}
	noNetwork := usagef("%s is not a network here; name a model file, or classic:ls with --scenario lte", model)
	if f.scenario == "" {
		return nil, noNetwork
	}
	s, err := loadScenario(f.scenario, f.set)
	if err != nil {
		return nil, err
	}
	b, err := findBaseline(model, s)
	if err != nil || b.Network == nil {
		return nil, cmp.Or(err, noNetwork)
	}
	net, err := b.Network()
	if err != nil {
		return nil, err
	}
	return a.withPrecision(ctx, net, s, cmp.Or(f.precision, usual))
}

func (a *app) withPrecision(ctx context.Context, net *nn.Network, s scenario.Scenario, precision string) (*nn.Network, error) {
	switch precision {
	case floatPrecision:
		return net, nil
	case int8Precision:
		q := compress.DefaultQuantization()
		train, err := s.Source(data.Train, scenario.DefaultSeed, q.CalibrationSamples)
		if err != nil {
			return nil, err
		}
		return compress.PTQ(ctx, net, q, train, a.threads)
	}
	var p fixed.Point
	text := "(" + strings.Trim(strings.ReplaceAll(precision, " ", ""), "()") + ")"
	if _, err := fmt.Sscanf(text, "(%d,%d)", &p.Width, &p.Integer); err != nil || p.String() != text {
		return nil, usagef("--precision is %.40q; give int8, fp32, or a width and the bits before the point, such as %s", precision, publishedLSFormat)
	}
	net, err := compress.Fix(net, p, p)
	return net, usage(err)
}
