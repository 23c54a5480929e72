package uplink

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/coded"
	"github.com/phyforge/phyforge/internal/bounds"
)

// SlotSymbols is the number of OFDM symbols in a slot.
const SlotSymbols = 14

const (
	blockSubcarriers = 12
	// prefixShare is the length of the cyclic prefix over that of the rest of a symbol.
	prefixShare = 44.0 / 624
	// maxValues is the most complex values in the channels of one slot.
	maxValues = 1 << 25
)

// Config holds the settings of the scenario. Start from Default.
type Config struct {
	// Profile is the channel model of TR 38.901: UMi, CDL-A to CDL-E, or TDL-A to TDL-E.
	Profile string `json:"profile" yaml:"profile"`
	// DelaySpreadNS is the RMS delay spread of a CDL or TDL profile; in UMi, each user draws its own.
	DelaySpreadNS float64 `json:"delay_spread_ns" yaml:"delay_spread_ns"`
	// SpeedKMH lists the speeds from which each user draws one.
	SpeedKMH []float64 `json:"speed_kmh" yaml:"speed_kmh"`
	// SNRdB lists the values of Eb/N0 that samples cycle through, by default −10 to 15 in steps of 2.5.
	SNRdB []float64 `json:"snr_db" yaml:"snr_db"`
	// Users is the number of single-antenna users in a slot, at most PilotSpacing.
	Users int `json:"users" yaml:"users"`
	// ArrayRows is the number of rows of the base station's array, whose elements are half a wavelength apart.
	ArrayRows int `json:"array_rows" yaml:"array_rows"`
	// ArrayColumns is the number of its columns; antennas are numbered column by column, from the top.
	ArrayColumns int `json:"array_columns" yaml:"array_columns"`
	// ResourceBlocks is the bandwidth in blocks of 12 subcarriers, from 1 to 275.
	ResourceBlocks int `json:"resource_blocks" yaml:"resource_blocks"`
	// PilotSymbols lists the OFDM symbols that carry only pilots, from 0 to 13.
	PilotSymbols []int `json:"pilot_symbols" yaml:"pilot_symbols"`
	// PilotSpacing is the distance between a user's pilots in subcarriers; user i starts on subcarrier i.
	PilotSpacing int `json:"pilot_spacing" yaml:"pilot_spacing"`
	// Symbols is the number of OFDM symbols in y: 14, the number of pilot symbols, or 1 for the mean over the slot.
	//
	// The NMSE always covers all 14.
	Symbols int `json:"symbols" yaml:"symbols"`
	// CarrierGHz is the carrier frequency.
	CarrierGHz float64 `json:"carrier_ghz" yaml:"carrier_ghz"`
	// SpacingKHz is the subcarrier spacing.
	SpacingKHz float64 `json:"spacing_khz" yaml:"spacing_khz"`
	// TimingOffsetNS is a timing offset, which is added to the delay of every path.
	TimingOffsetNS float64 `json:"timing_offset_ns" yaml:"timing_offset_ns"`
	// NoiseErrorDB is the amount by which the receiver overestimates the noise power.
	NoiseErrorDB float64 `json:"noise_error_db" yaml:"noise_error_db"`

	// Link holds the settings of the coded link. Its modulation and code rate also convert Eb/N0 to a noise variance.
	Link coded.Config `json:"link" yaml:",inline"`
}

// Default returns the settings of Sionna Bench.
func Default() Config {
	return Config{
		Profile: channel.UMi, DelaySpreadNS: 300, SpeedKMH: []float64{3}, Users: 4, ArrayRows: 4, ArrayColumns: 4,
		ResourceBlocks: 52, PilotSymbols: []int{2, 11}, PilotSpacing: 4, Symbols: SlotSymbols,
		CarrierGHz: 2.6, SpacingKHz: 15, Link: coded.Default(),
	}
}

// Resolved returns a copy with the profile under its usual name, and an empty list of Eb/N0 replaced by the benchmark's.
func (c Config) Resolved() Config {
	if name, err := channel.ModelName(c.Profile); err == nil {
		c.Profile = name
	}
	c.SpeedKMH, c.PilotSymbols = slices.Clone(c.SpeedKMH), slices.Clone(c.PilotSymbols)
	if c.SNRdB = slices.Clone(c.SNRdB); len(c.SNRdB) == 0 {
		c.SNRdB = LeaderboardEbN0()
	}
	return c
}

