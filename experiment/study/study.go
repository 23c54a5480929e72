package study

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/slurm"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
)

// version is the newest format of a study and of the files in its folder.
const version = 1

const (
	maxRuns    = 10_000
	maxThreads = 1024
)

//go:embed builtin/*.yaml
var builtin embed.FS

var shelf = settings.Shelf{What: "study", Files: builtin}

// Builtins lists the names of the built-in studies.
func Builtins() []string { return shelf.Names() }

// BuiltinText returns the YAML of a built-in study.
func BuiltinText(name string) ([]byte, error) { return shelf.Text(name) }

// File is a study as it was written.
type File struct {
	label, text string
	root        *settings.Node
}

// Open reads a built-in study or, under any other name, a YAML file.
func Open(name string) (*File, error) {
	text, err := shelf.Read(name, `name a YAML file, or one that "phyforge list" shows`)
	if err != nil {
		return nil, err
	}
	return parse(text, name)
}

func parse(text []byte, path string) (*File, error) {
	root, err := settings.Parse(text, path, filepath.Dir(path))
	if err == nil {
		err = settings.CheckVersion(root, path, "study", version)
	}
	if err != nil {
		return nil, err
	}
	if root.Get("stages") != nil {
		return nil, fmt.Errorf("%s is a recipe; run it with \"phyforge run\", or name it under `recipe` in a study", path)
	}
	f := &File{label: path, text: string(text), root: root}
	budgets, err := root.Get("budgets").Entries("budgets")
	for i := 0; err == nil && i < len(budgets); i++ { // A mistake shows at once, and not only under its budget.
		if err = suggest.Check("budget", budgets[i].Key, recipe.Budgets()); err != nil {
			return nil, budgets[i].Fail(err)
		}
		_, err = f.decode(budgets[i].Key, nil)
	}
	return f, err
}

// Description returns the study's one-sentence description.
func (f *File) Description() string { return f.root.Get("description").Text() }

// Study is a File with its budget and its overrides applied.
type Study struct {
	// Version must be 1. Name, Description and Notes are for the report, and Source credits the claims and the published
	// figures.
	Version     int    `yaml:"version"`
	Name        string `yaml:"name"`
	Description string `yaml:"description"`
	Source      string `yaml:"source"`
	// Budget is as in a recipe.
	Budget string `yaml:"budget"`
	// Seeds each change the weights, the training data and the test frames, and are 1, 2 and 3 by default.
	Seeds []uint64 `yaml:"seeds"`
	// Threads counts each run's threads, 1 by default, so that results do not depend on the machine.
	Threads int `yaml:"threads"`
	// Slurm holds the settings of a cluster.
	Slurm slurm.Settings `yaml:"slurm"`
	// Skip lists variations not to run, and Unconverged those that are too costly to converge.
	Skip        []exception `yaml:"skip"`
	Unconverged []exception `yaml:"unconverged"`
	// Tables, Plots, Published and Claims make the report.
	Tables    []tableSpec `yaml:"tables"`
	Plots     []plotSpec  `yaml:"plots"`
	Published []published `yaml:"published"`
	Claims    []claim     `yaml:"claims"`
	Notes     []string    `yaml:"notes"`
	// Findings are comparisons of your own. They have the keys of a claim, but need no bounds and get no verdict on a paper.
	Findings []claim `yaml:"findings"`

	file *File
	root *settings.Node
	// late holds the changes that come after those of a variation: the budget's, then the flags'.
	late []settings.Entry
	// changed lists the flags among them.
	changed     []string
	axes, tests []axis
	variants    []*variant
}

// unread are the keys whose values are changes to a recipe, or trees of them.
type unread struct {
	// Recipe is a built-in name, a file or the recipe itself. Score takes its place in a study without training.
	Recipe settings.Unread `yaml:"recipe"`
	Score  settings.Unread `yaml:"score"`
	// Set holds changes to every run, with the keys of --set.
	Set settings.Unread `yaml:"set"`
	// Vary holds the axes, of which every combination runs, up to 10,000 runs.
	Vary settings.Unread `yaml:"vary"`
	// Tests holds axes of scenario settings on which each run's last model is also scored. They are not combined.
	Tests settings.Unread `yaml:"tests"`
	// Baselines lists the models to compare with, by default the scenario's classical ones.
	Baselines settings.Unread `yaml:"baselines"`
	// Budgets holds changes to these keys for each budget.
	Budgets settings.Unread `yaml:"budgets"`
}

