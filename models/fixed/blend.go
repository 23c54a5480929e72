package fixed

import "math"

// ShareBits is the number of fractional bits in an interpolation coefficient.
const ShareBits = 12

// Share rounds an interpolation coefficient from 0 to 1 to ShareBits fractional bits.
func Share(share float64) int32 { return int32(math.Round(math.Ldexp(share, ShareBits))) }

// Blend interpolates bilinearly between the levels of two columns, of two rows each: first down each column, then
// across them. A coefficient is the weight of the second of a pair. Only the result is rounded, and it lies between the
// levels, so it keeps their format.
func Blend(levels [2][2]int32, down [2]int32, across int32) int32 {
	mix := func(a, b int64, share int32) int64 { return a<<ShareBits + (b-a)*int64(share) }
	left, right := mix(int64(levels[0][0]), int64(levels[0][1]), down[0]), mix(int64(levels[1][0]), int64(levels[1][1]), down[1])
	return int32(shiftRight(mix(left, right, across), 2*ShareBits))
}
