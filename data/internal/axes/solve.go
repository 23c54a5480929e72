package axes

import (
	"slices"
)

// Problem is all that is known about a dataset before its values are read.
type Problem struct {
	// Arrays are x, y or both. None is empty.
	Arrays []Array
	// Labels has the number of SNR labels in each file that holds some.
	Labels  []int
	Targets []Target
	Options
	// Plain is set if the file has the form in which the samples come first by definition.
	// MATLAB is set if it comes from there, where they often come last.
	Plain, MATLAB bool
	// Stacked is set if the last axis of the first array is likely to count the samples, as that of a cell array does.
	Stacked bool
	// Spell formats an option with a value, or alone if that is empty, for a message.
	Spell func(option, value string) string
}

// Reading is a way to read all arrays.
type Reading struct {
	Layouts []Layout
	convention
}

// Solve returns the one reading that fits. In the plain form there may be others, which Ambiguous can describe.
//
// A plain file that fits no target is read as it is, since its reader says best what is wrong.
func (p Problem) Solve() (chosen Reading, others []Reading, err error) {
	if p.Order != "" && len(p.Targets) == 0 {
		return chosen, nil, p.lacksTarget()
	}
	if stacked := p; p.Stacked && p.SampleAxis == "" {
		if stacked.SampleAxis = Last; len(stacked.readings()) > 0 {
			return stacked.Solve()
		}
	}
	found := p.readings()
	if p.Plain && p.SampleAxis == "" {
		if len(found) == 0 && len(p.Targets) > 0 && p.Options == (Options{}) && !p.flattened() && !p.eachFits() {
			p.Targets = nil
			chosen, _, err = p.Solve()
			return chosen, nil, err
		}
		if len(found) > 0 && found[0].sample == 0 {
			if len(p.Targets) == 0 {
				found = slices.DeleteFunc(found, func(r Reading) bool { return r.sample != 0 })
			}
			if found[0].parts == Absent {
				return found[0], found[1:], nil
			}
		}
	}
	switch {
	case len(found) == 0, len(p.Targets) == 0 && p.SampleAxis == "" && p.miscounted(found):
		return chosen, nil, p.misfit()
	case len(found) > 1:
		return chosen, nil, p.Ambiguous(found)
	}
	return found[0], nil, nil
}

// Fits reports whether there is any reading.
func (p Problem) Fits() bool { return len(p.readings()) > 0 }

// miscounted reports whether the readings may exist only because samples are missing from one array:
// 100 and 99 samples of 52 values are also 52 samples of 100 and 99.
func (p Problem) miscounted(found []Reading) bool {
	if len(p.Arrays) < 2 || slices.ContainsFunc(found, func(r Reading) bool { return r.sampleWord != Last }) {
		return false
	}
	x, y := p.Arrays[0].Shapes[0], p.Arrays[1].Shapes[0]
	return found[0].Layouts[0].Len() <= 2 || !p.MATLAB && slices.Equal(x[1:], y[1:])
}

// readings returns all that fit, in the order of the conventions. If none does, the first and the last
// axis are sought among those that are longer than 1.
func (p Problem) readings() []Reading {
	allowed := p.conventions()
	_, sampleNumbered := number(p.SampleAxis)
	_, partsNumbered := number(p.ComplexAxis)
	if found := p.readingsBy(allowed); len(found) > 0 || sampleNumbered || partsNumbered {
		return found
	}
	for i := range allowed {
		allowed[i].squeezed = true
	}
	return p.readingsBy(allowed)
}

