package wifip

import (
	"cmp"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

// The kinds of label, which say what y is in the training and validation splits.
// In the test split y is always the true channel.
const (
	// ChannelLabels are the true channel.
	ChannelLabels = "channel"
	// LSLabels are a second LS estimate of the same channel at a high SNR, such as a real radio can measure.
	LSLabels = "ls"
)

// TrainingSymbols is the number of long training symbols that an LS estimate averages.
const TrainingSymbols = 2

// The subcarriers are those of 802.11a, in a channel of 10 MHz.
const (
	subcarriers = wifi.Subcarriers
	spacingKHz  = 10000.0 / wifi.FFTSize
)

// Config holds the settings of the scenario. Start from Default.
type Config struct {
	// Profile is the vehicular delay profile: VTV-EX, VTV-UC, VTV-SDWW, RTV-UC, RTV-EX or RTV-SS, or its full name.
	//
	// [channel.VehicularNames] lists the full names. Case does not matter.
	Profile string `json:"profile" yaml:"profile"`
	// SNRdB lists the SNRs that samples cycle through: by default 10, and 0 to 30 in steps of 5 for the test split.
	//
	// It holds up to 1,000 values from −100 to 200.
	SNRdB []float64 `json:"snr_db" yaml:"snr_db"`
	// Labels chooses the training and validation labels: channel for the true channel, or ls for a second LS estimate.
	Labels string `json:"labels" yaml:"labels"`
	// LabelSNRdB is the SNR at which that second estimate is measured.
	LabelSNRdB float64 `json:"label_snr_db" yaml:"label_snr_db"`
}

// Default returns the expressway with oncoming traffic, with the true channel for labels.
func Default() Config {
	return Config{Profile: "vtv-expressway-oncoming", Labels: ChannelLabels, LabelSNRdB: 40}
}

// Resolved returns a copy with an empty list replaced by the split's own, and names in their usual spelling.
func (c Config) Resolved(split data.Split) Config {
	c.SNRdB = ofdm.Labels(c.SNRdB, split, []float64{10}, ofdm.Steps(0, 30, 5))
	if line, err := channel.Vehicular(c.Profile); err == nil {
		c.Profile = line.Name
	}
	c.Labels = strings.ToLower(c.Labels)
	return c
}

// Signals returns the shapes of the LS estimate x and the channel y.
func (Config) Signals() (x, y data.Signal) {
	return data.Signal{Shape: []int{subcarriers}, Complex: true}, data.Signal{Shape: []int{subcarriers}, Complex: true}
}

// Channel returns the channel's description, which gives its correlations. The Config must be valid.
func (c Config) Channel() channel.FadingConfig {
	line, _ := channel.Vehicular(c.Profile) // An unknown profile gives a line without taps, which is not valid.
	frequencies := make([]float64, subcarriers)
	for k := range frequencies {
		frequencies[k] = float64(wifi.Frequency(k)) * spacingKHz
	}
	return channel.FadingConfig{Line: line, FrequenciesKHz: frequencies, Symbols: 1}
}

// Validate returns an error that names the first wrong key.
func (c Config) Validate() error {
	_, err := channel.Vehicular(c.Profile)
	return cmp.Or(err,
		bounds.SNR("snr_db", c.SNRdB...),
		suggest.Check("labels", strings.ToLower(c.Labels), []string{ChannelLabels, LSLabels}),
		bounds.SNR("label_snr_db", c.LabelSNRdB),
	)
}
