package report

import (
	"cmp"
	"math"
	"strings"

	"github.com/phyforge/phyforge/internal/chart"
	"github.com/phyforge/phyforge/internal/pretty"
)

// A Table has a name at the start of each row, and numbers after it.
type Table struct {
	Head []string
	Rows []Row
}

// Row is a row of a Table. Its Tags, such as "baseline", stand beside its name.
type Row struct {
	Name, Note string
	Tags       []string
	Cells      []Cell
}

// Cell is a cell of a Row.
type Cell struct {
	Text, Note string
	Best       bool
	// Shade is from 0, for no background, to 5 for the darkest.
	Shade int
}

// Listing is a table of ready text, such as a command prints too.
type Listing struct {
	Title, Note string
	// Rows starts with the heads of the columns. Each row starts with its name.
	Rows [][]string
}

// Section is a Table under a title.
type Section struct {
	Title, Note string
	Table       *Table
}

func listingSections(listings []Listing) (sections []Section) {
	for _, l := range listings {
		if t := rowTable(l.Rows); t != nil {
			sections = append(sections, Section{l.Title, l.Note, t})
		}
	}
	return sections
}

// rowTable takes the Rows of a Listing, and returns nil if there are none.
func rowTable(rows [][]string) *Table {
	if len(rows) == 0 {
		return nil
	}
	t := &Table{Head: rows[0]}
	for _, texts := range rows[1:] {
		var row Row
		for i, text := range texts {
			if i == 0 {
				row.Name = text
			} else {
				row.Cells = append(row.Cells, Cell{Text: Typeset(text)})
			}
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// missing stands in a cell that has no value.
const missing = "–"

// decibels prints a level to two places. A positive one has a plus: it is worse than estimating zero.
func decibels(v float64) string {
	switch {
	case math.Abs(v) >= 1e6:
		return chart.Decimal(v, 'g', 3)
	case v >= 0.005:
		return "+" + chart.Decimal(v, 'f', 2)
	}
	return chart.Decimal(v, 'f', 2)
}

// errorRate prints a share of bits to three figures.
func errorRate(v float64) string {
	if v > 0 && v < 1e-4 {
		return chart.Decimal(v, 'e', 2)
	}
	if !(v > 0 && v < 1) {
		return chart.Decimal(v, 'g', 3)
	}
	return chart.Decimal(v, 'f', 2-int(math.Floor(math.Log10(v))))
}

// errorCount says how many errors a rate rests on.
func errorCount(n int) string { return pretty.Count(n) + "\u00a0wrong" }

// size prints a count that is unknown where zero.
func size(n int64) string {
	if n == 0 {
		return missing
	}
	return pretty.Count(n)
}

// roughSize is size, with millions as "26.57 M".
func roughSize(n int64) string {
	if n < 1e6 {
		return size(n)
	}
	return chart.Decimal(float64(n)/1e6, 'f', 2) + "\u00a0M"
}

// Typeset gives a cell's text a typographic minus at its start, and marks an empty one.
func Typeset(text string) string {
	if rest, negative := strings.CutPrefix(text, "-"); negative {
		return "−" + rest
	}
	return cmp.Or(text, missing)
}
