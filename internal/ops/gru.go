package ops

import (
	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/kernel"
)

// GRUSpec describes a GRU layer.
type GRUSpec struct {
	Steps, Hidden, Directions int
	// Limits round the state where it is output or multiplied. All of the gradient passes them.
	Limits kernel.Limits
}

// GRU is a recurrent layer, trained through time. The vector params holds the parameters of nn.GRU end
// to end. Only the products of the state wait for the step before, and for those the members of the team
// take some sequences of one direction each. All other products are of all steps at once.
func (g *Graph) GRU(x, params *Value, spec GRUSpec) *Value {
	rows := g.Samples * spec.Steps
	l := &gru{GRUSpec: spec, g: g, rows: rows, features: len(x.Data) / rows}
	groups := min((g.team.Size()+spec.Directions-1)/spec.Directions, g.Samples)
	for index := range spec.Directions {
		d := l.newDirection(index)
		l.directions = append(l.directions, d)
		for i := range groups {
			l.groups = append(l.groups, d.newGroup(i*g.Samples/groups, (i+1)*g.Samples/groups))
		}
	}
	return g.Apply("gru", rows*spec.Directions*spec.Hidden, Function{Forward: l.forward, Backward: l.backward}, x, params)
}

type gru struct {
	GRUSpec
	g              *Graph
	rows, features int
	directions     []*direction
	groups         []*sequences
}

// direction is the units that run one way. Its matrices have a row for each of the layer's input.
type direction struct {
	*gru
	index int
	// gates is as kernel.GRU leaves it. In the backward pass, the gradient of each product takes its place.
	gates kernel.Matrix
	// state and output are those before the row's step. They are one, unless the output is rounded.
	state, output kernel.Matrix
	hidden        kernel.Packed // The weights of the state, transposed in the forward pass.
}

func newMatrix(rows, cols int) kernel.Matrix {
	return kernel.Dense(kernel.Make[float32](rows*cols), rows, cols)
}

// rounded returns a matrix for the rounded values of another, which is that one if the layer rounds nothing.
func (l *gru) rounded(m kernel.Matrix) kernel.Matrix {
	if l.Limits.Bounded() {
		return newMatrix(m.Rows, m.Cols)
	}
	return m
}

func (l *gru) newDirection(index int) *direction {
	// An odd number of cache lines keeps the rows out of each other's cache sets.
	gates, state := newMatrix(l.rows, kernel.Whole(4*l.Hidden)|kernel.Block), newMatrix(l.rows, l.Hidden)
	return &direction{gru: l, index: index, gates: gates, state: state, output: l.rounded(state), hidden: kernel.Packed{BF16: l.g.multiplier.BF16}}
}

// gruParams is a direction's part of a layer's parameters, or of their gradient.
type gruParams struct {
	input, hidden         kernel.Matrix
	inputBias, hiddenBias []float32
}

func (d *direction) cut(params []float32) gruParams {
	next := func(cols int) kernel.Matrix {
		n := 3 * d.Hidden * cols
		own := kernel.Dense(params[d.index*n:], 3*d.Hidden, cols)
		params = params[d.Directions*n:]
		return own
	}
	return gruParams{input: next(d.features), inputBias: next(1).Data, hidden: next(d.Hidden), hiddenBias: next(1).Data}
}

// gate returns count of the four parts of the gates, from the first on.
func (d *direction) gate(first, count int) kernel.Matrix {
	return d.gates.Part(0, d.rows, first*d.Hidden, count*d.Hidden)
}

// units returns the direction's part of a row of the layer's output, or of its gradient.
func (d *direction) units(y []float32, row int) []float32 {
	return y[(row*d.Directions+d.index)*d.Hidden:][:d.Hidden]
}

func (l *gru) forward(s *Step) {
	var products []dense.Product
	for _, d := range l.directions {
		p := d.cut(s.In[1])
		products = append(products, dense.Forward(d.gate(0, 3), kernel.Dense(s.In[0], l.rows, l.features), p.input, p.inputBias))
	}
	l.g.multiplier.Run(products...)
	l.g.team.Run(len(l.directions), func(_, i int) { l.directions[i].hidden.LoadTransposed(l.directions[i].cut(s.In[1]).hidden) })
	l.g.team.Run(len(l.groups), func(_, i int) { l.groups[i].forward(s.Out, s.In[1]) })
}

