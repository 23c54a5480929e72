package recipe

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/blueprint"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

// Network is a new network to train: a built-in architecture, or a list of layers.
type Network struct {
	// Architecture names a built-in architecture, which Options vary, or a YAML file of layers.
	Architecture        string  `yaml:"architecture,omitempty"`
	Options             options `yaml:"options,omitempty"`
	blueprint.Blueprint `yaml:",inline"`

	// file is the absolute path of an Architecture that is a file.
	file settings.Path
}

// options are those of an architecture, which has only some of the keys.
type options struct {
	models.Options `yaml:",inline"`

	keys, optional []string
}

// Selects leaves out of a written recipe the options that the architecture lacks, and its optional ones that are not set.
func (o options) Selects(key string, isZero bool) bool {
	return slices.Contains(o.keys, key) && (!isZero || !slices.Contains(o.optional, key))
}

// setDefaults gives the network the options of the architecture that its stage names.
func (n *Network) setDefaults(stage *Node) error {
	given := stage.Get("architecture")
	switch {
	case given.Text() == "":
		return nil
	case blueprint.IsFile(given.Text()):
		return settings.Decode(&n.file, given)
	case namesModel(given.Text()):
		return given.Fail(errModelKey("architecture", given.Text()))
	}
	a, err := models.Lookup(given.Text())
	if err != nil {
		return given.Fail(err)
	}
	n.Options = options{a.Defaults, a.Keys, a.Optional}
	return nil
}

// namesModel reports whether text names a stored model, and not an architecture or a stage.
func namesModel(text string) bool {
	return strings.HasSuffix(text, modelEnding) || pretrained.IsONNX(text) || strings.HasPrefix(text, pretrained.Prefix)
}

func errModelKey(key, text string) error {
	return fmt.Errorf("%.100q is a model, which cannot stand in `%s`; name it in `model`", text, key)
}

// validate also reads a network file, so that a written recipe needs none.
func (n *Network) validate() error {
	switch builtIn := n.Architecture != "" && n.file == ""; {
	case n.Architecture != "" && n.Given():
		return errors.New("it has both an architecture and layers, gains or a window of its own; keep one of the two")
	case !builtIn && !slices.Equal(settings.Assignments(n.Options), settings.Assignments(models.Options{})):
		return errors.New("it has options but no architecture that is built in; name one, or remove the options")
	case n.file == "":
		return nil
	}
	f, err := blueprint.Read(string(n.file), "", nil)
	if err == nil {
		*n = Network{Blueprint: f.Blueprint}
	}
	return err
}

// build returns the stage's new network, before it is normalised.
func (s *Step) build(info data.Info, seed uint64) (*nn.Network, error) {
	if s.Network.Given() {
		return s.Network.Build(s.Name, info.X, info.Y, seed)
	}
	a, err := models.Lookup(s.Network.Architecture)
	if err != nil {
		return nil, err
	}
	return a.Build(a.OptionsFor(s.Network.Options.Options, info.Origin.Conventions), info.X, info.Y, seed)
}

// firstNetwork builds and normalises the stage's own network, or reads its Model.
func (n *node) firstNetwork(ctx context.Context) (net *nn.Network, err error) {
	switch name := string(n.Model); {
	case strings.HasPrefix(name, scenario.ClassicPrefix):
		return n.data.classicNetwork(name)
	case name != "":
		if net, err = pretrained.Open(name); err == nil && !n.Skip && net.Quantized() && n.is(float) {
			net, err = compress.Dequantize(net)
		}
		if err != nil {
			return nil, err
		}
		return n.settle(ctx, net, false)
	}
	if net, err = n.build(n.data.trainInfo(), n.plan.recipe.seed(n.Step)); err == nil {
		err = n.plan.fit(n.Step, nil, net)
	}
	if err == nil {
		net, err = n.settle(ctx, net, true)
	}
	if err != nil {
		return nil, err
	}
	if like := n.plan.normalized[n.Name]; like != nil {
		net.Input, net.Output, net.FrameGain = like.Input, like.Output, like.FrameGain
		return net, nil
	}
	if net, err = n.normalized(ctx, net); err == nil && n.plan.previews() {
		n.plan.normalized[n.Name] = net
	}
	return net, err
}

// Untrained returns the new network of the named stage with random weights, before it is
// normalised. The name may be empty in a recipe that has only one such stage.
func (r *Recipe) Untrained(ctx context.Context, stage string) (*nn.Network, error) {
	var (
		names []string
		found []*Step
	)
	for i := range r.Stages {
		if s := &r.Stages[i]; s.Network != nil {
			if names = append(names, s.Name); stage == "" || stage == s.Name {
				found = append(found, s)
			}
		}
	}
	if len(names) == 0 {
		return nil, errors.New("no stage of the recipe has an architecture or layers; name a file that has")
	}
	if len(found) != 1 {
		return nil, fmt.Errorf("the recipe has the networks %s; choose one as in FILE.yaml:%s", strings.Join(names, ", "), names[0])
	}
	p := &plan{recipe: r, Options: Options{Threads: 1}}
	defer p.Close()
	d, err := p.dataset(ctx, found[0].Dataset)
	if err != nil {
		return nil, err
	}
	return found[0].build(d.trainInfo(), r.seed(found[0]))
}

// IsBuiltInModel reports whether a name is pretrained:NAME or classic:NAME, and not the path of a file.
func IsBuiltInModel(name string) bool {
	return strings.HasPrefix(name, pretrained.Prefix) || strings.HasPrefix(name, scenario.ClassicPrefix)
}

// classicNetwork returns a classical estimator of the data's scenario that can be written as layers.
func (d *dataset) classicNetwork(name string) (*nn.Network, error) {
	if d.Settings != nil {
		if b, err := scenario.FindBaseline(d.Settings, name); err == nil && b.Network != nil {
			return b.Network()
		}
	}
	return nil, fmt.Errorf("%.68s is not a network on this data; name a model file, or classic:ls on the scenario lte", name)
}
