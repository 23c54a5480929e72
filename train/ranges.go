package train

import (
	"slices"

	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// maxLearnedBits is the widest format whose range is learned. A wider one has room to spare, and rounds less than float32 sums do.
const maxLearnedBits = 16

const (
	// Quantisers take Adam's steps whatever the optimiser is, at rangeGain times its learning rate, but at no more than
	// maxRangeRate at the schedule's peak.
	rangeGain    = 10
	maxRangeRate = 0.02
	// Zero points stop after this share of the steps. One that flips between two codes moves both ends of its range by a
	// whole step, and the weights can suit neither.
	zeroSteps = 0.25
	// Weights too would flip between two codes to the end, so a pull toward their rounded values grows with the square of
	// the progress (Nagel et al., "Overcoming Oscillations in Quantization-Aware Training", ICML 2022). In the last
	// step it is damping times the quantisers' peak rate.
	damping = 0.4
)

// ranges has the quantisers that are trained. The methods of a nil one do nothing.
type ranges struct {
	all []*Quantizer
	// activations has those of all by the names of the layers that give their formats, and of the input.
	activations map[string]*Quantizer
	// layer is the number among the trained layers of the one whose effective weights are the activations' ranges.
	layer int

	values, grad []float32
	optimizer    *optimizerState
}

// learnRanges gives a quantiser to every format of an integer network that can have one.
func (w *weights) learnRanges() {
	r, net, kept := &ranges{activations: map[string]*Quantizer{}, layer: len(w.layers)}, w.net, w.keptFormats()
	for i, name := range valueNames(net) {
		if owner, f := net.FormatOwner(name), *net.Format(name); owner != name {
			r.activations[name] = r.activations[owner]
		} else if !kept[name] && !f.Signed && f.Bits <= maxLearnedBits {
			r.all = append(r.all, activationQuantizer(name, f, i))
			r.activations[name] = r.all[len(r.all)-1]
		}
	}
	held := trainedLayer{}
	if size := (len(net.Layers) + 1) * ops.RangeLen; len(r.all) > 0 {
		held.effective, held.dEffective = kernel.Make[float32](size), kernel.Make[float32](size)
	}
	for _, q := range r.all {
		q.dRange = held.dEffective[q.at:][:ops.RangeLen]
	}
	w.layers, w.derived = append(w.layers, held), nil
	for i := range w.layers {
		l := &w.layers[i]
		if l.derive != nil {
			w.derived = append(w.derived, l)
		}
		if i < len(net.Layers) && l.learnsScales(*net.Format(l.Inputs[0])) {
			l.quantizer = weightQuantizer(l)
			l.derive = func(_, _ []float32) { l.quantizer.derive(r.format(net, l.Inputs[0])) }
			r.all = append(r.all, l.quantizer)
		}
	}
	r.allocate()
	w.ranges, w.indirect = r, true
}

func valueNames(net *nn.Network) []string {
	names := []string{nn.Input}
	for _, l := range net.Layers {
		names = append(names, l.Name)
	}
	return names
}

// learnsScales is false in fixed point, and for rows of shifts, whose largest weight must have the largest code.
func (l *trainedLayer) learnsScales(in fixed.Format) bool {
	return len(l.values) > 0 && l.HasMatrices() && !l.HasPointParams(in) && l.Params[0].Bits <= maxLearnedBits &&
		!slices.ContainsFunc(l.Params, func(p nn.Param) bool { return p.Schemes != nil || !p.IsBias() && p.Bits != l.Params[0].Bits })
}

// keptFormats names the owners of the activation formats that must not be learned: those around a frozen layer, those
// that other formats or limits inside a layer follow from, and those whose range a sigmoid or a recurrence fixes.
func (w *weights) keptFormats() map[string]bool {
	net, kept := w.net, map[string]bool{}
	keep := func(names ...string) {
		for _, name := range names {
			kept[net.FormatOwner(name)] = true
		}
	}
	for _, s := range net.Squashings() {
		keep(s.Logits)
	}
	for _, l := range w.layers[:len(net.Layers)] {
		if w.frozen[l.Name] || l.Traits().Peak != [2]float32{} {
			keep(append([]string{l.Name}, l.Inputs...)...)
		}
		for _, in := range l.instructions {
			switch op := in.Op.(type) {
			case program.Reshape, program.Gather, program.Pool: // Training does not round these.
				continue
			case program.Recurrence:
				keep(l.Name)
			case program.Map:
				if op.Real.Op == program.OpSigmoid {
					keep(l.Name)
				}
			}
			if *in.Out.Format != *l.Format {
				keep(append([]string{l.Name}, l.Inputs...)...)
			}
		}
	}
	return kept
}

func (r *ranges) allocate() {
	n := 0
	for _, q := range r.all {
		n += 2 * len(q.sizes)
	}
	r.values, r.grad = kernel.Make[float32](n), kernel.Make[float32](n)
	r.optimizer = &optimizerState{Optimizer: DefaultConfig().Optimizer, mean: kernel.Make[float32](n), square: kernel.Make[float32](n), chunks: chunks(nil, 0, n)}
	values, grad := r.values, r.grad
	for _, q := range r.all {
		n := len(q.sizes)
		q.logs, q.others, values = values[:n], values[n:2*n], values[2*n:]
		q.dLogs, q.dOthers, grad = grad[:n], grad[n:2*n], grad[2*n:]
	}
}

func (r *ranges) quantizers() []*Quantizer {
	if r == nil {
		return nil
	}
	return r.all
}

// activation returns the quantiser of a layer's output or of the input, if it has one.
func (r *ranges) activation(name string) *Quantizer {
	if r == nil {
		return nil
	}
	return r.activations[name]
}

// format returns that of a layer's output, or of the input, as it is now.
func (r *ranges) format(net *nn.Network, name string) fixed.Format {
	if q := r.activation(name); q != nil {
		return q.format()
	}
	return *net.Format(name)
}

// derive sets the ranges that the graphs read.
func (r *ranges) derive(layers []trainedLayer) {
	if r == nil {
		return
	}
	for _, q := range r.all {
		if !q.Weights {
			q.setRange(layers[r.layer].effective)
		}
	}
}

func (r *ranges) backward(spread spreader) {
	if r != nil {
		spread(len(r.all), func(_, i int) { r.all[i].backward() })
	}
}

// gradientSum is not finite if any of the gradient is not.
func (r *ranges) gradientSum() float64 {
	if r == nil {
		return 0
	}
	return float64(kernel.Sum(r.grad))
}

// update follows an update of the weights, and takes the same gradient scale and learning rate.
func (r *ranges) update(c Config, scale, rate float64, spread spreader) {
	if r == nil {
		return
	}
	progress := min(float64(r.optimizer.steps)/float64(c.Epochs*c.stepsInEpoch()), 1)
	for _, q := range r.all {
		if !q.Weights && progress >= zeroSteps {
			q.dOthers[0] = 0
		}
	}
	peak := min(rangeGain*c.Optimizer.Rate, maxRangeRate)
	r.optimizer.update(r.values, r.grad, scale, peak*rate/c.Optimizer.Rate, spread)
	pull := float32(damping * peak * progress * progress)
	spread(len(r.all), func(_, i int) { r.all[i].settle(pull) })
}

// setFormats gives a copy of the network the formats of the activations as they are now.
func (r *ranges) setFormats(net *nn.Network) {
	for _, name := range valueNames(net) {
		if q := r.activation(name); q != nil {
			*net.Format(name) = q.format()
		}
	}
}

// move comes last in a checkpoint, with the formats of the best network if there is one. A checkpoint that ends before
// it is of a training that has not moved its ranges.
func (r *ranges) move(c *checkpoint.Codec, best *nn.Network) {
	if r == nil || c.Ended() {
		return
	}
	c.Ints(&r.optimizer.steps)
	c.Require(r.optimizer.steps >= 0)
	for _, vector := range [][]float32{r.values, r.optimizer.mean, r.optimizer.square} {
		checkpoint.Vector(c, vector)
	}
	for _, q := range r.all {
		c.Ints(&q.Bits)
		c.Require(q.Bits >= fixed.MinBits && q.Bits <= maxLearnedBits)
		if !c.Bool(q.Digits != nil) {
			continue
		}
		checkpoint.Slice(c, &q.Digits)
		c.Require(q.Weights && len(q.Digits) == len(q.layer.values))
	}
	if best == nil {
		return
	}
	eachParam(best, func(p *nn.Param) { c.Ints(&p.Bits) })
	for _, name := range valueNames(best) {
		f := best.Format(name)
		scale, zero := float64(f.Scale), int(f.Zero)
		c.Floats(&scale)
		c.Ints(&zero, &f.Bits)
		f.Scale, f.Zero = float32(scale), int32(zero)
	}
	c.Require(!c.Loading() || best.Validate() == nil)
}
