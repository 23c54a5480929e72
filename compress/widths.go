package compress

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// wideBits is what a width that is left open becomes, where fixed.NarrowBits lose too much.
	wideBits = 16
	// allowedLoss is 0.5 dB, as a factor of the error against y.
	allowedLoss = 1.122
	// allowedWithGain, 0.25 dB, is that of a network with a frame gain, which is there to keep the loss small.
	allowedWithGain = 1.06
	// allowedDrift, −20 dB, is the allowed error against the float network, where the error against y is of no use.
	allowedDrift = 0.01
	// exactError is the error below which y is taken to be the float network's own output.
	exactError = 1e-8
	// maxLogit is the largest logit whose probability is still a step of wideBits away from 0 and 1.
	maxLogit = 11
)

// Width has the bit widths of one layer's weights and output. Zero keeps the width that all layers have.
type Width struct {
	// Layer is a layer's name or a pattern such as "block*.conv1", and a later entry overrides an earlier one.
	Layer string `json:"layer" yaml:"layer"`
	// WeightBits and ActivationBits are the bit widths of that layer's weights and of its output.
	WeightBits     int `json:"weight_bits,omitempty" yaml:"weight_bits,omitempty"`
	ActivationBits int `json:"activation_bits,omitempty" yaml:"activation_bits,omitempty"`
}

// Narrow returns the settings with 8 bits for each width that they leave open.
func (q Quantization) Narrow() Quantization { return q.filled(fixed.NarrowBits, fixed.NarrowBits) }

func (q Quantization) filled(weightBits, activationBits int) Quantization {
	q.WeightBits, q.ActivationBits = cmp.Or(q.WeightBits, weightBits), cmp.Or(q.ActivationBits, activationBits)
	return q
}

// widths returns those of the input and of each layer, for settings that leave none open.
func (q Quantization) widths(net *nn.Network) map[string]Width {
	precisions, all := net.Precisions(), map[string]Width{}
	for _, name := range append([]string{nn.Input}, layerNames(net)...) {
		w := Width{name, q.WeightBits, precisions[name].Bits(q.ActivationBits)}
		if i := net.Index(name); i >= 0 && net.Layers[i].Traits().Fixed { // No training makes up for their rounding.
			w.WeightBits = max(w.WeightBits, fixed.NarrowBits)
		}
		for _, own := range q.Widths {
			if own.covers(name) {
				w = Width{name, cmp.Or(own.WeightBits, w.WeightBits), cmp.Or(own.ActivationBits, w.ActivationBits)}
			}
		}
		if owner := net.FormatOwner(name); owner != name {
			w.ActivationBits = all[owner].ActivationBits
		}
		all[name] = w
	}
	return all
}

// keepOddsFinite changes the formats around each last sigmoid that could give exactly 0 or 1, if their widths are open.
func (q Quantization) keepOddsFinite(net *nn.Network, formats map[string]fixed.Format) {
	for _, s := range net.Squashings() {
		given := slices.ContainsFunc(q.Widths, func(w Width) bool {
			return w.ActivationBits != 0 && (w.covers(s.Logits) || w.covers(s.Probabilities))
		})
		if logits := formats[s.Logits]; q.ActivationBits == 0 && !given && nn.Saturates(logits, formats[s.Probabilities]) {
			peak := float32(min(logits.Peak(), maxLogit))
			formats[s.Logits], formats[s.Probabilities] = fixed.NewFormat(-peak, peak, wideBits), fixed.NewFormat(0, 1, wideBits)
		}
	}
}

func (w Width) covers(layer string) bool {
	matches, _ := path.Match(w.Layer, layer) // A malformed pattern matches nothing.
	return matches
}

func (w Width) check() error {
	checkBits := func(key string, bits int) error {
		if bits != 0 && (bits < fixed.MinBits || bits > fixed.MaxWidth) {
			return fmt.Errorf("%s is %d, but must be from %d to %d", key, bits, fixed.MinBits, fixed.MaxWidth)
		}
		return nil
	}
	return cmp.Or(checkBits("weight_bits", w.WeightBits), checkBits("activation_bits", w.ActivationBits))
}

