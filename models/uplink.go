package models

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// The network in this file estimates a user's channel at a planar array from a comb of pilots. That channel is sparse
// in delay and angle. So fixed transforms take the pilots to cells of one delay and one beam, small convolutions along
// the delays turn the cells' log powers into gains, and fixed transforms take the scaled cells to all subcarriers.
//
// Scaling cells leaves an error at the edges of the band, and between cells that overlap. So each later round
// transforms what the estimate has left unexplained at the pilots, and mixes that in by gains of its own: an unrolled,
// preconditioned gradient descent. The rounds work on the sum of the two pilot symbols. Their difference, which is the
// channel's change over the slot, is weak, and gets one gain from the last round.
//
// No trained weight multiplies the signal itself, which spans over 60 dB. So eight bits serve all trained layers.

const (
	// maxPilots bounds the tables, whose size grows with its square. A carrier of 275 resource blocks has 825 on a comb of four.
	maxPilots, maxAntennas, maxComb = 1024, 256, 12
	// largestStep is the factor of the residual at a gain of one. It also brings the noise in a cell to a power of about one.
	largestStep = 3
	// The logits start so that a round keeps most of its estimate, adds the residual once, and sees no change over the slot.
	keepLogit, stepLogit, changeLogit = 2, -0.7, -3
)

func uplinkArchitecture() Architecture {
	return Architecture{
		Name: "uplink", Summary: "unrolled channel estimator that learns a gain for each delay and beam", Scenario: "nr-uplink",
		X: data.Signal{Shape: []int{156, 2, 16}, Complex: true}, Y: data.Signal{Shape: []int{627, 2, 16}, Complex: true},
		Defaults: Options{Width: 32, Depth: 3, Dilation: []int{1, 2}}, Keys: []string{"width", "depth", "dilation", "antenna_rows"},
		ModelBased: true,
		fromData: func(opt *Options, conventions map[string]string) {
			rows, _ := strconv.Atoi(conventions["array_rows"]) // It is zero for data that does not tell.
			opt.AntennaRows = cmp.Or(opt.AntennaRows, rows)
		},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			u, err := newUnrolled(net, opt)
			if err != nil {
				return err
			}
			u.build()
			return u.initialize(seed)
		},
	}
}

// unrolled is such a network under construction. Between its ends, a value has a row for each delay and one column.
type unrolled struct {
	net                 *nn.Network
	opt                 Options
	delays              delayTables
	toBeams, toAntennas table
	// logits has the first biases of each layer that gives the logits of gains.
	logits map[string][]float32
}

func newUnrolled(net *nn.Network, opt Options) (*unrolled, error) {
	x, y := net.Input.Signal, net.Output.Signal
	if len(x.Shape) != 3 || len(y.Shape) != 3 || !x.Complex || !y.Complex || x.Shape[2] != y.Shape[2] || slices.Min(x.Shape) < 1 {
		return nil, fmt.Errorf("x is %v and y is %v, but both must be complex, as subcarriers × symbols × antennas; use the scenario nr-uplink", x, y)
	}
	pilots, symbols, antennas := x.Shape[0], x.Shape[1], x.Shape[2]
	comb, rows := (y.Shape[0]+1)/(pilots+1), cmp.Or(opt.AntennaRows, squarestRows(antennas))
	switch {
	case pilots > maxPilots || antennas > maxAntennas || symbols > 2:
		return nil, fmt.Errorf("x is %v, but may have at most %d pilots, 2 symbols and %d antennas", x, maxPilots, maxAntennas)
	case comb < 1 || comb > maxComb || y.Shape[0] != comb*(pilots+1)-1:
		return nil, fmt.Errorf("x is %v and y is %v, but y must have n − 1 rows before, between and after the pilots, with n from 1 to %d", x, y, maxComb)
	case y.Shape[1] != 1 && y.Shape[1] != symbols:
		return nil, fmt.Errorf("y is %v, but the network gives the pilot symbols or their mean; set `symbols: %d`", y, symbols)
	case rows < 1 || antennas%rows != 0:
		return nil, fmt.Errorf("antenna_rows is %d, but must divide the %d antennas", rows, antennas)
	case len(opt.Dilation) == 0 || slices.Min(opt.Dilation) < 1:
		return nil, fmt.Errorf("dilation is %v, but needs an entry of at least 1 for each convolution of a round", opt.Dilation)
	}
	delays, err := newDelayTables(pilots, comb, symbols)
	beams := arrayBeams(rows, antennas/rows)
	return &unrolled{net, opt, delays, beams.scaled(largestStep), beams.adjoint(), map[string][]float32{}}, err
}

