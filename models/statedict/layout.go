package statedict

import (
	"fmt"
	"maps"
	"slices"

	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// Order is how PyTorch has flattened feature maps to a vector.
type Order string

// The orders. A network here always has the second.
const (
	// ChannelsFirst is that of flatten and view on a tensor of N×C×H×W.
	ChannelsFirst Order = "chw"
	// ChannelsLast is the data's: rows, columns, then channels, or real and imaginary parts in turn.
	ChannelsLast Order = "hwc"
)

// Flattening is the order taken at a layer that turns feature maps into a vector, or the reverse.
type Flattening struct {
	Layer string   `json:"layer"`
	Maps  nn.Shape `json:"maps"`
	Order Order    `json:"order"`
}

// permutation holds, for each place in a vector, the place that its value has in PyTorch. Nil changes nothing.
type permutation []int

// apply reorders values that are as many equal blocks as p has places.
func (p permutation) apply(values []float32) {
	old, n := slices.Clone(values), len(values)/max(len(p), 1)
	for to, from := range p {
		copy(values[to*n:][:n], old[from*n:])
	}
}

// layout reorders the parameters of a network that has them as PyTorch does.
type layout struct {
	net    *nn.Network
	shapes map[string]nn.Shape
	given  map[string]Order
	taken  []Flattening
	// sources has the tensor that each parameter is from.
	sources map[*nn.Param]*Tensor
	// planar marks the activations that PyTorch holds as N×C×H×W, and vectors has the permutation of each vector.
	planar  map[string]bool
	vectors map[string]permutation
}

// reorder returns the orders that it has taken.
func reorder(net *nn.Network, given map[string]Order, sources map[*nn.Param]*Tensor) ([]Flattening, error) {
	shapes, err := net.Shapes()
	if err != nil {
		return nil, err
	}
	y := layout{net: net, shapes: shapes, given: given, sources: sources, planar: map[string]bool{}, vectors: map[string]permutation{}}
	for i, l := range net.Layers {
		y.planUnflattening(l, slices.ContainsFunc(net.Layers[i:], convolves))
	}
	for _, l := range net.Layers {
		if err := y.visit(l); err != nil {
			return nil, fmt.Errorf("layer %q: %w", l.Name, err)
		}
	}
	var names []string
	for _, f := range y.taken {
		names = append(names, f.Layer)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if err := suggest.Check("layer that flattens or unflattens feature maps", name, names); err != nil {
			return nil, fmt.Errorf("in --flatten, %w", err)
		}
	}
	if last := net.Layers[len(net.Layers)-1].Name; y.vectors[last] != nil {
		return nil, errOrder(y.taken[len(y.taken)-1].Layer)
	}
	slices.SortFunc(y.taken, func(a, b Flattening) int { return net.Index(a.Layer) - net.Index(b.Layer) })
	return y.taken, nil
}

func errOrder(layer string) error {
	return fmt.Errorf("no weights can be permuted to match the order of its values; in PyTorch, permute the feature maps to N×H×W×C where they change shape, and add --flatten %s=%s", layer, ChannelsLast)
}

func convolves(l nn.Layer) bool { return len(l.Params) > 0 && len(l.Params[0].Shape) == 4 }

func isVector(s nn.Shape) bool { return s.Len() == s.Channels }

// mixed reports whether the two orders of some feature maps differ.
func mixed(s nn.Shape) bool { return s.Channels > 1 && !isVector(s) }

// take notes and returns the permutation of maps as a vector, in the order given for the layer, or else the usual one.
func (y *layout) take(layer string, s nn.Shape, planar bool) permutation {
	if !mixed(s) {
		return nil
	}
	order, given := y.given[layer]
	if !given {
		order = map[bool]Order{true: ChannelsFirst, false: ChannelsLast}[planar]
	}
	if y.taken = append(y.taken, Flattening{layer, s, order}); order == ChannelsLast {
		return nil
	}
	return channelsFirst(s)
}

func channelsFirst(s nn.Shape) (p permutation) {
	for i := range s.Len() {
		p = append(p, i%s.Channels*s.Rows*s.Cols+i/s.Channels)
	}
	return p
}

// planUnflattening gives a reshape from a vector to maps its permutation, and the same to the dense layers
// that make the vector. PyTorch puts the channels first if the maps are to be convolved.
func (y *layout) planUnflattening(l nn.Layer, convolved bool) {
	if _, ok := l.Op.(nn.Reshape); !ok || !isVector(y.shapes[l.Inputs[0]]) {
		return
	}
	p := y.take(l.Name, y.shapes[l.Name], convolved)
	y.vectors[l.Name], y.planar[l.Name] = p, p != nil
	makers := map[string]bool{l.Inputs[0]: true}
	for _, earlier := range slices.Backward(y.net.Layers) {
		if dense, ok := earlier.Op.(nn.Dense); ok && makers[earlier.Name] && dense.Ways() == 1 {
			y.vectors[earlier.Name] = p
		}
		for _, name := range earlier.Inputs {
			if _, ok := earlier.Op.(nn.Dense); !ok && makers[earlier.Name] && y.shapes[name] == y.shapes[earlier.Name] {
				makers[name] = true
			}
		}
	}
}

func (y *layout) visit(l nn.Layer) error {
	in, out := y.shapes[l.Inputs[0]], y.shapes[l.Name]
	planar := convolves(l) || slices.ContainsFunc(l.Inputs, func(name string) bool { return y.planar[name] })
	switch op := l.Op.(type) {
	case nn.Dense:
		for _, p := range l.Params {
			y.vectors[l.Name].apply(p.Values)
		}
		return y.reorderInputs(l, op.PerRow, op.Ways())
	case nn.GRU, nn.LSTM, nn.RNN:
		return y.reorderInputs(l, true, 1)
	case nn.Reshape:
		return y.reshape(l, in, out)
	case nn.Concat:
		y.concat(l)
		y.planar[l.Name] = planar
		return nil
	case nn.Shuffle, nn.Resize, nn.Pool:
		planar = true
	case nn.LayerNorm, nn.Affine:
		if err := y.reorderVectors(l, in, planar); err != nil {
			return err
		}
	case nn.Attention, nn.Transpose, nn.Syndrome, nn.Correct, nn.Nearby, nn.Trellis: // They give a sequence, which PyTorch holds as N×T×F.
		planar = false
	}
	if y.planar[l.Name] = planar; !y.carry(l, in == out && !mixesPlaces(l)) {
		return errOrder(y.taken[len(y.taken)-1].Layer)
	}
	return nil
}

// mixesPlaces reports whether a layer may keep a vector's length, but depends on the order of its values.
func mixesPlaces(l nn.Layer) bool {
	norm, _ := l.Op.(nn.LayerNorm)
	return norm.Groups > 1 || slices.Contains([]nn.Kind{nn.Slice{}.Kind(), nn.Gather{}.Kind()}, l.Op.Kind())
}

// reorderVectors takes parameters with several axes, such as those of LayerNorm([C, H, W]), to the data's order. Their shape
// tells which order they have, and where it fits both, whether the maps are planar does.
func (y *layout) reorderVectors(l nn.Layer, in nn.Shape, planar bool) error {
	lengths := [3]int{1, 1, 1}
	for _, axis := range variesAlong(l) {
		i := slices.Index(nn.Axes(), axis)
		lengths[i] = in.Axes()[i]
	}
	s := nn.Shape{Rows: lengths[0], Cols: lengths[1], Channels: lengths[2]}
	first, last := longAxes([]int{s.Channels, s.Rows, s.Cols}), longAxes(lengths[:])
	for i := range l.Params {
		t := y.sources[&l.Params[i]]
		if t == nil || len(longAxes(t.Shape)) < 2 {
			continue
		}
		switch has := longAxes(t.Shape); {
		case slices.Equal(has, first) && (planar || !slices.Equal(has, last)):
			channelsFirst(s).apply(l.Params[i].Values)
		case !slices.Equal(has, last):
			return fmt.Errorf("%.100q is %s, but must be %s or %s; check the axes of the layer", t.Name, tuple(t.Shape), tuple(first), tuple(last))
		}
	}
	return nil
}

// carry hands the permutation of a layer's inputs on to its output and to its parameters. It reports
// whether there is none, or the layer takes each value by itself.
func (y *layout) carry(l nn.Layer, keepsShape bool) bool {
	p := y.vectors[l.Inputs[0]]
	if slices.ContainsFunc(l.Inputs, func(name string) bool { return !slices.Equal(y.vectors[name], p) }) {
		return false
	}
	for _, param := range l.Params {
		if p != nil && !param.IsBias() {
			return false
		}
		if param.Len() == len(p) {
			p.apply(param.Values)
		}
	}
	y.vectors[l.Name] = p
	return p == nil || keepsShape
}

// reorderInputs permutes the columns of a layer's first matrix, which multiplies its input or each row of it.
func (y *layout) reorderInputs(l nn.Layer, perRow bool, groups int) error {
	s, planar := y.shapes[l.Inputs[0]], y.planar[l.Inputs[0]]
	p := y.vectors[l.Inputs[0]]
	if perRow {
		s.Rows = 1
	}
	if _, given := y.given[l.Name]; perRow && planar && mixed(s) && !given {
		return fmt.Errorf("it reads rows of %d channels and %d columns, which PyTorch can flatten in two ways; add --flatten %s=%s if the channel changes slowest, or =%s if the column does",
			s.Channels, s.Cols, l.Name, ChannelsFirst, ChannelsLast)
	}
	if !isVector(s) {
		p = y.take(l.Name, s, planar)
	}
	if p == nil {
		return nil
	}
	if groups > 1 {
		return errOrder(l.Name)
	}
	for row := range slices.Chunk(l.Params[0].Values, len(p)) {
		p.apply(row)
	}
	return nil
}

func (y *layout) reshape(l nn.Layer, in, out nn.Shape) error {
	from, planar := y.vectors[l.Inputs[0]], y.planar[l.Inputs[0]]
	switch {
	case isVector(in) && isVector(out):
		y.vectors[l.Name] = from
	case isVector(in):
		if !slices.Equal(from, y.vectors[l.Name]) {
			return errOrder(l.Name)
		}
		delete(y.vectors, l.Name)
	case isVector(out):
		y.vectors[l.Name] = y.take(l.Name, in, planar)
	case in.Channels == out.Channels:
		y.planar[l.Name] = planar
	case mixed(in) && y.take(l.Name, in, planar) != nil, !mixed(in) && y.take(l.Name, out, planar) != nil:
		return errOrder(l.Name)
	}
	return nil
}

func (y *layout) concat(l nn.Layer) {
	if !slices.ContainsFunc(l.Inputs, func(name string) bool { return y.vectors[name] != nil }) {
		return
	}
	var all permutation
	for _, name := range l.Inputs {
		first := len(all)
		for i := range y.shapes[name].Len() {
			if p := y.vectors[name]; p != nil {
				i = p[i]
			}
			all = append(all, first+i)
		}
	}
	y.vectors[l.Name] = all
}
