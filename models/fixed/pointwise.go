package fixed

import "math"

const (
	// maxTerm bounds the magnitude of a product, so that it and its rounding fit in an int32.
	maxTerm = 1 << 30
	// wideLevels is the peak level of a gate's sum when no format is given for it.
	wideLevels = 1<<13 - 1
)

// Sum adds two levels of different scales: (A·a + B·b) × 2^−Shift, rounded and saturated.
// Every step fits in an int32. With B zero it converts a level from one format to another.
type Sum struct {
	A, B  int32
	Shift uint8
	Out   Range
}

// NewSum returns the sum of levels in the formats a and b as a level in the format out.
func NewSum(a, b, out Format) Sum { return newSum(a, b, float64(out.Scale), out.Range()) }

// NewConversion returns the Sum that takes its first level from one format to another.
func NewConversion(from, to Format) Sum { return NewSum(from, Format{}, to) }

func newSum(a, b Format, outScale float64, out Range) Sum {
	const limit = maxTerm >> (MaxBits + 1) // Two terms, each times a level.
	fa, fb := float64(a.Scale)/outScale, float64(b.Scale)/outScale
	shift := widestShift(max(fa, fb), limit)
	return Sum{A: mantissa(fa, shift, limit), B: mantissa(fb, shift, limit), Shift: shift, Out: out}
}

// Level returns the sum of two levels.
func (s Sum) Level(a, b int32) int32 {
	return s.Out.Clamp(shiftRight(int64(s.A*a+s.B*b), s.Shift))
}

// Gate computes (h + x) · (sigmoid(h) − ½) on levels. Every step fits in an int32.
type Gate struct {
	// Sum gives h + x, or h alone in a gate without a residual.
	Sum Sum
	// Table holds sigmoid(h) − ½ for every code of h, scaled so that the sum times an entry, shifted
	// right by Shift, is an output level. Level h has the entry Table[h + Zero].
	Table []int32
	Zero  int32
	Shift uint8
	Out   Range
}

// NewGate returns the gate for h and x in the given formats; x is nil where there is no residual.
// If sum is not nil, h + x is rounded to it before the product. Otherwise it keeps 14 bits.
func NewGate(h Format, x, sum *Format, out Format) Gate {
	var residual Format
	if x != nil {
		residual = *x
	}
	span := func(f Format) float64 { return float64(float64(f.Scale) * float64(f.Range().Peak())) }
	step, levels := (span(h)+span(residual))/wideLevels, Range{-wideLevels, wideLevels}
	if sum != nil {
		step, levels = float64(sum.Scale), sum.Range()
	}
	// A table entry has 18 signed bits, the narrow port of an FPGA multiplier.
	const limit = maxTerm/(wideLevels+1) - 1
	factor := step / float64(out.Scale)
	g := Gate{
		Sum:   newSum(h, residual, step, levels),
		Table: make([]int32, 1<<h.Bits),
		Zero:  h.Zero,
		Shift: widestShift(factor*centredSigmoid(span(h)), limit),
		Out:   out.Range(),
	}
	for code := range g.Table {
		v := float64(int32(code)-h.Zero) * float64(h.Scale)
		g.Table[code] = mantissa(factor*centredSigmoid(v), g.Shift, limit)
	}
	return g
}

// Level returns the gate's output. Without a residual, x is ignored.
func (g Gate) Level(h, x int32) int32 {
	return g.Out.Clamp(shiftRight(int64(g.Sum.Level(h, x)*g.Table[h+g.Zero]), g.Shift))
}

// Table is a function of one level: level v gives Levels[v + Zero].
type Table struct {
	Levels []int32
	Zero   int32
}

// NewSigmoid returns the table of sigmoid(x), or of sigmoid(−x) if it is falling.
func NewSigmoid(in, out Format, falling bool) Table {
	t, step := Table{make([]int32, 1<<in.Bits), in.Zero}, float64(in.Scale)
	if falling {
		step = -step
	}
	for code := range t.Levels {
		v := centredSigmoid(float64(int32(code)-in.Zero)*step) + 0.5
		t.Levels[code] = out.Range().Clamp(int64(math.Floor(v/float64(out.Scale) + 0.5)))
	}
	return t
}

// Level returns the function's value.
func (t Table) Level(v int32) int32 { return t.Levels[v+t.Zero] }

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

// widestShift returns the largest shift, up to 30, at which factor × 2^shift stays within limit.
func widestShift(factor, limit float64) uint8 {
	shift := 30
	for shift > 0 && math.Ldexp(factor, shift) > limit {
		shift--
	}
	return uint8(shift)
}

// mantissa returns factor × 2^shift, rounded, and saturated to ±limit.
func mantissa(factor float64, shift uint8, limit float64) int32 {
	return int32(min(max(math.Round(math.Ldexp(factor, int(shift))), -limit), limit))
}
