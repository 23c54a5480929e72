package axes

import (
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
		summary := p.Summarize(r)
		if slices.ContainsFunc(found, func(s Reading) bool { return !s.equal(r) && p.Summarize(s) == summary }) {
			summary = p.Arrays[0].Name + " has " + p.Describe(r, 0)
		}
		text += fmt.Sprintf("\n  with %s: %s", p.Choose(r), summary)
	}
	text += "\nAdd the option for the reading that you mean"
	if len(p.Targets) == 0 {
		text += ", or give the shapes with " + p.Spell(Like, "")
	}
	return AmbiguousError(text)
}

// Choose formats the fewest options that leave only the given reading.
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

// IfTransposed formats the options that read the arrays as transposed samples whose parts are on
// another axis than in r. It is empty unless those fit too, as (2, 24, 2) does for 24×2 complex.
func (p Problem) IfTransposed(r Reading) string {
	if p.Order != "" || p.ComplexAxis != "" || r.Layouts[0].Parts == Absent {
		return ""
	}
	for _, t := range p.inOrder(transposed) {
		if x, own := t.Layouts[0], r.Layouts[0]; x.Sample == own.Sample && x.Parts != own.Parts {
			return p.Spell(Order, transposed) + " " + p.Spell(ComplexAxis, t.partsWord)
		}
	}
	return ""
}
