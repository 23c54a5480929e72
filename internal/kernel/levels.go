package kernel

// The kernels in this file work on the levels of an integer network, held as int16. The planes of
// two channels are woven together, so that a 32-bit word holds the pair of levels at one pixel.
// Origins, strides and taps count words. Package fixed defines the results, and its users' tests
// compare the two.

// CorrelateLevels is Correlate for pairs of levels and pairs of weights. It stores the exact sums,
// in an even number of rows of n each, which the caller has shown to fit in an int32.
func CorrelateLevels(sums []int32, stride int, src []int16, origin int, taps *Taps, w []int16, bias []int32, n int) {
	rows := len(bias)
	taps.check(len(src)/2, origin, n)
	checkRows(len(sums), rows+rows%2, stride, n)
	w = w[:2*rows*taps.n]
	for r := 0; r < rows; {
		if active.intTiles.lanes == 0 {
			for p := 0; p < n; p += 4 {
				sumLevelTile(sums[r*stride+p:], sums[(r+1)*stride+p:], src, 2*(origin+p), taps.offsets[:taps.n], w[2*r*taps.n:], bias[r:r+2])
			}
			r += 2
			continue
		}
		height := active.intTiles.next(rows - r)
		active.intTiles.byRows[height](word(&sums[r*stride]), 4*stride, word(&src[2*origin]), &taps.offsets[0], taps.n,
			word(&w[2*r*taps.n]), 4*taps.n, word(&bias[r]), nil, nil, n)
		r += height
	}
}

// sumLevelTile computes four pixels of two rows. The rows' weights share an int64, so that one
// multiplication serves both.
func sumLevelTile(a, b []int32, src []int16, origin int, offsets []int32, w []int16, bias []int32) {
	s0 := int64(bias[0]) + int64(bias[1])<<32
	s1, s2, s3 := s0, s0, s0
	wa, wb := w[:2*len(offsets)], w[2*len(offsets):][:2*len(offsets)]
	for k, offset := range offsets {
		i := origin + 2*int(offset)
		x := (*[8]int16)(src[i : i+8 : i+8])
		u, v := int64(wa[2*k])+int64(wb[2*k])<<32, int64(wa[2*k+1])+int64(wb[2*k+1])<<32
		s0 += u*int64(x[0]) + v*int64(x[1])
		s1 += u*int64(x[2]) + v*int64(x[3])
		s2 += u*int64(x[4]) + v*int64(x[5])
		s3 += u*int64(x[6]) + v*int64(x[7])
	}
	for p, s := range [4]int64{s0, s1, s2, s3} {
		a[p], b[p] = int32(s), int32((s+1<<31)>>32)
	}
}

// Rescale divides by 2^Shift, rounds with ties toward +∞, and saturates.
type Rescale struct {
	Shift  uint8
	Lo, Hi int32
}

func (r Rescale) apply(v int64) int32 {
	return int32(min(max((v+int64(1)<<(r.Shift&63)>>1)>>(r.Shift&63), int64(r.Lo)), int64(r.Hi)))
}

func (r Rescale) half() int32 { return int32(uint32(1) << r.Shift >> 1) }

// Requantizer takes an accumulator to a level: it multiplies by M, which is below 2^24, and rescales by a shift of at
// most 56.
type Requantizer struct {
	M int32
	Rescale
}

// highWordShift is the part of the shift that the assembly gets by moving M up seven bits and
// taking the high word of the product. What it drops cannot change the rounding of the rest.
const highWordShift = 25

// Quick reports whether the shift is large enough for the assembly, which is so for any factor below a quarter.
func (q Requantizer) Quick() bool { return q.Shift > highWordShift }