// ownKeys are those with which a --set flag changes the study. Any other goes to each run.
var ownKeys = []string{"seeds", "threads", "slurm", "vary", "tests", "baselines", "skip", "unconverged", "tables", "plots", "published", "claims", "findings"}

// Resolve applies a budget, or the study's own if it is "", and then the KEY=VALUE assignments. It
// checks the settings of every run, but opens no data.
func (f *File) Resolve(budget string, assignments []string) (*Study, error) {
	s, err := f.decode(budget, assignments)
	if err != nil {
		return nil, err
	}
	if err := s.validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", f.label, err)
	}
	return s, s.resolveVariants()
}

func (f *File) ownBudget() string { return cmp.Or(f.root.Get("budget").Text(), "quick") }

func (f *File) decode(budget string, assignments []string) (*Study, error) {
	budget = cmp.Or(budget, f.ownBudget())
	changes, err := f.root.Get("budgets", budget).Entries("budgets." + budget)
	if err := cmp.Or(suggest.Check("budget", budget, recipe.Budgets()), err); err != nil {
		return nil, err
	}
	s := &Study{Seeds: []uint64{1, 2, 3}, Threads: 1, Slurm: slurm.Defaults(), file: f, root: f.root}
	s.Name, s.Slurm.CPUs = cmp.Or(slug(strings.TrimSuffix(filepath.Base(f.label), filepath.Ext(f.label))), "study"), 0
	for _, change := range changes {
		if change.Key == "set" {
			s.late, err = change.Value.Entries("set")
		} else {
			s.root, err = s.root.Override(change)
		}
		if err != nil {
			return nil, err
		}
	}
	for _, a := range assignments {
		if err := s.assign(a); err != nil {
			return nil, err
		}
	}
	all := struct {
		*Study `yaml:",inline"`
		Unread unread `yaml:",inline"`
	}{Study: s}
	if err := settings.Decode(&all, s.root); err != nil {
		return nil, err
	}
	s.Budget, s.Slurm.CPUs = budget, cmp.Or(s.Slurm.CPUs, s.Threads)
	if s.axes, err = parseAxes(s.root.Get("vary"), "vary", ""); err != nil {
		return nil, err
	}
	s.tests, err = parseAxes(s.root.Get("tests"), "tests", testPrefix)
	return s, err
}

func (s *Study) assign(assignment string) error {
	change, err := settings.ParseSet(assignment)
	if err != nil {
		return err
	}
	switch first, rest, _ := strings.Cut(change.Key, "."); {
	case (first == "vary" || first == "tests") && s.root.Get(first, rest) != nil: // The name of an axis may have dots.
		s.root, err = s.root.Put(change, first, rest)
	case slices.Contains(ownKeys, first):
		s.root, err = s.root.Override(change)
	default:
		s.late, s.changed = append(slices.Clone(s.late), change), append(s.changed, assignment)
	}
	return err
}

func (s *Study) validate() error {
	switch {
	case s.Name != slug(s.Name) || s.Name == "":
		return fmt.Errorf("the name is %.60q; give up to %d lower-case letters and digits, with single hyphens or dots between them", s.Name, maxSlug)
	case len(s.Seeds) == 0:
		return errors.New("there are no seeds; list some, such as [1, 2, 3]")
	case len(slices.Compact(slices.Sorted(slices.Values(s.Seeds)))) < len(s.Seeds):
		return errors.New("a seed is listed twice, which would narrow the intervals falsely; list each once")
	case s.Threads < 1 || s.Threads > maxThreads:
		return fmt.Errorf("threads is %d; give 1 to %d", s.Threads, maxThreads)
	case s.root.Get("recipe").IsEmpty() == s.root.Get("score").IsEmpty():
		return errors.New("a study needs either `recipe`, to train, or `score`, to measure finished models; give one of them")
	}
	runs := len(s.Seeds)
	for _, a := range s.axes {
		if runs *= len(a.values); runs > maxRuns {
			break
		}
	}
	if runs > maxRuns {
		return fmt.Errorf("the variations and seeds give more than %d runs; split the study", maxRuns)
	}
	if err := s.Slurm.Validate(); err != nil {
		return fmt.Errorf("in slurm, %w", err)
	}
	return nil
}
