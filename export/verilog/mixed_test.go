package verilog

import (
	"fmt"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/fixture"
	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// The layers are pruned too, which these units ignore. Products share a DSP on the 7 series and not on an ECP5, so their
// latencies differ from those of the shifts in both ways.
func TestElementsOfFiltersAndDenseEnginesShift(t *testing.T) {
	simulates(t)
	float := fixture.Initialized(t, data.Signal{Shape: []int{3, 1, 2}}, data.Signal{Shape: []int{1, 1, 12}},
		fixture.Layer("conv", nn.Conv{Outputs: 4, Kernel: [2]int{2, 1}}, nn.Input), fixture.Layer("dense", nn.Dense{Outputs: 12, Groups: 2}, "conv"))
	net := fixture.Quantize(t, nntest.Prune(seeds.New(1, "mixed", 0), float))
	for i := range net.Layers {
		l := &net.Layers[i]
		l.Params[0].Schemes = []fixed.Scheme{2, 1, 0, 1, 1, 2, 1, 0, 0, 2, 1, 1}[:l.Params[0].Shape[0]]
		l.QuantizeParams(*net.Format(l.Inputs[0]), l.Params[0].Bits)
	}
	for _, family := range []plan.Family{plan.Series7, plan.ECP5} {
		t.Run(fmt.Sprint(family), func(t *testing.T) {
			t.Parallel()
			net, space := fixture.SpaceFor(t, plan.Target{Family: family}, net, nil)
			tiles := space.Join(make(plan.Choice, len(space.Stages))).Tiles()
			shifting := func(stage int, tile plan.Tile) {
				if tile.Stage = tiles[stage].Stage; net.Layers[stage-1].Params[0].Pruning != nil {
					tile.Ignores = plan.Pruning
				}
				tiles[stage] = tile
			}
			shifting(1, plan.Tile{Lanes: 4, Tm: 4, Tn: 2, Folds: 1, Shifting: plan.Shifting{2, 1}})
			shifting(2, plan.Tile{Lanes: 2, Tm: 12, Tn: 2, Shifting: plan.Shifting{3, 1}})
			p, ok := space.Build(tiles)
			if !ok || p.Size(t.Context()) != nil || !slices.ContainsFunc(tiles, func(t plan.Tile) bool { return t.Ignores != 0 }) {
				t.Fatalf("there is no plan for the pruned tiles %+v", tiles)
			}
			dir := writeCircuit(t, circuit.New(net, p))
			if passes(t, dir, p.Cycles); *narrowSynthesis {
				estimateHolds(t, dir, p.Cost())
			}
		})
	}
}
