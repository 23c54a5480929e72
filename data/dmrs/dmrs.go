// Package dmrs is one slot of a 5G NR resource grid, with demodulation reference signals (DM-RS) as
// its pilots, through the tapped delay lines TDL-A to TDL-E. x is the noisy least-squares (LS)
// estimate at the pilots, and y the channel on all subcarriers of the 14 symbols. Entry (p, s) of x
// observes subcarrier Subcarriers[s][p] of symbol Symbols[s] of the Config's Pilots.
//
// The channel has a mean power of one, and the noise a variance of 10^(−SNR/10).
package dmrs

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
	f := ofdm.Frame{Name: "nr-dmrs", Channel: c.Channel(), Repeats: 1, SNRdB: c.Resolved(split).SNRdB}
	f.X, f.Y = c.Signals()
	pilots := c.Pilots()
	f.PlacePilots(pilots.Symbols, func(p, s int) int { return pilots.Subcarriers[s][p] })
	return ofdm.New(f, split, seed, n)
}
