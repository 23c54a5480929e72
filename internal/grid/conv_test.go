package grid

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
)

// shape is a convolution. Its values are ordered by row, column and channel.
type shape struct {
	in, out Maps
	Filter
}

func (s shape) String() string {
	return fmt.Sprintf("%d×%d, %d→%d, %v, %s", s.in.Rows, s.in.Cols, s.in.Channels, s.out.Channels, s.Filter, kernel.Active())
}

func newShape(rows, cols, inputs, outputs int, f Filter) shape {
	layouts := Layouts{Reach: [2]int{f.Kernel[0] / 2 * f.Spacing[0], f.Kernel[1] / 2 * f.Spacing[1]}, Threads: rows % 5}
	return shape{Maps{layouts.Get(rows, cols), inputs}, Maps{layouts.Get(rows, cols), outputs}, f}
}

// eachShape calls do on every path with random shapes, of which many run in bands and in several strips.
func eachShape(t *testing.T, do func(s shape, rng *rand.Rand)) {
	t.Helper()
	banded, cases := 0, kerneltest.Cases(40)
	for seed := range cases {
		rng := rand.New(rand.NewPCG(uint64(seed), 2))
		f := Filter{Kernel: [2]int{3, 1 + 2*rng.IntN(3)}, Spacing: [2]int{1, 1 + rng.IntN(3)}}
		if seed%3 == 0 {
			f.Kernel[0], f.Spacing[0] = 1+2*rng.IntN(3), 1+rng.IntN(3)
		}
		s := newShape(1+rng.IntN(70), 1+rng.IntN(40), 1+rng.IntN(17), 1+rng.IntN(17), f)
		if suitsBands(s.in, s.out.Channels, f) {
			banded++
		}
		kerneltest.EachPath(func() { do(s, rand.New(rand.NewPCG(uint64(seed), 3))) })
	}
	if banded < cases/5 || banded > 4*cases/5 {
		t.Errorf("%d of %d shapes run in bands, so one method is hardly tested", banded, cases)
	}
}

// products calls do for each product of the definition, with the places of its output, input and weight.
func (s shape) products(do func(y, x, w int)) {
	rows, cols, inputs, outputs := s.in.Rows, s.in.Cols, s.in.Channels, s.out.Channels
	for p := range rows * cols {
		for t := range s.taps() {
			r := p/cols + (t/s.Kernel[1]-s.Kernel[0]/2)*s.Spacing[0]
			c := p%cols + (t%s.Kernel[1]-s.Kernel[1]/2)*s.Spacing[1]
			if r < 0 || r >= rows || c < 0 || c >= cols {
				continue
			}
			for o := range outputs {
				for i := range inputs {
					do(p*outputs+o, (r*cols+c)*inputs+i, (o*inputs+i)*s.taps()+t)
				}
			}
		}
	}
}

func (s shape) weights() int { return s.out.Channels * s.in.Channels * s.taps() }
func size(m Maps) int        { return m.Rows * m.Cols * m.Channels }

func generate[T any](n int, value func() T) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = value()
	}
	return s
}

func buffered(m Maps, values []float32) []float32 {
	b := m.NewFloats()
	NewPort(m, 1, 1).Load(b, values, 1)
	return b
}

// near compares whole buffers, so it also sees padding that is no longer zero.
func near(t *testing.T, what string, s shape, got, want []float32) {
	t.Helper()
	tolerance := 1e-4 * math.Sqrt(float64(kernel.Dot(want, want))/float64(len(want)))
	for i, v := range want {
		if !(math.Abs(float64(got[i]-v)) <= tolerance+1e-5*math.Abs(float64(v))) {
			t.Fatalf("%v: %s[%d] is %v, want %v", s, what, i, got[i], v)
		}
	}
}

