package compress

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// The values of Learning.Ranges.
const (
	Learned    = "learned"
	Calibrated = "calibrated"
)

// softShare is the weight of the float network's outputs in self-distillation. The labels get the rest.
const softShare = 0.8

// judgedSamples is the number of samples on which the loss from calibration is measured.
const judgedSamples = 32

// Learning says what QAT learns beside the weights. The zero value learns the ranges, and keeps the widths.
type Learning struct {
	// Ranges is learned, the default, to train the activation ranges and weight scales, or calibrated, to keep those of
	// PTQ.
	Ranges string `json:"ranges,omitempty" yaml:"ranges,omitempty"`
	// LabelsOnly turns off distillation from the float network, which learned ranges use where PTQ loses over 0.5 dB.
	LabelsOnly bool `json:"labels_only,omitempty" yaml:"labels_only,omitempty"`
	// Cost sets a limit on the estimated hardware cost, which training meets by learning bit widths.
	Cost Cost `json:"cost,omitzero" yaml:"cost,omitempty"`
}

// Validate reports a setting that is out of range.
func (l Learning) Validate() error {
	if l.Ranges == Calibrated && l.Cost.Share > 0 {
		return errors.New("a cost needs learned ranges, since it changes widths; remove `ranges: calibrated`")
	}
	return cmp.Or(suggest.Check("ranges", cmp.Or(l.Ranges, Learned), []string{Learned, Calibrated}), l.Cost.check())
}

// QAT is quantisation-aware training. It trains the weights and the ranges of a network through its quantisers, and
// returns an integer network. A float network goes through PTQ first. An integer one keeps its widths whatever q says,
// and in fixed point its formats. The initial integer network is the result if no epoch beats it.
func QAT(ctx context.Context, net *nn.Network, q Quantization, job train.Job) (*train.Result, error) {
	return Learning{}.QAT(ctx, net, q, job)
}

// QAT is the function of that name with these settings. Under a Cost, the widths of q are where the learning starts, and
// the result is the best of the epochs that end within the limit.
func (l Learning) QAT(ctx context.Context, net *nn.Network, q Quantization, job train.Job) (*train.Result, error) {
	if err := cmp.Or(l.Validate(), job.Validate()); err != nil {
		return nil, err
	}
	start, own := net, job
	if own.LearnRanges = l.Ranges != Calibrated; !net.Quantized() {
		var err error
		if start, err = PTQ(ctx, net, q, job.Train, job.Threads); err == nil && own.LearnRanges {
			err = l.followFloat(ctx, &own, net, start)
		}
		if err != nil {
			return nil, err
		}
	}
	if l.Cost.Share > 0 {
		return l.Cost.meet(ctx, start, q.Widths, own)
	}
	r, err := train.Fit(ctx, start, own)
	if l.Ranges == "" && errors.Is(err, checkpoint.ErrForeign) { // A training that began with calibrated ranges ends with them.
		return train.Fit(ctx, start, job)
	}
	return r, err
}

// followFloat starts a job from the weights of the float network. Where calibration has lost much of an estimator's
// accuracy, the float network is also the teacher, since its outputs are less noisy than the labels. It is not if it is
// known to be trained for other data.
func (l Learning) followFloat(ctx context.Context, job *train.Job, net, calibrated *nn.Network) error {
	float, _ := Fuse(net) // PTQ has done the same.
	job.Unrounded = cmp.Or(job.Unrounded, float)
	info := job.Train.Info()
	was, is := net.MadeFor, info.Origin
	otherData := was.Conflict(is) != "" || was.Channel != "" && is.Channel != "" && was.Channel != is.Channel
	if l.LabelsOnly || job.Teacher != nil || job.Untrained || otherData || job.Loss != "nmse" && job.Loss != "mse" {
		return nil
	}
	ctx, float = context.WithoutCancel(ctx), float.ForData(info) // This is brief, and no checkpoint holds it.
	samples, allowed, err := selectStratified(job.Train, judgedSamples).judge(ctx, float, job.Threads)
	if err != nil || samples.withoutY {
		return err
	}
	lost, err := samples.meanError(ctx, calibrated.ForData(info), float, job.Threads)
	if lost > allowed {
		job.Teacher = &train.Teacher{Network: float, Hard: 1 - softShare, Soft: softShare}
	}
	return err
}

// DefaultQATRate is a learning rate for QAT of a trained network with 8-bit weights.
const DefaultQATRate = 5e-5

// QATRate returns a learning rate for QAT of a trained integer network. The coarser its formats, the further its
// weights have to move. So DefaultQATRate is tripled for each bit by which the narrowest weights or activations fall
// short of 8, up to the learning rate of a new network. In fixed point, it is doubled for each fractional bit by which
// the weights fall short of 8.
func QATRate(net *nn.Network) float64 {
	const usual, least = 8, 2
	rate := DefaultQATRate
	for _, l := range net.Layers {
		if !l.HasMatrices() || l.Traits().Fixed || l.Format == nil {
			continue
		}
		if in := *net.Format(l.Inputs[0]); l.Weights(0, in).Point {
			rate = max(rate, math.Ldexp(DefaultQATRate, usual-max(l.Params[0].Point().Fraction(), least)))
		} else {
			lacking := usual - min(l.Params[0].Bits, in.Bits, l.Format.Bits)
			rate = max(rate, min(math.Round(1e6*DefaultQATRate*math.Pow(3, float64(lacking)))/1e6, train.DefaultConfig().Optimizer.Rate))
		}
	}
	return rate
}
