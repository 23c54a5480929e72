package plan

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// Stack is a concatenation that takes all channels of so many Pixels from each input at once.
type Stack struct {
	Beats, Pixels int
	Channels      []int
	Conversions   []fixed.Sum
	In            []Type
	Out           Type
	FactorBits    int
}

func (t Target) stackOptions(op program.Concat, in program.Instruction, steps int) (options []Option) {
	if !t.Verilog() || in.Out.Channels > maxLanes {
		return nil
	}
	s, pixels := Stack{Conversions: op.Conversions, In: t.typesOf(in.In), Out: t.typeOf(in.Out.Format)}, in.Out.Rows*in.Out.Cols
	s.FactorBits = fixed.FactorBits(in.Out.Format.Bits)
	for _, v := range in.In {
		s.Channels = append(s.Channels, v.Channels)
	}
	for _, s.Pixels = range pixelCounts(pixels/steps, in.Out.Channels*s.Out.Bits) {
		s.Beats = pixels / s.Pixels
		o := Option{units: []Unit{s}, out: packed(s.Pixels * in.Out.Channels), widths: slices.Clone(s.Channels)}
		for _, n := range s.Channels {
			o.in = append(o.in, packed(s.Pixels*n))
		}
		options = append(options, o)
	}
	return options
}

// Datapath returns the conversions of a pixel.
func (s Stack) Datapath(t Target) Datapath {
	p := t.newPipeline("conversions")
	for i, wire := range InWires(len(s.In)) {
		c := s.Conversions[i]
		lo, hi := p.limits(s.Out, c.Out)
		factorBits, shiftBits := s.FactorBits, ShiftBits
		if c.Aligned {
			factorBits, shiftBits = 0, 0
		}
		factor, shift := p.setting(fmt.Sprint("factor_", i), factorBits, int64(c.A)), p.setting(fmt.Sprint("shift_", i), shiftBits, int64(min(c.Shift, MostRight)))
		if c.Shift < 0 && shift.Op != NodeNumber {
			p.Facts = append(p.Facts, -1)
		}
		for range s.Channels[i] {
			level := p.level(p.input(wire, s.In[i]), s.In[i], fmt.Sprint("zero_", i))
			p.output(OutWire, s.Out.Bits, p.code(p.rescale(p.mul(level, factor), shift, lo, hi, c.Shift < 0), s.Out))
		}
	}
	return Datapath{Pipeline: p.finished(), Lanes: s.Pixels}
}

func (s Stack) traits() traits {
	t := traits{kind: "concat", schedule: flow.Map(s.Beats), out: s.Out}
	for _, n := range s.Channels {
		t.lanes += s.Pixels * n
	}
	return t
}

func (s Stack) rtl(target Target, t *traits) {
	d := s.Datapath(target)
	t.readyIn(ReadLatency+d.Latency, handshake, d.cost())
}
