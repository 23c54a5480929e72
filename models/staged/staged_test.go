package staged

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
	"github.com/phyforge/phyforge/losses"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func build(t testing.TB, c dmrs.Config, name string) *Estimator {
	t.Helper()
	m, err := ParseMethod(name)
	check(t, err)
	e, err := New(c, m)
	check(t, err)
	return e
}

func score(t testing.TB, e *Estimator, c dmrs.Config, split data.Split, n int) losses.Score {
	t.Helper()
	src, err := dmrs.New(c, split, 1, n)
	check(t, err)
	s, err := losses.Evaluate(t.Context(), e, src, losses.Options{Pooled: true})
	check(t, err)
	return s
}

// observe returns the x of a channel without noise.
func observe(c dmrs.Config, h func(k, symbol int) complex128) []float32 {
	var x []complex64
	pilots := c.Pilots()
	for p := range pilots.Subcarriers[0] {
		for s, symbol := range pilots.Symbols {
			x = append(x, complex64(h(pilots.Subcarriers[s][p], symbol)))
		}
	}
	return data.Floats(x)
}

// worstError runs the estimator on a channel without noise. It is NaN if any value is.
func worstError(e *Estimator, c dmrs.Config, h func(k, symbol int) complex128) (worst float64) {
	y := make([]complex64, c.Subcarriers()*dmrs.Symbols)
	if e.Run(data.Floats(y), observe(c, h)) != nil {
		return math.NaN()
	}
	for i, v := range y {
		worst = max(worst, cmplx.Abs(complex128(v)-h(i/dmrs.Symbols, i%dmrs.Symbols)))
	}
	return worst
}

func allMethods() (all []Method) {
	for _, columns := range columnMethods {
		for _, rows := range rowMethods {
			for flags := range 4 {
				all = append(all, Method{Columns: columns, Rows: rows, Filter: flags&1 != 0, Symmetry: flags&2 != 0})
			}
		}
	}
	return all
}

// anyGrid draws a valid grid with at least four pilots in each of at least two symbols.
func anyGrid(t *rapid.T) dmrs.Config {
	c := dmrs.Default()
	c.Profile = rapid.SampledFrom([]string{"A", "B", "C", "D", "E"}).Draw(t, "profile")
	c.DelaySpreadNS = rapid.SampledFrom([]float64{0, 30, 300, 10000}).Draw(t, "spread")
	c.DopplerHz = rapid.SampledFrom([]float64{0, 10, 5000}).Draw(t, "doppler")
	c.ResourceBlocks = rapid.IntRange(4, 9).Draw(t, "blocks")
	c.PilotSymbols = slices.Sorted(slices.Values(rapid.SliceOfNDistinct(rapid.IntRange(0, 13), 2, 5, rapid.ID).Draw(t, "symbols")))
	c.Pattern, c.Staggered = rapid.SampledFrom([]dmrs.Pattern{dmrs.Type1, dmrs.Type2, dmrs.Free}).Draw(t, "pattern"), rapid.Bool().Draw(t, "staggered")
	if c.Pattern == dmrs.Free {
		c.PilotSpacing = 12
		c.PilotSubcarriers = slices.Sorted(slices.Values(rapid.SliceOfNDistinct(rapid.IntRange(0, 10), 1, 4, rapid.ID).Draw(t, "subcarriers")))
	}
	return c
}

func TestEveryInterpolationKeepsAFlatChannel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, m := anyGrid(t), rapid.SampledFrom(allMethods()).Draw(t, "method")
		m.Filter = false // Zero delay is the very edge of its passband.
		gain := complex(rapid.SampledFrom([]float64{0, 1e-6, 1, 3e4}).Draw(t, "size"), 0) * (0.6 - 0.8i)
		e, err := New(c, m)
		if err != nil {
			t.Fatal(err)
		}
		if got := worstError(e, c, func(int, int) complex128 { return gain }); !(got <= 1e-4*cmplx.Abs(gain)) {
			t.Fatalf("%v is off by %g", m, got)
		}
	})
}

func TestNoMethodDependsOnTheUnitsOrOnEarlierFrames(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, m := anyGrid(t), rapid.SampledFrom(allMethods()).Draw(t, "method")
		e, err := New(c, m)
		if err != nil {
			t.Fatal(err)
		}
		run := func(size float64) []float32 {
			y := make([]float32, 2*c.Subcarriers()*dmrs.Symbols)
			if err := e.Run(y, observe(c, func(k, symbol int) complex128 { return cmplx.Rect(size, float64(k*k+symbol)) })); err != nil {
				t.Fatal(err)
			}
			return y
		}
		small, _, large := run(1), run(math.NaN()), run(1024)
		for i, v := range small {
			if large[i] != 1024*v {
				t.Fatalf("%v gives %v and %v for value %d", m, v, large[i], i)
			}
		}
	})
}

