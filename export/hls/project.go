package hls

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/export/internal/backend"
	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/models/fixed"
)

// project is what the templates read: a circuit, with its names and types in C++.
type project struct {
	backend.Project
	Blocks []block
	FIFOs  []stream
}

// stream is a FIFO or a port.
type stream struct {
	// ID is its name in the top function, and Local that in a block.
	ID, Local string
	Beat      string
	Depth     int
}

// block is a function in network.cpp, with the struct Config for its module.
type block struct {
	*circuit.Block
	ID, Config string
	In, Out    []stream
	Tables     []table
	// windowRows is zero without a window.
	windowRows int
}

func newProject(c *circuit.Circuit) *project {
	pr := &project{Project: backend.Project{Circuit: c}}
	for i, f := range c.Graph.FIFOs {
		pr.FIFOs = append(pr.FIFOs, stream{ID: backend.Identifier("s", i, f.Name), Beat: beatType(c.Streams[i]), Depth: f.Depth})
	}
	for i, from := range c.Blocks {
		b := block{
			Block: from, ID: backend.Identifier("b", i, from.Name), Config: fmt.Sprintf("Block%02d", i),
			In: pr.streams(from.In, "in", "x", c.In), Out: pr.streams(from.Out, "out", "y", c.Out),
		}
		if c.Program.Window != nil {
			b.windowRows = c.Program.Window.Rows
		}
		for _, m := range from.Memories {
			if len(m.Values) > 0 {
				b.Tables = append(b.Tables, table{m, b.ID + "_" + m.Name})
			}
		}
		pr.Blocks = append(pr.Blocks, b)
	}
	return pr
}

func beatType(s plan.Stream) string {
	switch {
	case s.Type.Bits == plan.WordBits:
		return fmt.Sprintf("Words<%d>", s.Lanes)
	case s.Type.Coded && s.Type.Bits < fixed.NarrowBits:
		return fmt.Sprintf("Beat<Code<%d>, %d>", s.Type.Bits, s.Lanes)
	case s.Type.Coded:
		return fmt.Sprintf("Beat<uint8_t, %d>", s.Lanes)
	}
	return fmt.Sprintf("Beat<Int<%d>, %d>", s.Type.Bits, s.Lanes)
}

// streams returns one side of a block. A side without FIFOs is the port.
func (pr *project) streams(fifos []int, side, portName string, port plan.Port) (streams []stream) {
	if len(fifos) == 0 {
		return []stream{{ID: portName, Local: side, Beat: fmt.Sprintf("AxiBeat<%d>", port.Lanes)}}
	}
	for i, f := range fifos {
		s := pr.FIFOs[f]
		if s.Local = side; len(fifos) > 1 {
			s.Local += strconv.Itoa(i)
		}
		streams = append(streams, s)
	}
	return streams
}

// Storage is where a FIFO goes.
func (s stream) Storage() string {
	if plan.InBRAM(s.Depth) {
		return "bram"
	}
	return "srl"
}

// list spells out the block's streams, and then the control registers that it reads.
func (b block) list(item func(stream) string, steps, id, entry string) string {
	var items []string
	for _, s := range slices.Concat(b.In, b.Out) {
		items = append(items, item(s))
	}
	if b.windowRows > 0 {
		items = append(items, steps)
	}
	if items = append(items, id); slices.ContainsFunc(b.Tables, func(t table) bool { return t.Loadable }) {
		return strings.Join(items, ", ") + entry
	}
	return strings.Join(items, ", ")
}

// Parameters declares what the block's function takes.
func (b block) Parameters() string {
	return b.list(func(s stream) string { return fmt.Sprintf("Stream<%s>& %s", s.Beat, s.Local) },
		"uint32_t steps", "uint32_t table_id", ",\n    uint32_t row, uint32_t column, int32_t value")
}

// Arguments is what the top function passes to it.
func (b block) Arguments() string {
	return b.list(func(s stream) string { return s.ID }, "steps", "table_id", ", row, column, value")
}

// Length is that of the block's loop, in C++.
func (b block) Length() string {
	if b.windowRows == 0 {
		return strconv.Itoa(b.Count)
	}
	return fmt.Sprintf("span.%s() * %d", b.Steps, b.Count/b.windowRows)
}
