package plan

import (
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/program"
)

// maxDenseInputs bounds the inputs that a processing element takes in a cycle.
const maxDenseInputs = 8

// Dense has Tm processing elements, each of which adds Tn products to one neuron's sum in a cycle.
// It reads its input during the first tile of neurons, and circulates it for the others. After each
// tile the sums shift out, Lanes in a cycle, so that only so many need a requantiser.
type Dense struct {
	*Linear
	// Inputs counts those of one neuron. A beat has Tn of them for each of the Groups.
	Inputs, Outputs, Groups int
	Tm, Tn, Lanes           int
	Shifting                Shifting
}

// InTiles is the number of beats in the input.
func (d Dense) InTiles() int { return ceilDiv(d.Inputs, d.Tn) }

// OutTiles is the number of neurons that each element computes.
func (d Dense) OutTiles() int { return ceilDiv(d.Outputs, d.Tm) }

// TileBeats is the number of beats in which a whole tile leaves.
func (d Dense) TileBeats() int { return ceilDiv(d.Tm, d.Lanes) }

// Beats is the number of beats in the output.
func (d Dense) Beats() int { return ceilDiv(d.Outputs, d.Lanes) }

func (d Dense) traits() traits {
	tile := func(repeat, read, beats int) flow.Phase {
		return flow.Phase{Repeat: repeat, Steps: []flow.Step{
			{Times: d.InTiles() - 1, Read: read}, {Times: 1, Read: read, Write: true}, {Times: beats - 1, Read: flow.None, Write: true},
		}}
	}
	schedule, inputs := flow.Schedule{tile(1, flow.All, d.TileBeats())}, d.Groups*d.Tn
	cost := Resources{LUT: inputs * d.In.LevelBits(), FF: inputs * d.In.LevelBits()}.Plus(
		d.products(d.Tm, d.Tn, d.OutTiles()*d.InTiles()), d.finishing(d.Lanes, d.OneGroup().Beats()))
	if later := d.OutTiles() - 1; later > 0 {
		schedule = append(schedule, tile(later-1, flow.None, d.TileBeats()), tile(1, flow.None, d.Beats()-later*d.TileBeats()))
		cost = cost.Plus(delayCost(d.InTiles(), inputs*d.In.Bits))
		if d.Tm%d.Groups != 0 { // An element changes its group from tile to tile.
			cost.LUT += min(d.Tm, d.Groups) * d.Tn * d.In.Bits * ceilDiv(d.Groups-1, 3)
		}
	}
	t := traits{kind: "dense", schedule: schedule, latency: 12 + bits.Len(uint(d.Tn)), lanes: d.Lanes, out: d.Out, cost: cost}
	if d.Share > 1 {
		t.burst = d.TileBeats()
	}
	return t
}

func denseOptions(l *Linear, op program.Product, in program.Shape) (options []Option) {
	d := Dense{Linear: l, Inputs: in.Len() / op.Groups, Outputs: l.Bias.Len(), Groups: op.Groups}
	for d.Tn = 1; d.Tn <= min(d.Inputs, maxDenseInputs); d.Tn *= 2 {
		for _, d.Lanes = range []int{1, 2, 4, 8, 16} {
			if d.Lanes > d.Outputs {
				break
			}
			for _, beats := range fewestLanes(d.Beats(), d.Beats()) {
				d.Tm = min(beats*d.Lanes, d.Outputs)
				for _, d.Shifting = range l.shiftings(d.Tm, d.Groups) {
					options = append(options, Option{units: []Unit{d}, in: []Layout{packed(d.Groups * d.Tn)}, out: packed(d.Lanes)})
				}
			}
		}
	}
	return options
}

// KeepDense drops the options of dense layers that fail a test, which one of each layer must pass.
// It reports whether there is such a layer.
func (s *Space) KeepDense(test func(Dense) bool) (found bool) {
	for i := range s.Stages {
		if _, dense := s.Stages[i].Options[0].units[0].(Dense); !dense {
			continue
		}
		found, s.Stages[i].Options = true, slices.DeleteFunc(s.Stages[i].Options, func(o Option) bool {
			d, dense := o.units[0].(Dense)
			return !dense || !test(d)
		})
	}
	return found
}
