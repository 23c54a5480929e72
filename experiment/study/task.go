package study

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/internal/settings"
)

// A task is the work of one run folder. Its file holds all that a process needs to do it, here or on a node.
type task struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	Seed    uint64 `json:"seed"`
	Threads int    `json:"threads"`
	// Recipe is resolved YAML. It is empty in a task that only scores.
	Recipe string `json:"recipe,omitempty"`
	// Baselines has the run score the classical models itself, as it must on files.
	Baselines bool `json:"baselines,omitempty"`
	// Hardware tells that the recipe has a target, which its design may miss.
	Hardware bool `json:"hardware,omitempty"`
	// Trial has the run score on validation data, and only estimate its hardware.
	Trial bool `json:"trial,omitempty"`
	// Scoring is the YAML of a scoring, and each test that of its own.
	Scoring string `json:"scoring,omitempty"`
	Tests   []test `json:"tests,omitempty"`
	// Inputs is a digest of the files that the task reads.
	Inputs string `json:"inputs,omitempty"`
	// Shared names the tasks whose stages it takes over.
	Shared []string `json:"shared,omitempty"`
	seal
}

type test struct {
	Tag     string `json:"tag"`
	Label   string `json:"label"`
	Scoring string `json:"scoring"`
	Inputs  string `json:"inputs,omitempty"`
}

// place adds to each warning the further test that it is about.
func (t test) place(warnings []string) []string {
	for i := 0; t.Tag != "" && i < len(warnings); i++ {
		warnings[i] = fmt.Sprintf("at %s %s, %s", t.Tag, t.Label, warnings[i])
	}
	return warnings
}

// fingerprint covers all that decides the task's outcome.
func (t task) fingerprint() string {
	t.Shared = nil
	return digestJSON(t)
}

// RunTask does the task in a file that a study has written, or what is left of it.
func RunTask(ctx context.Context, path string, display progress.Func) error {
	var t task
	if err := readSealed(path, &t); errors.Is(err, jsonfile.ErrDamaged) {
		return fmt.Errorf("%w; repeat the study's command, which writes it again", err)
	} else if err != nil && !errors.Is(err, errUnsealed) {
		return err
	}
	if names := append([]string{t.Name}, t.Shared...); slices.ContainsFunc(names, func(name string) bool { return !filepath.IsLocal(name) }) {
		return fmt.Errorf("%s is not a task of a study; name a file in a study's folder %s", path, taskFolder)
	}
	return folder(filepath.Join(filepath.Dir(path), "..")).run(ctx, &t, display)
}

func (f folder) run(ctx context.Context, t *task, display progress.Func) (err error) {
	r := &taskRun{task: t, folder: f, display: display}
	var faults faults
	if r.outcome, faults = f.outcome(ctx, t); errors.Is(faults.scores, jsonfile.ErrDamaged) {
		aside, err := recipe.SetAside(f.scores(t.Name))
		if err != nil {
			return err
		}
		display.Printf("%v. It becomes %s, and is made again.", faults.scores, aside)
	}
	for !t.finished(r.outcome) {
		switch {
		case r.outcome.Steps > 0:
			err = r.test(ctx, t.Tests[r.outcome.Steps-1])
		case t.Recipe != "":
			err = r.train(ctx)
		default:
			err = r.test(ctx, test{Scoring: t.Scoring})
		}
		if r.outcome.Steps++; err == nil {
			err = writeSealed(f.scores(t.Name), &r.outcome)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// taskRun is a task at work.
type taskRun struct {
	*task
	folder  folder
	display progress.Func
	outcome outcome
	// model is the task's own, and nil until a test needs it.
	model *model
}

// resolve returns the task's recipe.
func (t *task) resolve() (*recipe.Recipe, error) {
	root, err := settings.Parse([]byte(t.Recipe), t.Name, "")
	if err != nil {
		return nil, err
	}
	file, err := recipe.FromNode(root, t.Name)
	if err != nil {
		return nil, err
	}
	return file.Resolve("", nil)
}

func (r *taskRun) train(ctx context.Context) error {
	resolved, err := r.resolve()
	if err != nil {
		return err
	}
	options := recipe.Options{Folder: r.folder.runFolder(r.Name), Threads: r.Threads, Progress: r.display}
	options.Omit = recipe.Omit{Baselines: !r.Baselines, Profiles: true, Report: true, Unfit: r.Hardware, Projects: r.Trial, Test: r.Trial}
	for _, name := range r.Shared {
		options.Shared = append(options.Shared, r.folder.runFolder(name))
	}
	m, err := resolved.Run(ctx, options)
	if err != nil {
		return err
	}
	files, err := m.Folder.Inspect(ctx)
	r.outcome.Model, r.outcome.Records, r.outcome.Warnings = files.Model, runRecords(m), m.Warnings
	r.outcome.Shortfall = shortfall(m.Metrics)
	r.outcome.Warnings = append(r.outcome.Warnings, missingBLER(m.Final().Score)...)
	return err
}

func (r *taskRun) test(ctx context.Context, t test) error {
	on, err := parseScoring(t.Scoring)
	if err != nil {
		return err
	}
	m, err := r.modelFor(ctx, on)
	if err != nil {
		return err
	}
	score, err := on.measure(ctx, m, r.Seed, r.Threads)
	if err != nil {
		return err
	}
	warnings, err := on.doubts(ctx, m.net, t, r.Seed)
	if err != nil {
		return err
	}
	r.outcome.Warnings = append(r.outcome.Warnings, t.place(append(warnings, missingBLER(score)...))...)
	records, what := scoreRecords(score, m.size, m.exact), r.Name
	if t.Tag != "" {
		records, what = tagged(t.Tag, t.Label, records...), t.Tag+" "+t.Label
	}
	r.outcome.Records = append(r.outcome.Records, records...)
	r.display.Printf("%s: NMSE %.3f dB", what, score.NMSEdB)
	return nil
}

// modelFor returns the task's own model, or a new one for a test that refits it.
func (r *taskRun) modelFor(ctx context.Context, on *scoring) (_ *model, err error) {
	if on.Refit && r.Recipe == "" {
		return on.load(ctx, r.Seed, r.Threads)
	}
	if r.model != nil {
		return r.model, nil
	}
	own := &scoring{Model: settings.Path(r.folder.runFolder(r.Name).Model())}
	if r.Recipe == "" {
		if own, err = parseScoring(r.Scoring); err != nil {
			return nil, err
		}
	}
	r.model, err = own.load(ctx, r.Seed, r.Threads)
	return r.model, err
}
