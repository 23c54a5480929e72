package c

import (
	"bytes"
	"embed"
	"fmt"
	"text/template"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/models/nn"
)

//go:embed project
var project embed.FS

var templates = template.Must(template.ParseFS(project, "project/*.tmpl"))

// Write fills a new or empty folder with model.h and model.c, and a test that compares them with the
// runtime. The test's inputs are noise and the first of the samples, which may be nil. The folder
// appears whole or not at all.
func Write(dir string, net *nn.Network, samples data.Source) error {
	return WriteAround(dir, net, samples, nil)
}

// WriteAround is Write for a network of which the caller computes some layers. The test needs their functions to link.
func WriteAround(dir string, net *nn.Network, samples data.Source, outside []Outside) error {
	if err := atomicfile.CheckFolder(dir); err != nil {
		return err
	}
	files, err := folder(net, samples, outside...)
	if err != nil {
		return fmt.Errorf("cannot export to C: %w", err)
	}
	return atomicfile.WriteFolder(dir, files)
}

func folder(net *nn.Network, samples data.Source, outside ...Outside) ([]atomicfile.File, error) {
	m, err := newModel(net, outside...)
	if err != nil {
		return nil, err
	}
	frames, err := testFrames(net, samples)
	if err != nil {
		return nil, err
	}
	expected, err := encodeVectors(net, m.Program, frames)
	if err != nil {
		return nil, err
	}
	files := []atomicfile.File{{Name: "vectors.bin", Content: expected}}
	for _, name := range []string{"model.h", "model.c", "test.c", "Makefile"} {
		var text bytes.Buffer
		if err := templates.ExecuteTemplate(&text, name+".tmpl", m); err != nil {
			return nil, err
		}
		files = append(files, atomicfile.File{Name: name, Content: text.Bytes()})
	}
	return files, nil
}
