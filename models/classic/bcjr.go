package classic

import (
	"math"
	"sync"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/convcode"
)

// bcjrLLR is the largest LLR that a BCJR counts in full. It keeps the odds of any two states within a float64.
const bcjrLLR = 40

// BCJR finds the a posteriori probability of each message bit of a rate-½ convolutional code, in a block of any length
// that starts and ends in the zero state (Bahl, Cocke, Jelinek and Raviv, 1974). Given true LLRs, no decoder has a
// lower BER. It works in the same windows as a Viterbi, so its memory does not grow with the block.
type BCJR struct {
	branches convcode.Branches
	prior    [2]float64
	forward  sync.Pool
}

// NewBCJR returns the decoder for two generators, and for message bits that are one with the given probability.
func NewBCJR(generators [2]int, ones float64) (*BCJR, error) {
	code := convcode.Code(generators)
	if err := code.Validate(); err != nil {
		return nil, err
	}
	b := &BCJR{branches: code.Branches(), prior: [2]float64{1 - ones, ones}}
	b.forward.New = func() any { return new([]float64) }
	return b, bounds.Within("the share of ones", ones, 0.001, 0.999)
}

// Run fills y with the probability of a 1 at each step, from the step's two LLRs log(P₀/P₁) in x.
// An LLR of zero or NaN stands for a bit that was not sent.
func (b *BCJR) Run(y, x []float32) error {
	if err := checkBlock(y, x); err != nil {
		return err
	}
	states := len(b.branches) / 2
	buffer := b.forward.Get().(*[]float64)
	defer b.forward.Put(buffer)
	if need := (min(len(y), viterbiSpan) + 1) * states; len(*buffer) < need {
		*buffer = make([]float64, need)
	}
	alpha := func(t int) []float64 { return (*buffer)[t*states:][:states] }
	clear(alpha(0))
	alpha(0)[0] = 1
	for from := 0; ; from += viterbiSpan - viterbiDepth {
		steps := min(len(y)-from, viterbiSpan)
		for t := range steps {
			b.branches.Advance(alpha(t+1), alpha(t), likelihoods(x[2*(from+t):]))
			convcode.Weigh(alpha(t+1), b.prior)
			convcode.Normalize(alpha(t + 1))
		}
		var both [2][maxStates]float64
		beta, before, last := both[0][:states], both[1][:states], from+steps == len(y)
		for s := range beta {
			if s == 0 || !last {
				beta[s] = 1
			}
		}
		for t := steps - 1; t >= 0; t-- {
			zero, one := convcode.Posterior(alpha(t+1), beta)
			y[from+t] = float32(one / (zero + one))
			convcode.Weigh(beta, b.prior)
			b.branches.Retreat(before, beta, likelihoods(x[2*(from+t):]))
			convcode.Normalize(before)
			beta, before = before, beta
		}
		if last {
			return nil
		}
		copy(alpha(0), alpha(viterbiSpan-viterbiDepth))
	}
}

// likelihoods returns the likelihood of each pair of coded bits.
func likelihoods(llrs []float32) *[4]float64 {
	odds := func(llr float32) float64 {
		if math.IsNaN(float64(llr)) {
			return 1
		}
		return math.Exp(-float64(min(max(llr, -bcjrLLR), bcjrLLR)))
	}
	first, second := odds(llrs[0]), odds(llrs[1])
	return &[4]float64{1, first, second, first * second}
}

// Parameters is zero.
func (*BCJR) Parameters() int { return 0 }

// MACs is zero, as for a Viterbi: the cost grows with the block, and Operations gives that of a step.
func (*BCJR) MACs() int { return 0 }

// Operations is the number of products and sums in a step: for each state, six forward, seven back and two for the bit.
func (b *BCJR) Operations() int { return 15 * len(b.branches) / 2 }
