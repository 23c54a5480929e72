package fixed

import (
	"cmp"
	"math"
)

// Sum adds two levels of different formats, and rescales A·a·2^ShiftA + B·b·2^ShiftB. Among narrow
// formats that are not Aligned, every step fits in an int32. With B zero it converts a level from one
// format to another.
type Sum struct {
	A, B int32
	// Aligned marks an exact sum among fixed-point formats, in which the shifts bring both levels to the finer step,
	// and A and B are 1, 0 or −1. Otherwise the shifts bring the narrower level to the other's width, and are zero
	// among narrow formats.
	Aligned        bool
	ShiftA, ShiftB uint8
	Rescale
}

// NewSum returns the sum of levels in the formats a and b as a level in the format out. If b is the zero Format, it is
// left out.
func NewSum(a, b, out Format) Sum {
	if s, ok := alignedSum(a, b, out, 64); ok {
		return s
	}
	return weightedSum(a, b, float64(out.Scale), out.Range(), out.Bits)
}

// NewConversion returns the Sum that takes its first level from one format to another.
func NewConversion(from, to Format) Sum { return NewSum(from, Format{}, to) }

// alignedSum fails unless all formats are fixed-point, and the exact sum fits in so many bits.
func alignedSum(a, b, out Format, bits int) (s Sum, ok bool) {
	if s.A, s.B, s.Aligned = 1, 1, true; b == (Format{}) {
		s.B, b = 0, a
	}
	if !a.IsPoint() || !b.IsPoint() || !out.IsPoint() {
		return s, false
	}
	p, q := a.Point(), b.Point()
	fraction := max(p.Fraction(), q.Fraction())
	s.ShiftA, s.ShiftB, s.Rescale = uint8(fraction-p.Fraction()), uint8(fraction-q.Fraction()), newRescale(fraction-out.Point().Fraction(), out.Range())
	return s, max(p.Integer, q.Integer)+1+fraction <= bits
}

// FactorBits is the signed width of A and B in a Sum whose result has the given width.
func FactorBits(bits int) int { return min(23+excess(bits), 31) }

// weightedSum gives levels of the given step, with factors fine enough for a result of so many bits.
func weightedSum(a, b Format, step float64, out Range, bits int) Sum {
	widest := excess(max(a.Bits, b.Bits))
	s := Sum{ShiftA: uint8(widest - excess(a.Bits)), ShiftB: uint8(widest - excess(cmp.Or(b.Bits, a.Bits)))}
	fa, fb := math.Ldexp(float64(a.Scale)/step, -int(s.ShiftA)), math.Ldexp(float64(b.Scale)/step, -int(s.ShiftB))
	limit := math.Ldexp(1, FactorBits(bits)-2)
	s.Rescale = Rescale{widestShift(max(fa, fb), limit, -excess(bits), 30+widest), out}
	s.A, s.B = mantissa(fa, s.Shift, limit), mantissa(fb, s.Shift, limit)
	return s
}

func (s Sum) exact(a, b int64) int64 { return int64(s.A)*a<<s.ShiftA + int64(s.B)*b<<s.ShiftB }

// Level returns the sum of two levels.
func (s Sum) Level(a, b int32) int32 { return s.Rescale.Level(s.exact(int64(a), int64(b))) }

// widestShift returns the largest shift from least to most at which factor × 2^shift stays within limit.
func widestShift(factor, limit float64, least, most int) int {
	for most > least && math.Ldexp(factor, most) > limit {
		most--
	}
	return most
}

// mantissa returns factor × 2^shift, rounded, and saturated to ±limit.
func mantissa(factor float64, shift int, limit float64) int32 {
	return int32(min(max(math.Round(math.Ldexp(factor, shift)), -limit), limit))
}
