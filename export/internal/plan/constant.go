package plan

import (
	"math/bits"
	"sort"
)

// This file has the arithmetic of a design whose scales, zero points and biases are built in.

// plus adds a number. It joins the last number that was added, even across a shift, which saves an adder and a cycle.
func (p *Pipeline) plus(a *Node, k int64) *Node {
	const small = 30 // Two such widths cannot overflow.
	addsNumber := func(n *Node) bool {
		return n.Op == NodeAdd && n.Args[1].Op == NodeNumber && max(n.Width(), signedBits(k)) <= 2*small
	}
	switch {
	case k == 0:
		return a
	case addsNumber(a):
		return p.plus(a.Args[0], a.Args[1].Value+k).within(a.lo.Int64()+k, a.hi.Int64()+k)
	case a.Op == NodeShiftRight && addsNumber(a.Args[0]) && max(int(a.Value), signedBits(k)) <= small:
		return p.shiftRight(p.plus(a.Args[0], k<<a.Value), int(a.Value))
	}
	return p.sum(a, p.number(k))
}

// clampToWidth is clamp for numbers that span a power of two. About their middle, that takes no comparison.
func (p *Pipeline) clampToWidth(a, lo, hi *Node) (_ *Node, ok bool) {
	span := hi.Value - lo.Value + 1
	if !p.target.Constant || lo.Op != NodeNumber || hi.Op != NodeNumber || span < 4 || span&(span-1) != 0 {
		return nil, false
	}
	middle := lo.Value + span/2
	return p.add(p.saturate(p.add(a, p.number(-middle)), bits.TrailingZeros64(uint64(span))), p.number(middle)), true
}

// requantize reads the graph's sums, and returns the output for each.
func (w *Adders) requantize(p *Pipeline) (codes []*Node) {
	p.Facts = append(p.Facts, w.Zero())
	for row := range w.Graph.Sums {
		codes = append(codes, p.code(w.level(p, row, p.read(Bus{Name: "sums", Bits: w.GraphBits, Unsigned: true})), w.Out))
	}
	return codes
}

// level is fixed.Requantizer.Level, from the value that the graph gives for a row.
func (w *Adders) level(p *Pipeline, row int, value *Node) *Node {
	r, s := w.Requantizer, w.Graph.Sums[row]
	bias := int64(w.Bias.Codes[row]) << r.BiasShift
	if s.Zero {
		return p.setting("level", 0, int64(r.Level(row, bias)))
	}
	p.Facts, value = append(p.Facts, bias), p.shiftLeft(value.within(0, w.Graph.Nodes[s.Node].Most), s.Shift)
	sum := func(less int64) *Node {
		constant := p.number(bias + s.Offset - w.Zero()*w.rowSums[row] - less)
		if s.Negative {
			return p.sub(constant, value)
		}
		return p.add(value, constant)
	}
	lo, hi := p.limits(w.Out, r.Out)
	if r.Channels == nil {
		return p.rescale(sum(0), p.number(int64(r.Shift)), lo, hi, false)
	}
	if l, ok := w.shortLine(row); ok {
		m, start := r.Channels[row], p.number((bias+s.Offset-w.Zero()*w.rowSums[row])*l.factor+l.offset)
		p.Facts = append(p.Facts, int64(m.M), int64(m.Shift))
		join := p.add
		if s.Negative {
			join = p.sub
		}
		return p.clamp(p.shiftRight(join(start, p.times(value, l.factor)), l.shift), lo, hi)
	}
	factor, centre, m := p.round(sum(0).fits(r.SumBits), r.Shift), int64(0), r.Channels[row]
	if r.Shift == 0 {
		var width int
		centre, width = w.narrowed(row, factor)
		factor = p.saturate(sum(centre), width)
	}
	product := p.add(p.mul(factor, p.setting("multiplier", 0, int64(m.M))), p.number(centre*int64(m.M)))
	return p.rescale(product, p.setting("shift", 0, int64(m.Shift)), lo, hi, false)
}

// narrowed returns a centre for a row's sums, and a width to which they can be saturated about it without changing any
// output. It leaves them as they are unless that saves a DSP.
func (w *Adders) narrowed(row int, sum *Node) (centre int64, width int) {
	r, least, most := w.Requantizer, sum.lo.Int64(), sum.hi.Int64()
	first := func(test func(level int32) bool) int64 {
		return least + int64(sort.Search(int(most-least), func(i int) bool { return test(r.Level(row, least+int64(i))) }))
	}
	hi := first(func(level int32) bool { return level == r.Level(row, most) })
	lo := min(first(func(level int32) bool { return level > r.Level(row, least) })-1, hi)
	dsps := func(bits int) int { return w.target.Split(bits, false, signedBits(r.Channels[row].M)).DSPs() }
	width = sum.Width()
	for _, c := range []int64{0, (lo + hi + 1) >> 1} {
		if n := max(signedBits(lo-c, hi-c), 2); dsps(n) < dsps(width) {
			centre, width = c, n
		}
	}
	return centre, width
}