// Validate returns an error that names the first wrong key.
func (c Config) Validate() error {
	name, err := channel.ModelName(c.Profile)
	if err := cmp.Or(
		err,
		bounds.Within("delay_spread_ns", c.DelaySpreadNS, 0, 10000),
		bounds.List("speed_kmh", c.SpeedKMH, 0, 1000),
		bounds.SNR("snr_db", c.SNRdB...),
		bounds.Within("resource_blocks", c.ResourceBlocks, 1, 275),
		bounds.Within("users", c.Users, 1, blockSubcarriers),
		bounds.Within("spacing_khz", c.SpacingKHz, 1, 1000),
		c.site(0).Validate(),
		bounds.Within("timing_offset_ns", c.TimingOffsetNS, -1e5, 1e5),
		bounds.Within("noise_error_db", c.NoiseErrorDB, -30, 30),
		c.Link.Validate(),
		c.checkPilots(),
	); err != nil {
		return err
	}
	switch values := c.Users * c.Subcarriers() * SlotSymbols * c.Antennas(); {
	case len(c.SpeedKMH) == 0:
		return fmt.Errorf("speed_kmh is empty; give at least one speed, such as %v", Default().SpeedKMH)
	case name == channel.UMi && c.DelaySpreadNS != Default().DelaySpreadNS:
		return fmt.Errorf("delay_spread_ns is %v, but each user of UMi draws its own; leave it out, or choose a CDL or TDL profile", c.DelaySpreadNS)
	case values > maxValues:
		return fmt.Errorf("the channels of a slot have %d values, which is past the limit of %d; lower users, resource_blocks or the size of the array", values, maxValues)
	}
	return nil
}

func (c Config) checkPilots() error {
	switch pilots := len(c.PilotSymbols); {
	case c.PilotSpacing < 1 || blockSubcarriers%c.PilotSpacing != 0:
		return fmt.Errorf("pilot_spacing is %d; give 1, 2, 3, 4, 6 or 12", c.PilotSpacing)
	case c.Users > c.PilotSpacing:
		return fmt.Errorf("users is %d, but a pilot_spacing of %d has room for only %[2]d users' pilots; raise pilot_spacing", c.Users, c.PilotSpacing)
	case pilots == 0 || pilots >= SlotSymbols || !bounds.RisesBelow(c.PilotSymbols, SlotSymbols):
		return fmt.Errorf("pilot_symbols is %.60s; give 1 to %d symbols from 0 to %[2]d, in rising order", fmt.Sprint(c.PilotSymbols), SlotSymbols-1)
	case c.Symbols != 1 && c.Symbols != pilots && c.Symbols != SlotSymbols:
		return fmt.Errorf("symbols is %d; give %d, 1, or the number of pilot symbols, which is %d", c.Symbols, SlotSymbols, pilots)
	}
	return nil
}

// Antennas returns the number of base station antennas.
func (c Config) Antennas() int { return c.ArrayRows * c.ArrayColumns }

// Subcarriers returns the number of subcarriers, all of which every user sends on.
func (c Config) Subcarriers() int { return blockSubcarriers * c.ResourceBlocks }

// Signals returns the shapes of the LS estimate x and the channel y. The Config must be valid.
func (c Config) Signals() (x, y data.Signal) {
	x = data.Signal{Shape: []int{c.Subcarriers() / c.PilotSpacing, len(c.PilotSymbols), c.Antennas()}, Complex: true}
	y = data.Signal{Shape: []int{c.Subcarriers() + c.PilotSpacing - 1, c.Symbols, c.Antennas()}, Complex: true}
	return x, y
}

// PilotRow returns the row of y that holds pilot m.
func (c Config) PilotRow(m int) int { return (m+1)*c.PilotSpacing - 1 }

// FirstRow returns the row of y that holds a user's subcarrier 0.
func (c Config) FirstRow(user int) int { return c.PilotSpacing - 1 - user }

// PilotNoise returns the variance of the noise in one LS estimate, in the units of the channel.
// The energy of a bit includes its share of the pilots and of the cyclic prefix.
func (c Config) PilotNoise(ebN0dB float64) float64 {
	overhead := SlotSymbols * (1 + prefixShare) / float64(SlotSymbols-len(c.PilotSymbols))
	n0 := overhead / (float64(c.Link.Modulation.Bits()) * c.Link.CodeRate * fromDB(ebN0dB))
	return n0 / float64(c.PilotSpacing)
}

// Unit returns the power by which a sample is normalised: the PilotNoise that the receiver assumes.
func (c Config) Unit(ebN0dB float64) float64 { return c.PilotNoise(ebN0dB) * fromDB(c.NoiseErrorDB) }

// DataNoise returns the actual variance of the noise at one antenna, and the variance that the receiver assumes. Both
// are for data symbols of unit power, in the units of a sample.
func (c Config) DataNoise() (actual, believed float64) {
	return float64(c.PilotSpacing) / fromDB(c.NoiseErrorDB), float64(c.PilotSpacing)
}

// SymbolUS is the length of a symbol with its cyclic prefix, in microseconds.
func (c Config) SymbolUS() float64 { return (1 + prefixShare) * 1e3 / c.SpacingKHz }

func (c Config) site(speedKMH float64) channel.Site {
	return channel.Site{CarrierGHz: c.CarrierGHz, Rows: c.ArrayRows, Columns: c.ArrayColumns, Symbols: SlotSymbols, SymbolUS: c.SymbolUS(), SpeedKMH: speedKMH}
}

func fromDB(dB float64) float64 { return math.Pow(10, dB/10) }
