package study

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/internal/settings"
)

// outcome is the content of a run folder's scores.json.
type outcome struct {
	Version     int    `json:"version"`
	Fingerprint string `json:"fingerprint"`
	// Model is the SHA-256 of the file of the model that was scored, if the task has trained it.
	Model string `json:"model,omitempty"`
	// Steps counts the finished parts: the run itself, and then each test.
	Steps    int      `json:"steps"`
	Warnings []string `json:"warnings,omitempty"`
	Records  []record `json:"records"`
	// Shortfall names the resource or the time that is lacking if the run's design misses its target.
	Shortfall string `json:"shortfall,omitempty"`
	seal
}

func (t *task) finished(o outcome) bool { return o.Steps > len(t.Tests) }

// faults are what is wrong with the files that a task has left.
type faults struct {
	// scores is the error of reading scores.json.
	scores error
	run    recipe.Inspection
}

// outcome returns what the task has measured so far. That is nothing unless the scores have their
// checksum and are this task's, and unless the run's files are whole and hold the model that was scored.
func (f folder) outcome(ctx context.Context, t *task) (o outcome, found faults) {
	found.scores = readSealed(f.scores(t.Name), &o)
	if _, newer := errors.AsType[settings.NewerError](found.scores); newer { // The folder's own version has been accepted.
		found.scores = fmt.Errorf("%s %w", f.scores(t.Name), jsonfile.ErrDamaged)
	}
	if t.Recipe != "" {
		found.run, _ = f.runFolder(t.Name).Inspect(ctx) // The run will meet the same error, and report it.
	}
	if want := t.fingerprint(); found.scores != nil || o.Fingerprint != want || t.Recipe != "" && (!found.run.Whole() || o.Model != found.run.Model) {
		return outcome{Version: version, Fingerprint: want}, found
	}
	return o, found
}

// done tells whether nothing is left to do for a job. A shared stage that has not begun need not, once all its users have finished.
func (f folder) done(ctx context.Context, j *job) bool {
	if o, _ := f.outcome(ctx, &j.task); j.finished(o) || len(j.work.users) == 0 {
		return j.finished(o)
	}
	seed := slices.Index(j.work.jobs, j)
	return f.runFolder(j.Name).State() == recipe.NotStarted && !slices.ContainsFunc(j.work.users, func(w *work) bool {
		files, _ := f.runFolder(w.jobs[seed].Name).Inspect(ctx)
		return !files.Whole()
	})
}

// reportFaults tells the user which finished work is done again, and why.
func (f folder) reportFaults(ctx context.Context, jobs []*job, display progress.Func) {
	unsealed := 0
	for _, j := range jobs {
		_, found := f.outcome(ctx, &j.task)
		for _, path := range found.run.Missing {
			display.Printf("%s is missing, and is made again.", path)
		}
		for _, path := range found.run.Changed {
			display.Printf("%s is not as the run wrote it. It is set aside, and made again.", path)
		}
		switch err := found.scores; {
		case errors.Is(err, errUnsealed):
			unsealed++
		case errors.Is(err, jsonfile.ErrDamaged):
			display.Printf("%v. It is set aside, and made again.", err)
		case errors.Is(err, fs.ErrNotExist) && found.run.Model != "":
			display.Printf("%s is missing, and is made again.", f.scores(j.Name))
		case err == nil && j.Recipe != "" && found.run.Model == "":
			display.Printf("%s has scores but no finished run, so the run is finished and scored again.", f.runFolder(j.Name))
		}
	}
	if unsealed > 0 {
		display.Printf("The scores of %d runs have no checksum, like those of an earlier phyforge, so they are measured again. The runs keep their models.", unsealed)
	}
}
