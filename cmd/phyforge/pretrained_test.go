package main

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/pretrained"
)

var allSamples = flag.Bool("all-samples", false, "score each pretrained model on all the samples that its card names")

// firstSamples has each model's score on the first few of its card's samples: an NMSE in dB, or a BER.
var firstSamples = map[string]struct {
	n     int
	score float64
}{
	"uplink":     {660, -36.209},
	"swift-plus": {112, -9.398}, "swift-plus-float": {112, -9.441},
	"swift-robust": {112, -7.621}, "swift-robust-float": {112, -7.669},
	"swift-standard": {112, -10.773}, "swift-standard-float": {112, -10.829},
	"swift-teacher": {28, -7.775}, "swift-student": {112, -6.970}, "swift-student-float": {112, -6.985},
	"lsidnn": {600, -11.243}, "lsidnn-float": {600, -11.232},
	"lsidnn-weighted": {600, -10.016}, "lsidnn-weighted-float": {600, -10.023},
	"lc-lsdnn": {1400, -20.149}, "lc-lsdnn-float": {1400, -20.182},
	"wifi-estimator": {600, -23.925}, "wifi-demapper": {200, 0.1222},
	"gru-syndrome": {8, 0.0266}, "gru-syndrome-float": {8, 0.0261},
	"gru-decoder": {8, 0.0234}, "gru-decoder-float": {8, 0.0228},
	"trellis-decoder": {100, 0.00654}, "trellis-decoder-float": {100, 0.00659},
}

// A score on the first samples must be the recorded one, which ties it to the file, and lie as near
// to the stated one as chance allows.
func TestPretrainedModelsHaveTheirStatedScores(t *testing.T) {
	for _, m := range pretrained.All() {
		card, first := pretrained.CardOf(pretrained.Prefix+m.Name), firstSamples[m.Name]
		if first.n == 0 {
			t.Fatalf("%s is missing from firstSamples", m.Name)
		}
		if testing.Short() && m.Name != "swift-plus" {
			continue
		}
		// The bounds are in dB. Those for a BER are about 1% and 40%.
		inDB, stated, rounding, chance := func(v float64) float64 { return v }, card.Score.NMSEdB, 0.011, 0.5
		if card.Score.BER > 0 {
			inDB, stated, rounding, chance = func(v float64) float64 { return 10 * math.Log10(v) }, card.Score.BER, 0.05, 1.5
		}
		want := stated
		if !*allSamples {
			card.Score.Samples, want = first.n, first.score
		}
		score := result[losses.Score](t, scoringArguments(card)...)
		got := score.NMSEdB
		if card.Score.BER > 0 {
			got = *score.BER
		}
		if !(math.Abs(inDB(got)-inDB(want)) <= rounding && math.Abs(inDB(got)-inDB(stated)) <= chance) {
			t.Errorf("%s scores %.4g on %d samples; want %v, and its card states %v", m.Name, got, score.Samples, want, stated)
		}
	}
}

func TestDeployableModelsWorkAtAnyLevel(t *testing.T) {
	for name, frames := range map[string]int{"lsidnn": 300, "lsidnn-weighted": 300, "lc-lsdnn": 300, "swift-robust": 14} {
		s, err := catalog.Scenario(pretrained.CardOf(pretrained.Prefix+name).Scenario, nil)
		check(t, err)
		src, err := s.Source(data.Test, 1, frames)
		check(t, err)
		score := func(name string, db float64) float64 {
			net, err := pretrained.Load(name)
			check(t, err)
			runtime, err := infer.New(net)
			check(t, err)
			factor := float32(math.Pow(10, db/20))
			got, err := losses.Evaluate(t.Context(), runtime, data.FromFunc(src.Info(), func(dst *data.Sample, i int) error {
				err := src.Read(dst, i)
				kernel.Scale(dst.X, factor, dst.X)
				kernel.Scale(dst.Y, factor, dst.Y)
				return err
			}), losses.Options{})
			check(t, err)
			return got.NMSEdB
		}
		float := score(name+"-float", 0)
		for _, db := range []float64{-50, -27, -3, 8, 25} {
			if got := score(name, db); math.Abs(got-float) > 0.3 {
				t.Errorf("%s scores %.2f dB at a level of %+.0f dB, and %.2f dB in floats at its own", name, got, db, float)
			}
		}
	}
}

func TestWeightedLSiDNNHasNoFloorAt20dB(t *testing.T) {
	if got := result[losses.Score](t, "eval", "pretrained:lsidnn-weighted", "--scenario", "lte", "--set", "snr_db=[20]", "-n", "4000").NMSEdB; got > -24.5 {
		t.Errorf("it scores %.2f dB, want -24.5 dB or better", got)
	}
}

