package nn

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/internal/reparam"
	"github.com/phyforge/phyforge/internal/seeds"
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

// Conv is a convolution (a cross-correlation, as in PyTorch) that keeps the size of the maps by
// padding with zeros. Where the padding is odd, the larger part comes after the map.
//
// Its parameters are "weight", of outputs × inputs × kernel rows × kernel columns, and "bias".
type Conv struct {
	Outputs int `json:"outputs"`
	// Kernel and Dilation are given along rows, then columns. A dilation of zero means one.
	Kernel     [2]int     `json:"kernel"`
	Dilation   [2]int     `json:"dilation,omitzero"`
	Activation Activation `json:"activation,omitempty"`
	// NoBias leaves "bias" out, in a float network.
	NoBias bool `json:"no_bias,omitempty"`
}

// Kind is "conv".
func (Conv) Kind() Kind { return "conv" }

// Spacing returns the distance between taps along rows and columns: the dilation, at least one.
func (c Conv) Spacing() [2]int { return [2]int{cmp.Or(c.Dilation[0], 1), cmp.Or(c.Dilation[1], 1)} }

func (c Conv) resolve(in []Shape) (footprint, error) {
	spacing := c.Spacing()
	if err := cmp.Or(countInputs(in, 1, 1), within("number of outputs", maxChannels, c.Outputs),
		within("kernel size", maxKernel, c.Kernel[:]...), within("dilation", maxDilation, spacing[:]...), c.Activation.validate()); err != nil {
		return footprint{}, err
	}
	f := footprint{out: Shape{c.Outputs, in[0].Rows, in[0].Cols}}
	f.addConv("", c.Outputs, in[0].Channels, c.Kernel)
	if c.NoBias {
		f.params = f.params[:1]
	}
	return f, nil
}

// addConv adds the parameters and the work of one convolution over the output's grid.
func (f *footprint) addConv(prefix string, outputs, inputs int, kernel [2]int) {
	weight := Param{Name: prefix + "weight", Shape: []int{outputs, inputs, kernel[0], kernel[1]}}
	f.params = append(f.params, weight, Param{Name: prefix + "bias", Shape: []int{outputs}})
	f.macs += weight.Len() * f.out.Rows * f.out.Cols
}

// RepConv is a Conv in over-parameterised form, for training. With i inputs, o outputs and the
// factor f, it pads, then applies a 1×1 convolution i→f·i, the kernel f·i→f·o and a 1×1 f·o→o, adds
// a 1×1 skip i→o of the input, and ends with the activation.
//
// Its parameters are the weight and the bias of "expand", "core", "reduce" and "skip", named such
// as "expand.weight". The kernel's sizes are odd, so that the skip falls on its centre.
type RepConv struct {
	Conv
	Factor int `json:"factor"`
}

// Kind is "repconv".
func (RepConv) Kind() Kind { return "repconv" }

func (r RepConv) resolve(in []Shape) (footprint, error) {
	plain, err := r.Conv.resolve(in)
	if err := cmp.Or(err, within("factor", maxFactor, r.Factor)); err != nil {
		return footprint{}, err
	}
	if !r.hasCentre() {
		return footprint{}, errors.New("its kernel has an even size, but re-parameterisation needs a centre")
	}
	if r.NoBias {
		return footprint{}, errors.New("a repconv always has biases; remove no_bias, or use a conv")
	}
	f, i, o, point := footprint{out: plain.out}, in[0].Channels, r.Outputs, [2]int{1, 1}
	f.addConv("expand.", r.Factor*i, i, point)
	f.addConv("core.", r.Factor*o, r.Factor*i, r.Kernel)
	f.addConv("reduce.", o, r.Factor*o, point)
	f.addConv("skip.", o, i, point)
	return f, nil
}

