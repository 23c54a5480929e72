package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/internal/pretty"
)

// print writes a command's result: as JSON under --json, and otherwise as the text function does.
func (a *app) print(result any, text func(w io.Writer)) error {
	var out bytes.Buffer
	if a.json {
		if err := writeJSON(&out, result, a.warnings); err != nil {
			return fmt.Errorf("cannot print the result as JSON: %w", err)
		}
	} else {
		text(&out)
	}
	if _, err := out.WriteTo(a.stdout); err != nil {
		return fmt.Errorf("cannot print the result: %w", err)
	}
	return nil
}

// writeJSON writes an object, with any warnings as its last key.
func writeJSON(out *bytes.Buffer, result any, warnings []string) error {
	var object bytes.Buffer
	e := json.NewEncoder(&object)
	e.SetEscapeHTML(false)
	if err := e.Encode(result); err != nil {
		return err
	}
	if len(warnings) > 0 {
		object.Truncate(object.Len() - len("}\n"))
		object.WriteString(`,"warnings":`)
		_ = e.Encode(warnings) // They are strings.
		object.WriteString("}\n")
	}
	return json.Indent(out, object.Bytes(), "", "  ")
}

// keep adds a warning to those of the JSON, and reports whether it is new.
func (a *app) keep(warning string) bool {
	known := slices.Contains(a.warnings, warning)
	if !known {
		a.warnings = append(a.warnings, warning)
	}
	return !known
}

// takeWarnings moves a result's own warnings to the command's, so that its JSON has one list.
func (a *app) takeWarnings(own *[]string) {
	for _, warning := range *own {
		a.keep(warning)
	}
	*own = nil
}

// printMethod says, under a table of scores, what they were measured on and how.
func printMethod(w io.Writer, samples int, frames, metric string) {
	fmt.Fprintf(w, "\nMeasured on %s %s.\nNMSE is %s.\n", pretty.Count(samples), frames, metric)
}

const (
	usualColumns = 80
	// barMargin is the columns of a bar's percentage and frame, and of the "^C" that may follow it.
	barMargin = 14
)

// newDisplay shows progress as a bar on a terminal, and as an occasional plain line anywhere else.
func newDisplay(w io.Writer) progress.Func {
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) || os.Getenv("TERM") == "dumb" {
		return progress.Log(w)
	}
	return drawBars(w, func() int {
		columns, _, _ := term.GetSize(int(f.Fd()))
		return cmp.Or(max(columns, 0), usualColumns)
	})
}

// drawBars shows one task at a time. A terminal that cannot be written to does not stop the work.
func drawBars(w io.Writer, columns func() int) progress.Func {
	var (
		log   = progress.Log(w)
		bar   *progressbar.ProgressBar
		width int
	)
	return func(e progress.Event) {
		if e.Total == 0 {
			if bar != nil {
				_, bar = bar.Clear(), nil
			}
			log(e)
			return
		}
		if bar == nil {
			width = max(1, min(20, (columns()-40)/2))
			bar = progressbar.NewOptions(e.Total, progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(width),
				progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
		}
		_ = bar.Set(e.Done)
		bar.Describe(shorten(fmt.Sprintf("%s, %v left", e.Label(), e.Left()), columns()-barMargin-width))
	}
}

// shorten keeps the end of a text that is too long. A line that wraps cannot be redrawn.
func shorten(text string, columns int) string {
	runes := []rune(text)
	if len(runes) <= columns {
		return text
	}
	return "…" + string(runes[len(runes)-max(columns-1, 0):])
}
