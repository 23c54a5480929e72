// Package float16 decodes IEEE 754 half-precision numbers.
package float16

import "math"

// Value returns the number with the given bits, which every float32 and float64 holds exactly.
func Value(bits uint16) float64 {
	sign, magnitude := uint64(bits>>15)<<63, uint64(bits&0x7fff)
	switch magnitude >> 10 {
	case 0:
		return math.Float64frombits(sign | math.Float64bits(float64(magnitude)*0x1p-24))
	case 31:
		return math.Float64frombits(sign | 0x7ff<<52 | magnitude<<42)
	}
	return math.Float64frombits(sign | (magnitude<<42 + (1023-15)<<52))
}
