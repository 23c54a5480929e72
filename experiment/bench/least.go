package bench

import (
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// Least is the minimum arithmetic and memory traffic of a call. Divided by a CPU's peak and its bandwidth, it gives a floor for the time.
type Least struct {
	// MACs counts the products of the layers. An undilated filter of three rows counts half, as in Winograd's method,
	// except where the CPU multiplies bytes, which do not hold its terms.
	MACs int `json:"least_macs"`
	// Bytes counts one pass over the samples and the weights, and in training over the gradient and Adam's moments.
	Bytes int `json:"least_bytes"`
}

// leastOf counts for the inference of a batch, or for a step on it.
func leastOf(net *nn.Network, batch int, training bool) (l Least, err error) {
	p, err := net.Lower()
	if err != nil {
		return l, err
	}
	learned, weights := map[*program.Value]bool{}, 0 // The values that a weight affects.
	for _, in := range p.Instructions {
		passes, fed := 1, false
		for _, v := range in.In {
			fed = fed || learned[v]
		}
		learned[in.Out] = fed
		for _, m := range in.Linears() {
			if weights += m.Weights.Len(); !m.Weights.Fixed {
				learned[in.Out], passes = true, 2
			}
		}
		if fed { // Its input has a gradient too.
			passes++
		}
		if !training {
			passes = 1
		}
		l.MACs += batch * passes * forwardMACs(in, training || !p.Quantized() || kernel.PanelWidth[uint8]() == 0)
	}
	const float = 4
	switch l.Bytes = float * batch * (p.In.Len() + p.Out().Len()); {
	case training:
		l.Bytes += 4 * float * weights
	case p.Quantized():
		l.Bytes += weights
	default:
		l.Bytes += float * weights
	}
	return l, nil
}

func forwardMACs(in program.Instruction, winograd bool) int {
	switch op := in.Op.(type) {
	case program.Correlate:
		macs := op.Weights.Len() * in.Out.Rows * in.Out.Cols
		if winograd && in.IsPlain() && op.Kernel[0] == 3 && op.Spacing[0] == 1 {
			return macs / 2
		}
		return macs
	case program.Product:
		return op.Weights.Len() * in.Out.Len() / op.Weights.Shape[0]
	case program.Recurrence:
		return (op.Input.Weights.Len() + op.Hidden.Weights.Len()) * in.Out.Rows
	case program.Attend:
		return 2 * in.Out.Len() * in.In[1].Rows
	case program.Interpolate:
		return in.Out.Len()
	}
	return 0
}
