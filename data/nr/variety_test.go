package nr

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
)

// turnAlong returns the mean phase from each value of y to the one that lies step values on, within blocks of the given length.
func turnAlong(y []float32, step, block int) complex128 {
	var sum complex128
	var power float64
	for i := range len(y) / 2 {
		if i%block+step < block {
			sum, power = sum+value(y, i+step)*cmplx.Conj(value(y, i)), power+real(value(y, i)*cmplx.Conj(value(y, i)))
		}
	}
	return sum / complex(power, 0)
}

// zenith estimates where the strongest ray comes from, by the phase between neighbouring antennas.
func zenith(c Config, s *data.Sample) float64 {
	return math.Acos(-cmplx.Phase(turnAlong(s.Y, c.UEPorts, c.BSAntennas*c.UEPorts))/math.Pi) * 180 / math.Pi
}

// CDL-D is nearly one ray, which arrives at a zenith of 81.5°.
func TestRotationMovesTheDirectRay(t *testing.T) {
	for _, jitter := range []float64{0, 10} {
		c := small()
		c.Profile, c.RotationDeg, c.RotationJitterDeg = "D", -15, jitter
		src := open(t, c, data.Train, 1, 200)
		var angles []float64
		for i := range 200 {
			angles = append(angles, zenith(c, read(t, src, i)))
		}
		slices.Sort(angles)
		for i, want := range map[int]float64{20: 66.5 - 0.8*jitter, 100: 66.5, 180: 66.5 + 0.8*jitter} {
			if math.Abs(angles[i]-want) > 1.5 {
				t.Errorf("with a jitter of %v°, %d of 200 zeniths are below %.1f°; want %.1f°", jitter, i, angles[i], want)
			}
		}
	}
}

func TestAMixTakesItsEntriesEquallyOften(t *testing.T) {
	c := small()
	c.Profile, c.Subcarriers, c.BSAntennas = "cdl-d + B+b+B", 2, 96
	if got := c.Resolved(data.Test).Profile; got != "D+B+B+B" {
		t.Errorf("the profile resolves to %q", got)
	}
	src, direct := open(t, c, data.Train, 1, 400), 0
	for i := range 400 {
		if cmplx.Abs(turnAlong(read(t, src, i).Y, 12*c.UEPorts, c.BSAntennas*c.UEPorts)) > 0.7 { // Only a direct ray is this coherent.
			direct++
		}
	}
	if direct < 75 || direct > 125 {
		t.Errorf("%d of 400 frames are of CDL-D; want about 100", direct)
	}
}

// While the band is narrow, the change between subcarriers grows as the square of the delay spread.
// For a log-uniform spread within the factor f, the mean of that square is sinh(2 ln f)/(2 ln f).
func TestDelaySpreadsAreLogUniform(t *testing.T) {
	change := func(factor float64) (sum float64) {
		c := small()
		c.DelaySpreadNS, c.DelaySpreadFactor, c.Subcarriers = 2, factor, 2
		src, row := open(t, c, data.Train, 1, 1000), c.BSAntennas*c.UEPorts
		for i := range 1000 {
			y := read(t, src, i).Y
			for k := range row {
				sum += math.Pow(cmplx.Abs(value(y, row+k)-value(y, k)), 2)
			}
		}
		return sum
	}
	if got, want := change(4)/change(0), math.Sinh(2*math.Log(4))/(2*math.Log(4)); math.Abs(got/want-1) > 0.12 {
		t.Errorf("the mean square of the spread grows by %.2f; want %.2f", got, want)
	}
}

func TestWrongVarietyIsRefused(t *testing.T) {
	for want, change := range map[string]func(*Config){
		`"F"`:                    func(c *Config) { c.Profile = "A+F" },
		`""`:                     func(c *Config) { c.Profile = "A+" },
		"at most 64":             func(c *Config) { c.Profile = strings.Repeat("A+", 64) + "A" },
		"delay_spread_factor is": func(c *Config) { c.DelaySpreadFactor = 0.5 },
		"× delay_spread_factor":  func(c *Config) { c.DelaySpreadFactor = 500 },
		"rotation_deg":           func(c *Config) { c.RotationDeg = math.NaN() },
		"rotation_jitter_deg":    func(c *Config) { c.RotationJitterDeg = -1 },
	} {
		c := Default()
		change(&c)
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want one with %s", err, want)
		}
	}
}
