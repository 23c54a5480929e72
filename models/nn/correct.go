package nn

import (
	"fmt"
	"math"

	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/internal/program"
)

// certainLogit is the largest magnitude that the format of a decoder's logits needs to hold.
const certainLogit = 12

// Correct is the back end of a decoder that starts with a Syndrome. Its second input holds the LLRs, whose hard
// decisions give an uncorrected message through the code's inverse. Its first input holds the logit that each bit of
// that message is wrong. It gives the logit of a one: the first input, negated where the uncorrected bit is one. In an
// integer network it keeps the format of its first input.
//
// The first input may have two more features, the logits that the hard decisions are wrong. They do not reach the
// output, but the loss "bce" trains them as auxiliary targets.
type Correct struct {
	Code [2]int `json:"code"`
}

// Kind is "correct".
func (Correct) Kind() Kind { return "correct" }

func (c Correct) resolve(in []Shape) (footprint, error) {
	if err := countInputs(in, 2, 2); err != nil {
		return footprint{}, err
	}
	if n := in[0].Features(); n != 1 && n != 3 || in[0].Rows != in[1].Rows {
		return footprint{}, fmt.Errorf("its inputs are %v and %v, but the first needs one or three values in each of %d rows", in[0], in[1], in[1].Rows)
	}
	return footprint{out: Shape{Channels: 1, Rows: in[0].Rows, Cols: 1}}, checkLLRs(c.Code, in[1])
}

func (Correct) traits() Traits {
	return Traits{KeepsFormat: true, Stepwise: true, Peak: [2]float32{0, certainLogit}}
}

func (c Correct) lower(b *lowering) {
	code, logit := convcode.Code(c.Code), []program.Tap{{}}
	check := program.Check{Signs: append(tapsOf(code.Inverse(), 1), logit...), Sizes: logit}
	b.give(program.MinSum{Checks: []program.Check{check}, Span: code.Length(), Limit: float32(math.Inf(1)), Level: 1 << 31}, b.in...)
}
