// Package coded simulates a coded 5G link, so that a channel estimate can be scored by its block error rate.
//
// Each user of a slot sends random bits through the LDPC code of TS 38.212 and a QAM constellation. The receiver
// separates the users with a linear minimum mean squared error (LMMSE) equaliser, which is given the estimated channels
// and the variance of their error. A max-log demapper and a sum-product decoder follow.
package coded

import "github.com/phyforge/phyforge/data"

// Slots describes how a source's samples make up slots. Sample i is user i mod Users of slot i / Users. There are
// Labels different SNRs, and all users of slot s have SNR number s mod Labels. Slots with the same s / Labels send the
// same bits through the same noise. The functions are safe for concurrent use.
type Slots struct {
	Config
	// Stream and Seed keep the bits and the noise apart from those of other links and splits.
	Stream string
	Seed   uint64

	Users, Labels                  int
	Subcarriers, Symbols, Antennas int
	// Pilot reports whether a resource element carries no data.
	Pilot func(subcarrier, symbol int) bool
	// Seconds is the duration of a slot.
	Seconds float64
	// Noise returns the variance of the complex noise at one antenna, in the units of y and for symbols of unit power,
	// and the variance that the receiver assumes.
	Noise func(snrDB float64) (actual, assumed float64)
	// Truth fills a grid with the channel of a sample that has just been read. A grid has subcarriers × symbols × antennas
	// complex numbers as pairs, in the units of y.
	Truth func(grid []float32, s *data.Sample) error
	// Expand fills a grid from an estimate of y, interpolating any symbols that y lacks.
	Expand func(grid, estimate []float32, user int)
	// Validation returns the first n samples of the validation split, with the SNR labels of this source.
	Validation func(n int) (Source, error)
}

// Source is a data.Source whose samples make up slots.
type Source interface {
	data.Source
	Slots() Slots
}

// Attach returns src as a Source. It is a data.Link if src is one.
func Attach(src data.Source, slots Slots) Source {
	if link, ok := src.(data.Link); ok {
		return &attachedLink{link, attachment{slots}}
	}
	return &attached{src, attachment{slots}}
}

type attachment struct{ slots Slots }

func (a attachment) Slots() Slots { return a.slots }

type attached struct {
	data.Source
	attachment
}

type attachedLink struct {
	data.Link
	attachment
}
