package models

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// LSiDNN is from Sharma, Haq and Darak (IEEE TCAS-I, 2024), and LSDNN and LC-LSDNN are from Haq,
// Singh, Tanaji and Darak (VLSID 2024). Each takes a least-squares estimate through dense layers.

func denseArchitectures() []Architecture {
	x, y := lteSignals()
	preamble := data.Signal{Shape: []int{52}, Complex: true}
	lsidnn := func(name string, hidden, depth int) Architecture {
		return denseArchitecture(name, "LTE channel estimator of dense layers", "lte", x, y, Options{Hidden: hidden, Depth: depth}, 1)
	}
	return []Architecture{
		lsidnn("lsidnn-48", 48, 1), lsidnn("lsidnn-1024", 1024, 1), lsidnn("lsidnn-1056", 1056, 1),
		lsidnn("lsidnn-48-48", 48, 2), lsidnn("lsidnn-1024-1024", 1024, 2),
		denseArchitecture("lsdnn", "802.11p channel estimator of dense layers", "wifi-p", preamble, preamble, Options{Hidden: 52, Depth: 1}, 1),
		denseArchitecture("lc-lsdnn", "lsdnn at half the cost: one network for the real part, one for the imaginary", "wifi-p",
			preamble, preamble, Options{Hidden: 26, Depth: 1}, 2),
	}
}

// denseArchitecture has Depth layers of Hidden neurons in each of its groups, and a linear layer.
func denseArchitecture(name, summary, scenario string, x, y data.Signal, defaults Options, groups int) Architecture {
	x.Shape, y.Shape = slices.Clone(x.Shape), slices.Clone(y.Shape)
	return Architecture{
		Name: name, Summary: summary, Scenario: scenario, X: x, Y: y, Defaults: defaults, Keys: []string{"hidden", "depth"},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			if groups > 1 && (!net.Input.Complex || !net.Output.Complex) {
				return fmt.Errorf("x is %v and y is %v, but both must be complex", net.Input.Signal, net.Output.Signal)
			}
			dense := func(outputs int, activation nn.Activation) nn.Dense {
				d := nn.Dense{Outputs: outputs, Activation: activation}
				if groups > 1 {
					d.Groups = groups
				}
				return d
			}
			last := nn.Input
			for i := range opt.Depth {
				last = add(net, fmt.Sprint("hidden", i+1), dense(groups*opt.Hidden, nn.ReLU), last)
			}
			out := net.Output.Maps()
			add(net, "grid", nn.Reshape{Shape: out}, add(net, "output", dense(out.Len(), ""), last))
			return net.Initialize(seed)
		},
	}
}
