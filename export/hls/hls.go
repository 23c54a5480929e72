package hls

import (
	"context"
	"embed"
	"path"
	"text/template"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/internal/backend"
	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/vectors"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/models/nn"
)

var (
	// The files under project are the same for every design. Those under templates are filled in.
	//go:embed project templates
	sources   embed.FS
	templates = template.Must(template.ParseFS(sources, "templates/*.tmpl"))
)

// MaxSamples is the most samples that become test vectors.
const MaxSamples = vectors.MaxSamples

// Write writes a design from fpga.Search to a folder that is new or empty. The folder appears whole
// or not at all, and the same arguments give the same bytes.
//
// The test vectors are the first MaxSamples of samples, which may be nil, then noise, an input
// overdriven 1,000 times, and zeros. A design with an LS estimator takes samples of the received
// grid, or samples of the network's input, which are then multiplied by the pilots. For a
// network with a window, samples may have any length, and the noise has several.
func Write(ctx context.Context, dir string, design *fpga.Design, samples data.Source) error {
	c, err := backend.Circuit(fpga.HLS, dir, design)
	if err != nil {
		return err
	}
	files, err := render(ctx, design, c, samples)
	if err != nil {
		return err
	}
	return atomicfile.WriteFolder(dir, files)
}

// WriteWeights writes another model for the circuit in a project from Write, to a folder that is new
// or empty. The folder gets weights.bin, which a host loads through the control port, test
// vectors as in Write, and a README with the model's scales and its input's range.
//
// The model must have the layers of the project's, the same formats where they are fixed-point, the
// same widths where they are over 8 bits, and the same pruning and schemes. Its weights, scales, zero
// points, gains and offsets may differ.
func WriteWeights(ctx context.Context, dir, project string, net *nn.Network, samples data.Source) error {
	c, err := backend.Reload(fpga.HLS, dir, project, net)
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

func render(ctx context.Context, design *fpga.Design, c *circuit.Circuit, samples data.Source) ([]atomicfile.File, error) {
	files, labels, err := backend.ModelFiles(ctx, "test/", c, samples)
	if err != nil {
		return nil, err
	}
	description, err := c.Design()
	if err != nil {
		return nil, err
	}
	files = append(files, atomicfile.File{Name: circuit.DesignFile, Content: description})
	project := newProject(c)
	project.Design, project.Frames = design, labels
	for _, name := range []string{"README.md", "run_hls.tcl", "host.py", "src/network.h", "src/network.cpp", "src/tables.h", "test/driver.cpp"} {
		f, err := backend.Fill(name, templates, path.Base(name)+".tmpl", project)
		if err != nil {
			return nil, err
		}
		files = append(files, f)
	}
	shared, err := backend.Files(sources, "project")
	return append(files, shared...), err
}
