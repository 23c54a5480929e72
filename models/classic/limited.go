package classic

import (
	"context"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/data"
)

// LimitedViterbi is a soft Viterbi decoder that resists interference. It clips each LLR beyond the Level or, with
// Blanks, sets it to zero.
type LimitedViterbi struct {
	*Viterbi
	Level  float32
	Blanks bool
}

// FitLimitedViterbi returns the decoder whose Level makes the fewest errors on some validation blocks. It tries the levels
// from 1 to 256, a quarter of an octave apart.
func FitLimitedViterbi(ctx context.Context, generators [2]int, blanks bool, validation data.Source) (*LimitedViterbi, error) {
	const octaves, perOctave = 8, 4
	viterbi, err := NewViterbi(generators, false)
	if err != nil {
		return nil, err
	}
	sample, bits := data.NewSample(validation.Info()), make([]float32, validation.Info().Y.Len())
	var wrong [octaves*perOctave + 1]int
	decoder := func(k int) *LimitedViterbi {
		return &LimitedViterbi{viterbi, float32(math.Exp2(float64(k) / perOctave)), blanks}
	}
	for i := 0; i < validation.Info().Len && err == nil; i++ {
		if err = ctx.Err(); err == nil {
			err = validation.Read(sample, i)
		}
		for k := 0; k < len(wrong) && err == nil; k++ {
			err = decoder(k).Run(bits, sample.X)
			wrong[k] += data.WrongBits(bits, sample.Y)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("choosing the limit of the LLRs: %w", err)
	}
	best := 0
	for k, n := range wrong {
		if n <= wrong[best] { // Of equals, the highest changes the least.
			best = k
		}
	}
	return decoder(best), nil
}

// Run is that of a Viterbi, on the limited LLRs.
func (l *LimitedViterbi) Run(y, x []float32) error {
	limited := make([]float32, len(x))
	for i, llr := range x {
		if limited[i] = min(max(llr, -l.Level), l.Level); l.Blanks && limited[i] != llr {
			limited[i] = 0
		}
	}
	return l.Viterbi.Run(y, limited)
}

// Parameters counts the level.
func (*LimitedViterbi) Parameters() int { return 1 }
