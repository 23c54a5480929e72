package classic

import (
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/data"
)

var errNoLabels = errors.New("LMMSE needs training data with at least one sample, and with the labels y")

// frame holds the shapes that an estimator takes and gives.
type frame struct{ x, y data.Signal }

func (f frame) check(y, x []float32) error {
	if len(x) != f.x.Len() || len(y) != f.y.Len() {
		return fmt.Errorf("the estimator takes x of %v (%d values) and gives y of %v (%d values), but got %d and %d values",
			f.x, f.x.Len(), f.y, f.y.Len(), len(x), len(y))
	}
	return nil
}

// checkBlock checks the lengths of a decoder's bits y and LLRs x.
func checkBlock(y, x []float32) error {
	if len(x) != 2*len(y) {
		return fmt.Errorf("the decoder takes two LLRs for each bit, but got %d LLRs for %d bits", len(x), len(y))
	}
	return nil
}
