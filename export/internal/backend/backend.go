// Package backend has the steps that the HLS and Verilog back ends share in writing a project.
package backend

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
	"text/template"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/models/nn"
)

var titles = map[fpga.Backend]string{fpga.HLS: "HLS", fpga.Verilog: "Verilog"}

func of(c *circuit.Circuit) fpga.Backend {
	if c.Target.Verilog() {
		return fpga.Verilog
	}
	return fpga.HLS
}

// Circuit returns the circuit of a design, if that back end can write it to the folder dir.
func Circuit(want fpga.Backend, dir string, design *fpga.Design) (*circuit.Circuit, error) {
	c := design.Circuit()
	if c == nil {
		return nil, errors.New("the design is empty; get one from fpga.Search")
	}
	if of(c) != want {
		return nil, fmt.Errorf("the design is for %s; search for one with the back end %s", titles[of(c)], want)
	}
	// The device's name and part go into a script, and the caller may have changed them.
	target := fpga.Target{Device: design.Device, ClockMHz: design.ClockMHz, Backend: want}
	return c, cmp.Or(target.Validate(), design.Check(), atomicfile.CheckFolder(dir))
}

// Reload returns the circuit of a back end's project with another model in it, if its weights can be written to the folder dir.
func Reload(want fpga.Backend, dir, project string, net *nn.Network) (*circuit.Circuit, error) {
	if err := atomicfile.CheckFolder(dir); err != nil {
		return nil, err
	}
	c, err := circuit.Reload(project, net)
	if err == nil && of(c) != want {
		return nil, fmt.Errorf("the project %s is %s, and not %s", project, titles[of(c)], titles[want])
	}
	return c, err
}

// ModelFiles returns the files that load and test the model in a circuit, and the labels of its test vectors.
func ModelFiles(ctx context.Context, prefix string, c *circuit.Circuit, samples data.Source) (files []atomicfile.File, labels []string, _ error) {
	v, err := c.Vectors(ctx, samples)
	if err != nil {
		return nil, nil, err
	}
	inputs, expected := c.Encode(v)
	return []atomicfile.File{
		{Name: prefix + "weights.bin", Content: c.Weights()}, {Name: prefix + "input.bin", Content: inputs}, {Name: prefix + "expected.bin", Content: expected},
	}, v.Labels, nil
}

// Project is what the templates of both back ends read.
type Project struct {
	*circuit.Circuit
	// Design is nil for a folder of weights.
	Design *fpga.Design
	// Frames describes each test vector.
	Frames []string
}

// PeriodNS is the period of the design's clock.
func (p Project) PeriodNS() string { return strconv.FormatFloat(1000/p.Design.ClockMHz, 'f', 3, 64) }

// Fill makes the file of that name from one of the templates.
func Fill(name string, templates *template.Template, which string, values any) (atomicfile.File, error) {
	var text bytes.Buffer
	if err := templates.ExecuteTemplate(&text, which, values); err != nil {
		return atomicfile.File{}, fmt.Errorf("cannot generate %s: %w", name, err)
	}
	return atomicfile.File{Name: name, Content: text.Bytes()}, nil
}

// Files returns all files under a folder, with their paths inside it.
func Files(sources fs.FS, folder string) (files []atomicfile.File, _ error) {
	err := fs.WalkDir(sources, folder, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(sources, name)
		files = append(files, atomicfile.File{Name: strings.TrimPrefix(name, folder+"/"), Content: content})
		return err
	})
	return files, err
}

var notIdentifier = regexp.MustCompile(`[^A-Za-z0-9]+`)

// Identifier makes a name for C++ or Verilog. Its number keeps it apart from keywords and from every other name.
func Identifier(prefix string, number int, name string) string {
	return fmt.Sprintf("%s%02d_%s", prefix, number, notIdentifier.ReplaceAllString(name, "_"))
}
