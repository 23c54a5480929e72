package compress

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// The patterns of pruning.
const (
	// BlockColumnRow removes whole rows and whole columns inside each block of a matrix.
	BlockColumnRow = "bcr"
	// Unstructured removes single weights.
	Unstructured = "unstructured"
	// WholeRows removes all the weights of an output.
	WholeRows = "rows"
)

const (
	maxRate   = 64
	maxRounds = 10_000
	// sparedShare is the largest fraction of the remaining weights that is spent on leaving small matrices unpruned.
	sparedShare = 0.1
)

// The default blocks have the heights of the runtime's tiles. That of a convolution is as wide as
// convChannels inputs.
const (
	denseRows, denseCols   = 16, 64
	convRows, convChannels = 4, 8
)

// Pruning holds the settings of Prune and BCR. Start from DefaultPruning.
type Pruning struct {
	// Rate is the compression ratio of the pruned layers, above 1 and at most 64.
	//
	// The smallest matrices stay unpruned, up to a tenth of the remaining weights, since they hold little and matter
	// much. The others share the one ratio that makes up for that.
	Rate float64 `json:"rate" yaml:"rate"`
	// Pattern is the sparsity pattern: bcr (block column-row), unstructured or rows.
	Pattern string `json:"pattern" yaml:"pattern"`
	// Block is the block size as [rows, columns], by default the one that the runtime is fastest with.
	//
	// That is 4 rows by the taps of 8 input channels for a convolution, and 16 by 64 for other layers.
	Block []int `json:"block" yaml:"block"`
	// Layers lists the layers to prune, by default all that can be pruned.
	Layers []string `json:"layers" yaml:"layers"`
	// ADMM is the fraction of the steps that search for the pattern, or 0 for one-shot pruning.
	ADMM float64 `json:"admm" yaml:"admm"`
	// Rounds is the number of times that this search updates the pattern.
	Rounds int `json:"rounds" yaml:"rounds"`
	// Rho is the final penalty coefficient, in units of a matrix's RMS gradient over its RMS weight.
	//
	// In those units, one value suits any loss.
	Rho float64 `json:"rho" yaml:"rho"`
}

// DefaultPruning returns the settings that remove half of the weights.
func DefaultPruning() Pruning {
	return Pruning{Rate: 2, Pattern: BlockColumnRow, ADMM: 0.5, Rounds: 32, Rho: 3}
}

// Check reports a setting that is out of range, or a network that cannot be pruned so.
func (p Pruning) Check(net *nn.Network) error {
	_, err := p.matrices(net)
	return err
}

func (p Pruning) validate() error {
	switch {
	case !(p.Rate > 1 && p.Rate <= maxRate):
		return fmt.Errorf("rate is %v, but must be above 1 and at most %d; 2 keeps half of the weights", p.Rate, maxRate)
	case len(p.Block) > 0 && (len(p.Block) != 2 || slices.Min(p.Block) < 1):
		return fmt.Errorf("block is %v, but must be a number of rows and a number of columns, such as [%d, %d]", p.Block, denseRows, denseCols)
	case len(p.Block) > 0 && (p.Pattern == Unstructured || p.Pattern == WholeRows):
		return fmt.Errorf("the pattern %s has no blocks; remove block, or use the pattern %s", p.Pattern, BlockColumnRow)
	case !(p.ADMM >= 0 && p.ADMM < 1):
		return fmt.Errorf("admm is %v, but must be a fraction of the steps, at least 0 and below 1", p.ADMM)
	case p.Rounds < 1 || p.Rounds > maxRounds:
		return fmt.Errorf("rounds is %d, but must be from 1 to %d", p.Rounds, maxRounds)
	case !(p.Rho > 0 && p.Rho <= 1000):
		return fmt.Errorf("rho is %v, but must be above 0 and at most 1000", p.Rho)
	}
	return suggest.Check("pattern", p.Pattern, []string{BlockColumnRow, Unstructured, WholeRows})
}

