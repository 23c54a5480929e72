package fixed

import (
	"math"
	"testing"
)

func TestCentredSigmoidHasTheSameBitsOnEveryCPU(t *testing.T) {
	var digest uint64
	for v := 0x1p-45; v < 0x1p50; v *= 1.001 {
		got, want := centredSigmoid(v), math.Tanh(v/2)/2
		if !(math.Abs(got-want) <= 3e-15*want) || got > 0.5 || centredSigmoid(-v) != -got {
			t.Fatalf("at %g it is %g, want %g", v, got, want)
		}
		digest = 31*digest + math.Float64bits(got)
	}
	if want := uint64(0x92a0616c41b9272f); digest != want {
		t.Errorf("the digest is %#x, want %#x", digest, want)
	}
}
