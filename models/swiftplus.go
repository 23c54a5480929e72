package models

import (
	"fmt"

	"github.com/phyforge/phyforge/models/nn"
)

// The networks in this file do the job of the SwiftChannel student within its budget. A channel of a
// short delay spread has few dimensions along frequency, so they work on a grid of a few rows, which
// small filters can span, and interpolate the result.

// coarse holds the settings in which these networks differ.
type coarse struct {
	// step is the number of pilot rows to a row of the coarse grid, and taps the number that it averages.
	step, taps int
	// duplicated means that two neighbouring columns of x hold the same value.
	duplicated bool
}

const (
	coarseStemRows = 7
	coarseHeadCols = 7
)

// acrossDilation spreads the taps of the blocks along the antennas. They take its entries in turn.
var acrossDilation = []int{1, 2, 3, 1, 4, 2, 1}

func coarseArchitectures() []Architecture {
	return []Architecture{
		coarse{step: 8, taps: 7, duplicated: true}.architecture("swift-plus", "5G channel estimator on a coarse grid, within the student's budget", 12),
		coarse{step: 6, taps: 7, duplicated: true}.architecture("swift-robust", "swift-plus on a finer grid, for longer delays", 12),
		coarse{step: 6, taps: 7}.architecture("swift-standard", "swift-plus for orthogonal ports, as in the standard protocol", 11),
	}
}

func (c coarse) architecture(name, summary string, hidden int) Architecture {
	x, y := nrSignals()
	return Architecture{
		Name: name, Summary: summary, Scenario: "nr", X: x, Y: y, layers: c.layers,
		Defaults: Options{Width: 12, Hidden: hidden, Depth: 7, Dilation: []int{3, 1, 2, 4, 1, 2, 1}},
		Keys:     []string{"width", "hidden", "depth", "reparam", "dilation"},
	}
}

func (c coarse) layers(net *nn.Network, opt Options, seed uint64) error {
	if _, err := (swift{net, opt}).check(); err != nil {
		return err
	}
	in, out := net.Input.Maps(), net.Output.Maps()
	// Each pair of columns, which are the two ports of an antenna, becomes one with twice the channels.
	pairs, smoothed := in, in.Channels
	if in.Cols%2 == 0 {
		pairs.Channels, pairs.Cols = 2*in.Channels, in.Cols/2
	}
	if !c.duplicated {
		smoothed = pairs.Channels
	}
	x := add(net, "pair", nn.Reshape{Shape: pairs}, nn.Input)
	x = add(net, "smooth", nn.Conv{Outputs: smoothed, Kernel: [2]int{c.taps, 1}}, x)
	x = add(net, "coarsen", nn.Resize{Rows: (in.Rows + c.step - 1) / c.step, Cols: pairs.Cols}, x)
	x = add(net, "stem", nn.Conv{Outputs: opt.Width, Kernel: [2]int{coarseStemRows, 1}}, x)
	along := opt.Dilation
	if len(along) == 0 {
		along = []int{1}
	}
	for b := range opt.Depth {
		name := fmt.Sprint("block", b+1)
		h := add(net, name+".across", nn.Conv{
			Outputs: opt.Hidden, Kernel: [2]int{1, 3}, Dilation: [2]int{1, acrossDilation[b%len(acrossDilation)]}, Activation: nn.ReLU,
		}, x)
		h = add(net, name+".along", nn.Conv{Outputs: opt.Width, Kernel: [2]int{3, 1}, Dilation: [2]int{along[b%len(along)], 1}}, h)
		x = add(net, name, nn.Add{}, h, x)
	}
	// The resize comes before the shuffle, since hardware blends all channels of a pixel at once.
	shuffle := nn.Shuffle{Rows: 1, Cols: out.Cols / pairs.Cols}
	x = add(net, "expand", nn.Conv{Outputs: out.Channels * shuffle.Cols, Kernel: [2]int{1, coarseHeadCols}}, x)
	add(net, "shuffle", shuffle, add(net, "refine", nn.Resize{Rows: out.Rows, Cols: pairs.Cols}, x))
	if err := net.Initialize(seed); err != nil {
		return err
	}
	startAsMean(net.Layers[net.Index("smooth")].Params)
	return nil
}

// startAsMean makes output o of a convolution the mean, over all taps, of the inputs that equal o
// modulo the number of outputs.
func startAsMean(params []nn.Param) {
	weight := params[0]
	outputs, inputs := weight.Shape[0], weight.Shape[1]
	taps := weight.Len() / (outputs * inputs)
	clear(weight.Values)
	clear(params[1].Values)
	for i := range inputs {
		for k := range taps {
			weight.Values[(i%outputs*inputs+i)*taps+k] = float32(outputs) / float32(inputs*taps)
		}
	}
}
