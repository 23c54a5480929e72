package nn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// Validate checks the whole description: its structure, its parameters and, in an integer network, its formats and that
// no accumulator can overflow. Every reader of a description calls it, or Lower, first.
func (n *Network) Validate() error {
	footprints, err := n.validateDescription()
	if err == nil && n.Quantized() {
		_, err = n.lower(footprints)
	}
	return err
}

// validateDescription leaves the overflow of accumulators to the lowering.
func (n *Network) validateDescription() ([]footprint, error) {
	footprints, err := n.resolve()
	if err == nil && n.Window != nil {
		err = n.validateWindow()
	}
	if err == nil {
		err = n.validateFrameGain()
	}
	if err != nil {
		return nil, err
	}
	if n.Quantized() {
		if err := n.InputFormat.Validate(); err != nil {
			return nil, fmt.Errorf("the network's input: %w", err)
		}
	}
	for i, l := range n.Layers {
		if err := n.validateLayer(l, footprints[i].params); err != nil {
			return nil, fmt.Errorf("layer %q: %w", l.Name, err)
		}
	}
	if n.Quantized() && (!positive(n.InputQuantizer().Factor) || !positive(n.OutputStep())) {
		return nil, errors.New("the network's gains and scales together are outside the range of float32")
	}
	return footprints, nil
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
		check := validateValues
		if n.Quantized() {
			check = validateCodes
		}
		err := check(p)
		if err == nil {
			err = cmp.Or(validatePruning(p, l), validateSchemes(p))
		}
		if err != nil {
			return fmt.Errorf("its %s %w", p.Name, err)
		}
	}
	if (l.Format != nil) != n.Quantized() {
		return errors.New("either the input and every layer have a number format, or none has")
	}
	if n.Quantized() {
		return l.validateInteger(*n.Format(l.Inputs[0]))
	}
	return nil
}

func (l Layer) validateInteger(in fixed.Format) error {
	if err := l.Format.Validate(); err != nil {
		return err
	}
	if l.Traits().KeepsFormat && *l.Format != in {
		return fmt.Errorf("a %s must keep the format of its input", l.Op.Kind())
	}
	for i := 0; i < len(l.Params) && l.HasMatrices(); i += 2 {
		const orShared = "or share one fixed-point format with its weights, on a fixed-point input"
		w, b := l.Params[i], l.Params[i+1]
		switch point := l.Weights(i, in).Point; {
		case point && w.Schemes != nil:
			return fmt.Errorf("its %s has schemes, but only weights with per-channel scales can", w.Name)
		case point:
			continue
		case b.Bits != biasBits:
			return fmt.Errorf("its %s has %d bits, but must have %d, %s", b.Name, b.Bits, biasBits, orShared)
		}
		for row, scale := range b.Scales {
			if scale != fixed.BiasScale(l.Operand(i, in), w.Scales[row], w.Bits) {
				return fmt.Errorf("the scale of bias %d must follow from its weights' and its input's, %s", row, orShared)
			}
		}
	}
	return nil
}

func validateValues(p Param) error {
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

func validateCodes(p Param) error {
	if len(p.Codes) != p.Len() || len(p.Scales) != p.Shape[0] || p.Values != nil {
		return fmt.Errorf("has %d codes, %d scales and %d values, but needs %d codes and %d scales",
			len(p.Codes), len(p.Scales), len(p.Values), p.Len(), p.Shape[0])
	}
	if p.Bits < fixed.MinBits || p.Bits > fixed.MaxWidth {
		return fmt.Errorf("has %d bits; use %d to %d", p.Bits, fixed.MinBits, fixed.MaxWidth)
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
