package nn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// Validate checks the whole description: its structure, its parameters and, in an integer network,
// its formats and that no sum can overflow. Every reader of a description calls it first.
func (n *Network) Validate() error {
	footprints, err := n.resolve()
	if err != nil {
		return err
	}
	if n.Window != nil {
		if err := n.validateWindow(); err != nil {
			return err
		}
	}
	if n.Quantized() {
		if err := n.InputFormat.Validate(); err != nil {
			return fmt.Errorf("the network's input: %w", err)
		}
	}
	for i, l := range n.Layers {
		if err := n.validateLayer(l, footprints[i].params); err != nil {
			return fmt.Errorf("layer %q: %w", l.Name, err)
		}
	}
	if n.Quantized() && (!positive(n.InputQuantizer().Factor) || !positive(n.OutputStep())) {
		return errors.New("the network's gains and scales together are outside the range of float32")
	}
	return nil
}

func (n *Network) validateLayer(l Layer, want []Param) error {
	if err := l.CheckInteger(); err != nil && n.Quantized() {
		return err
	}
	if len(l.Params) != len(want) {
		return fmt.Errorf("it has %d parameters, but a %s has %d", len(l.Params), l.Op.Kind(), len(want))
	}
	for i, p := range l.Params {
		if p.Name != want[i].Name || !slices.Equal(p.Shape, want[i].Shape) {
			return fmt.Errorf("it has the parameter %.80q of shape %v, but needs %q of shape %v", p.Name, p.Shape, want[i].Name, want[i].Shape)
		}
		check := p.validateValues
		if n.Quantized() {
			check = func() error { return p.validateCodes(n.FixedPoint()) }
		}
		err := check()
		if err == nil {
			err = cmp.Or(p.validatePruning(l), p.validateSchemes(n.FixedPoint()))
		}
		if err != nil {
			return fmt.Errorf("its %s %w", p.Name, err)
		}
	}
	if (l.Format != nil) != n.Quantized() {
		return errors.New("either the input and every layer have a number format, or none has")
	}
	if n.Quantized() {
		return n.validateInteger(l, *n.Format(l.Inputs[0]))
	}
	return nil
}

func (n *Network) validateInteger(l Layer, in fixed.Format) error {
	if err := l.Format.Validate(); err != nil {
		return err
	}
	switch {
	case l.Format.Signed != in.Signed:
		return errors.New("either every format is fixed-point, or none is")
	case l.KeepsFormat() && *l.Format != in:
		return fmt.Errorf("a %s must keep the format of its input", l.Op.Kind())
	case in.Signed:
		return n.validatePoint(l)
	case l.Op == Add{ReLU} && l.Format.Zero != 0:
		return errors.New("an add that ends in a ReLU needs a format whose zero point is zero")
	}
	for i := 0; i < len(l.Params); i += 2 {
		w, b, in := l.Params[i], l.Params[i+1], l.Operand(i, in)
		row := w.Len() / b.Len()
		for c, bias := range b.Codes {
			if b.Scales[c] != w.Scales[c]*in.Scale {
				return fmt.Errorf("the scale of bias %d is not its weights' scale times its input's", c)
			}
			if !fixed.SumFits(w.Codes[c*row:][:row], bias, in) {
				return fmt.Errorf("the sum of channel %d could overflow 32 bits; use fewer inputs or fewer bits", c)
			}
		}
	}
	return nil
}

func (p Param) validateValues() error {
	if len(p.Values) != p.Len() || p.Codes != nil {
		return fmt.Errorf("has %d values and %d codes, but needs %d values", len(p.Values), len(p.Codes), p.Len())
	}
	for i, v := range p.Values {
		if !(math.Abs(float64(v)) <= math.MaxFloat32) || v < 0 && p.Name == runningVar {
			return fmt.Errorf("is %g at index %d", v, i)
		}
	}
	return nil
}

func (p Param) validateCodes(fixedPoint bool) error {
	if len(p.Codes) != p.Len() || len(p.Scales) != p.Shape[0] || p.Values != nil {
		return fmt.Errorf("has %d codes, %d scales and %d values, but needs %d codes and %d scales",
			len(p.Codes), len(p.Scales), len(p.Values), p.Len(), p.Shape[0])
	}
	most := fixed.MaxBits
	if fixedPoint {
		most = fixed.MaxWidth
	}
	if wideBias := p.IsBias() && !fixedPoint; wideBias && p.Bits != biasBits {
		return fmt.Errorf("has %d bits, but needs %d", p.Bits, biasBits)
	} else if !wideBias && (p.Bits < fixed.MinBits || p.Bits > most) {
		return fmt.Errorf("has %d bits; use %d to %d", p.Bits, fixed.MinBits, most)
	}
	for _, s := range p.Scales {
		if !positive(s) {
			return fmt.Errorf("has the scale %g, which is not positive and finite", s)
		}
	}
	for _, c := range p.Codes {
		if sign := c >> (p.Bits - 1); sign != 0 && sign != -1 {
			return fmt.Errorf("has the code %d, which does not fit in %d bits", c, p.Bits)
		}
	}
	return nil
}
