package scenario

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/coded"
	"github.com/phyforge/phyforge/data/dmrs"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/staged"
)

var dmrsEntry = Entry{
	Name:    "nr-dmrs",
	Summary: "5G NR on TDL-A to TDL-E: from a noisy LS estimate at the demodulation pilots to a whole slot",
	New: func() Scenario {
		s := &NRDMRS{dmrs.Default(), coded.Default()}
		s.Link.CodedSlots = 100 // Decoding a slot costs several times as much as its NMSE.
		return s
	},
	Examples: []Baseline{{
		Name:    "linear+pchip+filter+symmetry",
		Summary: "after linear, pchip, fourier, pursuit or plain-pursuit, add any of +pchip (along time), +filter and +symmetry",
	}},
}

// NRDMRS is the scenario nr-dmrs.
type NRDMRS struct {
	dmrs.Config `yaml:",inline"`
	Link        coded.Config `yaml:",inline"`
}

// Validate returns an error that names the first wrong key.
func (s *NRDMRS) Validate() error { return cmp.Or(s.Config.Validate(), s.Link.Validate()) }

// About names the channel and the pilots.
func (s *NRDMRS) About() About {
	layout, combs := "aligned", s.Pilots().Subcarriers
	if slices.ContainsFunc(combs, func(comb []int) bool { return comb[0] != combs[0][0] }) {
		layout = "staggered"
	}
	return About{
		Profile: s.Resolved(data.Test).Profile, NMSE: losses.Pooled,
		Conditions: fmt.Sprintf("%g ns, %g Hz Doppler, %s %s pilots", s.DelaySpreadNS, s.DopplerHz, layout, s.Pattern),
		RowLabel:   "subcarrier", ColumnLabel: "symbol", InputLabels: [2]string{"pilot", "pilot symbol"},
		SNRAxis: SNRInDecibels, SNRNote: snrNote, Conventions: s.conventions(), Profiles: channel.TDLNames(),
		Scoring: coded.Keys(),
	}
}

// conventions are the places of the pilots.
func (s *NRDMRS) conventions() map[string]string {
	pilots, within := s.Pilots(), s.PilotSubcarriers
	if s.Pattern == dmrs.Free && len(within) == 0 {
		within = []int{0}
	}
	var offsets []int
	for _, comb := range pilots.Subcarriers {
		if offsets = append(offsets, comb[0]); len(within) > 0 {
			offsets[len(offsets)-1] -= within[0]
		}
	}
	return map[string]string{
		"pattern": string(s.Pattern), "pilot_spacing": fmt.Sprint(s.PilotSpacing), "pilot_subcarriers": list(within),
		"pilot_symbols": list(pilots.Symbols), "pilot_offsets": list(offsets),
	}
}

// Source simulates a split.
func (s *NRDMRS) Source(split data.Split, seed uint64, n int) (data.Source, error) {
	return dmrs.NewCoded(s.Config, s.Link, split, seed, n)
}

// Baselines has each column method on its own. FindBaseline gives the other choices of stages.
func (s *NRDMRS) Baselines() []Baseline {
	ls := s.staged(staged.Method{}, "LS", "least squares with linear interpolation")
	ls.Name, ls.Alias = "ls", ls.Name
	return []Baseline{
		ls,
		s.staged(staged.Method{Columns: staged.PCHIP}, "PCHIP", "least squares, with shape-preserving cubics along frequency"),
		s.staged(staged.Method{Columns: staged.Fourier}, "Fourier", "least squares, cut to the channel's delays by Fourier transforms"),
		s.staged(staged.Method{Columns: staged.Pursuit}, "Pursuit", "least squares, with paths fitted by orthogonal matching pursuit"),
		s.staged(staged.Method{Columns: staged.PlainPursuit}, "Plain pursuit", "least squares, with paths fitted by plain matching pursuit"),
		{
			Name: "lmmse", Alias: "mmse", Title: "LMMSE", Summary: "LMMSE in two dimensions, told the statistics and the SNR", Inverts: true,
			Fit: func(_ context.Context, f Fitting) (Estimator, error) {
				return classic.NewDMRSLMMSE(s.Config, f.Inversion)
			},
		},
		Perfect,
	}
}

// unlisted reads a name whose stages are joined by +.
func (s *NRDMRS) unlisted(name string) (Baseline, bool, error) {
	if !strings.Contains(name, "+") {
		return Baseline{}, false, nil
	}
	if stages, ok := strings.CutPrefix(name, "ls+"); ok {
		name = string(staged.Linear) + "+" + stages
	}
	m, err := staged.ParseMethod(name)
	if err != nil {
		return Baseline{}, false, err
	}
	return s.staged(m, m.String(), "least squares, and the stages "+m.String()), true, nil
}

func (s *NRDMRS) staged(m staged.Method, title, summary string) Baseline {
	return Baseline{
		Name: m.String(), Title: title, Summary: summary, Assumes: true,
		Fit: func(context.Context, Fitting) (Estimator, error) { return staged.New(s.Config, m) },
	}
}
