package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/textfile"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/onnxfile"
)

// parseShapes reads each --shape [INPUT=]N,N.
func parseShapes(given []string) (map[string][]int, error) {
	shapes := map[string][]int{}
	for _, text := range given {
		at := strings.LastIndexByte(text, '=')
		name := text[:max(at, 0)]
		shapes[name] = nil
		for word := range strings.SplitSeq(text[at+1:], ",") {
			n, err := textfile.Int(word)
			if err != nil || n < 1 {
				return nil, usage.Errorf("--shape %.100s: write the lengths of a sample's axes, such as 200,2 or x=200,2", text)
			}
			shapes[name] = append(shapes[name], int(n))
		}
	}
	return shapes, nil
}

func (a *app) readONNX(path string, f importFlags) (*nn.Network, *onnxfile.Report, error) {
	shapes, err := parseShapes(f.shapes)
	if err != nil {
		return nil, nil, err
	}
	net, report, err := onnxfile.Read(path, onnxfile.Options{Shapes: shapes})
	if open, ok := errors.AsType[*onnxfile.OpenShapeError](err); ok {
		err = fmt.Errorf("%w; add --shape %.80s=%s, with a number for each N", err, pretty.Printable(open.Input), open.Shape)
	}
	for _, warning := range report.Warnings {
		a.Progress.Warnf("%s", warning)
	}
	return net, &report, err
}

func (r importResult) printONNX(w io.Writer) {
	kind := "a float"
	if r.Integer {
		kind = "an integer"
	}
	if r.ONNX.Original {
		fmt.Fprintln(w, "The file is an export of phyforge, so the original model is restored exactly.")
	}
	fmt.Fprintf(w, "Wrote %s: %s model of %s and %s parameters, from %s.\n", r.Model, kind, pretty.Counted(r.Layers, "layer"), pretty.Count(r.Parameters), pretty.Counted(r.ONNX.Nodes, "node"))
	fmt.Fprintf(w, "It takes %v and gives %v.\n", r.X, r.Y)
}
