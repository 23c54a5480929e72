package recipe

import (
	"cmp"
	"context"
	"slices"

	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// This file lets a program make new recipes from the stages of one that is resolved.

// Validate checks a recipe whose stages a program has changed, and fills in what they leave open, as Resolve does.
func (r *Recipe) Validate() error { return r.validate() }

// Ancestry returns the stages through which the named model has come, from the one that builds or reads it. A Joint
// is passed over, since it cannot run without its other models.
func (r *Recipe) Ancestry(model string) (line []Step, _ error) {
	if err := suggest.Check("stage", model, r.Models()); err != nil {
		return nil, err
	}
	for _, s := range slices.Backward(r.Stages) {
		switch i := slices.Index(s.makes(), model); {
		case i < 0:
		case s.parts() != nil:
			model = s.parts()[i].Model
		default:
			line, model = slices.Insert(line, 0, s.Copy()), s.From
		}
	}
	return line, nil
}

// Needed returns copies of the stages that make the named models, and of all that those need, in order.
func (r *Recipe) Needed(models ...string) (stages []Step) {
	for _, s := range slices.Backward(r.Stages) {
		if slices.ContainsFunc(append(s.makes(), s.Name), func(name string) bool { return slices.Contains(models, name) }) {
			stages, models = slices.Insert(stages, 0, s.Copy()), slices.Concat(models, s.inputs())
		}
	}
	return stages
}

// Steps returns the number of optimiser steps that the stage plans.
func (s Step) Steps() int {
	t := s.Training
	if t == nil || s.Skip {
		return 0
	}
	return t.Epochs * ((t.Samples + t.Batch - 1) / t.Batch)
}

// Steps returns the number of optimiser steps that the named model goes through, without those of its teachers. An empty
// name stands for the run's last model.
func (r *Recipe) Steps(model string) (n int) {
	for _, s := range slices.Backward(r.Stages) {
		made := s.makes()
		if model == "" && !s.Skip {
			model = made[len(made)-1]
		}
		i := slices.Index(made, model)
		if i < 0 {
			continue
		}
		if n, model = n+s.Steps(), s.From; s.parts() != nil {
			model = s.parts()[i].Model
		} else if model == "" {
			break
		}
	}
	return n
}

// Compresses reports whether the stage is a built-in one that prunes or quantises.
func (s Step) Compresses() bool { return s.is(fused) }

// Copy returns a step whose network, teaching and training can be changed without changing those of s.
func (s Step) Copy() Step {
	if s.Network != nil {
		s.Network = new(*s.Network)
	}
	if s.Teaching != nil {
		s.Teaching = new(*s.Teaching)
	}
	if s.Training != nil {
		s.Training = new(*s.Training)
	}
	return s
}

// Again returns a stage that continues training the model of s with the same settings: a warm restart.
func (s Step) Again(name string) Step {
	s = s.Copy()
	s.rateGiven = s.rateGiven || s.Model == "" && s.From == "" // A new network's learning rate is not replaced by the one for fine-tuning.
	s.Name, s.From, s.Model, s.builtIn, s.Network, s.Channels = name, s.Name, "", "", nil, nil
	return s
}

// Then returns a stage of a kind that goes on from s. The keys are the kind's own, as YAML. If both stages train, it has
// the samples, the loss and the frozen layers of s, and its own optimiser and schedule.
func (s Step) Then(name, kind, keys string) (Step, error) {
	k, err := kindOf(kind)
	if err != nil {
		return Step{}, err
	}
	next := k.step()
	next.Name, next.From = name, s.Name
	if s.Training != nil && next.Training != nil {
		own := *next.Training
		*next.Training, next.lossGiven = *s.Training, s.lossGiven
		next.Training.Optimizer, next.Training.Schedule = own.Optimizer, own.Schedule
	}
	if keys == "" {
		return next, nil
	}
	n, err := settings.Parse([]byte(keys), name, "")
	if err == nil {
		err = settings.Decode(next.Stage, n)
	}
	return next, err
}

// Opening returns a stage of kind train, with the usual settings, that starts from the stored model of s.
func (s Step) Opening(name string) Step {
	first, _ := s.Then(name, "train", "") // The kind is built in.
	first.From, first.Model, first.builtIn, first.Dataset = "", s.Model, s.builtIn, s.Dataset
	first.FrameGain, first.OutputForm, first.Channels = s.FrameGain, s.OutputForm, s.Channels
	return first
}

// A Previewer tells quickly what networks recipes would make, for any number of recipes that have the same data and seed.
// It opens the data once. Close it after use.
type Previewer struct {
	Options
	datasets []*dataset
	// normalized has the first network that each stage has built. Later ones take its gains and offsets.
	normalized map[string]*nn.Network
}

// Networks returns an untrained network in the form of each model of the recipe, by name. Only stored weights have a meaning.
func (v *Previewer) Networks(ctx context.Context, r *Recipe) (map[string]*nn.Network, error) {
	if v.normalized == nil {
		v.normalized = map[string]*nn.Network{}
	}
	p := &plan{recipe: r, Options: v.Options, named: map[string]handle{}, datasets: v.datasets, normalized: v.normalized}
	err := p.openData(ctx)
	if err == nil {
		err = p.checkStages(ctx)
	}
	if v.datasets = p.datasets; err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	nets := map[string]*nn.Network{}
	for name, m := range p.named {
		nets[name] = m.Network
	}
	return nets, nil
}

// Close releases the data.
func (v *Previewer) Close() { (&plan{datasets: v.datasets}).Close() }
