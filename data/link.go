package data

import (
	"fmt"
	"slices"
)

// Link is a Source whose frames also carry data bits, so that a channel estimate can be scored by its bit error rate.
type Link interface {
	Source
	// BitErrors sends the data of sample i through its true channel, receives it with the estimate,
	// which has the shape of y, and counts the bits. The bits and their noise depend only on i, so
	// all estimators meet the same ones. A sample without data sends none. BitErrors is safe for concurrent use.
	BitErrors(estimate []float32, i int) (wrong, sent int, err error)
}

// WithBitErrors returns a Link whose BitErrors checks the sample's number and then calls count.
func WithBitErrors(src Source, count func(estimate []float32, i int) (wrong, sent int, err error)) Link {
	return &funcLink{src, src.Info().Len, count}
}

type funcLink struct {
	Source
	samples int
	count   func([]float32, int) (int, int, error)
}

func (l *funcLink) BitErrors(estimate []float32, i int) (wrong, sent int, err error) {
	if i < 0 || i >= l.samples {
		return 0, 0, l.Info().CheckRead(nil, i)
	}
	return l.count(estimate, i)
}

// WrongBits counts the bit errors of hard decisions on the probabilities of a 1. Exactly ½ is read as 0. The slices
// have the same length.
func WrongBits(probabilities, bits []float32) (wrong int) {
	for i, p := range probabilities {
		if (p > 0.5) != (bits[i] > 0.5) {
			wrong++
		}
	}
	return wrong
}

// WithTail makes a Link of a source whose y holds a message and then a code's tail of zeros. Its BitErrors takes
// probabilities of a 1, and counts only the message bits.
func WithTail(src Source, tail int) Link {
	return WithBitErrors(src, func(estimate []float32, i int) (wrong, sent int, err error) {
		s := NewSample(src.Info())
		if err := src.Read(s, i); err != nil {
			return 0, 0, err
		}
		if len(estimate) != len(s.Y) {
			return 0, 0, fmt.Errorf("the estimate has %d values, but y has %d", len(estimate), len(s.Y))
		}
		if sent = len(s.Y) - tail; tail < 0 || sent < 1 || slices.Max(append(s.Y[sent:], 0)) != 0 {
			return 0, 0, fmt.Errorf("y of sample %d does not end in the code's tail of %d zeros; name the data's own code", i, tail)
		}
		return WrongBits(estimate[:sent], s.Y[:sent]), sent, nil
	})
}
