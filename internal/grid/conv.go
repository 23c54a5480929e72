package grid

import "github.com/phyforge/phyforge/internal/kernel"

// Filter is the window of a convolution: its size and the distance between its taps, along rows
// and columns.
type Filter struct{ Kernel, Spacing [2]int }

func (f Filter) taps() int { return f.Kernel[0] * f.Kernel[1] }

// Conv is a float convolution between two buffers of one layout, in strips that may run in any
// order, or at once with a Scratch each.
type Conv interface {
	// Load takes the weights, ordered by output, input and tap, and the biases. The caller leaves
	// them unchanged until the strips have run.
	Load(w, bias []float32)
	Strips() int
	Run(strip int, dst, src []float32, limits *kernel.Limits, s *Scratch)
}

// ConvGradient takes the gradient dy of a Conv's output to those of its input and its weights, in
// strips like a Conv's.
type ConvGradient interface {
	// Load takes the weights, which only the gradient of the input needs.
	Load(w []float32)
	Strips() int
	// Run computes a strip of dx, unless that is nil, and its share of the weights' gradient, unless x is.
	Run(strip int, dx, dy, x []float32, s *Scratch)
	// Weights sets dw, once all strips have run.
	Weights(dw []float32)
}

// newConv returns the convolution of the feature maps in, by Winograd's method or the direct one, whichever is faster.
func newConv(in Maps, outputs int, f Filter) Conv {
	if suitsBands(in, outputs, f) {
		return newBandConv(in, outputs, f, false)
	}
	return newDirectConv(in, f, false)
}

// newConvGradient returns the gradient of newConv's convolution.
func newConvGradient(in Maps, outputs int, f Filter) ConvGradient {
	if suitsBands(in, outputs, f) {
		return newBandGradient(in, outputs, f)
	}
	return newDirectGradient(in, outputs, f)
}

var unlimited = kernel.Unlimited()

// partialSums holds each strip's share of a gradient. They are added in a fixed order, so that the
// result does not depend on which thread ran which strip.
type partialSums [][]float32

func newPartialSums(strips, size int) partialSums {
	p := make(partialSums, strips)
	for i := range p {
		p[i] = kernel.Make[float32](size)
	}
	return p
}

// total adds n values of all shares into the first, and returns them.
func (p partialSums) total(from, n int) []float32 {
	for _, share := range p[1:] {
		kernel.Add(p[0][from:][:n], share[from:])
	}
	return p[0][from:][:n]
}
