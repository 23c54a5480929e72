package onnxfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/onnxpb"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// probeBatch is the number of samples with which a dynamic batch is worked out. Any above one shows where samples mix.
const probeBatch = 7

// inputsOf returns the shape of a sample of each input, and the number of samples in a batch.
func inputsOf(infos []*onnxpb.ValueInfoProto, shapes map[string][]int) (parts []data.Part, batch int, err error) {
	if len(infos) == 0 || len(infos) > data.MaxParts {
		return nil, 0, fmt.Errorf("it has %d inputs, but needs from 1 to %d", len(infos), data.MaxParts)
	}
	if shape, ok := shapes[""]; ok && len(infos) == 1 {
		shapes = map[string][]int{infos[0].GetName(): shape}
	}
	for _, name := range slices.Sorted(maps.Keys(shapes)) {
		if err := suggest.Check("input", name, namesIn(infos)); err != nil {
			return nil, 0, err
		}
	}
	for _, info := range infos {
		name, declared := info.GetName(), info.GetType().GetTensorType()
		if _, ok := elements[onnxpb.TensorProto_DataType(declared.GetElemType())]; !ok {
			return nil, 0, fmt.Errorf("its input %.80q is not an array of floats or integers; use float32, with real and imaginary parts along an axis", name)
		}
		dims := declared.GetShape().GetDim()
		if declared.Shape != nil && len(dims) == 0 {
			return nil, 0, fmt.Errorf("its input %.80q is a scalar; give every input the batch as its first axis", name)
		}
		shape, err := sampleShape(name, dims, shapes[name])
		if err != nil {
			return nil, 0, err
		}
		if len(dims) > 0 && dims[0].GetDimValue() > 0 {
			own := whole(float64(dims[0].GetDimValue()))
			if batch = cmp.Or(batch, own); own != batch || batch > maxBatch {
				return nil, 0, fmt.Errorf("its input %.80q has %d samples; give every input the same batch, of at most %d, as its first axis", name, own, maxBatch)
			}
		}
		parts = append(parts, data.Part{Name: name, Shape: shape})
	}
	return parts, cmp.Or(batch, probeBatch), nil
}

// sampleShape returns the lengths of the axes after the first. Those that the file leaves open must be given.
func sampleShape(name string, dims []*onnxpb.TensorShapeProto_Dimension, given []int) (shape []int, err error) {
	var words []string
	for _, d := range dims[min(len(dims), 1):min(len(dims), maxViewAxes+1)] {
		n := max(whole(float64(d.GetDimValue())), 0)
		if shape, words = append(shape, n), append(words, fmt.Sprint(n)); n == 0 {
			words[len(words)-1] = "N"
		}
	}
	fits := func(n, wanted int) bool { return n == 0 || n == wanted }
	switch open := (&OpenShapeError{name, cmp.Or(strings.Join(words, ","), "N,N")}); {
	case given != nil && len(dims) > 0 && !slices.EqualFunc(shape, given, fits):
		return nil, fmt.Errorf("a sample of its input %.80q has the shape %s, not %v", name, open.Shape, given)
	case given != nil:
		return given, nil
	case len(dims) == 0 || slices.Contains(shape, 0):
		return nil, open
	}
	return shape, nil
}

// portOf returns the port for the arrays of one side. One alone has no name.
func portOf(parts []data.Part) nn.Port {
	parts = slices.Clone(parts)
	for i := range parts {
		if len(parts[i].Shape) == 0 {
			parts[i].Shape = []int{1}
		}
	}
	if len(parts) == 1 {
		return nn.Port{Signal: parts[0].Signal(), Gain: 1}
	}
	return nn.Port{Signal: data.Join(parts...), Gain: 1}
}

// inPlace returns the layout of a batch of arrays in a port.
func (g *graph) inPlace(sample []int) layout {
	l := layout{dims: append([]int{g.batch}, sample...), of: span(0, len(sample)+1), batch: min(g.batch-2, 0)}
	order := span(1, len(l.dims))
	if len(order) > len(l.groups) {
		order = slices.DeleteFunc(order, func(i int) bool { return l.dims[i] == 1 })
	}
	beyond := max(len(order)-len(l.groups), 0)
	for i, fine := range order {
		l.groups[max(i-beyond, 0)] = append(l.groups[max(i-beyond, 0)], fine)
	}
	return l
}

// begin adds the input and its parts, and gives them their names.
func (g *graph) begin(parts []data.Part, infos []*onnxpb.ValueInfoProto, s *names) nn.Port {
	for _, part := range parts {
		if g.count(append([]int{g.batch}, part.Shape...)) == 0 {
			invalid("the input %.80q is empty", part.Name)
		}
	}
	port := portOf(parts)
	if err := port.CheckParts(); err != nil {
		invalid("its input: %v", err)
	}
	g.layers = []*layer{{shape: port.Maps()}}
	for i, part := range parts {
		l := g.layers[0]
		if op, ok := nn.PartOf(port.Signal, part.Name); ok {
			g.scope = part.Name
			l = g.add(op, g.layers[:1:1])
		}
		s.tensors[part.Name] = g.view(l, g.inPlace(part.Shape)).as(onnxpb.TensorProto_DataType(infos[i].GetType().GetTensorType().GetElemType()))
	}
	return port
}

// end adds the layer that gives all outputs.
func (g *graph) end(results []*tensor, names []string) (nn.Port, *layer) {
	if len(results) == 0 || len(results) > data.MaxParts {
		invalid("it has %d outputs, but needs from 1 to %d", len(results), data.MaxParts)
	}
	var (
		parts []data.Part
		last  []*layer
	)
	g.scope = ""
	for i, t := range results {
		if t = g.asValues(t); t.isConstant() {
			invalid("its output %.80q is not an array that depends on the input", names[i])
		}
		dims := t.dims()
		if g.batch > 1 && (len(t.factors()) == 0 || !t.factors()[0].isBatch()) {
			invalid("the first axis of its output %.80q is not the batch; move that to the front", names[i])
		}
		if first := slices.IndexFunc(dims, func(n int) bool { return n >= g.batch }); first >= 0 && dims[first] == g.batch {
			dims = dims[first+1:]
		} else if first >= 0 {
			dims[first] /= g.batch
		}
		l := g.inPlace(dims)
		parts, last = append(parts, data.Part{Name: names[i], Shape: dims}), append(last, g.lay(g.reshape(t, l.dims), l))
	}
	if len(last) > 1 {
		return portOf(parts), g.add(nn.Join{}, last)
	}
	return portOf(parts), last[0]
}
