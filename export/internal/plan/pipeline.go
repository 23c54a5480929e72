package plan

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// ReadLatency is the number of cycles from an address to its data in every memory of a Verilog design, and so
// from the start of an iteration to its operands.
const ReadLatency = 2

// Pipeline is the arithmetic of one lane as Verilog builds it: signed values, each as wide as its range needs,
// and each ready in a known cycle. Nothing stalls it. Its methods add nodes, and fold what they can.
//
// No width and no latency depends on a value that can be loaded.
type Pipeline struct {
	Name string
	// Nodes are in the order in which they are ready.
	Nodes []*Node
	// Inputs arrive in cycle 0, and Outputs leave in cycle Latency. Columns come from tables.
	Inputs, Columns, Outputs []*Bus
	Latency                  int
	// Facts lists what was built in from the model, beyond its architecture. Another must agree to be loaded.
	Facts []int64
	// InLogic keeps the tables of its look-ups in LUTs, however deep they are.
	InLogic bool

	target Target
}

// Bus is a wire of a block, with some values for each lane.
type Bus struct {
	Name     string
	Bits     int
	Unsigned bool
	// Nodes has the values of one lane. They lie side by side, unless the bus is Planar and has all lanes of each
	// value in turn. A Shared bus has them only once, for all lanes.
	Nodes          []*Node
	Planar, Shared bool
	// The bus of a column is a table. The wire Address gives its row, ReadLatency cycles before the inputs arrive.
	Address  string
	Loadable bool
}

// NodeOp is what a Node does.
type NodeOp uint8

// The operators. Those from NodeAdd on take a cycle or more, and the others are wiring.
const (
	// NodeInput is value Index of its Bus.
	NodeInput NodeOp = iota
	// NodeNumber is Value.
	NodeNumber
	// NodeSetting is the register Name, which holds Value until another model is loaded.
	NodeSetting
	// NodeShiftLeft and NodeShiftRight shift by Value bits. The second rounds down.
	NodeShiftLeft
	NodeShiftRight
	// NodeLowBits is the lowest Value bits of its argument, as a number that is not negative.
	NodeLowBits

	NodeAdd
	NodeSub
	NodeMin
	NodeMax
	// NodeMul is cut by its Split.
	NodeMul
	// NodeSaturate limits its argument to what its own Bits hold.
	NodeSaturate
	// NodeShift shifts its first argument right by its second, rounds down, and saturates to its own Bits.
	NodeShift
	// NodeLookup is the value of Array that its argument numbers, from the table Name.
	NodeLookup
	// NodeBitLength is the number of bits in its argument, which is not negative.
	NodeBitLength
)

// Node is a value in a Pipeline.
type Node struct {
	Op   NodeOp
	Args []*Node
	Bits int
	// It takes its arguments in cycle Start, and is ready in cycle Ready. Taps lists the later cycles in which it is read.
	Start, Ready int
	Taps         []int
	// Static tells that it changes only when a model is loaded, and so needs no delays.
	Static bool

	Name  string
	Value int64
	Bus   *Bus
	Index int
	Array *program.Array
	Split Split

	lo, hi *big.Int
}

// Width is the number of bits that the node's range needs, which may be fewer than it has.
func (n *Node) Width() int {
	bits := func(v *big.Int) int {
		if v.Sign() < 0 {
			v = new(big.Int).Not(v)
		}
		return v.BitLen() + 1
	}
	return max(bits(n.lo), bits(n.hi))
}

func (n *Node) is(v int64) bool { return n.Op == NodeNumber && n.Value == v }

func signedRange(bits int) (lo, hi *big.Int) {
	lo = new(big.Int).Lsh(big.NewInt(-1), uint(bits-1))
	return lo, new(big.Int).Not(lo)
}

func least(values ...*big.Int) *big.Int    { return slices.MinFunc(values, (*big.Int).Cmp) }
func greatest(values ...*big.Int) *big.Int { return slices.MaxFunc(values, (*big.Int).Cmp) }

func (t Target) newPipeline(name string) *Pipeline { return &Pipeline{Name: name, target: t} }

// node adds one with a range, and gives it the Bits for that unless it has some.
func (p *Pipeline) node(n Node, latency int, lo, hi *big.Int) *Node {
	n.lo, n.hi, n.Static = lo, hi, n.Op != NodeInput
	n.Bits = cmp.Or(n.Bits, n.Width())
	for _, arg := range n.Args {
		n.Start, n.Static = max(n.Start, arg.Ready), n.Static && arg.Static
	}
	if !n.Static {
		n.Ready = n.Start + latency
	}
	p.Nodes = append(p.Nodes, &n)
	return &n
}

