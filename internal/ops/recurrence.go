package ops

import (
	"cmp"
	"slices"

	"github.com/phyforge/phyforge/internal/formula"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
)

// Recurrence is a recurrent layer of any cell, trained through time. The vector params holds the weights and the biases
// of the input, and then those of the output. The limits round the output, and all of the gradient passes them.
//
// Each gate is a matrix of its own, with a row for each step and sample and its units padded to whole vectors. So a step
// is one formula on the units of all samples, however few units there are.
func (g *Graph) Recurrence(x, params *Value, op program.Recurrence, steps int, limits kernel.Limits) *Value {
	l := &recurrence{Recurrence: op, g: g, steps: steps, width: kernel.Whole(op.Units), limits: limits}
	l.compile()
	features, rows := len(x.Data)/g.Samples/steps, steps*g.Samples
	for index := range op.Directions {
		c := &chain{recurrence: l, index: index, states: newMatrix(rows+g.Samples, l.width), carries: newMatrix(2*g.Samples, l.width)}
		for range l.operands {
			c.products = append(c.products, newMatrix(rows+g.Samples, l.width))
		}
		c.input, c.hidden = c.newFactor(features, 0), c.newFactor(op.Units, op.Input.Weights.Len()+op.Input.Bias.Len())
		for gate, operand := range l.hiddenOperands {
			c.input.products, c.hidden.products = append(c.input.products, c.products[gate]), append(c.hidden.products, c.products[operand])
		}
		l.chains = append(l.chains, c)
	}
	return g.Apply("recurrence", rows*op.Directions*op.Units, Function{Forward: l.forward, Backward: l.backward}, x, params)
}

// compile makes one formula of the new state and the output. Where that only reads the sum of a gate's two products,
// they share an operand.
func (l *recurrence) compile() {
	state := 2 * l.Gates
	results := []*program.Expr{l.Next.Real, rewrite(func(e *program.Expr) *program.Expr {
		if e.Is(program.Input(state)) {
			return l.Next.Real
		}
		return nil
	}, l.Output.Real)[0]}
	l.operands = l.Gates
	for gate := range l.Gates {
		input, hidden := program.Input(gate), program.Input(l.Gates+gate)
		summed := !slices.ContainsFunc(program.Steps(results...), func(e *program.Expr) bool {
			return !e.Is(input.Add(hidden)) && (slices.ContainsFunc(e.Args, input.Is) || slices.ContainsFunc(e.Args, hidden.Is))
		})
		if l.hiddenOperands = append(l.hiddenOperands, gate); !summed {
			l.hiddenOperands[gate], l.operands = l.operands, l.operands+1
		}
	}
	spec := formula.Spec{Inputs: l.operands + 1, Results: rewrite(func(e *program.Expr) *program.Expr {
		for gate, operand := range l.hiddenOperands {
			if hidden := program.Input(l.Gates + gate); operand == gate && e.Is(program.Input(gate).Add(hidden)) || e.Is(hidden) {
				return program.Input(operand)
			}
		}
		if e.Is(program.Input(state)) {
			return program.Input(l.operands)
		}
		return nil
	}, results...)}
	all := make([]int, spec.Inputs)
	for i := range all {
		all[i] = i
	}
	l.there, l.back = spec.Forward(), spec.Backward(all...)
}

// rewrite returns copies of expressions, in which each step is what replace gives for it, unless that is nil.
func rewrite(replace func(*program.Expr) *program.Expr, results ...*program.Expr) (rewritten []*program.Expr) {
	copies := map[*program.Expr]*program.Expr{}
	for _, step := range program.Steps(results...) {
		c := *step
		c.Args = nil
		for _, arg := range step.Args {
			c.Args = append(c.Args, copies[arg])
		}
		copies[step] = cmp.Or(replace(step), &c)
	}
	for _, e := range results {
		rewritten = append(rewritten, copies[e])
	}
	return rewritten
}

type recurrence struct {
	program.Recurrence
	g            *Graph
	steps, width int
	limits       kernel.Limits
	there, back  *formula.Formula
	// The formulas read so many products and then the state. Those of the input come first, and hiddenOperands has the
	// place of each gate's other one.
	operands       int
	hiddenOperands []int
	chains         []*chain
}

