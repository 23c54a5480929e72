package nn

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/reparam"
	"github.com/phyforge/phyforge/internal/seeds"
)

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
	if !r.keepsGrid() {
		return footprint{}, errors.New("a repconv has no stride, padding or groups; use a conv")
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

func (r RepConv) traits() Traits {
	return Traits{Activation: r.Activation, FloatOnly: fuseFirst, Fusable: true}
}

// plain is exact at the border only because a RepConv pads before its first step.
func (r RepConv) plain(params []Param) (Op, []Param, program.Derivation) {
	inputs := params[0].Shape[1]
	return r.Conv, weightAndBias(r.Outputs, inputs, r.Kernel[0], r.Kernel[1]), fusion{r.chain(Shape{Channels: inputs})}
}

// fusion multiplies a chain of convolutions out to one.
type fusion struct{ chain *reparam.Chain }

func (f fusion) Len() int {
	weights, biases := f.chain.FusedSizes()
	return weights + biases
}

func (f fusion) Forward(constants, params []float32) {
	weights, _ := f.chain.FusedSizes()
	f.chain.Fuse(constants[:weights], constants[weights:], f.chain.Cut(params))
}

func (f fusion) Backward(dParams, dConstants, params []float32) {
	weights, _ := f.chain.FusedSizes()
	f.chain.Backward(f.chain.Cut(dParams), f.chain.Cut(params), dConstants[:weights], dConstants[weights:])
}

// Expanded returns a copy of a float network in which each Conv that has a bias, no stride, padding or groups, and an odd kernel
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
		if c, ok := l.Op.(Conv); ok && !c.NoBias && c.hasCentre() && c.keepsGrid() && c.Kernel != [2]int{1, 1} {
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

func (c Conv) keepsGrid() bool {
	return c.sliding().padding == Same && orOnes(c.Stride) == [2]int{1, 1} && c.Groups <= 1
}

func (r RepConv) chain(in Shape) *reparam.Chain {
	return reparam.New(in.Channels, r.Outputs, r.Kernel[0]*r.Kernel[1], r.Factor)
}
