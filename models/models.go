package models

import (
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// reparamFactor is how much wider than a convolution its over-parameterised form is inside.
	reparamFactor = 2
	maxDepth      = 128
	maxWidth      = 1 << 14
)

// Architecture is a family of networks.
type Architecture struct {
	Name, Summary string
	// Scenario names the scenario of its paper.
	Scenario string
	// X and Y are the shapes of the published data. Build takes others too.
	X, Y data.Signal
	// Defaults gives the published network.
	Defaults Options
	// Keys lists the options that it has, by their names in a recipe. The others stay zero.
	Keys []string
	// Optional lists those of the Keys that a written recipe has only if they are set. An option that is added to a
	// released architecture belongs here, since that text is in the fingerprints of stored runs.
	Optional []string
	// ModelBased tells that Build computes its fixed transforms, and that it works in the data's own units. So it is
	// not to be normalised, and a list of its layers does not define it.
	ModelBased bool

	// fromData, if set, fills in the options that are left to the conventions of the data.
	fromData func(opt *Options, conventions map[string]string)
	// layers adds the layers of a network, with their parameters.
	layers func(net *nn.Network, opt Options, seed uint64) error
}

// Options varies an architecture. Start from its Defaults.
type Options struct {
	// Width is the number of channels between blocks, or of units in a GRU. Hidden is the number inside a block, or of
	// neurons in a hidden layer.
	Width  int `json:"width" yaml:"width"`
	Hidden int `json:"hidden" yaml:"hidden"`
	// Depth is the number of blocks, of rounds, or of hidden dense layers.
	Depth int `json:"depth" yaml:"depth"`
	// Gate multiplies a block's output by sigmoid(h) − ½, and Residual adds its input to h.
	Gate     bool `json:"gate" yaml:"gate"`
	Residual bool `json:"residual" yaml:"residual"`
	// GateInit starts the bias before each gate: "open", the default, at +2, which speeds up training, and "random" as
	// PyTorch does, which is what SwiftChannel's authors use.
	GateInit string `json:"gate_init,omitempty" yaml:"gate_init,omitempty"`
	// Reparam over-parameterises every convolution that is larger than 1×1.
	Reparam bool `json:"reparam" yaml:"reparam"`
	// Dilation lists dilations along frequency, which the blocks' convolutions take in turn.
	Dilation []int `json:"dilation,omitempty" yaml:"dilation,omitempty"`
	// Dropout is the dropout probability of the hidden layers.
	Dropout float32 `json:"dropout,omitempty" yaml:"dropout,omitempty"`
	// AntennaRows is the number of antennas in a column of the array. Zero takes that of a recipe's data, or else a nearly square array.
	AntennaRows int `json:"antenna_rows,omitempty" yaml:"antenna_rows,omitempty"`
	// Code holds the generators of a convolutional code, in octal.
	Code []int `json:"code,omitempty" yaml:"code,omitempty"`
}

// Architectures lists the built-in architectures.
func Architectures() []Architecture {
	return slices.Concat([]Architecture{swiftTeacher(), swiftStudent()}, coarseArchitectures(), denseArchitectures(), []Architecture{iResNet()}, baselines(), wifiArchitectures(), []Architecture{uplinkArchitecture()})
}

// Lookup returns the architecture of the given name.
func Lookup(name string) (Architecture, error) {
	var names []string
	for _, a := range Architectures() {
		if a.Name == name {
			return a, nil
		}
		names = append(names, a.Name)
	}
	return Architecture{}, suggest.Unknown("architecture", name, names)
}

// OptionsFor returns opt with the options that it leaves open taken from the conventions of the data, such as the shape
// of the antenna array.
func (a Architecture) OptionsFor(opt Options, conventions map[string]string) Options {
	if a.fromData != nil {
		a.fromData(&opt, conventions)
	}
	return opt
}

// Build returns a network from x to y with random weights. Its gains are one: train.Normalize sets
// them from data.
func (a Architecture) Build(opt Options, x, y data.Signal, seed uint64) (*nn.Network, error) {
	if a.layers == nil {
		return nil, fmt.Errorf("the architecture %q does not come from Lookup or Architectures", a.Name)
	}
	x.Shape, y.Shape = slices.Clone(x.Shape), slices.Clone(y.Shape)
	net := &nn.Network{Name: a.Name, Input: nn.Port{Signal: x, Gain: 1}, Output: nn.Port{Signal: y, Gain: 1}}
	err := a.check(opt)
	if err == nil {
		err = a.layers(net, opt, seed)
	}
	if err == nil {
		err = net.Validate()
	}
	if err == nil && opt.Reparam {
		net, err = net.Expanded(reparamFactor, seed)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.Name, err)
	}
	return net, nil
}

// check reports an option that is out of range, or that the architecture lacks.
func (a Architecture) check(opt Options) error {
	for _, o := range []struct {
		key         string
		value, most int // Only sizes have a limit.
		set         bool
	}{
		{key: "width", value: opt.Width, most: maxWidth}, {key: "hidden", value: opt.Hidden, most: maxWidth},
		{key: "depth", value: opt.Depth, most: maxDepth}, {key: "gate", set: opt.Gate}, {key: "residual", set: opt.Residual},
		{key: "reparam", set: opt.Reparam}, {key: "dilation", set: len(opt.Dilation) > 0},
		{key: "dropout", set: opt.Dropout != 0}, {key: "code", set: len(opt.Code) > 0}, {key: "gate_init", set: opt.GateInit != ""},
		{key: "antenna_rows", set: opt.AntennaRows != 0},
	} {
		switch has := slices.Contains(a.Keys, o.key); {
		case !has && (o.set || o.value != 0):
			return fmt.Errorf("it has no option %s; use %s", o.key, strings.Join(a.Keys, ", "))
		case has && o.most > 0 && (o.value < 1 || o.value > o.most):
			return fmt.Errorf("%s is %d, but must be from 1 to %d", o.key, o.value, o.most)
		}
	}
	return nil
}
