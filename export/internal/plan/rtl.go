package plan

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// This file has the units without weights as Verilog builds them. Each module in the library of package verilog
// names the cycle of an iteration in which its result is ready, and a latency is one more than that.

// The wires of a block that hold the beats of its streams. With several inputs, each has its number too.
const (
	InWire  = "in_data"
	OutWire = "out_data"
)

// InWires returns the wire of each of so many inputs.
func InWires(inputs int) []string {
	wires := []string{InWire}
	for i := 0; i < inputs && inputs > 1; i++ {
		wires = append(wires[:i], fmt.Sprintf("in%d_data", i))
	}
	return wires
}

// readyIn sets the latency of a result that is ready in that cycle of its iteration, and the cost.
func (t *traits) readyIn(cycle int, costs ...Resources) {
	t.latency, t.cost = cycle+1, Resources{}.Plus(costs...)
}

func (r Receive) rtl(_ Target, t *traits) {
	t.readyIn(1, controlPort, Resources{FF: r.Lanes * r.Type.Bits})
}

func (s Send) rtl(target Target, t *traits) {
	t.readyIn(4, target.ram(8, s.Lanes*s.From.Bits+1), target.logic(16, 24), Resources{FF: 16}, target.counters(s.Beats()))
}

func (f Fork) rtl(_ Target, t *traits)    { t.readyIn(ReadLatency, handshake) }
func (s Scatter) rtl(_ Target, t *traits) { t.readyIn(ReadLatency, handshake) }

func (o Overlap) rtl(target Target, t *traits) {
	t.readyIn(ReadLatency, handshake, target.line(o.Shared, o.Lanes*o.Bits), Resources{LUT: o.Lanes * o.Bits})
}

func (Trim) rtl(_ Target, t *traits) { t.readyIn(ReadLatency, handshake) }

func (w Window) rtl(target Target, t *traits) {
	rows, cols := w.Delays()
	beat := w.Lanes * w.Bits
	t.readyIn(ReadLatency, handshake, target.counters(t.schedule.Writes(), w.Lead(), w.Lead(), w.Groups, w.Rows.Size, w.Cols.Size),
		target.line(rows, (w.Rows.Taps-1)*beat), target.line(cols, (w.Cols.Taps-1)*w.Rows.Taps*beat),
		Resources{LUT: (w.Rows.Taps*w.Cols.Taps-1)*beat + w.Rows.Taps*w.Cols.Taps + w.Rows.Taps + w.Cols.Taps + 14}, target.padding(w.Type, true))
}

func (r Repack) rtl(target Target, t *traits) {
	in, out, grain := r.From.Lanes/r.Grain(), r.To.Lanes/r.Grain(), r.Grain()*r.Bits
	room, turns := in+out-1, indexBits(min(in, out))
	cost := Resources{LUT: (room+in-1)*grain + 12 + 4*indexBits(room+1) + out/2, FF: (room+in)*grain + room + 8*indexBits(room+1)}
	for _, l := range []Layout{r.From, r.To} {
		cost = cost.Plus(target.counters(l.Beats(r.Period()), len(l.Fill)))
	}
	if slices.Min(r.To.Fill) < r.To.Lanes { // A short beat leaves the rest at another place.
		cost = cost.Plus(target.logic(room*grain/2, room*grain))
	}
	t.readyIn(ReadLatency+1, cost, target.logic(ceilDiv(turns, 2), turns).Times(in*grain))
}

// Period is the number of values after which the unit holds none.
func (r Repack) Period() int {
	if period := r.commonPeriod(); r.Values%period == 0 {
		return period
	}
	return r.Values
}

func (u Transpose) rtl(target Target, t *traits) {
	t.readyIn(2*ReadLatency, handshake, target.ram(u.Stored(), u.Lanes*u.Bits), target.counters(u.Stored()).Times(3), target.adder(indexBits(u.Stored())))
}

func (r Reorder) rtl(target Target, t *traits) {
	t.readyIn(2*ReadLatency, handshake, target.ram(r.Stored(), r.Lanes*r.Bits), target.counters(r.Stored()).Times(3), target.adder(indexBits(r.Stored())).Times(5))
}

// Datapath returns the formula of the lanes.
func (m Map) Datapath(t Target) Datapath {
	p := t.newPipeline("formula")
	p.InLogic = m.inLogic
	var inputs []*Node
	for i, wire := range InWires(len(m.In)) {
		inputs = append(inputs, p.input(wire, m.In[i]))
	}
	rows := map[string]int{}
	for _, c := range m.Constants {
		rows[m.Position(c)] = c.Depth
		inputs = append(inputs, p.read(Bus{Name: c.Column(), Bits: c.Bits(), Shared: c.Width == 1, Address: m.Position(c), Loadable: c.Array.Bits > 0}))
	}
	p.output(OutWire, m.Out.Bits, p.formula(m.Formula, inputs))
	return Datapath{p.finished(), m.Lanes, rows}
}

