package coded

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Modulation is a square constellation of TS 38.211 §5.1.
type Modulation string

// The modulations.
const (
	QPSK   Modulation = "qpsk"
	QAM16  Modulation = "16qam"
	QAM64  Modulation = "64qam"
	QAM256 Modulation = "256qam"
)

var modulations = []Modulation{QPSK, QAM16, QAM64, QAM256}

// Bits returns the number of bits per symbol, and zero for an unknown modulation.
func (m Modulation) Bits() int { return 2 * (slices.Index(modulations, m) + 1) }

const (
	leastRate, mostRate = 0.1, 0.93
	maxSlots            = 1_000_000
)

// Config holds the settings of a coded link. A scenario has them inline among its own.
type Config struct {
	// Modulation is the constellation of the data symbols: qpsk, 16qam, 64qam or 256qam.
	Modulation Modulation `json:"modulation" yaml:"modulation"`
	// CodeRate is the rate of the LDPC code, from 0.1 to 0.93.
	CodeRate float64 `json:"code_rate" yaml:"code_rate"`
	// CodedSlots is the maximum number of test slots to decode at each SNR (252 by default in nr-uplink), or 0 to skip
	// the BLER.
	CodedSlots int `json:"coded_slots" yaml:"coded_slots"`
}

// Default returns 16-QAM at a code rate of 0.6, on 252 slots.
func Default() Config { return Config{Modulation: QAM16, CodeRate: 0.6, CodedSlots: 252} }

// Keys lists the YAML keys of a Config.
func Keys() []string { return []string{"modulation", "code_rate", "coded_slots"} }

// Validate returns an error that names the first wrong key.
func (c Config) Validate() error {
	if !(c.CodeRate >= leastRate && c.CodeRate <= mostRate) {
		return fmt.Errorf("code_rate is %v; give a rate from %v to %v", c.CodeRate, leastRate, mostRate)
	}
	return cmp.Or(suggest.Check("modulation", c.Modulation, modulations), bounds.Within("coded_slots", c.CodedSlots, 0, maxSlots))
}
