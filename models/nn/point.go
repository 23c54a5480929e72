package nn

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// The methods in this file are for fixed-point networks. Those that return an error do so only for
// formats that Validate refuses.

// FixedPoint reports whether n is an integer network whose formats are all a fixed.Point.
func (n *Network) FixedPoint() bool { return n.Quantized() && n.InputFormat.Signed }

// FixParams replaces the weight and the bias of a layer by codes in the valid format p. It leaves a
// layer without parameters as it is.
func (l *Layer) FixParams(p fixed.Point) {
	l.Params = slices.Clone(l.Params)
	for i, param := range l.Params {
		coded := param.blankCodes(p.Width)
		for k, v := range param.Floats() {
			coded.Codes[k] = p.Code(v)
		}
		for c := range coded.Scales {
			coded.Scales[c] = p.Format().Scale
		}
		l.Params[i] = coded
	}
}

// Point returns the format of a parameter in a fixed-point network.
func (p Param) Point() fixed.Point {
	return fixed.Format{Scale: p.Scales[0], Bits: p.Bits, Signed: true}.Point()
}

func (n *Network) inputPoint(l Layer, i int) fixed.Point { return n.Format(l.Inputs[i]).Point() }

// PointLinear returns the constants of a Conv or Dense layer.
func (n *Network) PointLinear(l Layer) (fixed.PointLinear, error) {
	w := l.Params[0]
	return fixed.NewPointLinear(n.inputPoint(l, 0), w.Point(), l.Format.Point(), w.Len()/w.Shape[0], l.Activation() == ReLU)
}

// PointSum returns the constants of an Add layer.
func (n *Network) PointSum(l Layer) (fixed.PointSum, error) {
	return fixed.NewPointSum(n.inputPoint(l, 0), n.inputPoint(l, 1), l.Format.Point())
}

// PointGate returns the constants of a Gate layer.
func (n *Network) PointGate(l Layer) (fixed.PointGate, error) {
	g, _ := l.Op.(Gate)
	return fixed.NewPointGate(n.inputPoint(l, 0), n.inputPoint(l, len(l.Inputs)-1), l.Format.Point(), g.RoundSum)
}

// PointConversions returns the constants of a Concat layer: the narrowing of each input.
func (n *Network) PointConversions(l Layer) []fixed.Narrowing {
	all := make([]fixed.Narrowing, len(l.Inputs))
	for i := range all {
		all[i] = fixed.NewNarrowing(n.inputPoint(l, i).Fraction(), l.Format.Point())
	}
	return all
}

func (n *Network) validatePoint(l Layer) (err error) {
	switch l.Op.(type) {
	case Conv, Dense:
		format := l.Params[0].Point()
		if err := format.Validate(); err != nil {
			return err
		}
		for _, p := range l.Params {
			if p.Bits != format.Width || slices.ContainsFunc(p.Scales, func(s float32) bool { return s != format.Format().Scale }) {
				return errors.New("its weights and biases must share one width and one scale, a power of two")
			}
		}
		_, err = n.PointLinear(l)
	case Add:
		_, err = n.PointSum(l)
	case Gate:
		_, err = n.PointGate(l)
	}
	return cmp.Or(err, l.CheckFixedPoint())
}

// CheckFixedPoint refuses the kinds that have integer arithmetic only with scales, or none.
func (l Layer) CheckFixedPoint() error {
	switch l.Op.(type) {
	case GRU, Sigmoid, Syndrome, Correct:
		return fmt.Errorf("a %s has no fixed-point form; quantise the network with scales instead", l.Op.Kind())
	}
	if l.Op == (Add{ReLU}) {
		return errors.New("an add with an activation has no fixed-point form; quantise the network with scales instead")
	}
	return l.CheckInteger()
}