func (m Map) rtl(target Target, t *traits) {
	d := m.Datapath(target)
	t.readyIn(ReadLatency+d.Latency, handshake, d.cost())
	for _, c := range m.Constants {
		t.cost = t.cost.Plus(target.counters(c.Depth, c.Hold))
	}
}

// Common is the type to which Verilog widens all inputs.
func (m Merge) Common() Type {
	if m.Conversions == nil {
		return m.Out
	}
	return Type{Bits: m.LevelBits()}
}

// Datapath returns the conversion of the lanes. Its columns have a row for each input.
func (m Merge) Datapath(t Target) Datapath {
	p := t.newPipeline("conversion")
	v := p.input("merged", m.Common())
	if m.Conversions != nil {
		column := func(name string, bits int) *Node {
			return p.read(Bus{Name: name, Bits: bits, Shared: true, Address: "source", Loadable: m.Multiplies()})
		}
		if m.Multiplies() {
			v = p.mul(p.sub(v, column("zeros", m.LevelBits())).fits(m.LevelBits()), column("factors", m.FactorBits))
		}
		left, limits := slices.ContainsFunc(m.Conversions, func(c fixed.Sum) bool { return c.Shift < 0 }), m.Conversions[0].Out
		if left {
			p.Facts = append(p.Facts, -1)
		}
		lo, hi := p.limits(m.Out, limits)
		v = p.code(p.rescale(v, column("shifts", ShiftBits), lo, hi, left), m.Out)
	}
	p.output(OutWire, m.Out.Bits, v)
	return Datapath{p.finished(), m.Lanes, map[string]int{"source": len(m.Runs)}}
}

// limits returns the ends of the levels of an output.
func (p *Pipeline) limits(t Type, levels fixed.Range) (lo, hi *Node) {
	return p.setting("lo", t.LimitBits(), int64(levels.Lo)), p.setting("hi", t.LimitBits(), int64(levels.Hi))
}

func (m Merge) rtl(target Target, t *traits) {
	d, beat := m.Datapath(target), m.Lanes*m.Common().Bits
	t.readyIn(ReadLatency+1+d.Latency, handshake, target.counters(m.Runs...), target.counters(len(m.Runs)), Resources{LUT: 2 * len(m.Runs)}, target.choice(beat, len(m.Runs)), Resources{FF: beat}, d.cost())
}

// Datapath returns the product of a received value and the factor of its pilot, less the offset.
func (ls *LS) Datapath(t Target) Datapath {
	p := t.newPipeline("estimate")
	factor := Bus{Name: "factors", Bits: MultiplierBits, Address: "pilot"}
	a, b, c, d := p.input("received", Word), p.input("received", Word), p.read(factor), p.read(factor)
	for _, v := range []*Node{p.sub(p.mul(a, c), p.mul(b, d)), p.add(p.mul(a, d), p.mul(b, c))} {
		if len(ls.Offsets) > 0 {
			v = p.roundBy(v, p.setting("shift", ShiftBits, int64(ls.Shift)), false, WordBits+1)
			v = p.sub(v, p.read(Bus{Name: "offsets", Bits: WordBits, Address: "offset", Loadable: true}))
		} else {
			v = p.roundBy(v, p.setting("shift", ShiftBits, int64(ls.Shift)), false, MultiplierBits)
		}
		p.output(OutWire, WordBits, p.clamp(v, p.number(-MaxEstimate), p.number(MaxEstimate)))
	}
	return Datapath{p.finished(), 1, map[string]int{"pilot": ls.Rows * ls.Width, "offset": max(len(ls.Offsets)/2, 1)}}
}

func (ls *LS) rtl(target Target, t *traits) {
	d := ls.Datapath(target)
	t.readyIn(ReadLatency+1+d.Latency, handshake, target.counters(ls.Reuse, ls.Width, ls.Cols, ls.Rows, ls.Rows*ls.Width), Resources{FF: 2 * WordBits}, d.cost())
}

// Blended returns the numbers of columns and of rows that count in some pixel of the output, which are one or two.
func (r Resize) Blended() (sides, ends int) {
	sides, ends = 1, 1
	for x := 0; x < r.Cols && sides == 1; x++ {
		sides += min(int(fixed.Share(r.Across(r.In, x).Share)), 1)
	}
	for i := 0; i < r.Rows*r.DownCols() && ends == 1; i++ {
		ends += min(int(fixed.Share(r.Down(r.In, i/r.DownCols(), i%r.DownCols()).Share)), 1)
	}
	return sides, ends
}

// DownCols is the number of the input's columns whose rows may lie in places of their own.
func (r Resize) DownCols() int {
	if r.Pilots.Given() {
		return r.In.Cols
	}
	return 1
}

