package plan

import (
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

const (
	// GateLatency is the assumed depth of the pipeline from a cell's sums to its output.
	GateLatency = 28
	// maxUnits bounds the units that a cycle computes.
	maxUnits = 16
)

// Cell is the arithmetic of a recurrence's units. Its formulas read the Gates results of each matrix, and
// then the state.
type Cell struct {
	Next, Output     *Formula
	Gates, StateBits int
	// price is the cost of one unit.
	price Resources
	cell  *Pipeline
}

func newCell(op program.Recurrence, input, hidden, out Type) *Cell {
	state := Type{Bits: op.StateBits, Built: true}
	_, gru := op.Next.Integer.From.(fixed.GRU)
	in := slices.Concat(slices.Repeat([]Type{input}, op.Gates), slices.Repeat([]Type{hidden}, op.Gates), []Type{state})
	c := &Cell{Next: newFormula(op.Next.Integer, in, state), Output: newFormula(op.Output.Integer, in, out), Gates: op.Gates, StateBits: state.Bits}
	next := c.Next.lane
	if gru { // Its state and its gates lie between −1 and 1, so only the places in its table need to saturate.
		next = multiplier(state.Bits, hidden.Bits).Plus(multiplier(state.Bits, state.Bits+1),
			roundAndClamp(indexBits(fixed.GRUEntries)).Plus(tableCost(fixed.GRUEntries, state.Bits)).Times(op.Gates))
	}
	c.price = next.Plus(c.Output.lane)
	return c
}

// Recurrence is the part of a program.Recurrence that waits for the step before. In each of its Rows it
// multiplies the last output, and then computes Units of the next in a cycle. Both pipelines drain in between.
type Recurrence struct {
	Products
	*Cell
	Rows int
}

// drains is the number of cycles in a step that go to draining the pipelines.
func (r Recurrence) drains() int { return GateLatency - 1 + r.TileLatency() - 1 }

// schedule waits so many cycles in each step but the first.
func (r Recurrence) schedule(waits int) flow.Schedule {
	gates := flow.Step{Times: r.OutBeats(), Read: flow.All, Write: true}
	return flow.Schedule{
		{Repeat: 1, Steps: []flow.Step{gates}},
		{Repeat: r.Rows - 1, Steps: []flow.Step{{Times: r.Steps + waits, Read: flow.None}, gates}},
	}
}

func (r Recurrence) traits() traits {
	return traits{
		kind: "recurrence", latency: GateLatency, lanes: r.Units, out: r.In, schedule: r.schedule(r.drains()),
		cost: r.cost().Plus(r.price.Times(r.Units), storeCost(r.OutBeats(), r.Units*r.StateBits), loopControl),
	}
}

// Reorder stores a sequence of Rows steps, and so lets the two directions of a recurrence work side by side.
// It turns steps of Beats beats into pairs of the t-th from the start and the t-th from the end. Or,
// if it Restores, it turns the directions' outputs for such pairs into their outputs for each step.
type Reorder struct {
	Rows, Beats, Lanes int
	Type
	Restores bool
}

// Stored is the number of beats in the input.
func (r Reorder) Stored() int {
	if r.Restores {
		return 2 * r.Rows * r.Beats
	}
	return r.Rows * r.Beats
}

func (r Reorder) traits() traits {
	t := traits{
		kind: "pair", latency: 4, lanes: r.Lanes, out: r.Type,
		schedule: flow.Once(flow.Step{Times: r.Stored(), Read: flow.All}, flow.Step{Times: 2 * r.Rows * r.Beats, Read: flow.None, Write: true}),
		cost:     storeCost(r.Stored(), r.Lanes*r.Bits).Plus(Resources{LUT: 3 * indexBits(r.Stored()), FF: r.Lanes * r.Bits}),
	}
	if r.Restores {
		t.kind = "unpair"
	}
	return t
}

func (s *Stage) listRecurrence(op program.Recurrence, in program.Shape, from Type) {
	compressed := Compressed(op.Input.Weights.Param) || Compressed(op.Hidden.Weights.Param)
	products := func(l program.Linear, operand Type) Products {
		result := Type{Bits: signedBits(l.Requantizer.Out.Lo, l.Requantizer.Out.Hi), Built: true}
		return newProducts(newMatrix(l.Weights.Param, op.Directions, op.Gates, 1), s.target.newLinear(l, operand, result), compressed)
	}
	input, hidden := products(op.Input, from), products(op.Hidden, s.out)
	input.Banks = min(in.Rows, 2)
	cell := newCell(op, input.Out, hidden.Out, s.out)
	s.withMatrices = func(tiles []MatrixTile) []Option {
		if len(tiles) != 2 || tiles[1].Width != tiles[1].Units {
			return nil
		}
		x, ok := input.withSizes(tiles[0])
		if h, both := hidden.withSizes(tiles[1]); ok && both {
			return []Option{recurrenceOption(op, in, x, Recurrence{h, cell, in.Rows})}
		}
		return nil
	}
	var last [2]Products
	for pace := range paces(input.matrix, hidden.matrix) {
		input.Width = narrowest(doublings(in.Features(), maxBeat), in.Features(), pace/serialShare)
		input.Units = narrowest(doublings(op.Units, maxUnits), op.Units, (pace-1)/op.Directions)
		x, found := input.within(pace)
		h, both := cheapestRecurrence(hidden, cell, pace)
		if found && both && last != [2]Products{x, h} {
			s.Options, last = append(s.Options, recurrenceOption(op, in, x, Recurrence{h, cell, in.Rows})), [2]Products{x, h}
		}
	}
	s.Options = append(s.Options, unrolledRecurrence(op, in, input.Linear, hidden.Linear, cell)...)
}

// cheapestRecurrence weighs units against engines, for a step of so many cycles.
func cheapestRecurrence(p Products, cell *Cell, pace int) (best Products, found bool) {
	longest, least := Recurrence{Products: Products{tileShape: tileShape{Tn: maxLanes}}}.drains(), 0.0
	for _, p.Units = range doublings(p.matrix.units(), maxUnits) {
		p.Width = p.Units
		// With two directions, the outputs pass once more, when they leave the Reorder.
		if h, ok := p.within(pace - longest - p.matrix.parts*p.OutBeats()); ok {
			if price := p.weigh(p.target.traits(Recurrence{Products: h, Cell: cell}).cost); !found || price < least {
				best, least, found = h, price, true
			}
		}
	}
	return best, found
}

// recurrenceOption chains the products of the input, x, and the recurrence.
func recurrenceOption(op program.Recurrence, in program.Shape, x Products, h Recurrence) Option {
	layout := func(units, gates int) Layout {
		return aligned(units*gates, slices.Repeat([]int{op.Units * gates}, op.Directions)...)
	}
	units := []Unit{Matrix{x, in.Rows}, h}
	if x.Units != h.Units {
		units = slices.Insert(units, 1, Unit(Repack{layout(x.Units, op.Gates), layout(h.Units, op.Gates), in.Rows * x.matrix.Shape[0], x.Out}))
	}
	if op.Directions > 1 {
		units = slices.Concat([]Unit{Reorder{in.Rows, x.partBeats(), x.Width, x.In, false}}, units, []Unit{Reorder{in.Rows, h.partBeats(), h.Units, h.In, true}})
	}
	return Option{units: units, in: []Layout{aligned(x.Width, in.Features())}, out: layout(h.Units, 1)}
}
