package nn

import (
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// biasBits is the width of a bias that does not share a fixed-point format with its weights.
const biasBits = 32

// floatPrecision is the signed width beyond which codes say no more than a float32.
const floatPrecision = 25

// Floats returns the real values of the layer's parameters, end to end.
func (l Layer) Floats() (values []float32) {
	for _, p := range l.Params {
		values = append(values, p.Floats()...)
	}
	return values
}

// In the methods below, the layer's first input has the format in. Unless a layer HasMatrices, each of its
// parameters has codes of one scale.

// Operand returns the format of what the weights Params[i] multiply.
func (l Layer) Operand(i int, in fixed.Format) fixed.Format {
	if i > 0 && l.Traits().Recurrent {
		return *l.Format
	}
	return in
}

// Weights returns the format of the integer weights Params[i] and their biases.
func (l Layer) Weights(i int, in fixed.Format) fixed.Weights {
	w, bias := l.Params[i], l.Params[i+1]
	_, cols := w.Matrix()
	shared := w.Point().Format()
	inShared := func(p Param) bool {
		return p.Bits == shared.Bits && !slices.ContainsFunc(p.Scales, func(s float32) bool { return s != shared.Scale })
	}
	return fixed.Weights{Bits: w.Bits, Scales: w.Scales, Cols: cols, Point: l.Operand(i, in).IsPoint() && shared.IsPoint() && inShared(w) && inShared(bias)}
}

// HasPointParams reports whether the parameters of an integer layer share one fixed-point format.
func (l Layer) HasPointParams(in fixed.Format) bool {
	if l.HasMatrices() {
		return l.Weights(0, in).Point
	}
	return len(l.Params) > 0 && l.inPoint(l.Params[0])
}

// inPoint is HasPointParams for a vector.
func (l Layer) inPoint(p Param) bool {
	return l.Format.IsPoint() && p.Point().Format().Scale == p.Scales[0] && p.Point().Validate() == nil
}

// QuantizeParams replaces the weights by codes of the given width with per-channel scales, and the biases by codes to
// match. Weights keep their Pruning and take the codes of their Schemes. Vectors get a width that suits the layer's own
// Format, which must be set first for them and for a recurrent layer. A layer without an integer form stays as it is.
func (l *Layer) QuantizeParams(in fixed.Format, bits int) {
	if l.CheckInteger() != nil {
		return
	}
	if l.Params = slices.Clone(l.Params); !l.HasMatrices() {
		for i, p := range l.Params {
			l.Params[i] = blankCodes(p, min(fixed.VectorBits(l.Format.Bits), floatPrecision))
			quantizeVector(l.Params[i], p.Floats())
		}
		return
	}
	for i := 0; i+1 < len(l.Params); i += 2 {
		w, b := blankCodes(l.Params[i], bits), blankCodes(l.Params[i+1], biasBits)
		w.Schemes = l.Params[i].Schemes
		quantizeRows(w, b, l.Params[i].Floats(), l.Params[i+1].Floats(), l.Operand(i, in))
		l.Params[i], l.Params[i+1] = w, b
	}
}

// FixParams replaces the weights and the biases by codes in the valid format p. What they multiply must
// be fixed-point too.
func (l *Layer) FixParams(p fixed.Point) {
	l.Params = slices.Clone(l.Params)
	for i, param := range l.Params {
		l.Params[i] = blankCodes(param, p.Width)
		fixAll(l.Params[i], param.Floats(), p)
	}
}

// Rounder returns a function that gives a copy of a valid integer layer other parameters. It takes their real
// values end to end, and rounds them as the layer's own were. Each call overwrites the last result.
func (l Layer) Rounder(in fixed.Format) func(values []float32) Layer {
	rounded := l
	rounded.Params = make([]Param, len(l.Params))
	for i, p := range l.Params {
		rounded.Params[i] = blankCodes(p, p.Bits)
		rounded.Params[i].Schemes = p.Schemes
	}
	return func(values []float32) Layer {
		for i := 0; i < len(l.Params) && !l.HasMatrices(); i++ {
			if p := l.Params[i]; l.inPoint(p) {
				fixAll(rounded.Params[i], values[:p.Len()], p.Point())
			} else {
				quantizeVector(rounded.Params[i], values[:p.Len()])
			}
			values = values[l.Params[i].Len():]
		}
		for i := 0; i < len(l.Params) && l.HasMatrices(); i += 2 {
			w, b := rounded.Params[i], rounded.Params[i+1]
			weights, biases := values[:w.Len()], values[w.Len():][:b.Len()]
			if values = values[w.Len()+b.Len():]; l.Weights(i, in).Point {
				fixAll(w, weights, l.Params[i].Point())
				fixAll(b, biases, l.Params[i].Point())
			} else {
				quantizeRows(w, b, weights, biases, l.Operand(i, in))
			}
		}
		return rounded
	}
}

// WithScales returns a copy of an integer layer with matrices, which has other parameters. It takes their real values
// end to end, and rounds the weights to the given width at the given per-channel scales.
func (l Layer) WithScales(values, scales []float32, in fixed.Format, bits int) Layer {
	l.Params = slices.Clone(l.Params)
	for i := 0; i < len(l.Params); i += 2 {
		w, b, operand := blankCodes(l.Params[i], bits), blankCodes(l.Params[i+1], biasBits), l.Operand(i, in)
		rows, cols := w.Matrix()
		w.Schemes = l.Params[i].Schemes
		for row, bias := range values[w.Len():][:rows] {
			w.Scales[row], b.Codes[row] = w.Scheme(row).RoundChannel(w.Codes[row*cols:][:cols], values[row*cols:][:cols], bias, float64(scales[row]), operand, bits)
			b.Scales[row] = fixed.BiasScale(operand, w.Scales[row], bits)
		}
		l.Params[i], l.Params[i+1], values, scales = w, b, values[w.Len()+rows:], scales[rows:]
	}
	return l
}

func blankCodes(p Param, bits int) Param {
	return Param{Name: p.Name, Shape: p.Shape, Codes: make([]int32, p.Len()), Scales: make([]float32, p.Shape[0]), Bits: bits, Pruning: p.Pruning}
}

// quantizeRows fills the codes and the scales of w and b.
func quantizeRows(w, b Param, weights, biases []float32, in fixed.Format) {
	_, cols := w.Matrix()
	for row, bias := range biases {
		w.Scales[row], b.Codes[row] = w.Scheme(row).QuantizeChannel(w.Codes[row*cols:][:cols], weights[row*cols:][:cols], bias, in, w.Bits)
		b.Scales[row] = fixed.BiasScale(in, w.Scales[row], w.Bits)
	}
}

// quantizeVector fills the codes of p, and gives them all the same scale.
func quantizeVector(p Param, values []float32) {
	scale, _ := fixed.Uniform.QuantizeChannel(p.Codes, values, 0, fixed.Format{Scale: 1}, p.Bits)
	for i := range p.Scales {
		p.Scales[i] = scale
	}
}

// fixAll fills the codes and the scales of p.
func fixAll(p Param, values []float32, format fixed.Point) {
	for i, v := range values {
		p.Codes[i] = format.Code(v)
	}
	copy(p.Scales, slices.Repeat([]float32{format.Format().Scale}, len(p.Scales)))
}
