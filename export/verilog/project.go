package verilog

import (
	"fmt"
	"strings"
	"text/template"

	"github.com/phyforge/phyforge/export/internal/backend"
	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/plan"
)

const memoryFolder = "mem/"

var templates = template.Must(template.ParseFS(sources, "templates/*.tmpl"))

// project is what the templates read.
type project struct {
	backend.Project
	// Ports describes the input and the output.
	Ports [2]dataPort
	// Body is that of the top module.
	Body string
	// Chip names an ECP5 to nextpnr.
	Chip string
}

type dataPort struct {
	plan.Port
	Name, Frame string
}

// Width is that of TDATA, and Bytes that of TKEEP.
func (p dataPort) Width() int { return p.Lanes * p.Type.Bits }
func (p dataPort) Bytes() int { return p.Width() / 8 }

func newProject(c *circuit.Circuit) *project {
	return &project{Project: backend.Project{Circuit: c}, Ports: [2]dataPort{{c.In, "s_axis", c.Takes()}, {c.Out, "m_axis", c.Gives()}}}
}

// circuitFiles returns the sources and the memories of the blocks, and sets the Body.
func (pr *project) circuitFiles() (sources, memories []file) {
	streams := make([]string, len(pr.Streams))
	for i := range streams {
		streams[i] = fmt.Sprintf("s%02d", i)
	}
	top := scope{indent: bodyIndent}
	for i, from := range pr.Blocks {
		b := &block{Block: from, ID: backend.Identifier("b", i, from.Name), circuit: pr.Circuit}
		b.addPorts(streams)
		if sources = append(sources, b.source()); b.Unrolled != nil {
			sources = append(sources, b.graphSource())
		}
		for _, t := range b.Tables {
			memories = append(memories, b.memory(t))
		}
		pr.place(&top, b, streams)
	}
	for _, w := range top.wires {
		if w.to == 0 {
			top.line("\n%swire unused_%s = &%[2]s;", bodyIndent, w.name)
		}
	}
	if memories == nil {
		top.line("\n%swire unused_folder = &MEM;", bodyIndent)
	}
	pr.Body = top.String()
	return sources, memories
}

// place adds a block and its FIFOs to the top module.
func (pr *project) place(top *scope, b *block, streams []string) {
	if top.wires == nil {
		top.add("load", loadBits)
		top.add("steps", plan.WordBits)
	}
	top.line("")
	top.line("// The block %s.", b.Name) // Tools obey a comment that starts with a name such as verilator or synthesis.
	for i, f := range b.Out {
		claim := ""
		if i == 0 {
			claim = streams[f] + "_claim, "
		}
		top.line("logic %[1]s_room, %[2]s%[1]s_valid, %[1]s_pop;", streams[f], claim)
		top.line("logic %s%s_in, %[2]s_out;", vector(pr.Streams[f].Bits()), streams[f])
	}
	rst := "rst"
	if pr.Lattice() {
		rst = relay(top, b)
	}
	var parameters []string
	if len(b.Tables) > 0 {
		parameters = []string{".MEM(MEM)"}
	}
	top.instance(b.ID, parameters, "u_"+b.ID, mapped(b.ports, func(p blockPort) string {
		if w := top.find(p.outer); w != nil {
			w.whole()
		}
		return connect(p.name, p.outer)
	}))
	for _, f := range b.Out {
		s, depth := streams[f], pr.Graph.FIFOs[f].Depth
		parameters := []string{connect("WIDTH", pr.Streams[f].Bits()), connect("DEPTH", depth), connect("LATENCY", b.Latency), connect("IN_BRAM", pr.Target.InBRAM(depth))}
		top.instance(modulePrefix+"fifo", parameters, "u_"+s, []string{
			".clk(aclk)", connect("rst", rst), connect("room", s+"_room"), connect("claim", streams[b.Out[0]]+"_claim"), connect("in_data", s+"_in"),
			connect("valid", s+"_valid"), connect("pop", s+"_pop"), connect("out_data", s+"_out"),
		})
	}
}

// relay gives a block copies of the reset and of the bus that loads tables, and returns the name of the first. The ports'
// handshakes must still end with the reset itself.
func relay(top *scope, b *block) (rst string) {
	id, _, _ := strings.Cut(b.ID, "_")
	for i, p := range b.ports {
		own := id + "_" + p.name
		switch p.name {
		case "rst", "load":
			if w := top.find(p.name); w != nil {
				w.whole()
			}
			top.line("logic %s%s;", vector(p.bits), own)
			top.instance(modulePrefix+"relay", []string{connect("WIDTH", p.bits), connect("FIRST", map[bool]string{true: "'1", false: "'0"}[p.name == "rst"])},
				"u_"+own, []string{".clk(aclk)", connect("in", p.name), connect("out", own)})
		case "s_axis_tready", "m_axis_tvalid":
			top.line("logic %s;", own)
			top.line("assign %s = %s && !rst;", p.name, own)
		default:
			continue
		}
		b.ports[i].outer = own
	}
	return id + "_rst"
}

// WindowRows is zero without a window.
func (pr *project) WindowRows() int {
	if w := pr.Program.Window; w != nil {
		return w.Rows
	}
	return 0
}

// Optimisation is the option for the C++ compiler at which building and running the simulation take least time together.
func (pr *project) Optimisation() string {
	const shortRun = 5000
	if pr.Cycles < shortRun {
		return "-O0"
	}
	return "-O1"
}

// checksums lists each file that holds weights, with the sum that the test bench takes of it.
func checksums(files []file) file {
	var text []byte
	for _, f := range files {
		var sum uint32
		for _, c := range f.Content {
			if c > ' ' {
				sum = sum*16777619 + uint32(c)
			}
		}
		text = fmt.Appendf(text, "%08x %s\n", sum, f.Name)
	}
	return file{Name: "test/checksums.txt", Content: text}
}
