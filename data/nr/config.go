package nr

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

// The protocols, which say how the pilots are observed.
const (
	// Released follows the SwiftChannel authors' scripts. All ports send the same pilot, so every LS column of an
	// antenna holds (Σh + n)/√ports. The SNR is a linear ratio, and n has the variance 1/(2·SNR).
	Released = "released"
	// Standard has orthogonal ports. Each LS entry is h + n, and n has variance
	// mean|h|² · 10^(−SNR/10), with the mean taken over the frame.
	Standard = "standard"
)

// Limits of a Config, beside those of the channel.
const (
	maxSpeedKMH = 2000
	minLabel    = 1e-6
	maxLabel    = 1e12
)

// Config holds the settings of the scenario. Start from Default.
type Config struct {
	// Profile is a CDL profile from A to E, or a mix such as A+B+B, from which each frame draws one entry.
	Profile string `json:"profile" yaml:"profile"`
	// Protocol chooses how the pilots are observed: released or standard.
	Protocol string `json:"protocol" yaml:"protocol"`
	// SNRdB lists the SNRs that samples cycle through: by default 5 to 20 in steps of 5, and 6 to 30 in steps of 4 for
	// the test split.
	SNRdB []float64 `json:"snr_db" yaml:"snr_db"`
	// SpeedKMH lists the user speeds that samples cycle through, by default the paper's.
	//
	// Those are 5, 15, 30, 45 and 60 km/h for training and validation. For the test split they are 5 km/h, and 20 to
	// 120 km/h in steps of 20.
	SpeedKMH []float64 `json:"speed_kmh" yaml:"speed_kmh"`
	// DelaySpreadNS is the RMS delay spread, up to 10,000.
	DelaySpreadNS float64 `json:"delay_spread_ns" yaml:"delay_spread_ns"`
	// Subcarriers is the number of subcarriers, up to 16,384.
	Subcarriers int `json:"subcarriers" yaml:"subcarriers"`
	// BSAntennas is the number of base station antennas, up to 1,024.
	BSAntennas int `json:"bs_antennas" yaml:"bs_antennas"`
	// UEPorts is the number of user antennas, up to 16; a channel may have 2²⁴ values in all.
	UEPorts int `json:"ue_ports" yaml:"ue_ports"`
	// SubcarrierComb is the pilot spacing in subcarriers.
	SubcarrierComb int `json:"subcarrier_comb" yaml:"subcarrier_comb"`
	// AntennaComb is the pilot spacing in base station antennas.
	AntennaComb int `json:"antenna_comb" yaml:"antenna_comb"`
	// CarrierGHz is the carrier frequency.
	CarrierGHz float64 `json:"carrier_ghz" yaml:"carrier_ghz"`
	// SpacingKHz is the subcarrier spacing.
	SpacingKHz float64 `json:"spacing_khz" yaml:"spacing_khz"`
	// DelaySpreadFactor gives each frame a random delay spread, log-uniform within this factor of DelaySpreadNS.
	DelaySpreadFactor float64 `json:"delay_spread_factor,omitempty" yaml:"delay_spread_factor,omitempty"`
	// RotationDeg is added to the angles of all clusters, as in TR 38.901 §7.7.5.1.
	//
	// Their spread is not scaled, and a zenith that passes a pole is not clipped. A rotation also moves the rays in the UE's
	// element pattern, and so changes the channel's power.
	RotationDeg float64 `json:"rotation_deg,omitempty" yaml:"rotation_deg,omitempty"`
	// RotationJitterDeg adds a uniform random rotation of up to this angle to each frame.
	//
	// The azimuth of departure and the two zeniths each draw their own rotation, which all clusters share.
	RotationJitterDeg float64 `json:"rotation_jitter_deg,omitempty" yaml:"rotation_jitter_deg,omitempty"`
}

// Default returns the settings of the SwiftChannel paper.
func Default() Config {
	return Config{
		Profile: "B", Protocol: Released, DelaySpreadNS: 30,
		Subcarriers: 432, BSAntennas: 64, UEPorts: 2, SubcarrierComb: 4, AntennaComb: 4,
		CarrierGHz: 28, SpacingKHz: 120,
	}
}

// Resolved returns a copy with empty lists replaced by the split's published ones, and the profile
// under its short name.
func (c Config) Resolved(split data.Split) Config {
	c.SNRdB = ofdm.Labels(c.SNRdB, split, ofdm.Steps(5, 20, 5), ofdm.Steps(6, 30, 4))
	c.SpeedKMH = ofdm.Labels(c.SpeedKMH, split, []float64{5, 15, 30, 45, 60}, []float64{5, 20, 40, 60, 80, 100, 120})
	if links, err := c.links(); err == nil {
		var names []string
		for _, link := range links {
			names = append(names, link.Profile.Name)
		}
		c.Profile = strings.Join(names, "+")
	}
	return c
}

// Signals returns the shapes of the LS estimate x and the channel y. The Config must be valid.
func (c Config) Signals() (x, y data.Signal) {
	x = data.Signal{Shape: []int{c.Subcarriers / c.SubcarrierComb, c.BSAntennas / c.AntennaComb * c.UEPorts}, Complex: true}
	y = data.Signal{Shape: []int{c.Subcarriers, c.BSAntennas * c.UEPorts}, Complex: true}
	return x, y
}

// Validate returns an error that names the first wrong key.
func (c Config) Validate() error {
	links, err := c.links()
	if err != nil {
		return err
	}
	return cmp.Or(
		suggest.Check("protocol", c.Protocol, []string{Released, Standard}),
		links[0].Validate(),
		c.checkVariety(),
		checkComb("subcarrier_comb", c.SubcarrierComb, "subcarriers", c.Subcarriers),
		checkComb("antenna_comb", c.AntennaComb, "bs_antennas", c.BSAntennas),
		c.checkSNR(),
		bounds.List("speed_kmh", c.SpeedKMH, 0, maxSpeedKMH),
	)
}

func (c Config) checkSNR() error {
	if c.Protocol != Released {
		return bounds.SNR("snr_db", c.SNRdB...)
	}
	for _, label := range c.SNRdB {
		if label <= 0 {
			return fmt.Errorf("snr_db holds %v, but protocol %q takes the label as a linear ratio; give labels above 0, or use protocol %q",
				label, Released, Standard)
		}
	}
	return bounds.List("snr_db", c.SNRdB, minLabel, maxLabel)
}

func checkComb(key string, comb int, sizeKey string, size int) error {
	if comb < 1 || size%comb != 0 {
		return fmt.Errorf("%s is %d; give a positive number that divides %s, which is %d", key, comb, sizeKey, size)
	}
	return nil
}
