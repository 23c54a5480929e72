package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

const (
	// maxLanes bounds a tile, and maxWindowBits keeps a beat of windows to what Vitis can pack.
	maxLanes      = 128
	maxWindowBits = 4096
)

// portLanes lists the widths of a port: 32 to 512 bits.
var portLanes = []int{1, 2, 4, 8, 16}

// Option is one way to build a stage: a chain of units, and the layouts at its ends.
type Option struct {
	units   []Unit
	in      []Layout // For each input.
	out     Layout
	slowest int // The iterations of the slowest unit.
	cost    Resources
	number  int // Among all options of its stage.
}

// layerOptions returns the ways to build a layer. A new kind of layer needs a case here, its
// units, and their C++.
func layerOptions(net *nn.Network, l nn.Layer, in []nn.Shape) ([]Option, error) {
	pixels, w := in[0].Rows*in[0].Cols, widthsOf(net, l)
	switch op := l.Op.(type) {
	case nn.Conv:
		if Compressed(l) {
			return matrixConvOptions(l, op, in[0], w), nil
		}
		return convOptions(op, in[0], w), nil
	case nn.Dense:
		if Compressed(l) || op.PerRow {
			return matrixDenseOptions(l, op, in[0], w), nil
		}
		return denseOptions(op, in[0], w), nil
	case nn.GRU:
		return gruOptions(l, op, in[0], w), nil
	case nn.Sigmoid:
		return pointwiseOptions(in, func(beats, lanes int) Unit { return Sigmoid{beats, lanes} }), nil
	case nn.Syndrome:
		u := Syndrome{op.Code, in[0].Rows}
		return []Option{{units: []Unit{u}, in: []Layout{packed(2)}, out: packed(u.Features())}}, nil
	case nn.Correct:
		return []Option{{units: []Unit{Correct{op.Code, in[0].Rows}}, in: []Layout{packed(in[0].Features()), packed(2)}, out: packed(1)}}, nil
	case nn.Resize:
		return resizeOptions(op, in[0], w), nil
	case nn.Gate:
		return pointwiseOptions(in, func(beats, lanes int) Unit { return Gate{op, w, beats, lanes, len(in)} }), nil
	case nn.Add:
		return pointwiseOptions(in, func(beats, lanes int) Unit { return Add{w, beats, lanes} }), nil
	case nn.Concat:
		return concatOptions(in, pixels, w), nil
	case nn.Shuffle:
		lanes := in[0].Channels / op.Rows
		gather := Merge{Widths: w, Runs: slices.Repeat([]int{in[0].Cols}, op.Rows), Repeat: in[0].Rows, Lanes: lanes}
		units := []Unit{Scatter{op, in[0], w.In}}
		if op.Rows > 1 {
			units = append(units, gather)
		}
		return []Option{{units: units, in: []Layout{packed(in[0].Channels)}, out: packed(lanes)}}, nil
	}
	return nil, fmt.Errorf("layer %q is a %s, which has no circuit; replace it", l.Name, l.Op.Kind())
}

func laneCounts(n int) []int { return fewestLanes(n, maxLanes) }

// fewestLanes lists, for each number of beats, the fewest lanes that carry n values in so many.
func fewestLanes(n, most int) (counts []int) {
	for lanes := 1; lanes <= min(n, most); lanes++ {
		if lanes == ceilDiv(n, ceilDiv(n, lanes)) {
			counts = append(counts, lanes)
		}
	}
	return counts
}

func axes(op nn.Conv, in nn.Shape) (rows, cols Axis) {
	return newAxis(in.Rows, op.Kernel[0], op.Spacing()[0]), newAxis(in.Cols, op.Kernel[1], op.Spacing()[1])
}

func convOptions(op nn.Conv, in nn.Shape, w Widths) (options []Option) {
	rows, cols := axes(op, in)
	taps := rows.Taps * cols.Taps
	for _, tn := range laneCounts(in.Channels) {
		if tn > 1 && tn*taps*w.In > maxWindowBits {
			break
		}
		groups, layout := ceilDiv(in.Channels, tn), []Layout{aligned(tn, in.Channels)}
		for _, tm := range laneCounts(op.Outputs) {
			for folds := 1; folds <= taps; folds++ {
				// Folding the taps is the last resort, since fewer channels in a cycle save more.
				if taps%folds != 0 || folds > 1 && tm*tn > 1 {
					continue
				}
				var units []Unit
				if taps > 1 {
					units = append(units, Window{rows, cols, groups, tn, w.In})
				}
				units = append(units, Filter{w, rows, cols, tm, tn, folds, ceilDiv(op.Outputs, tm), groups})
				options = append(options, Option{units: units, in: layout, out: aligned(tm, op.Outputs)})
			}
		}
	}
	return options
}

