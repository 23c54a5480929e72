package axes

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// AmbiguousError shows the readings that remain, each with the options that choose it.
type AmbiguousError string

func (e AmbiguousError) Error() string { return string(e) }

// Ambiguous returns an AmbiguousError.
func (p Problem) Ambiguous(found []Reading) error {
	text := fmt.Sprintf("%s can be read in %d ways:", p.stored(), len(found))
	for _, r := range found {
		text += fmt.Sprintf("\n  with %s: %s", p.Choose(r), p.Summarize(r))
	}
	text += "\nAdd the option for the one that is meant"
	if len(p.Targets) == 0 {
		text += ", or give the shapes with " + p.Spell(Like, "")
	}
	return AmbiguousError(text)
}

// Choose words the fewest options that leave only the given reading.
func (p Problem) Choose(r Reading) string {
	sample, parts := r.sampleWord, r.partsWord
	numbered := func(axis int) string {
		if axis == Absent {
			return None
		}
		return strconv.Itoa(axis)
	}
	var words []string
	for _, try := range [][2]string{{sample, ""}, {"", parts}, {sample, parts}, {numbered(r.sample), numbered(r.parts)}} {
		q := p
		if words = nil; try[0] != "" {
			q.SampleAxis, words = try[0], append(words, p.Spell(SampleAxis, try[0]))
		}
		if try[1] != "" {
			q.ComplexAxis, words = try[1], append(words, p.Spell(ComplexAxis, try[1]))
		}
		if left := q.readings(); len(left) == 1 && left[0].equal(r) {
			break
		}
	}
	return strings.Join(words, " ")
}

// Summarize gives, for instance, "6 samples, x of 24×2 complex and y of 72×14 complex".
func (p Problem) Summarize(r Reading) string {
	var signals []string
	for i, l := range r.Layouts {
		signals = append(signals, fmt.Sprint(p.Arrays[i].Name, " of ", l.Signal))
	}
	return samples(r.Layouts[0].Len()) + ", " + strings.Join(signals, " and ")
}

func samples(n int) string {
	if n == 1 {
		return "1 sample"
	}
	return strconv.Itoa(n) + " samples"
}

// Describe says how array i is read.
func (p Problem) Describe(r Reading, i int) string {
	l, rank := r.Layouts[i], len(p.Arrays[i].Shapes[0])
	name := func(axis int) string {
		switch axis {
		case 0:
			return "the first axis"
		case rank - 1:
			return "the last axis"
		}
		return fmt.Sprintf("axis %d (counted from 0)", axis)
	}
	text := fmt.Sprint(samples(l.Len()), " of ", l.Signal)
	if l.Sample != Absent {
		text += " along " + name(l.Sample)
	} else if len(l.Counts) > 1 {
		text += ", one in each file"
	}
	if l.Parts != Absent {
		text += ", with the real and imaginary parts on " + name(l.Parts)
	}
	if l.stored != nil {
		text += ", stored in the order " + p.Order
	}
	return text
}

// stored gives, for instance, "x of shape (6, 24) and y of shape (6, 72)".
func (p Problem) stored() string {
	var arrays []string
	for _, a := range p.Arrays {
		text := fmt.Sprint(a.Name, " of shape ", Tuple(a.Shapes[0]))
		if len(a.Shapes) > 1 {
			text += fmt.Sprintf(" in the first of %d files", len(a.Shapes))
		}
		arrays = append(arrays, text)
	}
	return strings.Join(arrays, " and ")
}

func (p Problem) lacksTarget() error {
	return fmt.Errorf("%s needs the shapes of a sample; give them with %s", p.Spell(Order, ""), p.Spell(Like, ""))
}

// flattened reports whether the samples have as many values as a target's, in another shape.
func (p Problem) flattened() bool {
	targets := p.Targets
	p.Targets, p.ComplexAxis, p.Order = nil, None, ""
	for _, r := range p.readings() {
		for _, t := range targets {
			fits := !t.AnyRows
			for i, l := range r.Layouts {
				fits = fits && l.Signal.Len() == t.Signals[i].Len()
			}
			if fits {
				return true
			}
		}
	}
	return false
}