// squarestRows returns the rows of the array that is nearest to a square, and not higher than wide.
func squarestRows(antennas int) (rows int) {
	for n := 1; n*n <= antennas; n++ {
		if antennas%n == 0 {
			rows = n
		}
	}
	return rows
}

func (u *unrolled) build() {
	in, out := u.net.Input.Maps(), u.net.Output.Maps()
	seen := u.transform("delays", nn.Rows, u.delays.analysis, u.mirrored("pilots", nn.Input, in, -1))
	var first, second string
	if in.Cols == 2 {
		first, second = add(u.net, "first", nn.Slice{Axis: nn.Cols, End: 1}, seen), add(u.net, "second", nn.Slice{Axis: nn.Cols, Start: 1}, seen)
		seen = add(u.net, "sum", nn.Add{}, first, second)
	}
	r := u.firstRound(seen)
	for i := 2; i <= u.opt.Depth; i++ {
		r = u.laterRound(fmt.Sprint("round", i), seen, r)
	}
	if out.Cols == 2 {
		cells := u.transform("change.beams", nn.Channels, u.toBeams, add(u.net, "difference", nn.Subtract{}, second, first))
		change := u.transform("change.antennas", nn.Channels, u.toAntennas, u.scale("change", cells, r.state, changeLogit))
		early, late := add(u.net, "early", nn.Subtract{}, r.estimate, change), add(u.net, "late", nn.Add{}, r.estimate, change)
		r.estimate = add(u.net, "symbols", nn.Concat{Axis: nn.Cols}, early, late)
	}
	u.mirrored("output", u.transform("subcarriers", nn.Rows, u.delays.synthesis, r.estimate), out, 1)
}

// round names what a round leaves: its estimate by beam and by antenna, and the state of its convolutions.
type round struct{ cells, estimate, state string }

func (u *unrolled) firstRound(seen string) round {
	const name = "round1"
	cells := u.transform(name+".beams", nn.Channels, u.toBeams, seen)
	mixed := add(u.net, name+".mix", square(u.opt.Width, 1, ""), u.levels(name, cells))
	// A bias for each delay holds what is known of the channel before any pilot is seen.
	prior := nn.Affine{Per: []nn.Axis{nn.Rows, nn.Channels}, NoWeight: true, Activation: nn.ReLU}
	state := u.filters(name, add(u.net, name+".prior", prior, mixed))
	cells = u.scale(name, cells, state, stepLogit)
	return round{cells, u.transform(name+".antennas", nn.Channels, u.toAntennas, cells), state}
}

func (u *unrolled) laterRound(name, seen string, last round) round {
	residual := add(u.net, name+".residual", nn.Subtract{}, seen, u.transform(name+".explained", nn.Rows, u.delays.projection, last.estimate))
	both := add(u.net, name+".both", nn.Concat{}, last.cells, u.transform(name+".beams", nn.Channels, u.toBeams, residual))
	features := add(u.net, name+".features", nn.Concat{}, u.levels(name, both), last.state)
	state := u.filters(name, add(u.net, name+".mix", square(u.opt.Width, 1, nn.ReLU), features))
	both, half := u.scale(name, both, state, keepLogit, stepLogit), 2*u.toBeams.outputs()
	kept, step := add(u.net, name+".kept", nn.Slice{Axis: nn.Channels, End: half}, both), add(u.net, name+".step", nn.Slice{Axis: nn.Channels, Start: half}, both)
	cells := add(u.net, name+".cells", nn.Add{}, kept, step)
	return round{cells, u.transform(name+".antennas", nn.Channels, u.toAntennas, cells), state}
}

