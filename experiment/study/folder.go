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
	"strings"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/internal/folderlock"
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
	// EarlierDefaults marks a study that a release without checksums has begun. That had other defaults
	// for fine-tuning, and all runs of a study must have the same.
	EarlierDefaults bool `json:"earlier_defaults,omitempty"`
	seal
}

func (f folder) hasEarlierDefaults() bool {
	var h header
	if err := readSealed(f.path(headerFile), &h); err == nil || errors.Is(err, errUnsealed) {
		return err != nil || h.EarlierDefaults
	}
	var earlier Findings
	_ = jsonfile.Read(f.path(findingsFile), version, &earlier) // Without it, the tasks may tell.
	return earlier.EarlierDefaults || slices.ContainsFunc(visibleNames(f.path(taskFolder)), func(name string) bool {
		return errors.Is(readSealed(f.path(taskFolder, name), &task{}), errUnsealed)
	})
}

// match refuses a folder that holds anything but the plan's study. It changes nothing. lost is the
// reason why the folder of this study has no header that is of use.
func (f folder) match(p *Plan) (lost, _ error) {
	var h header
	switch err := readSealed(f.path(headerFile), &h); {
	case errors.Is(err, fs.ErrNotExist):
		if len(visibleNames(f.path())) == 0 {
			return nil, nil
		}
		lost = fmt.Errorf("%s is missing", f.path(headerFile))
	case errors.Is(err, jsonfile.ErrDamaged):
		lost = err
	case err != nil && !errors.Is(err, errUnsealed):
		return nil, err
	}
	if lost != nil {
		var earlier Findings
		switch {
		case jsonfile.Read(f.path(findingsFile), version, &earlier) == nil && earlier.Study != "":
			h = header{Name: earlier.Study, Budget: earlier.Budget}
		case f.holdsOnlyRunsOf(p):
			return lost, nil
		default:
			return nil, fmt.Errorf("the folder %s is not empty, and holds no study to resume; name another with --out", f)
		}
	}
	if h.Name != p.Name || h.Budget != p.Budget {
		return nil, fmt.Errorf("the folder %s holds the study %.60q at the budget %.10q; name another with --out", f, h.Name, h.Budget)
	}
	return lost, nil
}

// holdsOnlyRunsOf recognises an unfinished study by the names of its tasks and runs. changedTasks then compares their settings.
func (f folder) holdsOnlyRunsOf(p *Plan) bool {
	own := map[string]bool{}
	for _, j := range p.jobs {
		own[j.Name], own[filepath.Base(f.task(j.Name))] = true, true
	}
	names := slices.DeleteFunc(append(visibleNames(f.path(taskFolder)), visibleNames(f.path(runsFolder))...), func(name string) bool {
		return !own[name] && strings.HasPrefix(name, sharedPrefix+"-") // What is shared changes as a study grows.
	})
	return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return !own[name] })
}

func visibleNames(dir string) (names []string) {
	entries, _ := os.ReadDir(dir) // It may not exist yet.
	for _, e := range entries {
		if e.Name()[0] != '.' {
			names = append(names, e.Name())
		}
	}
	return names
}

// take locks the folder for the study, and makes it if need be.
func (f folder) take(ctx context.Context, p *Plan) (*folderlock.Lock, error) {
	if _, err := f.match(p); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(string(f), 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the study folder: %w; name another with --out", err)
	}
	lock, err := folderlock.Take(ctx, string(f), folderlock.Brief)
	if errors.Is(err, folderlock.ErrInUse) {
		err = fmt.Errorf("the study folder %w; wait for that to end, or name another with --out", err)
	}
	return lock, err
}

// prepare writes the header and the tasks, unless the folder's runs are another study's.
func (f folder) prepare(ctx context.Context, p *Plan) error {
	lost, err := f.match(p)
	if err != nil {
		return err
	}
	changed, err := f.changedTasks(ctx, p.jobs, p.Progress)
	if err != nil {
		return err
	}
	if p.earlierDefaults && p.root.Get("score").IsEmpty() {
		p.Progress.Printf("An earlier phyforge began this study, so any fine-tuning keeps that one's default learning rate and loss. A new folder gets today's.")
	}
	if lost != nil {
		p.Progress.Printf("%v. The folder's other files are this study's, so it is made again.", lost)
	}
	if err := writeSealed(f.path(headerFile), &header{Version: version, Name: p.Name, Budget: p.Budget, EarlierDefaults: p.earlierDefaults}); err != nil {
		return err
	}
	for _, t := range changed {
		if err := writeSealed(f.task(t.Name), t); err != nil {
			return err
		}
	}
	return os.MkdirAll(f.path(logFolder), 0o777)
}

// changedTasks returns those whose files are to be written. It refuses one whose run folder holds a run of
// other settings. A study may gain variations, seeds, tests and tables, and keeps all that it has done.
func (f folder) changedTasks(ctx context.Context, jobs []*job, display progress.Func) (changed []*task, _ error) {
	for _, j := range jobs {
		var old task
		readErr := readSealed(f.task(j.Name), &old)
		if readErr == nil && reflect.DeepEqual(old, j.task) {
			continue
		}
		if errors.Is(readErr, jsonfile.ErrDamaged) {
			display.Printf("%v, and is made again.", readErr)
		}
		changed = append(changed, &j.task)
		if j.Recipe == "" || f.runFolder(j.Name).State() == recipe.NotStarted || old.Recipe == j.Recipe && old.Inputs == j.Inputs {
			continue
		}
		if err := f.matchRun(ctx, &j.task); err != nil {
			return nil, fmt.Errorf("the study has changed since it ran in %s, or a default has; give the old values with --set, name another folder with --out, or remove the runs that are to be repeated. The first of them: %w", f, err)
		}
	}
	return changed, nil
}

// matchRun returns the error with which the task's run would refuse its folder.
func (f folder) matchRun(ctx context.Context, t *task) error {
	r, err := t.resolve()
	if err != nil {
		return err
	}
	outline, err := r.Outline(ctx, recipe.Options{Threads: t.Threads, Omit: recipe.Omit{Projects: true}})
	if err != nil {
		return err
	}
	return outline.Match(f.runFolder(t.Name))
}

// Outputs lists the files of a study folder, outside its runs, that a study may replace.
func Outputs(path string) (paths []string) {
	f := folder(path)
	for _, name := range []string{headerFile, resultsFile, figuresFile, findingsFile, reportFile} {
		paths = append(paths, f.path(name))
	}
	for _, name := range visibleNames(f.path(tableFolder)) {
		if filepath.Ext(name) == ".csv" {
			paths = append(paths, f.path(tableFolder, name))
		}
	}
	return paths
}
