package plan

import (
	"math/big"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// This file has the operators of a Pipeline. Each finds the range of its result, and adds no node where it can fold.

func (p *Pipeline) add(a, b *Node) *Node {
	switch {
	case a.Op == NodeNumber && b.Op == NodeNumber:
		return p.number(a.Value + b.Value)
	case a.Op == NodeNumber:
		return p.plus(b, a.Value)
	case b.Op == NodeNumber:
		return p.plus(a, b.Value)
	}
	return p.sum(a, b)
}

// sum is add without any folding.
func (p *Pipeline) sum(a, b *Node) *Node {
	return p.node(Node{Op: NodeAdd, Args: []*Node{a, b}}, 1, new(big.Int).Add(a.lo, b.lo), new(big.Int).Add(a.hi, b.hi))
}

func (p *Pipeline) sub(a, b *Node) *Node {
	if b.Op == NodeNumber {
		return p.add(a, p.number(-b.Value))
	}
	return p.node(Node{Op: NodeSub, Args: []*Node{a, b}}, 1, new(big.Int).Sub(a.lo, b.hi), new(big.Int).Sub(a.hi, b.lo))
}

func (p *Pipeline) min(a, b *Node) *Node {
	switch {
	case a.hi.Cmp(b.lo) <= 0:
		return a
	case b.hi.Cmp(a.lo) <= 0:
		return b
	}
	return p.node(Node{Op: NodeMin, Args: []*Node{a, b}}, 1, least(a.lo, b.lo), least(a.hi, b.hi))
}

func (p *Pipeline) max(a, b *Node) *Node {
	switch {
	case a.lo.Cmp(b.hi) >= 0:
		return a
	case b.lo.Cmp(a.hi) >= 0:
		return b
	case b.Op == NodeSub && b.Args[0].is(0) && b.Args[1] == a: // A magnitude.
		return p.node(Node{Op: NodeMax, Args: []*Node{a, b}}, 1, new(big.Int), greatest(a.hi, b.hi))
	}
	return p.node(Node{Op: NodeMax, Args: []*Node{a, b}}, 1, greatest(a.lo, b.lo), greatest(a.hi, b.hi))
}

func (p *Pipeline) mul(a, b *Node) *Node {
	if a.Op == NodeNumber {
		a, b = b, a
	}
	switch {
	case b.is(0):
		return b
	case a.Op == NodeNumber && a.Width()+b.Width() <= 64:
		return p.number(a.Value * b.Value)
	case b.Op == NodeNumber && b.Value > 0 && b.Value&(b.Value-1) == 0:
		return p.shiftLeft(a, signedBits(b.Value)-2)
	}
	times := func(x, y *big.Int) *big.Int { return new(big.Int).Mul(x, y) }
	corners := []*big.Int{times(a.lo, b.lo), times(a.lo, b.hi), times(a.hi, b.lo), times(a.hi, b.hi)}
	split := p.target.Split(a.Width(), false, b.Width())
	// Value has the width of the first operand, since more may become known of that later.
	n := Node{Op: NodeMul, Args: []*Node{a, b}, Bits: a.Width() + b.Width(), Value: int64(a.Width()), Split: split}
	return p.node(n, split.Latency(), least(corners...), greatest(corners...))
}

func (p *Pipeline) shiftLeft(a *Node, by int) *Node {
	if by == 0 {
		return a
	}
	if a.Op == NodeNumber && a.Width()+by <= 64 {
		return p.number(a.Value << by)
	}
	return p.node(Node{Op: NodeShiftLeft, Args: []*Node{a}, Value: int64(by)}, 0, new(big.Int).Lsh(a.lo, uint(by)), new(big.Int).Lsh(a.hi, uint(by)))
}

func (p *Pipeline) shiftRight(a *Node, by int) *Node {
	if a.Op == NodeNumber {
		return p.number(a.Value >> by)
	}
	if by = min(by, a.Width()-1); by == 0 {
		return a
	}
	return p.node(Node{Op: NodeShiftRight, Args: []*Node{a}, Value: int64(by)}, 0, new(big.Int).Rsh(a.lo, uint(by)), new(big.Int).Rsh(a.hi, uint(by)))
}

func (p *Pipeline) lowBits(a *Node, bits int) *Node {
	switch {
	case bits == 0:
		return p.number(0)
	case a.Op == NodeNumber:
		return p.number(a.Value & (1<<bits - 1))
	case a.lo.Sign() >= 0 && a.hi.BitLen() <= bits:
		return a
	}
	return p.node(Node{Op: NodeLowBits, Args: []*Node{a}, Value: int64(bits)}, 0, new(big.Int), big.NewInt(1<<bits-1))
}

// round divides by two to a power, which may be negative, and rounds ties up.
func (p *Pipeline) round(a *Node, shift int) *Node {
	if shift <= 0 {
		return p.shiftLeft(a, -shift)
	}
	return p.shiftRight(p.add(p.shiftRight(a, shift-1), p.number(1)), 1)
}

func (p *Pipeline) saturate(a *Node, bits int) *Node {
	if bits = max(bits, 2); a.Width() <= bits {
		return a
	}
	lo, hi := signedRange(bits)
	if a.Op == NodeNumber {
		return p.number(min(max(a.Value, lo.Int64()), hi.Int64()))
	}
	return p.node(Node{Op: NodeSaturate, Args: []*Node{a}, Bits: bits}, 1, least(greatest(a.lo, lo), hi), greatest(least(a.hi, hi), lo))
}

// clamp compares only narrow values, and none with a limit that is the end of a width.
func (p *Pipeline) clamp(a, lo, hi *Node) *Node {
	if n, ok := p.clampToWidth(a, lo, hi); ok {
		return n
	}
	bits := max(lo.Width(), hi.Width())
	if a.Width() > bits+1 || hi.is(1<<(bits-1)-1) {
		a = p.saturate(a, bits)
	}
	return p.max(p.min(a, hi), lo)
}

// shiftBy shifts right by an amount from 0 to most, rounds down, and saturates to so many bits.
func (p *Pipeline) shiftBy(a, amount *Node, most, bits int) *Node {
	bits = max(min(bits, a.Width()), 2)
	lo, hi := signedRange(bits)
	return p.node(Node{Op: NodeShift, Args: []*Node{a, amount}, Bits: bits, Value: int64(shiftCycles(most))}, shiftCycles(most), lo, hi)
}

// shiftCycles is the latency of a NodeShift, which that holds as its Value. It takes two bits of the amount in each cycle.
func shiftCycles(most int) int { return ceilDiv(AddressBits(most+1), 2) }

// MostRight bounds a shift that is not built in, and mostLeft one that is negative.
const MostRight, mostLeft = 63, 31

// roundBy is round for a shift that is not built in, and that may be negative if left is set. A result beyond so many
// signed bits stays beyond them, but is not exact.
func (p *Pipeline) roundBy(a, shift *Node, left bool, bits int) *Node {
	room := 0
	if left {
		room = mostLeft
	}
	halves := p.shiftBy(p.shiftLeft(a, room+1), p.add(shift, p.number(int64(room))), MostRight+room, bits+1)
	return p.round(halves, 1)
}

// rescale is fixed.Rescale.Level.
func (p *Pipeline) rescale(a, shift, lo, hi *Node, left bool) *Node {
	bits := max(lo.Width(), hi.Width())
	if shift.Op != NodeNumber {
		return p.clamp(p.roundBy(a, shift, left, bits), lo, hi)
	}
	if shift.Value < 0 {
		a = p.saturate(a, bits)
	}
	return p.clamp(p.round(a, int(shift.Value)), lo, hi)
}

// lookup returns the value of an array that a node numbers.
func (p *Pipeline) lookup(array *program.Array, index *Node) *Node {
	lo, hi := big.NewInt(int64(slices.Min(array.Values))), big.NewInt(int64(slices.Max(array.Values)))
	if array.Bits > 0 {
		lo, hi = signedRange(array.Bits)
	}
	return p.node(Node{Op: NodeLookup, Args: []*Node{index}, Name: "t_" + array.Name, Array: array}, ReadLatency, lo, hi)
}
