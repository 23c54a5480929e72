package nn

import (
	"cmp"
	"math"

	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/internal/program"
)

// SyndromeLimit is the magnitude at which a Syndrome or a Nearby layer takes an LLR as certain.
const SyndromeLimit = 2

// Syndrome is the front end of a decoder. It reads two LLRs a step, of a convolutional code that starts and ends in the
// zero state, and gives features that depend only on the noise.
//
// With the constraint length K, step t has 2 + 2K channels: the magnitudes of its LLRs, and then, for each parity check
// from t to t + K − 1, SyndromeLimit and the least magnitude in the check, both negated if the hard decisions fail it.
// Magnitudes saturate at SyndromeLimit. In an integer network it keeps the format of its input.
type Syndrome struct {
	// Code holds the generators, such as 0o133 and 0o171.
	Code [2]int `json:"code"`
}

// Kind is "syndrome".
func (Syndrome) Kind() Kind { return "syndrome" }

func (s Syndrome) resolve(in []Shape) (footprint, error) {
	if err := countInputs(in, 1, 1); err != nil {
		return footprint{}, err
	}
	if err := checkLLRs(s.Code, in[0]); err != nil {
		return footprint{}, err
	}
	return footprint{out: Shape{Channels: convcode.Code(s.Code).Features(), Rows: in[0].Rows, Cols: 1}}, nil
}

func checkLLRs(code convcode.Code, in Shape) error {
	return cmp.Or(checkTwoLLRs(in), code.Validate())
}

func (Syndrome) traits() Traits {
	return Traits{KeepsFormat: true, Stepwise: true, ReadsLLRs: true, Peak: [2]float32{SyndromeLimit, SyndromeLimit}}
}

func (s Syndrome) lower(b *lowering) {
	code := convcode.Code(s.Code)
	op, taps := program.MinSum{Span: code.Length()}, tapsOf(code.Check(), 0)
	for feature := range 2 {
		op.Checks = append(op.Checks, program.Check{Sizes: []program.Tap{{Feature: feature}}})
	}
	for ahead := range code.Length() {
		op.Checks = append(op.Checks, program.Check{Signs: taps, Ahead: ahead}, program.Check{Signs: taps, Sizes: taps, Ahead: ahead})
	}
	b.giveLimited(op)
}

// giveLimited gives checks whose magnitudes stop at SyndromeLimit.
func (b *lowering) giveLimited(op program.MinSum) {
	op.Limit = SyndromeLimit
	if f := b.Format; f != nil { // The limit is the nearest level that the format holds with both signs.
		op.Level = int64(min(math.Round(SyndromeLimit/float64(f.Scale)), float64(f.Range().Hi), -float64(f.Range().Lo)))
		op.Limit = float32(op.Level) * f.Scale
	}
	b.give(op, b.in...)
}

// tapsOf returns the LLRs of an input that two filters read.
func tapsOf(filters [2]convcode.Poly, input int) (taps []program.Tap) {
	for delay := range convcode.MaxLength {
		for feature, filter := range filters {
			if filter>>delay&1 == 1 {
				taps = append(taps, program.Tap{Input: input, Feature: feature, Delay: delay})
			}
		}
	}
	return taps
}
