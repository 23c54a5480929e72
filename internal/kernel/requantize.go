package kernel

import "unsafe"

// period returns the blocks after which the constants of so many channels repeat, or that cover n elements if those
// are fewer.
func period(channels, n int) (blocks int) {
	for blocks = (channels + Block - 1) / Block; blocks*Block%channels != 0 && blocks*Block < n; {
		blocks++
	}
	return blocks
}

// Requantizers has a bias and a Requantizer for each channel of some pixels, which lie end to end.
type Requantizers struct {
	bias []int32
	each []Requantizer
	most int
	// table has, for each block of a period, a block each of biases, multipliers, halves and shifts. It is nil if a
	// shift is too small for the assembly.
	table []int32
}

// NewRequantizers takes requantisers that have the same limits, and the most pixels in a call.
func NewRequantizers(bias []int32, each []Requantizer, pixels int) *Requantizers {
	r := &Requantizers{bias: bias[:len(each)], each: each, most: pixels * len(each)}
	table := Make[int32](4 * Block * period(len(each), r.most))
	for i := range len(table) / 4 {
		q, at := each[i%len(each)], table[i/Block*4*Block+i%Block:]
		if !q.Quick() {
			return r
		}
		rest := Rescale{Shift: q.Shift - highWordShift}
		at[0], at[Block], at[2*Block], at[3*Block] = bias[i%len(each)], q.M<<7, rest.half(), int32(rest.Shift)
	}
	r.table = table
	return r
}

// Apply adds the biases to n sums and turns them into levels. It may go on to the end of a block, if both slices have
// room. That is faster.
func (r *Requantizers) Apply(dst []int16, sums []int32, n int) {
	_, _ = dst[:n:len(dst)], sums[:n:min(len(sums), r.most)]
	done := covered(active.requantizeEach != nil && r.table != nil, n, min(len(dst), len(sums)))
	if done > 0 {
		active.requantizeEach(&dst[0], &sums[0], &r.table[0], 4*len(r.table), r.each[0].Lo, r.each[0].Hi, done)
	}
	for i, c := done, done%len(r.each); i < n; i++ {
		dst[i] = int16(r.each[c].apply(int64(sums[i]+r.bias[c]) * int64(r.each[c].M)))
		if c++; c == len(r.each) {
			c = 0
		}
	}
}

// Wide has the constants with which WideRequantizers requantise a channel's accumulator. Shift is at most 62.
type Wide struct {
	Bias, M int64
	Shift   uint8
}

// WideSteps has the constants that all channels share. Down is from 0 to 64.
type WideSteps struct {
	Upper, Down int
	Lo, Hi      int32
}

// WideRequantizers is Requantizers for any widths. It adds the Bias to a sum, rounds that over 2^Down, multiplies by M,
// rounds over 2^Shift and saturates. The caller has shown that every step fits in an int64.
type WideRequantizers struct {
	WideSteps
	each  []Wide
	most  int
	table []int64 // For each block of a period, a block each of biases, multipliers, halves and shifts.
}

// NewWideRequantizers takes the most pixels in a call.
func NewWideRequantizers(steps WideSteps, each []Wide, pixels int) *WideRequantizers {
	r := &WideRequantizers{steps, each, pixels * len(each), nil}
	r.table = Make[int64](4 * Block * period(len(each), r.most))
	for i := range len(r.table) / 4 {
		w, at := each[i%len(each)], r.table[i/Block*4*Block+i%Block:]
		at[0], at[Block], at[2*Block], at[3*Block] = w.Bias, w.M, int64(1)<<w.Shift>>1, int64(w.Shift)
	}
	return r
}

// RequantizeWide turns n sums into levels, as Requantizers.Apply does. Unless upper is nil, it has the sums of the
// weights' upper digits, which count 2^Upper times.
func RequantizeWide[T int16 | int32, S int32 | int64](dst []T, sums []S, upper []int32, r *WideRequantizers, n int) {
	room := min(len(dst), len(sums))
	if upper != nil {
		room = min(room, len(upper))
	}
	if n > min(room, r.most) {
		panic("kernel: requantisers get more sums than they or their slices hold")
	}
	done := covered(active.requantizeWide != nil, n, room)
	if done > 0 {
		active.requantizeWide(bytes(&dst[0]), size[T](), bytes(&sums[0]), size[S](), unsafe.SliceData(upper), &r.table[0], 8*len(r.table),
			int64(r.Upper), int64(r.Down), int64(r.Lo), int64(r.Hi), done)
	}
	for i := done; i < n; i++ {
		w := &r.each[i%len(r.each)]
		sum := int64(sums[i]) + w.Bias
		if upper != nil {
			sum += int64(upper[i]) << r.Upper
		}
		sum = sum>>uint(r.Down) + int64(uint64(sum)>>uint(r.Down-1)&1)
		dst[i] = T(Rescale{w.Shift, r.Lo, r.Hi}.apply(sum * w.M))
	}
}
