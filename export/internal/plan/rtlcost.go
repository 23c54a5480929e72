package plan

import (
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// This file has the costs of the modules in the library of package verilog, as its "make synth" counts them. LUTs
// include those that hold memories and shift registers. The constants are fitted to Yosys 0.69.

var (
	// handshake is the logic that starts a block's iterations.
	handshake = Resources{LUT: 1}
	// controlPort is pf_control.
	controlPort = Resources{LUT: 44, FF: 90}
	// relays are the pf_relay of a typical block.
	relays = Resources{FF: 40}
)

// logic is what takes so many of AMD's LUTs of six inputs, or so many of an ECP5's, which have four.
func (t Target) logic(ofSix, ofFour int) Resources {
	if t.Family == ECP5 {
		return Resources{LUT: ofFour}
	}
	return Resources{LUT: ofSix}
}

// packetCounter is the pf_frame of a unit, in a model with a window.
func (t Target) packetCounter(u Unit) Resources {
	switch u.(type) {
	case Overlap, Trim, Send, MinSum, Trellis, Reorder, Matrix, Recurrence, Feedback:
		return t.logic(85, 125).Plus(Resources{FF: 40})
	}
	return Resources{}
}

// counters is the cost of a pf_counter for each count.
func (t Target) counters(counts ...int) (cost Resources) {
	for _, n := range counts {
		if bits := indexBits(n); n > 1 {
			cost = cost.Plus(t.logic(min(2*bits-1, 3+bits/7), 2+3*bits/2), Resources{FF: bits + 1})
		}
	}
	return cost
}

// chain is a carry chain of so many places, some of which combine two bits. Those of an ECP5 come in pairs, and all take LUTs.
func (t Target) chain(places, gates int) Resources { return t.logic(gates, places+places%2) }

func (t Target) adder(bits int) Resources { return t.chain(bits, bits).Plus(Resources{FF: bits}) }

// accumulator is an adder of which one operand can be cleared.
func (t Target) accumulator(bits int) Resources { return t.adder(bits).Plus(t.logic(0, bits)) }

// choice is a multiplexer without a register.
func (t Target) choice(bits, among int) Resources {
	return t.logic(ceilDiv(among-1, 3)+among/5, ceilDiv(2*(among-1), 3)).Times(bits)
}

// delay is pf_delay. Three or more cycles make a shift register, where the family has those.
func (t Target) delay(bits, cycles int) Resources {
	if cycles < 3 || t.Family == ECP5 {
		return Resources{FF: bits * cycles}
	}
	return Resources{LUT: bits * ceilDiv(cycles, LongestShift)}
}

// ram is pf_ram.
func (t Target) ram(depth, bits int) Resources {
	if !t.InBRAM(depth) {
		return t.lutRAM(depth, bits).Plus(Resources{FF: bits + indexBits(depth)})
	}
	blocks, banks := t.blockRAM(depth, bits)
	return Resources{BRAM: blocks, FF: bits}.Plus(t.banks(banks, bits))
}

// banks is what steers the writes and the reads of a memory that is cut by its addresses.
func (t Target) banks(n, bits int) Resources {
	if n == 1 {
		return Resources{}
	}
	return t.choice(bits, n).Plus(Resources{LUT: n})
}

func (t Target) lutRAM(depth, bits int) Resources {
	switch t.Family {
	case ECP5: // Six LUTs hold 16 × 4 bits.
		return Resources{LUT: 6 * ceilDiv(bits, 4) * ceilDiv(depth, 16)}.Plus(t.banks(ceilDiv(depth, 16), bits))
	case Series7: // Four hold 32 × 6 or 64 × 3.
		return Resources{LUT: 4 * ceilDiv(bits*ceilDiv(depth, 32), 6)}
	}
	return Resources{LUT: 8 * ceilDiv(bits*ceilDiv(depth, 32), 14)}
}

// blockRAM returns the blocks of 18 Kb in a pf_bram, and the banks into which its addresses are cut. Like Yosys's memory_libmap,
// it tries each width of each primitive, lets banks share a block byte by byte, and weighs blocks against multiplexers.
func (t Target) blockRAM(depth, bits int) (blocks, banks int) {
	const rowsOfOneBit, byteBits = 16384, 9
	least := 0
	for _, p := range fabrics[t.Family].blockRAMs {
		for i, width := range []int{1, 2, 4, 9, 18, 36, 72}[:p.widths] {
			cuts, lane := ceilDiv(depth, p.blocks*rowsOfOneBit>>i), min(width, byteBits)
			n := ceilDiv(cuts*ceilDiv(bits, lane)*lane, width)
			price := n * p.price
			if cuts > 1 {
				price += ((cuts-1)*bits + cuts) / 2
			}
			if blocks == 0 || price < least {
				blocks, banks, least = n*p.blocks, cuts, price
			}
		}
	}
	return blocks, banks
}

// rom is one copy in a pf_rom.
func (t Target) rom(depth, bits int) Resources {
	switch {
	case depth == 1:
		return Resources{}
	case t.InBRAM(depth):
		return t.ram(depth, bits)
	}
	columns := min(bits, 1<<min(depth-1, 30)) // Only so many can differ.
	return t.logic(1, 2*ceilDiv(depth, 16)-1).Times(columns).Plus(Resources{FF: columns + indexBits(depth)})
}

// logicROM is a pf_rom in LUTs that is too deep for one LUT to hold a column.
func (t Target) logicROM(depth, bits int) Resources {
	pieces := t.logic(ceilDiv(depth, 64), ceilDiv(depth, 16)).LUT
	return Resources{LUT: pieces * bits, FF: bits + indexBits(depth)}.Plus(t.choice(bits, pieces))
}

// pattern is rom for a schedule, in which half of the columns are constant or repeat others.
func (t Target) pattern(depth, bits int) Resources {
	if t.InBRAM(depth) {
		return t.rom(depth, bits)
	}
	return t.rom(depth, bits/2)
}

// table is a pf_table with one copy.
func (t Target) table(depth, bits int) Resources {
	cost := t.logic(5, 6).Plus(Resources{FF: bits + 2})
	if depth == 1 {
		return cost
	}
	return cost.Plus(t.logic(2, 1), t.ram(depth, bits))
}

// line is pf_line.
func (t Target) line(depth, bits int) Resources {
	if depth <= 2 || bits == 0 {
		return Resources{FF: depth * bits}
	}
	return t.ram(depth, bits).Plus(t.counters(depth))
}

// fifo is pf_fifo.
func (t Target) fifo(depth, bits, latency int) Resources {
	return t.ram(depth, bits).Plus(t.counters(depth).Plus(t.adder(indexBits(depth)+1), Resources{LUT: 1}).Times(2), Resources{FF: latency - 1})
}

// tree is one lane of a pf_sum.
func (t Target) tree(terms, inBits, outBits int) (cost Resources) {
	for bits := inBits; terms > 1; terms = ceilDiv(terms, 2) {
		wider := min(bits+1, outBits)
		cost, bits = cost.Plus(t.chain(wider, bits).Times(terms/2), Resources{FF: ceilDiv(terms, 2) * wider}), wider
	}
	return cost
}

// multiply is one lane of a pf_multiply. The product of two pieces has zeros below it, which no adder needs to add.
func (t Target) multiply(s Split, aBits, bBits int) Resources {
	aStep, bStep, bits := ceilDiv(aBits-1, s.Pieces[0]), ceilDiv(bBits-1, s.Pieces[1]), aBits+bBits
	piece := min(aStep+bStep+2, bits)
	cost := Resources{DSP: s.DSPs(), FF: s.count() * piece}
	if s.InLogic { // A bit of zero clears its register, so only the sign's piece takes LUTs.
		cost.LUT = piece
	}
	lows := make([]int, s.count())
	for k := range lows {
		lows[k] = k%s.Pieces[0]*aStep + k/s.Pieces[0]*bStep
	}
	cost.LUT -= 3 * max(s.count()-2, 0) // The lower pieces end below the top.
	for ; len(lows) > 1; lows = lows[:ceilDiv(len(lows), 2)] {
		for i, low := range lows[ceilDiv(len(lows), 2):] {
			cost, lows[i] = cost.Plus(t.adder(max(bits-max(low, lows[i]), 0))), min(low, lows[i])
		}
	}
	return cost
}

// zeros is the number of low bits that are known to be zero.
func (n *Node) zeros() int {
	if n.Op == NodeShiftLeft {
		return int(n.Value) + n.Args[0].zeros()
	}
	return 0
}

func (t Target) node(n *Node) (cost Resources) {
	switch n.Op {
	case NodeAdd, NodeSub:
		a, b := n.Args[0], n.Args[1]
		places := max(n.Bits-max(a.zeros(), b.zeros()), 0)
		if cost = t.chain(places, places); b.Op == NodeNumber { // That needs only an inverter for each bit that is set.
			set := uint64(b.Value) << max(64-a.Width(), 0)
			cost = t.chain(max(n.Bits-bits.TrailingZeros64(uint64(b.Value)), 0), bits.OnesCount64(set))
		}
	case NodeMin, NodeMax:
		both := max(n.Args[0].Width(), n.Args[1].Width())
		if cost = t.logic(n.Bits+2*both/3, n.Bits+both+1); n.Args[1].is(0) && n.Op == NodeMax { // The sign clears the register.
			cost = Resources{}
		}
	case NodeSaturate:
		over := n.Args[0].Width() - n.Bits
		cost = t.logic(ceilDiv(over, 4), ceilDiv(over, 2)).Plus(Resources{LUT: max(n.Bits-n.Args[0].zeros(), 1)})
	case NodeBitLength:
		cost = t.logic(3*int(n.Value)/2, 2*int(n.Value))
	case NodeMul:
		return t.multiply(n.Split, int(n.Value), n.Bits-int(n.Value))
	case NodeShift:
		in, choices := max(n.Args[0].Width(), n.Bits), 0
		for cycle := range int(n.Value) {
			choices += min(n.Bits+1<<(2*cycle)-1, in)
		}
		lost, saturated := in-n.Bits, n.Bits
		if lost == 0 {
			saturated = 0
		}
		choices -= min(n.Args[0].zeros(), choices) / 4
		return t.logic(choices+saturated+lost/2+min(lost, 12)-2, 2*choices+saturated+3*lost/2-12).Plus(Resources{FF: choices + 4*int(n.Value)})
	default:
		return Resources{}
	}
	return cost.Plus(Resources{FF: n.Bits})
}

// cost counts the lanes, and the tables and the registers that they read.
func (d Datapath) cost() (cost Resources) {
	var lane Resources
	var tables []string
	settings := 0
	for _, n := range d.Nodes {
		lane = lane.Plus(d.target.node(n))
		for i, from := 0, n.Ready; i < len(n.Taps); i, from = i+1, n.Taps[i] {
			lane = lane.Plus(d.target.delay(n.Bits-n.zeros(), n.Taps[i]-from))
		}
		switch {
		case n.Op == NodeSetting:
			settings += n.Bits
		case n.Op != NodeLookup:
		case d.InLogic:
			lane = lane.Plus(d.target.logicROM(len(n.Array.Values), n.Bits-1))
		case n.Array.Bits == 0:
			lane = lane.Plus(d.target.rom(len(n.Array.Values), n.Bits))
		default:
			if lane = lane.Plus(d.target.ram(len(n.Array.Values), n.Bits)); !slices.Contains(tables, n.Name) {
				cost, tables = cost.Plus(d.target.table(1, n.Bits)), append(tables, n.Name)
			}
		}
	}
	for _, b := range d.Columns {
		if b.Loadable {
			cost = cost.Plus(d.target.table(d.Rows[b.Address], d.Width(b)))
		} else {
			cost = cost.Plus(d.target.rom(d.Rows[b.Address], d.Width(b)))
		}
	}
	if settings > 0 {
		cost = cost.Plus(d.target.table(1, settings))
	}
	return cost.Plus(lane.Times(d.Lanes))
}

// dot is pf_dot.
func (l *Linear) dot(rows, terms int) (cost Resources) {
	t, bits := l.target, l.In.Bits+l.WeightBits
	if l.Split().InLogic {
		return l.planes(terms).Times(rows)
	}
	if l.shared() && rows > 1 {
		alone := 0
		if rows%l.Packed() == 1 {
			alone = 1
		}
		packed := rows - alone
		packs, row := ceilDiv(packed, l.Packed()), Resources{FF: terms*bits + l.SumBits}.Plus(t.tree(terms, bits, l.SumBits))
		cost, rows = row.Times(packed).Plus(Resources{DSP: packs * terms, LUT: (packed - packs) * (terms + l.SumBits)}, t.tree(terms, l.In.Bits, l.SumBits)), alone
	}
	product := t.multiply(l.Split(), l.In.Bits, l.WeightBits)
	if bits < fewestProductBits && t.Family != ECP5 { // An unsigned input has let it pass for a wider one.
		product.DSP, product.LUT = 0, l.In.Bits*l.WeightBits
	}
	return cost.Plus(product.Times(terms).Plus(t.tree(terms, bits, l.SumBits)).Times(rows))
}

// planes is pf_planes.
func (l *Linear) planes(terms int) Resources {
	t, planes, word := l.target, min(l.In.Bits, l.WeightBits), max(l.In.Bits, l.WeightBits)
	bits := min(word+indexBits(terms), l.SumBits)
	cost := Resources{FF: terms * word}.Plus(t.tree(terms, word, bits)).Times(planes)
	for shift := 1; planes > 1; shift, planes = 2*shift, ceilDiv(planes, 2) {
		bits = min(bits+shift+1/shift, l.SumBits)
		cost = cost.Plus(t.chain(bits-shift, bits-shift).Times(planes/2), Resources{FF: ceilDiv(planes, 2) * bits})
	}
	return cost
}

// powers is pf_powers.
func (l *Linear) powers(rows, terms, each int) Resources {
	bits := l.In.Bits + l.WeightBits
	shift := Resources{LUT: l.In.Bits + 2 + bits*ceilDiv(indexBits(l.WeightBits), 2), FF: l.In.Bits + l.PowerBits() + bits}
	return shift.Times(each * terms).Plus(l.target.tree(each*terms, bits, l.SumBits)).Times(rows).Plus(Resources{LUT: terms * l.In.Bits})
}

// mixed is pf_mixed, or pf_dot if no row shifts.
func (u Tiled) mixed(rows int) Resources {
	aligned := func(rows, latency int) Resources { return u.target.delay(rows*u.SumBits, u.TileLatency()-latency) }
	rows -= u.Shifting.Elements()
	cost := u.dot(rows, u.Terms).Plus(aligned(rows, u.DotLatency(u.Terms)))
	for i, n := range u.Shifting {
		if n > 0 {
			cost = cost.Plus(u.powers(n, u.Terms, i+1), aligned(n, shiftLatency((i+1)*u.Terms)))
		}
	}
	return cost
}

// cost is that of pf_filter and its weights.
func (u Tiled) cost() Resources {
	t, beat, sums := u.target, u.Folds*u.Terms*u.Groups*u.Sides*u.In.Bits, u.Tm*u.SumBits
	cost := t.logic(12, 14).Plus(t.counters(u.Folds, u.InTiles, u.Steps(), u.Beats()), Resources{FF: beat + 2*sums},
		t.table(u.Parts*u.Steps(), u.Terms*((u.Tm/u.Share-u.Groups*u.Shifting.Elements())*u.WeightBits+u.Groups*u.Shifting.Powers()*u.PowerBits())))
	if u.Parts > 1 {
		cost = cost.Plus(t.counters(u.Parts*u.Steps(), u.Parts*u.Beats()))
	}
	for class := range min(u.Groups, u.Tm) {
		cost = cost.Plus(u.mixed(ceilDiv(u.Tm/u.Sides-class, u.Groups)).Times(u.Sides))
		if u.OutTiles > 1 && u.Tm%u.Groups != 0 {
			cost = cost.Plus(t.choice(u.Terms*u.In.Bits, u.Groups))
		}
	}
	if u.OutTiles > 1 {
		cost = cost.Plus(t.line(u.InTiles, beat), Resources{LUT: beat})
	}
	if cost.LUT += beat - beat/u.Folds; u.InTiles*u.Folds > 1 {
		cost.LUT += t.accumulator(u.SumBits).LUT * u.Tm
	}
	cost = cost.Plus(t.delay(indexBits(u.Parts*u.Beats())+4, 3+u.TileLatency()))
	if u.Lanes < u.Tm {
		cost = cost.Plus(Resources{LUT: sums - u.Lanes*u.SumBits}, t.counters(u.Pixels))
	}
	return cost
}

// enginesCost is that of pf_products and its tables, with the module that drives it.
func (p Products) enginesCost() Resources {
	t, elements, runs := p.target, p.AllEngines()*p.Tm, p.InBeats()/p.Run()
	cost := t.logic(20, 24).Plus(t.delay(2*indexBits(p.Steps)+2*indexBits(p.OutBeats()), 3), t.counters(p.Steps, p.InBeats(), p.InBeats(), p.OutBeats()), p.dot(p.Tm, p.Tn).Times(p.Engines[fixed.Uniform]))
	for each := 1; each < schemes; each++ {
		cost = cost.Plus(p.powers(p.Tm, p.Tn, each).Times(p.Engines[each]))
	}
	element := t.accumulator(p.SumBits).Plus(t.ram((p.Slots+1)*p.Banks, p.SumBits).Plus(Resources{LUT: 1}).Times(p.OutLanes()))
	if p.Open() > 1 {
		element = element.Plus(t.lutRAM(p.Open(), p.SumBits))
	}
	schedule := t.pattern
	if p.Gathers() { // What is pruned follows no pattern.
		schedule = t.rom
	}
	return cost.Plus(element.Times(elements), t.tree(elements, p.SumBits, p.SumBits).Times(p.OutLanes()),
		t.ram(runs*p.Banks, p.InLanes()*p.In.Bits).Times(p.Copies()*p.Run()),
		t.choice(p.In.Bits, p.Choices()).Plus(Resources{FF: p.In.Bits}).Times(p.AllEngines()*p.Tn),
		t.table(p.Steps, p.Engines[fixed.Uniform]*p.Tm*p.Tn*p.WeightBits+p.Terms()*p.PowerBits()),
		schedule(p.Steps, p.Copies()*(AddressBits(runs)+AddressBits(p.Choices()))),
		schedule(p.Steps, elements*(1+AddressBits(p.Open())+indexBits(p.Slots+1)+AddressBits(p.OutLanes()))), schedule(p.OutBeats(), elements*indexBits(p.Slots+1)))
}
