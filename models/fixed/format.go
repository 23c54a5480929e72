package fixed

import (
	"fmt"
	"math"
)

// Weights and activations have from MinBits to MaxWidth bits. Those of up to NarrowBits are narrow:
// their accumulators have 32 bits, and a function of one is a table of all its codes.
const (
	MinBits    = 2
	NarrowBits = 8
	MaxWidth   = 32
)

// The limits of an activation's scale keep every product of scales a normal float32.
const (
	minScale = 0x1p-40
	maxScale = 0x1p40
)

// Format is the number format of an activation: value = (code − Zero) × Scale, with a code of
// Bits bits.
type Format struct {
	Scale float32
	Zero  int32
	Bits  int
	// Signed means that the code is in two's complement.
	Signed bool
}

// NewFormat returns the finest unsigned format that spans lo to hi and represents zero exactly. If both are zero, it
// spans 0 to 1. At MaxWidth it is signed and symmetric instead, since a level must fit in an int32.
func NewFormat(lo, hi float32, bits int) Format {
	l, h := min(float64(lo), 0), max(float64(hi), 0)
	top := math.Ldexp(1, bits) - 1
	if h == l {
		h = 1 // The activation is always zero, and any scale will do.
	}
	if bits == MaxWidth {
		return Format{Scale: float32(min(max(2*max(h, -l)/top, minScale), maxScale)), Bits: bits, Signed: true}
	}
	scale := float32(min(max((h-l)/top, minScale), maxScale))
	return Format{Scale: scale, Zero: int32(min(math.Round(-l/float64(scale)), top)), Bits: bits}
}

// Validate reports a format that the arithmetic is not defined for.
func (f Format) Validate() error {
	switch {
	case f.Bits < MinBits || f.Bits > MaxWidth:
		return fmt.Errorf("activations have %d bits; use %d to %d", f.Bits, MinBits, MaxWidth)
	case !(f.Scale >= minScale && f.Scale <= maxScale):
		return fmt.Errorf("the scale %g is outside 2^-40 to 2^40", f.Scale)
	}
	switch lo, hi := f.levels(); {
	case lo > 0 || hi < 0:
		return fmt.Errorf("the zero point %d is not a code of %d bits", f.Zero, f.Bits)
	case lo < math.MinInt32 || hi > math.MaxInt32:
		return fmt.Errorf("codes of %d bits must be signed, with a zero point of zero", f.Bits)
	}
	return nil
}

func (f Format) levels() (lo, hi int64) {
	if lo = -int64(f.Zero); f.Signed {
		lo -= 1 << (f.Bits - 1)
	}
	return lo, lo + 1<<f.Bits - 1
}

// Range returns the levels that the format holds.
func (f Format) Range() Range {
	lo, hi := f.levels()
	return Range{int32(lo), int32(hi)}
}

// Narrow reports whether the format has at most NarrowBits.
func (f Format) Narrow() bool { return f.Bits <= NarrowBits }

// LevelBits is the signed width that holds the levels. That is one more than the code's, unless levels and codes are
// the same.
func (f Format) LevelBits() int {
	if f.Signed && f.Zero == 0 {
		return f.Bits
	}
	return f.Bits + 1
}

// Peak is the largest magnitude that the format holds.
func (f Format) Peak() float64 { return float64(float64(f.Scale) * float64(f.Range().Peak())) }

// excess is the number of bits by which a width exceeds NarrowBits.
func excess(bits int) int { return max(bits-NarrowBits, 0) }

// Range is a closed interval of levels. It always holds zero.
type Range struct{ Lo, Hi int32 }

// Clamp saturates v to the range.
func (r Range) Clamp(v int64) int32 { return int32(min(max(v, int64(r.Lo)), int64(r.Hi))) }

// Peak is the largest magnitude in the range.
func (r Range) Peak() int64 { return max(-int64(r.Lo), int64(r.Hi)) }

// Rescale takes an exact 64-bit value to a level: it divides by 2^Shift, rounds and saturates. A
// negative Shift multiplies. Out starts at zero where a ReLU follows.
type Rescale struct {
	Shift int
	Out   Range
}

// newRescale stops the shift where a larger one would give the same levels.
func newRescale(shift int, out Range) Rescale { return Rescale{min(max(shift, 1-MaxWidth), 64), out} }

// Level rescales a value. It cannot overflow.
func (r Rescale) Level(v int64) int32 {
	if r.Shift <= 0 {
		return r.Out.Clamp(int64(r.Out.Clamp(v)) << -r.Shift)
	}
	halves := v >> (r.Shift - 1)
	return r.Out.Clamp(halves>>1 + halves&1)
}

// Quantizer turns a network's real input into levels.
type Quantizer struct {
	// Factor is the number of levels in one unit of the data.
	Factor float32
	Out    Range
}

// Level returns x × Factor, rounded and saturated. The product is exact in float64, so integer
// hardware can give the same result. NaN becomes zero.
func (q Quantizer) Level(x float32) int32 {
	v := float64(x)*float64(q.Factor) + 0.5
	switch {
	case v >= float64(q.Out.Hi):
		return q.Out.Hi
	case v > float64(q.Out.Lo):
		return int32(math.Floor(v))
	case v <= float64(q.Out.Lo):
		return q.Out.Lo
	}
	return 0
}

// shiftRight divides by 2^shift and rounds, with ties toward +∞.
func shiftRight(v int64, shift uint8) int64 { return (v + int64(1)<<shift>>1) >> shift }
