package fixed

import (
	"math"
	"sync"
)

// Table is a function of one narrow level: level v gives Levels[v + Zero].
type Table struct {
	Levels []int32
	Zero   int32
}

func tabulate(in Format, entry func(v float64) int32) Table {
	t := Table{make([]int32, 1<<in.Bits), -in.Range().Lo}
	for i := range t.Levels {
		t.Levels[i] = entry(float64(int32(i)-t.Zero) * float64(in.Scale))
	}
	return t
}

// NewSigmoid returns the table of sigmoid(slope · x), for a narrow input.
func NewSigmoid(in, out Format, slope float64) Table {
	return tabulate(in, func(v float64) int32 {
		return out.Range().Clamp(int64(math.Floor((centredSigmoid(slope*v)+0.5)/float64(out.Scale) + 0.5)))
	})
}

// Level returns the function's value.
func (t Table) Level(v int32) int32 { return t.Levels[v+t.Zero] }

const (
	// SigmoidFraction is the number of fractional bits in the result of Segments.
	SigmoidFraction = 18
	// SegmentBits is the number of low bits of a level in PlaceFormat that lie within a segment. The eight above them
	// choose the segment.
	SegmentBits = 12
	segments    = 256
)

// SigmoidFormat returns the format of the result of Segments, with room to add a half.
func SigmoidFormat() Format { return Point{SigmoidFraction + 2, 2}.Format() }

// PlaceFormat returns the format in which |h| addresses the segments.
func PlaceFormat() Format { return Point{21, 5}.Format() }

// Segments is a piecewise-linear sigmoid(h) − ½ for an h of any width, within 6e-5 of the true value.
type Segments struct {
	// Place takes |h| to PlaceFormat.
	Place Sum
}

// NewSegments returns the Segments for h in the given format.
func NewSegments(h Format) Segments { return Segments{NewConversion(h, PlaceFormat())} }

// Level returns sigmoid(h) − ½ in SigmoidFormat.
func (s Segments) Level(h int32) int32 {
	table, place := sigmoidTable(), s.Place.Rescale.Level(s.Place.exact(max(int64(h), -int64(h)), 0))
	lo, hi := table[place>>SegmentBits], table[place>>SegmentBits+1]
	return min(max(h, -1), 1) * (lo + int32(shiftRight(int64(hi-lo)*int64(place&(1<<SegmentBits-1)), SegmentBits)))
}

// SigmoidTable returns sigmoid(h) − ½ at the ends of the segments: h from 0 to 16 in sixteenths.
func SigmoidTable() [segments + 1]int32 { return *sigmoidTable() }

var sigmoidTable = sync.OnceValue(func() *[segments + 1]int32 {
	var table [segments + 1]int32
	for i := range table {
		table[i] = int32(math.Round(math.Ldexp(centredSigmoid(float64(i)/16), SigmoidFraction)))
	}
	return &table
})

// centredSigmoid is sigmoid(v) − ½, which is tanh(v/2)/2. The last bit of math.Tanh depends on the
// CPU, and could decide how an entry of a table rounds. So this uses only operations that IEEE 754
// defines to the bit, and converts each product, which keeps it from being fused with a sum.
func centredSigmoid(v float64) float64 {
	t, halvings := min(max(v/2, -32), 32), 0
	for ; math.Abs(t) > 0x1p-14; halvings++ {
		t /= 2
	}
	t -= t * t * t / 3 // That is tanh(t), for so small a t.
	for range halvings {
		t = 2 * t / (1 + float64(t*t))
	}
	return float64(t / 2)
}
