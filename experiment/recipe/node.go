package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
	"github.com/phyforge/phyforge/train"
)

// A node is a stage in its place among the others.
type node struct {
	*Step
	plan *plan
	data *dataset
	// starts has, for each of the models that the stage makes, the one that it starts from.
	starts []handle
	models []*Model
	// teacher is nil without Teaching. Unless it is stored, work takes it from its stage.
	teacher *nn.Network
	key     StageKey
	// levels is measured for a frame gain.
	levels train.Levels
	// settled is nil unless the stage gives other forms to the outputs of an earlier one's model.
	settled *nn.Network
	// notes tell the user what the data has decided.
	notes []string
}

func (p *plan) checkStages(ctx context.Context) error {
	for i := range p.recipe.Stages {
		n := &node{Step: &p.recipe.Stages[i], plan: p}
		if err := n.check(ctx); err != nil {
			return n.fail(err)
		}
		p.nodes = append(p.nodes, n)
	}
	return nil
}

// check tries the stage on untrained networks, and adds its models to the plan.
func (n *node) check(ctx context.Context) error {
	p := n.plan
	if err := n.findStarts(ctx); err != nil {
		return err
	}
	for i, name := range n.makes() {
		start := n.starts[i]
		if p.named[name] = start; n.Skip {
			continue
		}
		m := new(*start.Model)
		m.Name, m.Kind, m.Trained, m.data, m.node = name, n.Kind, m.Trained || n.Training != nil, start.data, n
		p.named[name], n.models, m.data.scored = handle{m, m.data}, append(n.models, m), true
		if err := m.data.fillMeasures(n.Step, cmp.Or(n.settled, m.Network)); err != nil {
			return err
		}
	}
	if n.Skip {
		return nil
	}
	if err := errors.Join(n.checkSources(ctx), n.checkGain(ctx)); err != nil {
		return err
	}
	w, err := n.work(progress.Func(nil).Start(""))
	if err == nil {
		err = n.setChannels(ctx, w, false)
	}
	if err == nil {
		err = p.fit(n.Step, w.Job.Teacher, w.networks()...)
	}
	if err == nil {
		err = w.Job.CheckSNRWeight()
	}
	if err == nil {
		err = n.Stage.Check(ctx, w)
	}
	for i := 0; err == nil && i < len(n.models); i++ {
		err = n.adopt(n.models[i], w.Models[i], n.starts[i].Model)
	}
	if p.models = append(p.models, n.models...); err != nil || n.Training == nil || n.parts() != nil {
		return err
	}
	if n.fillTuning(w); p.previews() {
		return nil
	}
	w.Job.Threads = 1 // More would find nothing more, and take memory.
	trainer, err := train.NewTrainer(w.Network, w.Job)
	if err == nil {
		trainer.Close()
	}
	return err
}

var errNoNetwork = errors.New("it has produced no network")

// adopt gives a model what the stage's check has made of it, if that can run on the data.
func (n *node) adopt(m, checked, start *Model) error {
	if m.Network, m.Trained, m.Pattern = checked.Network, checked.Trained, checked.Pattern; m.Network == nil {
		return errNoNetwork
	}
	if m.Uncompressed == nil && (m.Pattern != "" || m.Network.Quantized()) {
		m.Uncompressed = start
	}
	if n.plan.held += weightBytes(m.Network); start.node == nil {
		n.plan.held += weightBytes(start.Network)
	}
	if _, err := infer.New(m.Network); err != nil {
		return err
	}
	return m.Network.Accepts(m.data.test.Info())
}

// findStarts also opens the stage's data.
func (n *node) findStarts(ctx context.Context) (err error) {
	p, start := n.plan, n.plan.named[n.From]
	for _, part := range n.parts() {
		n.starts = append(n.starts, p.named[part.Model])
	}
	if n.starts != nil && n.Skip {
		return nil
	}
	if n.Dataset != "" || start.data == nil {
		start.data, err = p.dataset(ctx, n.Dataset)
	}
	if n.data = start.data; err != nil || n.starts != nil {
		return err
	}
	if n.From == "" {
		start.Model = &Model{Name: n.Name, Trained: n.Model != "", data: n.data}
		if start.Network, err = n.firstNetwork(ctx); err != nil {
			return err
		}
		start.Network = start.Network.AsComplex(n.data.test.Info().X, n.data.test.Info().Y)
	}
	if err := start.Network.Accepts(n.data.test.Info()); err != nil {
		return fmt.Errorf("%w; give the stage a model and data that fit", err)
	}
	n.starts = []handle{start}
	return n.resettle(ctx, start.Model)
}

