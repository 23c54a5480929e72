package dmrs

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/internal/bounds"
)

// Symbols is the number of symbols in a slot.
const Symbols = 14

const (
	blockSubcarriers  = 12
	maxResourceBlocks = 275
	maxDelaySpreadNS  = 10000
)

// spacingsKHz are the numerologies of TS 38.211, Table 4.2-1.
var spacingsKHz = []int{15, 30, 60, 120, 240, 480, 960}

// Config holds the settings of the scenario. Start from Default.
type Config struct {
	// Profile is the tapped delay line of TR 38.901: TDL-A to TDL-E.
	Profile string `json:"profile" yaml:"profile"`
	// DelaySpreadNS is the RMS delay spread, up to 10,000.
	DelaySpreadNS float64 `json:"delay_spread_ns" yaml:"delay_spread_ns"`
	// DopplerHz is the maximum Doppler shift, up to a third of the subcarrier spacing and at most 100 kHz.
	//
	// The limit is there because the model has no interference between subcarriers.
	DopplerHz float64 `json:"doppler_hz" yaml:"doppler_hz"`
	// SNRdB lists the SNRs that samples cycle through: by default 0 to 30 in steps of 1, and −5 to 40 in steps of 5 for
	// the test split.
	//
	// It holds up to 1,000 values from −100 to 200.
	SNRdB []float64 `json:"snr_db" yaml:"snr_db"`
	// ResourceBlocks is the bandwidth in blocks of 12 subcarriers, from 1 to 275.
	ResourceBlocks int `json:"resource_blocks" yaml:"resource_blocks"`
	// SpacingKHz is the subcarrier spacing: 15, 30, 60, 120, 240, 480 or 960.
	SpacingKHz int `json:"spacing_khz" yaml:"spacing_khz"`

	// Pattern is the DM-RS configuration type of TS 38.211, type1 or type2, or free for a pattern of your own.
	Pattern Pattern `json:"pattern" yaml:"pattern"`
	// PilotSpacing is the period of a free pattern, and must divide the number of subcarriers.
	PilotSpacing int `json:"pilot_spacing" yaml:"pilot_spacing"`
	// PilotSubcarriers lists the pilots within one period of a free pattern, by default only subcarrier 0.
	PilotSubcarriers []int `json:"pilot_subcarriers" yaml:"pilot_subcarriers"`
	// AdditionalPositions is the number of additional DM-RS symbols: 0 to 3 give the pilot symbols {2}, {2, 11}, {2, 7,
	// 11} and {2, 5, 8, 11}.
	//
	// These are from TS 38.211, Table 7.4.1.1.2-3, mapping type A.
	AdditionalPositions int `json:"additional_positions" yaml:"additional_positions"`
	// PilotSymbols lists the pilot symbols directly, from 0 to 13, and overrides AdditionalPositions.
	PilotSymbols []int `json:"pilot_symbols" yaml:"pilot_symbols"`
	// Staggered shifts the pattern in frequency from one pilot symbol to the next, which the standard does not do.
	//
	// Type1 moves by 0, 1, 0, … subcarriers, Type2 by 0, 2, 4, 0, …, and Free by 0 and half the step from a period's last
	// pilot to the next.
	Staggered bool `json:"staggered" yaml:"staggered"`
	// PilotOffsets lists the shift of each pilot symbol in subcarriers, as an alternative to Staggered.
	//
	// No pilot may leave its period.
	PilotOffsets []int `json:"pilot_offsets" yaml:"pilot_offsets"`
}

// Default returns TDL-C with 300 ns and 10 Hz, on a carrier of 10 MHz: 24 resource blocks at 30 kHz.
// Its pilots are of type 1, aligned, in symbols 2 and 11.
func Default() Config {
	return Config{Profile: "TDL-C", DelaySpreadNS: 300, DopplerHz: 10, ResourceBlocks: 24, SpacingKHz: 30, Pattern: Type1, AdditionalPositions: 1}
}

// Resolved returns a copy with the split's default SNRs in place of an empty list, and the profile's full name.
func (c Config) Resolved(split data.Split) Config {
	c.SNRdB = ofdm.Labels(c.SNRdB, split, ofdm.Steps(0, 30, 1), ofdm.Steps(-5, 40, 5))
	if line, err := channel.TDL(c.Profile, c.DelaySpreadNS); err == nil {
		c.Profile = line.Name
	}
	return c
}

// Subcarriers returns the number of subcarriers in the grid.
func (c Config) Subcarriers() int { return blockSubcarriers * c.ResourceBlocks }

// Signals returns the shapes of the LS estimate x and the channel y. The Config must be valid.
func (c Config) Signals() (x, y data.Signal) {
	period, within := c.period()
	x = data.Signal{Shape: []int{c.Subcarriers() / period * len(within), len(c.symbols())}, Complex: true}
	y = data.Signal{Shape: []int{c.Subcarriers(), Symbols}, Complex: true}
	return x, y
}

// Channel returns the channel's description, which gives its correlations. The Config must be valid.
func (c Config) Channel() channel.FadingConfig {
	line, _ := channel.TDL(c.Profile, c.DelaySpreadNS) // An unknown profile gives a line without taps, which is not valid.
	frequencies := ofdm.Frequencies(c.Subcarriers(), c.SpacingKHz)
	slotUS := 1000 * 15 / float64(c.SpacingKHz)
	return channel.FadingConfig{Line: line, FrequenciesKHz: frequencies, Symbols: Symbols, SymbolUS: slotUS / Symbols, DopplerHz: c.DopplerHz}
}

// Validate returns an error that names the first wrong key.
func (c Config) Validate() error {
	if _, err := channel.TDL(c.Profile, c.DelaySpreadNS); err != nil {
		return err
	}
	if !slices.Contains(spacingsKHz, c.SpacingKHz) {
		return fmt.Errorf("spacing_khz is %d; give 15, 30, 60, 120, 240, 480 or 960", c.SpacingKHz)
	}
	if err := cmp.Or(
		bounds.Within("delay_spread_ns", c.DelaySpreadNS, 0, maxDelaySpreadNS),
		bounds.Within("doppler_hz", c.DopplerHz, 0, min(float64(c.SpacingKHz)*1000/3, 1e5)),
		bounds.SNR("snr_db", c.SNRdB...),
		bounds.Within("resource_blocks", c.ResourceBlocks, 1, maxResourceBlocks),
		c.checkPattern(),
		c.checkSymbols(),
	); err != nil {
		return err
	}
	return c.checkOffsets()
}
