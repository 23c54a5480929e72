package fixed

import (
	"math"
	"math/bits"
)

// outward rounds the values of a function at 0, place(1), place(2) and so on to multiples of a step, within limits.
// Where the function is not defined, it repeats the value before: an input that rounding has moved out of the
// domain of a logarithm or a root gives what the edge of the domain does.
func outward(f func(float64) float64, n int, place func(i int) float64, step, lo, hi float64) []int32 {
	values, last := make([]int32, n), 0.0
	for i := range values {
		y := f(place(i))
		if i == 0 && math.IsNaN(y) { // It may have a limit there, as sin(x)/x has.
			y = f(math.Abs(place(1)) / 1024)
		}
		if !math.IsNaN(y) {
			last = math.Floor(y/step + 0.5)
		}
		values[i] = int32(min(max(last, lo), hi))
	}
	return values
}

// bothWays returns the values of outward for the given numbers of points below and above zero, with zero between them.
func bothWays(f func(float64) float64, below, above int, place func(i int) float64, step, lo, hi float64) []int32 {
	values := make([]int32, below, below+1+above)
	for i, v := range outward(f, below+1, func(i int) float64 { return 0 - place(i) }, step, lo, hi)[1:] {
		values[below-1-i] = v
	}
	return append(values, outward(f, above+1, place, step, lo, hi)...)
}

// NewTable returns the table of a function, for a narrow input. The function must give the same bits on every CPU.
func NewTable(in, out Format, f func(float64) float64) Table {
	from, to := in.Range(), out.Range()
	place := func(i int) float64 { return float64(float64(i) * float64(in.Scale)) }
	return Table{bothWays(f, int(-from.Lo), int(from.Hi), place, float64(out.Scale), float64(to.Lo), float64(to.Hi)), -from.Lo}
}

// Curve is a piecewise-linear function of one wide level. Its segments are addressed like a float: by the sign, the
// octave and the Leading bits after the first one. So a logarithm, a root and a reciprocal are as accurate for small
// inputs as for large ones. Magnitudes below 2^(Leading+1) have an entry each.
type Curve struct {
	// Entries has the function at the ends of the segments, in units of 2^−Guard levels and in EntryBits signed bits.
	Entries          []int32
	EntryBits, Guard int
	// Centre is the entry of level zero. It is zero if the input has no negative levels.
	Centre int
	// Octaves is the largest number of a level's low bits that lie within one segment, and Fraction is the number of
	// them that the interpolation uses.
	Leading, Octaves, Fraction int
	Out                        Range
}

// NewCurve returns the curve of a function for a wide input, with segments that are fine enough for a result of
// resultBits. Its sizes follow from the widths, and from whether the input has negative levels.
func NewCurve(in, out Format, resultBits int, f func(float64) float64) Curve {
	c := Curve{Leading: min(max(resultBits/2-2, 5), NarrowBits), Fraction: min(max(resultBits+1, 12), 28), Out: out.Range()}
	c.Guard, c.Octaves = min(max(MaxWidth-2-out.Bits, 0), 3), in.Bits-c.Leading-1
	// Entries reach past the output's range, so that saturation does not bend the last segment inside it.
	c.EntryBits = min(out.Bits+2+c.Guard, MaxWidth)
	segments, limit := (c.Octaves+2)<<c.Leading, math.Ldexp(1, c.EntryBits-1)
	if in.Range().Lo < 0 {
		c.Centre = segments
	}
	place := func(i int) float64 {
		octave := max(i>>c.Leading-1, 0)
		return math.Ldexp(float64(i-octave<<c.Leading)*float64(in.Scale), octave)
	}
	c.Entries = bothWays(f, c.Centre, segments, place, math.Ldexp(float64(out.Scale), -c.Guard), -limit, limit-1)
	return c
}

// Level returns the function's value.
func (c Curve) Level(v int32) int32 {
	size, sign := max(int64(v), -int64(v)), int(min(max(v, -1), 1))
	octave := max(bits.Len64(uint64(size))-c.Leading-1, 0)
	place := size << c.Fraction >> octave
	index := c.Centre + sign*(octave<<c.Leading+int(place>>c.Fraction))
	first, second := int64(c.Entries[index]), int64(c.Entries[index+sign])
	return Rescale{c.Fraction + c.Guard, c.Out}.Level(first<<c.Fraction + (second-first)*(place&(1<<c.Fraction-1)))
}
