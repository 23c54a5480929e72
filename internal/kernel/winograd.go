package kernel

// The kernels in this file are the transforms of Winograd's minimal filtering F(4, 3), at the
// points 0, ±1, ±2 and ∞ (Lavin and Gray, arXiv 1509.09308). A filter of three rows gives a band of
// four output rows from six products instead of twelve:
//
//	outputs = Collect(SpreadFilter(filter) ⊙ Spread(inputs))

const (
	// BandRows is the number of output rows in a band.
	BandRows = 4
	// Terms is the number of products for a band, and of the input rows that it reads.
	Terms = 6
)

// Bands is the shape of a transform, in words. Row i of band b starts at (4b + i)·Stride among the
// rows, and its term k at k·Plane + b·Stride among the terms. Each has Cols words.
type Bands struct{ Count, Cols, Stride, Plane int }

// check panics unless the slices hold the terms, and bands of the given height.
func (b Bands) check(terms, rows, height int) {
	if b.Count < 1 || b.Cols < 1 || b.Stride < b.Cols || b.Plane < 0 ||
		(Terms-1)*b.Plane+(b.Count-1)*b.Stride+b.Cols > terms || ((b.Count-1)*BandRows+height-1)*b.Stride+b.Cols > rows {
		panic("kernel: bands reach outside their slices")
	}
}

// four and six return equally spaced pieces of n elements, in a form that needs no bounds checks.
func four[T any](s []T, step, n int) (a, b, c, d []T) {
	return s[:n], s[step:][:n], s[2*step:][:n], s[3*step:][:n]
}

func six[T any](s []T, step, n int) (a, b, c, d, e, f []T) {
	return s[:n], s[step:][:n], s[2*step:][:n], s[3*step:][:n], s[4*step:][:n], s[5*step:][:n]
}

// Spread sets the terms of each band from six input rows, of which the next band shares two.
func Spread(terms, rows []float32, b Bands) {
	b.check(len(terms), len(rows), Terms)
	if active.spread != nil && b.Cols >= side {
		active.spread(word(&terms[0]), word(&rows[0]), 4*b.Stride, 4*b.Plane, 4*b.Cols, b.Count)
		return
	}
	spreadPortable(terms, rows, b)
}

// SpreadGain bounds the growth from inputs to their terms.
const SpreadGain = 10

// SpreadLevels is Spread for pairs of levels. A term is at most SpreadGain times the largest level.
func SpreadLevels(terms, rows []int16, b Bands) {
	b.check(len(terms)/2, len(rows)/2, Terms)
	if active.spreadLevels != nil && b.Cols >= side {
		active.spreadLevels(word(&terms[0]), word(&rows[0]), 4*b.Stride, 4*b.Plane, 4*b.Cols, b.Count)
		return
	}
	spreadPortable(terms, rows, Bands{b.Count, 2 * b.Cols, 2 * b.Stride, 2 * b.Plane})
}

func spreadPortable[T float32 | int16](terms, rows []T, b Bands) {
	for band := range b.Count {
		d0, d1, d2, d3, d4, d5 := six(rows[band*BandRows*b.Stride:], b.Stride, b.Cols)
		v0, v1, v2, v3, v4, v5 := six(terms[band*b.Stride:], b.Plane, b.Cols)
		for x := range d0 {
			p, q, r, s := d4[x]-4*d2[x], d3[x]-4*d1[x], d4[x]-d2[x], 2*(d3[x]-d1[x])
			v0[x], v1[x], v2[x], v3[x], v4[x], v5[x] = 4*(d0[x]-d2[x])+r, p+q, p-q, r+s, r-s, d5[x]-d3[x]-2*s
		}
	}
}

// SpreadFactor is the transpose of Collect. The gradient of a filter is
// CollectFilters(Σ SpreadFactor(gradient of the outputs) ⊙ Spread(inputs)).
func SpreadFactor(terms, rows []float32, b Bands) {
	b.check(len(terms), len(rows), BandRows)
	if active.spreadFactor != nil && b.Cols >= side {
		active.spreadFactor(word(&terms[0]), word(&rows[0]), 4*b.Stride, 4*b.Plane, 4*b.Cols, b.Count)
		return
	}
	for band := range b.Count {
		y0, y1, y2, y3 := four(rows[band*BandRows*b.Stride:], b.Stride, b.Cols)
		z0, z1, z2, z3, z4, z5 := six(terms[band*b.Stride:], b.Plane, b.Cols)
		for x := range y0 {
			p, q, r, s := y0[x]+y2[x], y1[x]+y3[x], y0[x]+4*y2[x], 2*(y1[x]+4*y3[x])
			z0[x], z1[x], z2[x], z3[x], z4[x], z5[x] = y0[x], p+q, p-q, r+s, r-s, y3[x]
		}
	}
}

