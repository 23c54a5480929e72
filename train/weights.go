package train

import (
	"errors"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// weights holds everything that is trained, in one vector. Its layers are the network's, then any
// projectors for distillation. Frozen and Fixed layers have no part in the vectors.
type weights struct {
	net          *nn.Network
	layers       []trainedLayer
	derived      []*trainedLayer // Those whose effective weights are not their values.
	frozen       map[string]bool
	values, grad []float32
	// kept is one for each value that is not pruned, and zero for the others. It is nil if none is.
	kept []float32
	// indirect tells that a trained layer has a derivation or running statistics.
	indirect bool
	// ranges is nil unless they are learned.
	ranges *ranges
}

type trainedLayer struct {
	nn.Layer
	instructions []program.Instruction
	// derivation is nil unless the layer's constants are not its parameters as they are.
	derivation program.Derivation
	// values and grad are the layer's parts of the vectors, and empty if it has nothing to train.
	values, grad []float32
	// effective is the constants that the layer computes with, after fusing or rounding, and nil unless it is trained.
	// They are the values themselves if derive is nil. Rounding lets their gradient pass straight through.
	effective, dEffective []float32
	derive                func(effective, values []float32)
	// quantizer is nil unless the scales of its weights are learned.
	quantizer *Quantizer
	// running is what a batch normalisation's statistics, from runningAt on, become if the current step succeeds.
	running   []float32
	runningAt int
}

// newWeights takes the layers of net and any further ones, and the programs that they lower to, in order.
func newWeights(net *nn.Network, further []nn.Layer, frozen map[string]bool, programs ...*program.Program) *weights {
	w, layers := &weights{net: net, frozen: frozen}, slices.Concat(net.Layers, further)
	vectors := make([][]float32, len(layers))
	for _, p := range programs {
		first := 0
		for i, in := range p.Instructions {
			if n := len(w.layers); p.EndsLayer(i) {
				if n >= len(net.Layers) || !frozen[layers[n].Name] && !layers[n].Traits().Fixed {
					vectors[n] = layers[n].Floats()
				}
				w.layers, first = append(w.layers, trainedLayer{Layer: layers[n], instructions: p.Instructions[first : i+1], derivation: p.Derivations[in.Layer]}), i+1
			}
		}
	}
	w.values = slices.Concat(vectors...)
	w.grad = kernel.Make[float32](len(w.values))
	at := 0
	for i, v := range vectors {
		w.layers[i].values, w.layers[i].grad = w.values[at:at+len(v)], w.grad[at:at+len(v)]
		at += len(v)
	}
	w.findKept()
	w.prepare()
	return w
}

// span returns where a parameter of the network lies in the vectors.
func (w *weights) span(layer, index int) (from, to int) {
	for _, l := range w.layers[:layer] {
		from += len(l.values)
	}
	params := w.net.Layers[layer].Params
	for _, p := range params[:index] {
		from += p.Len()
	}
	return from, from + params[index].Len()
}

func (w *weights) findKept() {
	for i, l := range w.net.Layers {
		for j, p := range l.Params {
			if p.Pruning == nil || w.frozen[l.Name] {
				continue
			}
			if w.kept == nil {
				w.kept = slices.Repeat([]float32{1}, len(w.values))
			}
			from, _ := w.span(i, j)
			for k, kept := range p.Mask() {
				if !kept {
					w.kept[from+k] = 0
				}
			}
		}
	}
}

// mask clears the pruned elements of a vector.
func (w *weights) mask(vector []float32) {
	if w.kept != nil {
		positive := kernel.Unlimited().WithReLU()
		positive.Backward(vector, w.kept)
	}
}

// prepare gives each trained layer its effective weights.
func (w *weights) prepare() {
	for i := range w.layers {
		l := &w.layers[i]
		if len(l.values) == 0 {
			continue
		}
		switch l.effective, l.dEffective = l.values, l.grad; {
		case l.derivation != nil:
			l.effective, l.dEffective, l.derive = kernel.Make[float32](l.derivation.Len()), kernel.Make[float32](l.derivation.Len()), l.derivation.Forward
		case l.Format != nil:
			l.effective, l.derive = kernel.Make[float32](len(l.values)), realValues(l.Rounder(*w.net.Format(l.Inputs[0])))
		}
		if l.derivation != nil || slices.ContainsFunc(l.instructions, func(in program.Instruction) bool { return statistics(in) != nil }) {
			w.indirect = true
		}
		if l.derive != nil {
			w.derived = append(w.derived, l)
		}
	}
}

// deriveAll computes the effective weights, which costs once a step and not once a sample.
func (w *weights) deriveAll(spread spreader) {
	w.ranges.derive(w.layers)
	spread(len(w.derived), func(_, i int) { w.derived[i].derive(w.derived[i].effective, w.derived[i].values) })
}

// realValues returns the function that takes a layer's parameters to the values of their codes.
func realValues(round func([]float32) nn.Layer) func(dst, src []float32) {
	return func(dst, src []float32) {
		for _, p := range round(src).Params {
			_, cols := p.Matrix()
			for row, scale := range p.Scales {
				for i, code := range p.Codes[row*cols:][:cols] {
					dst[i] = float32(code) * scale
				}
				dst = dst[cols:]
			}
		}
	}
}

// needsNoCollecting reports whether grad is already the gradient of the effective weights.
func (w *weights) needsNoCollecting() bool { return w.kept == nil && !w.indirect }

// collectGradient completes grad from the gradient of the effective weights.
func (w *weights) collectGradient(spread spreader) {
	spread(len(w.derived), func(_, i int) {
		if l := w.derived[i]; l.derivation != nil {
			l.derivation.Backward(l.grad, l.dEffective, l.values)
		}
	})
	for i := range w.layers {
		if l := &w.layers[i]; l.effective != nil {
			l.takeStatistics()
		}
	}
	w.mask(w.grad)
	w.ranges.backward(spread)
}

// takeStatistics moves what a batch normalisation has measured out of its gradient, where it has been
// averaged over the groups, and keeps the running statistics that follow from it.
func (l *trainedLayer) takeStatistics() {
	for _, in := range l.instructions {
		if s := statistics(in); s != nil { // The variances follow the means.
			from, to := s.Mean.Offset, s.Variance.Offset+s.Variance.Len()
			l.running, l.runningAt = append(l.running[:0], l.values[from:to]...), from
			kernel.Combine(l.running, 1-s.Momentum, l.running, s.Momentum, l.grad[from:to])
			clear(l.grad[from:to])
		}
	}
}

// network returns the network with the weights as they are now.
func (w *weights) network() *nn.Network {
	net := w.net.Clone()
	w.ranges.setFormats(net)
	for i, l := range net.Layers {
		switch values, q := w.layers[i].values, w.layers[i].quantizer; {
		case q != nil:
			net.Layers[i] = q.codes(l, *net.Format(l.Inputs[0]))
		case len(values) == 0 && l.HasMatrices() && w.ranges.activation(l.Inputs[0]) != nil: // The biases follow the input's scale.
			net.Layers[i] = l.WithScales(l.Floats(), l.Params[0].Scales, *net.Format(l.Inputs[0]), l.Params[0].Bits)
		case len(values) == 0:
		case l.Format != nil:
			net.Layers[i] = l.Rounder(*net.Format(l.Inputs[0]))(values)
		default:
			for _, p := range l.Params {
				values = values[copy(p.Values, values):]
			}
		}
	}
	return net
}

// startFrom gives the weights the values of a float network that has the same parameters.
func (w *weights) startFrom(float *nn.Network) error {
	if err := float.Validate(); err != nil {
		return err
	}
	if !slices.EqualFunc(w.net.Layers, float.Layers, func(a, b nn.Layer) bool {
		return slices.EqualFunc(a.Params, b.Params, func(p, q nn.Param) bool { return slices.Equal(p.Shape, q.Shape) })
	}) {
		return errors.New("the parameters of Job.Unrounded do not match those of the network; give the float network that it was quantised from")
	}
	for i, l := range float.Layers {
		copy(w.layers[i].values, l.Floats())
	}
	w.mask(w.values)
	return nil
}

// settle follows the optimiser's update. It clears the pruned weights, and stores the running statistics.
func (w *weights) settle() {
	w.mask(w.values)
	for _, l := range w.layers {
		copy(l.values[l.runningAt:], l.running)
	}
}
