package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/slurm"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/pretrained"
	"github.com/phyforge/phyforge/models/staged"
)

// This file has the completions that depend on the rest of the command line.

// flagValue returns "" for a flag that the command lacks.
func flagValue(cmd *cobra.Command, name string) string {
	value, _ := cmd.Flags().GetString(name)
	return value
}

// classicModels names the classical models of --scenario, or else of all scenarios.
func classicModels(cmd *cobra.Command, _ []string) (names []string) {
	for _, e := range scenario.All() {
		if cmp.Or(flagValue(cmd, "scenario"), e.Name) == e.Name {
			for _, b := range e.Baselines() {
				names = append(names, scenario.ClassicPrefix+b.Name)
			}
		}
	}
	return names
}

// stagedMethods names the classical models that are a choice of stages.
func stagedMethods(cmd *cobra.Command, _ []string) (names []string) {
	for _, model := range classicModels(cmd, nil) {
		if m, err := staged.ParseMethod(strings.TrimPrefix(model, scenario.ClassicPrefix)); err == nil {
			names = append(names, m.String())
		}
	}
	return names
}

// settingKeys returns "KEY=" for what --set can change.
func settingKeys(cmd *cobra.Command, args []string) (keys []string) {
	subject := flagValue(cmd, "arch")
	if len(args) > 0 {
		subject = cmp.Or(subject, args[0])
	}
	switch title(cmd) {
	case "run", "search":
		keys = recipeKeys(subject)
	case "study":
		keys = append(nestedKeys("slurm.", slurm.Defaults()), "seeds", "threads")
	case "budget":
		name := "nr-dmrs"
		if card := pretrained.CardOf(flagValue(cmd, "model")); card != nil {
			name = card.Scenario
		}
		keys = scenarioKeys(cmp.Or(flagValue(cmd, "scenario"), name))
	default:
		arch, _ := models.Lookup(subject)
		keys = slices.Concat(arch.Keys, scenarioKeys(cmp.Or(flagValue(cmd, "scenario"), flagValue(cmd, "like"), arch.Scenario, subject)))
	}
	for i := range keys {
		keys[i] += "="
	}
	return keys
}

func scenarioKeys(name string) []string {
	s, err := scenario.New(name)
	if err != nil {
		return nil
	}
	return settings.Keys(s)
}

// stageNames returns the names of the models in the recipe that is the command's argument.
func stageNames(_ *cobra.Command, args []string) []string {
	if len(args) == 0 {
		return nil
	}
	r, err := resolveRecipe(args[0], runFlags{})
	if err != nil {
		return nil
	}
	return r.Models()
}

func recipeKeys(name string) []string {
	r, err := resolveRecipe(name, runFlags{})
	if err != nil {
		return nil
	}
	keys := slices.Concat([]string{"name", "description", "seed"}, nestedKeys("data.", r.Data), nestedKeys("hardware.", r.Hardware))
	for i, key := range keys {
		keys[i] = strings.TrimPrefix(key, "data.settings.")
	}
	for _, stage := range r.Stages {
		keys = append(keys, nestedKeys(stage.Name+".", stage)...)
	}
	return keys
}

// nestedKeys returns the dotted path of each value that a struct's YAML has.
func nestedKeys(prefix string, v any) (keys []string) {
	for _, s := range settings.Flatten(settings.Encode(v)) {
		keys = append(keys, prefix+s.Key)
	}
	return keys
}
