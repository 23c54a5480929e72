package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// Job is everything about a training run but the network.
type Job struct {
	Config
	// Train gives the training samples, and Validation those that choose the best epoch.
	Train, Validation data.Source
	// Lessons replace Train during a Curriculum, one after another from the easiest. Each has the shapes and the length
	// of Train.
	Lessons []data.Source
	// Scoring, if set, chooses the validation score by its Pooled, Bits, Classes and Metric. Otherwise the score is the
	// NMSE that the loss minimises.
	Scoring *losses.Options
	// Untrained says that the network's weights are random. Otherwise the initial network competes with the epochs, so
	// that the result is never worse on the validation data.
	Untrained bool
	// Start, if set, competes in place of the initial network. With a Steer only a Start competes, since the initial
	// network may lack the form that the Steer gives it, such as a pruning pattern.
	Start *nn.Network
	// Seed sets the order of the samples.
	Seed uint64
	// Threads is the number of threads; zero means one for each core.
	Threads int
	// Teacher, if set, turns on knowledge distillation.
	Teacher *Teacher
	// Unrounded, if set, is the float network that an integer one was quantised from. Training then starts from its
	// weights, and not from the rounded ones.
	Unrounded *nn.Network
	// LearnRanges also trains the range of each activation and the per-channel weight scales of an integer network, as
	// Quantizer describes. Fixed-point formats, formats of over 16 bits and those around a frozen layer do not change.
	LearnRanges bool
	// Steer, if set, is a hook that is called between the gradient and the update of each step. It reports whether the
	// network has reached the form that it imposes, and only an epoch that ends so can be the best.
	Steer func(Steering) (settled bool)
	// OnStep, if set, is called after each step.
	OnStep func(Step)
	// OnEpoch, if set, is called after each validation, with the network if it is the best so far, the
	// initial one included, and nil otherwise. An error from it ends the run.
	OnEpoch func(epoch Epoch, best *nn.Network) error
	// Checkpoint, if set, is a file that holds the state of the training. It is written about every 5 s, when the
	// context ends, and at the end. A later call with the same network and job resumes from it, gives OnEpoch the
	// earlier epochs again, and ends with the same bits on the same CPU kernels.
	//
	// The file of a different network, job or dataset is refused. A dataset is recognised by its length and its first
	// sample. The file holds the state of the passes of package compress, but not that of your own Steer.
	Checkpoint string

	// unitSNRdB is the SNR whose samples have the weight one.
	unitSNRdB float64
}

// Step is the progress of a run.
type Step struct {
	// Done and Total count steps.
	Done, Total int
	// Epoch counts from one.
	Epoch int
	// Loss is the mean over the epoch so far.
	Loss float64
}

// Epoch is the record of one epoch.
type Epoch struct {
	// Number counts epochs from one, and Samples counts the samples since the start of the run.
	Number  int `json:"epoch"`
	Samples int `json:"samples"`
	// Rate is the learning rate of the last step.
	Rate float64 `json:"rate"`
	// Loss and TrainNMSEdB are means over the epoch. Only Loss includes a teacher's terms.
	Loss        float64 `json:"loss"`
	TrainNMSEdB float64 `json:"train_nmse_db"`
	// ValidationNMSEdB is the runtime's score of the network at the end of the epoch.
	ValidationNMSEdB float64 `json:"validation_nmse_db"`
	// ValidationBER is nil unless the job scores Bits, or the loss is "bce" or "log-bce" and the data is a data.Link.
	ValidationBER *float64 `json:"validation_ber,omitempty"`
	// ValidationAccuracy is nil unless the job scores Classes.
	ValidationAccuracy *float64 `json:"validation_accuracy,omitempty"`
	// ValidationMetric is the value of the Metric in the job's Scoring or, under an SNRWeight, the weighted NMSE as a
	// ratio. It is nil without either.
	ValidationMetric *float64 `json:"validation_metric,omitempty"`
}

// beats reports whether e has a better validation score than the other epoch.
func (e Epoch) beats(other Epoch) bool {
	if a, b := e.ValidationAccuracy, other.ValidationAccuracy; e.ValidationMetric == nil && a != nil && b != nil && *a != *b {
		return *a > *b
	}
	return *cmp.Or(e.ValidationMetric, &e.ValidationNMSEdB) < *cmp.Or(other.ValidationMetric, &other.ValidationNMSEdB)
}

// Result is the outcome of Fit.
type Result struct {
	// Network has the weights of the epoch with the best validation score, whose Number is Best. If no epoch beats the
	// initial network, Network is that one and Best is zero.
	Network *nn.Network
	Best    int
	Epochs  []Epoch
	// Start has the validation scores of the initial network, as epoch zero. It is nil if that did not compete.
	Start        *Epoch
	StoppedEarly bool
}

// Kept returns the record of the epoch that Network comes from, which may be Start.
func (r *Result) Kept() Epoch {
	if r.Best == 0 {
		return *r.Start
	}
	return r.Epochs[r.Best-1]
}

