// Package manual writes the generated parts of the manual: tables of results from stored measurements, and the
// reference of commands and keys from the code. "make docs" rewrites them, and a test fails where a page differs.
//
// A generated part stands between two comments, of which the first says what it is:
//
//	<!-- table NAME "TITLE" rows="REGEXP" columns="REGEXP" cut="REGEXP" label=Estimated -->
//	<!-- keys data/nr.Config optimizer=train.Optimizer -->
//	<!-- commands -->
//	<!-- end -->
//
// # Tables
//
// A table comes from the file measurements/NAME.txt, which scripts/measure writes. It is the first one there whose
// title or header starts with TITLE. Several names, separated by commas, join their tables. The rest is optional:
//
//   - rows keeps the rows whose first cell matches.
//   - columns keeps the first column, and those whose heading matches.
//   - cut removes what matches from every cell.
//   - label replaces the word "Measured" in the caption.
//
// # Keys
//
// Each argument names a struct as FOLDER.TYPE, and PREFIX= before it puts that prefix before its keys. The first
// paragraph of each field's doc comment becomes an item, with the names of fields replaced by their keys and defaults.
package manual

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

// Sources is what the generated parts are made from.
type Sources struct {
	// Repository holds the source code and the folder measurements.
	Repository fs.FS
	// Command is the root of all commands.
	Command *cobra.Command
	// Defaults holds settings with their default values. The first of each type counts, at any depth.
	Defaults []any

	// Listed gains the name of each struct whose keys a page lists.
	Listed []string
	// Shown gains the name of each measurement that a page shows.
	Shown []string
}

var (
	generated = regexp.MustCompile(`(?ms)^<!-- (table|keys|commands)\b([^\n]*)-->\n.*?^<!-- end -->$`)
	argument  = regexp.MustCompile(`(?:(\S+)=)?(?:"([^"]*)"|(\S+))`)
)

// An arg is a word of the first comment, with the name before its equals sign.
type arg struct{ name, value string }

// Rewrite returns a page with all its generated parts made anew.
func (s *Sources) Rewrite(page string) (string, error) {
	var faults []error
	page = generated.ReplaceAllStringFunc(page, func(part string) string {
		m := generated.FindStringSubmatch(part)
		var args []arg
		for _, a := range argument.FindAllStringSubmatch(m[2], -1) {
			args = append(args, arg{a[1], a[2] + a[3]})
		}
		text, err := map[string]func([]arg) (string, error){"table": s.table, "keys": s.keys, "commands": s.commands}[m[1]](args)
		first, _, _ := strings.Cut(part, "\n")
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", first, err))
			return part
		}
		return first + "\n" + text + "<!-- end -->"
	})
	return page, errors.Join(faults...)
}
