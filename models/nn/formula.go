package nn

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
)

// The limits of a Function's formula: its text, and its operations once the definitions are spelled out.
const (
	maxFormulaBytes = 4096
	maxFormulaSteps = 512
)

// definition expresses a function in terms of others. Its arguments are x, a and b, of which the last ones may have
// defaults.
type definition struct {
	formula   string
	arguments int
	defaults  []float64
}

// definitions have PyTorch's defaults.
var definitions = map[string]definition{
	"relu":         {"max(x, 0)", 1, nil},
	"relu6":        {"clip(x, 0, 6)", 1, nil},
	"leaky_relu":   {"max(x, 0) + a*min(x, 0)", 2, []float64{0.01}},
	"clip":         {"min(max(x, a), b)", 3, nil},
	"hard_sigmoid": {"clip(a*x + b, 0, 1)", 3, []float64{1.0 / 6, 0.5}},
	"hard_swish":   {"x*hard_sigmoid(x)", 1, nil},
	"elu":          {"max(x, 0) + a*(exp(min(x, 0)) - 1)", 2, []float64{1}},
	"selu":         {"b*elu(x, a)", 3, []float64{1.6732632423543772, 1.0507009873554805}},
	"celu":         {"a*elu(x/a)", 2, []float64{1}},
	"silu":         {"x*sigmoid(x)", 1, nil},
	"mish":         {"x*tanh(softplus(x))", 1, nil},
	"softsign":     {"x/(1 + abs(x))", 1, nil},
	"gelu":         {"x*normal_cdf(x)", 1, nil},
	"gelu_tanh":    {"x*sigmoid(sqrt(8/pi)*(x + 0.044715*x^3))", 1, nil},
	"square":       {"x*x", 1, nil},
	"pow":          {"x^a", 2, nil},
	"log2":         {"log(x)/log(2)", 1, nil},
	"log10":        {"log(x)/log(10)", 1, nil},
	"ceil":         {"-floor(-x)", 1, nil},
	"tan":          {"sin(x)/cos(x)", 1, nil},
}

var namedOperators = map[string]program.Operator{"min": program.OpMin, "max": program.OpMax, "sigmoid": program.OpSigmoid, "normal_cdf": program.OpNormal}

// FunctionNames lists the functions that the formula of a Function may call.
func FunctionNames() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(definitions)), maps.Keys(namedOperators))
	for _, f := range program.Functions() {
		names = append(names, f.String())
	}
	slices.Sort(names)
	return names
}

var (
	formulaToken = regexp.MustCompile(`(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[A-Za-z_]\w*|\*\*|\S`)
	formulaName  = regexp.MustCompile(`^[A-Za-z_]\w*$`)
)

// spelledOut turns a bare name, such as "tanh", into a call on x.
func spelledOut(formula string) string {
	if formula = strings.TrimSpace(formula); formula != "x" && formulaName.MatchString(formula) {
		return formula + "(x)"
	}
	return formula
}

// parseFormula returns a real expression of the first input. Equal parts of it are one Expr.
func parseFormula(text string) (*program.Expr, error) {
	if len(text) > maxFormulaBytes {
		return nil, fmt.Errorf("its formula has %d bytes, past the limit of %d; split it over several layers", len(text), maxFormulaBytes)
	}
	p := &formulaParser{steps: map[formulaStep]*program.Expr{}}
	e := p.whole(spelledOut(text), map[string]*program.Expr{"x": program.Input(0)})
	if e.Op == program.OpNumber {
		p.fail(errors.New("it does not depend on x"))
	}
	if p.err != nil {
		return nil, fmt.Errorf("in its formula %.100q, %w", text, p.err)
	}
	return e, nil
}

// formulaParser is a recursive-descent parser. It keeps its first error, and then has no tokens left.
type formulaParser struct {
	tokens    []string
	variables map[string]*program.Expr
	steps     map[formulaStep]*program.Expr
	err       error
}

type formulaStep struct {
	op       program.Operator
	function program.Function
	value    float64
	args     [2]*program.Expr
}

func (p *formulaParser) fail(err error) *program.Expr {
	if p.tokens = nil; p.err == nil {
		p.err = err
	}
	return program.Number(0)
}

func (p *formulaParser) take(tokens ...string) bool {
	found := len(p.tokens) > 0 && slices.Contains(tokens, p.tokens[0])
	if found {
		p.tokens = p.tokens[1:]
	}
	return found
}

func (p *formulaParser) expected(what string) *program.Expr {
	if len(p.tokens) == 0 {
		return p.fail(fmt.Errorf("%s is missing at the end", what))
	}
	return p.fail(fmt.Errorf("%.20q stands where %s should", p.tokens[0], what))
}

// step returns an operation, or its value if all of its arguments are numbers.
func (p *formulaParser) step(e *program.Expr) *program.Expr {
	if len(e.Args) > 0 && !slices.ContainsFunc(e.Args, func(arg *program.Expr) bool { return arg.Op != program.OpNumber }) {
		e = program.Number(e.RealEvaluator()(0))
	}
	key := formulaStep{op: e.Op, function: e.Function, value: e.Value}
	switch copy(key.args[:], e.Args); {
	case !(math.Abs(e.Value) <= math.MaxFloat32):
		return p.fail(errors.New("a constant is not a finite float32"))
	case len(p.steps) > maxFormulaSteps:
		return p.fail(fmt.Errorf("there are more than %d operations; split it over several layers", maxFormulaSteps))
	case p.steps[key] == nil:
		p.steps[key] = e
	}
	return p.steps[key]
}