// bus returns the one in a list that has the name of b, which it adds if there is none.
func bus(list *[]*Bus, b Bus) *Bus {
	if i := slices.IndexFunc(*list, func(other *Bus) bool { return other.Name == b.Name }); i >= 0 {
		return (*list)[i]
	}
	*list = append(*list, &b)
	return &b
}

// read returns the next value of an input or, if the bus has an Address, of a column.
func (p *Pipeline) read(from Bus) *Node {
	list := &p.Inputs
	if from.Address != "" {
		list = &p.Columns
	}
	b := bus(list, from)
	lo, hi := signedRange(b.Bits)
	if b.Unsigned {
		_, hi = signedRange(b.Bits + 1)
		lo = new(big.Int)
	}
	n := p.node(Node{Op: NodeInput, Bus: b, Index: len(b.Nodes)}, 0, lo, hi)
	b.Nodes = append(b.Nodes, n)
	return n
}

// input returns the next value of a wire, as a stream of that type holds it.
func (p *Pipeline) input(name string, t Type) *Node {
	return p.read(Bus{Name: name, Bits: t.Bits, Unsigned: t.Coded})
}

// output gives the low bits of a node as the next value of a wire.
func (p *Pipeline) output(name string, bits int, n *Node) {
	b := bus(&p.Outputs, Bus{Name: name, Bits: bits})
	b.Nodes = append(b.Nodes, n)
}

func (p *Pipeline) number(v int64) *Node {
	return p.node(Node{Op: NodeNumber, Value: v}, 0, big.NewInt(v), big.NewInt(v))
}

// setting returns a register of so many signed bits, or a number that is built in if they are zero.
func (p *Pipeline) setting(name string, bits int, v int64) *Node {
	if bits == 0 || p.target.Constant {
		p.Facts = append(p.Facts, v)
		return p.number(v)
	}
	name = "r_" + name
	if i := slices.IndexFunc(p.Nodes, func(n *Node) bool { return n.Name == name }); i >= 0 {
		return p.Nodes[i]
	}
	lo, hi := signedRange(bits)
	return p.node(Node{Op: NodeSetting, Name: name, Value: v}, 0, lo, hi)
}

// within records what is known of a value, beyond what its arguments show. A sum is then computed in only so many bits.
func (n *Node) within(lo, hi int64) *Node {
	n.lo, n.hi = least(greatest(n.lo, big.NewInt(lo)), n.hi), greatest(least(n.hi, big.NewInt(hi)), n.lo)
	if n.Op == NodeAdd || n.Op == NodeSub {
		n.Bits = n.Width()
	}
	return n
}

// fits is within for so many signed bits, up to 64.
func (n *Node) fits(bits int) *Node { return n.within(-1<<(bits-1), ^(-1 << (bits - 1))) }

// finished drops the nodes that no output needs, reads each column as late as it can, and finds the Taps.
func (p *Pipeline) finished() *Pipeline {
	reads := map[*Node][]int{}
	for _, b := range p.Outputs {
		for _, n := range b.Nodes {
			p.Latency = max(p.Latency, n.Ready)
		}
	}
	for _, b := range p.Outputs {
		for _, n := range b.Nodes {
			reads[n] = []int{p.Latency}
		}
	}
	for _, n := range slices.Backward(p.Nodes) {
		for i := 0; i < len(n.Args) && reads[n] != nil; i++ {
			reads[n.Args[i]] = append(reads[n.Args[i]], n.Start)
		}
	}
	p.Nodes = slices.DeleteFunc(p.Nodes, func(n *Node) bool { return reads[n] == nil })
	p.Columns = slices.DeleteFunc(p.Columns, func(b *Bus) bool {
		var cycles []int
		for _, n := range b.Nodes {
			cycles = append(cycles, reads[n]...)
		}
		for i := 0; i < len(b.Nodes) && cycles != nil; i++ {
			b.Nodes[i].Ready = slices.Min(cycles)
		}
		return cycles == nil
	})
	for _, n := range p.Nodes {
		if slices.Sort(reads[n]); !n.Static {
			n.Taps = slices.DeleteFunc(slices.Compact(reads[n]), func(cycle int) bool { return cycle == n.Ready })
		}
	}
	slices.SortStableFunc(p.Nodes, func(a, b *Node) int { return a.Ready - b.Ready })
	return p
}

// Datapath is the copies of a Pipeline in a block.
type Datapath struct {
	*Pipeline
	Lanes int
	// Rows has the number of rows that each address wire counts.
	Rows map[string]int
}

// Width is the number of bits in a bus.
func (d Datapath) Width(b *Bus) int {
	if b.Shared {
		return len(b.Nodes) * b.Bits
	}
	return d.Lanes * len(b.Nodes) * b.Bits
}
