package losses

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestLossesMatchTheirDefinitionsAndFiniteDifferences(t *testing.T) {
	u, rng := Units{Gain: 3, Power: 1.5}, rand.New(rand.NewPCG(1, 1))
	estimate, y := make([]float32, 37), make([]float32, 37)
	for i := range y {
		estimate[i], y[i] = 0.05+0.9*rng.Float32(), rng.Float32()
	}
	sum := func(term func(p, y float64) float64) (total float64) {
		for i := range y {
			total += term(float64(estimate[i]), float64(y[i]))
		}
		return total
	}
	squared := func(p, y float64) float64 { return (p - y) * (p - y) }
	entropy := func() float64 {
		return -sum(func(p, y float64) float64 { return y*math.Log(p) + (1-y)*math.Log(1-p) }) / 37
	}
	for name, literal := range map[string]func() float64{
		"mse":     func() float64 { return 9 * sum(squared) / 37 },
		"nmse":    func() float64 { return 1.5 * sum(squared) / sum(func(_, y float64) float64 { return y * y }) },
		"bce":     entropy,
		"log-bce": func() float64 { return math.Log(1 + entropy()/0.0003) },
	} {
		loss, err := Lookup(name)
		if err != nil {
			t.Fatal(err)
		}
		grad, value := make([]float32, len(y)), literal()
		if got := loss.Gradient(grad, estimate, y, u); math.Abs(got/value-1) > 1e-5 {
			t.Errorf("%s is %g, want %g", name, got, value)
		}
		for i, v := range estimate {
			estimate[i] = v + 0x1p-20
			want := (literal() - value) / float64(estimate[i]-v)
			if estimate[i] = v; math.Abs(float64(grad[i])-want) > 1e-4 {
				t.Errorf("%s: derivative %d is %g, want %g", name, i, grad[i], want)
			}
		}
	}
}

func TestCrossEntropyIsFiniteOnCertainEstimates(t *testing.T) {
	grad := make([]float32, 4)
	loss := CrossEntropy{}.Gradient(grad, []float32{0, 0, 1, 1}, []float32{0, 1, 0, 1}, Units{})
	if !finite(loss) || slices.ContainsFunc(grad, func(v float32) bool { return !finite(float64(v)) }) || grad[1] >= 0 || grad[2] <= 0 {
		t.Errorf("the loss is %g, and its gradient %v", loss, grad)
	}
}

func TestBadNamesOfLossesAreRefused(t *testing.T) {
	_, unknown := Lookup("nmes")
	for want, err := range map[string]error{
		`did you mean "nmse"`: unknown, `"mse" already`: Register("mse", CrossEntropy{}), "needs a name": Register("", CrossEntropy{}), "and a loss": Register("none", nil),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
