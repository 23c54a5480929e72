// Package train fits the parameters of a network. It lowers the description to Gorgonia graphs and
// runs them on all cores. An integer network is trained through its quantisers.
package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// Job is everything about a training run but the network.
type Job struct {
	Config
	// Train gives the samples to learn from, and Validation those that choose the best epoch.
	Train, Validation data.Source
	// Seed sets the order of the samples.
	Seed uint64
	// Threads is the number of threads; zero means one for each core.
	Threads int
	// Teacher is nil unless the network is distilled.
	Teacher *Teacher
	// Unrounded, if set, is the float network that an integer one was quantised from. Training starts
	// from its weights, and not from the values of the codes.
	Unrounded *nn.Network
	// Steer, if set, is called at each step. Only an epoch at whose end it reports that it has settled
	// can be the best.
	Steer func(Steering) (settled bool)
	// OnStep, if set, is called after each step.
	OnStep func(Step)
	// OnEpoch, if set, is called after each validation, with the network if it is the best so far
	// and nil otherwise. An error from it ends the run.
	OnEpoch func(epoch Epoch, best *nn.Network) error
	// Checkpoint, if set, is a file that holds the state of the training. It is written every few
	// seconds, when the context ends, and at the end. A later call with the same network and job goes
	// on from it to the same bits, and first gives OnEpoch the earlier epochs again. It does not hold
	// what a Steer of the caller's remembers between steps.
	Checkpoint string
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
	// Number counts from one, and Samples from the start of the run.
	Number  int `json:"epoch"`
	Samples int `json:"samples"`
	// Rate is the learning rate of the last step.
	Rate float64 `json:"rate"`
	// Loss and TrainNMSEdB are means over the epoch. Only Loss includes a teacher's terms.
	Loss        float64 `json:"loss"`
	TrainNMSEdB float64 `json:"train_nmse_db"`
	// ValidationNMSEdB is the runtime's score of the network at the end of the epoch.
	ValidationNMSEdB float64 `json:"validation_nmse_db"`
	// ValidationBER is nil unless the loss is "bce" and the data is a data.Link. The best epoch is still
	// chosen by the NMSE, here of probabilities, which varies less by chance.
	ValidationBER *float64 `json:"validation_ber,omitempty"`
}

// Result is the outcome of Fit.
type Result struct {
	// Network has the weights of the epoch whose Number is Best, which validated best.
	Network      *nn.Network
	Best         int
	Epochs       []Epoch
	StoppedEarly bool
}

// Fit trains a copy of net. The same network, job and kernels give the same bits.
func Fit(ctx context.Context, net *nn.Network, job Job) (*Result, error) {
	if err := cmp.Or(checkSource("training", job.Train, net), checkSource("validation", job.Validation, net)); err != nil {
		return nil, err
	}
	t, err := NewTrainer(net.ForData(job.Train.Info()), job)
	if err != nil {
		return nil, err
	}
	defer t.Close()

	c := &course{Trainer: t, job: job, validate: job.validate, better: func(a, b Epoch) bool { return a.ValidationNMSEdB < b.ValidationNMSEdB }}
	if job.Steer != nil {
		t.steer = func() {
			c.settled = job.Steer(Steering{t.optimizer.steps, job.Epochs * job.stepsInEpoch(), t})
			t.weights.mask(t.weights.grad)
		}
	}
	r, err := c.run(ctx, func(ctx context.Context) (string, error) {
		teacher := *cmp.Or(job.Teacher, &Teacher{})
		nets := []*nn.Network{net, job.Unrounded, teacher.Network}
		teacher.Network = nil
		return identify(ctx, []any{job.Config, job.Seed, teacher}, nets, job.Train, job.Validation)
	})
	if err == nil && r.Best == 0 {
		return nil, errors.New("the job's Steer had not settled by the last step")
	}
	return r, err
}

func (c Config) stepsInEpoch() int { return (c.Samples + c.Batch - 1) / c.Batch }

func checkSource(split string, src data.Source, net *nn.Network) error {
	if src == nil || src.Info().Len < 1 {
		return fmt.Errorf("there is no %s data", split)
	}
	if !src.Info().HasY {
		return fmt.Errorf("the %s data has no y; use data that holds the truth", split)
	}
	if err := net.Accepts(src.Info()); err != nil {
		return fmt.Errorf("%s data: %w", split, err)
	}
	return nil
}

// nmseDB is that of an epoch's samples.
func (c Config) nmseDB(total measure) float64 {
	if c.pooled() {
		return losses.Decibels(total.squared / total.energy)
	}
	return losses.Decibels(total.nmse / float64(c.Samples))
}

// pooled tells whether an epoch's NMSE is the total error over the total power, which is what the
// loss "mse" minimises.
func (c Config) pooled() bool { return c.Loss != "nmse" }

func (j *Job) validate(ctx context.Context, net *nn.Network, e *Epoch) error {
	if err := net.Validate(); err != nil { // A step checks the weights before its update, not after.
		return fmt.Errorf("%w at the end of epoch %d: %w; lower optimizer.rate, or set clip", ErrDiverged, e.Number, err)
	}
	var score losses.Score
	runtime, err := infer.New(net)
	if err == nil {
		score, err = losses.Evaluate(ctx, runtime, j.Validation, losses.Options{Pooled: j.pooled(), BER: j.Loss == "bce", Threads: j.Threads})
	}
	if err != nil {
		return fmt.Errorf("validating epoch %d: %w", e.Number, err)
	}
	e.ValidationNMSEdB, e.ValidationBER = score.NMSEdB, score.BER
	return nil
}
