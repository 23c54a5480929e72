package nn

import (
	"cmp"
	"errors"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// Affine multiplies its input by "weight" and adds "bias". Both are vectors with a value for each position along the
// axes Per, in the data's order, and start as ones and zeros.
type Affine struct {
	// Per is empty for one value that serves the whole input.
	Per []Axis `json:"per,omitempty"`
	// NoWeight and NoBias each leave that parameter out.
	NoWeight bool `json:"no_weight,omitempty"`
	NoBias   bool `json:"no_bias,omitempty"`
	// Fixed keeps training from changing the parameters.
	Fixed      bool       `json:"fixed,omitempty"`
	Activation Activation `json:"activation,omitempty"`
}

// Kind is "affine".
func (Affine) Kind() Kind { return "affine" }

func (a Affine) resolve(in []Shape) (footprint, error) {
	per, err := setOf(a.Per)
	if err := cmp.Or(countInputs(in, 1, 1), err, a.Activation.validate()); err != nil {
		return footprint{}, err
	}
	if a.NoWeight && a.NoBias {
		return footprint{}, errors.New("it has neither a weight nor a bias; remove the layer")
	}
	f := footprint{out: in[0], fixedRows: per[0]}
	if !a.NoWeight {
		f.addVector("weight", per.count(in[0]), 1)
	}
	if !a.NoBias {
		f.addVector("bias", per.count(in[0]), 0)
	}
	return f, nil
}

func (a Affine) traits() Traits {
	return Traits{Activation: a.Activation, Fixed: a.Fixed, Stepwise: true, Linear: true}
}

func (a Affine) lower(b *lowering) {
	var weights, biases *program.Constant
	if !a.NoWeight {
		weights = new(b.constant(0))
	}
	if !a.NoBias {
		biases = new(b.constant(len(b.Params) - 1))
	}
	per, _ := setOf(a.Per)
	b.affine(b.in[0], per, weights, biases)
}

func (a Affine) activated(by Activation) Op {
	a.Activation = by
	return a
}

func (a Affine) clone() Op {
	a.Per = slices.Clone(a.Per)
	return a
}

func (a Affine) byChannel(params []Param) (channels int, at func(channel int) (scale, shift float64)) {
	if len(a.Per) > 1 || len(a.Per) == 1 && a.Per[0] != Channels {
		return 0, nil
	}
	return params[0].Len(), func(c int) (scale, shift float64) {
		if scale = 1; !a.NoWeight {
			scale = float64(params[0].Values[c])
		}
		if !a.NoBias {
			shift = float64(params[len(params)-1].Values[c])
		}
		return scale, shift
	}
}
