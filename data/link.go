package data

import (
	"fmt"
	"slices"
)

// Link is a Source whose frames carry data bits too, so that an estimate of the channel can be
// scored by the bits that it loses.
type Link interface {
	Source
	// BitErrors sends the data of sample i through its true channel, receives it with the estimate,
	// which has the shape of y, and counts the bits. The bits and their noise depend only on i, so
	// all estimators meet the same ones. A sample without data sends none. BitErrors is safe for concurrent use.
	BitErrors(estimate []float32, i int) (wrong, sent int, err error)
}

// BitErrors makes a slice of a Link a Link. A slice of any other source sends no bits.
func (w *window) BitErrors(estimate []float32, i int) (wrong, sent int, err error) {
	link, ok := w.src.(Link)
	if !ok {
		return 0, 0, nil
	}
	if i < 0 || i >= w.info.Len {
		return 0, 0, w.info.CheckRead(nil, i)
	}
	return link.BitErrors(estimate, w.from+i)
}

// WrongBits counts the probabilities of a 1 that lie on the other side of ½ than their true bits.
// Exactly ½ is read as 0. The slices are of one length.
func WrongBits(probabilities, bits []float32) (wrong int) {
	for i, p := range probabilities {
		if (p > 0.5) != (bits[i] > 0.5) {
			wrong++
		}
	}
	return wrong
}

// WithTail makes a Link of a source whose y holds bits, of which the last are a code's tail of zeros.
// BitErrors takes probabilities of a 1, and counts the bits before the tail.
func WithTail(src Source, tail int) Link { return tailed{src, tail} }

type tailed struct {
	Source
	tail int
}

func (t tailed) BitErrors(estimate []float32, i int) (wrong, sent int, err error) {
	s := NewSample(t.Info())
	if err := t.Read(s, i); err != nil {
		return 0, 0, err
	}
	if len(estimate) != len(s.Y) {
		return 0, 0, fmt.Errorf("the estimate has %d values, but y has %d", len(estimate), len(s.Y))
	}
	if sent = len(s.Y) - t.tail; t.tail < 0 || sent < 1 || slices.Max(append(s.Y[sent:], 0)) != 0 {
		return 0, 0, fmt.Errorf("y of sample %d is not a message and then the code's tail of %d zeros; name the data's own code", i, t.tail)
	}
	return WrongBits(estimate[:sent], s.Y[:sent]), sent, nil
}
