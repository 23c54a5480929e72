package axes

import (
	"slices"

	"github.com/phyforge/phyforge/data"
)

// convention is a common way to store samples. Its axes count from the end if they are negative.
type convention struct {
	sample, parts int
	// The words by which the options choose it.
	sampleWord, partsWord string
	// squeezed is set if axes of length 1 are passed over in counting.
	squeezed bool
}

// The parts lie at an end of a sample or, in the last two, outside the samples.
var conventions = []convention{
	{0, Absent, First, None, false}, {0, -1, First, Last, false}, {0, 1, First, First, false},
	{-1, Absent, Last, None, false}, {-1, -2, Last, Last, false}, {-1, 0, Last, First, false},
	{Absent, Absent, None, None, false}, {Absent, -1, None, Last, false}, {Absent, 0, None, First, false},
	{1, 0, First, First, false}, {-2, -1, Last, Last, false},
}

// conventions returns those that the options allow.
func (o Options) conventions() (allowed []convention) {
	sample, sampleNumbered := number(o.SampleAxis)
	parts, partsNumbered := number(o.ComplexAxis)
	for _, c := range conventions {
		outside := c.sample == 1 || c.sample == -2
		if !sampleNumbered && (o.SampleAxis != "" && o.SampleAxis != c.sampleWord || outside && partsNumbered && parts != c.parts) ||
			!partsNumbered && o.ComplexAxis != "" && o.ComplexAxis != c.partsWord {
			continue
		}
		if sampleNumbered {
			c.sample, c.sampleWord = sample, o.SampleAxis
		}
		if partsNumbered {
			c.parts, c.partsWord = parts, o.ComplexAxis
		}
		if !slices.Contains(allowed, c) {
			allowed = append(allowed, c)
		}
	}
	return allowed
}

// withoutParts is the convention for an array that has no axis of parts, beside one that has.
func (c convention) withoutParts() convention {
	switch {
	case c.sample == 1 && c.parts == 0:
		c.sample = 0
	case c.sample == -2 && c.parts == -1:
		c.sample = -1
	}
	c.parts = Absent
	return c
}

// apply reads an array with the shape that it has. It fails if an axis is missing, or if the files
// differ in more than their numbers of samples.
func (c convention) apply(a Array) (l Layout, ok bool) {
	first := a.Shapes[0]
	var counted []int
	for axis := range first {
		if !c.squeezed || slices.ContainsFunc(a.Shapes, func(shape []int) bool { return shape[axis] != 1 }) {
			counted = append(counted, axis)
		}
	}
	locate := func(axis int) (int, bool) {
		if axis < 0 {
			axis += len(counted)
		}
		if axis < 0 || axis >= len(counted) {
			return Absent, axis == Absent
		}
		return counted[axis], true
	}
	sample, hasSample := locate(c.sample)
	parts, hasParts := locate(c.parts)
	if !hasSample || !hasParts || parts != Absent && (a.Complex || parts == sample || first[parts] != 2) {
		return l, false
	}
	l = Layout{Sample: sample, Parts: parts, Counts: make([]int, len(a.Shapes))}
	for i, shape := range a.Shapes {
		l.Counts[i] = 1
		for axis, n := range shape {
			if axis == sample {
				l.Counts[i] = n
			} else if n != first[axis] {
				return l, false
			}
		}
	}
	l.Signal = data.Signal{Shape: l.sampleAxes(first), Complex: a.Complex || parts != Absent}
	if parts != Absent {
		l.Signal.Shape = l.Signal.Shape[:len(l.Signal.Shape)-1]
	}
	if len(l.Signal.Shape) == 0 {
		l.Signal.Shape = []int{1}
	}
	return l, true
}

// fit reads an array as the wanted signal. Axes of length 1 do not count, since MATLAB drops them
// and Keras adds them.
func (c convention) fit(a Array, want data.Signal, anyRows bool, order []int) (l Layout, ok bool) {
	split := want.Complex && !a.Complex
	flatParts := split && slices.Contains(order, partsIndex)
	if !split || flatParts {
		c = c.withoutParts()
	}
	if l, ok = c.apply(a); !ok || l.Signal.Complex != want.Complex && !flatParts {
		return l, false
	}
	if anyRows {
		want.Shape = append([]int{1}, want.Shape[1:]...)
		want.Shape[0] = l.Signal.Len() / want.Len()
	}
	have, lengths := squeezed(l.sampleAxes(a.Shapes[0])), slices.Clone(want.Shape)
	if l.Signal = want; split {
		lengths = append(lengths, 2)
	}
	if order == nil {
		return l, slices.Equal(have, squeezed(lengths))
	}
	for _, name := range order {
		if name < min(len(want.Shape), partsIndex) {
			l.stored = append(l.stored, name)
		} else if name == partsIndex && split {
			l.stored = append(l.stored, len(want.Shape))
		}
	}
	if split && !flatParts {
		l.stored = append(l.stored, len(want.Shape))
	}
	l.lengths = lengths
	return l, l.flattensTo(have)
}

// flattensTo reports whether joining neighbours among the stored axes gives the shape.
func (l Layout) flattensTo(shape []int) bool {
	joined, all := 1, 1
	for _, axis := range l.stored {
		joined, all = joined*l.lengths[axis], all*l.lengths[axis]
		if len(shape) > 0 && joined == shape[0] {
			joined, shape = 1, shape[1:]
		}
	}
	return joined == 1 && len(shape) == 0 && all == product(l.lengths)
}
