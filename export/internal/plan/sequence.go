package plan

import (
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/models/nn"
)

// A frame of a network with a Window is one whole window. Its blocks repeat their loops for each
// window of a packet, and no beat has values of two steps, so that a shorter window only ends sooner.

// Overlap starts each window but the first with the last Shared beats of the one before.
type Overlap struct{ Beats, Shared, Lanes, Bits int }

func (o Overlap) traits() traits {
	return traits{
		kind: "overlap", schedule: flow.Map(o.Beats), latency: 3, lanes: o.Lanes, laneBits: o.Bits,
		cost: delayCost(o.Shared, o.Lanes*o.Bits).Plus(Resources{LUT: o.Lanes * o.Bits}),
	}
}

// Trim drops the margins of a window where another one meets it.
type Trim struct{ Beats, Lanes, Bits int }

func (t Trim) traits() traits {
	return traits{kind: "trim", schedule: flow.Map(t.Beats), latency: 2, lanes: t.Lanes, laneBits: t.Bits, cost: Resources{FF: t.Lanes * t.Bits}}
}

// spanControl is the counters of a block's loop over windows.
var spanControl = Resources{LUT: 90, FF: 70}

// lanesAt lists the widths of a port.
func lanesAt(net *nn.Network, port nn.Port) []int {
	return slices.DeleteFunc(slices.Clone(portLanes), func(lanes int) bool { return net.Window != nil && port.Maps().Features()%lanes != 0 })
}

func hasMargin(net *nn.Network) bool { return net.Window != nil && net.Window.Margin > 0 }

// windowsInFlight is how many windows the blocks can work on at once: one at each end, and one in each
// layer that stores it.
func windowsInFlight(net *nn.Network) int {
	n := 2
	for _, l := range net.Layers {
		if gru, _ := l.Op.(nn.GRU); gru.Bidirectional {
			n++
		}
	}
	return n
}

// Sigmoid looks up Lanes codes in each cycle.
type Sigmoid struct{ Beats, Lanes int }

func (s Sigmoid) traits() traits {
	return traits{
		kind: "sigmoid", schedule: flow.Map(s.Beats), latency: 3, lanes: s.Lanes, laneBits: codeBits,
		cost: storeCost(Codes, LevelBits).Times(s.Lanes).Plus(loading(0)),
	}
}

// Syndrome reads a step's LLRs in each cycle, and writes the step whose last check they complete.
type Syndrome struct {
	convcode.Code
	Rows int
}

func (s Syndrome) traits() traits {
	return traits{
		kind: "syndrome", latency: 8, lanes: s.Features(), laneBits: codeBits,
		schedule: flow.Delayed(s.Rows, s.Length()-1),
		// Each tap has a comparison and a choice, and each feature an adder for the zero point.
		cost: Resources{LUT: 2 * LevelBits, FF: LevelBits}.Times(2*s.Length()).Plus(Resources{LUT: codeBits, FF: codeBits}.Times(s.Features()), loading(2)),
	}
}

// Correct gives the logit of one step in each cycle.
type Correct struct {
	convcode.Code
	Rows int
}

func (c Correct) traits() traits {
	return traits{
		kind: "correct", schedule: flow.Map(c.Rows), latency: 4, lanes: 1, laneBits: codeBits,
		cost: Resources{LUT: 4 * LevelBits, FF: 2 * c.Length()}.Plus(roundAndClamp(codeBits), loading(4)),
	}
}
