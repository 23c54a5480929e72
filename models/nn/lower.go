package nn

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// Lower validates the network and returns its program, which shares the network's parameters. With a
// Window, the values have the rows of the network's input; WithRows gives it others.
func (n *Network) Lower() (*program.Program, error) {
	footprints, err := n.validateDescription()
	if err != nil {
		return nil, err
	}
	return n.lower(footprints)
}

func (n *Network) lower(footprints []footprint) (*program.Program, error) {
	p := &program.Program{
		Name: n.Name, Input: n.Input, Output: n.Output, Window: n.Window,
		In: &program.Value{Shape: n.Input.Maps(), Format: n.atPort(n.InputFormat)}, Derivations: map[string]program.Derivation{},
	}
	input, shift := n.lowerGain(p)
	values := map[string]*program.Value{Input: input}
	for i, l := range n.Layers {
		plain, derivation := l.asConv()
		if derivation != nil {
			p.Derivations[l.Name] = derivation
		}
		b := &lowering{Layer: plain, program: p, out: footprints[i].out}
		for _, name := range l.Inputs {
			b.in = append(b.in, values[name])
		}
		if l.Op.lower(b); b.err != nil {
			return nil, fmt.Errorf("layer %q: %w", l.Name, b.err)
		}
		values[l.Name] = p.Out()
	}
	n.lowerRestoring(p, shift)
	return p, nil
}

// lowering adds the instructions of one layer to a program, and keeps the first error.
type lowering struct {
	// Layer has the constants as its Params.
	Layer
	program *program.Program
	in      []*program.Value
	out     Shape
	err     error
}

// emit adds an instruction and returns its result.
func (b *lowering) emit(op program.Primitive, shape Shape, format *fixed.Format, in ...*program.Value) *program.Value {
	out := &program.Value{ID: len(b.program.Instructions) + 1, Shape: shape, Format: format}
	b.program.Instructions = append(b.program.Instructions, program.Instruction{Layer: b.Name, Op: op, In: in, Out: out})
	return out
}

// give adds the last instruction, which gives the layer's output.
func (b *lowering) give(op program.Primitive, in ...*program.Value) {
	b.emit(op, b.out, b.Format, in...)
}

// formats returns those of the inputs, and none in a float network.
func (b *lowering) formats() (all []fixed.Format) {
	for _, v := range b.in {
		if v.Format != nil {
			all = append(all, *v.Format)
		}
	}
	return all
}

// mapEach gives a formula of the inputs, broadcast to the output's shape. It calls integer only in an integer network.
func (b *lowering) mapEach(e *program.Expr, integer func(in []fixed.Format, out fixed.Format) *program.Expr) {
	var in []*program.Value
	for _, v := range b.in {
		in = append(in, b.broadcast(v, b.out))
	}
	b.each(e, func() *program.Expr { return integer(b.formats(), *b.Format) }, b.Format, in...)
}

func (b *lowering) constant(index int) program.Constant {
	c := program.Constant{Param: b.Params[index]}
	for _, p := range b.Params[:index] {
		c.Offset += p.Len()
	}
	return c
}

// matrix returns the weights Params[index] with their biases, and no requantiser yet.
func (b *lowering) matrix(index int) program.Linear {
	return program.Linear{Weights: b.constant(index), Bias: b.constant(index + 1)}
}

// linear is matrix for the product of the first input that gives the layer's output.
func (b *lowering) linear(index int) program.Linear {
	m := b.matrix(index)
	if m.ReLU = b.Activation() == ReLU; b.Format != nil {
		in := *b.in[0].Format
		r, err := fixed.NewRequantizer(in, b.Weights(index, in), *b.Format, m.ReLU)
		b.requantize(&m, index, r, err)
	}
	return m
}

// requantize gives a matrix the result of fixed.NewRequantizer, and checks that no accumulator can overflow.
func (b *lowering) requantize(m *program.Linear, index int, r fixed.Requantizer, err error) {
	m.Requantizer, b.err = &r, cmp.Or(b.err, err)
	rows, cols := m.Weights.Matrix()
	for row := 0; row < rows && b.err == nil; row++ {
		if !r.Fits(m.Weights.Codes[row*cols:][:cols], m.Bias.Codes[row], b.Operand(index, *b.in[0].Format)) {
			b.err = fmt.Errorf("the accumulator of channel %d could overflow %d bits; use fewer inputs or fewer bits", row, r.SumBits)
		}
	}
}
