package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/nn"
)

// fitBaselines fits and scores the classical estimators. It runs before the stages, so that a
// failure here costs no training. On simulated data, an estimator fails only at its own limits, so
// it is left out with a warning. On files, it may have found that they do not fit the scenario.
func (r *runner) fitBaselines(ctx context.Context, d *dataset) error {
	if !d.scored || r.Omit.Baselines {
		return nil
	}
	for _, b := range d.baselines(r.Progress) {
		if b.Exact && !d.Simulated() { // Files have no link, so there is nothing to measure.
			continue
		}
		profiles := !b.Exact && d == r.last().data && r.hasProfiles()
		name := "baseline." + cmp.Or(d.name, mainData) + "." + b.Name
		record, err := remember(ctx, r, name, digest(b.Name, profiles, r.dataKey(d, true)), func(ctx context.Context) (baselineRecord, error) {
			record, err := r.fitBaseline(ctx, b, d, profiles)
			if _, ours := errors.AsType[checkpoint.Error](err); err != nil && !ours && d.Simulated() && ctx.Err() == nil {
				return baselineRecord{Failure: err.Error()}, nil
			}
			return record, err
		})
		if err != nil {
			return fmt.Errorf("the baseline %s: %w", b.Title, err)
		}
		if record.Failure != "" {
			r.warn(fmt.Sprintf("the baseline %s is left out: %s", b.Title, record.Failure))
			continue
		}
		result := Result{
			Name: b.Title, Kind: classicKind, Dataset: d.name, Exact: b.Exact, Size: record.Size, Score: record.Score,
			summary: b.Summary, onProfiles: record.Profiles,
		}
		if r.metrics.Baselines = append(r.metrics.Baselines, result); !b.Exact {
			r.Progress.Printf("%s: %s", result.Title(), result.mainFigure())
		}
	}
	return nil
}

// baselineRecord is all that a run needs of a classical estimator, which is then never fitted again.
type baselineRecord struct {
	Size     nn.Size            `json:"size"`
	Score    losses.Score       `json:"score"`
	Profiles map[string]float64 `json:"profiles,omitempty"`
	Failure  string             `json:"failure,omitempty"`
}

func (r *runner) fitBaseline(ctx context.Context, b scenario.Baseline, d *dataset, profiles bool) (record baselineRecord, err error) {
	samples := cmp.Or(d.BaselineSamples, b.Samples)
	task := r.Progress.Start("fitting " + b.Title)
	e, err := b.Fit(ctx, scenario.Fitting{Train: task.Reading(data.Slice(d.train, 0, samples)), Threads: r.Threads})
	if task.Finish(); err != nil {
		return record, err
	}
	record.Size = scenario.Size(e)
	if record.Score, err = r.score(ctx, b.Title, e, d.test, d.NMSE); err == nil && profiles {
		record.Profiles, err = r.scoreElsewhere(ctx, b.Title, e, d)
	}
	return record, err
}

// Compared returns the last stage and the baselines on its data.
func (m *Metrics) Compared() []Result {
	elsewhere := func(r Result) bool { return r.Dataset != m.Final().Dataset }
	return slices.DeleteFunc(slices.Concat([]Result{m.Final()}, m.Baselines), elsewhere)
}

// withoutLink spares a score the cost of a BER that nobody reads.
type withoutLink struct{ data.Source }

// hasProfiles tells whether the run makes the table of channel profiles.
func (r *runner) hasProfiles() bool {
	d := r.last().data
	return d.Simulated() && !d.NMSE.OfLabels() && r.recipe.Receiver == nil && !r.Omit.Profiles
}

// scoreElsewhere returns the NMSE of an estimator, as it is, on each channel profile but the data's own.
func (r *runner) scoreElsewhere(ctx context.Context, name string, e losses.Estimator, d *dataset) (map[string]float64, error) {
	scores := map[string]float64{}
	for _, s := range scenario.Profiles(d.Settings) {
		profile := s.About().Profile
		if profile == d.about.Profile {
			continue
		}
		test, err := s.Source(data.Test, r.recipe.Seed, d.TestSamples)
		if err != nil {
			return nil, err
		}
		score, err := r.score(ctx, name+" on "+profile, e, withoutLink{test}, d.NMSE)
		if err != nil {
			return nil, err
		}
		scores[profile] = score.NMSEdB
	}
	return scores, nil
}

// scoreProfiles sets the last stage beside the baselines on every channel profile.
func (r *runner) scoreProfiles(ctx context.Context) (err error) {
	if !r.hasProfiles() {
		return nil
	}
	d, compared := r.last().data, r.metrics.Compared()
	final := &compared[0]
	final.onProfiles, err = remember(ctx, r, "profiles", digest(final.checksum, r.dataKey(d, true)), func(ctx context.Context) (map[string]float64, error) {
		return r.scoreElsewhere(ctx, final.Name, r.runtime, d)
	})
	if err != nil {
		return err
	}
	for _, s := range scenario.Profiles(d.Settings) {
		profile := Profile{Name: s.About().Profile}
		for _, result := range compared {
			nmseDB := result.NMSEdB
			if profile.Name != d.about.Profile {
				nmseDB = result.onProfiles[profile.Name]
			}
			if !result.Exact {
				profile.Scores = append(profile.Scores, ProfileScore{result.Name, nmseDB, result.published.on(profile.Name)})
			}
		}
		r.metrics.Profiles = append(r.metrics.Profiles, profile)
	}
	return nil
}

// FittedTitle names the baseline that Data.FittedLMMSE adds.
const FittedTitle = "Fitted LMMSE"

// baselines lists the classical estimators that stand beside the models on this data. Only their fits
// use the display.
func (d *dataset) baselines(display progress.Func) (all []scenario.Baseline) {
	if d.Settings != nil {
		all = d.Settings.Baselines()
	}
	if d.FittedLMMSE {
		all = append(all, scenario.Baseline{
			Name: "lmmse-fitted", Title: FittedTitle, Summary: "the best linear map from x to y, with the statistics of the training samples",
			Samples: 10_000,
			Memory:  func(int) (int64, error) { return classic.LinearMemory(d.train.Info().X, d.train.Info().Y) },
			Fit: func(ctx context.Context, f scenario.Fitting) (scenario.Estimator, error) {
				task := display.Start("solving for " + FittedTitle)
				defer task.Finish()
				if _, err := classic.LinearMemory(f.Train.Info().X, f.Train.Info().Y); err != nil {
					return nil, fmt.Errorf("%w; remove data.fitted_lmmse", err)
				}
				return classic.FitLinear(ctx, f.Train, func(e *classic.Linear) (float64, error) {
					score, err := losses.Evaluate(ctx, e, withoutLink{d.validation}, d.NMSE.Options(f.Threads, nil))
					return score.NMSEdB, err
				}, task.Set)
			},
		})
	}
	return all
}
