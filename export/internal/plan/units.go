package plan

import (
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// Unit is the circuit in a block, by its sizes. A back end has code for each kind of unit, whose
// loop reads and writes in exactly the iterations of the unit's schedule.
type Unit interface {
	traits() traits
	// rtl replaces the latency and the cost of HLS with those of Verilog, and whatever else differs.
	rtl(Target, *traits)
}

// traits is what follows from the sizes of a unit.
type traits struct {
	kind     string
	schedule flow.Schedule
	latency  int       // Of the pipeline. In HLS it is assumed, since only synthesis can tell.
	cost     Resources // In HLS, without loopControl.
	lanes    int       // Of each output.
	out      Type
	outputs  int // Zero means one.
	burst    int // Zero means the beats of a pixel.
}

// Axis is the taps of a kernel along rows or columns that can fall on the grid.
type Axis struct {
	Size    int // Of the grid.
	Taps    int
	Spacing int
	// First is the offset of the first tap from the output, and Skipped its index in the kernel.
	First, Skipped int
	// Blind tells that no tap falls on the grid. One stands in, with weights of zero.
	Blind bool
}

// newAxis drops taps in pairs, so that the last is never before the output.
func newAxis(size, kernel, spacing int) Axis {
	a := Axis{Size: size, Taps: kernel, Spacing: spacing, First: -((kernel - 1) * spacing / 2)}
	for a.Taps > 0 && -a.First >= size {
		a.Taps, a.First, a.Skipped = a.Taps-2, a.First+spacing, a.Skipped+1
	}
	if a.Taps <= 0 {
		return Axis{Size: size, Taps: 1, Spacing: 1, Blind: true}
	}
	return a
}

func (a Axis) last() int { return a.First + (a.Taps-1)*a.Spacing }

// Window gives, for each pixel and each group of Lanes channels, the codes under the kernel.
type Window struct {
	Rows, Cols    Axis
	Groups, Lanes int
	Type
}

// Lead is the number of beats that the window reads before it can write.
func (w Window) Lead() int { return (w.Rows.last()*w.Cols.Size + w.Cols.last()) * w.Groups }

// Delays returns the beats between two taps of a column, and between two of a row.
func (w Window) Delays() (rows, cols int) {
	return w.Rows.Spacing * w.Cols.Size * w.Groups, w.Cols.Spacing * w.Groups
}

func (w Window) traits() traits {
	rows, cols := w.Delays()
	lanes := w.Rows.Taps * w.Cols.Taps * w.Lanes
	return traits{
		kind: "window", latency: 4, lanes: lanes, out: w.Type,
		schedule: flow.Delayed(w.Rows.Size*w.Cols.Size*w.Groups, w.Lead()),
		cost: Resources{LUT: lanes * w.Bits / 2, FF: lanes * w.Bits}.Plus(
			delayCost(rows, (w.Rows.Taps-1)*w.Lanes*w.Bits),
			delayCost(cols, (w.Cols.Taps-1)*w.Rows.Taps*w.Lanes*w.Bits)),
	}
}

// Filter multiplies a tile of Tm outputs × Tn inputs × some taps in each cycle, and so takes Folds
// cycles for a window. It reads a pixel's windows during its first tile of outputs, and requantises
// and writes each tile as it ends.
type Filter struct {
	*Linear
	Rows, Cols        Axis
	Tm, Tn, Folds     int
	OutTiles, InTiles int
	// A pixel has GroupTiles such tiles of outputs and inputs in turn, each for Tg groups. If those are several, each has
	// Tn inputs of its own, and Tm/Tg of the outputs.
	Tg, GroupTiles int
	// Lanes is the number of outputs in a beat. In Verilog it may be a divisor of Tm, which saves requantisers.
	Lanes    int
	Shifting Shifting
}

// Taps is the number of taps in a cycle.
func (f Filter) Taps() int { return f.Rows.Taps * f.Cols.Taps / f.Folds }

// Place returns an output's index in the beats of a pixel, spare lanes included.
func (f Filter) Place(output int) int {
	if f.Tg > 1 {
		return output
	}
	each := f.Bias.Len() / f.GroupTiles
	return output/each*f.OutTiles*f.Tm + output%each
}

func (f Filter) traits() traits {
	steps := []flow.Step{{Times: f.InTiles - 1, Read: flow.All}, {Times: 1, Read: flow.All, Write: true}}
	if f.Folds > 1 {
		steps = slices.Repeat([]flow.Step{{Times: 1, Read: flow.All}, {Times: f.Folds - 1, Read: flow.None}}, f.InTiles)
		steps[len(steps)-1].Times--
		steps = append(steps, flow.Step{Times: 1, Read: flow.None, Write: true})
	}
	for range f.OutTiles - 1 {
		steps = append(steps, flow.Step{Times: f.InTiles*f.Folds - 1, Read: flow.None}, flow.Step{Times: 1, Read: flow.None, Write: true})
	}
	inputs := f.Taps() * f.Tn
	window := inputs * f.Folds * f.Tg
	cost := Resources{LUT: window * f.In.LevelBits(), FF: window * f.In.LevelBits()}.Plus(
		f.products(f.Tm, inputs, f.GroupTiles*f.OutTiles*f.InTiles*f.Folds), f.finishing(f.Tm, f.GroupTiles*f.OutTiles))
	if f.OutTiles > 1 {
		cost = cost.Plus(delayCost(f.InTiles, window*f.In.Bits))
	}
	return traits{
		kind: "filter", latency: 12 + bits.Len(uint(inputs)), lanes: f.Lanes, out: f.Out, cost: cost,
		schedule: flow.Schedule{{Repeat: f.Rows.Size * f.Cols.Size * f.GroupTiles, Steps: steps}},
	}
}

// Map applies a formula to Lanes values of its inputs in each cycle.
type Map struct {
	*Formula
	kind         string
	Beats, Lanes int
	// Constants are the formula's inputs after the streams.
	Constants []Constant
}

func (m Map) traits() traits {
	cost := m.lane.Times(m.Lanes).Plus(m.shared)
	for _, c := range m.Constants {
		cost = cost.Plus(c.cost())
	}
	return traits{kind: m.kind, schedule: flow.Map(m.Beats), latency: 2 + m.stages, lanes: m.Lanes, out: m.Out, cost: cost}
}

// Merge takes Runs[i] beats from each input i in turn, Repeat times.
type Merge struct {
	Runs          []int
	Repeat, Lanes int
	Out           Type
	// Conversions bring each input to the output's format, by factors of FactorBits, which makes the unit
	// a concatenation. Without them it gathers the rows of a pixel shuffle.
	Conversions []fixed.Sum
	In          []Type
	FactorBits  int
}

// Multiplies reports whether some conversion is more than a shift.
func (m Merge) Multiplies() bool {
	return slices.ContainsFunc(m.Conversions, func(c fixed.Sum) bool { return !c.Aligned })
}

// LevelBits is the width of the widest input's levels.
func (m Merge) LevelBits() (widest int) {
	for _, t := range m.In {
		widest = max(widest, t.LevelBits())
	}
	return widest
}

func (m Merge) traits() traits {
	steps := make([]flow.Step, len(m.Runs))
	for i, n := range m.Runs {
		steps[i] = flow.Step{Times: n, Read: i, Write: true}
	}
	t := traits{
		kind: "gather", schedule: flow.Schedule{{Repeat: m.Repeat, Steps: steps}}, latency: 2, lanes: m.Lanes, out: m.Out,
		cost: Resources{LUT: m.Out.Bits * ceilDiv(len(m.Runs)-1, 3), FF: m.Out.Bits}.Times(m.Lanes),
	}
	if m.Conversions != nil {
		t.kind, t.latency = "concat", 8
		t.cost = t.cost.Plus(barrelShift.Plus(roundAndClamp(m.Out.Bits)).Times(m.Lanes))
	}
	if m.Multiplies() {
		t.cost = t.cost.Plus(multiplier(m.FactorBits, m.LevelBits()).Times(m.Lanes), storeCost(len(m.Runs), 3*m.FactorBits), loading(3))
	}
	return t
}

// Scatter splits each pixel into its pieces of the Rows rows of a pixel shuffle, each for its own
// FIFO. So the Merge after it sends the first row while those FIFOs store the others.
type Scatter struct {
	Rows, Cols int
	// A beat has so many Pixels, which In counts as one.
	Pixels int
	In     program.Shape
	Type
}

func (s Scatter) traits() traits {
	return traits{
		kind: "scatter", schedule: flow.Map(s.In.Rows * s.In.Cols), latency: 2, lanes: s.In.Channels / s.Rows, out: s.Type,
		outputs: s.Rows, burst: s.In.Cols, cost: Resources{FF: s.In.Channels * s.Bits},
	}
}

// Fork copies a stream for each of its readers.
type Fork struct {
	Beats, Lanes int
	Type
	Readers int
}

func (f Fork) traits() traits {
	return traits{
		kind: "fork", schedule: flow.Map(f.Beats), latency: 2, lanes: f.Lanes, out: f.Type,
		outputs: f.Readers, cost: Resources{FF: f.Lanes * f.Bits},
	}
}
