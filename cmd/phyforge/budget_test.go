package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/experiment/bench"
	"github.com/phyforge/phyforge/experiment/budget"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/models/deadline"
	"github.com/phyforge/phyforge/models/pretrained"
)

// budgetKeys are those that scripts read.
type budgetKeys struct {
	UseCase  string  `json:"use_case"`
	Chosen   string  `json:"chosen"`
	Closest  string  `json:"closest"`
	MissUS   float64 `json:"miss_us"`
	Variants []struct {
		Name  string  `json:"name"`
		Load  float64 `json:"load_cycles"`
		Delay float64 `json:"delay_cycles"`
	} `json:"variants"`
	UseCases []budgetKeys `json:"use_cases"`
}

func TestBudgetGivesThePublishedFigures(t *testing.T) {
	all, one := result[budgetKeys](t, "budget"), result[budgetKeys](t, "budget", "fr2-high")
	var chosen []string
	for _, c := range all.UseCases {
		chosen = append(chosen, c.UseCase+" "+c.Chosen)
	}
	if want := []string{"lte-high throughput", "fr1-mid throughput", "fr2-mid throughput", "fr2-high latency"}; !slices.Equal(chosen, want) {
		t.Errorf("the choices are %q", chosen)
	}
	if all.Chosen != one.Chosen || !slices.Equal(all.Variants, one.Variants) {
		t.Errorf("without a use case, the keys give %+v", all)
	}
	for i, want := range [][2]float64{{49_800, 49_800}, {66_800, 8_400}} {
		if v := one.Variants[i]; math.Abs(v.Load/want[0]-1) > 0.02 || math.Abs(v.Delay/want[1]-1) > 0.02 {
			t.Errorf("%+v is not the published %v", v, want)
		}
	}
	dir := t.TempDir()
	text := succeed(t, "budget", "--plot", filepath.Join(dir, "b.svg"), "-o", filepath.Join(dir, "b.html"))
	for _, text := range []string{text, content(t, dir, "b.html")} {
		wantText(t, text, "lte-high", "Chosen: latency", "107.0%", "by 83%", "measure (assumed)", "cannot keep up", "if they were 7% higher")
	}
	wantText(t, content(t, dir, "b.svg"), "fr2-high, blocked", "deadline")
}

func TestBudgetFollowsTheSettings(t *testing.T) {
	for flags, want := range map[string]string{
		"fr2-high --clock 3000":                                       "throughput",
		"fr2-high --clock 2000":                                       "blocked",
		"fr2-high --clock 2000 --block 7":                             "latency",
		"fr2-high --deadline 104us":                                   "throughput",
		"fr2-high --layers 1":                                         "throughput",
		"fr2-high --gap 3":                                            "throughput",
		"fr2-high --pilot-symbols 2,11":                               "",
		"fr2-high --column-cycles 2":                                  "",
		"--spacing 240 --resource-blocks 256 --carriers 8 --layers 2": "latency",
	} {
		if r := result[budgetKeys](t, strings.Fields("budget "+flags)...); r.Chosen != want {
			t.Errorf("%s chooses %q, want %q", flags, r.Chosen, want)
		}
	}
	// At 500 MHz, 9/14 of the slot and (2·1.6 + 2.04)·4,096 cycles make 83.10 µs.
	if r := result[budgetKeys](t, "budget", "fr2-high", "--clock", "500"); r.Closest != "latency" || math.Abs(r.MissUS-20.60) > 0.01 {
		t.Errorf("the miss is %+v", r)
	}
	wantText(t, succeed(t, "budget", "fr2-high", "--clock", "961"), "No variant meets", "would meet it at 962 MHz")
	wantText(t, succeed(t, "budget", "fr2-high", "--clock", "962"), "Chosen: latency")
	wantText(t, succeed(t, "budget", "fr2-high", "--deadline", "40us"), "no clock frequency would meet it")
}

func TestBudgetSaysWhenTheAssumedCostsDecide(t *testing.T) {
	// 6% and 7% more than the assumed 1.6 cycles lie on either side of the deadline.
	wantText(t, succeed(t, "budget", "fr2-high", "--column-cycles", "0.996"), "Chosen: latency", "if they were 1% higher")
	wantText(t, succeed(t, "budget", "fr2-high", "--column-cycles", "1.012"), "No variant meets", "if they were 1% lower")
	if text := succeed(t, "budget", "fr2-mid"); strings.Contains(text, "rests on assumed") {
		t.Errorf("a wide margin is doubted:\n%s", text)
	}
}

