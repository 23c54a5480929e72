package statedict

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/models/nn"
)

// Options say how a state_dict differs from one whose modules have the names of the layers.
type Options struct {
	// Map holds the module of a layer, or one for each group of a dense layer.
	Map map[string][]string
	// ByOrder pairs the other layers by their shapes and, among those alike, by their order.
	ByOrder bool
	// Ignore has patterns of tensors or modules that no layer needs.
	Ignore []string
	// ZeroBiases takes a missing bias as zeros.
	ZeroBiases bool
	// Flatten holds the order at a layer that flattens or unflattens feature maps.
	Flatten map[string]Order
}

// Report says how a network got its weights.
type Report struct {
	Pairs       []Pair       `json:"pairs"`
	Flattenings []Flattening `json:"flattenings"`
	// Zeroed lists the biases that the file lacks.
	Zeroed []string `json:"zeroed"`
}

// mismatchError lists all that keeps a state_dict from a network.
type mismatchError struct {
	faults   []string
	remedies []string
}

func (e *mismatchError) Error() string {
	return "the weights do not match the network:\n  " + strings.Join(e.faults, "\n  ") + "\n" + strings.Join(e.remedies, "\n")
}

func (e *mismatchError) add(remedy, format string, args ...any) {
	if e.faults = append(e.faults, fmt.Sprintf(format, args...)); !slices.Contains(e.remedies, remedy) {
		e.remedies = append(e.remedies, remedy)
	}
}

// The remedies.
const (
	nameModules = "Name the layers like PyTorch's modules, or pair them with --map LAYER=MODULE or --by-order."
	mapModules  = "--by-order cannot tell the rest apart; pair them with --map LAYER=MODULE."
	mapGroups   = "Give a dense layer with groups a Linear for each, as in --map LAYER=MODULE,MODULE."
	zeroBiases  = "If the modules have bias=False, add --zero-biases."
	saveAll     = "Save the whole state_dict, and check the kinds of the layers."
	ignoreRest  = "Leave out what the network does not need with --ignore NAME."
	changeSizes = "Change the architecture, or the shapes of its data, to those that PyTorch had."
	saveFloats  = "Save the weights as finite floats, from before any quantisation or divergence."
)

// Load returns a copy of a float network with the weights of the state_dict.
func Load(net *nn.Network, d Dict, opt Options) (*nn.Network, Report, error) {
	x, err := newIndex(d, opt.Ignore)
	if err != nil {
		return nil, Report{}, err
	}
	net = net.Clone()
	p := newPairer(net, x, opt)
	if err := p.pair(); err != nil {
		return nil, Report{}, err
	}
	f := filler{pairer: p, used: map[string]bool{}, sources: map[*nn.Param]*Tensor{}, report: Report{Pairs: p.pairs, Zeroed: []string{}}}
	for i, l := range p.layers {
		f.fill(l, p.pairs[i].Modules)
	}
	for _, key := range x.keys {
		if t := x.tensors[key]; !f.used[key] {
			f.mismatch.add(ignoreRest, "unexpected: %.100q of shape %s", t.Name, tuple(t.Shape))
		}
	}
	if len(f.mismatch.faults) > 0 {
		return nil, Report{}, &f.mismatch
	}
	flattenings, err := reorder(net, opt.Flatten, f.sources)
	if err == nil {
		f.keepMasks()
		err = net.Validate()
	}
	if err != nil {
		return nil, Report{}, err
	}
	f.report.Flattenings = append([]Flattening{}, flattenings...)
	return net, f.report, nil
}

// filler copies tensors into the layers that they are paired with.
type filler struct {
	*pairer
	used map[string]bool
	// sources has a tensor that each parameter is from: one with a mask, if any has one.
	sources  map[*nn.Param]*Tensor
	report   Report
	mismatch mismatchError
}

func (f *filler) fill(l nn.Layer, modules []string) {
	if modules == nil {
		remedy := nameModules
		if dense, _ := l.Op.(nn.Dense); dense.Ways() > 1 {
			remedy = mapGroups
		} else if f.opt.ByOrder && len(f.candidates(l, f.modules)) == 0 {
			remedy = changeSizes
		} else if f.opt.ByOrder {
			remedy = mapModules
		}
		for _, p := range piecesOf(l, 0, 1) {
			f.mismatch.add(remedy, "missing: %q of shape %s", join(l.Name, p.role), tuple(p.shape))
		}
	}
	for k, module := range modules {
		pieces := f.piecesIn(module, l, k, len(modules))
		if pieces[0].param > 0 { // A norm without a weight and a bias.
			copy(l.Params[0].Values, slices.Repeat([]float32{1}, l.Params[0].Len()))
			clear(l.Params[1].Values)
		}
		for _, p := range pieces {
			param := &l.Params[p.param]
			if t := f.tensors[join(module, p.role)]; t != nil && (f.sources[param] == nil || t.masked) {
				f.sources[param] = t
			}
			row := param.Len() / param.Shape[0]
			for r, values := range slices.Collect(slices.Chunk(f.values(l.Name, join(module, p.role), p, p.shape[0]*row), row)) {
				copy(param.Values[(p.first+r*p.stride)*row:], values)
			}
		}
	}
}

// keepMasks marks the zeros of masked matrices as pruned, so that training leaves them zero.
func (f *filler) keepMasks() {
	for _, l := range f.layers {
		for i := range l.Params {
			p := &l.Params[i]
			if t := f.sources[p]; t == nil || !t.masked || p.IsBias() || !l.Traits().Prunable {
				continue
			}
			pattern := &nn.Pruning{Block: [2]int{1, 1}, Groups: l.Traits().Groups, Rows: make([]bool, p.Len())}
			for j, v := range p.Values {
				pattern.Rows[j] = v != 0
			}
			p.Prune(pattern)
		}
	}
}

// values returns the n values of a piece, or notes a fault and returns none.
func (f *filler) values(layer, key string, p piece, n int) []float32 {
	t := f.tensors[key]
	f.used[key] = true
	switch {
	case t == nil && p.isBias() && f.opt.ZeroBiases:
		f.report.Zeroed = append(f.report.Zeroed, key)
		return make([]float32, n)
	case t == nil && p.isBias():
		f.mismatch.add(zeroBiases, "missing: %.100q of shape %s, for layer %q", key, tuple(p.shape), layer)
	case t == nil:
		f.mismatch.add(saveAll, "missing: %.100q of shape %s, for layer %q", key, tuple(p.shape), layer)
	case t.unusable != "":
		f.mismatch.add(saveFloats, "wrong type: %.100q is %s, but must be float16, bfloat16, float32 or float64", t.Name, t.unusable)
	case !p.fits(t) || len(t.Values) != n:
		f.mismatch.add(changeSizes, "wrong shape: %.100q is %s, but layer %q needs %s", t.Name, tuple(t.Shape), layer, tuple(p.shape))
	default:
		i := slices.IndexFunc(t.Values, func(v float32) bool { return !(math.Abs(float64(v)) <= math.MaxFloat32) })
		if i < 0 {
			return t.Values
		}
		f.mismatch.add(saveFloats, "not finite: %.100q is %g at index %d", t.Name, t.Values[i], i)
	}
	return nil
}
