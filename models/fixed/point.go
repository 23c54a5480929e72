package fixed

import (
	"fmt"
	"math"
)

// maxFraction keeps the step of a Point within the limits of a scale.
const maxFraction = 40

// Point is the fixed-point format (W, I): a signed number of Width bits, of which Integer are integer bits, the sign
// among them. Integer may be zero or negative for small values.
type Point struct {
	Width   int `json:"width" yaml:"width"`
	Integer int `json:"integer" yaml:"integer"`
}

// String gives, for instance, "(26,8)".
func (p Point) String() string { return fmt.Sprintf("(%d,%d)", p.Width, p.Integer) }

// Fraction is the number of fractional bits.
func (p Point) Fraction() int { return p.Width - p.Integer }

// Validate reports a format that the arithmetic is not defined for.
func (p Point) Validate() error {
	if p.Width < MinBits || p.Width > MaxWidth {
		return fmt.Errorf("the format %v has %d bits; use %d to %d", p, p.Width, MinBits, MaxWidth)
	}
	if p.Integer > p.Width || p.Integer < p.Width-maxFraction {
		return fmt.Errorf("the format %v needs from %d to %d bits before the point", p, p.Width-maxFraction, p.Width)
	}
	return nil
}

// Format returns the activation format of a valid Point.
func (p Point) Format() Format {
	return Format{Scale: float32(math.Ldexp(1, -p.Fraction())), Bits: p.Width, Signed: true}
}

// IsPoint reports whether the format is that of a valid Point.
func (f Format) IsPoint() bool {
	return f.Signed && f == f.Point().Format() && f.Point().Validate() == nil
}

// Point returns the (W, I) of a format that IsPoint.
func (f Format) Point() Point {
	_, exponent := math.Frexp(float64(f.Scale))
	return Point{Width: f.Bits, Integer: f.Bits + exponent - 1}
}

// Code rounds a weight or a bias to the format, with ties away from zero, and saturates it.
// NaN becomes zero.
func (p Point) Code(v float32) int32 {
	if math.IsNaN(float64(v)) {
		return 0
	}
	top := math.Ldexp(1, p.Width-1)
	return int32(min(max(math.Round(math.Ldexp(float64(v), p.Fraction())), -top), top-1))
}
