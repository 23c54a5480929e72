package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/experiment/recipe"
)

// This file measures convergence. The end of a learning curve cannot show it, since a schedule whose learning
// rate falls to zero always ends flat. So the runs that would contradict a claim are repeated with half of their
// training. They have converged if the confidence interval of the change in the claim's figure lies within its
// smallest effect.

// halfFolder holds those repeats, as a study folder without results of its own.
const halfFolder = "half"

// fewestSteps keeps a training that has hardly begun from passing for one that has stopped improving.
const fewestSteps = 1000

// steps counts the optimiser steps behind the figure that a selection picks from an entry: those of one model or, for a
// receiver's chain, of all stages.
func (e *entry) steps(at selection) (n int) {
	if e.baseline != "" || e.work == nil || e.work.recipe == nil {
		return 0
	}
	tags := at.tags(e.subject)
	if tags[chainTag] == "" {
		return e.work.recipe.Steps(tags[stageTag])
	}
	for _, s := range e.work.recipe.Stages {
		n += s.Steps()
	}
	return n
}

// requireConvergence withdraws a contradiction unless each of its runs has converged. It returns the entry
// whose runs with half the training it lacked, if any.
func (r *results) requireConvergence(c claim, part comparison, j *judgement) (unmeasured *entry) {
	var most float64
	open := func(format string, args ...any) {
		j.verdict, j.cause, j.detail = unresolved, "not converged", fmt.Sprintf(format, args...)
	}
	var trained []int // The sides whose figures depend on a training.
	for i, e := range j.entries {
		switch steps := e.steps(part.sides()[i]); {
		case steps == 0 || c.Metric.isCount():
		case steps < fewestSteps:
			open("%s has had only %d steps, and it takes %d to show convergence", e.title, steps, fewestSteps)
			return nil
		default:
			trained = append(trained, i)
		}
	}
	for _, i := range trained {
		e, sides := j.entries[i], slices.Clone(j.sides)
		var change *Mean
		if half := r.halves[e]; half != nil {
			sides[i] = valuesOf(half, part.sides()[i].tags(e.subject), c.Metric)
			differences := c.combine(j.sides)
			for seed, v := range c.combine(sides) {
				differences[seed] -= v
			}
			change = meanOf(differences)
		}
		if change == nil {
			open("the convergence of %s is unknown, since its runs with half the training have no figure", e.title)
			return e
		}
		size := math.Abs(change.Mean)
		if most = max(most, size); size >= c.effect(*j) {
			open("%s has not converged: half its training changes this by %s", e.title, c.unit().format(size, size))
			return nil
		}
		if low, high := change.interval(); max(-low, high) >= c.effect(*j) {
			open("the convergence of %s is unknown, since the effect of half its training is too uncertain: %s", e.title, judgement{mean: change, sides: j.sides}.figure(c))
			return nil
		}
		j.detail = "half the training changes this by " + c.unit().format(most, most)
	}
	return nil
}

// doubted lists the entries that have runs with half the training, or need them next. The second run of a comparison
// needs none unless the first has converged.
func (r *results) doubted() []*entry {
	needed := map[*entry]bool{}
	for _, c := range r.Claims {
		for _, part := range c.comparisons() {
			if j := r.compare(c, part); j.verdict == contradicted {
				needed[r.requireConvergence(c, part, &j)] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(r.entries), func(e *entry) bool { return !needed[e] && r.halves[e] == nil })
}

// measureConvergence repeats runs with half their training, until no verdict depends on further ones.
func (r *results) measureConvergence(ctx context.Context) error {
	for doubted := r.doubted(); len(doubted) > len(r.halves); doubted = r.doubted() {
		if err := r.runHalves(ctx, doubted); err != nil {
			return err
		}
	}
	return nil
}

func (r *results) runHalves(ctx context.Context, doubted []*entry) error {
	half := &Plan{Study: r.Study, Options: r.Options, earlierDefaults: r.earlierDefaults, words: vocabulary{}}
	half.Folder = folder(r.Folder).path(halfFolder)
	for _, e := range doubted {
		own, err := e.work.jobs[0].resolve()
		if err != nil {
			return err
		}
		twin := &entry{variant: &variant{subject: e.subject, title: e.title, recipe: halve(own)}}
		if twin.work, twin.err = half.check(ctx, twin.variant); twin.err == nil {
			twin.work.tests = e.work.tests
		} else if ctx.Err() == nil {
			r.Progress.Warnf("%q cannot run with half its training: %v.", e.title, twin.err)
		}
		half.entries = append(half.entries, twin)
	}
	if err := half.makeJobs(); err != nil {
		return err
	}
	r.Progress.Printf("Some figures are against a claim. To see whether their runs have converged, those are repeated with half the training.")
	lock, err := folder(half.Folder).take(ctx, half)
	if err != nil {
		return err
	}
	defer lock.Release()
	found, err := half.execute(ctx)
	if err != nil {
		return err
	}
	r.halves = map[*entry][]Run{}
	for i, e := range doubted {
		r.halves[e] = found.runs[half.entries[i]]
	}
	return nil
}

// halve gives each stage half of its steps. A fixed training set keeps its size.
func halve(r *recipe.Recipe) *recipe.Recipe {
	for _, s := range r.Stages {
		switch t := s.Training; {
		case t == nil:
		case t.Fresh || t.Epochs == 1:
			t.Samples = (t.Samples + 1) / 2
		default:
			t.Epochs /= 2
		}
	}
	return r
}
