package train

import (
	"cmp"
	"math"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/losses"
)

// Limits of a Config.
const (
	maxEpochs  = 1_000_000
	maxSamples = 1_000_000_000
	maxBatch   = 65_536
)

// Config holds the hyperparameters of a training run. Start from DefaultConfig.
type Config struct {
	// Epochs is the number of epochs, each of which ends with a validation.
	Epochs int `json:"epochs" yaml:"epochs"`
	// Samples is the number of training samples in an epoch.
	Samples int `json:"samples" yaml:"samples"`
	// Batch is the batch size.
	Batch int `json:"batch" yaml:"batch"`
	// Fresh gives each epoch new samples, instead of reshuffling the same ones.
	Fresh bool `json:"fresh" yaml:"fresh"`
	// Loss is the loss function: nmse, mse, bce, log-bce, cross-entropy or a registered name.
	//
	// Unless it is nmse or the Job has a Scoring, an epoch's NMSE is pooled: the total error over the total power.
	Loss      string    `json:"loss" yaml:"loss"`
	Optimizer Optimizer `json:"optimizer" yaml:"optimizer"`
	Schedule  Schedule  `json:"schedule" yaml:"schedule"`
	// SNRWeight weights each sample's loss by its linear SNR to this power, from −2 to 2; a value of 0.7 lowers an
	// estimator's error floor.
	//
	// The validation error that chooses the best epoch has the same weights.
	SNRWeight float64 `json:"snr_weight,omitempty" yaml:"snr_weight,omitempty"`
	// Curriculum is the fraction of the steps that use easier samples (curriculum learning), which the scenario bcc
	// has.
	//
	// Its easiest messages are 10% ones. In Go, Job.Lessons gives the easier samples.
	Curriculum float64 `json:"curriculum,omitempty" yaml:"curriculum,omitempty"`
	// Clip is the threshold for clipping the gradient's norm, or 0 for no clipping.
	Clip float64 `json:"clip" yaml:"clip"`
	// Patience stops training early after this many epochs without a better validation score, or never if it is 0.
	Patience int `json:"patience" yaml:"patience"`
	// Freeze lists the layers whose parameters stay fixed, by name or by a pattern such as "block*".
	//
	// A name also covers the layers that start with it and a dot.
	Freeze []string `json:"freeze,omitempty" yaml:"freeze,omitempty"`
	// Precision is fp32, the default, or bf16 for mixed-precision training.
	Precision string `json:"precision,omitempty" yaml:"precision,omitempty"`
}

// The precisions of training. BF16 rounds the factors in the matrix products of dense layers, and of GRUs with 16 units
// or more. Accumulators, weights and all else stay in FP32. Its last bits depend on whether the CPU has instructions for it.
const (
	FP32 = "fp32"
	BF16 = "bf16"
)

// FineTuningRate is a learning rate for fine-tuning a trained float network.
const FineTuningRate = 1e-3

// DefaultConfig returns a short training run that suits small, new networks on simulated data.
func DefaultConfig() Config {
	return Config{
		Epochs: 10, Samples: 2400, Batch: 4, Fresh: true, Loss: "nmse", Clip: 1,
		Optimizer: Optimizer{Kind: "adam", Rate: 3e-3, Beta1: 0.9, Beta2: 0.99, Momentum: 0.9},
		Schedule:  Schedule{Kind: "one-cycle", Every: 40, Factor: 0.9, Warmup: 0.15},
	}
}

// SourceLen is the number of distinct training samples that the run can use.
func (c Config) SourceLen() int {
	if c.Fresh {
		return c.Epochs * c.Samples
	}
	return c.Samples
}

// Validate reports the first setting that is out of range.
func (c Config) Validate() error {
	_, errLoss := losses.Lookup(c.Loss)
	return cmp.Or(
		bounds.Within("epochs", c.Epochs, 1, maxEpochs),
		bounds.Within("samples", c.Samples, 1, maxSamples),
		bounds.Within("batch", c.Batch, 1, maxBatch),
		errLoss,
		suggest.Check("precision", cmp.Or(c.Precision, FP32), []string{FP32, BF16}),
		c.Optimizer.validate(),
		c.Schedule.validate(),
		bounds.Within("snr_weight", c.SNRWeight, -2, 2),
		bounds.Within("curriculum", c.Curriculum, 0, 1),
		bounds.Within("clip", c.Clip, 0, math.MaxFloat32),
		bounds.Within("patience", c.Patience, 0, maxEpochs),
	)
}