// Collect sets the four rows of each band from its terms, and limits them. Term 1 counts once in
// every row, so a bias can be added there.
func Collect(rows, terms []float32, b Bands, limits *Limits) {
	b.check(len(terms), len(rows), BandRows)
	if active.collect != nil && b.Cols >= side {
		active.collect(word(&terms[0]), word(&rows[0]), 4*b.Stride, 4*b.Plane, 4*b.Cols, b.Count, &limits.lo)
		return
	}
	collectPortable(rows, terms, b)
	for y := range b.Count * BandRows {
		limits.Apply(rows[y*b.Stride:][:b.Cols])
	}
}

// MaxCollected is the largest sum, without its bias, that CollectSums recovers.
const MaxCollected = 1<<28 - 1

// CollectSums is Collect for integers. Their filter is 24 times too large, so the rows may wrap
// around. The division is still exact, by the inverse of 3 modulo 2^32 and a shift.
func CollectSums(rows, terms []int32, b Bands, bias int32) {
	b.check(len(terms), len(rows), BandRows)
	if active.collectSums != nil && b.Cols >= side {
		active.collectSums(word(&terms[0]), word(&rows[0]), 4*b.Stride, 4*b.Plane, 4*b.Cols, b.Count, bias)
		return
	}
	collectPortable(rows, terms, b)
	for y := range b.Count * BandRows {
		row := rows[y*b.Stride:][:b.Cols]
		for x, v := range row {
			row[x] = int32(uint32(v)*0xaaaaaaab)>>3 + bias
		}
	}
}

func collectPortable[T float32 | int32](rows, terms []T, b Bands) {
	for band := range b.Count {
		y0, y1, y2, y3 := four(rows[band*BandRows*b.Stride:], b.Stride, b.Cols)
		m0, m1, m2, m3, m4, m5 := six(terms[band*b.Stride:], b.Plane, b.Cols)
		for x := range y0 {
			p, q, r, s := m1[x]+m2[x], m1[x]-m2[x], m3[x]+m4[x], 2*(m3[x]-m4[x])
			y0[x], y1[x], y2[x], y3[x] = m0[x]+p+r, q+s, p+4*r, q+m5[x]+4*s
		}
	}
}

// SpreadFilter returns the terms of the filter with rows a, b and c, times 24, which keeps them integers.
func SpreadFilter(a, b, c int32) (t0, t1, t2, t3, t4, t5 int32) {
	return 6 * a, -4 * (a + c + b), -4 * (a + c - b), a + 4*c + 2*b, a + 4*c - 2*b, 24 * c
}

// SpreadFilters is SpreadFilter in place, without the factor of 24. The rows of the filters are in terms 0, 1 and 5.
func SpreadFilters(terms *[Terms][]float32) {
	const piece = 1 << 10
	for from := 0; from < len(terms[0]); from += piece {
		n := min(piece, len(terms[0])-from)
		t := func(k int) []float32 { return terms[k][from:][:n] }
		Combine(t(3), 1./24, t(0), 1./6, t(5))
		Combine(t(4), 1, t(3), -1./12, t(1))
		Combine(t(3), 1, t(3), 1./12, t(1))
		Combine(t(2), -1./6, t(0), -1./6, t(5))
		Combine(t(2), 1, t(2), 1./6, t(1))
		Combine(t(1), 1, t(2), -1./3, t(1))
		Scale(t(0), 1./4, t(0))
	}
}

// CollectFilters is the transpose of SpreadFilters. It overwrites the other terms.
func CollectFilters(t *[Terms][]float32) {
	Add(t[2], t[1])
	Combine(t[1], -1./3, t[1], 1./6, t[2])
	Combine(t[1], 1, t[1], 1./12, t[3])
	Combine(t[1], 1, t[1], -1./12, t[4])
	Add(t[3], t[4])
	Combine(t[0], 1./4, t[0], -1./6, t[2])
	Combine(t[0], 1, t[0], 1./24, t[3])
	Combine(t[5], 1, t[5], -1./6, t[2])
	Combine(t[5], 1, t[5], 1./6, t[3])
}
