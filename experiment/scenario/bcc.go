package scenario

import (
	"context"
	"fmt"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/nn"
)

// firstOnes starts the curriculum of Tandler et al., "On Recurrent Neural Networks for Sequence-based Processing in Communications".
const firstOnes = 0.1

var bccEntry = Entry{
	Name:     "bcc",
	Summary:  "a convolutional code of rate ½ over BPSK and noise: from the LLRs of the coded bits to the message",
	New:      func() Scenario { return &bccScenario{wifi.DefaultBCC()} },
	Examples: (&bccScenario{wifi.DefaultBCC()}).burstDecoders(),
}

type bccScenario struct {
	wifi.BCCConfig `yaml:",inline"`
}

func (s *bccScenario) About() About {
	return About{
		Profile: "the code " + convcode.Code(s.Generators()).String(), Conditions: s.conditions(), NMSE: losses.Bits, RowLabel: "step", InputLabels: [2]string{"step", "coded bit"},
		SNRAxis: "Eb/N0, dB", SNRNote: "The SNR is the energy of a message bit over the noise density, Eb/N0.",
		Conventions: CodeConventions(s.Generators()),
	}
}

func (s *bccScenario) conditions() string {
	var all []string
	if len(s.CodeRates) > 0 {
		all = append(all, "rate "+strings.Join(s.CodeRates, " or "))
	}
	if bits, power := s.Burst(); s.Bursts > 0 {
		all = append(all, fmt.Sprintf("%g%% in %g-bit bursts of power %g", float32(100*s.Bursts), bits, power))
	}
	if s.FadedBlocks > 0 {
		all = append(all, fmt.Sprintf("%g%% faded", float32(100*s.FadedBlocks)))
	}
	return strings.Join(all, ", ")
}

// CodeConventions returns the About.Conventions of a convolutional code.
func CodeConventions(generators [2]int) map[string]string {
	return map[string]string{"code": fmt.Sprintf("[%o,%o]", generators[0], generators[1])}
}

// Adapt takes the length of a block from its LLRs.
func (s *bccScenario) Adapt(x data.Signal) {
	if !x.Complex && len(x.Shape) == 2 && x.Shape[1] == 2 && x.Shape[0] > s.Tail() {
		s.Bits = x.Shape[0] - s.Tail()
	}
}

func (s *bccScenario) Octal() []int { return s.Code }

func (s *bccScenario) Source(split data.Split, seed uint64, n int) (data.Source, error) {
	return wifi.NewBCC(s.BCCConfig, split, seed, n)
}

func (s *bccScenario) Baselines() []Baseline {
	all := Decoders(s.Generators(), s.ShareOfOnes())
	if s.Bursts == 0 {
		return all
	}
	return append(all, s.burstDecoders()...)
}

func (s *bccScenario) unlisted(name string) (Baseline, bool, error) { //nolint:unparam // Other scenarios can fail here.
	for _, b := range s.burstDecoders() {
		if b.isNamed(name) {
			return b, true, nil
		}
	}
	return Baseline{}, false, nil
}

// burstDecoders lists the decoders that a run compares with only under bursts, since they take a second to fit.
func (s *bccScenario) burstDecoders() []Baseline {
	return []Baseline{
		{Name: "viterbi-clipped", Title: "Clipped Viterbi", Summary: "soft Viterbi on LLRs clipped at a level that validation data chooses", Fit: s.fitLimited(false)},
		{Name: "viterbi-blanked", Title: "Blanked Viterbi", Summary: "soft Viterbi without the LLRs beyond a level that validation data chooses", Fit: s.fitLimited(true)},
	}
}

func (s *bccScenario) fitLimited(blanks bool) func(context.Context, Fitting) (Estimator, error) {
	return func(ctx context.Context, _ Fitting) (Estimator, error) {
		const validationBits = 100_000
		validation, err := s.Source(data.Validation, DefaultSeed, validationBits/s.Bits+1)
		if err != nil {
			return nil, err
		}
		return classic.FitLimitedViterbi(ctx, s.Generators(), blanks, validation)
	}
}

// Lesson raises the share of ones from firstOnes to the scenario's own.
func (s *bccScenario) Lesson(difficulty float64) Scenario {
	easier, last := *s, s.ShareOfOnes()
	easier.Ones = last - (1-difficulty)*max(last-firstOnes, 0)
	return &easier
}

// Decoders returns the baselines of a convolutional code, whose messages have a share of ones.
func Decoders(generators [2]int, ones float64) []Baseline {
	return []Baseline{{
		Name: "viterbi-hard", Title: "Hard Viterbi", Summary: "Viterbi's decoder on the signs of the LLRs",
		Fit: func(context.Context, Fitting) (Estimator, error) { return classic.NewViterbi(generators, true) },
	}, {
		Name: "viterbi", Title: "Soft Viterbi", Summary: "Viterbi's decoder on the LLRs, which finds the most likely message",
		Fit:     func(context.Context, Fitting) (Estimator, error) { return classic.NewViterbi(generators, false) },
		Network: func() (*nn.Network, error) { return models.Viterbi(generators) }, Precision: "8,6",
	}, {
		Name: "bcjr", Title: "BCJR", Summary: "the BCJR decoder, which finds the probability of each bit", Teaches: true,
		Fit: func(context.Context, Fitting) (Estimator, error) { return classic.NewBCJR(generators, ones) },
	}}
}