// misfit says why there is no reading.
func (p Problem) misfit() error {
	var given []string
	for _, o := range [][2]string{{SampleAxis, p.SampleAxis}, {ComplexAxis, p.ComplexAxis}, {Order, p.Order}} {
		if o[1] != "" {
			given = append(given, p.Spell(o[0], o[1]))
		}
	}
	if len(given) == 0 && (len(p.Targets) == 0 || p.eachFits()) {
		return p.miscount()
	}
	text := p.stored() + " cannot be read"
	if len(given) > 0 {
		text += " with " + strings.Join(given, " ")
	}
	var wanted []string
	for _, t := range p.Targets {
		var signals []string
		for _, s := range t.Signals {
			signals = append(signals, s.String())
		}
		wanted = append(wanted, fmt.Sprintf(" as samples of %s, as %s has them", strings.Join(signals, " and "), t.Name))
	}
	switch text += strings.Join(wanted, ", or"); {
	case p.Order == "" && p.flattened():
		return fmt.Errorf("%s; a sample has the right number of values, so say in which order they are stored, slowest first, such as %s or %s",
			text, p.Spell(Order, "rows,columns,parts"), p.Spell(Order, "columns,parts,rows"))
	case len(given) > 0:
		return fmt.Errorf("%s; change the options to fit the shapes", text)
	}
	return fmt.Errorf("%s; use data of those shapes", text)
}

// alone returns the readings of array i without the other.
func (p Problem) alone(i int) []Reading {
	q := Problem{Arrays: p.Arrays[i : i+1]}
	for _, t := range p.Targets {
		q.Targets = append(q.Targets, Target{Signals: t.Signals[i : i+1], AnyRows: t.AnyRows})
	}
	return q.readings()
}

// eachFits reports whether each array alone fits a target.
func (p Problem) eachFits() bool {
	for i := range p.Arrays {
		if len(p.alone(i)) == 0 {
			return false
		}
	}
	return true
}

// miscount words arrays that have no samples in common.
func (p Problem) miscount() error {
	var layouts []Layout
	for i, a := range p.Arrays {
		switch found := p.alone(i); {
		case len(found) > 0:
			layouts = append(layouts, found[0].Layouts[0])
		case len(a.Shapes[0]) == 0:
			return fmt.Errorf("%s is a single number; it needs an axis of samples", a.Name)
		default:
			other := slices.IndexFunc(a.Shapes, func(s []int) bool { return !slices.Equal(s[1:], a.Shapes[0][1:]) })
			return fmt.Errorf("%s has the shape %s in the first file and %s in file %d; the files may differ only in their numbers of samples",
				a.Name, Tuple(a.Shapes[0]), Tuple(a.Shapes[other]), other+1)
		}
	}
	x, y, file, where := layouts[0], layouts[len(layouts)-1], 0, ""
	counts := [2]int{x.Len(), y.Len()}
	if len(x.Counts) == len(y.Counts) && len(x.Counts) > 1 {
		for file < len(x.Counts)-1 && x.Counts[file] == y.Counts[file] {
			file++
		}
		counts, where = [2]int{x.Counts[file], y.Counts[file]}, fmt.Sprintf("in file %d, ", file+1)
	}
	first, second := p.Arrays[0], p.Arrays[len(p.Arrays)-1]
	text := fmt.Sprintf("%s%s has %s, with shape %s, but %s has %d, with shape %s; both need the same samples",
		where, first.Name, samples(counts[0]), Tuple(first.Shapes[file]), second.Name, counts[1], Tuple(second.Shapes[file]))
	if p.SampleAxis = Last; len(p.readings()) > 0 {
		text += ", and if those are on the last axis, add " + p.Spell(SampleAxis, Last)
	} else if len(p.Targets) == 0 && len(first.Shapes) == 1 {
		text += ", and if the file is one sample, add " + p.Spell(SampleAxis, None)
	}
	return errors.New(text)
}