func (p Problem) readingsBy(allowed []convention) (found []Reading) {
	add := func(r Reading, ok bool) {
		if ok && r.agrees() && !slices.ContainsFunc(found, r.equal) {
			found = append(found, r)
		}
	}
	for _, c := range allowed {
		if len(p.Targets) == 0 {
			add(p.asStored(c))
		}
		for _, t := range p.Targets {
			add(p.asTarget(t, c, c))
		}
	}
	if len(found) == 0 { // x and y may come from different programs.
		for _, t := range p.Targets {
			for _, x := range allowed {
				for _, y := range allowed {
					add(p.asTarget(t, x, y))
				}
			}
		}
	}
	if len(p.Targets) == 0 && p.SampleAxis == "" {
		found = p.withoutTrailingOne(p.withoutWholeFiles(found))
	}
	labelled := slices.DeleteFunc(slices.Clone(found), func(r Reading) bool { return !Covers(p.Labels, r.Layouts[0].Counts) })
	if len(labelled) > 0 && !p.Plain {
		return labelled
	}
	return found
}

// withoutWholeFiles drops the readings in which a file is one sample, as any file could be. They stay
// for a folder, unless its files have exactly one reading as series of samples with several values.
func (p Problem) withoutWholeFiles(found []Reading) []Reading {
	series := slices.DeleteFunc(slices.Clone(found), func(r Reading) bool { return r.sample == Absent })
	if len(p.Arrays[0].Shapes) == 1 || len(series) == 1 && series[0].Layouts[0].Signal.Len() > 2 {
		return series
	}
	return found
}

// withoutTrailingOne drops the readings of a file as one sample on a last axis of length 1, which Keras
// adds for a channel, if it also reads as several on the first.
func (p Problem) withoutTrailingOne(found []Reading) []Reading {
	if !slices.ContainsFunc(found, func(r Reading) bool { return r.sample == 0 && r.Layouts[0].Len() > 1 }) {
		return found
	}
	return slices.DeleteFunc(found, func(r Reading) bool { return r.sample == -1 && r.Layouts[0].Len() == 1 })
}

// asStored reads the arrays without a target. An axis of 2 is taken for the parts if the user says
// so, or if every real array has it.
func (p Problem) asStored(c convention) (Reading, bool) {
	r, reals, split := Reading{convention: c}, 0, 0
	for _, a := range p.Arrays {
		l, ok := c.apply(a)
		if !ok {
			l, ok = c.withoutParts().apply(a)
		}
		if !ok {
			return r, false
		}
		if len(r.Layouts) > 0 && c.sample != Absent && l.Len() != r.Layouts[0].Len() && isVector(a) {
			l, _ = convention{sample: 1 - l.Sample, parts: Absent}.apply(a)
		}
		if r.Layouts = append(r.Layouts, l); !a.Complex {
			reals++
		}
		if l.Parts != Absent {
			split++
		}
	}
	return r, c.parts == Absent || split == reals || split > 0 && p.ComplexAxis != ""
}

// isVector reports whether an array is a row or a column of MATLAB, whose orientation means nothing.
func isVector(a Array) bool { return len(a.Shapes[0]) == 2 && slices.Contains(a.Shapes[0], 1) }

func (p Problem) asTarget(t Target, each ...convention) (Reading, bool) {
	r := Reading{convention: each[0]}
	order, _ := p.order() // It has been validated.
	for i, a := range p.Arrays {
		l, ok := each[i].fit(a, t.Signals[i], t.AnyRows, order)
		if !ok || t.AnyRows && i > 0 && l.Signal.Shape[0] != r.Layouts[0].Signal.Shape[0] {
			return r, false
		}
		r.Layouts = append(r.Layouts, l)
	}
	return r, true
}

// agrees reports whether x and y have the same samples, and file by file if they have as many files.
func (r Reading) agrees() bool {
	x, y := r.Layouts[0], r.Layouts[len(r.Layouts)-1]
	return y.Signal.Shape != nil && x.Len() == y.Len() && (len(x.Counts) != len(y.Counts) || slices.Equal(x.Counts, y.Counts))
}

// equal reports whether two readings give the same samples.
func (r Reading) equal(s Reading) bool {
	return slices.EqualFunc(r.Layouts, s.Layouts, func(a, b Layout) bool {
		oneEach := a.Len() == len(a.Counts) && b.Len() == len(b.Counts)
		return (a.Sample == b.Sample || oneEach) && a.Parts == b.Parts && a.Signal.Equal(b.Signal)
	})
}
