package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/experiment/blueprint"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

// mainData is the name by which a stage takes the recipe's Data.
const mainData = "data"

// Dataset is further data, for the stages that name it.
type Dataset struct {
	// Name is what a stage gives as its dataset.
	Name string `yaml:"name"`
	Data `yaml:",inline"`
}

// inheritScenario lays each dataset that names neither a scenario nor files over the scenario of `data`.
func inheritScenario(root *settings.Node) (_ *settings.Node, err error) {
	main := root.Get(mainData)
	for _, name := range root.Get("datasets").Names() {
		own := root.Get("datasets").Item(name)
		if !own.Get("scenario").IsEmpty() || !own.Get("files").IsEmpty() || main.Get("scenario").IsEmpty() {
			continue
		}
		for _, e := range []settings.Entry{
			{Key: "scenario", Value: main.Get("scenario")}, {Key: "settings", Value: main.Get("settings")}, {Key: "settings", Value: own.Get("settings")},
		} {
			if e.Value.IsEmpty() {
				continue
			}
			if root, err = root.Override(e, "datasets", name); err != nil {
				return nil, err
			}
		}
	}
	return root, nil
}

// validateDatasets returns the names that a stage can give as its dataset.
func (r *Recipe) validateDatasets() ([]string, error) {
	if len(r.Datasets) > maxStages {
		return nil, fmt.Errorf("there are %d datasets; give at most %d", len(r.Datasets), maxStages)
	}
	names := []string{mainData}
	for i := range r.Datasets {
		d := &r.Datasets[i]
		if err := CheckName(fmt.Sprintf("the name of dataset %d", i+1), d.Name); err != nil {
			return nil, err
		}
		err := d.validate()
		if slices.Contains(names, d.Name) {
			err = errors.New("the name is taken; choose another")
		}
		if err != nil {
			return nil, inDataset(d.Name, err)
		}
		names = append(names, d.Name)
	}
	return names, nil
}

func inDataset(name string, err error) error {
	if name == "" || err == nil {
		return err
	}
	return fmt.Errorf("dataset %q: %w", name, err)
}

// dataset is open data.
type dataset struct {
	*Data
	// A simulated training split has no end.
	train, validation, test data.Source
	// origin describes the test samples, and trainOrigin the training samples.
	origin, trainOrigin data.Origin
	onFiles
	// name is empty for the recipe's Data.
	name string
	// about is empty without a scenario. Of files, it says only what they say themselves.
	about scenario.About
	// scored tells that a stage's model is scored on it.
	scored bool
}

// dataset returns the named data, which it opens when a stage first asks for it.
func (p *plan) dataset(ctx context.Context, name string) (*dataset, error) {
	if name == mainData {
		name = ""
	}
	if i := slices.IndexFunc(p.datasets, func(d *dataset) bool { return d.name == name }); i >= 0 {
		return p.datasets[i], nil
	}
	d := &dataset{Data: &p.recipe.Data, name: name}
	if i := slices.IndexFunc(p.recipe.Datasets, func(d Dataset) bool { return d.Name == name }); i >= 0 {
		d.Data = &p.recipe.Datasets[i].Data
	}
	p.datasets = append(p.datasets, d)
	if p.Omit.Test {
		defer func() { d.test = d.validation }()
	}
	if d.Simulated() {
		return d, inDataset(name, d.simulate(p.recipe.Seed))
	}
	like, modelErr := p.recipe.shapesOf(d)
	reader := fileReader{
		dataset: d, like: like, keepAxes: p.recipe.keepsAxes(d), classes: p.recipe.classesOf(d),
		threads: p.Threads, reserve: p.reserve, display: p.Progress,
	}
	if err := reader.read(ctx); err != nil {
		return d, cmp.Or(modelErr, inDataset(name, err)) // Without the model's shapes and names, the files may well be unreadable.
	}
	return d, nil
}

func (d *dataset) sources() []*data.Source { return []*data.Source{&d.train, &d.validation, &d.test} }

// simulate takes the splits from the scenario.
func (d *dataset) simulate(seed uint64) (err error) {
	for i, p := range d.Files.parts() {
		if *d.sources()[i], err = d.Settings.Source(p.split, seed, d.lengths()[i]); err != nil {
			return fmt.Errorf("the %s data: %w", p.split, err)
		}
		x, y := d.Settings.Signals()
		if got := (*d.sources()[i]).Info(); got.Len != d.lengths()[i] || !got.HasY || !got.X.Like(x) || !got.Y.Like(y) {
			return fmt.Errorf("the scenario %s was asked for %d samples from %v to %v, but gives %d from %v to %v; correct its Source",
				d.Scenario, d.lengths()[i], x, y, got.Len, got.X, got.Y)
		}
	}
	d.about, d.trainOrigin, d.origin = d.Settings.About(), scenario.Origin(d.Settings, data.Train, seed), scenario.Origin(d.Settings, data.Test, seed)
	return nil
}

// trainInfo has the shapes of the training data, and its origin.
func (d *dataset) trainInfo() data.Info { return data.WithOrigin(d.train, d.trainOrigin).Info() }

// madeFor describes the training data in the file of a model.
func (d *dataset) madeFor() data.Origin {
	o := d.trainOrigin.Clone()
	o.Metric, o.Settings = string(d.NMSE), nil
	return o
}

// shapesOf returns what settles the axes of a dataset's files: its scenario, or else the first model that a stage reads for it.
// Without any, it returns why a model could not be opened, which its stage reports too.
func (r *Recipe) shapesOf(d *dataset) (_ []arrayio.Shape, modelErr error) {
	if d.Settings != nil {
		x, y := d.Settings.Signals()
		return []arrayio.Shape{{Name: "the scenario " + d.Scenario, X: x, Y: y}}, nil
	}
	for _, s := range r.Stages {
		role, model := "model", string(s.Model)
		if t := s.Teaching; model == "" && t != nil && isStored(t.Teacher) {
			role, model = "teacher", t.Teacher
		}
		if cmp.Or(s.Dataset, mainData) != cmp.Or(d.name, mainData) || model == "" {
			continue
		}
		net, err := pretrained.Open(model)
		if err != nil {
			if !strings.HasPrefix(model, scenario.ClassicPrefix) {
				modelErr = cmp.Or(modelErr, err)
			}
			continue
		}
		return []arrayio.Shape{{Name: fmt.Sprintf("the %s of stage %q", role, s.Name), X: net.Input.Signal, Y: net.Output.Signal, AnyRows: net.Window != nil}}, nil
	}
	return nil, modelErr
}

func checkDataset(name string, names []string) error {
	return suggest.Check("dataset", cmp.Or(name, mainData), names)
}

// keepsAxes keeps the axes of length 1 in a dataset's files if any of its stages would.
func (r *Recipe) keepsAxes(d *dataset) func(with, without arrayio.Shape) bool {
	return func(with, without arrayio.Shape) bool {
		return slices.ContainsFunc(r.Stages, func(s Step) bool {
			return blueprint.KeepsAxes(with, without, func(info data.Info) (*nn.Network, error) {
				if s.Network == nil || cmp.Or(s.Dataset, mainData) != cmp.Or(d.name, mainData) {
					return nil, errNoNetwork
				}
				return s.build(info, 0)
			})
		})
	}
}
