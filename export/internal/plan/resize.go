package plan

import (
	"math/bits"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// Resize stores a frame, and blends four of its pixels for Lanes channels in each cycle.
type Resize struct {
	program.Interpolate
	In            program.Shape
	Groups, Lanes int
	Type
}

// Stored is the number of beats in the input.
func (r Resize) Stored() int { return r.In.Rows * r.In.Cols * r.Groups }

// EntryBits is the width of an entry in the tables of places and interpolation coefficients.
func (r Resize) EntryBits() int { return max(bits.Len(uint(r.Stored()))+1, ShareBits) }

func (r Resize) traits() traits {
	lane := multiplier(r.Bits+1, ShareBits).Times(2).Plus(multiplier(r.Bits+1+fixed.ShareBits, ShareBits), Resources{LUT: 4*r.Bits + fixed.ShareBits})
	return traits{
		kind: "resize", latency: 10, lanes: r.Lanes, out: r.Type,
		schedule: flow.Once(flow.Step{Times: r.Stored(), Read: flow.All}, flow.Step{Times: r.Rows * r.Cols * r.Groups, Read: flow.None, Write: true}),
		// A memory has a copy for each read in a cycle.
		cost: lane.Times(r.Lanes).Plus(storeCost(r.Stored(), r.Lanes*r.Bits).Times(4),
			tableCost(r.Rows*r.In.Cols, 3*r.EntryBits()).Times(2), tableCost(r.Cols, 3*r.EntryBits())),
	}
}

// Turns is the order in which Verilog reads and writes, in beats: it reads Lead of them, and then takes turns at
// writing Out and reading In, for as long as any are left.
type Turns struct{ Lead, Out, In int }

// Turns lets the first rows leave as soon as those that they blend have come.
func (r Resize) Turns() Turns {
	t := Turns{Out: max(r.Rows/r.In.Rows, 1), In: ceilDiv(r.In.Rows, r.Rows)}
	t.Lead = max(r.In.Rows-(r.Rows-1)/t.Out*t.In, 1) // The last row to leave ends the frame.
	for i := range r.Rows * r.DownCols() {
		row := i / r.DownCols()
		t.Lead = max(t.Lead, r.Down(r.In, row, i%r.DownCols()).Second+1-row/t.Out*t.In)
	}
	return Turns{t.Lead * r.In.Cols * r.Groups, t.Out * r.Cols * r.Groups, t.In * r.In.Cols * r.Groups}
}

func (t Turns) schedule(reads, writes int) flow.Schedule {
	read := func(n int) flow.Step { return flow.Step{Times: n, Read: flow.All} }
	write := func(n int) flow.Step { return flow.Step{Times: n, Read: flow.None, Write: true} }
	whole, rest := (reads-t.Lead)/t.In, (reads-t.Lead)%t.In
	before := min(rest, 1) * t.Out
	return flow.Schedule{
		{Repeat: 1, Steps: []flow.Step{read(t.Lead)}}, {Repeat: whole, Steps: []flow.Step{write(t.Out), read(t.In)}},
		{Repeat: 1, Steps: []flow.Step{write(before), read(rest), write(writes - whole*t.Out - before)}},
	}
}

// resizeOptions gives a beat some of a pixel's channels. If the columns stay as they are, Verilog may count several
// pixels as one.
func (target Target) resizeOptions(op program.Interpolate, in program.Shape, t Type) (options []Option) {
	for _, lanes := range laneCounts(in.Channels) {
		layout := aligned(lanes, in.Channels)
		options = append(options, way(layout, layout, Resize{op, in, ceilDiv(in.Channels, lanes), lanes, t}))
	}
	keeps := target.Verilog() && !op.Pilots.Given() && op.Cols == in.Cols
	for x := 0; x < op.Cols && keeps; x++ {
		across := op.Across(in, x)
		keeps = across.First == x && across.Share == 0
	}
	for _, pixels := range pixelCounts(in.Cols, in.Channels*t.Bits)[1:] {
		r := Resize{op, program.Shape{Rows: in.Rows, Cols: in.Cols / pixels, Channels: pixels * in.Channels}, 1, pixels * in.Channels, t}
		if r.Cols, r.Placements[1] = r.In.Cols, (program.Placement{}); keeps {
			options = append(options, way(packed(r.Lanes), packed(r.Lanes), r))
		}
	}
	return options
}
