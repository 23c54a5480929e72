package verilog

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/plan"
)

const (
	bodyIndent = "  "
	// loadBits is the width of the bus from pf_control to each pf_table.
	loadBits = 50
)

// block prints the module of a circuit's block: its tables, its modules of the library and its datapaths, joined by
// the names of their wires.
type block struct {
	*circuit.Block
	// ID names its module and its instance.
	ID      string
	circuit *circuit.Circuit
	ports   []blockPort
	body    scope
}

// blockPort is a port of a block, with what the top module joins to it.
type blockPort struct {
	*wire
	input bool
	outer string
}

func (b *block) port(input bool, name string, bits int, outer string) {
	w := b.body.add(name, bits)
	if b.ports = append(b.ports, blockPort{w, input, outer}); !input {
		w.whole()
	}
}

// declare adds a wire, unless there is one of that name.
func (b *block) declare(name string, bits int) {
	if b.body.find(name) == nil {
		b.body.line("logic %s%s;", vector(bits), name)
		b.body.add(name, bits)
	}
}

func (b *block) read(name string) string {
	w := b.body.find(name)
	if w == nil {
		panic(fmt.Sprintf("verilog: block %s has no wire %s", b.Name, name))
	}
	return w.whole()
}

// addPorts takes the names of the circuit's streams.
func (b *block) addPorts(streams []string) {
	c := b.circuit
	each := func(fifos []int, signal string) string {
		return concatenation(mapped(fifos, func(f int) string { return streams[f] + "_" + signal }))
	}
	b.port(true, "clk", 1, "aclk")
	b.port(true, "rst", 1, "rst")
	if slices.ContainsFunc(b.Tables, func(t *circuit.Table) bool { return t.Loadable }) {
		b.port(true, "load", loadBits, "load")
	}
	if b.Flags["WINDOWED"] {
		b.port(true, "steps", plan.WordBits, "steps")
	}
	outside := func(input bool, name string, bits int) { b.port(input, name, bits, name) }
	if len(b.In) == 0 {
		outside(true, "s_axis_tdata", c.In.Lanes*c.In.Type.Bits)
		outside(true, "s_axis_tlast", 1)
		outside(true, "s_axis_tvalid", 1)
		outside(false, "s_axis_tready", 1)
	} else {
		b.port(true, "in_valid", len(b.In), each(b.In, "valid"))
		b.port(false, "in_pop", len(b.In), each(b.In, "pop"))
		for i, name := range plan.InWires(len(b.In)) {
			b.port(true, name, c.Streams[b.In[i]].Bits(), streams[b.In[i]]+"_out")
		}
	}
	if len(b.Out) == 0 {
		outside(false, "m_axis_tdata", c.Out.Lanes*c.Out.Type.Bits)
		outside(false, "m_axis_tkeep", c.Out.Lanes*c.Out.Type.Bits/8)
		outside(false, "m_axis_tlast", 1)
		outside(false, "m_axis_tvalid", 1)
		outside(true, "m_axis_tready", 1)
	} else {
		b.port(true, "out_room", len(b.Out), each(b.Out, "room"))
		b.port(false, "out_claim", 1, streams[b.Out[0]]+"_claim")
		b.port(false, plan.OutWire, len(b.Out)*c.Streams[b.Out[0]].Bits(), each(b.Out, "in"))
	}
}

// declareWires adds all that join the block's parts.
func (b *block) declareWires() {
	for _, t := range b.Tables {
		b.declare(t.Name, t.Reads*t.Bits())
		if t.Name != circuit.Settings && !t.InTurn {
			b.declare(t.Name+"_row", t.Reads*plan.AddressBits(t.Depth()))
		}
	}
	for _, d := range b.Datapaths {
		for _, bus := range slices.Concat(d.Inputs, d.Outputs) {
			b.declare(bus.Name, d.Width(bus))
		}
		for _, name := range slices.Sorted(maps.Keys(d.Rows)) {
			b.declare(name, plan.AddressBits(d.Rows[name]))
		}
	}
	at := 0
	for _, r := range b.Registers {
		if r.Bits == 0 {
			b.body.line("wire %s%s = %d'd%d;", vector(b.Wires[r.Name]), r.Name, b.Wires[r.Name], r.Value)
		} else {
			b.body.line("wire signed [%d:0] %s = %s;  // At first %d.", r.Bits-1, r.Name, b.body.find(circuit.Settings).part(at, r.Bits), r.Value)
		}
		b.body.add(r.Name, r.Bits+b.Wires[r.Name])
		at += r.Bits
	}
	for _, name := range slices.Sorted(maps.Keys(b.Wires)) {
		b.declare(name, b.Wires[name])
	}
	for _, name := range b.Modules {
		for _, p := range libraryModule(modulePrefix + name).ports() {
			if !p.wide {
				b.declare(p.name, 1)
			}
		}
	}
}

