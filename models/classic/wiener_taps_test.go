package classic

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
)

// The textbook form, R_hp·(R_pp + σ²I)⁻¹·x, is solved here by Gonum as a real system of twice the size.
func TestDMRSLMMSEIsTheTextbookFilter(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, profile := range []string{"C", "E"} {
		c := dmrs.Default()
		c.Profile, c.ResourceBlocks, c.DopplerHz, c.SNRdB = profile, 3, 700, []float64{20}
		c.Pattern, c.AdditionalPositions, c.Staggered = dmrs.Type2, 2, true
		src, err := dmrs.New(c, data.Test, 1, 1)
		must(err)
		s, fading, pilots := data.NewSample(src.Info()), c.Channel(), c.Pilots()
		must(src.Read(s, 0))
		withPilot := func(k, symbol, j int) (sum complex128) {
			other := fading.TapResponse(pilots.Subcarriers[j%3][j/3])
			for tap, v := range fading.TapResponse(k) {
				sum += v * cmplx.Conj(other[tap]) * fading.TapCorrelation(tap, symbol, pilots.Symbols[j%3])
			}
			return sum
		}
		n := len(s.X) / 2
		system, solved := mat.NewDense(2*n, 2*n, nil), mat.NewVecDense(2*n, nil)
		for i := range n {
			solved.SetVec(i, real(at(s.X, i)))
			solved.SetVec(n+i, imag(at(s.X, i)))
			for j := range n {
				r := withPilot(pilots.Subcarriers[i%3][i/3], pilots.Symbols[i%3], j)
				if i == j {
					r += 0.01
				}
				system.Set(i, j, real(r))
				system.Set(i, n+j, -imag(r))
				system.Set(n+i, j, imag(r))
				system.Set(n+i, n+j, real(r))
			}
		}
		must(solved.SolveVec(system, solved))
		want := make([]complex128, len(s.Y)/2)
		for i := range want {
			for j := range n {
				want[i] += withPilot(i/14, i%14, j) * complex(solved.AtVec(j), solved.AtVec(n+j))
			}
		}
		for inversion, tolerance := range map[Inversion]float64{{}: 1e-6, {Method: QR}: 1e-6, {Method: GaussJordan}: 1e-6, {Precision: Float32}: 1e-2} {
			e, err := NewDMRSLMMSE(c, inversion)
			must(err)
			y := make([]float32, len(s.Y))
			must(e.RunSample(y, s))
			var worst float64
			for i, v := range want {
				worst = math.Max(worst, cmplx.Abs(at(y, i)-v))
			}
			if !(worst < tolerance) {
				t.Errorf("TDL-%s by %v is off by %g", profile, inversion, worst)
			}
		}
	}
}
