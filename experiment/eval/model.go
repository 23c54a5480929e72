// Package eval runs finished models on data: it scores them, writes their estimates, and compares an integer
// model with a float one. A model is a file, pretrained:NAME or classic:NAME.
package eval

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// Session holds the settings that all evaluations share. Its zero value uses every core, and is silent.
type Session struct {
	Threads  int
	Progress progress.Func
}

// Classic says how a classical model is made: for the Scenario, changed by the KEY=VALUE assignments in Set.
// Where the Scenario is empty, the data or the model finds one.
type Classic struct {
	Scenario  string
	Set       []string
	Inversion classic.Inversion
	// OutputForm is for a network: a data.Form for each output, with commas between.
	OutputForm string
}

// forms returns what the flags say of a network's outputs.
func (f Classic) forms(nmse losses.NMSE) scenario.FormRequest {
	return scenario.FormRequest{Given: f.OutputForm, NMSE: nmse, Option: func(value string) string { return spellFlag("output_form", value) }}
}

// checkInversion refuses the flags where the model would not take them.
func (f Classic) checkInversion(model string, inverts bool) error {
	if !inverts && f.Inversion != (classic.Inversion{}) {
		return usage.Errorf("--inversion and --precision would not change %s; they are for LMMSE on lte, wifi-p and nr-dmrs", model)
	}
	return usage.Mark(f.Inversion.Validate())
}

// Fit fits a classical estimator on the scenario's training split, as a run does.
func (a Session) Fit(ctx context.Context, model string, s scenario.Scenario, f Classic, seed uint64) (scenario.Estimator, error) {
	b, err := catalog.Baseline(model, s)
	if err != nil {
		return nil, err
	}
	if err := f.checkInversion(model, b.Inverts); err != nil {
		return nil, err
	}
	train, err := scenario.Simulate(ctx, s, data.Train, seed, cmp.Or(b.Samples, 1))
	if err != nil {
		return nil, err
	}
	if b.Samples > 0 {
		a.Progress.Printf("Fitting %s on %s simulated training frames of %v.", b.Title, pretty.Count(b.Samples), s.About())
	}
	task := a.Progress.Start("fitting " + b.Title)
	defer task.Finish()
	return b.Fit(ctx, scenario.Fitting{Train: task.Reading(train), Threads: a.Threads, Inversion: f.Inversion})
}

// noteAssumptions says what a classical model assumes about a file, which does not name its scenario.
func (a Session) noteAssumptions(model, file string, s scenario.Scenario) {
	if !catalog.IsClassic(model) {
		return
	}
	if about := s.About(); about.Protocol != "" {
		a.Progress.Printf("%s takes %s to follow the %s protocol; if it does not, add --set protocol=NAME.", model, file, about.Protocol)
	} else if b, err := catalog.Baseline(model, s); err == nil && (b.Inverts || b.Assumes || about.NMSE == losses.Bits) {
		a.Progress.Printf("%s takes %s to be of %v; if it is not, describe it with --set.", model, file, about)
	}
}

// estimator is a model that is ready to run.
type estimator struct {
	losses.Estimator
	y data.Signal
	// net is nil for a classical model.
	net     *nn.Network
	name    string
	madeFor data.Origin
}

// loadEstimator returns any MODEL argument, if it fits the data. A classical one is made for the scenario.
func (a Session) loadEstimator(ctx context.Context, model string, info data.Info, s scenario.Scenario, f Classic, seed uint64) (estimator, error) {
	if catalog.IsClassic(model) {
		x, y := s.Signals()
		if _, err := catalog.Baseline(model, s); err != nil {
			return estimator{}, err
		}
		if err := info.Fit(model, x, y); err != nil {
			return estimator{}, fmt.Errorf("%w; describe the data's grid with --set and --scenario, as for data gen", err)
		}
		e, err := a.Fit(ctx, model, s, f, seed)
		return estimator{Estimator: e, y: y, name: model, madeFor: scenario.Origin(s, "", 0)}, err
	}
	if err := f.checkInversion(model, false); err != nil {
		return estimator{}, err
	}
	net, err := catalog.Network(model)
	if err != nil {
		return estimator{}, err
	}
	net = net.AsComplex(info.X, info.Y)
	if err := catalog.CheckFit(net, info); err != nil {
		return estimator{}, err
	}
	return networkEstimator(model, net, info)
}

