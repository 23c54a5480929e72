package program

import (
	"math"

	"github.com/phyforge/phyforge/models/fixed"
)

// The limits of a block exponent, which span 108 dB.
const (
	LowestExponent  = -11
	HighestExponent = 7
	octaves         = HighestExponent - LowestExponent
	// ratioFraction is the number of bits after the point with which a level is compared with its limits.
	ratioFraction = 4
)

// FrameGain is a block exponent. Each frame is divided by the power of two that brings its mean magnitude
// nearest to Level, and the output is multiplied by the same.
//
// Its formulas pass the exponent on as a shift, which counts from LowestExponent.
type FrameGain struct {
	// Level is a mean magnitude of real and imaginary parts, after the gain of the input's Port.
	Level float32 `json:"level"`
}

// threshold is the level from which the shift is its base-2 logarithm, rounded down.
func (g FrameGain) threshold() float64 {
	return math.Ldexp(float64(g.Level)/math.Sqrt2, LowestExponent)
}

// Exponent returns that of a frame with the given mean magnitude.
func (g FrameGain) Exponent(level float64) int {
	if !(level > g.threshold()) {
		return LowestExponent
	}
	return LowestExponent + min(math.Ilogb(level/g.threshold()), octaves)
}

// ShiftFormat is the format of a shift.
func ShiftFormat() fixed.Format { return fixed.Point{Width: 6, Integer: 6}.Format() }

func (g FrameGain) ratioFormat() fixed.Format {
	return fixed.Format{Scale: float32(math.Ldexp(g.threshold(), -ratioFraction)), Bits: octaves + ratioFraction + 3, Signed: true}
}

// Shift returns the formula of the shift, for a mean magnitude in a format. That is nil in a float program.
func (g FrameGain) Shift(level *fixed.Format) (f Formula) {
	ratio := Input(0).Mul(Number(1/g.threshold())).Apply(OpMax, Number(1.25))
	f.Real = ratio.Call(Log).Mul(Number(1/math.Ln2)).Call(Floor).Apply(OpMin, Number(octaves))
	if level != nil {
		f.Integer = Input(0).Converted(*level, g.ratioFormat()).shifted(0, 0, 1<<(octaves+ratioFraction+2)-1).Apply(OpBitLength).Sub(Number(ratioFraction+1)).shifted(0, 0, octaves)
	}
	return f
}

// Outside returns the format of a port, which holds the levels of a format inside the network at every exponent. Where
// 32 bits are too few for that, lacks is the number of low bits that are lost at the lowest exponent.
func Outside(inside fixed.Format) (_ fixed.Format, lacks int) {
	width := inside.LevelBits() + octaves
	lacks = max(width-fixed.MaxWidth, 0)
	return fixed.Format{Scale: float32(math.Ldexp(float64(inside.Scale), LowestExponent+lacks)), Bits: width - lacks, Signed: true}, lacks
}

// Magnitude returns the formula of |x|, in the format of x.
func Magnitude(f *fixed.Format) Formula {
	x, result := Input(0), Formula{Real: Input(0).Call(Abs)}
	if f != nil {
		result.Integer = x.Apply(OpMax, Number(0).Sub(x)).shifted(0, 0, float64(f.Range().Hi))
	}
	return result
}

// power returns 2 to the power of sign times the exponent, whose shift is the second input.
func power(sign float64) *Expr {
	return Input(1).Add(Number(LowestExponent)).Mul(Number(sign * math.Ln2)).Call(Exp)
}

// Lowered returns the formula that takes the input and its shift to a format inside the network.
func Lowered(inside *fixed.Format) Formula {
	f := Formula{Real: Input(0).Mul(power(-1))}
	if inside != nil {
		_, lacks := Outside(*inside)
		f.Integer = Input(0).Apply(OpShiftLeft, Number(float64(lacks+1))).shiftedRight(Input(1).shifted(0, 0, octaves), octaves).limited(1, *inside)
	}
	return f
}

// Raised is the reverse of Lowered, for the output.
func Raised(inside *fixed.Format) Formula {
	f := Formula{Real: Input(0).Mul(power(1))}
	if inside != nil {
		outside, lacks := Outside(*inside)
		by := Number(octaves).Sub(Input(1)).shifted(0, 0, octaves)
		f.Integer = Input(0).Apply(OpShiftLeft, Number(octaves)).shiftedRight(by, octaves).shifted(lacks, float64(outside.Range().Lo), float64(outside.Range().Hi))
	}
	return f
}