func TestConvAndItsGradientsMatchTheDefinition(t *testing.T) {
	var scratch [2]Scratch // Shared by all shapes, as by all layers.
	eachShape(t, func(s shape, rng *rand.Rand) {
		normal := func() float32 { return float32(rng.NormFloat64()) }
		x, dy, w, bias := generate(size(s.in), normal), generate(size(s.out), normal), generate(s.weights(), normal), generate(s.out.Channels, normal)
		y, dx, dw := make([]float32, len(dy)), make([]float32, len(x)), make([]float32, len(w))
		s.products(func(o, i, k int) { y[o], dx[i], dw[k] = y[o]+w[k]*x[i], dx[i]+w[k]*dy[o], dw[k]+dy[o]*x[i] })
		for o := range y {
			y[o] = max(y[o]+bias[o%len(bias)], 0)
		}

		conv, gradient, relu := newConv(s.in, s.out.Channels, s.Filter), newConvGradient(s.in, s.out.Channels, s.Filter), kernel.Unlimited().WithReLU()
		x, dy = buffered(s.in, x), buffered(s.out, dy)
		gotY, gotDX, gotDW := s.out.NewFloats(), s.in.NewFloats(), make([]float32, len(w))
		conv.Load(w, bias)
		gradient.Load(w)
		for range 2 {
			for _, strip := range rng.Perm(conv.Strips()) {
				conv.Run(strip, gotY, x, &relu, &scratch[rng.IntN(2)])
			}
			for _, strip := range rng.Perm(gradient.Strips()) {
				gradient.Run(strip, gotDX, dy, x, &scratch[rng.IntN(2)])
			}
			gradient.Weights(gotDW)
		}
		near(t, "y", s, gotY, buffered(s.out, y))
		near(t, "dx", s, gotDX, buffered(s.in, dx))
		near(t, "dw", s, gotDW, dw)
	})
}

func TestEightThreadsEachGetAStrip(t *testing.T) {
	layouts := Layouts{Reach: [2]int{1, 1}, Threads: 8}
	for _, inputs := range []int{2, 12, 96} {
		in, f := Maps{layouts.Get(108, 32), inputs}, Filter{Kernel: [2]int{3, 3}, Spacing: [2]int{1, 1}}
		if n := min(newConv(in, 8, f).Strips(), newConvGradient(in, 8, f).Strips()); n < 8 {
			t.Errorf("%d inputs: %d strips", inputs, n)
		}
	}
}

func bufferedLevels(m Maps, levels []int32) []int16 {
	b := m.NewLevels()
	for k, place := range m.LevelPlaces() {
		b[place] = int16(levels[k])
	}
	return b
}

// checkLevels compares a LevelConv with the definition, for sums divided by 2^shift.
func checkLevels(t *testing.T, s shape, x, w, bias []int32, shift uint8, scratch *Scratch) LevelConv {
	t.Helper()
	y := make([]int32, size(s.out))
	s.products(func(o, i, k int) { y[o] += w[k] * x[i] })
	for o := range y {
		y[o] = int32(min(max(math.Floor(math.Ldexp(float64(y[o]+bias[o%len(bias)]), -int(shift))+0.5), -128), 127))
	}
	r := kernel.Requantizer{M: 1 << 23, Rescale: kernel.Rescale{Shift: 23 + shift, Lo: -128, Hi: 127}}
	conv := NewLevelConv(s.in, LevelFilter{s.Filter, w, bias, generate(len(bias), func() kernel.Requantizer { return r })})
	got := s.out.NewLevels()
	conv.Run(got, bufferedLevels(s.in, x), scratch)
	for i, v := range bufferedLevels(s.out, y) {
		if got[i] != v {
			t.Fatalf("%v: level %d is %d, want %d", s, i, got[i], v)
		}
	}
	return conv
}

func TestLevelConvIsExact(t *testing.T) {
	var scratch Scratch
	eachShape(t, func(s shape, rng *rand.Rand) {
		within := func(peak int32) func() int32 { return func() int32 { return rng.Int32N(2*peak+1) - peak } }
		checkLevels(t, s, generate(size(s.in), within(255)), generate(s.weights(), within(127)), generate(s.out.Channels, within(1<<15)), 11, &scratch)
		// With small sums and no shift, an error of one shows.
		checkLevels(t, s, generate(size(s.in), within(3)), generate(s.weights(), within(2)), generate(s.out.Channels, within(9)), 0, &scratch)
	})
}

func TestLevelConvLeavesBandsWhereTheirSumsCouldOverflow(t *testing.T) {
	for inputs, wantBands := range map[int]bool{92: true, 93: false, 1000: false} {
		s := newShape(8, 8, inputs, 4, Filter{Kernel: [2]int{3, 3}, Spacing: [2]int{1, 1}})
		w, x := generate(s.weights(), func() int32 { return 127 }), make([]int32, size(s.in))
		for k := range x { // The signs that make the last term of the first band largest.
			x[k] = []int32{255, 255, -255, 255}[k/inputs/s.in.Cols%4]
		}
		kerneltest.EachPath(func() {
			if _, bands := checkLevels(t, s, x, w, make([]int32, 4), 18+uint8(inputs/250), &Scratch{}).(*bandLevels); bands != wantBands {
				t.Errorf("%v: in bands is %v", s, bands)
			}
		})
	}
}
