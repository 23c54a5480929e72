package statedict

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/models/nn"
)

var (
	// wrappers matches what DataParallel and torch.compile put into names.
	wrappers = regexp.MustCompile(`^((module|_orig_mod)\.)+|\b_orig_mod\.`)
	// recurrent matches a tensor of a GRU, an LSTM or an RNN: its module, its role, its layer and its direction.
	recurrent = regexp.MustCompile(`^(.*\.)?((?:weight|bias)_(?:ih|hh))_(l\d+)(_reverse)?$`)
)

// index holds a state_dict's tensors by key. A key is a name without wrappers, in which each layer of
// a stacked recurrent one is a module of its own: gru.weight_ih_l1 becomes gru.l1.weight_ih.
type index struct {
	keys    []string
	tensors map[string]*Tensor
	ordered bool
}

func newIndex(d Dict, ignore []string) (index, error) {
	d.Tensors = withMasksApplied(d.Tensors)
	x, stacked := index{tensors: map[string]*Tensor{}, ordered: d.Ordered}, map[string]bool{}
	for _, t := range d.Tensors {
		if m := recurrent.FindStringSubmatch(wrappers.ReplaceAllString(t.Name, "")); m != nil && m[3] != "l0" {
			stacked[m[1]] = true
		}
	}
	for i, t := range d.Tensors {
		key := wrappers.ReplaceAllString(t.Name, "")
		if strings.HasSuffix(key, "num_batches_tracked") || matches(ignore, key) || matches(ignore, t.Name) {
			continue
		}
		if m := recurrent.FindStringSubmatch(key); m != nil && stacked[m[1]] {
			key = m[1] + m[3] + "." + m[2] + m[4]
		} else if m != nil {
			key = m[1] + m[2] + m[4]
		}
		if other := x.tensors[key]; other != nil {
			return x, fmt.Errorf("the tensors %.100q and %.100q are for the same place; leave one out with --ignore", other.Name, t.Name)
		}
		x.keys, x.tensors[key] = append(x.keys, key), &d.Tensors[i]
	}
	return x, nil
}

// withMasksApplied replaces each NAME_orig and NAME_mask, which torch.nn.utils.prune leaves, by their product.
func withMasksApplied(tensors []Tensor) []Tensor {
	byName, applied := map[string]Tensor{}, map[string]bool{}
	for _, t := range tensors {
		byName[t.Name] = t
	}
	tensors = slices.Clone(tensors)
	for i, t := range tensors {
		name, pruned := strings.CutSuffix(t.Name, "_orig")
		mask, found := byName[name+"_mask"]
		if !pruned || !found || !slices.Equal(mask.Shape, t.Shape) || len(mask.Values) != len(t.Values) {
			continue
		}
		t.Name, t.Values, t.masked, t.unusable = name, slices.Clone(t.Values), true, cmp.Or(t.unusable, mask.unusable)
		for j, m := range mask.Values {
			t.Values[j] *= m
		}
		tensors[i], applied[mask.Name] = t, true
	}
	return slices.DeleteFunc(tensors, func(t Tensor) bool { return applied[t.Name] })
}

// matches tells whether a pattern, in which * stands for any text, names the tensor or a module that holds it.
func matches(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		whole, _ := path.Match(pattern, name)
		inside, _ := path.Match(pattern+".*", name)
		return whole || inside
	})
}

func join(module, role string) string { return strings.TrimPrefix(module+"."+role, ".") }

// piece is the part of a parameter that one tensor of a module fills: the rows from first on, in steps of stride.
type piece struct {
	role          string
	shape         []int
	param         int
	first, stride int
	// anyAxes tells a vector that PyTorch holds with the axes along which it varies.
	anyAxes bool
}

// isBias reports whether PyTorch leaves the piece out of a module that has bias=False.
func (p piece) isBias() bool { return strings.Contains(p.role, "bias") }

// piecesOf returns what a layer takes from one of so many modules. Only the groups of a dense layer can
// come from several.
func piecesOf(l nn.Layer, module, modules int) (all []piece) {
	for i, p := range l.Params {
		shape := slices.Clone(p.Shape)
		if l.Directions() == 0 {
			shape[0] /= modules
			all = append(all, piece{p.Name, shape, i, module, modules, len(variesAlong(l)) > 0})
			continue
		}
		shape[0] /= l.Directions()
		for direction, ending := range []string{"", "_reverse"}[:l.Directions()] {
			role := [...]string{"weight_ih", "bias_ih", "weight_hh", "bias_hh"}[i] + ending
			all = append(all, piece{role, shape, i, direction * shape[0], 1, false})
		}
	}
	return all
}

// variesAlong returns the axes along which the vectors of a layer norm or an affine layer vary.
func variesAlong(l nn.Layer) []nn.Axis {
	if norm, ok := l.Op.(nn.LayerNorm); ok {
		return norm.WithDefaults().Per
	}
	affine, _ := l.Op.(nn.Affine)
	return affine.Per
}

// piecesIn is piecesOf for a module of the file. A batch norm with affine=False has only its statistics.
func (x index) piecesIn(name string, l nn.Layer, module, modules int) []piece {
	all := piecesOf(l, module, modules)
	if _, ok := l.Op.(nn.BatchNorm); ok && x.tensors[join(name, all[0].role)] == nil && x.tensors[join(name, all[1].role)] == nil {
		return all[2:]
	}
	return all
}

// longAxes leaves out those of length one.
func longAxes(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
}

// fits compares the shapes. Shapes of two ranks may differ in axes of length one after the second, so that a
// Conv1d fits a kernel of one column, and a Linear a kernel of 1×1.
func (p piece) fits(t *Tensor) bool {
	if p.anyAxes || len(t.Shape) == 0 && len(p.shape) == 1 {
		return len(t.Values) == p.shape[0]
	}
	if len(t.Shape) == len(p.shape) || min(len(t.Shape), len(p.shape)) < 2 {
		return slices.Equal(t.Shape, p.shape)
	}
	squeeze := func(shape []int) []int {
		return slices.Concat(shape[:2], longAxes(shape[2:]))
	}
	return slices.Equal(squeeze(t.Shape), squeeze(p.shape))
}

// tuple writes a shape as PyTorch does.
func tuple(shape []int) string { return strings.ReplaceAll(fmt.Sprint(shape), " ", ", ") }
