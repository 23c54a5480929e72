package study

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestIntervalsCoverTheTrueMean(t *testing.T) {
	const trials = 4000
	random := rand.New(rand.NewPCG(1, 2))
	for _, seeds := range []int{2, 3, 10} {
		covered := 0
		for range trials {
			values := []float64{math.NaN()}
			for range seeds {
				values = append(values, 7+3*random.NormFloat64())
			}
			if low, high := meanOf(values).interval(); low < 7 && 7 < high {
				covered++
			}
		}
		if share := float64(covered) / trials; math.Abs(share-0.95) > 0.012 {
			t.Errorf("with %d seeds, %.3f of the intervals hold the mean", seeds, share)
		}
	}
}

func TestATinyDifferenceShowsItsSign(t *testing.T) {
	for want, values := range map[string][]float64{
		"−0.0030 ± 0.0025": {-0.002, -0.003, -0.004}, "−0.30 ± 0.25": {-0.2, -0.3, -0.4}, "0.00 ± 0.00": {1e-9, 2e-9, 3e-9},
	} {
		if got := meanOf(values).text(nmseDB); got != want {
			t.Errorf("%v gives %q, want %q", values, got, want)
		}
	}
}

func TestVerdictsFollowTheNumbers(t *testing.T) {
	const text = `
version: 1
score: {scenario: lte, model: "classic:ls"}
vary: {net: {a: {}, b: {}, c: {}, slow: {}, absent: {}}}
unconverged: [{where: {net: slow}}]
skip: [{where: {net: absent}}]
claims: `
	nan := math.NaN()
	// The seeds differ far more than a and b do, so only pairing tells them apart.
	figures := map[string][]float64{"a": {10, 20, 30}, "b": {11, 21.1, 30.9}, "c": {9, 22, nan}, "slow": {90, 90, 90}}
	for claim, want := range map[string]string{
		"of: {net: a}, minus: {net: b}, below: 0":                          reproduced,
		"of: {net: b}, minus: {net: a}, below: 0":                          contradicted,
		"of: {net: a}, minus: {net: a}, below: 0":                          unresolved,
		"of: {net: a}, minus: {net: b}, below: 0, smallest_effect: 0.8":    unresolved,
		"of: {net: a}, minus: {net: b}, below: -0.1, smallest_effect: 0.8": unresolved,
		"of: {net: b}, minus: {net: a}, below: 0, smallest_effect: 0.8":    unresolved,
		"of: {net: b}, minus: {net: a}, below: 0, smallest_effect: 0.7":    contradicted,
		"of: {net: b}, minus: {net: a}, below: 1.3, smallest_effect: 0.8":  reproduced,
		"of: {net: b}, minus: {net: a}, below: 0.7":                        unresolved,
		"of: {net: a}, minus: {net: b}, below: -1":                         unresolved,
		"of: {net: a}, minus: {net: b}, above: -2, below: 0":               reproduced,
		"of: {net: a}, minus: {net: b}, above: -0.5, below: 0":             contradicted,
		"of: {net: a}, over: {net: b}, above: 0.8, below: 1.1":             reproduced,
		"of: {net: a}, above: 0":                                           unresolved,
		"of: {net: a}, below: 50":                                          reproduced,
		"of: {net: a}, minus: {net: [b, c]}, below: 0":                     unresolved,
		"of: {net: b}, minus: {net: [c, a, slow]}, below: 0":               contradicted,
		"of: {net: a}, minus: {net: slow}, below: 0":                       unresolved,
		"of: {net: a}, minus: {net: absent}, below: 0":                     unresolved,
		"of: {net: a, snr: 5}, below: 1000":                                unresolved,
	} {
		p, err := plan(t, text+"[{text: Claim, "+claim+"}]", "")
		check(t, err)
		r := &results{Plan: p, runs: map[*entry][]Run{}}
		for _, e := range p.entries {
			for _, v := range figures[e.title] {
				r.runs[e] = append(r.runs[e], Run{records: []record{{Figures: map[metric]float64{nmseDB: v}}}})
			}
		}
		got := r.judge(p.Claims[0])
		if got.Verdict != want {
			t.Errorf("%s is %s, from %q; want %s", claim, got.Verdict, got.Evidence, want)
		}
		if want := "−1.00 to −0.50 dB; in 1 of 2"; strings.Contains(claim, "[b, c]") && got.Summary != want {
			t.Errorf("%s is summed up as %q, want %q", claim, got.Summary, want)
		}
	}
}

func TestOneSeedResolvesNothing(t *testing.T) {
	if got := (&claim{Above: math.Inf(-1), Below: 0}).verdictOn(meanOf([]float64{-100}), 0); got != "" {
		t.Errorf("got %s", got)
	}
}

