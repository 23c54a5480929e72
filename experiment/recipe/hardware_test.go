package recipe

import (
	"maps"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models/modelfile"
)

const tinyWithHardware = `
version: 1
data: {scenario: nr, settings: {subcarriers: 48, bs_antennas: 8}, validation_samples: 2, test_samples: 2, baseline_samples: 20}
stages:
  - {name: student, kind: train, architecture: swiftchannel-student, options: {depth: 1}, epochs: 1, samples: 8}
  - {name: int8, kind: ptq, calibration_samples: 2}
hardware: {device: ZC706, deadline: 5us}
`

func tinyRecipe(t *testing.T, set ...string) *Recipe {
	t.Helper()
	r, err := checkText(t, tinyWithHardware, "", set...)
	check(t, err)
	return r
}

func TestARunEndsWithItsHardware(t *testing.T) {
	o := runRecipe(t, tinyRecipe(t))
	net, err := modelfile.Read(filepath.Join(o.dir, finalModelFile))
	check(t, err)
	want, err := fpga.Search(t.Context(), net, fpga.Target{Device: fpga.Devices()[1], ClockMHz: 200, Deadline: 5000}, nil)
	check(t, err)
	if o.Hardware == nil || o.Hardware.Point != want.Point {
		t.Errorf("the run has %+v, but its model's design is %+v", o.Hardware, want.Point)
	}
	for name, text := range map[string]string{
		"hls/run_hls.tcl": "xc7z045", "hls/README.md": "sample 1 of the data", "verilog/vivado.tcl": "xc7z045", "verilog/README.md": "sample 1 of the data",
		metricsFile: `"latency_us"`, reportFile: "Published design, estimated",
	} {
		if !strings.Contains(o.files[name], text) {
			t.Errorf("%s lacks %q", name, text)
		}
	}
	if v := o.Hardware.Verilog; v == nil || v.Measured != nil || !v.Estimated.Fits || strings.Contains(o.files[reportFile], "Verilog, measured") {
		t.Errorf("the run's Verilog is %+v, but should be estimated and not measured", v)
	}
	if again := runRecipe(t, resolve(t, filepath.Join(o.dir, recipeFile), "")); !maps.Equal(again.files, o.files) {
		t.Error("the resolved recipe gives another run folder")
	}
}

func TestRunsWithoutHardware(t *testing.T) {
	for set, note := range map[string]string{"hardware.skip=true": "", "int8.skip=true": "because the final model is float"} {
		o := runRecipe(t, tinyRecipe(t, set))
		page := o.files[reportFile]
		if o.Hardware != nil || o.files["hls/Makefile"] != "" || !strings.Contains(page, note) || strings.Contains(page, "<h2>Hardware") != (note != "") {
			t.Errorf("with %s, the run has hardware, or its report does not say why not", set)
		}
	}
}

func TestHardwareIsCheckedBeforeTraining(t *testing.T) {
	for set, want := range map[string]string{
		"hardware.device=ZC707":          `did you mean "ZC706"?`,
		"hardware.device=mine.yaml":      "name it in `device_file`",
		"hardware.device_file=none.yaml": "no such file",
		"hardware.weights=fixed":         "form of weights",
		"hardware.clock_mhz=0":           "the clock is 0 MHz",
		"hardware.deadline=250":          "with its unit",
		"hardware.deadline=10ns":         "too long",
		"student.options.width=96":       "short of",
		"deadline=1ms":                   `did you mean "hardware.deadline"?`,
	} {
		_, err := checkText(t, tinyWithHardware, "", set)
		wantError(t, err, want)
	}
	tinyRecipe(t, "hardware.device_file=../../export/fpga/testdata/device-v1.yaml", "hardware.deadline=1ms")
}

func TestAMissingToolIsNamedBeforeTraining(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := checkText(t, tinyWithHardware, "", "hardware.measure=true")
	for _, want := range []string{"verilator is not on PATH (install the package", "yosys is not on PATH", "hardware.measure=false"} {
		wantError(t, err, want)
	}
	tinyRecipe(t)
}

