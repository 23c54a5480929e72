package nn

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/internal/program"
)

// Dense is a fully connected layer. It reads its input in the data's order (rows, columns, then
// channels), and gives Outputs channels of one pixel.
//
// Its parameters are "weight", of outputs × (inputs / groups), and "bias".
type Dense struct {
	Outputs int `json:"outputs"`
	// Groups interleaves that many separate layers: output o reads the inputs i with i ≡ o modulo
	// Groups. Two groups keep real and imaginary parts apart. Zero means one.
	Groups     int        `json:"groups,omitempty"`
	Activation Activation `json:"activation,omitempty"`
	// PerRow applies the layer to each row of its input by itself, and gives a pixel for each.
	PerRow bool `json:"per_row,omitempty"`
	// Dropout is the probability, below one, that training sets an output to zero. The other outputs are scaled up to
	// match. It has no effect at inference.
	Dropout float32 `json:"dropout,omitempty"`
}

// Kind is "dense".
func (Dense) Kind() Kind { return "dense" }

// Ways returns the number of groups, at least one.
func (d Dense) Ways() int { return cmp.Or(d.Groups, 1) }

func (d Dense) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), within("number of outputs", maxSide, d.Outputs),
		within("number of groups", maxChannels, d.Ways()), d.Activation.validate()); err != nil {
		return footprint{}, err
	}
	if !(d.Dropout >= 0 && d.Dropout < 1) {
		return footprint{}, fmt.Errorf("its dropout is %v, but must be at least 0 and below 1", d.Dropout)
	}
	f, inputs := footprint{out: Shape{Channels: d.Outputs, Rows: 1, Cols: 1}}, in[0].Len()
	if d.PerRow {
		f.out.Rows, inputs = in[0].Rows, in[0].Features()
	}
	if inputs%d.Ways() != 0 || d.Outputs%d.Ways() != 0 {
		return footprint{}, fmt.Errorf("it takes %v to %v, with %d inputs and %d outputs, but both must be multiples of its %d groups",
			in[0], f.out, inputs, d.Outputs, d.Ways())
	}
	f.addProduct("", d.Outputs, inputs/d.Ways())
	return f, nil
}

func (d Dense) traits() Traits {
	return Traits{Activation: d.Activation, Prunable: true, Groups: d.Groups, Stepwise: d.PerRow}
}

func (d Dense) lower(b *lowering) {
	b.give(program.Product{Linear: b.linear(0), Groups: d.Ways(), PerRow: d.PerRow, Dropout: d.Dropout}, b.in...)
}

func (d Dense) activated(a Activation) Op {
	d.Activation = a
	return d
}