func TestLinesAndCubicsKeepAPlaneToTheEdges(t *testing.T) {
	plane := func(k, symbol int) complex128 {
		return complex(float64(k)/50-float64(symbol)/7, 1+float64(k*symbol)/400)
	}
	rapid.Check(t, func(t *rapid.T) {
		c := anyGrid(t)
		m := Method{Columns: rapid.SampledFrom(rowMethods).Draw(t, "columns"), Rows: rapid.SampledFrom(rowMethods).Draw(t, "rows")}
		e, err := New(c, m)
		if err != nil {
			t.Fatal(err)
		}
		if got := worstError(e, c, plane); !(got < 1e-4) {
			t.Fatalf("%v is off by %g", m, got)
		}
	})
}

func TestSymmetryFillsTheMissingPilots(t *testing.T) {
	c := dmrs.Default()
	c.Staggered, c.AdditionalPositions = true, 2
	rough := func(k, _ int) complex128 { return cmplx.Rect(1, float64(k*k)) }
	if with, without := worstError(build(t, c, "linear+symmetry"), c, rough), worstError(build(t, c, "linear"), c, rough); !(with < 1e-6 && without > 1) {
		t.Errorf("a still channel that only pilots can tell is off by %g with symmetry, and by %g without", with, without)
	}
	// Symbols 2 and 11 have the even subcarriers, and symbol 7 the odd ones.
	known := make([]complex64, 3*c.Subcarriers())
	check(t, build(t, c, "linear+symmetry").Columns(known, observe(c, func(_, symbol int) complex128 { return complex(float64(symbol), 0) })))
	for i, got := range known {
		if want := [3][2]complex128{{2, 7}, {7, 7}, {11, 7}}[i/c.Subcarriers()][i%2]; cmplx.Abs(complex128(got)-want) > 1e-5 {
			t.Fatalf("value %d of the columns is %v, want %v", i, got, want)
		}
	}
}

func TestPursuitFindsSeparatePathsExactly(t *testing.T) {
	paths := func(k, _ int) complex128 { // On the candidates' grid of 1,024 delays.
		at := func(bin float64) complex128 { return cmplx.Rect(1, -2*math.Pi*bin*float64(k)/1024) }
		return at(3) + 0.3i*at(41) - 0.05*at(77)
	}
	for _, pattern := range []dmrs.Pattern{dmrs.Type1, dmrs.Type2} {
		c := dmrs.Default()
		c.Pattern, c.Staggered = pattern, true
		if got := worstError(build(t, c, "pursuit"), c, paths); !(got < 1e-4) {
			t.Errorf("%s is off by %g", pattern, got)
		}
	}
}

func TestFilterPassesTheChannelAndStopsTheRest(t *testing.T) {
	c := dmrs.Default() // Its longest delay is 2.6 µs.
	e := build(t, c, "linear+filter")
	gain := func(delayUS float64, turnsBetweenSymbols float64) float64 {
		known := make([]complex64, 2*c.Subcarriers())
		check(t, e.Columns(known, observe(c, func(k, symbol int) complex128 {
			return cmplx.Rect(1, 2*math.Pi*(turnsBetweenSymbols*float64(symbol)/9-delayUS*0.03*float64(k)))
		})))
		return cmplx.Abs(complex128(known[144]))
	}
	for _, us := range []float64{0, 0.7, 1.3, 2.5} {
		if got := gain(us, 0); math.Abs(got-1) > 0.02 {
			t.Errorf("the gain at %g µs is %.3f", us, got)
		}
	}
	if late, early, fast := gain(7, 0), gain(-4, 0), gain(1, 0.5); !(max(late, early, fast) < 0.15) {
		t.Errorf("the gains outside the passband are %.3f, %.3f and %.3f", late, early, fast)
	}
}

