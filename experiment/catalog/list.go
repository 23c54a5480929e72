package catalog

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/study"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/pretrained"
)

// Entry describes one item of the Contents.
type Entry struct {
	Name    string `json:"name"`
	Summary string `json:"summary"`
	// Scenario is that of an architecture or a model.
	Scenario string `json:"scenario,omitempty"`
	// Settings are the defaults, as KEY=VALUE.
	Settings []string `json:"settings,omitempty"`
}

// Contents is all that is built in or registered.
type Contents struct {
	Recipes       []Entry `json:"recipes"`
	Studies       []Entry `json:"studies"`
	Architectures []Entry `json:"architectures"`
	Scenarios     []Entry `json:"scenarios"`
	Devices       []Entry `json:"devices"`
	Classic       []Entry `json:"classic"`
	Pretrained    []Entry `json:"pretrained"`
}

// List returns all that is built in or registered.
func List() (c Contents, _ error) {
	for _, name := range recipe.Builtins() {
		file, err := recipe.Open(name)
		if err != nil {
			return c, err
		}
		c.Recipes = append(c.Recipes, Entry{Name: name, Summary: file.Description()})
	}
	for _, name := range study.Builtins() {
		file, err := study.Open(name)
		if err != nil {
			return c, err
		}
		c.Studies = append(c.Studies, Entry{Name: name, Summary: file.Description()})
	}
	for _, arch := range models.Architectures() {
		options := slices.DeleteFunc(settings.Assignments(arch.Defaults), func(assignment string) bool {
			return !slices.Contains(arch.Keys, scenario.KeyOf(assignment))
		})
		c.Architectures = append(c.Architectures, Entry{arch.Name, arch.Summary, arch.Scenario, options})
	}
	for _, s := range scenario.All() {
		c.Scenarios = append(c.Scenarios, Entry{Name: s.Name, Summary: s.Summary, Settings: settings.Assignments(s.New())})
		for _, b := range s.Baselines() {
			c.Classic = append(c.Classic, Entry{Name: scenario.ClassicPrefix + b.Name, Summary: b.Summary, Scenario: s.Name})
		}
	}
	for _, d := range fpga.Devices() {
		c.Devices = append(c.Devices, Entry{Name: d.Name, Summary: fmt.Sprintf("%s at %g MHz, with %s", d.Part, d.DefaultClockMHz, report.DescribeResources(d.Resources))})
	}
	for _, m := range pretrained.All() {
		name := pretrained.Prefix + m.Name
		c.Pretrained = append(c.Pretrained, Entry{Name: name, Summary: fmt.Sprint(m.Summary, "; ", pretrained.CardOf(name).Score), Scenario: m.Scenario})
	}
	return c, nil
}
