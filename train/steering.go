package train

import "github.com/phyforge/phyforge/models/nn"

// Steering is what Job.Steer sees of a step, after its gradient is known and before its update.
type Steering struct {
	// Done of the Total steps came before this one.
	Done, Total int

	trainer *Trainer
}

// Param returns the values and the gradient of Layers[layer].Params[index]. Adding to the gradient
// adds a penalty to the loss. For a frozen layer, it returns a copy and zeros.
func (s Steering) Param(layer, index int) (values, gradient []float32) {
	w := s.trainer.weights
	if l := w.net.Layers[layer]; w.frozen[l.Name] {
		return l.Params[index].Floats(), make([]float32, l.Params[index].Len())
	}
	from, to := w.span(layer, index)
	return w.values[from:to], w.grad[from:to]
}

// Prune gives the parameter a pruning pattern, which must be valid. The weights that it removes are zero from now on.
// It does nothing to a frozen layer.
func (s Steering) Prune(layer, index int, pattern *nn.Pruning) {
	w, o := s.trainer.weights, s.trainer.optimizer
	if w.frozen[w.net.Layers[layer].Name] {
		return
	}
	w.net.Layers[layer].Params[index].Pruning = pattern
	w.findKept()
	for _, vector := range [][]float32{w.values, o.mean, o.square} {
		w.mask(vector)
	}
}

// Quantizers returns the quantisers that the job's LearnRanges trains: those of activations, and then those of weights.
func (s Steering) Quantizers() []*Quantizer { return s.trainer.weights.ranges.quantizers() }

// Quantizers returns the quantisers that LearnRanges would train in a network, in their initial state.
func (j Job) Quantizers(net *nn.Network) ([]*Quantizer, error) {
	j.LearnRanges, j.Teacher = true, nil
	_, w, err := newSupervised(net, j)
	if err != nil {
		return nil, err
	}
	return w.ranges.quantizers(), nil
}
