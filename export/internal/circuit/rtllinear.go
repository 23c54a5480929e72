package circuit

import (
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/models/fixed"
)

// This file configures the Verilog blocks that hold weights.

// dot gives a block the parameters of its multipliers, for sums of so many products in a step.
func (b rtl) dot(l *plan.Linear, terms int) {
	pieces := l.Split().Pieces
	b.set(sizes{"X_BITS": l.In.Bits, "W_BITS": l.WeightBits, "SUM_BITS": l.SumBits, "X_PIECES": pieces[0], "W_PIECES": pieces[1], "DOT_LATENCY": l.DotLatency(terms)})
	b.Flags["X_SIGNED"], b.Sizes["PACKED"] = !l.In.Coded, l.Packed()
}

// channels returns a requantiser's column of so many entries, in which each output has its place.
func channels(l *plan.Linear, name string, entries int, place func(output int) int, weightSum func(output int) int64) []int64 {
	column := make([]int64, entries)
	for output := range l.Bias.Len() {
		switch name {
		case "biases":
			column[place(output)] = l.BiasEntry(output, weightSum(output))
		case "multipliers":
			column[place(output)] = int64(l.Requantizer.Channels[output].M)
		case "shifts":
			column[place(output)] = int64(l.Requantizer.Channels[output].Shift)
		}
	}
	return column
}

// tiled takes a row of weights for each step, in which those of an output lie together. The tables are those of one, which
// is u unless its groups share them.
func (b rtl) tiled(u, one plan.Tiled, weights []int32) {
	b.modules("filter")
	b.set(sizes{
		"PIXELS": u.Pixels, "PARTS": u.Parts, "SIDES": u.Sides, "RUN": u.Run, "IN_TILES": u.InTiles, "FOLDS": u.Folds, "OUT_TILES": u.OutTiles,
		"TM": u.Tm, "TERMS": u.Terms, "GROUPS": u.Groups, "SHARE": u.Share, "LANES": u.Lanes, "BEATS": u.Beats(),
	})
	b.place("INPUT_IN_BRAM", u.InTiles)
	b.dot(u.Linear, u.Terms)
	b.set(sizes{"TILE_LATENCY": u.TileLatency(), "ONE_POWER": u.Shifting[0], "TWO_POWERS": u.Shifting[1]})
	table := &Table{Name: "weights", Fields: fields(one.Tm*u.Terms, u.WeightBits), Values: widen(weights), Reads: 1, Loadable: true}
	if b.Lists["ORDER"] = []int{0}; u.Shifting.Elements() > 0 {
		b.Lists["ORDER"] = sortByScheme(table, u, weights)
	}
	b.Tables = append(b.Tables, table)
	sums := make([]int64, u.Parts*u.OutTiles*one.Tm)
	for i, w := range weights {
		sums[i/(len(weights)/(u.Parts*u.OutTiles))*one.Tm+i/u.Terms%one.Tm] += int64(w)
	}
	place := func(output, inPart int) int { return output/one.Outputs*inPart + output%one.Outputs }
	b.datapath(u.Requantizers(u.Lanes, u.TableRows()), func(name string) []int64 {
		return channels(u.Linear, name, u.TableRows()*one.Lanes, func(output int) int { return place(output, one.Beats()*one.Lanes) },
			func(output int) int64 { return sums[place(output, u.OutTiles*one.Tm)] })
	})
}

// sortByScheme lays out the weights for a pf_mixed in each group, and returns the orders of those.
func sortByScheme(t *Table, u plan.Tiled, weights []int32) (order []int) {
	rows := u.Tm / u.Groups
	for group := range u.Groups {
		order = append(order, u.Order(group)...)
	}
	t.Fields = slices.Repeat(append(fields((rows-u.Shifting.Elements())*u.Terms, u.WeightBits), fields(u.Shifting.Powers()*u.Terms, u.PowerBits())...), u.Groups)
	shifts := slices.Concat(make([]int, rows-u.Shifting.Elements()), slices.Repeat([]int{1}, u.Shifting[0]), slices.Repeat([]int{2}, u.Shifting[1]))
	t.Values = nil
	for step := range slices.Chunk(weights, u.Tm*u.Terms) {
		for element, row := range order {
			for _, code := range step[(row*u.Groups+element/rows)*u.Terms:][:u.Terms] {
				terms := make([]int32, shifts[element%rows])
				if len(terms) == 0 {
					t.Values = append(t.Values, int64(code))
					continue
				}
				plan.SetTerms(terms, code)
				t.Values = append(t.Values, mapped(terms, func(term int32) int64 { return power(term, u.PowerBits()) })...)
			}
		}
	}
	return order
}

func (b rtl) matrix(u plan.Matrix) {
	b.modules("matrix")
	b.engines(u.Products)
	b.frame(u.Vectors)
	b.Wires["codes"] = u.InLanes() * u.In.Bits
	b.datapath(u.Requantizers(u.OutLanes(), u.OutBeats()), func(name string) []int64 {
		return channels(u.Linear, name, u.OutBeats()*u.OutLanes(), u.Place, u.WeightSum)
	})
}

func (b rtl) recurrence(u plan.Recurrence) {
	d := u.Datapath()
	b.modules("recurrence")
	b.engines(u.Products)
	b.frame(u.Rows)
	b.set(sizes{"UNITS": u.Units, "GATES": u.Gates, "PRODUCT_BITS": u.Next.In[0].Bits, "STATE_BITS": u.StateBits, "SUMS_CYCLE": u.SumsCycle(), "CELL_LATENCY": d.Latency})
	b.place("STATES_IN_BRAM", u.OutBeats())
	b.Wires["beat"], b.Wires["sums"] = plan.AddressBits(u.OutBeats()), u.OutLanes()*u.SumBits
	b.datapath(d, func(name string) (entries []int64) {
		column := func(weightSum func(int) int64) []int64 {
			return channels(u.Linear, name, u.OutBeats()*u.OutLanes(), u.Place, weightSum)
		}
		later := column(u.WeightSum)
		if name != "biases" {
			return later
		}
		for i, first := 0, column(func(int) int64 { return 0 }); i < len(later); i += u.OutLanes() { // The first row multiplies nothing.
			entries = append(append(entries, later[i:i+u.OutLanes()]...), first[i:i+u.OutLanes()]...)
		}
		return entries
	})
}

