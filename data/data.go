// Package data defines a dataset: numbered pairs of an input x and a label y. A [Source] reads them one at a time, so
// memory does not grow with their number. The packages below this one read files and simulate scenarios.
package data

import (
	"fmt"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Info describes a Source.
type Info struct {
	// Len is the number of samples.
	Len int
	// X describes the input and Y the label. Y is meaningful only if HasY is set.
	X, Y Signal
	// HasY and HasSNR are set if the samples have a label and an SNR.
	HasY, HasSNR bool
	// Origin is known for simulated samples, and for a file that was written from them.
	Origin Origin
}

// Fit checks that the data suits a model from x to y. Its error gives the shapes of both.
func (i Info) Fit(model string, x, y Signal) error {
	if i.X.Like(x) && (!i.HasY || i.Y.Like(y)) {
		return nil
	}
	labels := ""
	if i.Y.Shape != nil {
		labels = fmt.Sprint(" and y of ", i.Y)
	}
	return fmt.Errorf("%s takes x of %v and gives y of %v, but the data has x of %v%s", model, x, y, i.X, labels)
}

// Sample is one input with its label, in the data's own units.
type Sample struct {
	X, Y  []float32
	SNRdB float64
	// Truth is nil unless the source scores an estimate against something other than Y.
	Truth Truth
}

// Truth is the ground truth of a sample whose y differs from what is scored, such as a channel over a whole slot of
// which y has two symbols. It is valid until the sample is overwritten.
type Truth interface {
	// Compare returns the squared error of an estimate in the shape of the sample's y, and the energy
	// of the ground truth. It may overwrite the estimate.
	Compare(estimate, y []float32) (squared, energy float64)
}

// NewSample allocates a sample that Read can fill.
func NewSample(info Info) *Sample {
	s := &Sample{X: make([]float32, info.X.Len())}
	if info.HasY {
		s.Y = make([]float32, info.Y.Len())
	}
	return s
}

// Source gives samples by number.
type Source interface {
	Info() Info
	// Read fills dst, which comes from NewSample, with sample i. The result depends only on i.
	// Read is safe for concurrent use.
	Read(dst *Sample, i int) error
}

// Split names one of a scenario's independent streams of samples.
type Split string

// The splits. Test data is for reporting only: it never chooses a model or a setting.
const (
	Train      Split = "train"
	Validation Split = "validation"
	Test       Split = "test"
)

// Check returns an error unless the split is known and the number of samples is at least one.
func (s Split) Check(samples int) error {
	if err := suggest.Check("split", s, []Split{Train, Validation, Test}); err != nil {
		return err
	}
	if samples < 1 {
		return fmt.Errorf("the number of samples is %d; ask for at least 1", samples)
	}
	return nil
}
