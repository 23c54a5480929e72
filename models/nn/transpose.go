package nn

import (
	"github.com/phyforge/phyforge/internal/program"
)

// Transpose permutes axes. Without an Order, it exchanges channels and pixels: channel c at pixel p, counted row by
// row, becomes channel p in row c of one column. A layer that works on each row then works on each feature map.
type Transpose struct {
	// Order has the axes of the input that become the rows, the columns and the channels.
	Order [3]Axis `json:"order,omitzero"`
}

// Kind is "transpose".
func (Transpose) Kind() Kind { return "transpose" }

func (t Transpose) resolve(in []Shape) (footprint, error) {
	if err := countInputs(in, 1, 1); err != nil {
		return footprint{}, err
	}
	if t == (Transpose{}) {
		return footprint{out: Shape{Channels: in[0].Rows * in[0].Cols, Rows: in[0].Channels, Cols: 1}}, nil
	}
	if _, err := setOf(t.Order[:]); err != nil {
		return footprint{}, err
	}
	from := in[0].Axes()
	return footprint{out: Shape{Rows: from[t.Order[0].index()], Cols: from[t.Order[1].index()], Channels: from[t.Order[2].index()]}}, nil
}

func (Transpose) traits() Traits { return Traits{KeepsFormat: true, Moves: true} }

func (t Transpose) lower(b *lowering) {
	if t == (Transpose{}) {
		b.give(program.Gather{Axes: []int{b.out.Channels, b.out.Rows}, Order: []int{1, 0}}, b.in...)
		return
	}
	from := b.in[0].Axes()
	b.finish(b.gather(b.in[0], program.Gather{Axes: from[:], Order: []int{t.Order[0].index(), t.Order[1].index(), t.Order[2].index()}}, b.out))
}
