package models

import (
	"fmt"

	"github.com/phyforge/phyforge/models/nn"
)

// iResNet is the interpolating residual network that the LSiDNN paper compares with.
func iResNet() Architecture {
	a := interpolating("iresnet", "LTE channel estimator of convolutions around a bilinear resize", [2]int{36, 7})
	a.Scenario = "lte"
	a.X, a.Y = lteSignals()
	return a
}

// interpolating adds up the outputs of a chain of small convolutions, resizes the sum, and smooths it
// with one large kernel.
func interpolating(name, summary string, smooth [2]int) Architecture {
	return Architecture{
		Name: name, Summary: summary,
		Defaults: Options{Width: 8, Hidden: 8, Depth: 4}, Keys: []string{"width", "hidden", "depth", "reparam"},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			last := add(net, "stem", conv3(opt.Width), nn.Input)
			sum, inner := last, square(opt.Hidden, 3, nn.ReLU)
			for b := 1; b <= opt.Depth; b++ {
				name := fmt.Sprint("block", b)
				last = add(net, name, conv3(opt.Width), add(net, name+".conv1", inner, last))
				sum = add(net, fmt.Sprint("sum", b), nn.Add{}, sum, last)
			}
			sum = add(net, "sum", nn.Add{}, sum, add(net, "tail", conv3(opt.Width), last))
			out := net.Output.Maps()
			add(net, "smooth", nn.Conv{Outputs: out.Channels, Kernel: smooth}, add(net, "resize", nn.Resize{Rows: out.Rows, Cols: out.Cols}, sum))
			return net.Initialize(seed)
		},
	}
}
