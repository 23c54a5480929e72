package nn

import (
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// PReLU is x where that is positive, and otherwise x times a learned slope. Its parameter "weight" has the slope of
// each channel.
type PReLU struct {
	// Shared gives all channels one slope, as PyTorch does by default.
	Shared bool `json:"shared,omitempty"`
}

// Kind is "prelu".
func (PReLU) Kind() Kind { return "prelu" }

func (p PReLU) resolve(in []Shape) (footprint, error) {
	if err := countInputs(in, 1, 1); err != nil {
		return footprint{}, err
	}
	f, slopes := footprint{out: in[0]}, in[0].Channels
	if p.Shared {
		slopes = 1
	}
	f.addVector("weight", slopes, 0.25)
	return f, nil
}

func (PReLU) traits() Traits { return Traits{} }

func (PReLU) lower(b *lowering) {
	b.mapEach(program.Leaky(b.constant(0)), func(in []fixed.Format, out fixed.Format) *program.Expr {
		return program.LeakyOf(b.constant(0), in[0], out)
	})
}
