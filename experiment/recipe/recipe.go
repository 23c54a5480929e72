package recipe

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
)

// version is the newest recipe format.
const version = 1

const maxStages = 64

// Recipe is a whole job, with its budget and its overrides applied and every default filled in.
type Recipe struct {
	// Version must be 1.
	Version int `yaml:"version"`
	// Name names the run folder, and is the file's by default. Description is a line for the report.
	Name        string `yaml:"name"`
	Description string `yaml:"description,omitempty"`
	// Seed seeds all data and weights, and is 1 by default.
	Seed uint64 `yaml:"seed"`
	// Budget names the budget that the recipe's own values stand for, quick by default.
	Budget string `yaml:"budget"`
	// Data, Datasets, Stages, Receiver and Hardware are the sections below.
	Data     Data      `yaml:"data"`
	Datasets []Dataset `yaml:"datasets,omitempty"`
	Stages   []Step    `yaml:"stages"`
	Receiver Receiver  `yaml:"receiver"`
	Hardware Hardware  `yaml:"hardware,omitempty"`
	// Published lists a paper's figures, and Independent those of another implementation.
	Published   []Figure `yaml:"published,omitempty"`
	Independent []Figure `yaml:"independent,omitempty"`

	// untuned leaves the stages that fine-tune with the defaults of those that train from the start.
	untuned bool
}

// YAML returns a recipe that resolves to r again, wherever it is saved.
func (r *Recipe) YAML() []byte { return settings.Encode(r) }

var fileName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,39}$`)

// CheckName refuses a name that is not safe in a file's name, a dotted key or a CSV cell. What says whose it is.
func CheckName(what, name string) error {
	if !fileName.MatchString(name) {
		return fmt.Errorf("%s is %.60q; give a lower-case letter and up to 39 more letters, digits, hyphens or underscores", what, name)
	}
	return nil
}

// validate checks what needs neither files nor networks, and fills in the defaults that depend on
// other settings.
func (r *Recipe) validate() error {
	if err := cmp.Or(CheckName("the recipe's name", r.Name), suggest.Check("budget", r.Budget, Budgets()), r.Data.validate()); err != nil {
		return err
	}
	if len(r.Stages) > maxStages {
		return fmt.Errorf("there are %d stages; give at most %d", len(r.Stages), maxStages)
	}
	if !slices.ContainsFunc(r.Stages, func(s Step) bool { return !s.Skip }) {
		return errors.New("there is no stage to run; list one under `stages` that is not skipped")
	}
	datasets, err := r.validateDatasets()
	if err != nil {
		return err
	}
	var earlier, taken []string
	for i := range r.Stages {
		s := &r.Stages[i]
		if err := CheckName(fmt.Sprintf("the name of stage %d", i+1), s.Name); err != nil {
			return err
		}
		own := append(s.makes(), s.Name)
		if slices.ContainsFunc(own, func(name string) bool { return name+modelEnding == finalModelFile || slices.Contains(taken, name) }) {
			return s.fail(errors.New("the name is taken; choose another"))
		}
		if err := cmp.Or(checkDataset(s.Dataset, datasets), s.validate(earlier)); err != nil {
			return s.fail(err)
		}
		earlier, taken = append(earlier, s.makes()...), append(taken, own...)
	}
	if r.Receiver != nil {
		err = inReceiver(r.Receiver.Validate(r))
	}
	err = cmp.Or(err, validateFigures("published", r.Published, true), validateFigures("independent", r.Independent, false))
	if err != nil || r.Hardware.DeviceFile != "" { // The check reads that file.
		return err
	}
	_, err = r.Hardware.Target()
	return err
}

// Models names the models that the stages produce.
func (r *Recipe) Models() (names []string) {
	for i := range r.Stages {
		names = append(names, r.Stages[i].makes()...)
	}
	return names
}

// Node is a parsed YAML value.
type Node = settings.Node

// Change is a key with a value to lay over a recipe.
type Change = settings.Entry
