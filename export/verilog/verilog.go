package verilog

import (
	"context"
	"path"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/internal/backend"
	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/models/nn"
)

// Write writes a design from fpga.Search, for the back end fpga.Verilog, to a folder that is new or empty. The
// folder appears whole or not at all, and the same arguments give the same bytes.
//
// The test vectors are the first eight of samples, which may be nil, then noise, an input overdriven 1,000 times,
// and zeros. A design with an LS estimator also takes samples of the received grid.
func Write(ctx context.Context, dir string, design *fpga.Design, samples data.Source) error {
	c, err := backend.Circuit(fpga.Verilog, dir, design)
	if err != nil {
		return err
	}
	files, err := render(ctx, design, c, samples)
	if err != nil {
		return err
	}
	return atomicfile.WriteFolder(dir, files)
}

// IsProject reports whether a folder has a design that Write wrote.
func IsProject(dir string) bool { return circuit.IsVerilog(dir) }

// WriteWeights writes another model for the circuit in a project from Write, to a folder that is new or empty. The
// folder gets weights.bin, which a host loads through the control port, test vectors as in Write, and a README
// with the model's scales and its input's range.
//
// The model must have the layers of the project's, the same widths, the same formats where they are fixed-point, and
// the same pruning and schemes. Its weights, scales, zero points, gains and offsets may differ.
func WriteWeights(ctx context.Context, dir, project string, net *nn.Network, samples data.Source) error {
	c, err := backend.Reload(fpga.Verilog, dir, project, net)
	if err != nil {
		return err
	}
	files, _, err := backend.ModelFiles(ctx, "", c, samples)
	if err != nil {
		return err
	}
	readme, err := backend.Fill("README.md", templates, "model.md.tmpl", newProject(c))
	if err != nil {
		return err
	}
	return atomicfile.WriteFolder(dir, append(files, readme))
}

type file = atomicfile.File

func render(ctx context.Context, design *fpga.Design, c *circuit.Circuit, samples data.Source) ([]file, error) {
	files, labels, err := backend.ModelFiles(ctx, "test/", c, samples)
	if err != nil {
		return nil, err
	}
	other, err := c.Another()
	if err != nil {
		return nil, err
	}
	otherFiles, _, err := backend.ModelFiles(ctx, "test/other/", other, nil)
	if err != nil {
		return nil, err
	}
	description, err := c.Design()
	if err != nil {
		return nil, err
	}
	project := newProject(c)
	project.Design, project.Frames = design, labels
	if project.Lattice() {
		if project.Chip, err = nextpnrOptions(design.Device.Part); err != nil {
			return nil, err
		}
	}
	blocks, memories := project.circuitFiles()
	weights := memories
	if c.Target.Constant {
		weights = slices.Concat(memories, blocks)
	}
	for _, name := range append(project.scripts(), "rtl/network.sv", "README.md", "test/design.svh") {
		f, err := backend.Fill(name, templates, path.Base(name)+".tmpl", project)
		if err != nil {
			return nil, err
		}
		blocks = append(blocks, f)
	}
	files = slices.Concat(withLibrary(blocks), memories, files, otherFiles, []file{checksums(weights), {Name: circuit.DesignFile, Content: description}})
	shared, err := backend.Files(sources, "project")
	return append(files, shared...), err
}
