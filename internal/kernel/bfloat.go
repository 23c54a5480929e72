package kernel

import "math"

// bf16Kernels multiply words that hold two bf16 values: those of step i of the depth, and of step i plus half the depth.
// A path without them rounds the factors and multiplies them as floats.
type bf16Kernels struct {
	pair     func(dst *float32, dstStride int, src *float32, srcStride, second, rows, n int, lowMask, highMask uint16)
	products productSet
}

// HasBF16 tells whether the path in use multiplies bf16 values by instructions for them.
func HasBF16() bool { return active.bf16.pair != nil }

// RoundBF16 returns the nearest bf16 value, with ties to even. Like the instructions, it takes subnormal values to zero.
func RoundBF16(x float32) float32 {
	const sign, exponent = 1 << 31, 0xff << 23
	switch bits := math.Float32bits(x); bits & exponent {
	case 0:
		return math.Float32frombits(bits & sign)
	case exponent:
		return x
	default:
		return math.Float32frombits((bits + 0x7fff + bits>>16&1) &^ 0xffff)
	}
}

// toBF16 rounds the rows of src into dst, which is as large and may be src. With the kernels, each of a row's first
// half words is paired with the one that lies that much further, or with zero. That half has at most Block more.
func toBF16(dst, src Matrix, half int) {
	dst.check(src.Rows, src.Cols)
	if src.check(dst.Rows, dst.Cols); HasBF16() {
		whole := (src.Cols - half) &^ (Block - 1)
		mask := func(n int) uint16 { return uint16(uint32(1)<<n - 1) }
		active.bf16.pair(&dst.Data[0], 4*dst.Stride, &src.Data[0], 4*src.Stride, 4*half, src.Rows, whole, mask(half-whole), mask(src.Cols-half-whole))
		return
	}
	for r := range src.Rows {
		out := dst.Row(r)
		for i, v := range src.Row(r) {
			out[i] = RoundBF16(v)
		}
	}
}

// round ends the loading of a matrix.
func (p *Packed) round() {
	if p.BF16 {
		strips := Matrix{p.data, p.cols / Block, Block * p.rows, p.pitch()}
		toBF16(strips, strips, (p.rows+1)/2*Block)
	}
}

// Workspace is what a thread needs to multiply by packed matrices. The zero value is ready to use.
type Workspace struct{ rounded []float32 }

// Multiply is the function Multiply for a dst and a start that have the padded columns too. If b is BF16, a is rounded
// likewise, and the sums are floats.
func (w *Workspace) Multiply(dst, start, a Matrix, b *Packed) {
	if b.rows != a.Cols || b.cols != dst.Cols {
		panic("kernel: a packed matrix has the wrong size")
	}
	p := product{dst, start, a, b.data, Block, b.pitch(), b.BF16 && HasBF16()}
	if b.BF16 {
		stride, half := Whole(a.Cols)|Block, (a.Cols+1)/2
		if len(w.rounded) < a.Rows*stride {
			w.rounded = Make[float32](a.Rows * stride)
		}
		p.a = Matrix{w.rounded, a.Rows, a.Cols, stride}
		if toBF16(p.a, a, half); p.paired {
			p.a.Cols = half
		}
	}
	p.run()
}
