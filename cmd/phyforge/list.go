package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/study"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
)

func (a *app) list() *cobra.Command {
	var onlyStudies bool
	cmd := &cobra.Command{
		Use:   "list [RECIPE|STUDY]",
		Short: "List the built-in recipes, models, scenarios and devices, or print a recipe or study",
		Example: `  phyforge list
  phyforge list swiftchannel > mine.yaml`,
		Args: atMostOne("the name of a recipe or a study, or no argument"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.listAll()
			}
			text, err := recipe.BuiltinText(args[0])
			if err != nil || onlyStudies {
				text, err = study.BuiltinText(args[0])
			}
			if err != nil && onlyStudies {
				return usage.Mark(suggest.Unknown("study", args[0], study.Builtins()))
			} else if err != nil {
				return usage.Mark(suggest.Unknown("recipe or study", args[0], append(recipe.Builtins(), study.Builtins()...)))
			}
			result := struct {
				Name string `json:"name"`
				YAML string `json:"yaml"`
			}{args[0], string(text)}
			return a.print(result, func(w io.Writer) { fmt.Fprint(w, result.YAML) })
		},
	}
	cmd.Flags().BoolVar(&onlyStudies, "study", false, "print the study, if a recipe has the same name")
	return cmd
}

func printSection(w io.Writer, title string, entries []catalog.Entry) {
	const settingsPerLine = 5
	fmt.Fprintln(w, title)
	var t pretty.Table
	for _, e := range entries {
		if e.Scenario != "" {
			e.Summary = "for " + e.Scenario + ": " + e.Summary
		}
		t.Add("", e.Name, e.Summary)
		for line := range slices.Chunk(e.Settings, settingsPerLine) {
			t.Add("", "", "  "+strings.Join(line, " "))
		}
	}
	t.Write(w, 3)
}

func (a *app) listAll() error {
	c, err := catalog.List()
	if err != nil {
		return err
	}
	return a.print(c, func(w io.Writer) {
		printSection(w, "Recipes (print one with \"phyforge list NAME\")", c.Recipes)
		printSection(w, "\nStudies (print one with \"phyforge list --study NAME\")", c.Studies)
		printSection(w, "\nArchitectures", c.Architectures)
		printSection(w, "\nScenarios (an empty list of values means the default for each split)", c.Scenarios)
		printSection(w, "\nDevices (BRAM is in blocks of 18 Kb)", c.Devices)
		printSection(w, "\nClassical models", c.Classic)
		printSection(w, "\nPretrained models", c.Pretrained)
	})
}
