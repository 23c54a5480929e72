// Package wifip is the IEEE 802.11p scenario of Haq, Singh, Tanaji and Darak (VLSID 2024): x is the
// least-squares (LS) estimate from a frame's preamble, and y the channel, which is constant over the
// frame. Both hold subcarriers −26 to −1 and then 1 to 26.
//
// The channel has a mean power of one, and the noise on a symbol a variance of 10^(−SNR/10).
// x averages two symbols, so it holds half of that.
package wifip

import (
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/data/wifi"
)

// dataSymbols is the length of a frame's payload.
const dataSymbols = 10

// New returns n samples of a split, each simulated when it is read. Sample i depends only on the
// Config, the split, the seed and i. Its channel does not depend on the SNR, nor its x on the labels.
// The link sends ten symbols of QPSK on the 48 data subcarriers, and equalises by zero-forcing.
func New(c Config, split data.Split, seed uint64, n int) (data.Link, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	c = c.Resolved(split)
	f := ofdm.Frame{Name: "wifi-p", Channel: c.Channel(), Repeats: TrainingSymbols, SNRdB: c.SNRdB}
	f.X, f.Y = c.Signals()
	if c.Labels == LSLabels && split != data.Test {
		f.LabelNoise = ofdm.NoiseVariance(c.LabelSNRdB) / TrainingSymbols
	}
	for k := range subcarriers {
		f.Pilots = append(f.Pilots, k)
	}
	for j := range wifi.DataSubcarriers {
		for range dataSymbols {
			f.Data = append(f.Data, wifi.DataEntry(j))
		}
	}
	return ofdm.New(f, split, seed, n)
}
