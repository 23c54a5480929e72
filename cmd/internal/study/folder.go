package study

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/gofrs/flock"

	"github.com/phyforge/phyforge/cmd/internal/recipe"
)

// The contents of a study folder.
const (
	runsFolder   = "runs"
	taskFolder   = "tasks"
	logFolder    = "logs"
	slurmFolder  = "slurm"
	tableFolder  = "tables"
	plotFolder   = "plots"
	headerFile   = "study.json"
	programFile  = "phyforge"
	lockFile     = ".lock"
	scoresFile   = "scores.json"
	resultsFile  = "results.csv"
	figuresFile  = "figures.csv"
	findingsFile = "findings.json"
	reportFile   = "report.html"
)

// folder is the path of a study folder.
type folder string

func (f folder) path(names ...string) string {
	return filepath.Join(string(f), filepath.Join(names...))
}

func (f folder) runFolder(name string) recipe.Folder { return recipe.Folder(f.path(runsFolder, name)) }
func (f folder) scores(name string) string           { return f.path(runsFolder, name, scoresFile) }
func (f folder) task(name string) string             { return f.path(taskFolder, name+".json") }
func (f folder) log(name string) string              { return f.path(logFolder, name+".log") }

// header says which study a folder holds.
type header struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	Budget  string `json:"budget"`
}

// match refuses a folder that holds anything but the study. It changes nothing.
func (f folder) match(s *Study) error {
	var h header
	switch err := readJSON(f.path(headerFile), &h); {
	case errors.Is(err, fs.ErrNotExist):
		entries, _ := os.ReadDir(string(f)) // It may not exist yet.
		if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name()[0] != '.' }) {
			return fmt.Errorf("the folder %s is not empty, and holds no study to resume; name another with --out", f)
		}
	case err != nil:
		return err
	case h.Name != s.Name || h.Budget != s.Budget:
		return fmt.Errorf("the folder %s holds the study %.60q at the budget %.10q; name another with --out", f, h.Name, h.Budget)
	}
	return nil
}

// take locks the folder for the study, and makes it if need be.
func (f folder) take(s *Study) (release func(), _ error) {
	if err := f.match(s); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(string(f), 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the study folder: %w; name another with --out", err)
	}
	lock := flock.New(f.path(lockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	// Where the file system has no locks, the study goes on without one, as a run does.
	if held, err := lock.TryLock(); !held && err == nil {
		return nil, fmt.Errorf("the study folder %s %w; wait for that to end, or name another with --out", f, recipe.ErrInUse)
	}
	release = func() { _ = lock.Close() }
	if err := errors.Join(writeJSON(f.path(headerFile), header{version, s.Name, s.Budget}), os.MkdirAll(f.path(logFolder), 0o777)); err != nil {
		release()
		return nil, err
	}
	return release, nil
}

// writeTasks refuses, before it writes any, a task whose run folder holds a run of other settings.
// A study may gain variations, seeds, tests and tables, and keeps all that it has done.
func (f folder) writeTasks(ctx context.Context, jobs []*job) error {
	var changed []*task
	for _, j := range jobs {
		var old task
		if readJSON(f.task(j.Name), &old) == nil && reflect.DeepEqual(old, j.task) {
			continue
		}
		changed = append(changed, &j.task)
		if state, _ := f.runFolder(j.Name).State(); j.Recipe == "" || state == recipe.NotStarted || old.Recipe == j.Recipe && old.Inputs == j.Inputs {
			continue
		}
		_, release, err := f.claim(ctx, &j.task)
		if err != nil {
			return fmt.Errorf("the study has changed since it ran in %s; name another folder with --out, or remove the runs that are to be repeated. The first of them: %w", f, err)
		}
		release()
	}
	for _, t := range changed {
		if err := writeJSON(f.task(t.Name), t); err != nil {
			return err
		}
	}
	return nil
}