func (q Quantization) checkWidth(net *nn.Network, index int) error {
	w := q.Widths[index]
	names := append(layerNames(net), nn.Input)
	covered := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !w.covers(name) })
	if len(covered) == 0 {
		return suggest.Unknown("layer", w.Layer, names)
	}
	hasMatrices := func(name string) bool { return name != nn.Input && net.Layers[net.Index(name)].HasMatrices() }
	switch {
	case slices.ContainsFunc(q.Widths[:index], func(other Width) bool { return other.Layer == w.Layer }):
		return fmt.Errorf("layer %q is listed twice; give it one entry", w.Layer)
	case w.WeightBits != 0 && !slices.ContainsFunc(covered, hasMatrices):
		return fmt.Errorf("layer %q has no weight matrix; remove its weight_bits", w.Layer)
	case w.ActivationBits != 0 && !slices.ContainsFunc(covered, func(name string) bool { return net.FormatOwner(name) == name }):
		return fmt.Errorf("layer %q keeps the format of %q; set activation_bits for that layer instead", w.Layer, net.FormatOwner(covered[0]))
	}
	if err := w.check(); err != nil {
		return fmt.Errorf("layer %q: %w", w.Layer, err)
	}
	return nil
}

// checkSums finds widths that are too large together, before any calibration.
func (q Quantization) checkSums(net *nn.Network) error {
	widths := q.widths(net)
	format := func(name string) fixed.Format { return fixed.NewFormat(0, 1, widths[name].ActivationBits) }
	for _, l := range net.Layers {
		l.Format = new(format(l.Name))
		for i := 0; i < len(l.Params) && l.HasMatrices(); i += 2 {
			_, cols := l.Params[i].Matrix()
			w := fixed.Weights{Bits: widths[l.Name].WeightBits, Cols: cols}
			if _, err := fixed.NewRequantizer(l.Operand(i, format(l.Inputs[0])), w, *l.Format, false); err != nil {
				return fmt.Errorf("layer %q: %w", l.Name, err)
			}
		}
	}
	return nil
}

// choices lists the ways to fill the widths that q leaves open, the cheapest first.
func (q Quantization) choices(net *nn.Network) []Quantization {
	all := []Quantization{q.Narrow()}
	for _, c := range []Quantization{q.filled(fixed.NarrowBits, wideBits), q.filled(wideBits, wideBits)} {
		if last := all[len(all)-1]; (c.WeightBits != last.WeightBits || c.ActivationBits != last.ActivationBits) && c.checkSums(net) == nil {
			all = append(all, c)
		}
	}
	return all
}

// narrowestGood builds the choices in turn, and returns the first that loses little on the samples. If none does, it
// returns the first that is about as good as the last.
func narrowestGood(ctx context.Context, float *nn.Network, choices []Quantization, s selection, threads int, build func(Quantization) (*nn.Network, error)) (*nn.Network, error) {
	if len(choices) == 1 {
		return build(choices[0])
	}
	s, allowed, err := s.judge(ctx, float, threads)
	if err != nil {
		return nil, err
	}
	nets, errs := make([]*nn.Network, len(choices)), make([]float64, len(choices))
	for i, q := range choices {
		if nets[i], err = build(q); err != nil {
			return nil, err
		}
		if errs[i], err = s.meanError(ctx, nets[i], float, threads); err != nil || errs[i] <= allowed {
			return nets[i], err
		}
	}
	return nets[slices.IndexFunc(errs, func(e float64) bool { return e <= allowedLoss*slices.Min(errs) })], nil
}

// judge returns the samples on which quantised forms of a network are scored, and the error that is allowed on them.
// They keep their y if the float network estimates that, and otherwise its own outputs are the reference.
func (s selection) judge(ctx context.Context, float *nn.Network, threads int) (_ selection, allowed float64, err error) {
	if s.perFrame = losses.NMSE(s.Info().Origin.Metric) == losses.PerFrame; s.Info().HasY {
		fractions := make([]bool, len(s.picks)) // Bits and classes have none.
		if err := s.each(ctx, float, threads, func(i int, sample *data.Sample, _ []float32) error {
			fractions[i] = slices.ContainsFunc(sample.Y, func(v float32) bool { return v != 0 && v != 1 })
			return nil
		}); err != nil {
			return s, 0, err
		}
		factor := allowedLoss
		if float.FrameGain != nil {
			factor = allowedWithGain
		}
		if own, err := s.meanError(ctx, float, float, threads); err != nil || own > exactError && slices.Contains(fractions, true) {
			return s, factor * own, err
		}
	}
	s.withoutY = true
	return s, allowedDrift, nil
}