func TestOnlyOneBackEndNeedsToFit(t *testing.T) {
	for _, c := range []struct{ set, note string }{
		{"hardware={device: ECP5-85F, deadline: 1ms}", "holds the Verilog"},
		{"hardware={device: XCZU49DR, deadline: 1.3us, weights: constant}", "No HLS project is written: no design meets"},
	} {
		o := runRecipe(t, tinyRecipe(t, c.set))
		if h := o.Hardware; h.Backend != fpga.Verilog || h.Point != h.Verilog.Estimated || o.files["hls/Makefile"] != "" || o.files["verilog/Makefile"] == "" {
			t.Errorf("with %s, the run has %+v", c.set, h)
		}
		if !strings.Contains(o.files[reportFile], c.note) {
			t.Errorf("with %s, the report lacks %q", c.set, c.note)
		}
	}
}

func TestMeasuredHardware(t *testing.T) {
	if err := verilog.CheckTools(t.Context(), measuring...); err != nil || testing.Short() {
		t.Skip("simulates and synthesises Verilog: ", err)
	}
	t.Parallel()
	r, err := checkText(t, `
version: 1
data: {scenario: wifi-p, validation_samples: 2, test_samples: 2, baseline_samples: 20}
stages:
  - {name: float, kind: train, architecture: lc-lsdnn, frame_gain: false, epochs: 1, samples: 8}
  - {name: int8, kind: ptq, calibration_samples: 2}
hardware: {device: ECP5-85F, measure: true}`, "")
	check(t, err)
	o := runRecipe(t, r)
	v := o.Hardware.Verilog
	m, e := v.Measured, v.Estimated
	if m == nil || m.Cycles != e.Cycles || m.DSP != e.DSP || m.BRAM != e.BRAM || math.Abs(float64(e.LUT-m.LUT)) > 0.1*float64(m.LUT) {
		t.Fatalf("the estimate is %+v, and the tools give %+v", e, m)
	}
	if !strings.Contains(o.files[metricsFile], `"measured"`) || !strings.Contains(o.files[reportFile], "Verilog, measured") ||
		!strings.Contains(o.files[reportFile], "LUT</th><td>"+pretty.Count(m.LUT)) || !strings.Contains(o.Hardware.String(), "Measured") {
		t.Error("the metrics, the report or the summary lack the measured figures")
	}
}

func TestAFailedExportLosesNothing(t *testing.T) {
	plan, err := tinyRecipe(t).check(t.Context(), Options{Threads: 1})
	check(t, err)
	defer plan.Close()
	claim, err := plan.claim(t.Context(), Folder(t.TempDir()))
	check(t, err)
	defer claim.Release()
	folder := claim.folder
	check(t, os.WriteFile(folder.HLS(), []byte("in the way"), 0o600))
	_, err = plan.runIn(t.Context(), claim)
	wantError(t, err, "the model and the report are written, but the HLS project could not be written")
	_, err = modelfile.Read(folder.Model())
	check(t, err)
	if !strings.Contains(read(t, folder.Report()), "could not be written") || !strings.Contains(read(t, folder.path(metricsFile)), `"nmse_db"`) {
		t.Error("the report or the metrics are incomplete")
	}
}

func TestTheClockFollowsTheDevice(t *testing.T) {
	for set, want := range map[string]float64{"hardware={device: xc7z020}": 100, "hardware={device: ZC706}": 200, "hardware={device: xc7z020, clock_mhz: 150}": 150} {
		var r struct {
			Hardware Hardware `yaml:"hardware"`
		}
		if err := settings.Apply(&r, []string{set}); err != nil || r.Hardware.ClockMHz != want {
			t.Errorf("%s gives %g MHz (%v)", set, r.Hardware.ClockMHz, err)
		}
	}
}