func (l *gru) backward(s *Step, grad []float32) {
	l.g.team.Run(len(l.directions), func(_, i int) { l.directions[i].hidden.Load(l.directions[i].cut(s.In[1]).hidden) })
	l.g.team.Run(len(l.groups), func(_, i int) { l.groups[i].backward(grad) })
	for _, d := range l.directions {
		var products []dense.Product
		if s.Grad[0] != nil {
			p := dense.InputGradient(kernel.Dense(s.Grad[0], l.rows, l.features), d.gate(0, 3), d.cut(s.In[1]).input)
			if d.index > 0 {
				p.Start = p.Dst
			}
			products = append(products, p)
		}
		if h := l.Hidden; s.Grad[1] != nil {
			dw := d.cut(s.Grad[1])
			products = append(products,
				dense.WeightGradient(dw.input, dw.inputBias, d.gate(0, 3), kernel.Dense(s.In[0], l.rows, l.features)),
				dense.WeightGradient(dw.hidden.Part(0, 2*h, 0, h), dw.hiddenBias, d.gate(0, 2), d.output),
				dense.WeightGradient(dw.hidden.Part(2*h, h, 0, h), dw.hiddenBias[2*h:], d.gate(3, 1), d.output))
		}
		l.g.multiplier.Run(products...)
	}
}

// sequences are some samples that a thread takes through the steps of a direction together. Its matrices have
// a row for each, and padded columns where they take a product.
type sequences struct {
	*direction
	first                        int
	now, rounded, product, carry kernel.Matrix
	bias                         []float32
	work                         kernel.Workspace
}

func (d *direction) newGroup(first, end int) *sequences {
	n, now := end-first, newMatrix(end-first, d.Hidden)
	return &sequences{
		direction: d, first: first, now: now, rounded: d.rounded(now), bias: make([]float32, kernel.Whole(3*d.Hidden)),
		product: newMatrix(n, kernel.Whole(3*d.Hidden)), carry: newMatrix(n, kernel.Whole(d.Hidden)),
	}
}

// row returns the row of the layer's input that a sequence reads at a step.
func (q *sequences) row(i, step int) int {
	if q.index > 0 {
		step = q.Steps - 1 - step
	}
	return (q.first+i)*q.Steps + step
}

func (q *sequences) forward(y, params []float32) {
	copy(q.bias, q.cut(params).hiddenBias)
	clear(q.now.Data)
	clear(q.rounded.Data)
	for step := range q.Steps {
		q.work.Multiply(q.product, kernel.Repeated(q.bias, q.now.Rows), q.rounded, &q.hidden)
		for i := range q.now.Rows {
			row, state, out := q.row(i, step), q.now.Row(i), q.rounded.Row(i)
			copy(q.state.Row(row), state)
			kernel.GRU(q.gates.Row(row), q.product.Row(i), state, state)
			if q.Limits.Bounded() {
				copy(q.output.Row(row), out)
				copy(out, state)
				q.Limits.Apply(out)
			}
			copy(q.units(y, row), out)
		}
	}
}

func (q *sequences) backward(dy []float32) {
	h := q.Hidden
	clear(q.carry.Data)
	for step := q.Steps - 1; step >= 0; step-- {
		for i := range q.now.Rows {
			row, carry, dHidden := q.row(i, step), q.carry.Row(i)[:h], q.product.Row(i)
			gates := q.gates.Row(row)
			kernel.Add(carry, q.units(dy, row))
			kernel.GRUBackward(gates, dHidden, carry, gates, q.state.Row(row))
			copy(gates[3*h:4*h], dHidden[2*h:])
		}
		q.work.Multiply(q.carry, q.carry, q.product.Part(0, q.now.Rows, 0, 3*h), &q.hidden)
	}
}
