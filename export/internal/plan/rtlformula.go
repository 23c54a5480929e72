package plan

import (
	"math/big"

	"github.com/phyforge/phyforge/internal/program"
)

// This file builds a Formula as a Pipeline, for Verilog.

// level returns the level of a value as a stream holds it. The zero point is the register of that name.
func (p *Pipeline) level(code *Node, t Type, name string) *Node {
	if !t.Coded {
		return code
	}
	return p.sub(code, p.setting(name, t.LevelBits(), int64(t.Zero))).fits(t.LevelBits())
}

// code undoes level.
func (p *Pipeline) code(level *Node, t Type) *Node {
	if !t.Coded {
		return level
	}
	return p.add(level, p.setting("zero", t.LevelBits(), int64(t.Zero))).fits(t.LevelBits())
}

// formula returns the result of a Formula on its inputs, as streams hold them all.
func (p *Pipeline) formula(f *Formula, inputs []*Node) *Node {
	nodes := make([]*Node, len(f.Steps))
	for i, s := range f.Steps {
		var args [4]*Node
		for j, arg := range s.Args {
			args[j] = nodes[arg]
		}
		nodes[i] = p.step(s, args, inputs).fits(s.Bits)
	}
	return nodes[len(nodes)-1]
}

func (p *Pipeline) step(s Step, args [4]*Node, inputs []*Node) *Node {
	a, b := args[0], args[1]
	switch s.Op {
	case program.OpInput:
		return inputs[s.Index]
	case program.OpNumber:
		return p.number(s.Value)
	case program.OpElement:
		return p.setting(s.Name(), s.Array.Bits, s.Value)
	case program.OpLookup:
		return p.lookup(s.Array, a)
	case program.OpAdd:
		return p.add(a, b)
	case program.OpSub:
		return p.sub(a, b)
	case program.OpMul:
		return p.mul(a, b)
	case program.OpMin:
		return p.min(a, b)
	case program.OpMax:
		return p.max(a, b)
	case program.OpShiftLeft:
		if b.Op == NodeNumber {
			return p.shiftLeft(a, int(b.Value))
		}
		return p.shiftBy(p.shiftLeft(a, MostRight), p.sub(p.number(MostRight), b), MostRight, s.Bits)
	case program.OpShiftRight:
		if b.Op == NodeNumber {
			return p.shiftRight(a, int(b.Value))
		}
		return p.shiftBy(a, b, s.Index, a.Width()).within(min(a.lo.Int64(), 0), max(a.hi.Int64(), 0))
	case program.OpLowBits:
		return p.lowBits(a, int(b.Value))
	case program.OpBitLength:
		if a.Op == NodeNumber {
			return p.number(int64(a.hi.BitLen()))
		}
		return p.node(Node{Op: NodeBitLength, Args: []*Node{a}, Value: int64(max(a.hi.BitLen(), 1))}, 1, new(big.Int), big.NewInt(int64(a.hi.BitLen())))
	case program.OpRescale:
		if s.Left {
			p.Facts = append(p.Facts, -1)
		}
		return p.rescale(a, b, args[2], args[3], s.Left)
	}
	panic("plan: a formula has an operator that no pipeline has")
}