func (b rtl) feedback(u plan.Feedback) {
	d := u.Datapath()
	b.modules("feedback")
	b.frame(u.Beats)
	b.set(sizes{
		"IN_WIDTH": u.Bias.Len() * u.Out.Bits, "STATE_WIDTH": u.Units * u.StateBits, "LANES": u.Units, "BITS": u.In.Bits,
		"GRAPH_LATENCY": u.Graph.Latency, "CELL_LATENCY": d.Latency,
	})
	b.padding(u.In, true)
	b.Unrolled, b.GraphInput = &u.Unrolled, "last_codes"
	b.Wires[b.GraphInput] = u.Units * u.In.Bits
	b.datapath(d, nil)
}

// engines adds pf_products and its tables. Their pattern is part of the circuit.
func (b rtl) engines(p plan.Products) {
	b.modules("products")
	b.set(sizes{
		"TM": p.Tm, "TN": p.Tn, "STEPS": p.Steps, "ENGINES": p.AllEngines(), "UNIFORM": p.Engines[fixed.Uniform], "ONE_POWER": p.Engines[fixed.PowerOfTwo],
		"RUN": p.Run(), "GROUPS": p.Groups(), "IN_BEATS": p.InBeats(), "IN_LANES": p.InLanes(), "OUT_BEATS": p.OutBeats(), "OUT_LANES": p.OutLanes(),
		"SLOTS": p.Slots, "OPEN": p.Open(), "BANKS": p.Banks, "TILE_LATENCY": p.EngineLatency(),
	})
	b.Flags["GATHERS"] = p.Gathers()
	runs := p.InBeats() / p.Run()
	b.place("VECTOR_IN_BRAM", runs*p.Banks)
	b.place("SUMS_IN_BRAM", (p.Slots+1)*p.Banks)
	b.dot(p.Linear, p.Tn)

	c := p.Contents()
	multiplied := len(c.Weights) / p.Steps
	weights := &Table{Name: "weights", Fields: append(fields(multiplied, p.WeightBits), fields(p.Terms(), p.PowerBits())...), Reads: 1, Loadable: true}
	for step := range p.Steps {
		weights.Values = append(weights.Values, widen(c.Weights[step*multiplied:][:multiplied])...)
		for _, term := range c.Terms[step*p.Terms():][:p.Terms()] {
			weights.Values = append(weights.Values, power(term, p.PowerBits()))
		}
	}
	columns := &Table{Name: "columns", Fields: fields(p.Copies(), plan.AddressBits(p.Choices()), plan.AddressBits(runs)), Reads: 1}
	for _, column := range c.Columns {
		columns.Values = append(columns.Values, int64(column&(1<<p.InLaneBits()-1)), int64(column>>p.InLaneBits()))
	}
	b.Tables = append(b.Tables, weights, columns, places(p, c), slots(p, c))
}

// power turns an entry of plan.Contents.Terms into a sign above an exponent.
func power(term int32, bits int) int64 {
	sign := int64(1) << (bits - 1)
	if term < 0 {
		return sign | int64(-term-1)
	}
	return int64(term-1) & (sign - 1)
}

// places gives each element, in each step, the lane and the slot of its sum, the open sum that it adds to, and a bit that
// starts that. An idle element starts the last open sum, and writes it to the slot of zeros.
func places(p plan.Products, c plan.Contents) *Table {
	elements := p.AllEngines() * p.Tm
	widths := []int{plan.AddressBits(p.OutLanes()), bits.Len(uint(p.Slots)), plan.AddressBits(p.Open()), 1}
	t := &Table{Name: "places", Fields: fields(elements, widths...), Values: make([]int64, len(c.Rows)*len(widths)), Reads: 1}
	for element := range elements {
		last, open := map[int]int{}, slices.Repeat([]int{-1}, p.Open())
		for i := element; i < len(c.Rows); i += elements {
			last[c.Rows[i]] = i
		}
		for i := element; i < len(c.Rows); i += elements {
			entry, row, place := t.Values[i*len(widths):], c.Rows[i], int64(c.Places[i])
			if row < 0 {
				copy(entry, []int64{0, int64(p.Slots), int64(p.Open() - 1), 1})
				continue
			}
			which := slices.Index(open, row)
			if which < 0 {
				which = slices.Index(open, -1)
			}
			if open[which] = row; last[row] == i {
				open[which] = -1
			}
			copy(entry, []int64{place >> 1 & (1<<p.OutLaneBits() - 1), place >> 1 >> p.OutLaneBits(), int64(which), place & 1})
		}
	}
	return t
}

// slots gives each element's slot for each beat of the output, which is that of zeros if it has none.
func slots(p plan.Products, c plan.Contents) *Table {
	elements := p.AllEngines() * p.Tm
	t, next := &Table{Name: "slots", Fields: fields(elements, bits.Len(uint(p.Slots))), Reads: 1}, make([]int, elements)
	for i, holds := range c.Holds {
		slot := p.Slots
		if holds != 0 {
			slot, next[i%elements] = next[i%elements], next[i%elements]+1
		}
		t.Values = append(t.Values, int64(slot))
	}
	return t
}
