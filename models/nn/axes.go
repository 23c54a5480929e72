package nn

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Axis names one of the three axes of a value.
type Axis string

// The axes, in the order in which a value lies in memory.
const (
	Rows     Axis = "rows"
	Cols     Axis = "cols"
	Channels Axis = "channels"
)

// Axes lists the axes in order.
func Axes() []Axis { return []Axis{Rows, Cols, Channels} }

// index returns the position of a valid axis.
func (a Axis) index() int { return slices.Index(Axes(), a) }

func (a Axis) validate() error { return suggest.Check("axis", a, Axes()) }

// axisSet marks some of the three axes.
type axisSet [3]bool

func setOf(axes []Axis, otherwise ...Axis) (set axisSet, err error) {
	if len(axes) == 0 {
		axes = otherwise
	}
	for _, a := range axes {
		if err := a.validate(); err != nil {
			return set, err
		}
		if set[a.index()] {
			return set, fmt.Errorf("it names the axis %s twice", a)
		}
		set[a.index()] = true
	}
	return set, nil
}

// count is the product of the lengths of the axes in the set.
func (set axisSet) count(s Shape) int { return s.Len() / set.collapse(s).Len() }

// collapse gives the axes of the set the length one.
func (set axisSet) collapse(s Shape) Shape {
	axes := s.Axes()
	for i, in := range set {
		if in {
			axes[i] = 1
		}
	}
	return program.ShapeOf(axes)
}

// around returns the product of the lengths before an axis, its own length, and the product of those after it.
func around(s Shape, a Axis) (outer, n, inner int) {
	outer, axes := 1, s.Axes()
	for _, length := range axes[:a.index()] {
		outer *= length
	}
	return outer, axes[a.index()], s.Len() / outer / axes[a.index()]
}

// withLength changes the length of one axis.
func withLength(s Shape, a Axis, n int) Shape {
	axes := s.Axes()
	axes[a.index()] = n
	return program.ShapeOf(axes)
}