func TestEvidence(t *testing.T) {
	const text = `
version: 1
score: {scenario: lte, model: "classic:ls"}
vary: {net: {a: {}, b: {}, clean: {}, lucky: {}, gap: {}}}
baselines: [classic:ls]
claims: `
	rates := map[string][]float64{"a": {.1, .1, .1}, "b": {.4, .4, .4}, "clean": {0, 0, 0}, "lucky": {.4, .4, 0}, "gap": {.4, .4, math.NaN()}, "LS": {.3, .3, .3}}
	for claim, want := range map[string]string{
		"of: {net: [a, b]}, over: {net: [b, gap]}, below: 0.5":   "net a against net b: 0.250 (reproduced)",
		"of: {net: a}, over: {net: gap}, below: 0.5":             "0.250, from 2 of 3 seeds",
		"of: {net: a}, over: {net: lucky}, below: 0.5":           "the ratio has no value",
		"of: {net: clean}, minus: {net: clean}, below: 0":        "neither has made an error",
		"of: {net: clean}, above: 1e-9":                          "it has made no error",
		"of: {baseline: LS}, over: {net: a}, below: 1":           "3.000",
		"of: {baseline: LS, net: a}, over: {snr: 5}, below: 0.6": "0.500",
	} {
		p, err := plan(t, text+"[{text: Claim, metric: ber, "+claim+"}]", "")
		check(t, err)
		r := &results{Plan: p, runs: map[*entry][]Run{}}
		for _, e := range p.entries {
			for _, v := range rates[e.title] {
				all, at5 := record{Figures: figures{ber: v}}, record{map[string]string{snrTag: "5"}, figures{ber: 2 * v}}
				r.runs[e] = append(r.runs[e], Run{records: []record{all, at5}})
			}
		}
		if got := r.judge(p.Claims[0]).Evidence; !strings.HasPrefix(got[0], want) {
			t.Errorf("%s gives %q, want %q", claim, got, want)
		}
	}
}

func TestConvergenceNeedsTheModelsOwnStepsAndANarrowInterval(t *testing.T) {
	p, err := plan(t, `
version: 1
recipe:
  version: 1
  data: {scenario: wifi-p}
  stages:
    - {name: long, kind: train, architecture: lsdnn, options: {hidden: 1}, epochs: 1, samples: 4000}
    - {name: brief, kind: train, architecture: lsdnn, options: {hidden: 1}, epochs: 2, samples: 8}
    - {name: tuned, kind: train, epochs: 1, samples: 4}
baselines: []
claims: [{text: A, of: {stage: long}, below: 0}, {text: B, below: 0}]`, "")
	check(t, err)
	runs := func(values ...float64) (all []Run) {
		for _, v := range values {
			all = append(all, Run{records: []record{{Figures: figures{nmseDB: v}}, {map[string]string{stageTag: "long"}, figures{nmseDB: v}}}})
		}
		return all
	}
	for _, c := range []struct {
		claim             int
		half              []float64
		verdict, evidence string
	}{
		{0, []float64{5.01, 5.02, 5.03}, contradicted, "changes this by 0.02"},
		{0, []float64{4, 5, 6}, unresolved, "too uncertain: 0.00 ± 2.48"},
		{0, []float64{5, math.NaN(), math.NaN()}, unresolved, "from one seed"},
		{1, []float64{5, 5, 5}, unresolved, "only 5 steps"},
	} {
		e := p.entries[0]
		r := &results{Plan: p, runs: map[*entry][]Run{e: runs(5, 5, 5)}, halves: map[*entry][]Run{e: runs(c.half...)}}
		if got := r.judge(p.Claims[c.claim]); got.Verdict != c.verdict || !strings.Contains(got.Evidence[0], c.evidence) {
			t.Errorf("%+v gives %+v", c, got)
		}
	}
}

// At 60 dB all these networks lose to LS by far. More training does nothing for the first, but much for the second.
func TestOnlyAConvergedRunContradicts(t *testing.T) {
	const text = `
version: 1
seeds: [1, 2]
recipe:
  version: 1
  data: {scenario: wifi-p, settings: {snr_db: 60}, validation_samples: 50, test_samples: 200}
  stages: [{name: net, kind: train, architecture: lsdnn, loss: mse, epochs: 1, samples: 4000, batch: 4}]
vary:
  net:
    settled: {net.options.hidden: 1, net.optimizer.rate: 1e-7}
    learning: {net.optimizer.rate: 1e-4}
    brief: {net.samples: 8}
    unasked: {net.samples: 4004, net.options.hidden: 1}
baselines: [classic:ls]
claims:
  - {text: A, of: {net: settled}, minus: {baseline: LS}, below: 0, smallest_effect: 0.5}
  - {text: B, of: {net: learning}, minus: {baseline: LS}, below: 0, smallest_effect: 0.5}
  - {text: The first run already leaves this open., of: {net: learning}, minus: {net: unasked}, above: 99}
  - {text: C, of: {net: brief}, minus: {baseline: LS}, below: 0, smallest_effect: 0.5}
findings:
  - {text: D, of: {net: unasked}, minus: {baseline: LS}, below: 0}
  - {text: E, of: {net: unasked}, minus: {baseline: LS}}`
	dir := t.TempDir()
	found := run(t, text, dir)
	for i, want := range [][2]string{
		{contradicted, "half the training changes"}, {unresolved, "learning has not converged"}, {unresolved, "learning has not converged"},
		{unresolved, "only 2 steps"}, {fails, "±"}, {"", "±"},
	} {
		if got := slices.Concat(found.Claims, found.Findings)[i]; got.Verdict != want[0] || !strings.Contains(got.Evidence[0], want[1]) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
	half := folder(dir).path(halfFolder)
	if got := visibleNames(folder(half).path(runsFolder)); !slices.Equal(got, []string{"learning-seed1", "learning-seed2", "settled-seed1", "settled-seed2"}) {
		t.Errorf("the runs with half the training are %v", got)
	}
	if log := content(t, half, runsFolder, "settled-seed1", "log.csv"); !strings.Contains(log, "net,1,2000,") {
		t.Errorf("half the training is not 2,000 samples:\n%s", log)
	}
	if _, findings, _ := strings.Cut(content(t, dir, reportFile), "<h2>Findings"); !strings.Contains(findings, fails) {
		t.Error("the report does not set the findings apart")
	}
	if again := run(t, text, dir); !reflect.DeepEqual(again.Claims, found.Claims) || trainings(t, half, "net") != 4 {
		t.Errorf("a second run trains again, or gives %+v", again.Claims)
	}
}