// Fit trains a copy of net, and returns it with the weights that score best on the validation data.
func Fit(ctx context.Context, net *nn.Network, job Job) (*Result, error) {
	if err := cmp.Or(checkSource("training", job.Train, net), checkSource("validation", job.Validation, net)); err != nil {
		return nil, err
	}
	if err := job.checkLessons(); err != nil {
		return nil, err
	}
	net = withLabelForms(net, job.Loss)
	if forms := net.Output.Forms; job.Scoring == nil && slices.ContainsFunc(forms, data.Form.OfClasses) {
		job.Scoring = &losses.Options{Classes: true}
	} else if job.Scoring == nil && slices.ContainsFunc(forms, data.Form.OfBits) {
		job.Scoring = &losses.Options{Bits: true}
	}
	if err := job.weighBySNR(ctx); err != nil {
		return nil, err
	}
	t, err := NewTrainer(net.ForData(job.Train.Info()), job)
	if err != nil {
		return nil, err
	}
	defer t.Close()

	l := &loop{Trainer: t, job: job, validate: job.validate, better: Epoch.beats}
	if l.initial, err = job.initialNetwork(net); err != nil {
		return nil, err
	}
	if job.Steer != nil {
		t.steer = func() {
			l.settled = job.Steer(Steering{t.optimizer.steps, job.Epochs * job.stepsInEpoch(), t})
			t.weights.mask(t.weights.grad)
		}
	}
	r, err := l.run(ctx, func(ctx context.Context) (string, error) { return job.identity(ctx, net) })
	if err == nil && l.result.Best == 0 {
		return nil, errors.New("the job's Steer had not settled by the last step")
	}
	return r, err
}

// initialNetwork returns the network that competes with the epochs, or nil if none does.
func (j *Job) initialNetwork(net *nn.Network) (*nn.Network, error) {
	if j.Untrained || j.Start == nil && j.Steer != nil {
		return nil, nil
	}
	net = cmp.Or(j.Start, net)
	if err := cmp.Or(net.Validate(), net.Accepts(j.Train.Info())); err != nil {
		return nil, fmt.Errorf("the starting model: %w", err)
	}
	return withLabelForms(net, j.Loss).ForData(j.Train.Info()), nil
}

func (c Config) stepsInEpoch() int { return (c.Samples + c.Batch - 1) / c.Batch }

func checkSource(split string, src data.Source, net *nn.Network) error {
	if src == nil || src.Info().Len < 1 {
		return fmt.Errorf("there is no %s data", split)
	}
	if !src.Info().HasY {
		return fmt.Errorf("the %s data has no y; use data that holds the labels", split)
	}
	if err := net.Accepts(src.Info()); err != nil {
		return fmt.Errorf("%s data: %w", split, err)
	}
	return nil
}

// nmseDB returns the training NMSE of an epoch.
func (j *Job) nmseDB(total measure) float64 {
	switch s := j.scoring(); {
	case s.Bits:
		return losses.Decibels(total.squared / float64(j.Samples) / float64(j.Train.Info().Y.Len()))
	case (s.Pooled || s.Classes || len(j.Train.Info().Y.Parts) > 1) && total.energy > 0:
		return losses.Decibels(total.squared / total.energy)
	}
	return losses.Decibels(total.nmse / float64(j.Samples))
}

// scoring returns the options of a validation.
func (j *Job) scoring() losses.Options {
	s := cmp.Or(j.Scoring, &losses.Options{Pooled: j.Loss != "nmse"})
	loss, _ := losses.Lookup(j.Loss) // An unknown name has been refused.
	return losses.Options{Pooled: s.Pooled, Bits: s.Bits, Classes: s.Classes, BER: s.Bits || s.Classes || onBits(loss), Metric: s.Metric, Threads: j.Threads}
}

func (e *Epoch) failValidation(err error) error {
	if e.Number == 0 {
		return fmt.Errorf("validating the starting model: %w", err)
	}
	return fmt.Errorf("validating epoch %d: %w", e.Number, err)
}

func (j *Job) validate(ctx context.Context, net *nn.Network, e *Epoch) error {
	if err := net.Validate(); err != nil { // A step checks the weights before its update, not after.
		return fmt.Errorf("%w at the end of epoch %d: %w; lower optimizer.rate (the learning rate), or set clip", ErrDiverged, e.Number, err)
	}
	var score losses.Score
	runtime, err := infer.New(net)
	if err == nil {
		score, err = losses.Evaluate(ctx, runtime, j.Validation, j.scoring())
	}
	if err == nil && j.scoring().Metric != nil && score.Metric == nil {
		err = errors.New("the metric gives every sample a weight of zero")
	}
	if err != nil {
		return e.failValidation(err)
	}
	e.ValidationNMSEdB, e.ValidationBER, e.ValidationAccuracy, e.ValidationMetric = score.NMSEdB, score.BER, score.Accuracy, score.Metric
	return nil
}