// chain is one direction. The rows of its matrices are by step, in its own order, and then by sample.
type chain struct {
	*recurrence
	index         int
	input, hidden *factor
	// products has each operand of the formulas. In the backward pass, its gradient takes the place of the next step's.
	products []kernel.Matrix
	// states has the state before each step, and then the last. The gradient of the state has two places in turn.
	states, carries kernel.Matrix
	reads, results  [][]float32
}

// factor is one of a direction's two matrices, with what it multiplies.
type factor struct {
	*recurrence
	cols           int
	first, biases  int // The places of its weights and its biases among the parameters.
	values, dValue kernel.Matrix
	// By gate: the products, the transposed weights above the biases, the gradient of that, and the weights.
	products, turned, dTurned, weights []kernel.Matrix
	// columns is the transpose of the values, above a row of ones.
	columns kernel.Matrix
	taps    *kernel.Taps
}

func (c *chain) newFactor(cols, at int) *factor {
	l, direction := c.recurrence, c.index
	rows, own, padded := l.steps*l.g.Samples, l.Gates*l.Units, kernel.Whole(cols)
	f := &factor{
		recurrence: l, cols: cols, first: at + direction*own*cols, biases: at + l.Directions*own*cols + direction*own,
		values: newMatrix(rows+l.g.Samples, padded), dValue: newMatrix(l.g.Samples, padded), columns: newMatrix(padded+1, rows), taps: kernel.Spaced(rows, padded),
	}
	for range l.Gates {
		f.weights = append(f.weights, newMatrix(l.Units, padded))
		f.turned, f.dTurned = append(f.turned, newMatrix(cols+1, l.width)), append(f.dTurned, newMatrix(cols+1, l.width))
	}
	return f
}

// words returns the rows of a step, with all of their columns.
func (l *recurrence) words(m *kernel.Matrix, step int) []float32 {
	n := l.g.Samples * m.Stride
	return m.Data[step*n:][:n]
}

func (f *factor) load(params []float32) {
	for row := range f.Gates * f.Units {
		gate, unit, weights := row/f.Units, row%f.Units, params[f.first+row*f.cols:][:f.cols]
		copy(f.weights[gate].Row(unit), weights)
		for i, w := range weights {
			f.turned[gate].Data[i*f.width+unit] = w
		}
		f.turned[gate].Row(f.cols)[unit] = params[f.biases+row]
	}
}

// multiply computes the products of some steps. A gate for which adds is true takes those in its place for its biases.
func (f *factor) multiply(step, steps int, adds func(gate int) bool) {
	row, rows := step*f.g.Samples, steps*f.g.Samples
	values := f.values.Part(row, rows, 0, f.cols)
	for gate, w := range f.turned {
		products, start := f.products[gate].Part(row, rows, 0, f.width), kernel.Repeated(w.Row(f.cols), rows)
		if adds(gate) {
			start = products
		}
		kernel.Multiply(products, start, values, w.Part(0, f.cols, 0, f.width))
	}
}

// multiplyBack sets dValue to the gradient of a step's values.
func (f *factor) multiplyBack(step int) {
	var start kernel.Matrix
	for gate, w := range f.weights {
		kernel.Multiply(f.dValue, start, f.products[gate].Part((step+1)*f.g.Samples, f.g.Samples, 0, f.Units), w)
		start = f.dValue
	}
}

// gradient sets the factor's part of that of the parameters.
func (f *factor) gradient(dParams []float32) {
	rows := f.columns.Cols
	kernel.Interleave(f.columns.Data[:f.values.Cols*rows], f.values.Data, 0, f.taps, 1)
	kernel.Fill(f.columns.Row(f.cols), 1)
	for gate, d := range f.dTurned {
		kernel.Multiply(d, kernel.Matrix{}, f.columns.Part(0, f.cols+1, 0, rows), f.products[gate].Part(f.g.Samples, rows, 0, f.width))
		for unit := range f.Units {
			row := gate*f.Units + unit
			for i := range f.cols {
				dParams[f.first+row*f.cols+i] = d.Data[i*f.width+unit]
			}
			dParams[f.biases+row] = d.Row(f.cols)[unit]
		}
	}
}

