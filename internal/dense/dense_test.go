package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
	"github.com/phyforge/phyforge/internal/parallel"
)

// quarters are values whose sums are exact in float32, in any order.
func quarters(rng *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(rng.IntN(9)-4) / 4
	}
	return values
}

// sizes has samples, inputs and outputs, on both sides of a vector and of a piece.
var sizes = [][3]int{{1, 1, 1}, {3, 7, 5}, {33, 96, 48}, {70, 97, 193}, {9, 20, 800}, {40, 790, 17}, {700, 18, 3}}

func TestBatchMatchesTheDefinition(t *testing.T) {
	team, relu := parallel.NewTeam(3), kernel.Unlimited().WithReLU()
	defer team.Close()
	for _, size := range sizes {
		n, inputs, outputs, rng := size[0], size[1], size[2], rand.New(rand.NewPCG(1, 1))
		x, w, bias, dy := quarters(rng, n*inputs), quarters(rng, outputs*inputs), quarters(rng, outputs), quarters(rng, n*outputs)
		y, dx, dw, dBias := make([]float32, len(dy)), make([]float32, len(x)), make([]float32, len(w)), make([]float32, outputs)
		for k := range y {
			s, o := k/outputs, k%outputs
			sum := bias[o]
			for i := range inputs {
				sum += w[o*inputs+i] * x[s*inputs+i]
			}
			if y[k] = max(sum, 0); sum <= 0 {
				continue
			}
			dBias[o] += dy[k]
			for i := range inputs {
				dx[s*inputs+i] += dy[k] * w[o*inputs+i]
				dw[o*inputs+i] += dy[k] * x[s*inputs+i]
			}
		}
		kerneltest.EachPath(func() {
			want, got := [][]float32{y, dx, dw, dBias}, [][]float32{}
			for _, values := range want {
				got = append(got, quarters(rng, len(values)))
			}
			m, in, weights, grad := NewMultiplier(team), kernel.Dense(x, n, inputs), kernel.Dense(w, outputs, inputs), kernel.Dense(slices.Clone(dy), n, outputs)
			m.Run(Forward(kernel.Dense(got[0], n, outputs), in, weights, bias))
			relu.Apply(got[0])
			relu.Backward(grad.Data, got[0])
			m.Run(InputGradient(kernel.Dense(got[1], n, inputs), grad, weights), WeightGradient(kernel.Dense(got[2], outputs, inputs), got[3], grad, in))
			for i, name := range []string{"y", "dx", "dw", "dBias"} {
				if !slices.Equal(got[i], want[i]) {
					t.Errorf("%v on %s: %s differs", size, kernel.Active(), name)
				}
			}
		})
	}
}

func TestProductsDoNotDependOnTheTeam(t *testing.T) {
	const rows, inputs, outputs = 290, 150, 275
	rng, values := rand.New(rand.NewPCG(1, 1)), make([]float32, rows*outputs)
	for i := range values {
		values[i] = float32(rng.NormFloat64())
	}
	kerneltest.EachPath(func() {
		var results [2][]float32
		for i, size := range []int{1, 16} {
			team, dw, dBias := parallel.NewTeam(size), make([]float32, outputs*inputs), make([]float32, outputs)
			NewMultiplier(team).Run(WeightGradient(kernel.Dense(dw, outputs, inputs), dBias, kernel.Dense(values, rows, outputs), kernel.Dense(values, rows, inputs)))
			results[i] = append(dw, dBias...)
			team.Close()
		}
		if !slices.Equal(results[0], results[1]) {
			t.Errorf("on %s, a team of 16 gives other bits", kernel.Active())
		}
	})
}

func TestVectorsMatchTheDefinition(t *testing.T) {
	const shift = 9
	for k, size := range sizes {
		rng, groups := rand.New(rand.NewPCG(2, 2)), 1+k%3
		row, outputs := size[1], size[2]*groups
		w, bias, want := make([]int32, outputs*row), make([]int32, outputs), make([]float32, outputs)
		x, floatX, floatW, floatBias := make([]int16, row*groups+2), []float32{}, make([]float32, len(w)), make([]float32, outputs)
		for i := range row * groups {
			x[i] = int16(rng.IntN(511) - 255)
			floatX = append(floatX, float32(x[i]))
		}
		for o := range outputs {
			bias[o] = rng.Int32N(2001) - 1000
			floatBias[o], want[o] = float32(bias[o]), float32(bias[o])
			for j := range row {
				w[o*row+j] = rng.Int32N(255) - 127
				floatW[o*row+j] = float32(w[o*row+j])
				want[o] += floatW[o*row+j] * floatX[j*groups+o%groups]
			}
		}
		r := kernel.Requantizer{M: 1 << 23, Rescale: kernel.Rescale{Shift: 23 + shift, Lo: -100, Hi: 155}}
		kerneltest.EachPath(func() {
			sums, levels := make([]float32, outputs), make([]int16, outputs)
			Floats(Weights[float32]{floatW, outputs, groups}, floatBias, kernel.Unlimited())(sums, floatX, &Scratch{})
			NewLevels(Weights[int32]{w, outputs, groups}, bias, slices.Repeat([]kernel.Requantizer{r}, outputs)).Run(levels, x, &Scratch{})
			for o, sum := range want {
				if level := min(max(math.Floor(float64(sum)/(1<<shift)+0.5), -100), 155); sums[o] != sum || float64(levels[o]) != level {
					t.Fatalf("%v on %s: output %d is %v and level %d, want %v and %v", size, kernel.Active(), o, sums[o], levels[o], sum, level)
				}
			}
		})
	}
}

func TestStripsHoldOnlyWhatIsKept(t *testing.T) {
	const outputs, row = 4 * kernel.Block, 32
	for name, c := range map[string]struct {
		groups, columns int
		kept            func(o, j int) bool
	}{
		"nothing pruned":        {1, 4 * row, func(int, int) bool { return true }},
		"columns of blocks":     {1, 2 * row, func(o, j int) bool { return (o/kernel.Block+j)%2 == 0 }},
		"columns of two groups": {2, 2 * row, func(o, j int) bool { return (o+j)%2 == 0 }},
		"columns and one row":   {1, 2 * row, func(o, j int) bool { return (o/kernel.Block+j)%2 == 0 && o != 3 }},
		"whole rows":            {1, row, func(o, _ int) bool { return o%4 == 1 }},
	} {
		w := Weights[float32]{make([]float32, outputs*row), outputs, c.groups}
		for k := range w.Values {
			if c.kept(k/row, k%row) {
				w.Values[k] = 1
			}
		}
		if got := w.cheapest().cost; got != c.columns {
			t.Errorf("%s: the strips hold %d columns, want %d", name, got, c.columns)
		}
	}
}
