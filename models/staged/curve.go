package staged

import "slices"

// curve interpolates between values at rising positions, by lines or by PCHIP. Outside them it
// extrapolates linearly, and it holds a single value.
type curve struct {
	at    []int
	cubic bool
	// line has the linear interpolation for each position from zero on.
	line []blend
}

// blend is the value from + share·(to − from).
type blend struct {
	from, to int
	share    float32
}

// newCurve returns the curve for n positions. The line past each end goes through the outermost
// value and the one that is lever values further in.
func newCurve(method Interpolation, at []int, n, lever int) *curve {
	c, last := &curve{at: at, cubic: method == PCHIP && len(at) > 2, line: make([]blend, n)}, len(at)-1
	lever = min(lever, last)
	for i := range c.line {
		next, exact := slices.BinarySearch(at, i)
		b := blend{from: next - 1, to: next}
		switch {
		case exact:
			b.from = next
		case next == 0:
			b = blend{from: 0, to: lever}
		case next > last:
			b = blend{from: last, to: last - lever}
		}
		if b.from != b.to {
			b.share = float32(i-at[b.from]) / float32(at[b.to]-at[b.from])
		}
		c.line[i] = b
	}
	return c
}

func (c *curve) fill(dst, values []complex64) {
	for i, b := range c.line {
		dst[i] = values[b.from] + scaled(values[b.to]-values[b.from], b.share)
	}
	if c.cubic {
		c.bend(dst, values)
	}
}

// bend adds to each line what turns it into the cubic with PCHIP's slopes at both ends.
func (c *curve) bend(dst, values []complex64) {
	left := c.slope(values, 0)
	for j := range len(c.at) - 1 {
		width, rise, right := float32(c.at[j+1]-c.at[j]), values[j+1]-values[j], c.slope(values, j+1)
		early, late := scaled(left, width)-rise, rise-scaled(right, width)
		for i := c.at[j] + 1; i < c.at[j+1]; i++ {
			t := c.line[i].share
			dst[i] += scaled(scaled(early, 1-t)+scaled(late, t), t*(1-t))
		}
		left = right
	}
}

// slope returns PCHIP's derivative at value j.
func (c *curve) slope(values []complex64, j int) complex64 {
	rule, near, far := innerSlope, j-1, j
	switch j {
	case 0:
		rule, near, far = endSlope, 0, 1
	case len(c.at) - 1:
		rule, near, far = endSlope, j-1, j-2
	}
	h0, h1 := float32(c.at[near+1]-c.at[near]), float32(c.at[far+1]-c.at[far])
	m0, m1 := scaled(values[near+1]-values[near], 1/h0), scaled(values[far+1]-values[far], 1/h1)
	return complex(rule(h0, h1, real(m0), real(m1)), rule(h0, h1, imag(m0), imag(m1)))
}

// innerSlope is Fritsch and Butland's harmonic mean of the slopes m of two intervals of widths h, and zero at an extreme.
func innerSlope(h0, h1, m0, m1 float32) float32 {
	if !sameSign(m0, m1) {
		return 0
	}
	w0, w1 := 2*h1+h0, h1+2*h0
	return (w0 + w1) / (w0/m0 + w1/m1)
}

// endSlope is that of the parabola through the last three values, limited so that the curve does not overshoot.
func endSlope(h0, h1, m0, m1 float32) float32 {
	d := ((2*h0+h1)*m0 - h0*m1) / (h0 + h1)
	switch {
	case !sameSign(d, m0):
		return 0
	case !sameSign(m0, m1) && d/m0 > 3:
		return 3 * m0
	}
	return d
}

func sameSign(a, b float32) bool { return a > 0 && b > 0 || a < 0 && b < 0 }

func (c *curve) macs() int {
	if !c.cubic {
		return 2 * len(c.line)
	}
	const perSlope, perBend = 14, 6
	return 2*len(c.line) + perSlope*len(c.at) + perBend*(c.at[len(c.at)-1]-c.at[0]+1-len(c.at))
}
