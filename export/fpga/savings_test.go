package fpga

import (
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/internal/fixture"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

var fullSize = flag.Bool("full-size", false, "also estimate the Wi-Fi networks, the student and LSiDNN on the first two devices")

// Half of the weights are pruned, and half of the rows are powers of two.
func TestSavings(t *testing.T) {
	float, device := fixture.Float(t, "lsidnn-48"), Devices()[1]
	device.DSP = 56 // With many more, the cheapest design ignores the compression.
	d := find(t, fixture.Compress(t, float), device, 16*time.Microsecond)
	s, err := d.Savings(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	cycles, dsps := float64(s.CyclesSaved)/float64(s.SameTiles.Cycles), float64(s.DSPSaved)/float64(s.Uniform.DSP)
	if cycles < 0.2 || cycles > 0.55 || dsps < 0.3 || dsps > 0.55 || s.LUTAdded <= 0 || s.Uniform.Cycles != d.Cycles {
		t.Errorf("%.2f of the cycles and %.2f of the DSPs are saved, for %d LUTs", cycles, dsps, s.LUTAdded)
	}
	plain := find(t, fixture.Quantize(t, float), device, 16*time.Microsecond)
	if s.SameTarget != plain.Point {
		t.Errorf("the plain network has the design %+v, but is said to have %+v", plain.Point, s.SameTarget)
	}
	if s, err := plain.Savings(t.Context()); s != nil || err != nil {
		t.Errorf("a plain network saves %+v (%v)", s, err)
	}
}

func TestShiftShareFollowsTheDevice(t *testing.T) {
	rich, poor := Devices()[0], Devices()[1] // In DSPs for each LUT.
	share := ShiftShare(rich, fixed.PowerOfTwo, 8)
	if !(share > 0 && share < ShiftShare(poor, fixed.PowerOfTwo, 8) && share < ShiftShare(rich, fixed.PowerOfTwo, 4) && share > ShiftShare(rich, fixed.TwoPowers, 8)) {
		t.Errorf("the share of %.2f does not grow with LUTs and with cheaper shifts", share)
	}
	if rich.LUT = rich.DSP; ShiftShare(rich, fixed.PowerOfTwo, 8) != 0 || ShiftShare(poor, fixed.Uniform, 8) != 0 {
		t.Error("a device without spare LUTs, or a scheme without shifts, has a share")
	}
	for _, d := range Devices() {
		t.Logf("%s: %.2f, and %.2f for two powers", d.Name, ShiftShare(d, fixed.PowerOfTwo, 8), ShiftShare(d, fixed.TwoPowers, 8))
	}
}

// Layers with two directions work on different windows at once, so a long packet passes faster than
// one window after another would.
func TestWindowsOverlap(t *testing.T) {
	d := find(t, fixture.Quantize(t, fixture.Decoder(t, "gru-syndrome", 16)), Devices()[0], 100*time.Microsecond)
	inTurn := float64(d.Window.Rows-2*d.Window.Margin) / d.LatencyUS * 1e6
	if d.StepsPerSecond < 1.3*inTurn || d.BitsPerSecond != d.StepsPerSecond {
		t.Errorf("%.0f steps and %.0f bits pass in a second, and %.0f would in turn", d.StepsPerSecond, d.BitsPerSecond, inTurn)
	}
}

// With -v this prints the figures.
func TestWiFiNetworksFit(t *testing.T) {
	names, devices := []string{"wifi-demapper"}, Devices()[:1]
	if *fullSize {
		names, devices = append(names, "wifi-estimator", "wifi-estimator-split", "gru-syndrome", "gru-decoder", "swiftchannel-student", "lsidnn-48"), Devices()[:2]
	}
	for _, name := range names {
		float := fixture.Float(t, name)
		for i, device := range devices {
			plain, compressed := find(t, fixture.Quantize(t, float), device, 0), find(t, fixture.Compress(t, float), device, 0)
			if i == 0 && (!plain.Fits || !compressed.Fits) {
				t.Errorf("%s does not fit the %s", name, device.Name)
			}
			t.Logf("%s on the %s\nplain: %+v, %.3g Mbit/s, %v\ncompressed: %+v, %.3g Mbit/s, %v", name, device.Name,
				plain.Point, plain.BitsPerSecond/1e6, plain.Check(), compressed.Point, compressed.BitsPerSecond/1e6, compressed.Check())
			if i == 0 {
				s, err := compressed.Savings(t.Context())
				t.Logf("savings: %+v, %v", s, err)
			}
		}
	}
}

func TestAnEmptyDesignHasNoLayers(t *testing.T) {
	if layers := new(Design).Layers(); layers != nil {
		t.Errorf("got %v", layers)
	}
}

func fastest(t *testing.T, net *nn.Network, dsps int) *Design {
	t.Helper()
	target := Target{Device: Devices()[1], ClockMHz: 200, Backend: Verilog, Fastest: true}
	target.Device.DSP = dsps
	d, err := Find(t.Context(), net, target)
	if err != nil || d.Check() != nil {
		t.Fatal(err, d.Check())
	}
	return d
}

func TestCompressionNeverSlowsTheFastestDesign(t *testing.T) {
	float := fixture.Initialized(t, data.Signal{Shape: []int{64}}, data.Signal{Shape: []int{1, 1, 32}},
		fixture.Layer("hidden", nn.Dense{Outputs: 48}, nn.Input), fixture.Layer("last", nn.Dense{Outputs: 32}, "hidden"))
	both := fixture.Compress(t, float)
	pruned := both.Clone()
	for _, l := range pruned.Layers {
		l.Params[0].Schemes = nil
	}
	for _, dsps := range []int{12, 100, 900} {
		cycles := []int{fastest(t, both, dsps).Cycles, fastest(t, pruned, dsps).Cycles, fastest(t, fixture.Quantize(t, float), dsps).Cycles}
		if !slices.IsSorted(cycles) || dsps < 900 && cycles[0] > cycles[2]*9/10 {
			t.Errorf("with %d DSPs, the pruned and mixed, the pruned and the plain network take %v cycles", dsps, cycles)
		}
	}
}

// At typical prices, a large matrix has no narrow tile, since the tables of its many steps take more BRAM than its DSPs are worth.
func TestALargeMatrixFitsFewDSPs(t *testing.T) {
	steps := data.Signal{Shape: []int{2, 1, 256}}
	fastest(t, fixture.Layers(t, steps, steps, fixture.Layer("rows", nn.Dense{Outputs: 256, PerRow: true}, nn.Input)), 4)
}
