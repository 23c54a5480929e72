package kernel_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
)

func TestRoundBF16(t *testing.T) {
	inf := float32(math.Inf(1))
	for x, want := range map[float32]float32{1 + 0x1p-8: 1, 1 + 0x3p-8: 1 + 0x1p-6, -1 - 0x1.1p-8: -1 - 0x1p-7, 0x1p-130: 0, math.MaxFloat32: inf, -inf: -inf} {
		if got := kernel.RoundBF16(x); got != want {
			t.Errorf("%x is rounded to %x, want %x", x, got, want)
		}
	}
}

func TestBF16ProductsRoundOnlyTheFactors(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	matrix := func(rows, cols int) kernel.Matrix {
		m := kernel.Dense(make([]float32, rows*cols), rows, cols)
		for i := range m.Data {
			m.Data[i] = float32(rng.NormFloat64())
		}
		return m
	}
	for depth := 1; depth < 70; depth++ {
		a, b := matrix(1+depth%13, depth), matrix(depth, 1+rng.IntN(130))
		kerneltest.EachPath(func() {
			dst, packed := matrix(a.Rows, kernel.Whole(b.Cols)), kernel.Packed{BF16: true}
			packed.Load(b)
			new(kernel.Workspace).Multiply(dst, kernel.Matrix{}, a, &packed)
			for at := range a.Rows * b.Cols {
				r, c, want := at/b.Cols, at%b.Cols, 0.0
				for i, v := range a.Row(r) {
					want += float64(kernel.RoundBF16(v)) * float64(kernel.RoundBF16(b.Row(i)[c]))
				}
				if got := dst.Row(r)[c]; !(math.Abs(float64(got)-want) < 2e-5) {
					t.Fatalf("depth %d on %s: element (%d, %d) is %v, want %v", depth, kernel.Active(), r, c, got, want)
				}
			}
		})
	}
}
