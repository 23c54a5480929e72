package infer

import (
	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/models/nn"
)

// floats is the arithmetic of a float network.
type floats struct {
	planar
	net *nn.Network
}

func (floats) Unit(string) float32   { return 1 }
func (a floats) OutputUnit() float32 { return 1 / a.net.Output.Gain }

func (floats) Allocate(f form) []float32 {
	if f.flat() {
		return kernel.Make[float32](f.shape.Len())
	}
	return f.maps().NewFloats()
}

func (a floats) Load(f form) func(buffer, x []float32) {
	if f.flat() {
		return func(buffer, x []float32) { kernel.Scale(buffer[:len(x)], a.net.Input.Gain, x) }
	}
	port := grid.NewPort(f.maps(), 1, 1)
	return func(buffer, x []float32) { port.Load(buffer, x, a.net.Input.Gain) }
}

func (floats) Store(f form, s nn.Shuffle) storeFunc[float32] {
	if f.flat() {
		return func(values, buffer []float32, scale float32) { kernel.Scale(values, scale, buffer) }
	}
	return grid.NewPort(f.maps(), s.Rows, s.Cols).Store
}

func (floats) Convert(to, from form) layerFunc[float32] {
	var move func(dst, src []float32, scale float32)
	if to.flat() {
		move = grid.NewPort(from.maps(), 1, 1).Store
	} else {
		move = grid.NewPort(to.maps(), 1, 1).Load
	}
	return func(out []float32, in [][]float32, _ *scratch) { move(out, in[0], 1) }
}

func (floats) Layer(l nn.Layer, outForm form, inForms []form) layerFunc[float32] {
	l = l.Fused()
	outMaps, inMaps, limits := outForm.maps(), mapsOf(inForms), kernel.Unlimited()
	if l.Activation() == nn.ReLU {
		limits = limits.WithReLU()
	}
	switch op := l.Op.(type) {
	case nn.Dense:
		run := dense.Floats(dense.Weights[float32]{Values: l.Params[0].Values, Outputs: op.Outputs, Groups: op.Ways()}, l.Params[1].Values, limits)
		return eachRow(op, inForms[0].shape, func(y, x []float32, s *scratch) { run(y, x, &s.dense) })
	case nn.GRU:
		return gruFloats(op, l.Params, inForms[0].shape)
	case nn.Sigmoid:
		return func(out []float32, in [][]float32, s *scratch) {
			kernel.Sigmoid(out[:s.values(outForm.shape)], in[0], op.Slope())
		}
	case nn.Syndrome:
		return syndrome[float32](op, inForms[0].shape, nn.SyndromeLimit)
	case nn.Correct:
		return correct(op, inForms[0].shape, func(v float32) float32 { return -v })
	case nn.Resize:
		return resizeFloats(op, inForms[0].shape)
	case nn.Reshape:
		return reshape
	case nn.Conv:
		conv := grid.NewLoadedConv(inMaps[0], grid.Filter{Kernel: op.Kernel, Spacing: op.Spacing()}, l.Params[0].Values, l.Params[1].Values)
		return func(out []float32, in [][]float32, s *scratch) {
			for strip := range conv.Strips() {
				conv.Run(strip, out, in[0], &limits, &s.grid)
			}
		}
	case nn.Gate:
		// Without a residual, h takes the place of x and has no share of its own in the sum.
		return func(out []float32, in [][]float32, _ *scratch) {
			kernel.Gate(out, in[0], in[len(in)-1], float32(len(in)-1), &limits)
		}
	case nn.Add:
		return func(out []float32, in [][]float32, _ *scratch) {
			kernel.Combine(out, 1, in[0], 1, in[1])
			limits.Apply(out)
		}
	case nn.Concat:
		return func(out []float32, in [][]float32, _ *scratch) { grid.Concat(outMaps, inMaps, out, in, false) }
	case nn.Shuffle:
		return func(out []float32, in [][]float32, _ *scratch) {
			grid.Shuffle(inMaps[0], outMaps, in[0], out, false)
		}
	}
	return floatOnly(l, outForm, inForms)
}
