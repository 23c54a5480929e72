package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// helpColumns is the width to which the descriptions of flags are wrapped.
const helpColumns = 100

// A section is a heading of the help, and the names of the commands or flags under it.
type section struct {
	title string
	names []string
}

var commandSections = []section{
	{"Train and compress:", []string{"run", "search", "study", "import", "list"}},
	{"Evaluate:", []string{"data", "eval", "infer", "inspect", "receive"}},
	{"Deploy:", []string{"export", "fpga", "budget"}},
}

// flagSections keep the flags that few users need apart from a command's own.
var flagSections = []section{
	{"Flags for the split between processor and fabric:", splitFlags},
	{"Flags for reading a dataset:", readingFlags},
}

func init() { cobra.AddTemplateFunc("describeFlags", describeFlags) }

// arrangeHelp puts the commands and the flags of every help text under their headings.
func arrangeHelp(root *cobra.Command) {
	for _, s := range commandSections {
		root.AddGroup(&cobra.Group{ID: s.title, Title: s.title})
		for _, cmd := range root.Commands() {
			if slices.Contains(s.names, cmd.Name()) {
				cmd.GroupID = s.title
			}
		}
	}
	root.SetUsageTemplate(strings.NewReplacer(
		".LocalFlags.FlagUsages", "describeFlags .LocalFlags",
		".InheritedFlags.FlagUsages", "describeFlags .InheritedFlags",
	).Replace(root.UsageTemplate()))
}

// describeFlags lists the flags that are in no section, and then each section.
func describeFlags(all *pflag.FlagSet) string {
	sets := make([]pflag.FlagSet, 1+len(flagSections))
	all.VisitAll(func(f *pflag.Flag) {
		sets[1+slices.IndexFunc(flagSections, func(s section) bool { return slices.Contains(s.names, f.Name) })].AddFlag(f)
	})
	text := sets[0].FlagUsagesWrapped(helpColumns)
	for i, s := range flagSections {
		if set := &sets[1+i]; set.HasFlags() {
			text += "\n" + s.title + "\n" + set.FlagUsagesWrapped(helpColumns)
		}
	}
	return text
}
