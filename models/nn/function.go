package nn

import (
	"math"
	"regexp"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// Function applies a function to each element. In an integer network it is one look-up table, however long its formula.
type Function struct {
	// Of is a formula of x, such as "x * sigmoid(1.7 * x)" or "10 * log10(x + 1e-6)". It has numbers, pi, + - * / ^,
	// brackets and the FunctionNames. A name alone, such as "tanh", is that function of x.
	Of string `json:"of"`
}

// Kind is "function".
func (Function) Kind() Kind { return "function" }

var variable = regexp.MustCompile(`\bx\b`)

// Then returns the function that applies f and then g. Its formula may be past the limit of length.
func (f Function) Then(g Function) Function {
	return Function{variable.ReplaceAllLiteralString(spelledOut(g.Of), "("+spelledOut(f.Of)+")")}
}

// Check reports what is wrong with the formula.
func (f Function) Check() error {
	_, err := parseFormula(f.Of)
	return err
}

// At returns the value of a valid function.
func (f Function) At(x float64) float64 { return f.Evaluator()(x) }

// Evaluator returns a function like At that parses the formula only once. It is not safe for concurrent use.
func (f Function) Evaluator() func(x float64) float64 {
	e, _ := parseFormula(f.Of)
	at := e.RealEvaluator()
	return func(x float64) float64 { return at(0, x) }
}

func (f Function) resolve(in []Shape) (footprint, error) {
	if err := f.Check(); err != nil {
		return footprint{}, err
	}
	return pointwise(in, 1)
}

func (f Function) traits() Traits {
	t := Traits{Stepwise: true}
	if e, err := parseFormula(f.Of); err == nil && isSteepAtZero(e) {
		t.Needs = Power
	}
	return t
}

// isSteepAtZero reports whether a formula behaves like a logarithm, a root or a reciprocal of its input. One that
// merely contains such a step, as softsign does, is not steep.
func isSteepAtZero(e *program.Expr) bool {
	if !slices.ContainsFunc(program.Steps(e), func(step *program.Expr) bool {
		return slices.Contains([]program.Function{program.Log, program.Log1p, program.Sqrt, program.Reciprocal}, step.Function)
	}) {
		return false
	}
	const small, large, steeper = 0x1p-10, 64, 8
	at := e.RealEvaluator()
	slope := func(x float64) float64 { return math.Abs(at(0, 2*x)-at(0, x)) / x }
	return math.IsNaN(at(0, -large)) || slope(small) > steeper*slope(1)
}

func (f Function) lower(b *lowering) {
	e, _ := parseFormula(f.Of)
	b.function(b.in[0], e, b.Format)
}

func (f Function) isReLU() bool {
	e, err := parseFormula(f.Of)
	return err == nil && e.Is(program.Input(0).ReLU())
}

// GELU is the Function x · Φ(x), where Φ is the standard normal distribution function.
type GELU struct{}

// Kind is "gelu".
func (GELU) Kind() Kind { return "gelu" }

func (GELU) resolve(in []Shape) (footprint, error) { return pointwise(in, 1) }

func (GELU) traits() Traits { return Traits{Stepwise: true} }

func (GELU) lower(b *lowering) { Function{"gelu"}.lower(b) }
