package study

import (
	"context"
	"slices"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/internal/stopwatch"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/slurm"
)

// Forecast is what a study would do. Its times are estimates for this machine when it is idle.
type Forecast struct {
	Study  string       `json:"study"`
	Budget string       `json:"budget"`
	Runs   []PlannedRun `json:"runs"`
	// WorkSeconds is the sum over the runs, and Seconds the time when Workers of them go at once.
	WorkSeconds float64 `json:"work_seconds"`
	Seconds     float64 `json:"seconds"`
	Workers     int     `json:"workers"`
	// Slurm has the commands and scripts that would be submitted.
	Slurm string `json:"slurm,omitempty"`
}

// Year is the upper limit of the estimated time for one part of a run.
const Year = stopwatch.Year

// PlannedRun is the work of one run folder.
type PlannedRun struct {
	Name string `json:"name"`
	// Stages are those that it makes itself, and Needs the runs from which it takes the others.
	Stages  []string `json:"stages,omitempty"`
	Needs   []string `json:"needs,omitempty"`
	Done    bool     `json:"done"`
	Seconds float64  `json:"seconds"`
}

// Forecast times a few steps of each distinct stage and a few frames of each test. It writes nothing.
func (p *Plan) Forecast(ctx context.Context) (*Forecast, error) {
	f := folder(p.Folder)
	if _, err := f.match(p); err != nil {
		return nil, err
	}
	forecast, times := &Forecast{Study: p.Name, Budget: p.Budget, Workers: p.workers()}, map[*work]time.Duration{}
	bar, free, ends := p.Progress.Start("timing the runs"), make([]float64, forecast.Workers), map[*job]float64{}
	defer bar.Finish()
	for i, j := range p.jobs {
		run := PlannedRun{Name: j.Name, Needs: j.Shared, Done: f.done(ctx, j)}
		for _, s := range j.work.stages {
			run.Stages = append(run.Stages, s.Name)
		}
		if _, known := times[j.work]; !known && !run.Done {
			var err error
			if times[j.work], err = j.work.estimate(ctx, p.Threads); err != nil {
				return nil, err
			}
		}
		if !run.Done {
			run.Seconds = times[j.work].Seconds()
		}
		worker := slices.Index(free, slices.Min(free))
		for _, need := range j.needs {
			free[worker] = max(free[worker], ends[need])
		}
		free[worker] += run.Seconds
		ends[j], forecast.WorkSeconds, forecast.Runs = free[worker], forecast.WorkSeconds+run.Seconds, append(forecast.Runs, run)
		bar.Set(i+1, len(p.jobs))
	}
	if forecast.Seconds = slices.Max(free); p.Program == "" {
		return forecast, nil
	}
	tasks, done, err := p.slurmTasks(ctx)
	if err == nil {
		forecast.Slurm, err = slurm.Describe(f.path(slurmFolder), p.Slurm, tasks, done)
	}
	return forecast, err
}

func (w *work) estimate(ctx context.Context, threads int) (time.Duration, error) {
	if w.recipe != nil {
		e, err := w.recipe.Estimate(ctx, recipe.Options{Threads: threads, Omit: recipe.Omit{Unfit: true}}, w.stages)
		return e.Run + time.Duration(len(w.tests))*e.Test, err
	}
	watch := stopwatch.Start()
	m, err := w.scoring.load(ctx, 0, threads)
	if err != nil {
		return 0, ctx.Err() // The run will fail, and as quickly.
	}
	fit, few := watch.Elapsed(), *w.scoring
	few.Split = data.Validation
	score, err := stopwatch.Extrapolate(w.scoring.Samples, func(n int) error {
		few.Samples = n
		_, err := few.measure(ctx, m, 0, threads)
		return err
	})
	if err != nil {
		return 0, ctx.Err()
	}
	if w.scoring.Refit {
		score, fit = score+fit, 0
	}
	return fit + time.Duration(len(w.tests)+1)*score, nil
}
