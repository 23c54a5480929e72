package classic

import (
	"math"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/internal/convcode"
)

const (
	// A Viterbi keeps the decisions of viterbiSpan steps. When they are full, it settles all but the
	// last viterbiDepth, which is more than 50 constraint lengths.
	viterbiSpan  = 4096
	viterbiDepth = 512
	// certainLLR is the largest LLR that counts in full.
	certainLLR = 1e6
	// metricBits is the precision of an LLR. Path metrics have 64 bits, so they never need rescaling.
	metricBits = 28
	maxStates  = 1 << (convcode.MaxLength - 1)
	// wordButterflies is the number of butterflies whose decisions fill a word.
	wordButterflies = 32
)

// Viterbi finds the likeliest message of a rate-½ convolutional code, in a block of any length that starts and ends in
// the zero state. It keeps the decisions of 4,096 steps, with a traceback depth of at least 512, so its memory does not
// grow with the block.
//
// A state holds the last message bits, the newest lowest. Butterfly j joins the states j and j + states/2 to the states
// 2j and 2j + 1.
type Viterbi struct {
	hard bool
	// outputs holds the two coded bits on each butterfly's branch from j to 2j. The other branches
	// differ from it by what the generators take from the newest and from the oldest bit.
	outputs        []uint8
	newest, oldest uint8
	words          int
	decisions      sync.Pool
}

// NewViterbi returns the decoder for two generators, such as 0o133 and 0o171. A hard one reads only
// the signs of the LLRs.
func NewViterbi(generators [2]int, hard bool) (*Viterbi, error) {
	code := convcode.Code(generators)
	if err := code.Validate(); err != nil {
		return nil, err
	}
	output := func(history convcode.Poly) (bits uint8) {
		for i, g := range code.Generators() {
			if g.Filter(history) {
				bits |= 1 << i
			}
		}
		return bits
	}
	states := convcode.Poly(1) << (code.Length() - 1)
	v := &Viterbi{hard: hard, newest: output(1), oldest: output(states)}
	for j := range states / 2 {
		v.outputs = append(v.outputs, output(2*j))
	}
	v.words = (len(v.outputs) + wordButterflies - 1) / wordButterflies
	v.decisions.New = func() any { return new(make([]uint64, viterbiSpan*v.words)) }
	return v, nil
}

// Run fills y with a bit, 0 or 1, for each step, from the step's two LLRs log(P₀/P₁) in x.
// An LLR of zero or NaN stands for a bit that was not sent.
func (v *Viterbi) Run(y, x []float32) error {
	if err := checkBlock(y, x); err != nil {
		return err
	}
	buffer := v.decisions.Get().(*[]uint64)
	defer v.decisions.Put(buffer)
	var metrics [2][maxStates]int64
	costs, next, states := &metrics[0], &metrics[1], 2*len(v.outputs)
	for s := 1; s < states; s++ {
		costs[s] = 1 << (metricBits + 8)
	}
	decisions, settled, scale := *buffer, 0, metricScale(x)
	for t := range y {
		if t-settled == viterbiSpan {
			best := slices.Index(costs[:states], slices.Min(costs[:states]))
			v.traceBack(y[settled:t], decisions, best)
			copy(decisions, decisions[(viterbiSpan-viterbiDepth)*v.words:])
			settled = t - viterbiDepth
		}
		first, second := v.metric(x[2*t], scale), v.metric(x[2*t+1], scale)
		v.step(decisions[(t-settled)*v.words:][:v.words], next, costs, [4]int64{0, first, second, first + second})
		costs, next = next, costs
	}
	v.traceBack(y[settled:], decisions, 0)
	return nil
}

// metricScale returns the factor that takes the largest LLR to metricBits.
func metricScale(x []float32) float64 {
	largest := float32(math.SmallestNonzeroFloat32)
	for _, llr := range x {
		if size := max(llr, -llr); size > largest {
			largest = size
		}
	}
	return (1 << metricBits) / min(float64(largest), certainLLR)
}

// metric returns what a coded 1 costs more than a 0.
func (v *Viterbi) metric(llr float32, scale float64) int64 {
	switch {
	case llr == 0 || math.IsNaN(float64(llr)):
		return 0
	case v.hard:
		return 1 - 2*int64(math.Float32bits(llr)>>31)
	}
	return int64(min(max(float64(llr), -certainLLR), certainLLR) * scale)
}

// step extends the paths by one step, on which each pair of coded bits has the given cost.
func (v *Viterbi) step(decisions []uint64, next, costs *[maxStates]int64, pair [4]int64) {
	var branches [4][4]int64
	for o := range uint8(4) {
		branches[o] = [4]int64{pair[o], pair[(o^v.oldest)&3], pair[(o^v.newest)&3], pair[(o^v.newest^v.oldest)&3]}
	}
	half := len(v.outputs)
	for w := range decisions {
		from := w * wordButterflies
		decisions[w] = butterflies(next[2*from:], costs[from:], costs[half+from:], v.outputs[from:min(from+wordButterflies, half)], &branches)
	}
}

// butterflies adds, compares and selects. Bit s of the result means that the path to next[s] comes from high.
func butterflies(next, low, high []int64, outputs []uint8, branches *[4][4]int64) (decisions uint64) {
	low, high = low[:len(outputs)], high[:len(outputs)]
	for j := len(outputs) - 1; j >= 0; j-- {
		b, to := &branches[outputs[j]&3], (*[2]int64)(next[2*j:])
		even, odd := low[j]+b[0], low[j]+b[2]
		evenGain, oddGain := high[j]+b[1]-even, high[j]+b[3]-odd
		to[0], to[1] = even+evenGain&(evenGain>>63), odd+oddGain&(oddGain>>63)
		decisions = decisions<<2 | uint64(oddGain)>>63<<1 | uint64(evenGain)>>63
	}
	return decisions
}

// traceBack fills y with the bits of the path that ends in a state.
func (v *Viterbi) traceBack(y []float32, decisions []uint64, state int) {
	for t := len(y) - 1; t >= 0; t-- {
		y[t] = float32(state & 1)
		state = state>>1 + int(decisions[t*v.words+state>>6]>>(state&63)&1)*len(v.outputs)
	}
}

// Parameters is zero.
func (*Viterbi) Parameters() int { return 0 }

// MACs is zero: the decoder only adds and compares.
func (*Viterbi) MACs() int { return 0 }

// Operations is the number of additions and comparisons in a step: two and one for each state, and
// one addition for the branches.
func (v *Viterbi) Operations() int { return 3*2*len(v.outputs) + 1 }
