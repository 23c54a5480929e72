// Package catalog finds what the names in a command stand for: models, architectures and scenarios.
// Its errors name the flags of the command that would correct them.
package catalog

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/blueprint"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

// IsPath reports whether an argument can only mean a file, and not a misspelt name.
func IsPath(arg string) bool {
	_, err := os.Stat(arg)
	return err == nil || strings.ContainsAny(arg, `./\`)
}

// IsClassic reports whether a model is classic:NAME.
func IsClassic(model string) bool { return strings.HasPrefix(model, scenario.ClassicPrefix) }

// Network reads a MODEL argument that has to be a network.
func Network(model string) (*nn.Network, error) {
	switch {
	case IsClassic(model):
		return nil, usage.Errorf("%s is not a network; name a model file", model)
	case strings.HasPrefix(model, pretrained.Prefix):
		net, err := pretrained.Open(model)
		return net, usage.Mark(err)
	case blueprint.IsFile(model):
		return nil, usage.Errorf("%s is YAML, which has no trained weights; name a model file from a run folder or from \"phyforge import\"", model)
	case pretrained.IsONNX(model):
		return pretrained.Open(model)
	case IsPath(model):
		return modelfile.Read(model)
	case pretrained.CardOf(pretrained.Prefix+model) != nil:
		return nil, usage.Mark(pretrained.Suggest(fmt.Errorf("there is no file %s", model), model))
	}
	if _, err := models.Lookup(model); err == nil {
		return nil, usage.Errorf("%s is an architecture, which has no trained weights; name a model file from a run folder", model)
	}
	if len(ScenariosWith(scenario.ClassicPrefix+strings.ToLower(model))) > 0 {
		return nil, usage.Errorf("there is no file %s; for the classical model, write %s%s", model, scenario.ClassicPrefix, strings.ToLower(model))
	}
	return modelfile.Read(model)
}

// CheckFit refuses data of other shapes than the network's, and names the scenario that would fit.
func CheckFit(net *nn.Network, info data.Info) error {
	err := net.Accepts(info)
	if err == nil {
		return nil
	}
	for _, e := range scenario.All() {
		if x, y := scenario.ForOutput(e.New(), net.Output.Signal).Signals(); x.Equal(net.Input.Signal) && y.Equal(net.Output.Signal) {
			return fmt.Errorf("%w, which the scenario %s has by default", err, e.Name)
		}
	}
	return err
}

// Baseline is scenario.FindBaseline, with an error that says where else the model is found.
func Baseline(model string, s scenario.Scenario) (scenario.Baseline, error) {
	b, err := scenario.FindBaseline(s, model)
	if err == nil {
		return b, nil
	}
	var names []string
	for _, b := range s.Baselines() {
		names = append(names, scenario.ClassicPrefix+b.Name)
	}
	if _, ok := s.(*wlan.Scenario); ok && slices.Contains(ScenariosWith(model), "wifi-a") {
		return scenario.Baseline{}, usage.Errorf("%s is not for this block's dataset; change --set block, or use one of: %s", model, strings.Join(names, ", "))
	}
	if having := ScenariosWith(model); len(having) > 0 {
		return scenario.Baseline{}, usage.Errorf("%s is only for the scenario %s; use one of: %s", model, strings.Join(having, " or "), strings.Join(names, ", "))
	}
	return scenario.Baseline{}, usage.Mark(err)
}

// ScenariosWith names the scenarios that have a classical model.
func ScenariosWith(model string) (names []string) {
	for _, e := range scenario.All() {
		if IsClassic(model) && e.HasBaseline(model) {
			names = append(names, e.Name)
		}
	}
	return names
}

// The precisions of ClassicNetwork, beside a fixed-point "W,I".
const (
	Float = "fp32"
	Int8  = "int8"
)

// UsualNetwork returns the scenario in which a classical model becomes a network, which is the first that has the model
// unless one is named, and the fixed-point format that suits it there. Either may be empty.
func UsualNetwork(model, scenarioName string) (name, precision string) {
	for _, name := range ScenariosWith(model) {
		s, _ := scenario.New(name) // It is registered.
		if b, _ := scenario.FindBaseline(s, model); b.Network != nil && cmp.Or(scenarioName, name) == name {
			return name, b.Precision
		} else if scenarioName == "" {
			break
		}
	}
	return scenarioName, ""
}

// ClassicNetwork returns a classical model of a scenario as a network that can be exported, in a precision.
func ClassicNetwork(ctx context.Context, model, scenarioName string, assignments []string, precision string, threads int) (*nn.Network, error) {
	noNetwork := usage.Errorf("%s is not a network here; name a model file, classic:viterbi, classic:ls with --scenario lte, or classic:lmmse with lte or wifi-p", model)
	if scenarioName, _ = UsualNetwork(model, scenarioName); scenarioName == "" {
		return nil, noNetwork
	}
	s, err := Scenario(scenarioName, assignments)
	if err != nil {
		return nil, err
	}
	b, err := Baseline(model, s)
	if err != nil || b.Network == nil {
		return nil, cmp.Or(err, noNetwork)
	}
	net, err := b.Network()
	if err != nil {
		return nil, err
	}
	net.MadeFor.Scenario = scenario.Origin(s, data.Train, scenario.DefaultSeed).Scenario
	return withPrecision(ctx, net, s, precision, threads)
}

func withPrecision(ctx context.Context, net *nn.Network, s scenario.Scenario, precision string, threads int) (*nn.Network, error) {
	switch precision {
	case Float:
		return net, nil
	case Int8:
		q := compress.DefaultQuantization()
		train, err := scenario.Simulate(ctx, s, data.Train, scenario.DefaultSeed, q.CalibrationSamples)
		if err != nil {
			return nil, err
		}
		return compress.PTQ(ctx, net, q, train, threads)
	}
	var p fixed.Point
	text := "(" + strings.Trim(strings.ReplaceAll(precision, " ", ""), "()") + ")"
	if _, err := fmt.Sscanf(text, "(%d,%d)", &p.Width, &p.Integer); err != nil || p.String() != text {
		return nil, usage.Errorf("--precision is %.40q; give int8, fp32, or a width and a number of integer bits, such as 12,4", precision)
	}
	net, err := compress.Fix(net, p, p)
	return net, usage.Mark(err)
}
