package nn

import (
	"fmt"
	"math"

	"github.com/phyforge/phyforge/internal/memory"
	"github.com/phyforge/phyforge/internal/seeds"
)

// Initialize gives every layer that has no parameters yet random ones, uniform within ±1/√fan-in. A layer's values
// depend only on the seed, its name and its shape. Normalisation layers and PReLUs start as in PyTorch.
func (n *Network) Initialize(seed uint64) error {
	footprints, err := n.resolve()
	if err != nil {
		return err
	}
	if err := n.checkRoom(footprints); err != nil {
		return err
	}
	for i := range n.Layers {
		l := &n.Layers[i]
		if l.Params != nil {
			continue
		}
		l.Params = footprints[i].params
		rng := seeds.New(seed, "weights of "+l.Name, 0)
		var bound float64
		for j := range l.Params {
			p := &l.Params[j]
			p.Values = make([]float32, p.Len())
			if start := footprints[i].starts[p.Name]; start != nil {
				for k := range p.Values {
					p.Values[k] = start(k)
				}
				continue
			}
			if !p.IsBias() { // A bias follows its weights and takes their bound.
				bound = 1 / math.Sqrt(float64(p.Len()/p.Shape[0]))
			}
			for k := range p.Values {
				p.Values[k] = float32((rng.Float64() - 0.5) * 2 * bound)
			}
		}
	}
	return nil
}

// checkRoom refuses a large network unless the machine can hold its weights and a copy of them.
func (n *Network) checkRoom(footprints []footprint) error {
	const small = 1 << 24
	if bytes := n.count(footprints).WeightBytes; bytes > small {
		if err := memory.Machine().Check(2 * int64(bytes)); err != nil {
			return fmt.Errorf("the network's weights alone %w; make it or the grid smaller", err)
		}
	}
	return nil
}
