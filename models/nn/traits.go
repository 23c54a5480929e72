package nn

import (
	"fmt"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Activation is the function that ends a layer. The zero value is none.
type Activation string

// ReLU is max(x, 0).
const ReLU Activation = "relu"

func (a Activation) validate() error {
	if a == "" {
		return nil
	}
	return suggest.Check("activation", a, []Activation{ReLU})
}

// Traits is what the passes over a network need to know of a layer, whatever its kind.
type Traits struct {
	Activation Activation
	// FloatOnly is empty if the layer has an integer form, and otherwise says what to do about that.
	FloatOnly string
	// Fusable means that the layer is another form of a plain one, and must be fused before it is pruned.
	Fusable bool
	// Prunable means that its matrices can have a Pruning, with these Groups.
	Prunable bool
	Groups   int
	// Fixed means that training leaves its parameters as they are.
	Fixed bool
	// Stepwise means that it works on a sequence of any length, whose steps are the rows.
	Stepwise bool
	// Recurrent means that its second matrix multiplies its own output.
	Recurrent bool
	// directions is one or two in such a layer.
	directions int
	// ReadsLLRs means that its input is log-likelihood ratios, whose scale matters and whose large values may saturate.
	ReadsLLRs bool

	// KeepsFormat means that it only moves or interpolates values, and so has the format of its first input.
	KeepsFormat bool
	// Moves means that it only rearranges or picks values.
	Moves bool
	// HoldsSum means that its format must also hold the sum of its inputs.
	HoldsSum bool
	// Peak is zero unless the layer negates its first input. That input then needs a symmetric range, whose largest
	// magnitude lies between these two.
	Peak [2]float32
	// Needs and Gives are the lowest precision of its inputs and of its output.
	Needs, Gives Precision
	// Linear means that it only adds, scales or picks values, so its inputs need the precision of its output.
	Linear bool
}

// What to do about a layer that has no integer form.
const (
	fuseFirst = "fuse the network before quantising it"
	stayFloat = "keep the network in float, which runs on the CPU and exports to ONNX and C, or replace the layer"
)

// Traits returns the traits of the layer's Op.
func (l Layer) Traits() Traits { return l.Op.traits() }

// Activation returns the function that ends the layer.
func (l Layer) Activation() Activation { return l.Traits().Activation }

// HasMatrices reports whether the layer's parameters are matrices, each followed by its biases. Otherwise all are vectors.
func (l Layer) HasMatrices() bool { return len(l.Params) > 0 && !l.Params[0].IsBias() }

// CheckInteger refuses, with a remedy, a layer that only a float network can hold.
func (l Layer) CheckInteger() error {
	if remedy := l.Traits().FloatOnly; remedy != "" {
		return fmt.Errorf("this %s has no integer form; %s", l.Op.Kind(), remedy)
	}
	return nil
}
