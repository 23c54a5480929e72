package grid

import "github.com/phyforge/phyforge/internal/kernel"

// Ones returns a plane that is one at each pixel and zero in the padding. Adding a multiple of it
// shifts a channel.
func (l *Layout) Ones() []float32 {
	ones := kernel.Make[float32](l.plane)
	for i, m := range l.mask {
		ones[i] = float32(m & 1)
	}
	return ones
}

var positive = kernel.Unlimited().WithReLU()

// rectify clears the elements of v at which x is not positive. They may be the same.
func rectify(v, x []float32) { positive.Backward(v, x) }

// PReLU multiplies what is negative in the maps by its channel's slope, or by the only one.
func PReLU(m Maps, dst, src, slopes []float32) {
	for c := range m.Channels {
		y, x, slope := m.Planes(dst, c, 1), m.Planes(src, c, 1), slopes[c%len(slopes)]
		copy(y, x)
		rectify(y, x)
		kernel.Combine(y, 1-slope, y, slope, x)
	}
}

// Affine sets a plane to scale·x + shift, with a ReLU or without. The plane ones is that of Ones.
func Affine(y, x, ones []float32, scale, shift float32, relu bool) {
	kernel.Combine(y, scale, x, shift, ones)
	if relu {
		rectify(y, y)
	}
}