func (l *recurrence) forward(s *Step) {
	l.g.team.Run(len(l.chains), func(member, i int) { l.chains[i].forward(s, &l.g.formulas[member]) })
}

func (l *recurrence) backward(s *Step, grad []float32) {
	l.g.team.Run(len(l.chains), func(member, i int) { l.chains[i].backward(grad, &l.g.formulas[member]) })
	if s.Grad[1] != nil {
		l.g.team.Run(2*len(l.chains), func(_, i int) { [2]*factor{l.chains[i/2].input, l.chains[i/2].hidden}[i%2].gradient(s.Grad[1]) })
	}
	clear(s.Grad[0])
	for _, c := range l.chains {
		for step := 0; step < l.steps && s.Grad[0] != nil; step++ {
			c.input.multiplyBack(step)
			for k := range l.g.Samples {
				kernel.Add(s.Grad[0][c.row(k, step)*c.input.cols:][:c.input.cols], c.input.dValue.Row(k))
			}
		}
	}
}

// row returns the row of the layer's input that a sample reads at a step.
func (c *chain) row(sample, step int) int {
	if c.index > 0 {
		step = c.steps - 1 - step
	}
	return sample*c.steps + step
}

// list returns the products of a step, in the given room.
func (c *chain) list(room [][]float32, step int) [][]float32 {
	room = room[:0]
	for i := range c.products {
		room = append(room, c.words(&c.products[i], step))
	}
	return room
}

// summed tells whether a gate's two products share an operand.
func (l *recurrence) summed(gate int) bool { return l.hiddenOperands[gate] == gate }

func (c *chain) forward(s *Step, scratch *formula.Scratch) {
	in, samples := c.input, c.g.Samples
	if !c.g.SameWeights {
		in.load(s.In[1])
		c.hidden.load(s.In[1])
		for gate, w := range in.turned {
			if c.summed(gate) {
				kernel.Add(w.Row(in.cols), c.hidden.turned[gate].Row(c.Units))
			}
		}
	}
	for step := range c.steps {
		copyRows(c.words(&in.values, step), in.values.Stride, s.In[0][c.row(0, step)*in.cols:], c.steps*in.cols, samples, in.cols)
	}
	in.multiply(0, c.steps, func(int) bool { return false })
	for step := range c.steps {
		c.hidden.multiply(step, 1, c.summed)
		out := c.words(&c.hidden.values, step+1)
		c.reads, c.results = append(c.list(c.reads, step), c.words(&c.states, step)), append(c.results[:0], c.words(&c.states, step+1), out)
		c.there.Run(c.results, c.reads, scratch)
		c.limits.Apply(out)
		copyRows(c.units(s.Out, step), c.steps*c.Directions*c.Units, out, c.width, samples, c.Units)
	}
}

// units returns the layer's output, or its gradient, from the direction's part of the first sample at a step.
func (c *chain) units(y []float32, step int) []float32 {
	return y[(c.row(0, step)*c.Directions+c.index)*c.Units:]
}

func copyRows(dst []float32, dstStride int, src []float32, srcStride, rows, cols int) {
	for r := range rows {
		copy(dst[r*dstStride:][:cols], src[r*srcStride:])
	}
}

func (c *chain) backward(dy []float32, scratch *formula.Scratch) {
	dOut, given := c.hidden.dValue.Data, c.words(&c.states, c.steps) // The last state is needed no more.
	clear(c.carries.Data)
	clear(dOut)
	clear(given)
	for step := c.steps - 1; step >= 0; step-- {
		copyRows(given, c.width, c.units(dy, step), c.steps*c.Directions*c.Units, c.g.Samples, c.Units)
		kernel.Add(dOut, given)
		c.reads = append(c.list(c.reads, step), c.words(&c.states, step), c.words(&c.carries, step%2), dOut)
		c.results = append(c.list(c.results, step+1), c.words(&c.carries, 1-step%2))
		c.back.Run(c.results, c.reads, scratch)
		c.hidden.multiplyBack(step)
	}
}