// memoryFile names the file of a table, in the folder of such files.
func (b *block) memoryFile(t *circuit.Table) string { return b.ID + "_" + t.Name + ".mem" }

func (b *block) table(t *circuit.Table) {
	module, ports := "rom", []string{connect("clk", b.read("clk"))}
	parameters := []string{
		connect("DEPTH", t.Depth()), connect("WIDTH", t.Bits()), connect("IN_BRAM", !t.InLogic && b.circuit.Target.InBRAM(t.Depth())),
		connect("FILE", fmt.Sprintf("{MEM, %q}", b.memoryFile(t))),
	}
	switch {
	case t.InTurn:
		module, ports = "script", append(ports, connect("rst", b.read("rst")), connect("step", b.read(t.Name+"_step")))
	case t.Name == circuit.Settings:
		ports = append(ports, connect("rows", "1'b0"))
	default:
		parameters, ports = append(parameters, connect("READS", t.Reads)), append(ports, connect("rows", b.read(t.Name+"_row")))
	}
	ports = append(ports, connect("data", t.Name))
	if t.Loadable {
		module, parameters, ports = "table", append(parameters, connect("NUMBER", t.Address)), append(ports, connect("load", b.read("load")))
	}
	b.body.instance(modulePrefix+module, parameters, "u_"+t.Name, ports)
}

func (b *block) parameter(name string) string {
	if v, ok := b.Sizes[name]; ok {
		return connect(name, v)
	}
	if v, ok := b.Flags[name]; ok {
		return connect(name, v)
	}
	if list, ok := b.Lists[name]; ok {
		const perLine = 12
		entries := mapped(list, func(v int) string { return literal(int64(v), plan.WordBits) })
		for i := len(entries) - 1 - perLine; i >= 0; i -= perLine {
			entries[i] = "\n        " + entries[i]
		}
		return connect(name, strings.ReplaceAll(concatenation(entries), " \n", "\n"))
	}
	panic(fmt.Sprintf("verilog: block %s has no parameter %s", b.Name, name))
}

func (b *block) module(name string) {
	m := libraryModule(modulePrefix + name)
	b.body.instance(m.name, mapped(m.parameters(), b.parameter), "u_"+name, mapped(m.ports(), func(p port) string {
		switch {
		case p.name == plan.InWire:
			return connect(p.name, concatenation(mapped(plan.InWires(len(b.In)), b.read)))
		case p.input:
			return connect(p.name, b.read(p.name))
		}
		return connect(p.name, p.name)
	}))
}

// source returns the block's file.
func (b *block) source() file {
	b.body.indent = bodyIndent
	b.declareWires()
	b.body.line("")
	for _, name := range b.Modules {
		b.module(name)
	}
	for _, p := range b.Positions {
		b.body.instance(modulePrefix+"position", []string{connect("ROWS", p.Rows), connect("HOLD", p.Hold)}, "u_"+p.Name,
			[]string{connect("clk", b.read("clk")), connect("rst", b.read("rst")), connect("step", "out_claim"), connect("row", p.Name)})
	}
	for _, t := range b.Tables {
		b.table(t)
	}
	if b.Unrolled != nil {
		b.graphs()
	}
	for _, d := range b.Datapaths {
		b.datapath(d)
	}
	b.body.nameUnused()

	var text strings.Builder
	fmt.Fprintf(&text, "// The block %s: %d iterations for a frame, with a latency of %d cycles. Written by phyforge.\nmodule %s ",
		b.Name, b.Schedule.Iterations(), b.Latency, b.ID)
	if len(b.Tables) > 0 {
		fmt.Fprintf(&text, "#(\n    parameter MEM = %q\n) ", memoryFolder)
	}
	ports := mapped(b.ports, func(p blockPort) string {
		return fmt.Sprintf("    %s logic %s%s", map[bool]string{true: "input", false: "output"}[p.input], vector(p.bits), p.name)
	})
	fmt.Fprintf(&text, "(\n%s\n);\n%sendmodule\n", strings.Join(ports, ",\n"), b.body.String())
	return file{Name: "rtl/" + b.ID + ".sv", Content: []byte(text.String())}
}

// memory returns the file of a table, with a row in each line.
func (b *block) memory(t *circuit.Table) file {
	text, digits := []byte(nil), (t.Bits()+3)/4
	for row := range t.Depth() {
		var line []byte
		for _, word := range t.Row(row) {
			line = fmt.Appendf(line, "%08x", uint32(word))
		}
		text = append(append(text, line[len(line)-digits:]...), '\n')
	}
	return file{Name: memoryFolder + b.memoryFile(t), Content: text}
}
