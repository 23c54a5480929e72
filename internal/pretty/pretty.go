// Package pretty writes numbers and tables for people.
package pretty

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Table is rows of cells.
type Table [][]string

// Add appends a row.
func (t *Table) Add(cells ...string) { *t = append(*t, cells) }

// WithoutEmptyColumns drops each column that has nothing under its head. The rows are of one length.
func (t Table) WithoutEmptyColumns() Table {
	kept := make(Table, len(t))
	for column := range t[0] {
		if slices.ContainsFunc(t[1:], func(row []string) bool { return row[column] != "" }) {
			for i, row := range t {
				kept[i] = append(kept[i], row[column])
			}
		}
	}
	return kept
}

// Write aligns the first textColumns columns to the left, and the others to the right.
func (t Table) Write(w io.Writer, textColumns int) {
	widths := map[int]int{}
	for _, row := range t {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range t {
		var line strings.Builder
		for i, cell := range row {
			width := widths[i]
			if i < textColumns {
				width = -width
			}
			fmt.Fprintf(&line, "%*s  ", width, cell)
		}
		fmt.Fprintln(w, strings.TrimRight(line.String(), " "))
	}
}

// Decibels prints a value to three decimal places, and nothing for nil.
func Decibels(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'f', 3, 64)
}

// Rate prints a bit error rate, and is blank for nil.
func Rate(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'e', 3, 64)
}

// Printable escapes the control characters in text from a file.
func Printable(s string) string {
	quoted := strconv.Quote(s)
	return quoted[1 : len(quoted)-1]
}

// Counted puts a number before a noun, in the plural where that is due.
func Counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Count(n) + " " + noun + "s"
}

// Micro prints a time in µs to two decimal places, or to one significant digit if it would otherwise look like zero.
func Micro(us float64) string {
	if us != 0 && math.Abs(us) < 0.01 {
		return strconv.FormatFloat(us, 'g', 1, 64)
	}
	return strconv.FormatFloat(us, 'f', 2, 64)
}

// Percent prints a percentage, from 0 to 100, to one decimal place.
func Percent(v float64) string { return strconv.FormatFloat(v, 'f', 1, 64) + "%" }

// Count prints n with commas between thousands.
func Count[N int | int64](n N) string {
	s := strconv.FormatInt(int64(n), 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Share prints a fraction, from 0 to 1, as a percentage with two decimal places, and nothing for nil.
func Share(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(100**v, 'f', 2, 64) + "%"
}
