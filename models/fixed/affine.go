package fixed

import "math"

// Affine multiplies a level by a constant and adds another, and rescales level·Factors[i] + Offsets[i]·2^Lift. A list
// of one serves every i, and Offsets may be nil. Among narrow formats, Lift is zero and every step fits in an int32.
type Affine struct {
	Factors, Offsets []int32
	// FactorBits and OffsetBits are the signed widths of the lists. They and Lift follow from the widths of the formats.
	FactorBits, OffsetBits, Lift int
	Rescale
}

// VectorBits is the width of the constants that scale or shift single values, for a result of the given width.
func VectorBits(resultBits int) int { return min(max(resultBits, NarrowBits)+10, MaxWidth-1) }

// NewAffine returns the constants for real weights and biases. There may be no biases.
func NewAffine(in, out Format, weights, biases []float32) Affine {
	a := Affine{FactorBits: VectorBits(out.Bits)}
	total := min(max(in.Bits, NarrowBits)+a.FactorBits+2, 62)
	a.OffsetBits = min(total, MaxWidth)
	a.Lift = total - a.OffsetBits
	shift := total - 1
	// fit lowers the shift to what a list allows, and returns the function that rounds the list for the final one.
	fit := func(values []float32, unit float64, bits int) func() []int32 {
		limit, peak := math.Ldexp(1, bits-1)-1, 0.0
		for _, v := range values {
			peak = max(peak, math.Abs(float64(v)*unit))
		}
		shift = widestShift(peak, limit, -excess(out.Bits), shift)
		return func() (codes []int32) {
			for _, v := range values {
				codes = append(codes, mantissa(float64(v)*unit, shift, limit))
			}
			return codes
		}
	}
	factors := fit(weights, float64(in.Scale)/float64(out.Scale), a.FactorBits)
	offsets := fit(biases, math.Ldexp(1/float64(out.Scale), -a.Lift), a.OffsetBits)
	a.Factors, a.Offsets, a.Rescale = factors(), offsets(), Rescale{shift, out.Range()}
	return a
}

// Level returns the result for the constants at i.
func (a Affine) Level(i int, v int32) int32 {
	sum := int64(v) * int64(a.Factors[i%len(a.Factors)])
	if a.Offsets != nil {
		sum += int64(a.Offsets[i%len(a.Offsets)]) << a.Lift
	}
	return a.Rescale.Level(sum)
}