// Where noise is all the error, each stage scales it by the mean of its squared weights.
func TestNoiseFollowsTheory(t *testing.T) {
	c := dmrs.Default()
	c.DelaySpreadNS, c.DopplerHz, c.SNRdB = 0, 0, []float64{0}
	var rows float64
	for symbol := range 14 {
		share := float64(symbol-2) / 9
		rows += (share*share + (1-share)*(1-share)) / 14
	}
	src, err := dmrs.New(c, data.Test, 1, 400)
	check(t, err)
	for name, columns := range map[string]float64{
		"linear":  (144 + 143*0.5 + 1.5*1.5 + 0.5*0.5) / 288,
		"fourier": float64(2*tuned.fourierGuard+1) / 144,
	} {
		e, s, y := build(t, c, name), data.NewSample(src.Info()), make([]float32, src.Info().Y.Len())
		var got float64
		for i := range 400 {
			check(t, src.Read(s, i))
			check(t, e.Run(y, s.X))
			for j, v := range y {
				got += float64((v-s.Y[j])*(v-s.Y[j])) / (400 * 288 * 14)
			}
		}
		if want := columns * rows; math.Abs(got/want-1) > 0.03 {
			t.Errorf("%s leaves %.4f of the noise, want %.4f", name, got, want)
		}
	}
}

func TestMeasureDividesByWhatWasSent(t *testing.T) {
	h, sent, x := []complex64{1 + 2i, -0.5i}, []complex64{1 - 1i, 3i}, make([]complex64, 2)
	check(t, Measure(x, []complex64{h[0] * sent[0], h[1] * sent[1]}, sent))
	if off := cmplx.Abs(complex128(x[0]-h[0])) + cmplx.Abs(complex128(x[1]-h[1])); !(off < 1e-6) {
		t.Errorf("got %v, want %v", x, h)
	}
	if Measure(x, h, []complex64{1, 0}) == nil || Measure(x, h, sent[:1]) == nil {
		t.Error("a wrong call passed")
	}
}

func TestEveryMethodHasItsName(t *testing.T) {
	for _, m := range allMethods() {
		if got, err := ParseMethod(m.String()); got != m || err != nil {
			t.Errorf("%q gives %+v and %v", m, got, err)
		}
	}
	if got, err := ParseMethod("pchip+symmetry+linear+filter"); got.String() != "pchip+filter+symmetry" || err != nil {
		t.Errorf("got %v and %v", got, err)
	}
	for name, want := range map[string]string{
		"": "unknown column method", "furier+filter": `did you mean "fourier"`, "linear+symmetri": `did you mean "symmetry"`, "linear+": "unknown stage",
		"linear+fourier": "only for columns", "linear+filter+filter": "twice", "linear+pchip+linear": "twice",
	} {
		if _, err := ParseMethod(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", name, err, want)
		}
	}
}

func TestImpossibleSettingsAreRefused(t *testing.T) {
	sparse := func(spacing int) dmrs.Config {
		c := dmrs.Default()
		c.ResourceBlocks, c.Pattern, c.PilotSpacing, c.AdditionalPositions = 1, dmrs.Free, spacing, 0
		return c
	}
	for _, test := range []struct {
		c    dmrs.Config
		m    Method
		want string
	}{
		{sparse(12), Method{}, "linear columns need at least 2 pilots in a symbol, but the pattern has 1"},
		{sparse(6), Method{Columns: PCHIP}, "at least 3"},
		{sparse(4), Method{Columns: Fourier}, "at least 4"},
		{sparse(4), Method{Columns: Pursuit}, "at least 4"},
		{sparse(2), Method{Rows: PCHIP}, "at least 2 pilot symbols"},
		{sparse(2), Method{Rows: Fourier}, "unknown row method"},
		{sparse(5), Method{}, "pilot_spacing is 5"},
	} {
		if _, err := New(test.c, test.m); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
	e, x := build(t, sparse(2), "linear+filter+symmetry"), make([]float32, 12)
	if e.Run(make([]float32, 335), x) == nil || e.Columns(make([]complex64, 13), x) == nil || e.Columns(make([]complex64, 12), x[1:]) == nil {
		t.Error("a wrong length passed")
	}
	if got := worstError(build(t, sparse(2), "linear"), sparse(2), func(k, _ int) complex128 { return complex(float64(k), 0) }); !(got < 1e-5) {
		t.Errorf("a single pilot symbol is not held: off by %g", got)
	}
}

func BenchmarkRun(b *testing.B) {
	c := dmrs.Default()
	c.SNRdB = []float64{20}
	src, err := dmrs.New(c, data.Test, 1, 1)
	check(b, err)
	s, y := data.NewSample(src.Info()), make([]float32, src.Info().Y.Len())
	check(b, src.Read(s, 0))
	for _, name := range []string{"linear", "pchip", "fourier", "pursuit", "linear+filter"} {
		e := build(b, c, name)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := e.Run(y, s.X); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