func TestPretrainedModelsComeFromTheirRecipes(t *testing.T) {
	for _, m := range pretrained.All() {
		card := pretrained.CardOf(pretrained.Prefix + m.Name)
		r, err := resolveRecipe(card.Recipe, runFlags{budget: card.Budget})
		check(t, err)
		if r.Seed != card.Seed || !slices.ContainsFunc(r.Stages, func(s recipe.Step) bool { return s.Name == card.Stage && !s.Skip }) {
			t.Errorf("%s: the recipe %s has the seed %d, or lacks the stage %s", m.Name, card.Recipe, r.Seed, card.Stage)
		}
		net, err := pretrained.Load(m.Name)
		check(t, err)
		s, err := catalog.Scenario(card.Scenario, card.Score.Settings)
		check(t, err)
		if scored := scenario.Origin(s, data.Test, 1); net.MadeFor.Scenario != m.Scenario || net.MadeFor.Conflict(scored) != "" || net.MadeFor.Metric != scored.Metric {
			t.Errorf("%s is made for %+v, but scored on %+v", m.Name, net.MadeFor, scored)
		}
	}
	card := pretrained.CardOf("pretrained:swift-plus")
	wantText(t, succeed(t, "inspect", "pretrained:swift-plus"), "stage int8 of: phyforge run swift-plus --budget full --seed 1",
		fmt.Sprintf("NMSE %.2f dB by: phyforge eval pretrained:swift-plus --scenario nr -n 2016", card.Score.NMSEdB))
}

// taughtBy returns the arguments of a tiny run in which swift-plus starts from a model and learns from a teacher.
func taughtBy(t *testing.T, model, teacher string) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "taught.yaml")
	check(t, os.WriteFile(path, fmt.Appendf(nil, `
version: 1
data: {scenario: nr, validation_samples: 2, test_samples: 2, baseline_samples: 20}
stages: [{name: net, kind: distill, model: %q, teacher: %q, warmup_epochs: 0, epochs: 1, samples: 2, batch: 2}]
`, model, teacher), 0o600))
	return []string{"run", path, "--out", filepath.Join(t.TempDir(), "run")}
}

func TestAPretrainedModelOnAnotherProtocolIsPointedOut(t *testing.T) {
	for _, c := range []struct {
		model, protocol string
		warns           bool
	}{{"swift-standard", "released", true}, {"swift-plus", "standard", true}, {"swift-standard", "standard", false}, {"swift-plus", "released", false}} {
		_, stderr, status := invoke(t, "eval", pretrained.Prefix+c.model, "--scenario", "nr", "-n", "1", "--set", "protocol="+c.protocol)
		if status != statusDone || strings.Contains(stderr, "was trained on") != c.warns {
			t.Errorf("%s on %s ends with status %d: %s", c.model, c.protocol, status, stderr)
		}
	}
}

func TestATeacherOnAnotherGridTeachesWithoutFeatures(t *testing.T) {
	if testing.Short() {
		t.Skip("it trains on the paper's grid")
	}
	_, stderr, status := invoke(t, taughtBy(t, "pretrained:swift-student-float", "pretrained:swift-plus-float")...)
	if status != statusDone {
		t.Fatalf("status %d: %s", status, stderr)
	}
	wantText(t, stderr, "has no feature loss")
}

func TestATeacherOfAnotherProtocolIsRefused(t *testing.T) {
	_, stderr, status := invoke(t, taughtBy(t, "pretrained:swift-plus-float", "pretrained:swift-standard-float")...)
	if wantText(t, stderr, "protocol=standard against protocol=released"); status != statusFailed {
		t.Errorf("the status is %d", status)
	}
}

func TestAMissingPrefixIsSuggested(t *testing.T) {
	for want, args := range map[string][]string{
		"write pretrained:swift-plus":       {"eval", "swift-plus", "--scenario", "nr"},
		"write pretrained:swift-student":    {"inspect", "swift-student"},
		"write pretrained:swift-teacher":    taughtBy(t, "pretrained:swift-plus-float", "swift-teacher"),
		"write pretrained:swift-plus-float": taughtBy(t, "swift-plus-float", "pretrained:swift-teacher"),
		"classic:lmmse, is no network":      taughtBy(t, "pretrained:swift-plus-float", "classic:lmmse"),
	} {
		_, stderr, status := invoke(t, args...)
		if wantText(t, stderr, want); status == statusDone {
			t.Errorf("%v succeeds", args)
		}
	}
}
