package main

import "github.com/phyforge/phyforge/internal/kernel"

// The sizes are multiples of the widest tile of every path.
const (
	depth  = 48
	rows   = 12
	pixels = 30
	block  = kernel.Block
)

// loops lists the inner loops. Each prepares a call with the given number of steps, and returns it with its MACs.
var loops = []struct {
	name    string
	prepare func(steps int) (call func(), macs int)
}{
	{"float convolution along a plane", func(steps int) (func(), int) {
		dst, x, taps, w := make([]float32, rows*block), make([]float32, steps+block), kernel.Spaced(steps, 1), make([]float32, rows*steps)
		return func() { kernel.Products(dst, block, x, 0, taps, w, w[:rows], block) }, rows * block * steps
	}},
	{"gradient of its weights", func(steps int) (func(), int) {
		n, channels, taps := 4*steps, kernel.Spaced(kernel.DotRows, 0), kernel.Spaced(6, 0)
		dst, x := make([]float32, kernel.DotsLen(taps)), make([]float32, n)
		return func() { kernel.Dots(dst, x, 0, channels, 0, x, 0, taps, n) }, kernel.DotRows * taps.Len() * n
	}},
	{"float matrix product", func(steps int) (func(), int) {
		const cols = 4 * block
		dst, a, b := make([]float32, pixels*cols), make([]float32, pixels*steps), make([]float32, steps*cols)
		return func() { kernel.MatMul(dst, a, b, pixels, steps, cols) }, pixels * cols * steps
	}},
	{"float convolution along the channels", panels[float32, float32, float32](1)},
	{"float pruned matrix by a vector", func(steps int) (func(), int) {
		dst, s, x := make([]float32, block), strips[float32](steps), make([]float32, steps)
		return func() { kernel.MultiplyFloats(dst, s, x) }, block * steps
	}},
	{"int8 convolution along a plane", func(steps int) (func(), int) {
		sums, x, taps, w := make([]int32, rows*block), make([]int16, 2*(steps+block)), kernel.Spaced(steps, 1), make([]int16, 2*rows*steps)
		bias := make([]int32, rows)
		return func() { kernel.CorrelateLevels(sums, block, x, 0, taps, w, bias, block) }, 2 * rows * block * steps
	}},
	{"int8 convolution along the channels, in bytes", func(steps int) (func(), int) {
		if kernel.PanelWidth[uint8]() == 0 {
			return func() {}, 0
		}
		return panels[uint8, int8, int32](4)(steps)
	}},
	{"the same in 16 bits", panels[int16, int16, int32](2)},
	{"the same in 32 bits", panels[int32, int32, int64](1)},
	{"int8 pruned matrix by a vector", func(steps int) (func(), int) {
		dst, s, x := make([]int32, block), strips[int8](steps), make([]int16, steps+2)
		return func() { kernel.MultiplyLevels(dst, s, x) }, block * steps
	}},
}

// panels is a product whose inputs follow each other, with the given number packed in a word.
func panels[X kernel.Input, W kernel.Weight, S kernel.Accumulator](together int) func(steps int) (func(), int) {
	return func(steps int) (func(), int) {
		panel := kernel.Panel[W, S]{Start: make([]S, block), Taps: sequence(steps, together), Weights: make([]W, block*steps*together)}
		p, offsets := kernel.NewPanels[X]([]kernel.Panel[W, S]{panel}, block), kernel.Spaced(pixels, 0)
		dst, x := make([]S, pixels*block), make([]X, steps*together)
		return func() { p.Multiply(dst, x, offsets, 0, pixels) }, pixels * len(panel.Weights)
	}
}

func strips[W float32 | int8](columns int) *kernel.Strips[W] {
	return kernel.NewStrips([][]int32{sequence(columns, 1)}, func(int, int32) W { return 1 })
}

func sequence(n, step int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i * step)
	}
	return s
}
