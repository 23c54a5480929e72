// Package blueprint reads and writes a network as a list of layers in YAML. It takes the kinds and
// their keys from package nn, and has no list of its own.
package blueprint

import (
	"cmp"
	"errors"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models/nn"
)

// openBias starts each gate open. At zero, sigmoid(h) − ½ passes neither signal nor gradient.
const openBias = 2

// Blueprint is a network without its weights, for data of any shape that its layers fit.
type Blueprint struct {
	// InputGain, OutputGain, InputOffset and OutputOffset normalise the ports, as (value − offset) × gain. If all are left
	// out, the training data sets them.
	InputGain    float32   `yaml:"input_gain,omitempty"`
	OutputGain   float32   `yaml:"output_gain,omitempty"`
	InputOffset  []float32 `yaml:"input_offset,omitempty"`
	OutputOffset []float32 `yaml:"output_offset,omitempty"`
	// FrameLevel is the mean magnitude to which a frame gain brings the input.
	//
	// Zero means no nn.FrameGain.
	FrameLevel float32 `yaml:"frame_level,omitempty"`
	// Window, such as {rows: 256, margin: 32}, lets the network take a sequence of any length.
	Window nn.Window `yaml:"window,omitempty"`
	// Layers lists the layers in order.
	Layers Layers `yaml:"layers,omitempty"`
}

// Layers is a list in which each layer reads only earlier ones.
type Layers []Layer

// Finish names each layer that has no name.
func (all Layers) Finish(n *Node) {
	for i, name := range n.ItemNames() {
		all[i].Name = name
	}
}

// Given reports whether the blueprint has any layers, gains or window.
func (b Blueprint) Given() bool { return len(b.Layers) > 0 || b.HasGains() || b.Window != nn.Window{} }

// HasGains tells that the blueprint scales or shifts the data itself, so that its network is not to be normalised.
func (b Blueprint) HasGains() bool {
	return b.InputGain != 0 || b.OutputGain != 0 || b.FrameLevel != 0 || len(b.InputOffset)+len(b.OutputOffset) > 0
}

// Of returns the blueprint of a valid network. It has the network's offsets, and its gains unless they are one.
func Of(net *nn.Network) Blueprint {
	b := Blueprint{InputOffset: slices.Clone(net.Input.Offset), OutputOffset: slices.Clone(net.Output.Offset)}
	if net.Input.Gain != 1 || net.Output.Gain != 1 {
		b.InputGain, b.OutputGain = net.Input.Gain, net.Output.Gain
	}
	if net.Window != nil {
		b.Window = *net.Window
	}
	if net.FrameGain != nil {
		b.FrameLevel = net.FrameGain.Level
	}
	before := nn.Input
	for _, l := range net.Layers {
		layer := layerOf(l.Name, l.Op)
		if !slices.Equal(l.Inputs, []string{before}) {
			layer.Inputs = l.Inputs
		}
		b.Layers, before = append(b.Layers, layer), l.Name
	}
	return b
}

// Build returns a network from x to y with random weights.
func (b Blueprint) Build(name string, x, y data.Signal, seed uint64) (*nn.Network, error) {
	net := &nn.Network{Name: name, Input: nn.Port{Signal: x, Gain: cmp.Or(b.InputGain, 1)}, Output: nn.Port{Signal: y, Gain: cmp.Or(b.OutputGain, 1)}}
	net.Input.Offset, net.Output.Offset = b.InputOffset, b.OutputOffset
	if b.Window != (nn.Window{}) {
		net.Window = new(b.Window)
	}
	if b.FrameLevel != 0 {
		net.FrameGain = &nn.FrameGain{Level: b.FrameLevel}
	}
	if err := cmp.Or(b.Layers.checkOpen(), net.CheckPorts()); err != nil {
		return nil, err
	}
	var err error
	if net.Layers, err = b.Layers.fit(net.Input, net.Output); err != nil {
		return nil, err
	}
	if err := net.Initialize(seed); err != nil {
		return nil, b.Layers.locate(err)
	}
	for _, l := range net.Layers {
		if i := net.Index(l.Inputs[0]); l.Op.Kind() == (nn.Gate{}).Kind() && i >= 0 && len(net.Layers[i].Params) == 2 {
			bias := net.Layers[i].Params[1].Values
			copy(bias, slices.Repeat([]float32{openBias}, len(bias)))
		}
	}
	if err := net.Validate(); err != nil {
		return nil, b.Layers.locate(err)
	}
	return net.Clone(), nil
}

// checkOpen allows only the last layer that has outputs to leave their number to y.
func (all Layers) checkOpen() error {
	if len(all) == 0 {
		return errors.New("the network has no layers; list some under `layers`")
	}
	if i := slices.IndexFunc(all, Layer.open); i >= 0 {
		if slices.ContainsFunc(all[i+1:], func(l Layer) bool { return slices.Contains(settings.Keys(l.Settings), "outputs") }) {
			return all[i].fail(errors.New("it has no outputs, and only the last such layer can take their number from y; add that key"))
		}
	}
	return nil
}