// levels gives the log power of each cell. The root in between lets 16 bits hold the power.
func (u *unrolled) levels(name, cells string) string {
	return add(u.net, name+".level", nn.Function{Of: "log1p(x^2)/4"}, add(u.net, name+".magnitude", nn.Magnitude{}, cells))
}

// filters adds a residual block of convolutions along the delays.
func (u *unrolled) filters(name, from string) string {
	last := from
	for i, d := range u.opt.Dilation {
		last = add(u.net, fmt.Sprint(name, ".filter", i+1), nn.Conv{Outputs: u.opt.Width, Kernel: [2]int{3, 1}, Dilation: [2]int{d, 1}, Activation: nn.ReLU}, last)
	}
	return add(u.net, name+".state", nn.Add{}, last, from)
}

// scale multiplies each cell by a gain from 0 to 1. The cells hold one set of beams for each of the initial logits.
func (u *unrolled) scale(name, cells, state string, logits ...float32) string {
	for _, v := range logits {
		u.logits[name+".logit"] = append(u.logits[name+".logit"], slices.Repeat([]float32{v}, u.toBeams.outputs())...)
	}
	rows, n := u.delays.analysis.outputs(), len(logits)*u.toBeams.outputs()
	gain := add(u.net, name+".gain", nn.Sigmoid{}, add(u.net, name+".logit", square(n, 1, ""), state))
	twice := nn.Gather{Axes: []int{rows * n, 1}, Order: []int{0, 1}, Picks: [][]int{nil, {0, 0}}, Shape: nn.Shape{Rows: rows, Cols: 1, Channels: 2 * n}}
	return add(u.net, name+".scaled", nn.Multiply{}, cells, add(u.net, name+".paired", twice, gain))
}

// mirrored adds ±j times the mirror image along the rows, which turns a Fourier transform into Hartley's. That is
// real, and so has half the products and a quarter of the table.
func (u *unrolled) mirrored(name, from string, s nn.Shape, sign float32) string {
	backwards := make([]int, s.Rows)
	for i := range backwards {
		backwards[i] = s.Rows - 1 - i
	}
	flip := nn.Gather{Axes: []int{s.Rows, s.Features() / 2, 2}, Order: []int{0, 1, 2}, Picks: [][]int{backwards, nil, {1, 0}}, Shape: s}
	signs := nn.Param{Name: "weight", Shape: []int{s.Channels}, Values: slices.Repeat([]float32{-sign, sign}, s.Channels/2)}
	turned := u.constant(name+".turn", nn.Affine{Per: []nn.Axis{nn.Channels}, NoBias: true, Fixed: true}, add(u.net, name+".flip", flip, from), signs)
	return add(u.net, name, nn.Add{}, from, turned)
}

func (u *unrolled) transform(name string, axis nn.Axis, t table, from string) string {
	biases := t.parts() * t.outputs()
	return u.constant(name, nn.Matrix{Axis: axis, Outputs: t.outputs(), Complex: t.parts() == 2, Fixed: true}, from,
		nn.Param{Name: "weight", Shape: slices.Clone(t.shape), Values: slices.Clone(t.values)},
		nn.Param{Name: "bias", Shape: []int{biases}, Values: make([]float32, biases)})
}

// constant adds a layer that has its parameters already.
func (u *unrolled) constant(name string, op nn.Op, from string, params ...nn.Param) string {
	u.net.Layers = append(u.net.Layers, nn.Layer{Name: name, Inputs: []string{from}, Op: op, Params: params})
	return name
}

func (u *unrolled) initialize(seed uint64) error {
	if err := initialize(u.net, seed, slices.Collect(maps.Keys(u.logits))...); err != nil {
		return err
	}
	for name, biases := range u.logits {
		copy(u.net.Layers[u.net.Index(name)].Params[1].Values, biases)
	}
	return nil
}
