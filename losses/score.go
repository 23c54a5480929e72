package losses

import "fmt"

// Score is the result of Evaluate.
type Score struct {
	// NMSEdB is the NMSE in dB, by the definition that the Options give. With several outputs, it is the mean of theirs.
	NMSEdB float64 `json:"nmse_db"`
	// BER is the fraction of wrong bits. It is nil unless Options.BER is set and the source sent bits.
	BER *float64 `json:"ber,omitempty"`
	// Accuracy is the fraction of labels whose class has the largest output. It is nil unless y holds classes.
	Accuracy *float64 `json:"accuracy,omitempty"`
	// Confusion is the confusion matrix, with a row for each true class. It needs one output of at most 128 classes.
	Confusion [][]int `json:"confusion,omitempty"`
	// Outputs has the score of each output, if there are several.
	Outputs []OutputScore `json:"outputs,omitempty"`
	// Metric is the value of Options.Metric. It is nil without one, or if no sample has any weight in it.
	Metric  *float64 `json:"metric,omitempty"`
	Samples int      `json:"samples"`
	// ZeroSamples counts those of the Samples that the mean leaves out, because their y is zero or
	// 120 dB below a typical one. The pooled NMSE leaves out none.
	ZeroSamples int `json:"zero_samples,omitempty"`
	BitCount
	BlockScore
	Requirement
	// NoBLER says why there is no BLER, although the source's settings ask for one.
	NoBLER string `json:"no_bler,omitempty"`
	// BySNR is in rising order, and empty for data without SNR labels. It lacks an SNR at which every y is zero.
	BySNR []SNRScore `json:"by_snr"`
	// SNRBinDB is zero unless the labels are too many for a score each. BySNR then has bins of this
	// width, each under the SNR at its centre.
	SNRBinDB float64 `json:"snr_bin_db,omitempty"`
}

// SNRScore is the score of the samples with one SNR label, or in one bin.
type SNRScore struct {
	SNRdB    float64  `json:"snr_db"`
	NMSEdB   float64  `json:"nmse_db"`
	BER      *float64 `json:"ber,omitempty"`
	Accuracy *float64 `json:"accuracy,omitempty"`
	Metric   *float64 `json:"metric,omitempty"`
	Samples  int      `json:"samples"`
	BitCount
	BlockScore
}

// OutputScore is the score of one of several outputs.
type OutputScore struct {
	Name     string   `json:"name"`
	NMSEdB   float64  `json:"nmse_db"`
	BER      *float64 `json:"ber,omitempty"`
	Accuracy *float64 `json:"accuracy,omitempty"`
}

// BitCount holds the counts behind a BER. It is zero unless y holds bits.
type BitCount struct {
	BitErrors int `json:"bit_errors,omitempty"`
	Bits      int `json:"bits,omitempty"`
}

// Notes says in whole sentences which samples the score leaves out, how it groups the others, and what chance would
// score.
func (s Score) Notes() (notes []string) {
	if s.ZeroSamples > 0 {
		notes = append(notes, fmt.Sprintf("The mean leaves out %d of the %d frames, because their y is zero.", s.ZeroSamples, s.Samples))
	}
	if s.SNRBinDB > 0 {
		notes = append(notes, fmt.Sprintf("The SNR labels are grouped into bins of %g dB, each shown at its centre.", s.SNRBinDB))
	}
	if s.BLER != nil {
		notes = append(notes, s.DescribeBlocks())
	}
	if s.NoBLER != "" {
		notes = append(notes, "There is no BLER, because "+s.NoBLER+".")
	}
	if all, most := s.labels(); all > 0 {
		notes = append(notes, fmt.Sprintf("Chance is %.1f%% among %d classes, and the most frequent class has %.1f%% of these labels.",
			100/float64(len(s.Confusion)), len(s.Confusion), 100*float64(most)/float64(all)))
	}
	if len(s.Outputs) > 0 {
		notes = append(notes, fmt.Sprintf("The NMSE is the mean of those of the %d outputs.", len(s.Outputs)))
	}
	for _, o := range s.Outputs {
		figure := fmt.Sprintf("an NMSE of %.3f dB", o.NMSEdB)
		if o.BER != nil {
			figure = fmt.Sprintf("a BER of %.3e", *o.BER)
		} else if o.Accuracy != nil {
			figure = fmt.Sprintf("an accuracy of %.2f%%", 100**o.Accuracy)
		}
		notes = append(notes, fmt.Sprintf("The output %s has %s.", o.Name, figure))
	}
	return notes
}

// labels counts all in the confusion matrix, and those of the commonest class.
func (s Score) labels() (all, most int) {
	for _, row := range s.Confusion {
		before := all
		for _, n := range row {
			all += n
		}
		most = max(most, all-before)
	}
	return all, most
}