func (p *formulaParser) number(v float64) *program.Expr { return p.step(program.Number(v)) }

// whole parses a text of its own, and then returns to the tokens that it had.
func (p *formulaParser) whole(text string, variables map[string]*program.Expr) *program.Expr {
	outer := *p
	p.tokens, p.variables = formulaToken.FindAllString(text, -1), variables
	e := p.sum()
	if len(p.tokens) > 0 {
		p.expected("an operator")
	}
	if p.variables = outer.variables; p.err == nil {
		p.tokens = outer.tokens
	}
	return e
}

func (p *formulaParser) sum() *program.Expr {
	for e := p.product(); ; {
		switch {
		case p.take("+"):
			e = p.step(e.Add(p.product()))
		case p.take("-", "−"):
			e = p.step(e.Sub(p.product()))
		default:
			return e
		}
	}
}

func (p *formulaParser) product() *program.Expr {
	for e := p.factor(); ; {
		switch {
		case p.take("*"):
			e = p.step(e.Mul(p.factor()))
		case p.take("/"):
			e = p.step(e.Mul(p.step(p.factor().Call(program.Reciprocal))))
		default:
			return e
		}
	}
}

func (p *formulaParser) factor() *program.Expr {
	if p.take("-", "−") {
		return p.step(p.factor().Mul(p.number(-1)))
	}
	p.take("+")
	e := p.atom()
	if p.take("^", "**") {
		return p.power(e, p.factor())
	}
	return e
}

// power multiplies where the exponent is a multiple of a half, so that a whole one also takes negative bases.
func (p *formulaParser) power(base, exponent *program.Expr) *program.Expr {
	switch n := exponent.Value; {
	case exponent.Op != program.OpNumber || 2*n != math.Trunc(2*n):
		return p.step(p.step(p.step(base.Call(program.Log)).Mul(exponent)).Call(program.Exp))
	case n < 0:
		return p.step(p.power(base, p.number(-n)).Call(program.Reciprocal))
	case n == 0:
		return p.number(1)
	case n == 0.5:
		return p.step(base.Call(program.Sqrt))
	case n == 1:
		return base
	case math.Mod(n, 2) == 0:
		half := p.power(base, program.Number(n/2))
		return p.step(half.Mul(half))
	default:
		rest := math.Min(math.Mod(n, 2), 1)
		return p.step(p.power(base, program.Number(n-rest)).Mul(p.power(base, program.Number(rest))))
	}
}

func (p *formulaParser) atom() *program.Expr {
	const what = "a number, x, a function or a bracket"
	if p.take("(") {
		return p.closed(p.sum())
	}
	if len(p.tokens) == 0 {
		return p.expected(what)
	}
	token := p.tokens[0]
	if !formulaName.MatchString(token) {
		v, err := strconv.ParseFloat(token, 64)
		if err != nil && !math.IsInf(v, 0) {
			return p.expected(what)
		}
		p.tokens = p.tokens[1:]
		return p.number(v)
	}
	switch p.tokens = p.tokens[1:]; {
	case p.take("("):
		args := []*program.Expr{p.sum()}
		for p.take(",") {
			args = append(args, p.sum())
		}
		p.closed(nil)
		return p.call(token, args)
	case p.variables[token] != nil:
		return p.variables[token]
	case token == "pi":
		return p.number(math.Pi)
	}
	return p.fail(fmt.Errorf("%.40q is not known; the input is x, and a function needs brackets", token))
}

func (p *formulaParser) closed(e *program.Expr) *program.Expr {
	if !p.take(")") {
		return p.expected("a closing bracket")
	}
	return e
}

func (p *formulaParser) call(name string, args []*program.Expr) *program.Expr {
	op, function := namedOperators[name], slices.IndexFunc(program.Functions(), func(f program.Function) bool { return f.String() == name })
	d, defined := definitions[name]
	switch {
	case defined:
	case op == program.OpMin || op == program.OpMax:
		d.arguments = 2
	case op != 0 || function >= 0:
		d.arguments = 1
	default:
		return p.fail(suggest.Unknown("function", name, FunctionNames()))
	}
	missing := d.arguments - len(args)
	switch {
	case missing < 0 || missing > len(d.defaults):
		return p.fail(fmt.Errorf("%s has %d arguments, but takes %d", name, len(args), d.arguments))
	case op != 0:
		return p.step(args[0].Apply(op, args[1:]...))
	case function >= 0:
		return p.step(args[0].Call(program.Functions()[function]))
	}
	for _, v := range d.defaults[len(d.defaults)-missing:] {
		args = append(args, p.number(v))
	}
	variables := map[string]*program.Expr{}
	for i, arg := range args {
		variables["xab"[i:i+1]] = arg
	}
	return p.whole(d.formula, variables)
}
