package deadline

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func check(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func useCase(t *testing.T, name string) (Workload, Plan) {
	t.Helper()
	w, err := UseCase(name)
	check(t, err)
	p, err := Choose(w, Published(), w.Slot())
	check(t, err)
	return w, p
}

func TestThePublishedFiguresFollowFromTheModel(t *testing.T) {
	_, p := useCase(t, "fr2-high")
	throughput, latency := p.Variants[0], p.Variants[1]
	for name, c := range map[string][2]float64{
		"throughput's load":  {float64(throughput.LoadCycles), 49_800},
		"throughput's delay": {float64(throughput.DelayCycles), 49_800},
		"latency's load":     {float64(latency.LoadCycles), 66_800},
		"latency's delay":    {float64(latency.DelayCycles), 8_400},
		"the cut":            {100 - 100*float64(latency.DelayCycles)/float64(throughput.DelayCycles), 83},
		"latency's share":    {latency.LoadPercent, 107},
	} {
		if math.Abs(c[0]/c[1]-1) > 0.01 {
			t.Errorf("%s is %g, but %g was published", name, c[0], c[1])
		}
	}
}

func TestOnlyTheHeaviestUseCaseLeavesTheThroughputVariant(t *testing.T) {
	// The paper's Gb/s are 1,024 Mb/s, and in FR2 1,024² kb/s.
	for name, want := range map[string]struct {
		variant       Variant
		us, megabitsS float64
	}{
		"lte-high": {Throughput, 1000, 0.525 * 1024}, "fr1-mid": {Throughput, 500, 1.396 * 1024},
		"fr2-mid": {Throughput, 125, 10.83 * 1048.576}, "fr2-high": {Latency, 62.5, 336 * 1048.576},
	} {
		w, p := useCase(t, name)
		if best := p.Best(); best.Name != want.variant || !best.MeetsDeadline || p.DeadlineUS != want.us {
			t.Errorf("%s has %g µs and gets %+v", name, p.DeadlineUS, best)
		}
		if rate := float64(w.allBlocks()*BlockSubcarriers*SlotSymbols*32) / p.DeadlineUS; math.Abs(rate/want.megabitsS-1) > 0.001 {
			t.Errorf("%s gives %g Mb/s, want %g", name, rate, want.megabitsS)
		}
	}
}

func drawWorkload(t *rapid.T, mostBlocks int) Workload {
	w := Workload{
		SpacingKHz: float64(int(15) << rapid.IntRange(0, 6).Draw(t, "numerology")), ResourceBlocks: rapid.IntRange(1, mostBlocks).Draw(t, "blocks"),
		Carriers: rapid.IntRange(1, 3).Draw(t, "carriers"), Layers: rapid.IntRange(1, 3).Draw(t, "layers"),
		Symbols: rapid.IntRange(3, 40).Draw(t, "symbols"), T: rapid.IntRange(1, 20).Draw(t, "T"),
	}
	w.PilotSymbols = rapid.SliceOfNDistinct(rapid.IntRange(0, w.Symbols-1), 2, min(5, w.Symbols-1), rapid.ID).Draw(t, "pilots")
	slices.Sort(w.PilotSymbols)
	return w
}

func TestBestIsTheCheapestThatMeetsOrElseTheNearest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w, c := drawWorkload(t, 275), Published()
		if rapid.Bool().Draw(t, "own costs") {
			cost := rapid.Float64Range(0.5, 9)
			c.Throughput, c.Latency, c.Blocked = cost.Draw(t, "throughput"), cost.Draw(t, "latency"), cost.Draw(t, "blocked")
		}
		p, err := Choose(w, c, w.Slot())
		check(t, err)
		near := p.Variants[rapid.IntRange(0, 2).Draw(t, "variant")].FirstUS
		p, err = Choose(w, c, time.Duration(near*1e3)+time.Duration(rapid.IntRange(-2, 2).Draw(t, "offset")))
		check(t, err)
		best := p.Best()
		for _, v := range p.Variants {
			if sum := p.WaitUS + p.MeasureUS + p.ColumnsUS + v.RowsUS + v.SlackUS; math.Abs(sum-p.DeadlineUS) > 1e-6 {
				t.Fatalf("the stages of %s add up to %g µs of %g", v.Name, sum, p.DeadlineUS)
			}
			if v.MeetsDeadline && (!best.MeetsDeadline || v.LoadCycles < best.LoadCycles) || !best.MeetsDeadline && v.FirstUS < best.FirstUS {
				t.Fatalf("%+v is better than %+v", v, best)
			}
		}
		throughput, latency, blocked := p.Variants[0], p.Variants[1], p.Variants[2]
		if c.Blocked == 0 && (blocked.LoadCycles < throughput.LoadCycles || blocked.LoadCycles > latency.LoadCycles || blocked.DelayCycles < latency.DelayCycles) {
			t.Fatalf("blocked is not between the others: %+v", p.Variants)
		}
	})
}

func TestImpossibleSettingsAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Workload, *Costs, *time.Duration){
		"clock in MHz is 0":      func(_ *Workload, c *Costs, _ *time.Duration) { c.ClockMHz = 0 },
		"column stage is NaN":    func(_ *Workload, c *Costs, _ *time.Duration) { c.Columns = math.NaN() },
		"latency variant is 0":   func(_ *Workload, c *Costs, _ *time.Duration) { c.Latency = 0 },
		"kHz is +Inf":            func(w *Workload, _ *Costs, _ *time.Duration) { w.SpacingKHz = math.Inf(1) },
		"resource blocks is -1":  func(w *Workload, _ *Costs, _ *time.Duration) { w.ResourceBlocks = -1 },
		"layers is 1000000":      func(w *Workload, _ *Costs, _ *time.Duration) { w.Layers = 1e6 },
		"T is 0":                 func(w *Workload, _ *Costs, _ *time.Duration) { w.T = 0 },
		"10 is outside the grid": func(w *Workload, _ *Costs, _ *time.Duration) { w.PilotSymbols = []int{0, 10} },
		"rising order":           func(w *Workload, _ *Costs, _ *time.Duration) { w.PilotSymbols = []int{3, 3} },
		"two pilot symbols":      func(w *Workload, _ *Costs, _ *time.Duration) { w.PilotSymbols = []int{2} },
		"none to interpolate":    func(w *Workload, _ *Costs, _ *time.Duration) { w.Symbols, w.PilotSymbols = 2, []int{0, 1} },
		"deadline is 0s":         func(_ *Workload, _ *Costs, d *time.Duration) { *d = 0 },
	} {
		w, _ := useCase(t, "fr1-mid")
		c, d := Published(), w.Slot()
		spoil(&w, &c, &d)
		if _, err := Choose(w, c, d); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	huge := Workload{SpacingKHz: 15, ResourceBlocks: maxBlocks, Carriers: maxCarriers, Layers: maxLayers, Symbols: 14, PilotSymbols: []int{2, 11}, T: 1}
	if _, err := Published().MeasureRows(t.Context(), huge); err == nil || !strings.Contains(err.Error(), "too many to hold") {
		t.Errorf("got %v for a grid of 11 GB", err)
	}
}
