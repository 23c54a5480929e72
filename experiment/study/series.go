package study

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/slurm"
	"github.com/phyforge/phyforge/internal/folderlock"
)

// trialAxis is the one axis of a Series.
const trialAxis = "trial"

// A Series is a study whose runs a program chooses, batch by batch, from the results so far. Its runs are scored on
// validation data, never on test data, and only estimate their hardware.
type Series struct {
	// all has the entries of every batch, and no jobs.
	all    *Plan
	lock   *folderlock.Lock
	failed failures
	// batch is the one that was last run.
	batch *Plan
}

// Trial is a run of a Series. It has the seed of the Series, whatever its Recipe says.
type Trial struct {
	// Name has lower-case letters, digits and hyphens, and is that of no other trial.
	Name   string
	Recipe *recipe.Recipe
	// After names earlier trials. It takes over any stages that it has in common with them.
	After []string
}

// Result is the outcome of a Trial.
type Result struct {
	// Failure is empty unless the run has failed, and Shortfall unless its design misses its target.
	Failure   string `json:"failure,omitempty"`
	Shortfall string `json:"shortfall,omitempty"`
	// Figures has the last model's results, by the names of their metrics.
	Figures map[string]float64 `json:"figures,omitempty"`
	// Error names the main one among them: nmse_db, ber or class_error.
	Error string `json:"error,omitempty"`
}

// OpenSeries locks the folder, which is new or holds a series of the same name and budget. Close the series after use.
func OpenSeries(ctx context.Context, name, budget string, seed uint64, cluster slurm.Settings, o Options) (*Series, error) {
	text := fmt.Sprintf("version: %d\nname: %q\nseeds: [%d]\nbaselines: []\nplots: []\nnotes: [Every score is on validation data.]\n", version, slug(name), seed)
	file, err := parse([]byte(text), name)
	if err != nil {
		return nil, err
	}
	s, err := file.decode(budget, nil)
	if err != nil {
		return nil, err
	}
	s.Slurm, s.axes = cluster, []axis{{name: trialAxis}}
	p, f := &Plan{Study: s, Options: o, trials: true}, folder(o.Folder)
	lock, err := f.take(ctx, p)
	if err != nil {
		return nil, err
	}
	if err := f.prepare(ctx, p); err != nil {
		lock.Release()
		return nil, err
	}
	return &Series{all: p, lock: lock, failed: failures{}}, nil
}

// Close unlocks the folder.
func (s *Series) Close() { s.lock.Release() }

// Folder returns the run folder of a trial.
func (s *Series) Folder(trial string) recipe.Folder {
	return folder(s.all.Folder).runFolder(fmt.Sprintf("%s-seed%d", trial, s.all.Seeds[0]))
}

// Recall adds a batch that has ended earlier to the results. It runs nothing.
func (s *Series) Recall(ctx context.Context, threads int, trials []Trial) error {
	_, err := s.add(ctx, threads, trials)
	return err
}

// Run does what is left of a batch, with so many threads for each run. The stages that its trials have in common run once.
func (s *Series) Run(ctx context.Context, threads int, trials []Trial) ([]Result, error) {
	s.batch = nil
	batch, err := s.add(ctx, threads, trials)
	if err != nil {
		return nil, err
	}
	s.batch = batch
	failed, err := batch.runJobs(ctx)
	if err != nil {
		return nil, err
	}
	return s.results(ctx, failed)
}

// Abandon returns the results of a batch whose Run was cancelled. The trials that have not finished fail for the reason.
func (s *Series) Abandon(ctx context.Context, reason string) ([]Result, error) {
	if s.batch == nil {
		return nil, nil
	}
	failed := failures{}
	for _, j := range s.batch.jobs {
		failed[j] = reason
	}
	return s.results(ctx, failed)
}

func (s *Series) results(ctx context.Context, failed failures) ([]Result, error) {
	maps.Copy(s.failed, failed)
	batch := s.batch
	collected, results := batch.collect(ctx, failed), make([]Result, len(batch.entries))
	for i, e := range batch.entries {
		run, r := collected.runs[e][0], &results[i]
		if run.State != finished && run.State != unfit {
			r.Failure = run.Reason
			continue
		}
		r.Shortfall, r.Figures, r.Error = run.Reason, map[string]float64{}, string(batch.mainMetric())
		for m, v := range run.find(nil) {
			r.Figures[string(m)] = v
		}
	}
	return results, ctx.Err()
}

// add returns the plan of a batch.
func (s *Series) add(ctx context.Context, threads int, trials []Trial) (*Plan, error) {
	own := *s.all.Study
	own.Threads, own.Slurm.CPUs = threads, max(own.Slurm.CPUs, threads)
	batch := &Plan{Study: &own, Options: s.all.Options, words: vocabulary{}, trials: true}
	for _, t := range trials {
		if t.Name == "" || t.Name != slug(t.Name) || slices.Contains(s.all.axes[0].labels(), t.Name) {
			return nil, fmt.Errorf("%.60q cannot name a trial; give each its own lower-case letters, digits and hyphens", t.Name)
		}
		e := &entry{variant: &variant{subject: subject{labels: map[string][]string{trialAxis: {t.Name}}}, title: t.Name, recipe: t.Recipe}}
		if e.work, e.err = batch.check(ctx, e.variant); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if e.err == nil && e.work.scoring != nil {
			e.work.scoring.Split, e.work.scoring.Samples = data.Validation, e.work.outline.Data.ValidationSamples
		}
		batch.entries, s.all.entries, s.all.variants = append(batch.entries, e), append(s.all.entries, e), append(s.all.variants, e.variant)
		s.all.axes[0].values = append(s.all.axes[0].values, value{label: t.Name})
	}
	if err := batch.makeJobs(); err != nil {
		return nil, err
	}
	for i, e := range batch.entries {
		if e.work == nil {
			continue
		}
		for _, w := range append([]*work{e.work}, e.work.shared...) {
			for _, earlier := range trials[i].After {
				if j, name := w.jobs[0], filepath.Base(string(s.Folder(earlier))); !slices.Contains(j.Shared, name) {
					j.Shared = append(j.Shared, name)
				}
			}
		}
	}
	return batch, nil
}

// Write fills the folder with the results of all batches, as a study does.
func (s *Series) Write(ctx context.Context) error {
	p, f := s.all, folder(s.all.Folder)
	if len(p.works()) == 0 {
		return nil
	}
	p.byLabels, p.Tables = map[string]*entry{}, nil
	for _, e := range p.entries {
		p.byLabels[p.labelKey(func(axis string) []string { return e.labels[axis] })] = e
	}
	if err := p.checkViews(); err != nil {
		return err
	}
	r := p.collect(ctx, s.failed)
	if err := ctx.Err(); err != nil {
		return err
	}
	return r.write(f, r.find())
}
