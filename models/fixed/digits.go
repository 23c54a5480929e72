package fixed

import (
	"math"
	"math/bits"
)

// Digits is the least number of signed powers of two that add up to a code: the nonzero digits of its canonical
// signed-digit form. A constant multiplier takes an adder for each.
func Digits(code int32) int {
	size := uint64(max(int64(code), -int64(code)))
	return bits.OnesCount64((3*size ^ size) >> 1)
}

// NearestCode returns the symmetric code of the given width that is nearest to v, among those with at most the given
// Digits.
func NearestCode(v float64, width, digits int) int32 {
	top := float64(int64(1)<<(width-1) - 1)
	if digits == 1 {
		top = (top + 1) / 2
	}
	v = min(max(v, -top), top)
	code := 0.0
	for ; digits > 0 && math.Abs(v-code) >= 0.5; digits-- { // The nearest power to what is left is the best choice.
		_, exponent := math.Frexp((v - code) / 0.75)
		code += math.Copysign(math.Ldexp(1, max(exponent-1, 0)), v-code)
	}
	return int32(code)
}
