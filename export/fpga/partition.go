package fpga

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// Partition is a Split that can be exported.
type Partition struct {
	Split
	Net *nn.Network
	// Circuits has one for each run of neighbouring layers in the fabric.
	Circuits []Circuit
}

// Circuit is the design for a run of layers, with one stream in and one out.
type Circuit struct {
	// Layers names all that it computes, with those that only reshape.
	Layers []string
	Design *Design
}

// Partition puts the named Layers of a Verilog design in the fabric or, if the list is nil, those of the recommended Split.
// Each circuit is the cheapest that takes at most a tenth longer than the Split estimates, or else the fastest that fits.
func (d *Design) Partition(ctx context.Context, p Processor, fabric []string) (*Partition, error) {
	splits, err := d.Splits(ctx, p)
	if err != nil {
		return nil, err
	}
	if d.Backend != Verilog || d.target.Ports != Codes || d.plan.LS != nil || d.Frames > 1 {
		return nil, errors.New("a split needs Verilog with ports of codes, for one frame at a time and without pilots")
	}
	if fabric == nil {
		fabric = splits[slices.IndexFunc(splits, func(s Split) bool { return s.Recommended })].Fabric
	}
	for _, name := range fabric {
		if err := suggest.Check("layer", name, d.Layers()); err != nil {
			return nil, err
		}
	}
	s, err := newSplitter(ctx, d, p)
	if err != nil {
		return nil, err
	}
	placing := s.placing(func(i int) bool { return slices.Contains(fabric, s.layers[i].name) })
	parts, room := &Partition{Split: s.estimate(placing), Net: d.net}, d.target
	for first, end := range runs(placing) {
		c, err := s.circuit(ctx, first, end, room)
		if err != nil {
			return nil, fmt.Errorf("the layers from %q to %q: %w", s.layers[first].name, s.layers[end-1].name, err)
		}
		left := room.Device.Plus(c.Design.Times(-1))
		parts.Circuits = append(parts.Circuits, c)
		room.Device.Resources = Resources{DSP: max(left.DSP, 1), BRAM: max(left.BRAM, 1), LUT: max(left.LUT, 1), FF: max(left.FF, 1)}
	}
	return parts, nil
}

// runs yields the first layer of each run in the fabric, and the one after its last.
func runs(inFabric []bool) iter.Seq2[int, int] {
	return func(yield func(first, end int) bool) {
		for first := 0; first < len(inFabric); {
			end := first
			for end < len(inFabric) && inFabric[end] {
				end++
			}
			if end > first && !yield(first, end) {
				return
			}
			first = end + 1
		}
	}
}

// cut returns the instructions of a run of layers and the value that they read. It is not ok if they read several, or
// if other layers read any but their last result.
func (s *splitter) cut(first, end int) (run []program.Instruction, input *program.Value, ok bool) {
	p := s.design.plan.Program
	from, to := 0, len(p.Instructions)
	for first > 0 && p.Instructions[from].Layer != s.layers[first].name {
		from++
	}
	for end < len(s.layers) && p.Instructions[to-1].Layer != s.layers[end-1].name {
		to--
	}
	run, input = p.Instructions[from:to], p.Instructions[from].In[0]
	for i, in := range p.Instructions[from:] {
		for _, v := range in.In {
			if inside := from+i < to; inside && v.ID <= from && v != input || !inside && v.ID > from && v.ID < to {
				return nil, nil, false
			}
		}
	}
	return run, input, true
}

func (s *splitter) circuit(ctx context.Context, first, end int, target Target) (c Circuit, err error) {
	run, input, ok := s.cut(first, end)
	if !ok {
		return c, errors.New("they have several inputs or outputs, but a circuit has one stream of each; put the layers beside them in the fabric too")
	}
	for _, in := range run {
		c.Layers = slices.Compact(append(c.Layers, in.Layer))
	}
	whole := s.design
	if len(run) == len(whole.plan.Program.Instructions) {
		c.Design = whole
		return c, whole.Check()
	}
	port := func(v *program.Value) nn.Port {
		return nn.Port{Signal: data.Signal{Shape: []int{v.Rows, v.Cols, v.Channels}}, Gain: 1}
	}
	net := &nn.Network{Name: whole.net.Name, Input: port(input), Output: port(run[len(run)-1].Out), InputFormat: input.Format, Window: whole.net.Window}
	for _, l := range whole.net.Clone().Layers {
		for i, name := range l.Inputs {
			if !slices.Contains(c.Layers, name) {
				l.Inputs[i] = nn.Input
			}
		}
		if slices.Contains(c.Layers, l.Name) {
			net.Layers = append(net.Layers, l)
		}
	}
	const slack, portCycles = 1.1, 32
	target.Deadline = time.Duration((slack*s.piece(first, end, true).FabricUS + portCycles/target.ClockMHz) * float64(time.Microsecond))
	if c.Design, err = Find(ctx, net, target); err == nil && c.Design.Check() != nil {
		target.Deadline, target.Fastest = 0, true
		c.Design, err = Find(ctx, net, target)
	}
	if err != nil {
		return c, err
	}
	return c, c.Design.Check()
}