func networkEstimator(model string, net *nn.Network, info data.Info) (estimator, error) {
	runtime, err := infer.New(net)
	if err != nil {
		return estimator{}, err
	}
	return estimator{metered{runtime, infer.NewInputMeter(net)}, net.ForData(info).Output.Signal, net, model, net.MadeFor}, nil
}

// settle returns an estimator whose network, if it has one, states what its outputs hold for the data.
func (a Session) settle(ctx context.Context, e estimator, src data.Source, r scenario.FormRequest) (estimator, error) {
	if e.net == nil {
		return e, nil
	}
	net, notes, err := r.Settle(ctx, e.net, src)
	if err != nil {
		return e, err
	}
	for _, note := range notes {
		a.Progress.Printf("%s: %s", e.name, note)
	}
	if r.Given == "" && slices.Equal(net.Output.Forms, e.net.Output.Forms) {
		return e, nil
	}
	return networkEstimator(e.name, net, src.Info())
}

// metered is a runtime that counts how much of its input is out of range.
type metered struct {
	*infer.Runtime
	meter *infer.InputMeter
}

func (m metered) Run(y, x []float32) error {
	m.meter.Add(x)
	return m.Runtime.Run(y, x)
}

// checkRange warns if more than a trace of what an integer model has read was clipped or rounded to zero.
func (a Session) checkRange(e estimator) {
	if m, ok := e.Estimator.(metered); ok && m.meter.Warning() != "" {
		a.Progress.Warnf("in %s, %s", e.name, m.meter.Warning())
	}
}

// loadScenarioOf is catalog.Scenario with the conventions of the first network among the models.
func (a Session) loadScenarioOf(models []string, name string, assignments []string) (scenario.Scenario, error) {
	if i := slices.IndexFunc(models, func(m string) bool { return !catalog.IsClassic(m) }); i >= 0 {
		if net, err := catalog.Network(models[i]); err == nil { // Scoring reports the error.
			assignments = a.withConventions(models[i], net.MadeFor, name, assignments)
		}
	}
	return catalog.Scenario(name, assignments)
}

// withConventions adds to a scenario's assignments the conventions of a model that they leave open.
func (a Session) withConventions(model string, madeFor data.Origin, name string, assignments []string) []string {
	s, err := catalog.Scenario(name, assignments)
	if err != nil {
		return assignments
	}
	adopted := scenario.Adopt(s, assignments, madeFor)
	all := slices.Concat(assignments, adopted)
	if _, err := catalog.Scenario(name, all); err != nil || adopted == nil {
		return assignments
	}
	a.Progress.Printf("The frames have %s, which %s was trained on.", strings.Join(adopted, " and "), model)
	return all
}

// compareOrigins says what stands between a model and the data that it is scored on.
func (a Session) compareOrigins(model string, madeFor, origin data.Origin) {
	switch mismatch := scenario.Mismatch(model, madeFor, origin); {
	case mismatch != "":
		a.Progress.Warnf("%s", mismatch)
	case madeFor.SameStream(origin):
		a.Progress.Warnf("%s was trained on the %s split of seed %d, and so perhaps on these same samples; score it on another split or seed", model, origin.Split, origin.Seed)
	case !catalog.IsClassic(model) && madeFor.Known() && origin.Known() && madeFor.Channel != origin.Channel:
		a.Progress.Printf("%s was trained on %.100s, and these frames are of %.100s.", model, madeFor.Channel, origin.Channel)
	}
}

// loadForFile is loadEstimator for a dataset. A classical model is made for the scenario that the file
// was simulated by, if it says so, under the user's flags.
func (a Session) loadForFile(ctx context.Context, model, path string, info data.Info, f Classic, seed uint64) (estimator, scenario.Scenario, error) {
	own := info.Origin
	known := scenario.FromOrigin(own) != nil && (f.Scenario == own.Scenario || f.Scenario == "" && slices.Contains(catalog.ScenariosWith(model), own.Scenario))
	if known {
		f.Scenario, f.Set = own.Scenario, slices.Concat(own.Settings, f.Set)
	}
	s, err := catalog.FindScenario(model, f.Scenario, f.Set, info.X)
	if err != nil {
		return estimator{}, nil, err
	}
	e, err := a.loadEstimator(ctx, model, info, s, f, seed)
	if err == nil && !known {
		a.noteAssumptions(model, path, s)
	}
	return e, s, err
}