// work returns that of the stage, on the networks that the earlier stages have now.
func (n *node) work(task *progress.Task) (_ *Work, err error) {
	w := &Work{Job: n.job(), Data: n.data.Data, Task: task, node: n}
	for i, m := range n.models {
		m, net := new(*m), n.starts[i].Network
		if m.Network = new(*net); n.is(copies) {
			m.Network = net.Clone()
		} else if n.is(fused) {
			if m.Network, err = compress.Fuse(net); err != nil {
				return nil, err
			}
		}
		if m.Network, err = n.inForms(m.Network); err != nil {
			return nil, err
		}
		if m.Network, err = n.withGain(m.Network); err != nil {
			return nil, err
		}
		if n.Training != nil && n.parts() == nil { // Training makes the model one for the data.
			m.Network.MadeFor = n.data.madeFor()
		}
		w.Models = append(w.Models, m)
	}
	w.Model = w.Models[0]
	w.Job.OnStep = func(s train.Step) { task.SetLoss(s.Done, s.Total, s.Loss) }
	w.Job.OnEpoch = func(e train.Epoch, best *nn.Network) error {
		if best == nil {
			return w.Log(e)
		}
		return w.Log(e, best)
	}
	if t := n.Teaching; t != nil && !t.isClassic() {
		if !isStored(t.Teacher) {
			n.teacher = n.plan.named[t.Teacher].Network
		}
		t.fillPairs(w.Network, n.teacher)
		w.Job.Teacher = t.Distillation.Teacher(n.teacher)
	}
	return w, n.teach(&w.Job)
}

// setChannels reads the training data only in a run, since a check needs just the shapes.
func (n *node) setChannels(ctx context.Context, w *Work, running bool) (err error) {
	if len(n.Channels) == 0 {
		return nil
	}
	var src data.Source
	if running && n.starts[0].Trained {
		src = w.Job.Train
	}
	if w.Network, err = compress.SetChannels(ctx, w.Network, n.Channels, src, w.Job.Seed); err != nil {
		return fmt.Errorf("in channels, %w", err)
	}
	return nil
}

func (w *Work) networks() (all []*nn.Network) {
	for _, m := range w.Models {
		all = append(all, m.Network)
	}
	return all
}

// seed depends on the stage's name but not on its place, so other stages can come and go without
// changing this one's model.
func (r *Recipe) seed(s *Step) uint64 {
	seed, _ := seeds.Derive(r.Seed, "stage "+s.Name, 0)
	return seed
}

func (n *node) job() train.Job {
	d, threads := n.data, n.plan.Threads
	job := train.Job{
		Train: data.WithOrigin(d.train, d.madeFor()), Validation: d.validation, Scoring: new(d.NMSE.Options(threads, nil)),
		Untrained: !n.starts[0].Trained, Seed: n.plan.recipe.seed(n.Step), Threads: threads,
	}
	if n.Training == nil {
		return job
	}
	job.Config = *n.Training
	if d.Simulated() {
		job.Train = ownSamples(job.Train, &job)
	}
	return job
}

// checkSources finds the teacher, and compares what that and the stage's model were made for with the data.
func (n *node) checkSources(ctx context.Context) (err error) {
	d, madeFor := n.data, n.starts[0].Network.MadeFor
	if t := n.Teaching; t != nil && !t.isClassic() {
		switch stage := n.plan.named[t.Teacher]; {
		case isStored(t.Teacher):
			n.teacher, err = pretrained.Open(t.Teacher)
		case stage.Trained:
			n.teacher = stage.Network
		default:
			err = fmt.Errorf("its teacher, %q, is never trained; skip this stage too, or train the teacher", t.Teacher)
		}
		if err == nil && isStored(t.Teacher) && d.NMSE.OfLabels() && n.teacher.Accepts(d.train.Info()) == nil {
			n.teacher, _, err = scenario.FormRequest{NMSE: d.NMSE, Option: n.formRequest(d.Data).Option}.Settle(ctx, n.teacher, d.train)
		}
		if err != nil {
			return err
		}
		if mismatch := scenario.Mismatch("its teacher", n.teacher.MadeFor, d.trainOrigin); mismatch != "" {
			return fmt.Errorf("%s; use another, or fine-tune this one in an earlier stage", mismatch)
		}
	}
	name := fmt.Sprintf("the model of stage %q", n.Name)
	// Shares of a file hold out the same samples in every run.
	if n.Model != "" && !d.testIsShare && madeFor.SameStream(d.origin) {
		n.plan.doubt(fmt.Sprintf("%s was trained on the %s split of seed %d, and so perhaps on the test samples", name, d.origin.Split, d.origin.Seed))
	}
	if mismatch := scenario.Mismatch(name, madeFor, d.origin); mismatch != "" && n.Training == nil {
		n.plan.doubt(mismatch)
	}
	return nil
}

// KeepEarlierDefaults gives the stages that fine-tune the learning rate and the loss of those that
// train from the start, which is what the first release did. Call it before the recipe is run.
func (r *Recipe) KeepEarlierDefaults() { r.untuned = true }

// fillTuning sets the learning rate and the loss that the recipe leaves open in a built-in stage that fine-tunes.
// A registered kind keeps the defaults that it has given.
func (n *node) fillTuning(w *Work) {
	if w.Job.Untrained || n.plan.recipe.untuned || n.is(copies) {
		return
	}
	if w.Job.Scoring.Pooled && !n.lossGiven && !w.Network.GivesBits() {
		n.Training.Loss = losses.Pooled.Loss()
	}
	q, _ := n.Stage.(*qat)
	switch {
	case n.rateGiven || n.is(steers) || q != nil && q.Learning.Cost.Share > 0:
	case w.Network.Quantized():
		n.Training.Optimizer.Rate = compress.QATRate(w.Network)
	default:
		n.Training.Optimizer.Rate = train.FineTuningRate
	}
}
