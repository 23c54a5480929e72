package fixed

import (
	"fmt"
	"math"
	"math/big"
)

const (
	// MultiplierBits is the width of a Multiplier's mantissa: that of a float32, and narrow enough
	// for the wide port of one FPGA multiplier.
	MultiplierBits = 24

	// multipliedBits is the widest accumulator that a Multiplier takes, so that the product fits in an int64.
	multipliedBits = 63 - MultiplierBits

	maxShift       = 56      // An int32 accumulator times a mantissa has 55 bits, so more would always give zero.
	maxBias        = 1 << 30 // Half of an accumulator is left for the products.
	minWeightScale = 0x1p-60
)

// Multiplier is the real factor M × 2^−Shift, with M below 2^MultiplierBits.
type Multiplier struct {
	M     int32
	Shift uint8
}

// NewMultiplier returns the multiplier nearest to a factor that is not negative. A factor beyond 2^24 is held there,
// where it already saturates every accumulator that is not zero.
func NewMultiplier(factor float64) Multiplier {
	_, exponent := math.Frexp(factor)
	shift := min(max(MultiplierBits-exponent, 0), maxShift)
	m := math.Round(math.Ldexp(factor, shift))
	if m == 1<<MultiplierBits && shift > 0 { // Rounding carried into the next power of two.
		m, shift = m/2, shift-1
	}
	return Multiplier{M: int32(min(m, 1<<MultiplierBits-1)), Shift: uint8(shift)}
}

// Apply returns sum × M × 2^−Shift, rounded, for an accumulator of up to 39 bits.
func (m Multiplier) Apply(sum int64) int64 { return shiftRight(sum*int64(m.M), m.Shift) }

// Weights is the number format of a matrix and its biases.
type Weights struct {
	Bits int
	// Scales has the scale of each row, and Cols is the number of weights in a row.
	Scales []float32
	Cols   int
	// Point means that all weights and biases share one Point, as they may if their input IsPoint.
	// Otherwise a bias has 32 bits and its BiasScale.
	Point bool
}

// BiasScale returns the scale of a 32-bit bias: that of a product, doubled for each bit by which the input and the
// weights exceed NarrowBits.
func BiasScale(in Format, weightScale float32, weightBits int) float32 {
	return float32(weightScale*in.Scale) * float32(int64(1)<<(excess(in.Bits)+excess(weightBits)))
}

// Requantizer turns the accumulators of a matrix product into levels. A row's accumulator is its bias, shifted left by
// BiasShift, plus its weights times the input levels.
type Requantizer struct {
	BiasShift uint8
	// SumBits is the signed width of an accumulator.
	SumBits int
	// Channels has the per-channel multipliers. It is nil if the input, the weights and the output are fixed-point, and
	// Rescale then does all. Otherwise Shift, which is zero among narrow formats, rounds an accumulator to at most 39
	// bits, and Out saturates its product with the multiplier.
	Channels []Multiplier
	Rescale
}

// NewRequantizer returns the requantiser of a matrix product. It fails if an accumulator could exceed 64 bits.
func NewRequantizer(in Format, w Weights, out Format, relu bool) (Requantizer, error) {
	extra := excess(in.Bits) + excess(w.Bits)
	r := Requantizer{BiasShift: uint8(extra), SumBits: 32 + extra, Rescale: Rescale{Out: out.Range()}}
	if relu {
		r.Out.Lo = 0
	}
	if w.Point { // No weights and no inputs can overflow such an accumulator.
		r.BiasShift = uint8(in.Point().Fraction())
		peak := new(big.Int).Lsh(big.NewInt(int64(w.Cols)), uint(in.Bits-1))
		r.SumBits = peak.Add(peak, big.NewInt(1<<r.BiasShift)).BitLen() + w.Bits
	}
	if r.SumBits > 64 {
		return r, fmt.Errorf("%d products of %d-bit weights and %d-bit inputs need an accumulator of %d bits, past the limit of 64; use narrower formats",
			w.Cols, w.Bits, in.Bits, r.SumBits)
	}
	if w.Point && out.IsPoint() {
		weights := Format{Scale: w.Scales[0], Bits: w.Bits}.Point()
		r.Rescale = newRescale(in.Point().Fraction()+weights.Fraction()-out.Point().Fraction(), r.Out)
		return r, nil
	}
	// An accumulator moves left only for an output whose levels a multiplier alone might not reach.
	if r.SumBits > multipliedBits || out.Bits > MultiplierBits {
		r.Shift = r.SumBits - multipliedBits
	}
	for _, scale := range w.Scales {
		r.Channels = append(r.Channels, NewMultiplier(math.Ldexp(float64(in.Scale)*float64(scale)/float64(out.Scale), r.Shift)))
	}
	return r, nil
}

// Level returns the output for a row's accumulator.
func (r *Requantizer) Level(row int, sum int64) int32 {
	switch {
	case r.Channels == nil:
		return r.Rescale.Level(sum)
	case r.Shift > 0:
		sum = (sum>>(r.Shift-1) + 1) >> 1
	default:
		sum <<= -r.Shift
	}
	return r.Out.Clamp(r.Channels[row].Apply(sum))
}

// Fits reports whether a row's accumulator stays within SumBits for all inputs, in any order of its terms.
func (r *Requantizer) Fits(codes []int32, bias int32, in Format) bool {
	var total uint64
	for _, c := range codes {
		total += uint64(max(int64(c), -int64(c)))
	}
	most, start := uint64(1)<<(r.SumBits-1)-1, uint64(max(int64(bias), -int64(bias)))<<r.BiasShift
	return start <= most && total <= (most-start)/uint64(in.Range().Peak())
}
