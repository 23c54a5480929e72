// Package ops builds Gorgonia graphs out of coarse operations that run on our kernels. Gorgonia holds the graph and
// differentiates it; its own operations are too slow to train on.
//
// A value holds several samples end to end. Each is stored as feature maps in the layout of package grid, or as rows:
// its values in the data's order, without padding.
package ops

import (
	"fmt"
	"sync"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/formula"
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/parallel"
)

// building serialises the construction of graphs, which uses Gorgonia's global state.
var building sync.Mutex

// Graph is a computation on float32 vectors. Each operation owns its buffers, so a Graph runs on
// one goroutine at a time and allocates next to nothing.
type Graph struct {
	// Samples is the number of samples that lie end to end in a value. It is one unless define sets it first. Only the
	// first Active of them count in a loss.
	Samples, Active int
	// Noise has a seed for each sample, in a graph with dropout.
	Noise []uint64
	// Importance, if set, has the weight of each sample in every Loss.
	Importance []float64
	// SameWeights tells that no layer's constants have changed since the last Run, so that an operation need not
	// arrange them again.
	SameWeights bool

	expr   *gorgonia.ExprGraph
	team   *parallel.Team
	nodes  int
	hashes map[uint32]bool
	costs  gorgonia.Nodes
	seeds  gorgonia.Nodes // The weight of each cost.
	wrt    []*Value
	slots  map[*gorgonia.Node]slot
	tasks  []task
	shared [][]float32 // The buffers that gradients share.

	multiplier *dense.Multiplier
	// Each member of the team has one of these.
	scratch  []grid.Scratch
	formulas []formula.Scratch
}

// Value is a vector in a Graph.
type Value struct {
	// Data is the value's buffer, which each Run fills.
	Data []float32
	// Maps is the layout of a value that holds feature maps.
	Maps grid.Maps

	node      *gorgonia.Node
	gradient  *[]float32
	trainable bool // A parameter affects it.
}

// Build returns the graph that define makes, with the gradients of its costs if it has any. The
// graph's larger operations share their work with the team.
func Build(team *parallel.Team, define func(*Graph) error) (g *Graph, err error) {
	building.Lock()
	defer building.Unlock()
	defer recoverInto(&err, new("the construction of a graph")) // Gorgonia reports most faults by panicking.
	g = &Graph{
		Samples: 1, Active: 1, expr: gorgonia.NewGraph(), team: team, hashes: map[uint32]bool{}, slots: map[*gorgonia.Node]slot{},
		multiplier: dense.NewMultiplier(team), scratch: make([]grid.Scratch, team.Size()), formulas: make([]formula.Scratch, team.Size()),
	}
	if err := define(g); err != nil {
		return nil, err
	}
	gradients, err := g.differentiate()
	if err != nil {
		return nil, fmt.Errorf("differentiating the graph: %w", err)
	}
	g.schedule()
	for i, node := range gradients {
		g.wrt[i].gradient = g.slots[node].data
	}
	return g, nil
}

func recoverInto(err *error, where *string) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("internal error in %s: %v", *where, r)
	}
}

// differentiate adds the gradient of each parameter, if there is a cost.
func (g *Graph) differentiate() (gorgonia.Nodes, error) {
	if len(g.costs) == 0 {
		return nil, nil
	}
	var wrt gorgonia.Nodes
	for _, v := range g.wrt {
		wrt = append(wrt, v.node)
	}
	return gorgonia.Backpropagate(g.costs, g.seeds, wrt)
}

// UseBF16 has the dense layers and GRUs of the graph, which has none yet, round the factors of their products to bf16.
func (g *Graph) UseBF16() { g.multiplier.BF16 = true }

// Constant returns a value that reads data at each Run, and has no gradient.
func (g *Graph) Constant(data []float32) *Value {
	node := gorgonia.NewVector(g.expr, tensor.Float32, gorgonia.WithShape(len(data)),
		gorgonia.WithName(g.newName("vector")), gorgonia.WithValue(vector(data)))
	g.slots[node] = slot{data: &data}
	return &Value{Data: data, node: node}
}

// Parameter returns a value that reads data at each Run, and has a Gradient. Some cost must depend
// on it.
func (g *Graph) Parameter(data []float32) *Value {
	v := g.Constant(data)
	v.trainable = true
	g.wrt = append(g.wrt, v)
	return v
}

// Minimize adds weight times a value of one element to what is differentiated, if a parameter affects it.
func (g *Graph) Minimize(cost *Value, weight float32) {
	if !cost.trainable {
		return
	}
	g.costs = append(g.costs, cost.node)
	g.seeds = append(g.seeds, g.Constant([]float32{weight}).node)
}

// Gradient returns the gradient of a Parameter from the last Run.
func (v *Value) Gradient() []float32 { return *v.gradient }

// SwapGradient returns the Gradient for the caller to keep, and has later runs fill another buffer of its length.
func (v *Value) SwapGradient(next []float32) (last []float32) {
	last, *v.gradient = *v.gradient, next
	return last
}

// detached returns the value as one through which no gradient goes back.
func (v *Value) detached() *Value {
	c := *v
	c.trainable = false
	return &c
}

// newName returns a name that no other node has. Gorgonia merges nodes that look alike.
func (g *Graph) newName(kind string) string {
	for {
		g.nodes++
		name := fmt.Sprintf("%s#%d", kind, g.nodes)
		if h := hashOf(name); !g.hashes[h] {
			g.hashes[h] = true
			return name
		}
	}
}

func vector(data []float32) *tensor.Dense {
	return tensor.New(tensor.WithShape(len(data)), tensor.WithBacking(data))
}

// Trainable reports whether the value depends on a parameter, and so needs a gradient.
func (v *Value) Trainable() bool { return v.trainable }
