package models

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// The networks in this file, and Channelformer, are those that the SwiftChannel paper compares with,
// in the sizes that it gives them.

func nrSignals() (x, y data.Signal) {
	return data.Signal{Shape: []int{108, 32}, Complex: true}, data.Signal{Shape: []int{432, 128}, Complex: true}
}

func baselines() []Architecture {
	x, y := nrSignals()
	all := []Architecture{
		reEsNet(),
		interpolating("iresnet-nr", "iresnet for 5G, with a last kernel of 7×7", [2]int{7, 7}),
		denseArchitecture("lsidnn-nr", "lsidnn-48 for 5G", "", x, y, Options{Hidden: 48, Depth: 1}, 1), fsrcnn(), channelNet(),
	}
	for i := range all {
		all[i].Scenario = "nr"
		all[i].X, all[i].Y = nrSignals()
	}
	return append(all, channelformer())
}

func square(outputs, side int, activation nn.Activation) nn.Conv {
	return nn.Conv{Outputs: outputs, Kernel: [2]int{side, side}, Activation: activation}
}

// residualBlocks adds blocks of two convolutions with a ReLU between them, and returns the last.
func residualBlocks(net *nn.Network, last string, opt Options, side int) string {
	for b := 1; b <= opt.Depth; b++ {
		name := fmt.Sprint("block", b)
		inner := add(net, name+".conv1", square(opt.Hidden, side, nn.ReLU), last)
		last = add(net, name, nn.Add{}, add(net, name+".conv2", square(opt.Width, side, ""), inner), last)
	}
	return last
}

// upsample adds a transposed convolution from the input's grid to the output's, whose kernel is
// centred on each cell and covers it. Where one grid is no multiple of the other, a resize follows.
func upsample(net *nn.Network, from string, outputs, side int) string {
	in, out, op := net.Input.Maps(), net.Output.Maps(), nn.ConvTranspose{Outputs: outputs}
	for axis, size := range [2][2]int{{in.Rows, out.Rows}, {in.Cols, out.Cols}} {
		op.Stride[axis] = (size[1]-1)/max(size[0], 1) + 1
		op.Kernel[axis] = max(side, op.Stride[axis])
		op.Padding[axis] = (op.Kernel[axis] - op.Stride[axis] + 1) / 2
	}
	last := add(net, "upsample", op, from)
	if in.Rows*op.Stride[0] != out.Rows || in.Cols*op.Stride[1] != out.Cols {
		last = add(net, "resize", nn.Resize{Rows: out.Rows, Cols: out.Cols}, last)
	}
	return last
}

// initialize gives a network weights that keep the power of a signal from layer to layer, where
// PyTorch's lose two thirds of it in each. Biases start at zero, and PReLUs as the identity. The second
// convolution of each block starts quiet, and so do the layers that are named.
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

// quiet is the gain of a layer that ends a residual branch or the network. So a network starts as a
// short one, whose output is near zero and not a loud guess that it would first have to unlearn.
const quiet = 0.1

func reEsNet() Architecture {
	return Architecture{
		Name: "reesnet", Summary: "channel estimator of residual blocks and a transposed convolution",
		Defaults: Options{Width: 16, Hidden: 16, Depth: 4}, Keys: []string{"width", "hidden", "depth", "reparam"},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			stem := add(net, "stem", conv3(opt.Width), nn.Input)
			tail := add(net, "tail", conv3(opt.Width), residualBlocks(net, stem, opt, 3))
			large := upsample(net, add(net, "sum", nn.Add{}, tail, stem), opt.Width, 11)
			add(net, "output", conv3(net.Output.Maps().Channels), large)
			return initialize(net, seed, "tail", "output")
		},
	}
}

func fsrcnn() Architecture {
	return Architecture{
		Name: "fsrcnn", Summary: "super-resolution network with PReLUs and a transposed convolution",
		Defaults: Options{Width: 56, Hidden: 12, Depth: 4}, Keys: []string{"width", "hidden", "depth", "reparam"},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			last := nn.Input
			stage := func(name string, outputs, side int) {
				last = add(net, name, nn.PReLU{}, add(net, name+".conv", square(outputs, side, ""), last))
			}
			stage("stem", opt.Width, 5)
			stage("shrink", opt.Hidden, 1)
			for b := 1; b <= opt.Depth; b++ {
				stage(fmt.Sprint("block", b), opt.Hidden, 3)
			}
			stage("expand", opt.Width, 1)
			upsample(net, last, net.Output.Maps().Channels, 9)
			return initialize(net, seed, "upsample")
		},
	}
}

// channelNet is a super-resolution network, SRCNN, and a denoiser, DnCNN. The published one subtracts
// the denoiser's output, which is this one with the weights of "noise" negated.
func channelNet() Architecture {
	return Architecture{
		Name: "channelnet", Summary: "channel estimator of a super-resolution network and a deep denoiser",
		Defaults: Options{Width: 64, Hidden: 32, Depth: 18}, Keys: []string{"width", "hidden", "depth"},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			out := net.Output.Maps()
			unbiased := func(outputs int, activation nn.Activation) nn.Conv {
				c := square(outputs, 3, activation)
				c.NoBias = true
				return c
			}
			last := add(net, "resize", nn.Resize{Rows: out.Rows, Cols: out.Cols}, nn.Input)
			last = add(net, "mapping", square(opt.Hidden, 1, nn.ReLU), add(net, "patches", square(opt.Width, 9, nn.ReLU), last))
			rough := add(net, "rough", square(out.Channels, 5, ""), last)
			last = add(net, "stem", unbiased(opt.Width, nn.ReLU), rough)
			for b := 1; b <= opt.Depth; b++ {
				name := fmt.Sprint("block", b)
				last = add(net, name, nn.BatchNorm{Activation: nn.ReLU}, add(net, name+".conv", unbiased(opt.Width, ""), last))
			}
			add(net, "output", nn.Add{}, rough, add(net, "noise", unbiased(out.Channels, ""), last))
			return initialize(net, seed, "rough", "noise")
		},
	}
}
