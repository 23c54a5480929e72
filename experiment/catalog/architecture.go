package catalog

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/blueprint"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

// IsArchitecture reports whether a MODEL|ARCHITECTURE argument names an architecture.
func IsArchitecture(arg string) bool {
	_, err := models.Lookup(arg)
	path, _ := SplitStage(arg)
	return err == nil || blueprint.IsFile(path) || !IsPath(arg) && !strings.Contains(arg, ":") && pretrained.CardOf(pretrained.Prefix+arg) == nil
}

// IsModelBased reports whether arg is a built-in architecture that a list of its layers does not define.
func IsModelBased(arg string) bool {
	a, err := models.Lookup(arg)
	return err == nil && a.ModelBased
}

// SplitStage takes FILE.yaml:STAGE apart, and returns any other argument as the path.
func SplitStage(arg string) (path, stage string) {
	if i := strings.LastIndex(arg, ":"); i >= 0 && blueprint.IsFile(arg[:i]) {
		return arg[:i], arg[i+1:]
	}
	return arg, ""
}

// Architecture names a built-in architecture, a network file or FILE.yaml:STAGE, with the scenario that gives its shapes
// and the assignments that change it.
type Architecture struct {
	Name, Scenario string
	Set            []string
	// Like, if it is not nil, gives the shapes in place of a scenario.
	Like *data.Info
}

// Shaped is a network with the scenario that gave it its shapes.
type Shaped struct {
	Network *nn.Network
	// Scenario is nil if a file gave the shapes.
	Scenario     scenario.Scenario
	ScenarioName string
}

// Build returns the network with random weights.
func (arch Architecture) Build(ctx context.Context) (Shaped, error) {
	path, stage := SplitStage(arch.Name)
	if !blueprint.IsFile(path) {
		return arch.builtIn()
	}
	f, err := blueprint.Read(path, arch.Scenario, arch.Set)
	switch {
	case errors.Is(err, blueprint.ErrRecipe):
		return arch.inRecipe(ctx, path, stage)
	case err != nil:
		return Shaped{}, err
	case stage != "":
		return Shaped{}, usage.Errorf("%s is a network and has no stages; leave out :%s", path, stage)
	case arch.Like != nil:
		f.X, f.Y, f.Settings, f.Scenario = arch.Like.X, arch.Like.Y, nil, ""
	case f.X.Shape == nil || f.Y.Shape == nil:
		return Shaped{}, usage.Errorf("%s does not say what shapes x and y have; add `scenario: NAME` to it, or `x` and `y` such as {shape: [72, 14], complex: true}", path)
	}
	net, err := f.Build(f.Name, f.X, f.Y, scenario.DefaultSeed)
	return Shaped{net, f.Settings, f.Scenario}, err
}

func (arch Architecture) inRecipe(ctx context.Context, path, stage string) (u Shaped, err error) {
	if arch.Scenario != "" || arch.Like != nil {
		return u, usage.Errorf("%s is a recipe, whose own data gives the shapes; leave out --scenario and --data", path)
	}
	f, err := recipe.Open(path)
	if err != nil {
		return u, err
	}
	r, err := f.Resolve("", arch.Set)
	if err != nil {
		return u, err
	}
	u.Network, err = r.Untrained(ctx, stage)
	return u, err
}

// builtIn takes the shapes from the architecture's own scenario, unless it is given others. The --set
// flags change the scenario and the options of the architecture.
func (arch Architecture) builtIn() (u Shaped, err error) {
	family, err := models.Lookup(arch.Name)
	if err != nil {
		return u, usage.Mark(err)
	}
	both := struct {
		Scenario scenario.Scenario `yaml:",inline"`
		Options  models.Options    `yaml:",inline"`
	}{Options: family.Defaults}
	if arch.Like == nil {
		u.ScenarioName = cmp.Or(arch.Scenario, family.Scenario)
		if u.Scenario, err = scenario.New(u.ScenarioName); err != nil {
			return u, usage.Mark(err)
		}
	}
	if link, ok := u.Scenario.(*wlan.Scenario); ok {
		link.Adapt(family.X)
	}
	u.Scenario = scenario.ForOutput(u.Scenario, family.Y)
	both.Scenario = u.Scenario
	if err := settings.Apply(&both, arch.Set); err != nil {
		return u, usage.Mark(err)
	}
	if coded, ok := u.Scenario.(scenario.Coded); ok && both.Options.Code != nil { // Both have the key code, and the scenario took it.
		both.Options.Code = coded.Octal()
	}
	info := arch.Like
	if info == nil {
		if err := u.Scenario.Validate(); err != nil {
			return u, usage.Mark(err)
		}
		info = &data.Info{Origin: data.Origin{Conventions: u.Scenario.About().Conventions}}
		info.X, info.Y = u.Scenario.Signals()
	}
	u.Network, err = family.Build(family.OptionsFor(both.Options, info.Origin.Conventions), info.X, info.Y, scenario.DefaultSeed)
	return u, usage.Mark(err)
}

// YAML returns the network as a network file.
func (u Shaped) YAML() []byte {
	f := blueprint.NewFile(u.Network.Name, blueprint.Of(u.Network))
	if f.Scenario, f.Settings = u.ScenarioName, u.Scenario; u.Scenario == nil {
		f.X, f.Y = u.Network.Input.Signal, u.Network.Output.Signal
	}
	return settings.Encode(f)
}
