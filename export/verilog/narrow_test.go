package verilog

import (
	"flag"
	"fmt"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/internal/fixture"
	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/models/nn"
)

var narrowSynthesis = flag.Bool("narrow", false, "also synthesise narrow products, for every family, matrices along rows, and elements that shift")

func TestNarrowProductsShareDSPsOrTakeLUTs(t *testing.T) {
	synthesises(t)
	net := fixture.ManyWidths(t)
	// With free DSPs, the layers' 6, 4, 3 and 2 rows take 2, 1, 1 and 1 for each of their 3, 6, 4 and 5 inputs. The
	// second's last row is left over, and too narrow for one of its own. The 20 requantisers have a DSP each.
	for price, dsps := range map[int]int{0: 2*3 + 1*6 + 1*4 + 1*5 + 20, 1000: 20} {
		for _, family := range []plan.Family{plan.UltraScale, plan.Series7, plan.ECP5} {
			if family != plan.UltraScale && !*narrowSynthesis {
				continue
			}
			t.Run(fmt.Sprint(family, "/", price), func(t *testing.T) {
				t.Parallel()
				c := fixture.Priced(t, plan.Target{Family: family}, net, price)
				if got := c.Cost().DSP; family == plan.UltraScale && got != dsps {
					t.Errorf("it takes %d DSPs, want %d", got, dsps)
				}
				dir := writeCircuit(t, c)
				if passes(t, dir, c.Cycles); *narrowSynthesis {
					estimateHolds(t, dir, c.Cost())
				}
			})
		}
	}
}

func TestConstantWeightsOfFourBitsNeedNoDSP(t *testing.T) {
	synthesises(t)
	grid, conv := data.Signal{Shape: []int{4, 4, 3}}, nn.Conv{Outputs: 3, Kernel: [2]int{3, 1}}
	float := fixture.Initialized(t, grid, grid, fixture.Layer("a", conv, nn.Input), fixture.Layer("gate", nn.Gate{}, "a", nn.Input),
		fixture.Layer("b", conv, "gate"), fixture.Layer("sum", nn.Add{}, "b", "a"))
	d := search(t, fixture.Narrow(t, float, 4), constantTarget(0), nil)
	if d.DSP > 0 || d.BRAM > 0 {
		t.Errorf("the design takes %+v", d.Resources)
	}
	dir := write(t, d, nil)
	if passes(t, dir, d.Cycles); *narrowSynthesis {
		estimateHolds(t, dir, d.Resources)
	}
}
