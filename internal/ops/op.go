package ops

import (
	"hash"
	"hash/fnv"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/phyforge/phyforge/internal/kernel"
)

// Step is the state of one operation in a Graph.
type Step struct {
	In  [][]float32
	Out []float32
	// Grad has a buffer for the gradient of each input, or nil where none is wanted. A buffer for feature maps belongs
	// to the operation only during Backward, and then starts with arbitrary values everywhere but in the padding.
	Grad [][]float32

	spare [][]float32
}

// room returns the buffer for the gradient of an input, or a spare one if that is not wanted.
func (s *Step) room(input int) []float32 {
	if s.Grad[input] != nil {
		return s.Grad[input]
	}
	if s.spare[input] == nil {
		s.spare[input] = kernel.Make[float32](len(s.In[input]))
	}
	return s.spare[input]
}

// Function is a differentiable operation.
type Function struct {
	// Forward fills s.Out from s.In.
	Forward func(s *Step)
	// Backward fills s.Grad from the gradient of s.Out, which it may overwrite.
	Backward func(s *Step, grad []float32)
	// InPlace lets s.Grad[0] be grad itself.
	InPlace bool
}

// Apply adds an operation whose output has size elements.
func (g *Graph) Apply(kind string, size int, f Function, inputs ...*Value) *Value {
	each := func() [][]float32 { return make([][]float32, len(inputs)) }
	s := &Step{In: each(), Out: kernel.Make[float32](size), Grad: each(), spare: each()}
	out, nodes, slots := &Value{Data: s.Out}, make(gorgonia.Nodes, len(inputs)), make([]slot, len(inputs))
	for i, in := range inputs {
		if nodes[i] = in.node; !in.trainable {
			continue
		}
		if slots[i], out.trainable = (slot{&s.Grad[i], in.Maps}), true; in.Maps.Layout == nil {
			s.Grad[i] = kernel.Make[float32](len(in.Data))
		}
	}
	forward := g.newOp(kind, len(inputs), size, &s.Out, func(in [][]float32) {
		copy(s.In, in)
		f.Forward(s)
	})
	out.node = gorgonia.Must(gorgonia.ApplyOp(&differentiable{forward, g, s, f, slots}, nodes...))
	g.slots[out.node] = slot{data: &s.Out}
	return out
}

// op is a Gorgonia operation from vectors to a vector that it owns.
type op struct {
	name        string
	arity, size int
	out         *[]float32
	do          func(in [][]float32)
}

func (g *Graph) newOp(kind string, arity, size int, out *[]float32, do func(in [][]float32)) *op {
	return &op{g.newName(kind), arity, size, out, do}
}

func (o *op) Arity() int           { return o.arity }
func (o *op) ReturnsPtr() bool     { return false }
func (o *op) CallsExtern() bool    { return false }
func (o *op) OverwritesInput() int { return -1 }
func (o *op) String() string       { return o.name }
func (o *op) Hashcode() uint32     { return hashOf(o.name) }

func (o *op) WriteHash(h hash.Hash) { _, _ = h.Write([]byte(o.name)) }

// Type returns a new type each time, because the caller changes it.
func (o *op) Type() hm.Type {
	return hm.NewFnType(slices.Repeat([]hm.Type{gorgonia.TensorType{Dims: 1, Of: tensor.Float32}}, o.arity+1)...)
}

func (o *op) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return tensor.Shape{o.size}, nil
}

func (o *op) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	var in [][]float32
	for _, v := range values {
		in = append(in, v.(*tensor.Dense).Float32s())
	}
	o.do(in)
	return vector(*o.out), nil
}

func hashOf(name string) uint32 {
	h := fnv.New32a()
	_, _ = h.Write([]byte(name))
	return h.Sum32()
}

// differentiable is the forward op of a Function.
type differentiable struct {
	*op
	graph *Graph
	step  *Step
	f     Function
	slots []slot // Of the gradient of each input that has one.
}

// backward is the op that computes all gradients of a Function, and gradient the op that hands one out.
type (
	backward struct {
		*op
		of *differentiable
	}
	gradient struct {
		*op
		of    *differentiable
		input int
	}
)

func (d *differentiable) DiffWRT(int) []bool {
	wanted := make([]bool, d.arity)
	for i, s := range d.slots {
		wanted[i] = s.data != nil
	}
	return wanted
}

func (d *differentiable) SymDiff(inputs gorgonia.Nodes, output, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	g, gradients := d.graph, make(gorgonia.Nodes, d.arity)
	back := g.newOp("backward "+d.name, 2, 1, new(make([]float32, 1)), func(in [][]float32) { d.f.Backward(d.step, in[1]) })
	all, err := gorgonia.ApplyOp(&backward{back, d}, output, grad)
	for i, s := range d.slots {
		if s.data != nil && err == nil {
			one := g.newOp("gradient", 1, inputs[i].Shape().TotalSize(), s.data, func([][]float32) {})
			gradients[i], err = gorgonia.ApplyOp(&gradient{one, d, i}, all)
		}
	}
	return gradients, err
}
