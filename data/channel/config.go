package channel

import (
	"cmp"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/internal/bounds"
)

// Limits of a Config.
const (
	maxClusters = 64
	maxValues   = 1 << 24 // complex values in one response
)

// Config describes an uplink from user equipment (UE) to a base station (BS).
// Errors name its fields in snake case, as scenarios do.
type Config struct {
	Profile Profile
	// DelaySpreadNS is the RMS delay spread that scales the profile's delays.
	DelaySpreadNS float64
	// Subcarrier k lies (k − Subcarriers/2) · SpacingKHz from the carrier.
	Subcarriers int
	SpacingKHz  float64
	CarrierGHz  float64
	// BSAntennas and UEPorts are the sizes of the two vertical linear arrays, which have half-wavelength spacing.
	BSAntennas, UEPorts int
}

// Validate returns an error for the first field that is outside its limits.
func (c Config) Validate() error {
	if err := cmp.Or(
		bounds.Within("delay_spread_ns", c.DelaySpreadNS, 0, 10000),
		bounds.Within("subcarriers", c.Subcarriers, 1, maxSubcarriers),
		bounds.Within("spacing_khz", c.SpacingKHz, 1, 10000),
		bounds.Within("carrier_ghz", c.CarrierGHz, 0.1, 1000),
		bounds.Within("bs_antennas", c.BSAntennas, 1, 1024),
		bounds.Within("ue_ports", c.UEPorts, 1, 16),
	); err != nil {
		return err
	}
	if n := c.Subcarriers * c.BSAntennas * c.UEPorts; n > maxValues {
		return fmt.Errorf("subcarriers × bs_antennas × ue_ports is %d; lower them to a product of at most %d", n, maxValues)
	}
	return c.Profile.validate()
}

func (p Profile) validate() error {
	err := cmp.Or(
		bounds.Within("the profile's number of clusters", len(p.Clusters), 1, maxClusters),
		bounds.Within("the profile's XPR", p.XPRdB, -100, 100),
		bounds.Within("the profile's largest angle spread", largest(p.ASD, p.ASA, p.ZSD, p.ZSA), 0, 180),
	)
	for _, c := range p.Clusters {
		err = cmp.Or(err,
			bounds.Within("a cluster's delay", c.Delay, 0, 100),
			bounds.Within("a cluster's power", c.PowerDB, -200, 200),
			bounds.Within("a cluster's largest angle", largest(c.AOD, c.AOA, c.ZOD, c.ZOA), 0, 720),
		)
	}
	return err
}

// largest returns the largest magnitude, or NaN if there is one.
func largest(a, b, c, d float64) float64 {
	return max(math.Abs(a), math.Abs(b), math.Abs(c), math.Abs(d))
}

// fftSize is the smallest power of two, from 128 up, that the subcarriers fill to at most 85%.
// Times the spacing it is the receiver's sample rate: 61.44 MHz for 432 subcarriers of 120 kHz.
func (c Config) fftSize() int {
	n := 128
	for 85*n < 100*c.Subcarriers {
		n *= 2
	}
	return n
}
