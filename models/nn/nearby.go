package nn

import (
	"fmt"

	"github.com/phyforge/phyforge/internal/program"
)

// maxReach keeps the taps of a Nearby within those of a circuit.
const maxReach = 30

// Nearby shows each step of a decoder how reliable the steps around it are. It reads two LLRs a step, and gives the
// magnitudes of those from Reach steps before to Reach steps after, in that order. They stop at SyndromeLimit, which
// also stands for the steps outside the block. In an integer network it keeps the format of its input.
type Nearby struct {
	Reach int `json:"reach,omitempty"`
	// Signed keeps the signs too.
	Signed bool `json:"signed,omitempty"`
	// Least gives only two magnitudes: for each of the two inputs of a step, the least within reach.
	Least bool `json:"least,omitempty"`
}

// Kind is "nearby".
func (Nearby) Kind() Kind { return "nearby" }

func (n Nearby) resolve(in []Shape) (footprint, error) {
	if err := countInputs(in, 1, 1); err != nil {
		return footprint{}, err
	}
	if n.Reach < 0 || n.Reach > maxReach {
		return footprint{}, fmt.Errorf("its reach is %d, but must be from 0 to %d", n.Reach, maxReach)
	}
	if n.Least && (n.Signed || 2*n.Reach > maxReach) {
		return footprint{}, fmt.Errorf("with least, it keeps no signs, and its reach is at most %d", maxReach/2)
	}
	return footprint{out: Shape{Channels: len(n.checks().Checks), Rows: in[0].Rows, Cols: 1}}, checkTwoLLRs(in[0])
}

func checkTwoLLRs(in Shape) error {
	if in.Features() != 2 {
		return fmt.Errorf("it reads %v, but needs two LLRs in each row", in)
	}
	return nil
}

func (Nearby) traits() Traits { return Syndrome{}.traits() }

func (n Nearby) lower(b *lowering) { b.giveLimited(n.checks()) }

func (n Nearby) checks() program.MinSum {
	if n.Least {
		op := program.MinSum{Span: 2*n.Reach + 1, Checks: []program.Check{{Ahead: n.Reach}, {Ahead: n.Reach}}}
		for delay := range op.Span {
			for feature := range op.Checks {
				op.Checks[feature].Sizes = append(op.Checks[feature].Sizes, program.Tap{Feature: feature, Delay: delay})
			}
		}
		return op
	}
	op := program.MinSum{Span: n.Reach + 1}
	for ahead := range 2*n.Reach + 1 {
		for feature := range 2 {
			check := program.Check{Sizes: []program.Tap{{Feature: feature, Delay: n.Reach}}, Ahead: ahead}
			if n.Signed {
				check.Signs = check.Sizes
			}
			op.Checks = append(op.Checks, check)
		}
	}
	return op
}
