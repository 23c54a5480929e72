package train

import (
	"cmp"
	"context"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/models/nn"
)

// loop is the loop over epochs that Fit and FitJoint share. Between two steps, it and the trainer hold all the state
// that the rest of the training depends on.
type loop struct {
	*Trainer
	job Job
	// validate scores the weights at the end of an epoch, and better compares two such scores.
	validate func(context.Context, *nn.Network, *Epoch) error
	better   func(a, b Epoch) bool
	// initial is the network before training, or nil if that does not compete with the epochs.
	initial *nn.Network

	// result has the best of the epochs, whether or not that beats the initial network.
	result  Result
	settled bool
	// done counts the samples of the epoch in progress, and total adds up their losses.
	done  int
	total measure
}

// run resumes from the job's own checkpoint or from that of ctx, if there is one.
func (l *loop) run(ctx context.Context, identity func(context.Context) (string, error)) (*Result, error) {
	if l.job.Checkpoint == "" {
		work, err := l.runEpochs(ctx)
		if err != nil {
			return nil, err
		}
		work.Drop()
		return l.outcome(), nil
	}
	id, err := identity(ctx)
	if err != nil {
		return nil, err
	}
	journal, err := checkpoint.Open(l.job.Checkpoint, id)
	if err != nil {
		return nil, err
	}
	if _, err = l.runEpochs(journal.Context(ctx)); err == nil || ctx.Err() != nil {
		err = cmp.Or(journal.Save(), err)
	}
	if err != nil {
		return nil, err
	}
	return l.outcome(), nil
}

// outcome is the result, with the initial network in place of a best epoch that does not beat it.
func (l *loop) outcome() *Result {
	r := l.result
	if r.Best > 0 && !l.beatsStart(r.Kept()) {
		r.Network, r.Best = l.initial.Clone(), 0
	}
	return &r
}

// validateStart keeps its progress beside the training's state, so that a checkpoint need not have it.
func (l *loop) validateStart(ctx context.Context) error {
	if l.initial == nil {
		return nil
	}
	ctx, _ = checkpoint.Within(ctx, "start")
	l.result.Start = &Epoch{}
	return l.validate(ctx, l.initial, l.result.Start)
}

// beatsStart reports whether an epoch is better than the initial network, and has no more wrong bits.
func (l *loop) beatsStart(e Epoch) bool {
	start := l.result.Start
	if start == nil {
		return true
	}
	return l.better(e, *start) && (e.ValidationBER == nil || start.ValidationBER == nil || *e.ValidationBER <= *start.ValidationBER)
}

// improves reports whether an epoch is the best so far.
func (l *loop) improves(e Epoch) bool {
	if l.result.Best == 0 {
		return true
	}
	best := l.result.Kept()
	if beats := l.beatsStart(e); beats != l.beatsStart(best) {
		return beats
	}
	return l.better(e, best)
}

func (l *loop) runEpochs(ctx context.Context) (*checkpoint.Work, error) {
	job, r, warmup, hook := l.job, &l.result, 0, checkpoint.Attached(ctx)
	if job.Teacher != nil {
		warmup = job.Teacher.WarmupEpochs
	}
	l.settled = true
	ctx, work, err := checkpoint.Begin(ctx, "training", func(codec *checkpoint.Codec) {
		l.move(codec)
		hook.State(codec)
		l.weights.ranges.move(codec, r.Network)
	})
	if err == nil {
		err = l.validateStart(ctx)
	}
	for i := 0; i < len(r.Epochs) && err == nil; i++ {
		err = l.report(r.Epochs[i])
	}
	if err != nil {
		return nil, err
	}
	for number := len(r.Epochs) + 1; number <= job.Epochs && !r.StoppedEarly; number++ {
		l.guided = job.Teacher != nil && number > warmup
		epoch, err := l.runEpoch(ctx, work, number)
		if err != nil {
			return nil, err
		}
		current := l.Network()
		inner, validation := checkpoint.Within(ctx, fmt.Sprint("epoch ", number))
		if err := l.validate(inner, current, &epoch); err != nil {
			return nil, err
		}
		validation.Drop()
		if l.settled && l.improves(epoch) {
			r.Network, r.Best = current, number
		}
		r.Epochs, l.done, l.total = append(r.Epochs, epoch), 0, measure{}
		// Patience starts after the warm-up, or a run could end before its teacher took part. It ignores the
		// initial network, which fine-tuning often passes only once the learning rate has fallen.
		r.StoppedEarly = job.Patience > 0 && r.Best > 0 && number-max(r.Best, warmup) >= job.Patience && number < job.Epochs
		if err := l.report(epoch); err != nil {
			return nil, err
		}
	}
	return work, nil
}

func (l *loop) report(e Epoch) error {
	switch {
	case l.job.OnEpoch == nil:
		return nil
	case e.Number == l.result.Best && l.beatsStart(e):
		return l.job.OnEpoch(e, l.result.Network)
	}
	return l.job.OnEpoch(e, nil)
}

// runEpoch takes the steps that are left of an epoch.
func (l *loop) runEpoch(ctx context.Context, work *checkpoint.Work, number int) (Epoch, error) {
	job, before := l.job, (number-1)*l.job.Samples
	steps := job.Epochs * job.stepsInEpoch()
	rate := func(step int) float64 {
		return job.Optimizer.Rate * job.Schedule.share(number-1, float64(step)/float64(steps))
	}
	fetch := func(s *data.Sample, i int) (*data.Sample, error) {
		return s, job.source(float64(before+l.done)/float64(job.Epochs*job.Samples)).Read(s, job.sample(before+l.done+i))
	}
	for l.done < job.Samples {
		if err := work.Tick(ctx); err != nil {
			return Epoch{}, err
		}
		size := min(job.Batch, job.Samples-l.done)
		m, err := l.step(size, rate(l.optimizer.steps), fetch)
		if err != nil {
			return Epoch{}, err
		}
		l.total.add(m)
		if l.done += size; job.OnStep != nil {
			job.OnStep(Step{Done: l.optimizer.steps, Total: steps, Epoch: number, Loss: l.total.loss / float64(l.done)})
		}
	}
	return Epoch{
		Number: number, Samples: before + job.Samples, Rate: rate(l.optimizer.steps - 1),
		Loss: l.total.loss / float64(job.Samples), TrainNMSEdB: job.nmseDB(l.total),
	}, work.Tick(ctx)
}
