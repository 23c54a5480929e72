package classic

import (
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/data"
)

// Perfect is perfect channel knowledge: its estimate is the sample's label. Its BER is what the noise on the data alone
// causes.
type Perfect struct{}

// Run fails, because x does not hold the true channel.
func (Perfect) Run(_, _ []float32) error {
	return errors.New("the perfect estimate is the true channel, so it can be scored but not run on x alone; choose another estimator")
}

// RunSample copies the sample's label to y.
func (Perfect) RunSample(y []float32, s *data.Sample) error {
	if len(y) != len(s.Y) {
		return fmt.Errorf("the perfect estimate needs a label y of %d values, but the sample has %d", len(y), len(s.Y))
	}
	copy(y, s.Y)
	return nil
}

// Exact implements losses.Exact.
func (Perfect) Exact() {}

// Parameters is zero.
func (Perfect) Parameters() int { return 0 }

// MACs is zero.
func (Perfect) MACs() int { return 0 }
