package fpga

import "fmt"

// Paper holds what was published for a scenario on a ZC706, to show beside estimates. No
// estimate reads it.
type Paper struct {
	Source  string        `json:"source"`
	Designs []PaperDesign `json:"designs"`
	Splits  []PaperSplit  `json:"splits,omitempty"`
	// Note says how far the figures can be compared.
	Note string `json:"note"`
}

// PaperDesign is a published circuit. It has one of the two times.
type PaperDesign struct {
	Name      string  `json:"name"`
	LatencyUS float64 `json:"latency_us,omitzero"`
	// RelativeTime is a multiple of the time of LS with bilinear interpolation, transfers included.
	RelativeTime float64 `json:"relative_time,omitzero"`
	Resources
}

// Time formats the design's time with its unit.
func (d PaperDesign) Time() string {
	if d.LatencyUS > 0 {
		return fmt.Sprintf("%g µs", d.LatencyUS)
	}
	return fmt.Sprintf("%g × LS", d.RelativeTime)
}

// PaperSplit is the published time of a split, in a unit that only the splits of one network share.
// The first of those has no layer in the fabric.
type PaperSplit struct {
	Network string  `json:"network"`
	Fabric  string  `json:"fabric"`
	Time    float64 `json:"time"`
}

// papers has the figures by the scenario that their networks are for.
var papers = map[string]*Paper{
	"lte": {
		Source: "Sharma, Haq and Darak, IEEE TCAS-I 2024",
		Designs: []PaperDesign{
			{"LS and bilinear, (12,4)", 0, 1, Resources{DSP: 0, BRAM: 0, LUT: 2950, FF: 2462}},
			{"LMMSE by LU, float64", 0, 60.5, Resources{DSP: 209, BRAM: 228, LUT: 25_864, FF: 33_402}},
			{"iResNet, (16,4)", 0, 94, Resources{DSP: 15, BRAM: 56, LUT: 3956, FF: 4844}},
			{"LSiDNN LL, (26,8)", 0, 1.22, Resources{DSP: 32, BRAM: 234, LUT: 10_234, FF: 8561}},
			{"LSiDNN CE, (26,8)", 0, 10.1, Resources{DSP: 6, BRAM: 8, LUT: 2554, FF: 3021}},
		},
		Splits: []PaperSplit{
			{"LSiDNN", "none", 0.763}, {"LSiDNN", "layer 1", 0.724}, {"LSiDNN", "layer 2", 0.115}, {"LSiDNN", "both layers", 0.081},
			{"iResNet", "none", 40.25}, {"iResNet", "the convolutions", 18.26},
		},
		Note: "Their times are multiples of that of LS and bilinear, with transfers. Their LL has too few DSPs for one processing element per neuron, and their CE too little memory for the weights.",
	},
	"wifi-p": {
		Source: "Haq, Singh, Tanaji and Darak, VLSID 2024",
		Designs: []PaperDesign{
			{"LSDNN, 125 MHz", 6.84, 0, Resources{DSP: 169, BRAM: 31, LUT: 28_801, FF: 30_170}},
			{"LC-LSDNN, 200 MHz", 2.52, 0, Resources{DSP: 172, BRAM: 9, LUT: 86_165, FF: 89_244}},
		},
		Note: "Both have data in (24,8) and weights in (18,2).",
	},
}
