// Package split writes an integer network for a processor beside an FPGA's fabric: C for the one, Verilog for each run of
// layers in the other, and a simulation of both together.
//
// "make sim" compiles the C with its own test, and links it to circuits that Verilator clocks through their AXI ports. It
// exits 0 only if every output bit equals the runtime's, and each circuit takes the cycles of its design. A pass writes
// sim.json, with the version 1 and the sum of the circuits' cycles for a frame. The processor's time and the
// transfers are not simulated.
package split

import (
	"context"
	"embed"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"text/template"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/c"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/internal/backend"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/atomicfile"
)

//go:embed templates
var sources embed.FS

var templates = template.Must(template.ParseFS(sources, "templates/*.tmpl"))

// project is what the templates read.
type project struct {
	*fpga.Partition
	Circuits []circuit
}

type circuit struct {
	c.Outside
	*fpga.Design
	Folder string
}

// Inputs and Outputs count the words of a frame, or with a window those of a step.
func (k circuit) Inputs() int  { return k.Circuit().InWords() }
func (k circuit) Outputs() int { return k.Circuit().OutWords() }

func word(p fpga.Port) c.Word { return c.Word{Bits: p.WordBits, Zero: p.Zero, Unsigned: p.Unsigned} }

// Write fills a new or empty folder with the C in processor, and a Verilog project for each circuit in fabric1, fabric2 and
// so on. The test's inputs are noise and the first of the samples, which may be nil. The folder appears whole or not at all.
func Write(ctx context.Context, dir string, parts *fpga.Partition, samples data.Source) error {
	if err := atomicfile.CheckFolder(dir); err != nil {
		return err
	}
	staging, err := os.MkdirTemp("", "split")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(staging) }()

	p, outside := project{Partition: parts}, []c.Outside(nil)
	for i, part := range parts.Circuits {
		folder := fmt.Sprint("fabric", i+1)
		if err := verilog.Write(ctx, filepath.Join(staging, folder), part.Design, nil); err != nil {
			return err
		}
		outside = append(outside, c.Outside{Function: folder + "_run", Layers: part.Layers, In: word(part.Design.Input), Out: word(part.Design.Output)})
		p.Circuits = append(p.Circuits, circuit{outside[i], part.Design, folder})
	}
	if err := c.WriteAround(filepath.Join(staging, "processor"), parts.Net, samples, outside); err != nil {
		return err
	}
	files, err := backend.Files(os.DirFS(staging), ".")
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(f atomicfile.File) bool { return f.Name == "processor/Makefile" }) // The C cannot link by itself.
	for _, name := range []string{"Makefile", "README.md", "fabric.cpp"} {
		f, err := backend.Fill(name, templates, name+".tmpl", p)
		if err != nil {
			return err
		}
		files = append(files, f)
	}
	return atomicfile.WriteFolder(dir, files)
}