func TestBudgetMeasuresEveryStageThatNoFlagGives(t *testing.T) {
	r, assumed := result[budget.Case](t, "budget", "lte-high", "--costs", "measured", "--method", "pchip"), deadline.Published()
	if want := (budget.Origins{MeasureCosts: "measured", ColumnCosts: "measured", RowCosts: "measured", Kernel: kernel.Active().String(), Method: "pchip"}); r.Origins != want {
		t.Errorf("the origins are %+v", r.Origins)
	}
	if k := r.Costs; k.Measure == assumed.Measure || k.Columns == assumed.Columns || k.Blocked <= 0 || math.Abs(r.ColumnsUS-200*k.Columns/1000) > 1e-9 {
		t.Errorf("the measured budget is %+v", r)
	}
	// No carrier of nr-dmrs has this width or this spacing.
	text := succeed(t, "budget", "--resource-blocks", "300", "--spacing", "17.5", "--costs", "measured", "--column-cycles", "5")
	wantText(t, text, "measure (measured)", "columns (assumed)", "Assumed: 5 cycles")
}

func TestBudgetRefusesImpossibleSettings(t *testing.T) {
	for flags, want := range map[string]string{
		"fr2-hihg":                     `did you mean "fr2-high"`,
		"fr2-high fr1-mid":             "takes one argument",
		"--clock 0":                    "clock in MHz is 0",
		"--clock -1":                   "clock in MHz is -1",
		"--spacing 0":                  "spacing in kHz is 0",
		"--resource-blocks -3":         "resource blocks is -3",
		"--layers 99999999":            "layers is 99999999",
		"--measure-cycles -1":          "measure stage is -1",
		"--deadline 0s":                "positive time",
		"--gap 1":                      "--gap is 1",
		"--gap 4 --pilot-symbols 2,11": "give one of them",
		"--pilot-symbols 2,14":         "outside the grid",
		"--pilot-symbols 2":            "needs two pilot symbols",
		"--pilot-symbols 2;11":         "whole numbers with commas",
		"--costs guessed":              "published, measured",
		"--plot b.gif":                 ".svg, .pdf or .png",
		"-o b.svg":                     "use --plot",
		"--method fourier":             "add --costs measured",
		"--method cubic":               "column method",
		"--device ZC706":               "add --model",
		"--model m.safetensors -n 0":   "at least 1 sample",
	} {
		stdout, stderr, status := invoke(t, strings.Fields("budget "+flags)...)
		if status != statusUsage || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%s ends with status %d and %q, want %q", flags, status, stderr, want)
		}
	}
}

func TestBudgetSetsANetworkBesideTheClassicalChain(t *testing.T) {
	dir, frames := t.TempDir(), []string{"--scenario", "nr-dmrs", "-n", "20", "--set", "resource_blocks=2"}
	succeed(t, "run", "nr-dmrs", "--budget", "smoke", "--set", "resource_blocks=2", "--set", "hardware.skip=true", "--out", dir)
	model, page := filepath.Join(dir, "model.safetensors"), filepath.Join(dir, "budget.html")
	m := result[budget.Case](t, "budget", "fr2-mid", "--resource-blocks", "65", "--model", model, "-n", "20", "--method", "pchip+filter", "-o", page).Model

	sameScoresAsEval(t, m, model, frames...)
	f, design := m.FPGA, result[fpga.Estimate](t, "fpga", model, "--deadline", m.FPGA.FrameDeadline)
	if f.Point != design.Point {
		t.Errorf("the design is %+v, but %+v in fpga", f.Point, design.Point)
	}
	// Four carriers of 33 frames each start after 11 symbols, and after the LS of two.
	if want := 125.0*11/14 + 2*260*0.7e-3 + design.LatencyUS + 131*1e6/design.FramesPerSecond; f.Frames != 132 || math.Abs(f.ReadyUS-want) > 1e-6 {
		t.Errorf("%d frames are ready at %g µs, want 132 at %g", f.Frames, f.ReadyUS, want)
	}
	readyWith := func(copies int) float64 {
		return f.StartUS + f.LatencyUS + float64((f.Frames-1)/copies)*f.IntervalUS
	}
	if f.CopiesNeeded < 2 || f.MeetsDeadline || readyWith(f.CopiesNeeded) > 125 || readyWith(f.CopiesNeeded-1) <= 125 {
		t.Errorf("%+v does not have the fewest copies that meet the deadline", f)
	}
	if got := m.Classical.Timing.LoadCycles; got != 4742 { // 260 resource blocks × 12 symbols × 1.52.
		t.Errorf("the classical rows take %d cycles for the whole slot", got)
	}
	wantText(t, content(t, page), "network lsidnn-48", "classical pchip", "LMMSE", "132 frames", "Only the times are scaled")
	wantText(t, succeed(t, "budget", "--model", model, "-n", "10"), "custom: 2 resource blocks", "a slot is 1 frame,", "classical linear")

	for want, args := range map[string][]string{
		"is a float model":        {filepath.Join(dir, "float.safetensors")},
		"not a channel estimator": {"pretrained:gru-syndrome"},
		"its pilots with --set":   {model, "--set", "pattern=type2"},
		"but lte has":             {model, "--scenario", "lte"},
		"doppler_hz is -1":        {model, "--set", "doppler_hz=-1"},
		"no design meets":         {model, "--fpga-deadline", "1ns"},
		"rows are linear":         {model, "--method", "linear+pchip"},
		"is the input":            {model, "-o", model},
	} {
		if _, stderr, status := invoke(t, slices.Concat([]string{"budget", "--model"}, args)...); status == statusDone || !strings.Contains(stderr, want) {
			t.Errorf("%v ends with status %d and %q, want %q", args, status, stderr, want)
		}
	}
}

