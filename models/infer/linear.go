package infer

import (
	"math"
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// This file applies a Linear to flat values: as a convolution, to each row, or to one vector.

// linear is a Linear with the inputs that it reads.
type linear struct {
	program.Linear
	window
	// first is the first input that an output reads, and step the distance to the next.
	first func(output int) int
	step  int
	// format is that of the inputs, and nil in a float program.
	format *fixed.Format
}

func convolution(in program.Instruction, op program.Correlate) linear {
	first := func(o int) int {
		first, _ := op.Inputs(o)
		return first
	}
	return linear{op.Linear, newWindow(op.Geometry, in.In[0].Shape, in.Out.Shape), first, 1, in.In[0].Format}
}

// rowProduct applies a Linear, as a Product of so many groups does, to each of some rows.
func rowProduct(m program.Linear, groups, rows int, anyRows bool, format *fixed.Format) linear {
	outputs, cols := m.Weights.Matrix()
	return linear{m, rowWindow(rows, cols*groups, outputs, anyRows), func(o int) int { return o % groups }, groups, format}
}

func matrixOf[V float32 | int32](l linear, weights []V) *matrix[V] {
	return &matrix[V]{window: l.window, weights: weights, row: len(weights) / l.out.Channels, channels: l.out.Channels, first: l.first, step: l.step, pixels: 1}
}

// productFunc applies a linear. Both slices have slack.
type productFunc[Out, In element] func(y []Out, x []In, s *scratch)

func (run productFunc[Out, In]) routine() routine {
	return routine{bind: bind(func(out []Out, x [][]In, s *scratch) { run(out, x[0], s) })}
}

func (l linear) routine(out *program.Value) routine {
	switch from, to := typeOfFormat(l.format), typeOfValue(out); {
	case to == float:
		return floatProduct(l).routine()
	case from == narrow && to == narrow:
		return levelProduct[int16, int16](l).routine()
	case from == narrow:
		return levelProduct[int32, int16](l).routine()
	case to == narrow:
		return levelProduct[int16, int32](l).routine()
	}
	return levelProduct[int32, int32](l).routine()
}

// stripsCost returns what a single vector would cost in strips, in the units of a plan. Strips skip single columns
// and rows, and keep weights in bytes on every path.
func stripsCost[V float32 | int32](l linear, weights dense.Weights[V]) float64 {
	if l.out.Rows*l.out.Cols > 1 || l.whole != [2]int{1, 1} || l.padded != l.in || l.in.Len() != weights.Inputs() {
		return math.Inf(1)
	}
	return 2 * float64(weights.Columns())
}

// batch returns how many of the pixels are computed at a time: whole tiles and blocks, whose accumulators stay in the
// first-level cache.
func batch(pixels, outputs int) int {
	const unit, sums = 3 * kernel.Block, 4096
	return min(max(sums/outputs/unit, 1)*unit, pixels)
}

// eachBatch calls do for the pixels of each band, by its number, at most so many at a time.
func eachBatch[X kernel.Input, W kernel.Weight, S kernel.Accumulator](bands []band[X, W, S], most int, anyRows bool, s *scratch, do func(band, first, n int)) {
	for i, b := range bands {
		if anyRows {
			b.end = s.steps
		}
		for first := b.first; first < b.end; first += most {
			do(i, first, min(most, b.end-first))
		}
	}
}

func floatProduct(l linear) productFunc[float32, float32] {
	m, limits := matrixOf(l, l.Weights.Values), limitsOf(l.ReLU)
	spans, cost := plan[float32](m)
	if weights := (dense.Weights[float32]{Values: m.weights, Outputs: m.channels, Groups: l.step}); stripsCost(l, weights) < 2*cost {
		run := dense.Floats(weights, l.Bias.Values, limits)
		return func(y, x []float32, s *scratch) { run(y, x, &s.dense) }
	}
	bands, pixels, pad := pack[float32, float32](m, spans, l.Bias.Values, 0), l.origins(m.pixels), copying[float32](l.window, 0)
	outputs, anyRows := m.pixels*m.channels, l.anyRows
	return func(y, x []float32, s *scratch) {
		x = pad(x, s)
		eachBatch(bands, batch(pixels.Len(), outputs), anyRows, s, func(b, first, n int) {
			bands[b].Multiply(y[first*outputs:], x, pixels, first, n)
			limits.Apply(y[first*outputs:][:kernel.Whole(n*outputs)])
		})
	}
}

// gainOf returns the largest L1 norm of a row of weights.
func gainOf(weights []int32, rows int) (gain int64) {
	for row := range slices.Chunk(weights, len(weights)/rows) {
		var sum int64
		for _, w := range row {
			sum += max(int64(w), -int64(w))
		}
		gain = max(gain, sum)
	}
	return gain
}

// centredBiases returns those for inputs that are each a level less a centre.
func centredBiases(l linear, centre int64) []int64 {
	m, biases := matrixOf(l, l.Weights.Codes), make([]int64, l.out.Channels)
	for o, code := range l.Bias.Codes {
		if biases[o] = int64(code) << l.Requantizer.BiasShift; centre != 0 {
			m.each(o, func(_ int, w int32) { biases[o] += centre * int64(w) })
		}
	}
	return biases
}

// levelProduct takes the narrowest form of product that is exact for these weights and the input's format. Bytes and
// pairs hold each level less a centre, which the biases make up for.
func levelProduct[Out, In level](l linear) productFunc[Out, In] {
	m, levels := matrixOf(l, l.Weights.Codes), l.format.Range()
	gain := gainOf(m.weights, m.channels)
	weightBits := widthOf(m.weights)
	if l.format.Narrow() && weightBits <= 8 && gain <= math.MaxInt32/math.MaxUint8 && kernel.PanelWidth[uint8]() > 0 {
		spans, cost := plan[uint8](m)
		if strips, ok := levelStrips(l, cost).(productFunc[Out, In]); ok {
			return strips
		}
		zero := uint8(-levels.Lo)
		pad := any(padding(l.window, zero, func(to []uint8, from []int16, n int) { kernel.Bytes(to, from, zero, n) })).(padFunc[uint8, In])
		return multiply[Out](l, m.pixels, pad, int64(levels.Lo), pack[uint8, int8](m, spans, make([]int32, m.channels), int32(zero)))
	}
	centre, peak := int64(0), levels.Peak()
	if levels.Lo < math.MinInt16 || levels.Hi > math.MaxInt16 {
		centre, peak = int64(levels.Lo)-math.MinInt16, -math.MinInt16
	}
	if digits := digitsOf(m.weights, m.channels, weightBits, gain, math.MaxInt32/peak); digits != nil && int64(levels.Hi)-centre <= math.MaxInt16 {
		spans, cost := plan[int16](m)
		if strips, ok := levelStrips(l, cost).(productFunc[Out, In]); ok {
			return strips
		}
		bands := make([][]band[int16, int16, int32], len(digits))
		for i := range digits {
			m.weights = digits[i]
			bands[i] = pack[int16, int16](m, spans, make([]int32, m.channels), int32(-centre))
		}
		return multiply[Out](l, m.pixels, centring[In](l.window, centre), centre, bands...)
	}
	spans, _ := plan[int32](m)
	return multiply[Out](l, m.pixels, widening[In](l.window), 0, pack[int32, int32](m, spans, make([]int64, m.channels), 0))
}

// widthOf returns the signed width that holds some weights.
func widthOf(weights []int32) int {
	return bits.Len32(uint32(max(slices.Max(weights), ^slices.Min(weights)))) + 1
}

// digitsOf returns the weights whole if they fit in an int16 and their gain is at most most. Otherwise it splits them
// into a lower and an upper digit, of half the bits each. It returns nil if those have too much gain as well.
func digitsOf(weights []int32, rows, bits int, gain, most int64) [][]int32 {
	if bits <= 16 && gain <= most {
		return [][]int32{weights}
	} else if bits > 30 {
		return nil
	}
	split := bits / 2
	lower, upper := make([]int32, len(weights)), make([]int32, len(weights))
	for i, w := range weights {
		upper[i] = (w + 1<<split>>1) >> split
		lower[i] = w - upper[i]<<split
	}
	for _, digit := range [][]int32{lower, upper} {
		if gainOf(digit, rows) > most {
			return nil
		}
	}
	return [][]int32{lower, upper}
}

// levelStrips returns a productFunc on int16 if strips are cheaper than a plan of some cost, and otherwise nil.
func levelStrips(l linear, cost float64) any {
	weights := dense.Weights[int32]{Values: l.Weights.Codes, Outputs: l.out.Channels, Groups: l.step}
	if !isNarrow(l.Linear) || stripsCost(l, weights) >= cost {
		return nil
	}
	bias, requantizers := finishing(l.Linear)
	layer := dense.NewLevels(weights, bias, requantizers)
	return productFunc[int16, int16](func(y, x []int16, s *scratch) { layer.Run(y, x, &s.dense) })
}

// multiply runs the bands of one or two digits on levels less a centre. The bands take together pixels as one.
func multiply[Out level, X kernel.Input, W kernel.Weight, S int32 | int64, In level](l linear, together int, pad padFunc[X, In], centre int64, digits ...[]band[X, W, S]) productFunc[Out, In] {
	pixels, outputs, anyRows := l.origins(together), together*l.out.Channels, l.anyRows
	most := batch(pixels.Len(), outputs)
	finish, size := requantizing[Out, S](l.Linear, centredBiases(l, centre), len(digits), most*together), kernel.Whole(most*outputs+slack)
	return func(y []Out, x []In, s *scratch) {
		padded, sums := pad(x, s), room[S](s, forSums, len(digits)*size)
		eachBatch(digits[0], most, anyRows, s, func(b, first, n int) {
			for d, bands := range digits {
				bands[b].Multiply(sums[d*size:], padded, pixels, first, n)
			}
			finish(y[first*outputs:], sums, n*outputs)
		})
	}
}

// requantizing returns the function that adds the biases to n accumulators, of at most the given pixels, and
// requantises them. Those of a second digit are the second half of its slice.
func requantizing[Out level, S int32 | int64](m program.Linear, biases []int64, digits, pixels int) func(y []Out, sums []S, n int) {
	r := m.Requantizer
	if isNarrow(m) && digits == 1 {
		wrapped, each := finishing(m)
		convert(wrapped, biases)
		quick, ok := any(kernel.NewRequantizers(wrapped, each, pixels).Apply).(func([]Out, []S, int))
		if ok && !slices.ContainsFunc(each, func(q kernel.Requantizer) bool { return !q.Quick() }) {
			return quick
		}
	}
	up, each := max(-r.Shift, 0), make([]kernel.Wide, len(biases))
	steps := kernel.WideSteps{Upper: widthOf(m.Weights.Codes) / 2, Down: max(r.Shift, 0), Lo: r.Out.Lo, Hi: r.Out.Hi}
	if r.Channels == nil && up > 0 && r.SumBits+up > 64 { // Such a step is far finer than the data.
		return func(y []Out, sums []S, n int) {
			for i, sum := range sums[:n] {
				y[i] = Out(r.Level(0, biases[i%len(biases)]+int64(sum)+int64(digits-1)*int64(sums[(digits-1)*len(sums)/2+i])<<steps.Upper))
			}
		}
	}
	for o, bias := range biases {
		if each[o] = (kernel.Wide{Bias: bias, M: 1 << up}); r.Channels != nil {
			each[o].M, each[o].Shift = int64(r.Channels[o].M)<<up, r.Channels[o].Shift
		}
	}
	all := kernel.NewWideRequantizers(steps, each, pixels)
	if digits == 2 {
		return any(func(y []Out, sums []int32, n int) { kernel.RequantizeWide(y, sums, sums[len(sums)/2:], all, n) }).(func([]Out, []S, int))
	}
	return func(y []Out, sums []S, n int) { kernel.RequantizeWide(y, sums, nil, all, n) }
}
