package kernel

// vectorized returns how many of n words the assembly takes, if the path has the kernel. The
// portable code does the rest.
func vectorized(has bool, n int) int {
	if !has {
		return 0
	}
	return n &^ (Block - 1)
}

// covered is vectorized for a kernel that may go on to the end of a block, where its slices have that much room.
func covered(has bool, n, room int) int {
	if Whole(n) <= room {
		return vectorized(has, Whole(n))
	}
	return vectorized(has, min(n, room))
}

// Whole rounds a number of elements up to a multiple of Block.
func Whole(n int) int { return (n + Block - 1) &^ (Block - 1) }

// kernels is the assembly of one path. Each field is a kernel that stands alone: where it is zero,
// the portable code runs. The generator describes the arguments.
type kernels struct {
	path Path

	floatTiles, intTiles tileSet
	dots                 dotsKernel
	// narrowProducts is for matrices with fewer columns than products has lanes.
	products, narrowProducts productSet
	bf16                     bf16Kernels

	combine      func(dst *float32, a float32, x *float32, b float32, y *float32, n int)
	sum          func(x *float32, n int) float32
	dot          func(x, y *float32, n int) float32
	difference   func(dst, x, y *float32, n int) (distance, energy float32)
	round        func(x, limits *float32, n int)
	pass         func(grad, y *float32, lo, hi float32, n int) float32
	adam         func(w, grad, mean, square *float32, beta1, gain1, beta2, gain2, rate, epsilon, keep float32, n int)
	gate         func(dst, h, x *float32, share float32, limits *float32, n int)
	gateBackward func(dh, dx, grad, h, x, y *float32, share, lo, hi float32, n int)

	requantize func(dst *int16, sums0, sums1 *int32, mask *uint32, m0, half0, shift0, m1, half1, shift1, lo, hi int32, n int)
	sumLevels  func(dst, h, x *int16, a, b, half, shift, lo, hi int32, n int)
	gateLevels func(dst, h, x *int16, a, b, half, shift, lo, hi int32, table *int32, gateHalf, gateShift, gateLo, gateHi int32, n int)

	spread, spreadLevels, spreadFactor func(terms, rows *uint32, stride, plane, width, bands int)
	collect                            func(terms, rows *uint32, stride, plane, width, bands int, limits *float32)
	collectSums                        func(terms, rows *uint32, stride, plane, width, bands int, bias int32)

	floatPanels, bytePanels, pairPanels, widePanels panelSet
	// signedPanels takes the place of bytePanels where a CPU multiplies only bytes of one kind. It takes 128 from
	// each input, for which its start makes up.
	signedPanels   panelSet
	largest, total foldSet

	bytes          func(dst *uint8, levels *int16, offset int32, n int)
	picks          func(dst, src *uint32, table *int32, patterns *int8, ways, n int)
	machine        func(code *byte, count int, slots *byte, n int) int
	lookUpLevels   func(dst, x *int16, table *uint8, lo int32, n int)
	requantizeEach func(dst *int16, sums, table *int32, period int, lo, hi int32, n int)
	requantizeWide func(dst *byte, to int, sums *byte, from int, upper *int32, table *int64, period int, up, down, lo, hi int64, n int)
	cells          func(out *byte, to int, state, input, hidden, cells *int32, units, n int)
	scaleWords     func(dst *float32, levels *int32, scale float32, n int)
	gruLevels      func(state *int32, input, hidden *int16, table *int32, units, n int)
	scaleLevels    func(dst *float32, levels *int16, scale float32, n int)

	stripsFloat, stripsInt func(dst, x *uint32, counts, columns *int32, w *byte, n int)

	elementwise         elementwiseKernels
	decimate, addSpaced func(dst, src *float32, n int)

	gru         func(gates, hidden, state, next *float32, units, n int)
	gruBackward func(input, hidden, carry, gates, state *float32, units, n int)

	interleave, deinterleave func(pixels *float32, stride int, planes *float32, offsets *int32, scale float32, n int)
	interleaveLevels         func(pixels *float32, stride int, planes *int16, offsets *int32, scale float32, n int)

	checks     func(sums, beliefs, messages, scratch *float32, mask *uint32, offsets *int32, taps, n int) int
	complexSum func(dst, x, y *float32, xStep, yStep, imaginary, terms int, sign float32, n int)

	rowLatency    func(dst, a, b *int16, weight rowWeight, n int)
	rowBlocked    func(dst *int16, stride int, a, b *int16, weights [rowTable]rowWeight, symbols, n int)
	rowThroughput func(dst *int16, stride int, a, b *int16, weight rowWeight, first int32, symbols, n int)
}

// dotsKernel takes DotRows rows at a time, and a number of taps that divides 6.
type dotsKernel struct {
	taps int
	tile func(dst *float32, y *uint32, rows *int32, x *uint32, taps *int32, count, n int)
}

type tileFunc func(dst *uint32, dstStride int, src *uint32, offsets *int32, taps int,
	w *uint32, wStride int, bias, mask *uint32, limits *float32, n int)

const maxTileRows = 8

// tileSet holds tile kernels by their number of rows. Of floats it needs only the tile of one row,
// and of integers that of two.
type tileSet struct {
	lanes  int // The words in a vector.
	byRows tiles
}

type tiles [maxTileRows + 1]tileFunc

// next returns the height of the tile to use when rows are left. It takes the tallest, unless that
// would leave a stub of fewer than four rows, which runs at a lower rate.
func (t *tileSet) next(rows int) int {
	tallest := 0
	for h := min(rows, maxTileRows); h > 0; h-- {
		if t.byRows[h] == nil {
			continue
		}
		if left := rows - h; left == 0 || left >= 4 && h >= 4 {
			return h
		}
		tallest = max(tallest, h)
	}
	return tallest
}
