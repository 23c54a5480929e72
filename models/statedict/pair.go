package statedict

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// The ways in which a layer finds its module.
const (
	byName  = "name"
	byMap   = "map"
	byShape = "shape"
	byOrder = "order"
)

// Pair names the modules from which a layer has its weights.
type Pair struct {
	Layer string  `json:"layer"`
	Kind  nn.Kind `json:"kind"`
	// Modules has one name, or one for each group of a dense layer.
	Modules []string `json:"modules"`
	// By is name, map, shape or order.
	By string `json:"by"`
}

// pairer finds the modules of a network's layers.
type pairer struct {
	index
	opt Options
	// layers are those with parameters, and pairs has an entry for each.
	layers []nn.Layer
	pairs  []Pair
	// modules lists the modules in the file's order, and roles holds the roles of each one's tensors.
	modules []string
	roles   map[string][]string
}

func newPairer(net *nn.Network, x index, opt Options) *pairer {
	p := &pairer{index: x, opt: opt, roles: map[string][]string{}}
	nested := map[string]bool{}
	for _, l := range net.Layers {
		if len(l.Params) > 0 {
			p.layers, p.pairs = append(p.layers, l), append(p.pairs, Pair{Layer: l.Name, Kind: l.Op.Kind()})
		}
		for _, piece := range piecesOf(l, 0, 1) {
			nested[piece.role] = strings.Contains(piece.role, ".")
		}
	}
	for _, key := range x.keys {
		cut := strings.LastIndex(key, ".")
		if before := strings.LastIndex(key[:max(cut, 0)], "."); before >= 0 && nested[key[before+1:]] { // Such as out_proj.weight.
			cut = before
		}
		module := key[:max(cut, 0)]
		if p.roles[module] == nil {
			p.modules = append(p.modules, module)
		}
		p.roles[module] = append(p.roles[module], key[cut+1:])
	}
	return p
}

// pair leaves the layers for which it finds no module without one. Its error is in the options.
func (p *pairer) pair() error {
	var names []string
	for _, l := range p.layers {
		names = append(names, l.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(p.opt.Map)) {
		if err := suggest.Check("layer with weights", name, names); err != nil {
			return fmt.Errorf("in --map, %w", err)
		}
		i, modules := slices.Index(names, name), slices.Clone(p.opt.Map[name])
		if dense, _ := p.layers[i].Op.(nn.Dense); len(modules) != 1 && len(modules) != dense.Ways() {
			return fmt.Errorf("--map gives layer %q %d modules; give one, or one for each group of a dense layer", name, len(modules))
		}
		for j := range modules {
			if modules[j] = strings.TrimSuffix(wrappers.ReplaceAllString(modules[j], ""), ".weight"); !p.holds(modules[j]) {
				return fmt.Errorf("in --map, %w", suggest.Unknown("module", modules[j], p.modules))
			}
		}
		p.pairs[i].Modules, p.pairs[i].By = modules, byMap
	}
	for _, outer := range p.outerModules() {
		for i, name := range names {
			if module := join(outer, name); p.pairs[i].By == "" && !p.taken(module) && p.has(module, p.layers[i]) {
				p.pairs[i].Modules, p.pairs[i].By = []string{module}, byName
			}
		}
	}
	if p.opt.ByOrder {
		p.pairRest()
	}
	return nil
}

// outerModules lists those that hold all others, from the root on. A trainer that wraps the network
// adds one, such as "model".
func (p *pairer) outerModules() []string {
	all := []string{""}
	if len(p.modules) == 0 {
		return all
	}
	for i, c := range p.modules[0] {
		if c == '.' && !slices.ContainsFunc(p.modules, func(m string) bool { return !strings.HasPrefix(m, p.modules[0][:i+1]) }) {
			all = append(all, p.modules[0][:i])
		}
	}
	return all
}

func (p *pairer) holds(module string) bool {
	return p.roles[module] != nil || slices.ContainsFunc(p.keys, func(key string) bool { return strings.HasPrefix(key, module+".") })
}

// has tells whether the module has any tensor that the layer takes.
func (p *pairer) has(module string, l nn.Layer) bool {
	return slices.ContainsFunc(piecesOf(l, 0, 1), func(piece piece) bool { return p.tensors[join(module, piece.role)] != nil })
}

func (p *pairer) taken(module string) bool {
	return slices.ContainsFunc(p.pairs, func(pair Pair) bool { return slices.Contains(pair.Modules, module) })
}

// rest returns the layers and the modules that have no partner. The groups of a dense layer need a map.
func (p *pairer) rest() (layers []int, modules []string) {
	for i, pair := range p.pairs {
		if dense, _ := p.layers[i].Op.(nn.Dense); pair.By == "" && dense.Ways() == 1 {
			layers = append(layers, i)
		}
	}
	return layers, slices.DeleteFunc(slices.Clone(p.modules), p.taken)
}

// pairRest pairs the layers that fit the same modules with those, if they are as many and their order is known.
func (p *pairer) pairRest() {
	layers, modules := p.rest()
	fitting := map[int][]string{}
	for _, i := range layers {
		fitting[i] = p.candidates(p.layers[i], modules)
	}
	for _, i := range layers {
		alike := slices.DeleteFunc(slices.Clone(layers), func(j int) bool { return !slices.Equal(fitting[i], fitting[j]) })
		if p.pairs[i].By == "" && !slices.ContainsFunc(fitting[i], p.taken) {
			p.pairInOrder(alike, fitting[i])
		}
	}
	// If nothing that is left fits, pairs in order show what is wrong with each.
	if layers, modules = p.rest(); !slices.ContainsFunc(layers, func(i int) bool { return len(p.candidates(p.layers[i], modules)) > 0 }) {
		p.pairInOrder(layers, modules)
	}
}

// candidates returns the modules that have just the layer's tensors, in its shapes.
func (p *pairer) candidates(l nn.Layer, modules []string) []string {
	return slices.DeleteFunc(slices.Clone(modules), func(module string) bool {
		found := 0
		for _, piece := range p.piecesIn(module, l, 0, 1) {
			if t := p.tensors[join(module, piece.role)]; t != nil && piece.fits(t) {
				found++
			} else if t != nil || !piece.isBias() || !p.opt.ZeroBiases {
				return true
			}
		}
		return found != len(p.roles[module])
	})
}

func (p *pairer) pairInOrder(layers []int, modules []string) {
	modules, known := p.inOrder(modules)
	if !known || len(layers) != len(modules) {
		return
	}
	for k, i := range layers {
		if p.pairs[i].Modules, p.pairs[i].By = modules[k:k+1], byOrder; len(layers) == 1 {
			p.pairs[i].By = byShape
		}
	}
}

var number = regexp.MustCompile(`\d+`)

// inOrder sorts modules whose names differ only in numbers, as those of a Sequential do. The order of
// others is known only if the file has kept it.
func (p *pairer) inOrder(modules []string) (sorted []string, known bool) {
	pattern := func(name string) string { return number.ReplaceAllString(name, "0") }
	if slices.ContainsFunc(modules, func(name string) bool { return pattern(name) != pattern(modules[0]) }) {
		return modules, p.ordered
	}
	return slices.SortedFunc(slices.Values(modules), func(a, b string) int {
		return slices.CompareFunc(number.FindAllString(a, -1), number.FindAllString(b, -1), func(m, n string) int {
			return cmp.Or(len(m)-len(n), strings.Compare(m, n))
		})
	}), true
}
