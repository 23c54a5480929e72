package arrayio

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/data/internal/axes"
	"github.com/phyforge/phyforge/data/internal/stored"
)

// wish says which arrays the caller wants from a file. A table needs it, since any of its columns can make an array.
type wish struct {
	// role is x, y or the SNR if an option names the file for that array.
	role string
	// columns are the names that the user has given. If real is set, a list of two is not a complex number.
	columns []string
	real    bool
}

func (o Options) wish() wish {
	w := wish{columns: []string{o.X}, real: o.ComplexAxis == axes.None}
	if o.YFile == "" {
		w.columns = append(w.columns, o.Y)
	}
	if o.SNRFile == "" {
		w.columns = append(w.columns, o.SNR)
	}
	for _, side := range []string{nameX, nameY} {
		w.columns = append(w.columns, o.memberNames(side)...)
	}
	return w
}

// roleOf returns the array that a file holds by its name, as x.csv and train_y.csv do, or "".
func roleOf(path string) string {
	switch name := stem(filepath.Base(path)); {
	case swapX(name, nameY) != "":
		return nameX
	case swapX(strings.NewReplacer("y", "x", "Y", "X").Replace(name), nameY) != "":
		return nameY
	case slices.Contains(snrNames, fold(unnumbered(name))):
		return nameSNR
	}
	return ""
}

// concerns reports whether a table is meant as a part of the dataset, by its name or by that of an array.
func (w wish) concerns(f *file) bool {
	named := func(name string) bool {
		return name != "" && slices.ContainsFunc(w.columns, func(given string) bool { return fold(given) == fold(name) })
	}
	return w.role != "" || roleOf(f.path) != "" || named(unnumbered(stem(filepath.Base(f.path)))) ||
		slices.ContainsFunc(f.arrays, func(a *stored.Array) bool { return isDatasetName(a.Path) || named(a.Path) })
}

func isDatasetName(name string) bool {
	return slices.Contains(datasetNames, fold(name)) || slices.Contains(snrNames, fold(name))
}

// heading is an array of a table.
type heading struct {
	name               string
	columns, imaginary []tableColumn
}

// listTable makes arrays of the columns that share a name, or one of all, and one of each choice that the user has made.
func (f *file) listTable(ctx context.Context, want wish) error {
	t, err := readTable(ctx, f)
	if err != nil {
		return err
	}
	f.hasHeader = t.hasHeader
	role := cmp.Or(want.role, roleOf(f.path))
	apart := t.headings()
	all := joinParts(apart, cmp.Or(role, nameX))
	switch {
	case role != "" && len(all) == 1 && !isDatasetName(all[0].name):
		all[0].name = ""
	case role != "" && !slices.ContainsFunc(all, func(h heading) bool { return isDatasetName(h.name) }):
		all = []heading{{columns: t.columns}}
	}
	known := slices.Concat(all, apart)
	for _, given := range want.columns {
		if h, ok := t.choose(given, known, want.real); ok && !slices.ContainsFunc(all, func(h heading) bool { return fold(h.name) == fold(given) }) {
			all = append(all, h)
		}
	}
	for _, h := range all {
		a := t.array(h.name, h.columns, h.imaginary)
		a.Note = strings.Join(append([]string{t.describe(h)}, t.remarks...), "; ")
		f.arrays = append(f.arrays, a)
	}
	return nil
}

// describe says which columns make an array.
func (t *table) describe(h heading) string {
	list := func(columns []tableColumn) string {
		first, last := columns[0], columns[len(columns)-1]
		if len(columns) == 1 {
			return first.label()
		}
		return fmt.Sprintf("%d columns, from %s to %s", len(columns), first.label(), last.label())
	}
	if h.imaginary != nil {
		return fmt.Sprintf("has real parts in %s, and imaginary parts in %s", list(h.columns), list(h.imaginary))
	}
	return "is in " + list(h.columns)
}

var punctuation = regexp.MustCompile(`[^\pL\pN]+`)

// headings gathers the columns whose names differ only in their numbers, as x0 and x[1] do, in the order of those.
func (t *table) headings() (all []heading) {
	places := map[string]int{}
	for _, c := range t.columns {
		name := strings.Trim(punctuation.ReplaceAllString(digits.ReplaceAllString(c.name, " "), "_"), "_")
		if _, seen := places[name]; !seen {
			places[name], all = len(all), append(all, heading{name: name})
		}
		all[places[name]].columns = append(all[places[name]].columns, c)
	}
	for _, h := range all {
		slices.SortStableFunc(h.columns, func(a, b tableColumn) int { return compareNaturally(a.name, b.name) })
	}
	return all
}

// joinParts makes one complex array of each two such as h_re and h_im. That of I and Q gets the given name, if it is free.
func joinParts(apart []heading, usual string) (all []heading) {
	places, joined := map[string]int{}, map[int]heading{}
	for i, h := range apart {
		places[fold(h.name)] = i
	}
	for i, h := range apart {
		for whole, imaginary := range pairNames(h.name) {
			k, found := places[fold(imaginary)]
			if whole == "" && len(apart) > 2 {
				whole = usual
			}
			_, taken := places[fold(whole)]
			_, realUsed := joined[i]
			_, imaginaryUsed := joined[k]
			if found && !taken && !realUsed && !imaginaryUsed && len(apart[k].columns) == len(h.columns) {
				joined[i], joined[k], places[fold(whole)] = heading{whole, h.columns, apart[k].columns}, heading{}, i
			}
		}
	}
	for i, h := range apart {
		if pair, isPart := joined[i]; !isPart {
			all = append(all, h)
		} else if pair.columns != nil {
			all = append(all, pair)
		}
	}
	return all
}

// choose returns the columns that a user's list names. A list of two has real and imaginary parts, unless it is to be real.
func (t *table) choose(list string, known []heading, keepReal bool) (h heading, ok bool) {
	h.name = list
	terms := strings.Split(list, ",")
	for i, term := range terms {
		columns := t.term(strings.TrimSpace(term), known)
		switch {
		case columns == nil || len(h.columns) > maxColumns:
			return h, false
		case i == 1 && len(terms) == 2 && !keepReal && len(columns) == len(h.columns):
			h.imaginary = columns
		default:
			h.columns = append(h.columns, columns...)
		}
	}
	return h, true
}

// term returns a column, the columns that share a name, or a range such as x0..x7 or 0..7. It is nil if there are none.
func (t *table) term(text string, known []heading) []tableColumn {
	if text == "" || text == axes.None {
		return nil
	}
	if i := slices.IndexFunc(known, func(h heading) bool { return h.imaginary == nil && strings.EqualFold(h.name, text) }); i >= 0 {
		return known[i].columns
	}
	place := func(name string) int {
		if i := slices.IndexFunc(t.columns, func(c tableColumn) bool { return c.name != "" && strings.EqualFold(c.name, name) }); i >= 0 {
			return i
		}
		if i, err := strconv.Atoi(name); err == nil && i < len(t.columns) {
			return i
		}
		return -1
	}
	from, to, isRange := strings.Cut(text, "..")
	if !isRange {
		to = from
	}
	if first, last := place(from), place(to); first >= 0 && last >= first {
		return t.columns[first : last+1]
	}
	return nil
}
