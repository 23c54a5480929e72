package uplink

import (
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/internal/kernel"
)

// response is a user's channel over a slot. The methods are those of channel.Paths.
type response interface {
	Transform(gain, delay float64)
	Response(h []float32, b channel.Band, weights [][]float32)
	Energy(b channel.Band, weights [][]float32) float64
}

// user is the data.Truth of a sample.
type user struct {
	source *Source
	// index is the user's place in its slot.
	index    int
	response response
	// unit is the power that is one in the sample.
	unit float64
	// The response is one of these, whose memory serves the next user too.
	paths channel.Paths
	grid  grid
}

// userOf returns the Truth of a sample, after giving it one if it has none.
func userOf(s *data.Sample) *user {
	u, ok := s.Truth.(*user)
	if !ok {
		u = new(user)
		s.Truth = u
	}
	return u
}

// UnitOf returns the Unit of a sample. That is its source's if it is simulated, and otherwise the Config's at its
// Eb/N0, rounded to 0.01 dB.
func (c Config) UnitOf(s *data.Sample) float64 {
	if u, ok := s.Truth.(*user); ok {
		return u.unit
	}
	return c.Unit(math.Round(100*s.SNRdB) / 100)
}

var wholeSlot = picks(everySymbol())

// band returns the user's own subcarriers.
func (u *user) band() channel.Band { return u.source.config.band() }

func (c *Config) band() channel.Band {
	return channel.Band{Subcarriers: c.Subcarriers(), Carrier: c.Subcarriers() / 2, Step: 1, SpacingHz: c.SpacingKHz * 1e3}
}

// fill sets h to the channel on the user's own subcarriers, in all symbols.
func (u *user) fill(h []float32) { u.response.Response(h, u.band(), wholeSlot) }

// own returns the user's own rows of y, or of an estimate.
func (u *user) own(y []float32) []float32 {
	c := &u.source.config
	width := 2 * c.Symbols * c.Antennas()
	return y[c.FirstRow(u.index)*width:][:c.Subcarriers()*width]
}

// Compare implements data.Truth.
func (u *user) Compare(estimate, y []float32) (squared, energy float64) {
	s, estimate := u.source, u.own(estimate)
	symbols, columns := s.config.Symbols, 2*s.config.Antennas()
	if symbols == SlotSymbols {
		return kernel.Difference(estimate, estimate, u.own(y))
	}
	w := s.workers.Get().(*worker)
	defer s.workers.Put(w)
	room := w.floats(2 * len(estimate))
	wanted, given := room[:len(estimate)], room[len(estimate):]
	u.response.Response(wanted, u.band(), s.basis.inside)
	for at, width := 0, symbols*columns; at < len(estimate); at += width {
		kernel.MatMul(given[at:at+width], s.basis.coefficients, estimate[at:at+width], symbols, symbols, columns)
	}
	squared, energy = kernel.Difference(given, given, wanted)
	missed := u.response.Energy(u.band(), s.basis.outside)
	return squared + missed, energy + missed
}
