package dmrs

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/internal/ofdm/ofdmtest"
)

func open(t testing.TB, c Config, n int) data.Link {
	t.Helper()
	link, err := New(c, data.Test, 1, n)
	if err != nil {
		t.Fatal(err)
	}
	return link
}

// oneBlock returns the default settings on one resource block, with a change.
func oneBlock(change func(*Config)) Config {
	c := Default()
	c.ResourceBlocks = 1
	change(&c)
	return c
}

func TestPilotsAreTheChannelPlusNoise(t *testing.T) {
	even, odd := []int{0, 2, 4, 6, 8, 10}, []int{1, 3, 5, 7, 9, 11}
	for _, test := range []struct {
		change func(*Config)
		want   Pilots
	}{
		{func(*Config) {}, Pilots{[]int{2, 11}, [][]int{even, even}}},
		{func(c *Config) { c.AdditionalPositions, c.PilotOffsets = 0, []int{1} }, Pilots{[]int{2}, [][]int{odd}}},
		{func(c *Config) { c.AdditionalPositions, c.Staggered = 2, true }, Pilots{[]int{2, 7, 11}, [][]int{even, odd, even}}},
		{
			func(c *Config) { c.Pattern, c.AdditionalPositions, c.Staggered = Type2, 3, true },
			Pilots{[]int{2, 5, 8, 11}, [][]int{{0, 1, 6, 7}, {2, 3, 8, 9}, {4, 5, 10, 11}, {0, 1, 6, 7}}},
		},
		{func(c *Config) { c.Pattern, c.PilotSpacing, c.Staggered = Free, 6, true }, Pilots{[]int{2, 11}, [][]int{{0, 6}, {3, 9}}}},
		{func(c *Config) {
			c.Pattern, c.PilotSpacing, c.PilotSubcarriers, c.PilotSymbols, c.PilotOffsets = Free, 12, []int{1, 2, 7}, []int{0, 13}, []int{4, 0}
		}, Pilots{[]int{0, 13}, [][]int{{5, 6, 11}, {1, 2, 7}}}},
	} {
		// The channel changes enough between neighbours that a pilot in the wrong place would show as noise.
		c := oneBlock(test.change)
		c.SNRdB, c.DopplerHz = []float64{50}, 3000
		symbols, each := len(test.want.Symbols), len(test.want.Subcarriers[0])
		src := open(t, c, 1+20000/(symbols*each))
		if got := c.Pilots(); !slices.Equal(got.Symbols, test.want.Symbols) || !slices.EqualFunc(got.Subcarriers, test.want.Subcarriers, slices.Equal) ||
			!slices.Equal(src.Info().X.Shape, []int{each, symbols}) {
			t.Fatalf("the pilots are %v in %v, want %v", got, src.Info().X, test.want)
		}
		var noise []complex128
		for i := range src.Info().Len {
			s := ofdmtest.Read(t, src, i)
			for j := range symbols * each {
				h := ofdmtest.Value(s.Y, test.want.Subcarriers[j%symbols][j/symbols]*14+test.want.Symbols[j%symbols])
				noise = append(noise, ofdmtest.Value(s.X, j)-h)
			}
		}
		ofdmtest.CheckNoise(t, noise, 1e-5)
	}
}

func TestDelayAndDopplerCorrelation(t *testing.T) {
	// The K-factors are those that TR 38.901 gives under its tables.
	for profile, kFactorDB := range map[string]float64{"A": math.Inf(-1), "B": math.Inf(-1), "C": math.Inf(-1), "D": 13.3, "E": 22} {
		c := oneBlock(func(c *Config) { c.Profile, c.SpacingKHz, c.DelaySpreadNS, c.DopplerHz = profile, 60, 1000, 2500 })
		line, err := channel.TDL(profile, 1000)
		if err != nil {
			t.Fatal(err)
		}
		var ray, total float64
		for _, dB := range line.PowersDB {
			total += math.Pow(10, dB/10)
		}
		if line.LOS {
			ray = math.Pow(10, (line.PowersDB[1]+kFactorDB)/10) / total
		}
		for at, got := range ofdmtest.Correlations(t, open(t, c, 4000)) { // Each has a deviation of at most 0.016.
			turn := 2 * math.Pi * 2500 * float64(at%14) * 250e-6 / 14
			diffuse := ofdmtest.DelayCorrelation(line, float64(at/14)*60e3) - complex(ray, 0)
			if want := diffuse*complex(math.J0(turn), 0) + cmplx.Rect(ray, 0.7*turn); !(cmplx.Abs(got-want) < 0.055) {
				t.Fatalf("%s, subcarrier %d, symbol %d: the correlation is %.3f, want %.3f", profile, at/14, at%14, got, want)
			}
		}
	}
}

