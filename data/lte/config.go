package lte

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/internal/bounds"
)

// The grid: six resource blocks for one subframe of a millisecond.
const (
	subcarriers = 72
	symbols     = 14
	spacingKHz  = 15
	symbolUS    = 1000.0 / symbols
)

// maxDopplerHz is a third of the subcarrier spacing. The model has no interference between subcarriers.
const maxDopplerHz = 5000

// Config holds the settings of the scenario. Start from Default.
type Config struct {
	// Profile is the delay profile of TS 36.101: EPA, EVA or ETU.
	Profile string `json:"profile" yaml:"profile"`
	// DopplerHz is the maximum Doppler shift, up to 5,000.
	//
	// 97 Hz is 50 km/h at 2.1 GHz.
	DopplerHz float64 `json:"doppler_hz" yaml:"doppler_hz"`
	// DopplerPerFrame draws each frame's maximum Doppler shift uniformly from 0 to DopplerHz, as the LSiDNN paper does.
	DopplerPerFrame bool `json:"doppler_per_frame,omitempty" yaml:"doppler_per_frame,omitempty"`
	// SNRdB lists the SNRs that samples cycle through: by default 0 to 20 in steps of 1, and −5 to 20 in steps of 5 for
	// the test split.
	//
	// It holds up to 1,000 values from −100 to 200.
	SNRdB []float64 `json:"snr_db" yaml:"snr_db"`
	// PilotSpacing is the distance between pilots in subcarriers, and must divide 72.
	PilotSpacing int `json:"pilot_spacing" yaml:"pilot_spacing"`
	// PilotSymbols lists the OFDM symbols that carry pilots, from 0 to 13.
	PilotSymbols []int `json:"pilot_symbols" yaml:"pilot_symbols"`
	// PilotOffsets lists the first pilot subcarrier of each pilot symbol, by default 0, 1, 2 and so on.
	//
	// Each offset is below PilotSpacing, and the defaults are taken modulo PilotSpacing.
	PilotOffsets []int `json:"pilot_offsets" yaml:"pilot_offsets"`
}

// Default returns the settings of the LSiDNN paper: EVA at 97 Hz, with pilots on subcarriers 0, 3, …
// of symbol 0 and 1, 4, … of symbol 7.
func Default() Config {
	return Config{Profile: "EVA", DopplerHz: 97, PilotSpacing: 3, PilotSymbols: []int{0, 7}}
}

// Resolved returns a copy with empty lists replaced by what they stand for, and the profile in upper case.
func (c Config) Resolved(split data.Split) Config {
	c.SNRdB = ofdm.Labels(c.SNRdB, split, ofdm.Steps(0, 20, 1), ofdm.Steps(-5, 20, 5))
	c.PilotSymbols, c.PilotOffsets = slices.Clone(c.PilotSymbols), c.offsets()
	if line, err := channel.LTE(c.Profile); err == nil {
		c.Profile = line.Name
	}
	return c
}

func (c Config) offsets() []int {
	if len(c.PilotOffsets) > 0 {
		return slices.Clone(c.PilotOffsets)
	}
	offsets := make([]int, len(c.PilotSymbols))
	for i := range offsets {
		offsets[i] = i % max(c.PilotSpacing, 1)
	}
	return offsets
}

// Signals returns the shapes of the LS estimate x and the channel y. The Config must be valid.
func (c Config) Signals() (x, y data.Signal) {
	x = data.Signal{Shape: []int{subcarriers / c.PilotSpacing, len(c.PilotSymbols)}, Complex: true}
	y = data.Signal{Shape: []int{subcarriers, symbols}, Complex: true}
	return x, y
}

// Channel returns the channel's description, which gives its correlations. The Config must be valid.
func (c Config) Channel() channel.FadingConfig {
	line, _ := channel.LTE(c.Profile) // An unknown profile gives a line without taps, which is not valid.
	frequencies := ofdm.Frequencies(subcarriers, spacingKHz)
	return channel.FadingConfig{Line: line, FrequenciesKHz: frequencies, Symbols: symbols, SymbolUS: symbolUS, DopplerHz: c.DopplerHz, DopplerDrawn: c.DopplerPerFrame}
}

// Validate returns an error that names the first wrong key.
func (c Config) Validate() error {
	if _, err := channel.LTE(c.Profile); err != nil {
		return err
	}
	return cmp.Or(bounds.Within("doppler_hz", c.DopplerHz, 0, maxDopplerHz), bounds.SNR("snr_db", c.SNRdB...), c.checkPilots())
}

func (c Config) checkPilots() error {
	if c.PilotSpacing < 1 || subcarriers%c.PilotSpacing != 0 {
		return fmt.Errorf("pilot_spacing is %d; give a positive number that divides %d", c.PilotSpacing, subcarriers)
	}
	if n := len(c.PilotSymbols); n < 1 || n > symbols {
		return fmt.Errorf("pilot_symbols holds %d values; give 1 to %d", n, symbols)
	}
	if !bounds.RisesBelow(c.PilotSymbols, symbols) {
		return fmt.Errorf("pilot_symbols is %v; give distinct symbols from 0 to %d, in rising order", c.PilotSymbols, symbols-1)
	}
	if n := len(c.PilotOffsets); n > 0 && n != len(c.PilotSymbols) {
		return fmt.Errorf("pilot_offsets holds %d values and pilot_symbols %d; give one offset for each symbol, or none", n, len(c.PilotSymbols))
	}
	for _, offset := range c.PilotOffsets {
		if offset < 0 || offset >= c.PilotSpacing {
			return fmt.Errorf("pilot_offsets holds %d; give values from 0 to %d, below pilot_spacing", offset, c.PilotSpacing-1)
		}
	}
	return nil
}
