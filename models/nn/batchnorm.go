package nn

import (
	"cmp"

	"github.com/phyforge/phyforge/internal/program"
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

// BatchNorm is PyTorch's BatchNorm2d. It takes each channel to (x − running_mean)/√(running_var + ε) · weight + bias.
// Training uses the mean and the variance of the batch instead, and moves the running ones towards them.
//
// Its parameters are "weight", "bias", "running_mean" and "running_var", with a value for each channel.
type BatchNorm struct {
	// Epsilon is ε. Zero means 10⁻⁵.
	Epsilon float32 `json:"epsilon,omitempty"`
	// Momentum is the weight of each batch in the running statistics. Zero means 0.1.
	Momentum   float32    `json:"momentum,omitempty"`
	Activation Activation `json:"activation,omitempty"`
}

// Kind is "batchnorm".
func (BatchNorm) Kind() Kind { return "batchnorm" }

// WithDefaults fills in the settings that are zero.
func (n BatchNorm) WithDefaults() BatchNorm {
	n.Epsilon, n.Momentum = cmp.Or(n.Epsilon, defaultEpsilon), cmp.Or(n.Momentum, defaultMomentum)
	return n
}

func (n BatchNorm) resolve(in []Shape) (footprint, error) {
	n = n.WithDefaults()
	if err := cmp.Or(countInputs(in, 1, 1), checkShare("epsilon", n.Epsilon), checkShare("momentum", n.Momentum), n.Activation.validate()); err != nil {
		return footprint{}, err
	}
	f := footprint{out: in[0]}
	for i, name := range []string{"weight", "bias", runningMean, runningVar} {
		f.addVector(name, in[0].Channels, [...]float32{1, 0, 0, 1}[i])
	}
	return f, nil
}

func (n BatchNorm) traits() Traits {
	return Traits{Activation: n.Activation, FloatOnly: fuseFirst}
}

func (n BatchNorm) lower(b *lowering) { b.give(n.normalize(b), b.in...) }

func (n BatchNorm) normalize(b *lowering) program.Normalize {
	n = n.WithDefaults()
	return program.Normalize{
		Scale: b.constant(0), Shift: b.constant(1), Epsilon: n.Epsilon, ReLU: n.Activation == ReLU,
		Running: &program.Statistics{Mean: b.constant(2), Variance: b.constant(3), Momentum: n.Momentum},
	}
}

func (n BatchNorm) activated(a Activation) Op {
	n.Activation = a
	return n
}

func (n BatchNorm) byChannel(params []Param) (channels int, at func(channel int) (scale, shift float64)) {
	return params[0].Len(), n.normalize(&lowering{Layer: Layer{Params: params}}).Affine
}

// isStatistic reports whether a parameter is the running mean or variance of a BatchNorm. Training measures those, so
// they do not count among a network's parameters.
func isStatistic(p Param) bool { return p.Name == runningMean || p.Name == runningVar }