// sameScoresAsEval checks the three scores of a comparison.
func sameScoresAsEval(t *testing.T, m *budget.Comparison, model string, frames ...string) {
	t.Helper()
	for name, got := range map[string]float64{model: m.NMSEdB, "classic:" + m.Classical.Method: m.Classical.NMSEdB, "classic:lmmse": m.LMMSE.NMSEdB} {
		if want := result[evalResult](t, slices.Concat([]string{"eval", name}, frames)...).NMSEdB; math.Abs(got-want) > 0.01 {
			t.Errorf("%s scores %g dB, but %g in eval", name, got, want)
		}
	}
}

// barelyTrained returns an int8 model of an architecture, which has had one step on a scenario.
func barelyTrained(t *testing.T, architecture, scenario string, set []string) string {
	t.Helper()
	dir := t.TempDir()
	recipe := filepath.Join(dir, "barely.yaml")
	check(t, os.WriteFile(recipe, fmt.Appendf(nil, `version: 1
name: barely
data: {scenario: %s, validation_samples: 2, test_samples: 2, baseline_samples: 40}
stages:
  - {name: float, kind: train, architecture: %s, epochs: 1, samples: 4, batch: 4}
  - {name: ptq, kind: ptq, calibration_samples: 4}
hardware: {skip: true}
`, scenario, architecture), 0o600))
	succeed(t, slices.Concat([]string{"run", recipe, "--out", filepath.Join(dir, "run")}, set)...)
	return filepath.Join(dir, "run", "model.safetensors")
}

func TestBudgetTakesTheEstimatorsOfOtherScenarios(t *testing.T) {
	for _, c := range []struct {
		architecture, scenario, set string
		frames, lastPilot           int
	}{
		// lte's shapes are also those of six resource blocks of type 2. 133 resource blocks need 23 such frames.
		{"lsidnn-48", "lte", "", 23, 7},
		{"swiftchannel-student", "nr", "--set subcarriers=16 --set bs_antennas=8", 1, 9},
		{"lc-lsdnn", "wifi-p", "", 1, 9},
		{"lsidnn-48", "nr-dmrs", "--set resource_blocks=1 --set additional_positions=0", 1, 9},
	} {
		t.Run(c.scenario, func(t *testing.T) {
			if testing.Short() && c.scenario == "nr" {
				t.Skip("its LMMSE is fitted on 10,000 frames")
			}
			model, page := barelyTrained(t, c.architecture, c.scenario, strings.Fields(c.set)), filepath.Join(t.TempDir(), "budget.html")
			m := result[budget.Case](t, "budget", "fr1-mid", "--model", model, "-n", "12", "-o", page).Model
			startUS := 500*float64(c.lastPilot)/14 + 2*133*0.7e-3
			if f := m.FPGA; m.Scenario != c.scenario || f.Frames != c.frames || m.WholeSlot != (c.frames > 1) || math.Abs(f.StartUS-startUS) > 1e-9 {
				t.Errorf("the model is taken for %s, with %+v", m.Scenario, f)
			}
			sameScoresAsEval(t, m, model, strings.Fields("-n 12 --scenario "+c.scenario+" "+c.set)...)
			if warns := strings.Contains(content(t, page), "does not carry over"); warns == m.WholeSlot {
				t.Errorf("a whole slot: %t, but the page warns: %t", m.WholeSlot, warns)
			}
		})
	}
}

func TestBudgetScoresAPretrainedModelOnItsCardsFrames(t *testing.T) {
	for _, model := range []string{"pretrained:lsidnn", "pretrained:lc-lsdnn"} {
		m := result[budget.Case](t, "budget", "--model", model, "-n", "12").Model
		sameScoresAsEval(t, m, model, append(scoringArguments(pretrained.CardOf(model))[2:], "-n", "12")...)
	}
}

func TestBenchRowsTimesEachVariantOnBothPaths(t *testing.T) {
	before := kernel.Active()
	r := result[bench.RowsResult](t, "bench", "rows", "--seconds", "0", "--resource-blocks", "20")
	if len(r.Variants) != 3 || r.Kernel != before.String() || kernel.Active() != before {
		t.Fatalf("the result is %+v, and the kernel %s", r, kernel.Active())
	}
	for _, v := range r.Variants {
		if v.FirstUS <= 0 || v.FirstUS > v.TotalUS || v.Portable.FirstUS > v.Portable.TotalUS || v.Speedup != v.Portable.TotalUS/v.TotalUS {
			t.Errorf("the times disagree: %+v", v)
		}
	}
	if _, stderr, status := invoke(t, "bench", "rows", "--resource-blocks", "0"); status != statusUsage {
		t.Errorf("no resource blocks give status %d and %q", status, stderr)
	}
}
