package deadline

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
	"github.com/phyforge/phyforge/models/staged"
)

// slot returns the x of every carrier and layer.
func slot(t *testing.T, c Config) (x []float32) {
	t.Helper()
	src, err := dmrs.New(c.Grid, data.Test, 1, c.Carriers*c.Layers)
	check(t, err)
	sample := data.NewSample(src.Info())
	for i := range c.Carriers * c.Layers {
		check(t, src.Read(sample, i))
		x = append(x, sample.X...)
	}
	return x
}

// force gives the estimator a deadline that the variant just meets.
func force(t *testing.T, e *Estimator, v Variant) time.Duration {
	t.Helper()
	d := time.Duration(math.Ceil(1e3 * e.Plan().Variants[slices.Index(Variants(), v)].FirstUS))
	check(t, e.SetDeadline(d))
	return d
}

func TestEveryVariantAgreesWithTheFloatEstimator(t *testing.T) {
	for positions, name := range map[int]string{1: "linear", 2: "fourier+filter", 3: "pchip+symmetry"} {
		c := DefaultConfig()
		c.Carriers, c.Layers, c.Grid.AdditionalPositions, c.Grid.Staggered, c.Grid.DopplerHz = 2, 3, positions, positions == 3, 500
		var err error
		c.Method, err = staged.ParseMethod(name)
		check(t, err)
		e, err := New(c)
		check(t, err)
		float, err := staged.New(c.Grid, c.Method)
		check(t, err)
		x, got, want := slot(t, c), make([]float32, 6*e.y.Len()), make([]float32, 6*e.y.Len())
		for g := range 6 {
			check(t, float.Run(want[g*e.y.Len():][:e.y.Len()], x[g*e.x.Len():][:e.x.Len()]))
		}
		for _, v := range Variants() {
			force(t, e, v)
			clear(got)
			check(t, e.Run(got, x))
			// The kernels are within a step. The pilots' rounding is half a step, which an edge multiplies by up to 7/3.
			for i := range got {
				if limited := min(max(want[i], -8), 8); math.Abs(float64(got[i]-limited)) > 2.2*float64(e.Step()) {
					t.Fatalf("%s, %s: value %d is %g, want %g", name, v, i, got[i], limited)
				}
			}
		}
	}
}

func TestANewDeadlineSwitchesTheKernelThatRuns(t *testing.T) {
	c := DefaultConfig()
	e, err := New(c)
	check(t, err)
	x := slot(t, c)
	for v, want := range map[Variant]int{Throughput: 12, Blocked: 4, Latency: 1} {
		plan, err := Choose(c.Workload(), c.Costs, force(t, e, v))
		check(t, err)
		prepare(e.rows, 1)
		before := 0
		used, err := e.Estimate(x, func(l int, _ []int16) {
			if l == 0 {
				before = interpolatedSoFar(e.rows)
				check(t, e.SetDeadline(time.Nanosecond)) // This is for the next slot.
			}
		})
		check(t, err)
		if used != plan.Best() || used.Name != v || !used.MeetsDeadline || before != want {
			t.Errorf("for %s, %d symbols came before the first was handed over, by %+v", v, before, used)
		}
		if late, err := e.Estimate(x, nil); err != nil || late.MeetsDeadline || late.Name != Latency || late.SlackUS >= 0 {
			t.Errorf("an impossible deadline gives %+v, %v", late, err)
		}
	}
	if old := e.Plan(); e.SetDeadline(-1) == nil || !reflect.DeepEqual(e.Plan(), old) {
		t.Error("a negative deadline was taken")
	}
}

func TestCalibrationTurnsTimesIntoCosts(t *testing.T) {
	c := DefaultConfig()
	e, err := New(c)
	check(t, err)
	var clock time.Time
	costs, err := e.calibrate(t.Context(), slot(t, c), func() time.Time { // By this clock, a call takes 2.88 ms.
		clock = clock.Add(2880 * time.Microsecond)
		return clock
	})
	check(t, err)
	if want := (Costs{ClockMHz: 1000, Measure: 60_000, Columns: 60_000, Throughput: 10_000, Latency: 10_000, Blocked: 10_000}); costs != want {
		t.Errorf("the costs are %+v, want %+v", costs, want)
	}
	if plan := e.Plan(); plan.ColumnsUS != 2880 || plan.Best().MeetsDeadline {
		t.Errorf("the plan ignores the calibration: %+v", plan)
	}
}

func TestLargePilotsSaturate(t *testing.T) {
	c := DefaultConfig()
	e, err := New(c)
	check(t, err)
	_, err = e.Estimate(slices.Repeat([]float32{1e9, -9}, e.x.Len()/2), func(l int, values []int16) {
		if !slices.Equal(values, slices.Repeat([]int16{math.MaxInt16, math.MinInt16}, len(values)/2)) {
			t.Errorf("symbol %d starts with %v", l, values[:4])
		}
	})
	check(t, err)
}

func TestRoundingIsToTheNearestLevel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		edge := rapid.SampledFrom([]float32{0, math.MinInt16, math.MaxInt16}).Draw(t, "edge")
		v, got := edge+rapid.Float32Range(-40_000, 40_000).Draw(t, "value"), []int16{1}
		if want := min(max(math.RoundToEven(float64(v)), math.MinInt16), math.MaxInt16); !round(got, []float32{v / 4}, 4) || float64(got[0]) != want {
			t.Fatalf("%g becomes %d, want %g", v, got[0], want)
		}
	})
}

func TestTheEstimatorRefusesWhatItCannotDo(t *testing.T) {
	wantError := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for want, spoil := range map[string]func(*Config){
		"two pilot symbols": func(c *Config) { c.Grid.AdditionalPositions = 0 },
		"rows are linear":   func(c *Config) { c.Method.Rows = staged.PCHIP },
		"full scale is NaN": func(c *Config) { c.FullScale = math.NaN() },
		"carriers is 0":     func(c *Config) { c.Carriers = 0 },
		"deadline is -1s":   func(c *Config) { c.Deadline = -time.Second },
		"resource_blocks":   func(c *Config) { c.Grid.ResourceBlocks = 0 },
	} {
		c := DefaultConfig()
		spoil(&c)
		_, err := New(c)
		wantError(err, want)
	}
	e, err := New(DefaultConfig())
	check(t, err)
	x, y := make([]float32, e.x.Len()), make([]float32, e.y.Len())
	wantError(e.Run(y, x[2:]), "x has 574 values")
	wantError(e.Run(y[2:], x), "y has")
	x[40] = float32(math.NaN())
	wantError(e.Run(y, x), "NaN")
}

func TestTheRowsDoNotAllocate(t *testing.T) {
	r, err := NewInterpolator(DefaultConfig().Workload())
	check(t, err)
	for _, v := range Variants() {
		if n := testing.AllocsPerRun(5, func() { check(t, r.Run(v, func(int, []int16) {})) }); n != 0 {
			t.Errorf("%s allocates %g times", v, n)
		}
	}
}
