package train

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// Memory estimates the peak memory of Fit in bytes, not counting net, the teacher and the data. It allocates none of
// that. Garbage that Go has not collected yet comes on top, unless GOMEMLIMIT is set.
func (j Job) Memory(net *nn.Network) (int64, error) {
	own, err := sizeOf(net)
	if err := cmp.Or(j.Validate(), err); err != nil {
		return 0, err
	}
	var guide size
	var beside []*program.Program
	if j.Teacher != nil {
		if guide, err = sizeOf(j.Teacher.Network); err != nil {
			return 0, fmt.Errorf("the teacher: %w", err)
		}
		beside = append(beside, guide.Program)
	}
	threads, lanes := parallel.Threads(j.Threads), lanesOf(j.Batch, own.Program, beside...)
	shares := sharesOf(j.Batch, lanes, threads)
	// The trainer has the network, its values, their gradient and the optimiser's two moments. An epoch
	// ends with the network as it is, the best one, and the runtime's form of the first.
	copies := 8.0
	if own.derived {
		copies += 2
	}
	if j.Steer != nil {
		copies += 4
	}
	// A worker has the weights in the order of its kernels and their gradient, and each layer's output and its
	// gradient. The gradients of feature maps share a few buffers.
	const scratch, sharedMaps = 1 << 17, 4
	worker := scratch + own.weights + own.arranged + float64(lanes)*(2*own.outputs-own.maps+min(own.maps, sharedMaps*own.largest)+own.largest)
	if j.LearnRanges { // Each value is kept before its rounding too.
		worker += float64(lanes) * (2*own.outputs - own.maps)
	}
	validation := own.outputs
	if t := j.Teacher; t != nil {
		if t.WarmupEpochs > 0 { // It has a graph with the teacher and one without.
			worker *= 2
		}
		if worker += guide.weights + guide.arranged + float64(lanes)*guide.outputs; t.Feature > 0 {
			worker += float64(lanes) * 2 * float64(len(t.Pairs)) * guide.largest
		}
	}
	values := (copies+float64(shares))*own.weights + float64(min(threads, shares))*worker + float64(threads)*validation
	return int64(4 * values), nil
}

// size counts the values of a network: its weights, and for one sample the outputs of all layers, of those
// that give feature maps, and of the largest.
type size struct {
	*program.Program
	weights, outputs, maps, largest float64
	// arranged counts the weights that the kernels hold in an order of their own.
	arranged float64
	// derived tells that the layers compute with rounded or fused weights.
	derived bool
}

func sizeOf(net *nn.Network) (size, error) {
	if err := net.Validate(); err != nil {
		return size{}, err
	}
	p, err := net.WithoutFrameGain().Lower()
	if err != nil {
		return size{}, err
	}
	s := size{Program: p, outputs: float64(net.Input.Len() + net.Output.Len()), derived: p.Quantized() || len(p.Derivations) > 0}
	planar := make([]bool, len(p.Instructions)+1)
	for _, in := range p.Instructions {
		out := float64(in.Out.Len())
		switch op := in.Op.(type) {
		case program.Correlate:
			if s.arranged += float64(op.Weights.Len()); op.Stride != [2]int{1, 1} { // Its windows are copied.
				out += float64(in.In[0].Channels*op.Taps()) * float64(in.Out.Rows*in.Out.Cols)
			}
		case program.Recurrence: // The gates of each step are kept for backpropagation.
			s.arranged += float64(op.Hidden.Weights.Len())
			out *= float64(op.Gates + 2)
			if !op.IsGRU() || op.Units < kernel.Block {
				out *= float64(kernel.Whole(op.Units)) / float64(op.Units)
			}
		case program.Attend:
			out += float64(op.Heads) * float64(in.Out.Rows) * float64(in.In[1].Rows)
		}
		s.outputs, s.largest = s.outputs+out, max(s.largest, out)
		follows := followsInputs(in) && slices.ContainsFunc(in.In, func(v *program.Value) bool { return planar[v.ID] })
		if planar[in.Out.ID] = needsMaps(in) || follows; planar[in.Out.ID] {
			s.maps += out
		}
	}
	for _, l := range net.Layers {
		for _, p := range l.Params {
			s.weights += float64(p.Len())
		}
	}
	return s, nil
}
