// Package lte is the LTE downlink of Sharma, Haq and Darak (IEEE TCAS-I, 2024): x is a noisy
// least-squares (LS) estimate at the pilots of a subframe, and y the channel on its whole grid of 72
// subcarriers and 14 symbols. Entry (p, s) of x observes subcarrier PilotOffsets[s] + p·PilotSpacing
// of symbol PilotSymbols[s].
//
// The channel has a mean power of one, and the noise a variance of 10^(−SNR/10).
package lte

import (
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/ofdm"
)

// New returns n samples of a split, each simulated when it is read. Sample i depends only on the
// Config, the split, the seed and i, and its channel depends on neither the pilots nor the SNR.
// The link sends QPSK on every point of the grid that holds no pilot, and equalises by zero-forcing.
func New(c Config, split data.Split, seed uint64, n int) (data.Link, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	c = c.Resolved(split)
	f := ofdm.Frame{Name: "lte", Channel: c.Channel(), Repeats: 1, SNRdB: c.SNRdB}
	f.X, f.Y = c.Signals()
	f.PlacePilots(c.PilotSymbols, func(p, s int) int { return c.PilotOffsets[s] + p*c.PilotSpacing })
	return ofdm.New(f, split, seed, n)
}