func TestBEROfAPerfectEstimate(t *testing.T) {
	c := Default()
	c.ResourceBlocks, c.DelaySpreadNS, c.DopplerHz, c.SNRdB = 6, 3000, 4000, []float64{10} // Many independent fades in a frame.
	ofdmtest.CheckBER(t, open(t, c, 400), func(s *data.Sample) []float32 { return s.Y }, 2*(72*14-72), ofdmtest.RayleighBER(10, 0))
}

func TestRepeatable(t *testing.T) {
	c := oneBlock(func(c *Config) { c.Profile = "D" })
	ofdmtest.CheckRepeatable(t, func(split data.Split, seed uint64, n int) (data.Link, error) { return New(c, split, seed, n) })
	first := ofdmtest.Read(t, open(t, c, 1), 0).Y
	c.SNRdB, c.Pattern = []float64{3}, Type2
	if !slices.Equal(first, ofdmtest.Read(t, open(t, c, 1), 0).Y) {
		t.Error("the channel depends on the SNR or the pilots")
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Config){
		`"TDL-F"; did you mean "TDL-A"`:     func(c *Config) { c.Profile = "TDL-F" },
		"delay_spread_ns is NaN":            func(c *Config) { c.DelaySpreadNS = math.NaN() },
		"doppler_hz is 10001":               func(c *Config) { c.DopplerHz = 10001 },
		"snr_db holds 201":                  func(c *Config) { c.SNRdB = []float64{201} },
		"resource_blocks is 0":              func(c *Config) { c.ResourceBlocks = 0 },
		"resource_blocks is 276":            func(c *Config) { c.ResourceBlocks = 276 },
		"spacing_khz is 0":                  func(c *Config) { c.SpacingKHz = 0 },
		`"type3"; did you mean "type1"`:     func(c *Config) { c.Pattern = "type3" },
		"set pattern to free":               func(c *Config) { c.PilotSpacing = 4 },
		"pilot_spacing is 0":                func(c *Config) { c.Pattern = Free },
		"pilot_spacing is 24":               func(c *Config) { c.Pattern, c.PilotSpacing = Free, 24 },
		"pilot_subcarriers is [0 4]":        func(c *Config) { c.Pattern, c.PilotSpacing, c.PilotSubcarriers = Free, 4, []int{0, 4} },
		"additional_positions is 4":         func(c *Config) { c.AdditionalPositions = 4 },
		"pilot_symbols is [2 14]":           func(c *Config) { c.PilotSymbols = []int{2, 14} },
		"pilot_symbols is [7 7]":            func(c *Config) { c.PilotSymbols = []int{7, 7} },
		"pilot_offsets holds 1 values":      func(c *Config) { c.PilotOffsets = []int{0} },
		"holds 5, which moves a pilot outs": func(c *Config) { c.Pattern, c.PilotOffsets = Type2, []int{0, 5} },
		"give one of them":                  func(c *Config) { c.Staggered, c.PilotOffsets = true, []int{0, 1} },
		"staggered has no room":             func(c *Config) { c.Pattern, c.PilotSpacing, c.Staggered = Free, 1, true },
	} {
		if _, err := New(oneBlock(change), data.Test, 1, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkFrame(b *testing.B) { ofdmtest.Benchmark(b, open(b, Default(), 1<<20)) }