// Datapath returns the blend of the lanes.
func (r Resize) Datapath(t Target) Datapath {
	p := t.newPipeline("blend")
	sides, ends := r.Blended()
	// mix leaves a single value as it is, and gives a blend of two more bits after the point.
	fraction := (sides + ends - 2) * fixed.ShareBits
	mix := func(values []*Node) *Node {
		share := p.read(Bus{Name: "shares", Bits: fixed.ShareBits + 1, Unsigned: true, Shared: true})
		if len(values) == 1 {
			return values[0]
		}
		first := p.shiftLeft(values[0], fixed.ShareBits)
		return p.add(first, p.mul(p.sub(values[1], values[0]), share)).within(first.lo.Int64(), first.hi.Int64())
	}
	var columns []*Node
	for range sides {
		var rows []*Node
		for range ends {
			rows = append(rows, p.read(Bus{Name: "pixels", Bits: r.Bits, Unsigned: r.Coded, Planar: true}))
		}
		columns = append(columns, mix(rows))
	}
	p.output(OutWire, r.Bits, p.round(mix(columns), fraction))
	return Datapath{Pipeline: p.finished(), Lanes: r.Lanes}
}

func (r Resize) rtl(target Target, t *traits) {
	const pixelsCycle = 8
	d, beat, place := r.Datapath(target), r.Lanes*r.Bits, AddressBits(r.Stored())
	sides, ends := r.Blended()
	turns := r.Turns()
	t.schedule = turns.schedule(r.Stored(), t.schedule.Writes())
	t.readyIn(pixelsCycle+d.Latency, handshake, target.counters(turns.Lead, turns.Out, turns.In), d.cost(), target.counters(r.Stored(), r.Stored(), r.Groups, r.Cols, r.Rows, r.Rows),
		target.ram(r.Stored(), beat).Plus(target.adder(place)).Times(sides*ends), target.adder(place).Times(sides), target.delay(beat+place, 4),
		target.pattern(r.Rows*r.DownCols(), ends*place+fixed.ShareBits+1).Times(sides),
		target.pattern(r.Cols, sides*(place+AddressBits(r.Rows*r.DownCols()))+fixed.ShareBits+1))
}

// SizeBits is the width of a magnitude. With all its bits set, one is beyond every level of the output.
func (m MinSum) SizeBits() (bits int) {
	for _, t := range append(slices.Clone(m.In), m.Out) {
		bits = max(bits, t.LevelBits())
	}
	return bits
}

// Datapaths returns what gives the signs and the magnitudes of a row, and what computes the nodes from their history.
func (m MinSum) Datapaths(t Target) (sizes, nodes Datapath) {
	p := t.newPipeline("magnitudes")
	for i, wire := range InWires(len(m.In)) {
		for range m.Widths[i] {
			level := p.level(p.input(wire, m.In[i]), m.In[i], fmt.Sprint("zero_", i))
			p.output("negatives", 1, p.shiftRight(level, level.Width()-1))
			p.output("sizes", m.SizeBits(), p.max(level, p.sub(p.number(0), level)))
		}
	}
	sizes = Datapath{Pipeline: p.finished(), Lanes: 1}

	p = t.newPipeline("checks")
	var history []*Node
	for range m.Span * m.Features {
		history = append(history, p.read(Bus{Name: "history", Bits: m.SizeBits(), Unsigned: true}))
	}
	limitBits := m.Out.LimitBits()
	if m.Saturates() {
		limitBits = 0
	}
	for masks := range slices.Chunk(m.Sizes, m.Features) {
		queue := []*Node{p.setting("limit", limitBits, m.Level)}
		for i, size := range history {
			if masks[i%m.Features]>>(i/m.Features)&1 != 0 {
				queue = append(queue, size)
			}
		}
		for len(queue) > 1 {
			queue = append(queue[2:], p.min(queue[0], queue[1]))
		}
		level := p.mul(queue[0], p.read(Bus{Name: "signs", Bits: 2}).within(-1, 1))
		if m.Saturates() {
			lo, hi := p.limits(m.Out, m.Range)
			level = p.clamp(level, lo, hi)
		}
		p.output("nodes", m.Out.Bits, p.code(level, m.Out))
	}
	return sizes, Datapath{Pipeline: p.finished(), Lanes: 1}
}

func (m MinSum) rtl(target Target, t *traits) {
	sizes, nodes := m.Datapaths(target)
	t.readyIn(ReadLatency+sizes.Latency+1+nodes.Latency+1, handshake, sizes.cost(), nodes.cost(),
		Resources{FF: m.Span*m.Features*(m.SizeBits()+1) + (m.Lead+1)*len(m.Signs)/m.Features*m.Out.Bits})
}
