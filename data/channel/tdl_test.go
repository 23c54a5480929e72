package channel

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/internal/reference"
)

func TestTDLMatchesReference(t *testing.T) {
	var tables struct {
		Profiles map[string]struct {
			LOS            bool
			Delays, Powers []float64
		}
	}
	text, err := os.ReadFile(reference.File(t, "channels", "tdl.json"))
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, &tables); err != nil || len(tables.Profiles) != len(TDLNames()) {
		t.Fatalf("the profiles are %v; %v", TDLNames(), err)
	}
	for name, want := range tables.Profiles {
		if got, err := TDL(name, 1); err != nil || got.LOS != want.LOS || !slices.Equal(got.DelaysNS, want.Delays) || !slices.Equal(got.PowersDB, want.Powers) {
			t.Errorf("%s is %v, %v; want %v", name, got, err, want)
		}
	}
}

func TestTDLHasItsDelaySpread(t *testing.T) {
	for _, name := range []string{"a", "TDL-B", "tdl_c", "TDL D", "tdle"} {
		line, err := TDL(name, 300)
		if err != nil {
			t.Fatal(err)
		}
		var mean, square float64
		for i, power := range line.powers() {
			mean, square = mean+power*line.DelaysNS[i], square+power*line.DelaysNS[i]*line.DelaysNS[i]
		}
		if got := math.Sqrt(square - mean*mean); math.Abs(got-300) > 3 {
			t.Errorf("%s has a delay spread of %.1f ns", name, got)
		}
	}
}

func TestSpecularRayIsRician(t *testing.T) {
	const draws = 20000
	for _, c := range []FadingConfig{twoTaps(1, 0), twoTaps(9, 1000)} {
		c.Line.LOS = true // The ray has four fifths of the power.
		f, err := NewFading(c)
		if err != nil {
			t.Fatal(err)
		}
		rng, h, sums := rand.New(rand.NewPCG(5, 6)), make([]float32, f.Len()), make([]complex128, f.Len()/2)
		var mean complex128
		var fourth float64
		for range draws {
			f.Draw(h, rng)
			for i := range sums {
				sums[i] += value(h, i) * cmplx.Conj(value(h, 0)) / draws
			}
			last := value(h, len(sums)-1)
			mean, fourth = mean+last/draws, fourth+abs2(last)*abs2(last)/draws
		}
		for i, got := range sums {
			k, s := i/c.Symbols, i%c.Symbols
			turn := 2 * math.Pi * c.DopplerHz * float64(s) / 1e4
			want := cmplx.Rect(0.8, 0.7*turn) + cmplx.Rect(0.2*math.J0(turn), -2*math.Pi*c.FrequenciesKHz[k]/1000)
			var stated complex128
			for tap, v := range c.TapResponse(k) {
				stated += v * cmplx.Conj(c.TapResponse(0)[tap]) * c.TapCorrelation(tap, s, 0)
			}
			if !(cmplx.Abs(got-want) < 0.02 && cmplx.Abs(stated-want) < 1e-12) {
				t.Errorf("subcarrier %d, symbol %d: measured %.3f and stated %.3f, want %.3f", k, s, got, stated, want)
			}
		}
		if want := 2 - 0.8*0.8; math.Abs(fourth-want) > 0.04 || cmplx.Abs(mean) > 0.02 {
			t.Errorf("E|h|⁴ is %.3f and E[h] %.3f; want %.3f and 0", fourth, mean, want)
		}
	}
}
