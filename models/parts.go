package models

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// This file has the pieces that several architectures are built from.

// nrSignals returns the shapes of the published 5G data.
func nrSignals() (x, y data.Signal) {
	return data.Signal{Shape: []int{108, 32}, Complex: true}, data.Signal{Shape: []int{432, 128}, Complex: true}
}

// lteSignals returns the shapes of the published LTE data.
func lteSignals() (x, y data.Signal) {
	return data.Signal{Shape: []int{24, 2}, Complex: true}, data.Signal{Shape: []int{72, 14}, Complex: true}
}

// add appends a layer to a network and returns its name.
func add(net *nn.Network, name string, op nn.Op, inputs ...string) string {
	net.Layers = append(net.Layers, nn.Layer{Name: name, Inputs: inputs, Op: op})
	return name
}

func square(outputs, side int, activation nn.Activation) nn.Conv {
	return nn.Conv{Outputs: outputs, Kernel: [2]int{side, side}, Activation: activation}
}

func conv3(outputs int) nn.Conv { return square(outputs, 3, "") }

// residualBlocks adds blocks of two convolutions with a ReLU between them, and returns the last.
func residualBlocks(net *nn.Network, last string, opt Options, side int) string {
	for b := 1; b <= opt.Depth; b++ {
		name := fmt.Sprint("block", b)
		inner := add(net, name+".conv1", square(opt.Hidden, side, nn.ReLU), last)
		last = add(net, name, nn.Add{}, add(net, name+".conv2", square(opt.Width, side, ""), inner), last)
	}
	return last
}

// initialize gives a network He initialisation, which keeps the power of a signal from layer to layer, where PyTorch's
// default loses two thirds of it in each. Biases start at zero, and PReLUs as the identity. The second convolution of
// each block is scaled by quiet, and so are the layers named in ends.
func initialize(net *nn.Network, seed uint64, ends ...string) error {
	if err := net.Initialize(seed); err != nil {
		return err
	}
	for _, l := range net.Layers {
		power := 3.0
		switch op := l.Op.(type) {
		case nn.Conv, nn.Dense:
		case nn.ConvTranspose: // Its bound is set by its outputs, and a pixel gets one tap in each cell.
			power *= float64(op.Outputs*op.Stride[0]*op.Stride[1]) / float64(l.Params[0].Shape[0])
		case nn.PReLU:
			l.Params[0].Values = slices.Repeat([]float32{1}, l.Params[0].Len())
			continue
		default:
			continue
		}
		if l.Activation() == nn.ReLU {
			power *= 2
		}
		factor := float32(math.Sqrt(power))
		if strings.HasSuffix(l.Name, ".conv2") || slices.Contains(ends, l.Name) {
			factor *= quiet
		}
		for _, p := range l.Params {
			for i := range p.Values {
				if p.Values[i] *= factor; p.IsBias() {
					p.Values[i] = 0
				}
			}
		}
	}
	return nil
}

// quiet is the initial gain of a layer that ends a residual branch or the network. So a network starts as a shallow one
// whose output is near zero.
const quiet = 0.1