func pointwiseOptions(in []nn.Shape, unit func(beats, lanes int) Unit) (options []Option) {
	for _, lanes := range laneCounts(in[0].Channels) {
		layout := aligned(lanes, in[0].Channels)
		options = append(options, Option{
			units: []Unit{unit(layout.Beats(in[0].Len()), lanes)}, in: slices.Repeat([]Layout{layout}, len(in)), out: layout,
		})
	}
	return options
}

func concatOptions(in []nn.Shape, pixels int, w Widths) (options []Option) {
	parts := make([]int, len(in))
	for i, s := range in {
		parts[i] = s.Channels
	}
	for _, lanes := range laneCounts(slices.Max(parts)) {
		o, merge := Option{out: aligned(lanes, parts...)}, Merge{Widths: w, Repeat: pixels, Lanes: lanes, Convert: true}
		for _, n := range parts {
			o.in, merge.Runs = append(o.in, aligned(lanes, n)), append(merge.Runs, ceilDiv(n, lanes))
		}
		o.units = []Unit{merge}
		options = append(options, o)
	}
	return options
}

func inputOptions(net *nn.Network, pilots [][]complex64) (options []Option, err error) {
	q, bits := net.InputQuantizer(), laneBits(net.InputFormat)
	step := 1 / float64(q.Factor)
	peak := step * float64(q.Out.Peak()+1)
	if pilots != nil {
		if net.Window != nil {
			return nil, errors.New("an LS estimator gives a grid of one size, but the model takes a sequence of any length; leave out the pilots")
		}
		if p := net.InputFormat.Point(); net.FixedPoint() && p.Width > lsBits+1 && p.Integer > maxLSInteger {
			return nil, fmt.Errorf("the LS estimator gives %d bits, too few for the range of an input in %v; use at most %d bits before the point, or leave out the pilots",
				lsBits+1, p, maxLSInteger)
		}
		ls, err := newLS(pilots, net.Input, step, peak)
		if err != nil {
			return nil, err
		}
		return []Option{{units: []Unit{Receive{ls.Received}, ls, newQuantize(ls.Estimate, q, bits)}, out: packed(ls.Estimate.Lanes)}}, nil
	}
	for _, lanes := range lanesAt(net, net.Input) {
		port := newPort(net.Input.Len(), lanes, binaryPoint(step, peak))
		units := []Unit{Receive{port}, newQuantize(port, q, bits)}
		if net.FixedPoint() {
			port.Fraction, port.Scale = net.InputFormat.Point().Fraction(), float64(q.Factor)
			units = []Unit{Receive{port}, Saturate{port, bits}}
		}
		if hasMargin(net) {
			units = append(units, Overlap{port.Beats(), 2 * net.Window.Margin * port.Beats() / net.Window.Rows, lanes, bits})
		}
		options = append(options, Option{units: units, out: packed(lanes)})
	}
	return options, nil
}

func outputOptions(net *nn.Network) (options []Option) {
	format, step := net.Layers[len(net.Layers)-1].Format, float64(net.OutputStep())
	for _, lanes := range lanesAt(net, net.Output) {
		port := newPort(net.Output.Len(), lanes, binaryPoint(step, step*float64(format.Range().Peak()+1)))
		units := []Unit{Dequantize{port}, Send{port}}
		if net.FixedPoint() { // No other words could hold every bit of a level of 32.
			port.Fraction, port.Scale = format.Point().Fraction(), 1/step
			units = []Unit{Send{port}}
		}
		if hasMargin(net) {
			units = slices.Insert(units, 0, Unit(Trim{port.Beats(), lanes, laneBits(format)}))
		}
		options = append(options, Option{units: units, in: []Layout{packed(lanes)}})
	}
	return options
}
