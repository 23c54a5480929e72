package stored

import (
	"math"
	"testing"
)

func TestEveryFloat16(t *testing.T) {
	for bits := range 1 << 16 {
		exponent, fraction := bits>>10&31, float64(bits&1023)/1024
		want := math.Ldexp(1+fraction, exponent-15)
		switch {
		case exponent == 0:
			want = math.Ldexp(fraction, -14)
		case exponent == 31 && fraction == 0:
			want = math.Inf(1)
		case exponent == 31:
			want = math.NaN()
		}
		if bits>>15 == 1 {
			want = -want
		}
		var got [1]float32
		Type{Kind: Float, Size: 2, BigEndian: true}.Decode(got[:], []byte{byte(bits >> 8), byte(bits)})
		if x := float64(got[0]); x != want && (!math.IsNaN(x) || !math.IsNaN(want)) {
			t.Fatalf("%#04x is %v, want %v", bits, x, want)
		}
	}
}
