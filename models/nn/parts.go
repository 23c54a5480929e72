package nn

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/program"
)

// Part takes one of several inputs from the vector that holds them all: as many values as the Shape has, from Start on.
// In an integer network it has its own format.
type Part struct {
	Start int `json:"start,omitempty"`
	Shape
}

// PartOf returns the Part that takes a part of a signal. Its shape is that of a Port, whose rows also take any axes
// beyond three.
func PartOf(s data.Signal, name string) (_ Part, ok bool) {
	for start, part := range s.Arrays("") {
		if part.Name == name {
			return Part{start, Port{Signal: part.Signal()}.Maps()}, true
		}
	}
	return Part{}, false
}

// Kind is "part".
func (Part) Kind() Kind { return "part" }

func (p Part) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), validateShape(p.Shape)); err != nil {
		return footprint{}, err
	}
	if p.Start < 0 || p.Start > in[0].Len()-p.Len() {
		return footprint{}, fmt.Errorf("it takes %v from value %d on, but its input of %v has %d values", p.Shape, p.Start, in[0], in[0].Len())
	}
	return footprint{out: p.Shape}, nil
}

func (Part) traits() Traits { return Traits{Needs: Joined, Linear: true} }

func (p Part) lower(b *lowering) {
	n := b.in[0].Len()
	picks := Slice{Start: p.Start, End: p.Start + p.Len()}.picks(n)
	b.finish(b.convert(b.gather(b.in[0], program.Gather{Axes: []int{n}, Order: []int{0}, Picks: [][]int{picks}}, b.out)))
}

// Join puts all values of its inputs end to end, as the rows of the vector that holds several outputs.
type Join struct{}

// Kind is "join".
func (Join) Kind() Kind { return "join" }

func (Join) resolve(in []Shape) (footprint, error) {
	f := footprint{out: Shape{Channels: 1, Cols: 1}}
	for _, s := range in {
		f.out.Rows += s.Len()
	}
	return f, countInputs(in, 1, data.MaxParts)
}

func (Join) traits() Traits { return Traits{Gives: Joined} }

func (Join) lower(b *lowering) {
	if len(b.in) == 1 {
		b.finish(b.convert(b.in[0]))
		return
	}
	b.finish(b.concat(func(s Shape) Shape { return Shape{Rows: 1, Cols: 1, Channels: s.Len()} }))
}
