package float16

import (
	"math"
	"testing"
)

func TestValue(t *testing.T) {
	for bits, want := range map[uint16]float64{0x3c00: 1, 0xc000: -2, 0x7bff: 65504, 0x0001: 0x1p-24, 0x03ff: 0x3ffp-24, 0xfc00: math.Inf(-1)} {
		if got := Value(bits); got != want {
			t.Errorf("%#04x is %g, want %g", bits, got, want)
		}
	}
	if nan, zero := Value(0x7e00), Value(0x8000); !math.IsNaN(nan) || zero != 0 || !math.Signbit(zero) {
		t.Errorf("got %g and %g, want NaN and -0", nan, zero)
	}
}