// Requantize turns two rows of accumulators into a plane of pairs, with zeros where the mask is zero. The two
// requantisers have the same limits.
func Requantize(dst []int16, sums0, sums1 []int32, mask []uint32, a, b Requantizer) {
	n := len(mask)
	dst, sums0, sums1 = dst[:2*n], sums0[:n], sums1[:n]
	done := 0
	if a.Quick() && b.Quick() {
		done = vectorized(active.requantize != nil, n)
	}
	if done > 0 {
		restA, restB := Rescale{Shift: a.Shift - highWordShift}, Rescale{Shift: b.Shift - highWordShift}
		active.requantize(&dst[0], &sums0[0], &sums1[0], &mask[0], a.M<<7, restA.half(), int32(restA.Shift),
			b.M<<7, restB.half(), int32(restB.Shift), a.Lo, a.Hi, done)
	}
	for p := done; p < n; p++ {
		dst[2*p] = int16(a.apply(int64(sums0[p])*int64(a.M))) & int16(mask[p])
		dst[2*p+1] = int16(b.apply(int64(sums1[p])*int64(b.M))) & int16(mask[p])
	}
}

// ScaleLevels sets dst to scale × levels.
func ScaleLevels[T int16 | int32](dst []float32, levels []T, scale float32) {
	levels = levels[:len(dst)]
	done := 0
	switch levels := any(levels).(type) {
	case []int16:
		if done = vectorized(active.scaleLevels != nil, len(dst)); done > 0 {
			active.scaleLevels(&dst[0], &levels[0], scale, done)
		}
	case []int32:
		if done = vectorized(active.scaleWords != nil, len(dst)); done > 0 {
			active.scaleWords(&dst[0], &levels[0], scale, done)
		}
	}
	for i := done; i < len(dst); i++ {
		dst[i] = float32(levels[i]) * scale
	}
}

// LevelSum is the rescaled sum A·h + B·x, of which every step fits in an int32. Neither factor reaches 2^30.
type LevelSum struct {
	A, B int32
	Rescale
}

// Level returns the sum of two levels.
func (s LevelSum) Level(h, x int16) int16 { return int16(s.apply(int64(s.A*int32(h) + s.B*int32(x)))) }

// SumLevels sets dst to the sums of h and x.
func SumLevels(dst, h, x []int16, s LevelSum) {
	h, x = h[:len(dst)], x[:len(dst)]
	done := vectorized(active.sumLevels != nil, len(dst)/2)
	if done > 0 {
		active.sumLevels(&dst[0], &h[0], &x[0], s.A, s.B, s.half(), int32(s.Shift), s.Lo, s.Hi, done)
	}
	for i := 2 * done; i < len(dst); i++ {
		dst[i] = s.Level(h[i], x[i])
	}
}

// LevelGate is the rescaled product of a sum and Table[h mod 256], which fits in an int32. A format
// has at most 256 levels, so they all get an entry, and no level can read outside the table.
type LevelGate struct {
	Sum   LevelSum
	Table [256]int32
	Rescale
}

// GateLevels sets dst to the gate of h and x.
func GateLevels(dst, h, x []int16, g *LevelGate) {
	h, x = h[:len(dst)], x[:len(dst)]
	s, done := g.Sum, vectorized(active.gateLevels != nil, len(dst)/2)
	if done > 0 {
		active.gateLevels(&dst[0], &h[0], &x[0], s.A, s.B, s.half(), int32(s.Shift), s.Lo, s.Hi,
			&g.Table[0], g.half(), int32(g.Shift), g.Lo, g.Hi, done)
	}
	for i := 2 * done; i < len(dst); i++ {
		dst[i] = int16(g.apply(int64(int32(s.Level(h[i], x[i])) * g.Table[uint8(h[i])])))
	}
}

// LevelTable is a function from narrow levels to narrow levels: v gives Lo + Entries[v mod 256].
type LevelTable struct {
	Entries [256]uint8
	Lo      int16
}

// LookUpLevels sets dst to a table's function of x.
func LookUpLevels(dst, x []int16, t *LevelTable) {
	x = x[:len(dst)]
	done := vectorized(active.lookUpLevels != nil, len(dst)/2)
	if done > 0 {
		active.lookUpLevels(&dst[0], &x[0], &t.Entries[0], int32(t.Lo), done)
	}
	for i := 2 * done; i < len(dst); i++ {
		dst[i] = t.Lo + int16(t.Entries[uint8(x[i])])
	}
}