// matrices returns the weights to prune.
func (p Pruning) matrices(net *nn.Network) (all []*matrix, err error) {
	if err := cmp.Or(p.validate(), net.Validate()); err != nil {
		return nil, err
	}
	if net.Quantized() {
		return nil, errors.New("the network is already quantised; prune the float one, and quantise that")
	}
	var names []string
	for i, l := range net.Layers {
		if !l.HasMatrices() || l.Traits().Fixed {
			continue
		}
		if names = append(names, l.Name); !slices.Contains(p.Layers, l.Name) && (len(p.Layers) > 0 || !prunedByDefault(l)) {
			continue
		}
		if l.Traits().Fusable {
			return nil, fmt.Errorf("layer %q: a %s cannot be pruned; fuse the network before pruning it", l.Name, l.Op.Kind())
		}
		if !l.Traits().Prunable {
			return nil, fmt.Errorf("layer %q: its kind, %s, cannot be pruned; take it out of layers", l.Name, l.Op.Kind())
		}
		for j := 0; j < len(l.Params); j += 2 {
			m := p.matrix(l, j)
			if old := l.Params[j].Pruning; old != nil {
				if old.Block != m.start.Block || (old.Cols == nil) != (m.start.Cols == nil) {
					return nil, fmt.Errorf("layer %q is already pruned in another pattern, with blocks of %d×%d; keep the pattern, or leave it out of layers",
						l.Name, old.Block[0], old.Block[1])
				}
				m.start = *old
			}
			m.layer, all = i, append(all, m)
		}
	}
	for _, name := range p.Layers {
		if err := suggest.Check("layer with weights", name, names); err != nil {
			return nil, err
		}
	}
	if len(all) == 0 {
		return nil, errors.New("the network has no weights to prune")
	}
	return p.allot(all)
}

// prunedByDefault passes over attention, vectors and fixed transforms.
func prunedByDefault(l nn.Layer) bool {
	t := l.Traits()
	return (t.Prunable || t.Fusable) && !t.Fixed
}

// matrix returns a layer's weights with a pattern that keeps them all.
func (p Pruning) matrix(l nn.Layer, index int) *matrix {
	m, block := &matrix{index: index}, [2]int{denseRows, denseCols}
	m.rows, m.cols = l.Params[index].Matrix()
	m.start.Groups = l.Traits().Groups
	if kernel := l.Params[index].Shape[2:]; len(kernel) == 2 { // The integer kernels multiply pairs of inputs, and can skip no less.
		m.taps = kernel[0] * kernel[1]
		block = [2]int{convRows, convChannels * m.taps}
	}
	switch copy(block[:], p.Block); p.Pattern {
	case Unstructured:
		block = [2]int{1, 1}
	case WholeRows:
		block = [2]int{1, m.cols}
	}
	m.start.Block = [2]int{min(block[0], m.rows), min(block[1], m.cols)}
	bands, across := m.start.Grid(m.rows, m.cols)
	if m.start.Rows = slices.Repeat([]bool{true}, m.rows*across); p.Pattern == BlockColumnRow {
		m.start.Cols = slices.Repeat([]bool{true}, bands*m.cols)
	}
	return m
}

// allot drops the matrices that stay unpruned, and sets the number of weights that each of the others keeps.
func (p Pruning) allot(all []*matrix) ([]*matrix, error) {
	size := func(m *matrix) int { return m.rows * m.cols }
	slices.SortStableFunc(all, func(a, b *matrix) int { return size(a) - size(b) })
	var total, spared int
	for _, m := range all {
		total += size(m)
	}
	keep := int(float64(total) / p.Rate)
	for float64(spared+size(all[0])) <= sparedShare*float64(keep) {
		spared, all = spared+size(all[0]), all[1:]
	}
	for _, m := range all {
		if m.keep = size(m) * (keep - spared) / (total - spared); m.keep == 0 {
			return nil, fmt.Errorf("a compression ratio of %v would leave nothing of a matrix of %d×%d; lower it, or name larger layers in layers", p.Rate, m.rows, m.cols)
		}
	}
	return all, nil
}

// Prune is one-shot magnitude pruning: it removes the weakest weights of a float network without training.
func Prune(net *nn.Network, p Pruning) (*nn.Network, error) {
	all, err := p.matrices(net)
	if err != nil {
		return nil, err
	}
	net = net.Clone()
	for _, m := range all {
		param := &net.Layers[m.layer].Params[m.index]
		param.Prune(m.nearest(param.Values))
	}
	return net, nil
}

// Sparing returns the settings with the layers that training freezes left out of Layers. It fails if p names one of
// them.
func (p Pruning) Sparing(net *nn.Network, c train.Config) (Pruning, error) {
	if len(c.Freeze) == 0 {
		return p, nil
	}
	frozen, err := c.Frozen(net)
	if i := slices.IndexFunc(p.Layers, func(name string) bool { return frozen[name] }); i >= 0 {
		err = fmt.Errorf("layer %q is both frozen and to be pruned; take it out of freeze or of layers", p.Layers[i])
	}
	if err != nil || len(p.Layers) > 0 {
		return p, err
	}
	for _, l := range net.Layers {
		if prunedByDefault(l) && !frozen[l.Name] {
			p.Layers = append(p.Layers, l.Name)
		}
	}
	if len(p.Layers) == 0 {
		err = errors.New("freeze covers every layer with weights, so nothing would be pruned; leave one out")
	}
	return p, err
}
