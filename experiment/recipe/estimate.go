package recipe

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/internal/stopwatch"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/train"
)

// The formats that a search for word lengths tries: in all, and in addition for each layer of its own.
const uniformTrials, layerTrials = 25, 25

// Estimate is the estimated time of a run without its baselines and its hardware, and that of one more test of its model.
type Estimate struct{ Run, Test time.Duration }

// Estimate times a few steps and frames of the given stages on untrained networks, and scales them up.
func (r *Recipe) Estimate(ctx context.Context, o Options, stages []StageKey) (e Estimate, _ error) {
	watch := stopwatch.Start()
	p, err := r.check(ctx, o)
	if err != nil {
		return e, err
	}
	defer p.Close()
	e.Run = watch.Elapsed()
	for _, n := range p.nodes {
		if slices.ContainsFunc(stages, func(k StageKey) bool { return k.Name == n.Name }) {
			took, err := n.estimate(ctx)
			if e.Run += took; err != nil {
				return e, n.fail(err)
			}
		}
	}
	if e.Test, err = p.timeScoring(ctx, p.last(), p.last().data.test); err != nil || r.Receiver == nil {
		return e, err
	}
	took, err := r.Receiver.Estimate(ctx, p.receiverWork())
	e.Run += took
	return e, err
}

func (n *node) estimate(ctx context.Context) (total time.Duration, _ error) {
	validations := 0
	if s, ok := n.Stage.(*wordSearch); ok && s.Search.PerLayer {
		validations = uniformTrials + layerTrials*len(n.models[0].Network.Layers)
	} else if ok {
		validations = uniformTrials
	} else if n.Training != nil {
		validations = n.Training.Epochs
	}
	for _, m := range n.models {
		test, testErr := n.plan.timeScoring(ctx, m, m.data.test)
		validation, err := n.plan.timeScoring(ctx, m, m.data.validation)
		if total += test + stopwatch.Scale(validation, validations, 1); testErr != nil || err != nil {
			return 0, cmp.Or(testErr, err)
		}
	}
	if n.Training == nil {
		return total, nil
	}
	steps, err := n.timeSteps(ctx)
	return total + steps, err
}

// timeSteps stops a training after its first steps, of which the very first is slower and not counted.
func (n *node) timeSteps(outer context.Context) (time.Duration, error) {
	w, err := n.work(progress.Func(nil).Start(""))
	if err == nil {
		err = n.setChannels(outer, w, false)
	}
	if err != nil {
		return 0, err
	}
	ctx, stop := context.WithCancel(outer)
	defer stop()
	var (
		watch        = stopwatch.Start()
		first, total time.Duration
	)
	w.Job.OnStep = func(s train.Step) {
		if s.Done == 1 {
			first = watch.Elapsed()
		} else if took := watch.Elapsed() - first; took > stopwatch.Probe && total == 0 {
			total = first + stopwatch.Scale(took, s.Total-1, s.Done-1)
			stop()
		}
	}
	if err = n.Stage.Run(ctx, w); errors.Is(err, context.Canceled) || errors.Is(err, train.ErrDiverged) {
		err = outer.Err()
	}
	return max(total, watch.Elapsed()), err
}

// timeScoring reads validation frames, whichever split it is for.
func (p *plan) timeScoring(ctx context.Context, m *Model, split data.Source) (time.Duration, error) {
	runtime, err := infer.New(m.Network)
	if err != nil {
		return 0, err
	}
	frames := split.Info().Len
	at := min(frames, m.data.validation.Info().Len)
	took, err := stopwatch.Extrapolate(at, func(n int) error {
		_, err := losses.Evaluate(ctx, runtime, data.Slice(m.data.validation, 0, n), m.data.NMSE.Options(p.Threads, nil))
		return err
	})
	return stopwatch.Scale(took, frames, at), err
}
