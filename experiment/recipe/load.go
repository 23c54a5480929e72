package recipe

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Budgets lists the names that a budget can have.
func Budgets() []string { return []string{"smoke", "quick", "full"} }

// File is a recipe as it was written. Its keys and the types of its values are right under every budget.
type File struct {
	label string
	// name stands in for a missing `name`.
	name string
	root *settings.Node
	// budgets holds the changes that each budget makes.
	budgets map[string][]settings.Entry
}

// Open reads a built-in recipe or, under any other name, a YAML file.
func Open(name string) (*File, error) {
	text, err := shelf.Read(name, "name a YAML file, or one of: "+strings.Join(Builtins(), ", "))
	if err != nil {
		return nil, err
	}
	return parse(text, name)
}

func parse(text []byte, path string) (*File, error) {
	root, err := settings.Parse(text, path, filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	return FromNode(root, path)
}

// FromNode returns the recipe in a parsed value. Label names it in errors, as a file's path does.
func FromNode(root *Node, label string) (*File, error) {
	if root.Get("layers") != nil && root.Get("stages") == nil {
		return nil, fmt.Errorf("%s is a network, not a recipe; name it as the `architecture` of a recipe's stage", label)
	}
	if (root.Get("recipe") != nil || root.Get("score") != nil) && root.Get("stages") == nil {
		return nil, fmt.Errorf("%s is a study, not a recipe; run it with \"phyforge study\"", label)
	}
	f := &File{label: label, root: root, budgets: map[string][]settings.Entry{}}
	f.Rename(strings.TrimSuffix(filepath.Base(label), filepath.Ext(label)))
	if err := settings.CheckVersion(root, label, "recipe", version); err != nil {
		return nil, err
	}
	if given := cmp.Or(root.Get("layers"), root.Get("network"), root.Get("architecture")); given != nil {
		return nil, given.Fail(errors.New("a network belongs to a stage; write it as `{name: mine, kind: train, layers: [...]}` under `stages`"))
	}
	if _, err := f.decode(nil); err != nil {
		return nil, err
	}
	budgets, err := root.Get("budgets").Entries("budgets")
	if err != nil {
		return nil, err
	}
	for _, b := range budgets {
		if err := suggest.Check("budget", b.Key, Budgets()); err != nil {
			return nil, b.Fail(err)
		}
		if f.budgets[b.Key], err = b.Value.Entries("budgets." + b.Key); err != nil {
			return nil, err
		}
		if _, err := f.decode(f.budgets[b.Key]); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// Rename sets the name of a recipe that has none of its own, in place of its file's name. An invalid name becomes "run".
func (f *File) Rename(name string) {
	if f.name = name; !fileName.MatchString(name) {
		f.name = "run"
	}
}

// Description returns the recipe's one-sentence description.
func (f *File) Description() string { return f.root.Get("description").Text() }

// HasBudget tells whether the budget is the recipe's own, or one under `budgets`.
func (f *File) HasBudget(name string) bool {
	_, defined := f.budgets[name]
	return defined || name == f.ownBudget()
}

func (f *File) ownBudget() string { return cmp.Or(f.root.Get("budget").Text(), "quick") }

// Resolve applies a budget, or the recipe's own if it is "", and then the KEY=VALUE assignments.
func (f *File) Resolve(budget string, assignments []string) (*Recipe, error) {
	changes := make([]settings.Entry, len(assignments))
	for i, a := range assignments {
		var err error
		if changes[i], err = settings.ParseSet(a); err != nil {
			return nil, err
		}
	}
	return f.ResolveChanges(budget, changes)
}

// ResolveChanges is Resolve for assignments that have been parsed.
func (f *File) ResolveChanges(budget string, changes []Change) (*Recipe, error) {
	budget = cmp.Or(budget, f.ownBudget())
	if err := suggest.Check("budget", budget, Budgets()); err != nil {
		return nil, err
	}
	if !f.HasBudget(budget) {
		return nil, fmt.Errorf("%s has no %s budget; leave out --budget, or add `%[2]s` under `budgets` in the recipe", f.label, budget)
	}
	r, err := f.decode(slices.Concat(f.budgets[budget], changes))
	if err != nil {
		return nil, err
	}
	r.Budget = budget
	if err := r.validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", f.label, err)
	}
	return r, nil
}

func (f *File) decode(changes []settings.Entry) (*Recipe, error) {
	root := f.root
	for _, change := range changes {
		prefix, err := f.prefix(root, change.Key)
		if err != nil {
			return nil, change.Fail(err)
		}
		if root, err = root.Override(change, prefix...); err != nil {
			return nil, err
		}
	}
	root, err := inheritScenario(root)
	if err != nil {
		return nil, err
	}
	written := struct {
		Recipe  `yaml:",inline"`
		Budgets settings.Unread `yaml:"budgets"`
	}{Recipe: Recipe{Name: f.name, Seed: scenario.DefaultSeed}}
	if err := written.setReceiver(root); err != nil {
		return nil, err
	}
	return &written.Recipe, settings.Decode(&written, root)
}

// prefix returns what a key of an override leaves out: a scenario's setting and a stage's name can
// stand at its start.
func (f *File) prefix(root *settings.Node, key string) ([]string, error) {
	var scenarioKeys []string
	if s, err := scenario.New(root.Get("data", "scenario").Text()); err == nil {
		scenarioKeys = settings.Keys(s)
	}
	top, stages := []string{"name", "description", "seed", "data", "stages", "hardware"}, root.Get("stages").Names()
	later := []string{"datasets", "receiver", "published", "independent"} // A recipe of version 1 may have a stage of such a name, which comes first.
	switch first, _, _ := strings.Cut(key, "."); {
	case slices.Contains(top, first):
		return nil, nil
	case slices.Contains(scenarioKeys, first):
		return []string{"data", "settings"}, nil
	case slices.Contains(stages, first):
		return []string{"stages"}, nil
	case slices.Contains(later, first):
		return nil, nil
	case first == "budget":
		return nil, errors.New("the budget cannot be set here; choose it with --budget")
	default:
		if path := f.locate(first); path != "" {
			return nil, settings.Misplaced(first, path)
		}
		return nil, suggest.Unknown("key or stage", first, slices.Concat(top, later, stages, scenarioKeys))
	}
}

// locate returns a path at which the recipe has the key, or "".
func (f *File) locate(key string) string {
	r, err := f.decode(nil)
	if err != nil {
		return ""
	}
	if path := settings.Locate(r.Data, key); path != "" {
		return "data." + path
	}
	for _, s := range r.Stages {
		if path := settings.Locate(s, key); path != "" {
			return s.Name + "." + path
		}
	}
	if path := settings.Locate(r.Hardware, key); path != "" {
		return "hardware." + path
	}
	return ""
}

//go:embed builtin/*.yaml
var builtin embed.FS

var shelf = settings.Shelf{What: "recipe", Files: builtin}

// Builtins lists the names of the built-in recipes.
func Builtins() []string { return shelf.Names() }

// BuiltinText returns the YAML of a built-in recipe.
func BuiltinText(name string) ([]byte, error) { return shelf.Text(name) }
