package losses

import (
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/suggest"
)

// floorDB is the figure for an exact estimate, which JSON could not hold as −∞.
const floorDB = -300

// Decibels converts a ratio of powers. Zero gives −300.
func Decibels(ratio float64) float64 { return max(10*math.Log10(ratio), floorDB) }

// Metric scores estimates. Its value on some samples is the total of their errors over the total of their
// weights, and lower is better.
type Metric interface {
	// Measure returns the error and the weight of one sample. A weight of one makes the metric a mean over
	// samples. Measure may overwrite the estimate, but not the sample, and must be safe for concurrent use.
	// Evaluate gives it probabilities in place of logits and LLRs.
	Measure(estimate []float32, s *data.Sample) (err, weight float64)
}

// NMSE is the Metric of the normalised mean squared error. Its values name the definitions, as files and flags do.
type NMSE string

// The definitions of the NMSE.
const (
	// PerFrame is the mean over samples of ‖ŷ − y‖²/‖y‖².
	PerFrame NMSE = "per-frame"
	// Pooled is Σ‖ŷ − y‖²/Σ‖y‖². It differs from PerFrame if the channel's power varies from frame to frame.
	Pooled NMSE = "pooled"
	// Bits is for a y of bits, whose estimates are probabilities. Its main figure is the BER.
	Bits NMSE = "bits"
	// Classes is for a y of one-hot labels, whose estimates are probabilities. Its main figure is the accuracy.
	Classes NMSE = "classes"
)

// Measure implements Metric. Under PerFrame, a y of zero has no weight.
func (n NMSE) Measure(estimate []float32, s *data.Sample) (err, weight float64) {
	return n.measure(estimate, s.Y, s.Truth, 0)
}

// difference returns ‖ŷ − y‖² and ‖y‖², or the truth's own figures if it is not nil.
func difference(estimate, y []float32, truth data.Truth) (squared, energy float64) {
	if truth != nil {
		return truth.Compare(estimate, y)
	}
	return kernel.Difference(estimate, estimate, y)
}

// measure takes a ‖y‖² up to the floor as zero.
func (n NMSE) measure(estimate, y []float32, truth data.Truth, floor float64) (err, weight float64) {
	squared, energy := difference(estimate, y, truth)
	switch {
	case n == Bits:
		return squared, float64(len(y))
	case n == Pooled || n == Classes || !finite(squared+energy):
		return squared, energy
	case energy <= floor:
		return 0, 0
	}
	return squared / energy, 1
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// Validate accepts the four definitions, and "", which stands for the data's own.
func (n NMSE) Validate() error {
	if n == "" {
		return nil
	}
	return suggest.Check("NMSE", n, []NMSE{PerFrame, Pooled, Bits, Classes})
}

// Definition completes the sentence "NMSE is".
func (n NMSE) Definition() string {
	switch n {
	case Pooled:
		return "the total error over the total power, Σ‖ĥ − h‖²/Σ‖h‖², in dB"
	case Bits:
		return "the mean squared error of the bits' probabilities, in dB"
	case Classes:
		return "the squared error of the classes' probabilities (the Brier score), in dB"
	}
	return "the mean over frames of ‖ĥ − h‖²/‖h‖², in dB"
}

// Loss returns the name of the training loss that minimises n.
func (n NMSE) Loss() string {
	switch n {
	case Pooled:
		return "mse"
	case Bits:
		return "bce"
	case Classes:
		return "cross-entropy"
	}
	return "nmse"
}

// OfLabels reports whether n is Bits or Classes.
func (n NMSE) OfLabels() bool { return n == Bits || n == Classes }

// Options returns the options that measure n, and also the error rates if the data has a link.
func (n NMSE) Options(threads int, progress func(done, total int)) Options {
	return Options{Pooled: n == Pooled, Bits: n == Bits, Classes: n == Classes, BER: true, Threads: threads, Progress: progress}
}

// NMSE returns the definition that the options ask for.
func (o Options) NMSE() NMSE {
	switch {
	case o.Bits:
		return Bits
	case o.Classes:
		return Classes
	case o.Pooled:
		return Pooled
	}
	return PerFrame
}

// heads returns the outputs in y, each with the form that is given, or that the options imply.
func (o Options) heads(y data.Signal, forms []data.Form) []data.Head {
	heads := data.Heads(y, forms)
	for i := 0; i < len(heads) && len(forms) == 0; i++ {
		if o.Bits {
			heads[i].Form = data.Probabilities
		} else if o.Classes {
			heads[i].Form = data.ClassProbabilities
		}
	}
	return heads
}

// outputNMSE returns the NMSE of one of several outputs.
func (o Options) outputNMSE(f data.Form) NMSE {
	switch {
	case f.OfBits():
		return Bits
	case f.OfClasses():
		return Classes
	case o.NMSE() == PerFrame:
		return PerFrame
	}
	return Pooled
}