// Fused returns the Conv layer with a bias that computes the same as a valid RepConv layer, or as a Conv
// without one, and any other layer as it is. It is exact at the border only because a RepConv pads
// before its first step.
func (l Layer) Fused() Layer {
	if c, ok := l.Op.(Conv); ok && c.NoBias {
		c.NoBias = false
		l.Op, l.Params = c, []Param{l.Params[0], {Name: "bias", Shape: []int{c.Outputs}, Values: make([]float32, c.Outputs)}}
	}
	r, ok := l.Op.(RepConv)
	if !ok {
		return l
	}
	in := Shape{Channels: l.Params[0].Shape[1], Rows: 1, Cols: 1}
	chain := l.values()
	l.setOp(r.Conv, in)
	r.chain(in).Fuse(l.Params[0].Values, l.Params[1].Values, reparam.Params(chain))
	return l
}

// Expanded returns a copy of a float network in which each Conv that has a bias, and an odd kernel
// larger than 1×1, is a RepConv that computes the same. The factor is from 1 to 8.
func (n *Network) Expanded(factor int, seed uint64) (*Network, error) {
	if factor < 1 || factor > maxFactor {
		return nil, fmt.Errorf("factor is %d, but must be from 1 to %d", factor, maxFactor)
	}
	if n.Quantized() {
		return nil, errors.New("an integer network cannot be re-parameterised; do that before quantising")
	}
	if err := n.Validate(); err != nil {
		return nil, err
	}
	wide := n.Clone()
	for i, l := range n.Layers {
		if c, ok := l.Op.(Conv); ok && !c.NoBias && c.hasCentre() && c.Kernel != [2]int{1, 1} {
			if l.Params[0].Pruning != nil {
				return nil, fmt.Errorf("layer %q is pruned, and a wider chain would lose its zeros; re-parameterise and fuse before pruning", l.Name)
			}
			wide.Layers[i].Op = RepConv{Conv: c, Factor: factor}
		}
	}
	if _, err := wide.resolve(); err != nil { // Before the larger parameters are allocated.
		return nil, err
	}
	for i, plain := range n.Layers {
		l := &wide.Layers[i]
		if r, ok := l.Op.(RepConv); ok && l.Op != plain.Op {
			in, rng := Shape{Channels: plain.Params[0].Shape[1], Rows: 1, Cols: 1}, seeds.New(seed, "expansion of "+l.Name, 0)
			l.setOp(r, in)
			r.chain(in).Split(reparam.Params(l.values()), plain.Params[0].Values, plain.Params[1].Values, rng)
		}
	}
	if err := wide.Validate(); err != nil {
		return nil, err
	}
	return wide, nil
}

func (c Conv) hasCentre() bool { return c.Kernel[0]%2 == 1 && c.Kernel[1]%2 == 1 }

func (r RepConv) chain(in Shape) *reparam.Chain {
	return reparam.New(in.Channels, r.Outputs, r.Kernel[0]*r.Kernel[1], r.Factor)
}

// setOp gives the layer an Op that is known to resolve, and new parameters that are all zero.
func (l *Layer) setOp(op Op, in Shape) {
	f, _ := op.resolve([]Shape{in})
	l.Op, l.Params = op, f.params
	for i := range l.Params {
		l.Params[i].Values = make([]float32, l.Params[i].Len())
	}
}

func (l Layer) values() [][]float32 {
	values := make([][]float32, len(l.Params))
	for i, p := range l.Params {
		values[i] = p.Values
	}
	return values
}

// Reach returns how far, along rows and columns, any convolution looks from its pixel.
func (n *Network) Reach() (reach [2]int) {
	for _, l := range n.Layers {
		c, _ := l.Op.(Conv)
		switch op := l.Op.(type) {
		case RepConv:
			c = op.Conv
		case ConvTranspose:
			c = op.Subpixel()
		}
		for axis, spacing := range c.Spacing() {
			reach[axis] = max(reach[axis], ((c.Kernel[axis]-1)*spacing+1)/2)
		}
	}
	return reach
}
