package wifi

import (
	"cmp"

	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/internal/bounds"
)

// PublishedBytes is the length of a PSDU that fills the 86 symbols of Soltani et al. at 24 Mb/s.
const PublishedBytes = 1029

// Config describes the link of the scenario wifi-a. Start from Default.
type Config struct {
	// Profile is the TGn indoor channel model, from A to F.
	Profile string `json:"profile" yaml:"profile"`
	// RateMbps is the data rate: 6, 9, 12, 18, 24, 36, 48 or 54.
	RateMbps int `json:"rate_mbps" yaml:"rate_mbps"`
	// Bytes is the payload (PSDU) length, up to 4,095: by default 1,029, and 13 in the decoder's training set.
	Bytes int `json:"bytes" yaml:"bytes"`
	// SNRdB lists the SNRs, as a packet's received power over the noise power in 20 MHz: by default 2 to 24 in steps of
	// 2.
	//
	// It holds up to 1,000 values from −100 to 200, which packets cycle through.
	SNRdB []float64 `json:"snr_db" yaml:"snr_db"`
	// TrainSNRdB is a range from which training draws its SNRs uniformly; without it, training uses SNRdB if that is
	// given, or else 0 to 30.
	TrainSNRdB []float64 `json:"train_snr_db" yaml:"train_snr_db"`
	// Filtered is the fraction of training and validation packets that also pass through random transmit and receive
	// filters.
	//
	// This keeps a network from overfitting the profile. Each filter has a random slope and curvature, and attenuates
	// the band edge by up to about 7 dB, so the two cover the 10 dB of real recordings. No test packet is filtered.
	Filtered float64 `json:"filtered" yaml:"filtered"`
	// HardLabels trains a demapper on the transmitted bits of noisy constellation points, in place of their max-log
	// probabilities.
	HardLabels  bool `json:"hard_labels" yaml:"hard_labels"`
	Impairments `yaml:",inline"`
}

// Impairments are those of a receiver's front end. The zero value has none.
type Impairments struct {
	// OffsetKHz is the carrier frequency offset, within ±300.
	OffsetKHz float64 `json:"offset_khz" yaml:"offset_khz"`
	// ClockPPM is the sampling clock offset, within ±200.
	ClockPPM float64 `json:"clock_ppm" yaml:"clock_ppm"`
	// DC is a DC offset, as a multiple of the packet's RMS amplitude.
	//
	// It is at most 1,000.
	DC float64 `json:"dc" yaml:"dc"`
	// Clip is the level at which I and Q are clipped, as a multiple of the packet's RMS amplitude, or 0 for no
	// clipping.
	//
	// A level is from 0.001 to 1,000.
	Clip float64 `json:"clip" yaml:"clip"`
}

// Default returns the link of Soltani et al.: 16-QAM at rate ½ through TGn-B.
func Default() Config { return Config{Profile: "B", RateMbps: 24, Filtered: 0.5} }

// Rate returns the rate of the packets. The Config must be valid.
func (c Config) Rate() Rate {
	r, _ := FindRate(c.RateMbps)
	return r
}

// Length returns the bytes in a PSDU.
func (c Config) Length() int { return cmp.Or(c.Bytes, PublishedBytes) }

// Validate returns an error that names the first wrong key.
func (c Config) Validate() error {
	_, profileErr := channel.TGn(c.Profile)
	_, rateErr := FindRate(c.RateMbps)
	return cmp.Or(profileErr, rateErr,
		bounds.Within("bytes", c.Length(), 1, MaxBytes),
		bounds.SNR("snr_db", c.SNRdB...),
		checkRange("train_snr_db", c.TrainSNRdB),
		bounds.Within("filtered", c.Filtered, 0, 1),
		bounds.Within("offset_khz", c.OffsetKHz, -300, 300),
		bounds.Within("clock_ppm", c.ClockPPM, -200, 200),
		bounds.Within("dc", c.DC, 0, 1000),
		bounds.Within("clip", cmp.Or(c.Clip, 1), 0.001, 1000),
	)
}
