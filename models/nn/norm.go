package nn

import (
	"cmp"
	"fmt"
	"math"
)

// PyTorch's defaults.
const (
	defaultEpsilon  = 1e-5
	defaultMomentum = 0.1
)

// The names of a BatchNorm's statistics.
const (
	runningMean = "running_mean"
	runningVar  = "running_var"
)

// BatchNorm is PyTorch's BatchNorm2d. It takes each channel to
// (x − running_mean)/√(running_var + ε) · weight + bias. Training uses the mean and the variance of the
// samples at hand instead, and moves the running ones towards them.
//
// Its parameters are "weight", "bias", "running_mean" and "running_var", with a value for each channel.
type BatchNorm struct {
	// Epsilon is ε. Zero means 10⁻⁵.
	Epsilon float32 `json:"epsilon,omitempty"`
	// Momentum is the share of each step in the running statistics. Zero means 0.1.
	Momentum   float32    `json:"momentum,omitempty"`
	Activation Activation `json:"activation,omitempty"`
}

// Kind is "batchnorm".
func (BatchNorm) Kind() Kind { return "batchnorm" }

// WithDefaults replaces the settings that are zero by what they mean.
func (b BatchNorm) WithDefaults() BatchNorm {
	b.Epsilon, b.Momentum = cmp.Or(b.Epsilon, defaultEpsilon), cmp.Or(b.Momentum, defaultMomentum)
	return b
}

func (b BatchNorm) resolve(in []Shape) (footprint, error) {
	b = b.WithDefaults()
	if err := cmp.Or(countInputs(in, 1, 1), checkShare("epsilon", b.Epsilon), checkShare("momentum", b.Momentum), b.Activation.validate()); err != nil {
		return footprint{}, err
	}
	f := footprint{out: in[0], starts: []float32{1, 0, 0, 1}}
	f.addVectors(in[0].Channels, "weight", "bias", runningMean, runningVar)
	return f, nil
}

// Affine returns what a valid BatchNorm layer multiplies a channel by outside training, and what it
// then adds.
func (l Layer) Affine(channel int) (scale, shift float64) {
	b, _ := l.Op.(BatchNorm)
	value := func(i int) float64 { return float64(l.Params[i].Values[channel]) }
	scale = value(0) / math.Sqrt(value(3)+float64(b.WithDefaults().Epsilon))
	return scale, value(1) - value(2)*scale
}

// isStatistic tells the running mean and variance of a BatchNorm, which training measures, from the
// parameters that it learns. They do not count among a network's parameters.
func (p Param) isStatistic() bool { return p.Name == runningMean || p.Name == runningVar }

// LayerNorm is PyTorch's LayerNorm over the features of each row: it takes them to a mean of zero and a
// variance of one, multiplies by "weight" and adds "bias". Both have a value for each feature.
type LayerNorm struct {
	// Epsilon is added to the variance. Zero means 10⁻⁵.
	Epsilon float32 `json:"epsilon,omitempty"`
}

// Kind is "layernorm".
func (LayerNorm) Kind() Kind { return "layernorm" }

// WithDefaults replaces the setting, if it is zero, by what that means.
func (n LayerNorm) WithDefaults() LayerNorm { return LayerNorm{cmp.Or(n.Epsilon, defaultEpsilon)} }

func (n LayerNorm) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), checkShare("epsilon", n.WithDefaults().Epsilon)); err != nil {
		return footprint{}, err
	}
	f := footprint{out: in[0], starts: []float32{1, 0}}
	f.addVectors(in[0].Features(), "weight", "bias")
	return f, nil
}

func (f *footprint) addVectors(length int, names ...string) {
	for _, name := range names {
		f.params = append(f.params, Param{Name: name, Shape: []int{length}})
	}
}

func checkShare(what string, v float32) error {
	if !positive(v) || v > 1 {
		return fmt.Errorf("its %s is %v, but must be above 0 and at most 1", what, v)
	}
	return nil
}
