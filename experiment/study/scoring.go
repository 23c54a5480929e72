package study

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

const maxSamples = 10_000_000

// scoring is the measurement of a finished model on simulated frames.
type scoring struct {
	// Model is a file, pretrained:NAME or classic:NAME.
	Model settings.Path `yaml:"model"`
	// Scenario, Settings, NMSE and BaselineSamples are as in a recipe.
	Scenario string            `yaml:"scenario"`
	Settings scenario.Scenario `yaml:"settings"`
	// Split is test, or validation while you choose settings. Samples is 2,016 by default.
	Split           data.Split  `yaml:"split"`
	Samples         int         `yaml:"samples"`
	NMSE            losses.NMSE `yaml:"nmse"`
	BaselineSamples int         `yaml:"baseline_samples"`
	// Inversion has the method and the precision of an LMMSE.
	Inversion classic.Inversion `yaml:"inversion"`
	// Refit fits a classical model anew for each test.
	Refit bool `yaml:"refit"`
}

// SetDefaults gives the settings the keys and the defaults of the named scenario.
func (s *scoring) SetDefaults(n *settings.Node) (err error) {
	name := n.Get("scenario")
	if name.Text() == "" {
		return n.Fail(errors.New("there is no scenario to score on; name one, such as `scenario: lte`"))
	}
	s.Split, s.Samples = data.Test, scenario.DefaultTestSamples
	if s.Settings, err = scenario.New(name.Text()); err != nil {
		return name.Fail(err)
	}
	return nil
}

// scoringOn returns the measurement that a run makes on its data, as yet of no model.
func scoringOn(d recipe.Data) *scoring {
	return &scoring{Scenario: d.Scenario, Settings: d.Settings, Split: data.Test, Samples: d.TestSamples, NMSE: d.NMSE, BaselineSamples: d.BaselineSamples}
}

// resolveScoring lays the changes over n. A setting of the scenario can stand at the start of a key.
func resolveScoring(n *settings.Node, changes []settings.Entry) (_ *scoring, err error) {
	for _, change := range changes {
		var prefix []string
		first, _, _ := strings.Cut(change.Key, ".")
		if s, err := scenario.New(n.Get("scenario").Text()); err == nil && slices.Contains(settings.Keys(s), first) {
			prefix = []string{"settings"}
		}
		if n, err = n.Override(change, prefix...); err != nil {
			return nil, err
		}
	}
	s := &scoring{}
	if err := settings.Decode(s, n); err != nil {
		return nil, err
	}
	if name := n.Get("model").Text(); recipe.IsBuiltInModel(name) { // Decode has taken it for a path.
		s.Model = settings.Path(name)
	}
	return s, s.validate()
}

func (s *scoring) validate() error {
	if err := cmp.Or(s.Settings.Validate(), s.NMSE.Validate(), s.Inversion.Validate()); err != nil {
		return err
	}
	switch s.NMSE = cmp.Or(s.NMSE, s.Settings.About().NMSE); {
	case s.Split != data.Test && s.Split != data.Validation:
		return fmt.Errorf("split is %.40q; give test or validation", s.Split)
	case s.Samples < 1 || s.Samples > maxSamples || s.BaselineSamples < 0 || s.BaselineSamples > maxSamples:
		return fmt.Errorf("samples is %d and baseline_samples is %d; give each from 1 to %d", s.Samples, s.BaselineSamples, maxSamples)
	case s.isClassic():
		_, err := scenario.FindBaseline(s.Settings, string(s.Model))
		return err
	}
	return nil
}

func (s *scoring) isClassic() bool { return strings.HasPrefix(string(s.Model), scenario.ClassicPrefix) }

// text returns YAML from which parseScoring restores s.
func (s *scoring) text() string { return string(settings.Encode(s)) }

func parseScoring(text string, changes ...settings.Entry) (*scoring, error) {
	n, err := settings.Parse([]byte(text), "the run's settings", "")
	if err != nil {
		return nil, err
	}
	return resolveScoring(n, changes)
}

// check refuses a model that cannot be read or does not fit. It returns a digest of the files that it reads.
func (s *scoring) check(ctx context.Context) (string, error) {
	if s.Model == "" {
		return "", errors.New("there is no model to score; give `model`, under `score` or in each variation")
	}
	inputs, err := recipe.DigestFiles(ctx, s.Settings)
	if s.isClassic() || err != nil {
		return inputs, err
	}
	net, err := pretrained.Open(string(s.Model))
	if err != nil {
		return "", err
	}
	x, y := scenario.ForOutput(s.Settings, net.Output.Signal).Signals()
	if err := net.AsComplex(x, y).Accepts(data.Info{X: x, Y: y, HasY: true}); err != nil {
		return "", err
	}
	file, err := modelfile.Encode(net)
	return fmt.Sprintf("%x%s", sha256.Sum256(file), inputs), err
}

// model is ready to run.
type model struct {
	losses.Estimator
	size nn.Size
	// exact marks the true channel, which has a BER but no meaningful NMSE.
	exact bool
	// net is nil for a classical model.
	net *nn.Network
}

func (s *scoring) load(ctx context.Context, seed uint64, threads int) (*model, error) {
	if !s.isClassic() {
		net, err := pretrained.Open(string(s.Model))
		if err != nil {
			return nil, err
		}
		if s.Settings != nil {
			net = net.AsComplex(scenario.ForOutput(s.Settings, net.Output.Signal).Signals())
		}
		summary, err := net.Summarize()
		if err != nil {
			return nil, err
		}
		runtime, err := infer.New(net)
		return &model{Estimator: runtime, size: summary.Size, net: net}, err
	}
	b, err := scenario.FindBaseline(s.Settings, string(s.Model))
	if err != nil {
		return nil, err
	}
	train, err := scenario.Simulate(ctx, s.Settings, data.Train, seed, cmp.Or(s.BaselineSamples, b.Samples, 1))
	if err != nil {
		return nil, err
	}
	e, err := b.Fit(ctx, scenario.Fitting{Train: train, Threads: threads, Inversion: s.Inversion})
	if err != nil {
		return nil, err
	}
	return &model{Estimator: e, size: scenario.Size(e), exact: b.Exact}, nil
}

func (s *scoring) measure(ctx context.Context, m *model, seed uint64, threads int) (losses.Score, error) {
	on := s.Settings
	if m.net != nil {
		on = scenario.ForOutput(on, m.net.Output.Signal)
	}
	frames, err := scenario.Simulate(ctx, on, s.Split, seed, s.Samples)
	if err != nil {
		return losses.Score{}, err
	}
	return losses.Evaluate(ctx, m.Estimator, frames, s.NMSE.Options(threads, nil))
}

// doubts returns the warnings about a network on a test's data. A further test is meant to differ
// from what the network was made for, so there only the range of its input counts.
func (s *scoring) doubts(ctx context.Context, net *nn.Network, t test, seed uint64) (warnings []string, _ error) {
	if net == nil {
		return nil, nil
	}
	if mismatch := scenario.Mismatch(filepath.Base(string(s.Model)), net.MadeFor, scenario.Origin(s.Settings, s.Split, seed)); mismatch != "" && t.Tag == "" {
		warnings = append(warnings, mismatch)
	}
	frames, err := scenario.Simulate(ctx, s.Settings, s.Split, seed, s.Samples)
	if err != nil {
		return nil, err
	}
	warning, err := scenario.RangeWarning(ctx, net, frames, 64)
	if warning != "" {
		warnings = append(warnings, warning)
	}
	return warnings, err
}
