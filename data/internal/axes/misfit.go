package axes

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// transposed is the order of a sample whose rows and columns are swapped.
const transposed = "columns,rows"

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
	text += strings.Join(wanted, ", or")
	switch name := p.lacksImaginary(); {
	case name != "":
		return fmt.Errorf("%s; %s is real, so name its imaginary part too, as in %s", text, name, p.Spell(name, "RE,IM"))
	case p.Order == "" && len(p.inOrder(transposed)) > 0 && len(p.inOrder("rows,columns")) == 0:
		return fmt.Errorf("%s; if the samples are transposed, add %s", text, p.Spell(Order, transposed))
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

// miscount describes arrays that have no samples in common.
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

// inOrder returns the readings that the targets have with the given order.
func (p Problem) inOrder(order string) []Reading {
	if p.Order = order; len(p.Targets) == 0 {
		return nil
	}
	return p.readings()
}

// lacksImaginary returns the name of a real array that would fit a target if it were complex, or "".
func (p Problem) lacksImaginary() string {
	for i, a := range p.Arrays {
		q := p
		q.Arrays = slices.Clone(p.Arrays)
		if q.Arrays[i].Complex = true; len(p.alone(i)) == 0 && len(q.alone(i)) > 0 {
			return a.Name
		}
	}
	return ""
}
