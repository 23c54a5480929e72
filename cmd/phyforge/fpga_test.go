package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// designResult has the keys that scripts read.
type designResult struct {
	Cycles    int     `json:"cycles"`
	LatencyUS float64 `json:"latency_us"`
	DSP       int     `json:"dsp"`
	BRAM      int     `json:"bram"`
	LUT       int     `json:"lut"`
	FF        int     `json:"ff"`
	Fits      bool    `json:"fits"`
	Blocks    []struct {
		Name   string `json:"name"`
		Cycles int    `json:"cycles"`
	} `json:"blocks"`
}

func writePilots[T float32 | complex64](t *testing.T, value T, shape ...int) string {
	n := 1
	for _, size := range shape {
		n *= size
	}
	path := filepath.Join(t.TempDir(), "pilots.npz")
	check(t, arrayio.WriteArrays(path, []arrayio.Array{arrayio.NewArray("pilots", shape, slices.Repeat([]T{value}, n))}))
	return path
}

func TestExportBuildsTheDesignThatFPGAChose(t *testing.T) {
	model := shared(t, "model.safetensors")
	for _, target := range [][]string{
		{}, {"--device", "zc706", "--clock", "125", "--deadline", "20us", "--pilots", writePilots(t, complex64(1i), 12, 2)},
	} {
		d := result[designResult](t, append([]string{"fpga", model}, target...)...)
		if !d.Fits || min(d.Cycles, d.DSP, d.BRAM, d.LUT, d.FF) < 1 || (d.Blocks[1].Name == "input/ls") != (len(target) > 0) {
			t.Fatalf("%v gives %+v", target, d)
		}
		if len(target) > 0 && (d.LatencyUS > 20 || d.LatencyUS != float64(d.Cycles)/125) {
			t.Errorf("%v gives %d cycles in %g µs", target, d.Cycles, d.LatencyUS)
		}
		dir := filepath.Join(t.TempDir(), "hls")
		succeed(t, append([]string{"export", model, "--format", "hls", "--data", shared(t, "test.npz"), "-o", dir}, target...)...)
		readme := content(t, dir, "README.md")
		wantText(t, readme, fmt.Sprintf("whole design | | %d | %d | %d | %d | %d |", d.Cycles, d.DSP, d.BRAM, d.LUT, d.FF), "sample 7 of the data")
		for _, b := range d.Blocks {
			wantText(t, content(t, dir, "src", "network.cpp"), "// "+b.Name+" ")
		}
	}
}

func TestFPGAAndExportGiveTheSameVerilog(t *testing.T) {
	model := shared(t, "model.safetensors")
	var transfers []float64
	for _, ports := range []string{"codes", "words"} {
		target, dir := []string{"--device", "ZC706", "--deadline", "20us", "--ports", ports}, filepath.Join(t.TempDir(), "verilog")
		d := result[fpgaResult](t, append([]string{"fpga", model, "--backend", "verilog"}, target...)...)
		succeed(t, append([]string{"export", model, "--format", "verilog", "--data", shared(t, "test.npz"), "-o", dir}, target...)...)
		wantText(t, content(t, dir, "test", "design.svh"), fmt.Sprintf("CYCLES = %d;", d.Cycles), fmt.Sprintf("OUT_LANES = %d, OUT_BITS = %d;", d.Output.WordsPerBeat, d.Output.WordBits))
		wantText(t, content(t, dir, "README.md"), "sample 7 of the data")
		wantText(t, succeed(t, "fpga", model, "--weights-for", dir, "-o", filepath.Join(dir, "again")), "make sim WEIGHTS=")
		all := slices.MaxFunc(d.Splits, func(a, b fpga.Split) int { return len(a.Fabric) - len(b.Fabric) })
		transfers = append(transfers, all.TransferUS-2*d.Processor.SetupUS)
	}
	if math.Abs(transfers[1]/transfers[0]-4) > 1e-6 {
		t.Errorf("bytes and words move in %v µs", transfers)
	}
}

func TestConstantWeightsWithoutAGraphAreNamed(t *testing.T) {
	for deadline, want := range map[string]bool{"1ms": true, "500ns": false} {
		_, stderr, status := invoke(t, "fpga", "pretrained:wifi-demapper", "--backend", "verilog", "--weights", "constant", "--deadline", deadline)
		if status != 0 || strings.Contains(stderr, "no layer has an adder graph") != want {
			t.Errorf("%s gives the status %d and %q", deadline, status, stderr)
		}
	}
}

func TestFPGATakesAPrunedSequenceModel(t *testing.T) {
	rng, dir := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	arch, err := models.Lookup("gru-syndrome")
	check(t, err)
	arch.Defaults.Width, arch.Defaults.Depth = 4, 1
	net, err := arch.Build(arch.Defaults, arch.X, arch.Y, 1)
	check(t, err)
	model, packets := filepath.Join(dir, "model.safetensors"), filepath.Join(dir, "bcc.npz")
	check(t, modelfile.Write(model, nntest.Mix(rng, nntest.Quantize(rng, nntest.Prune(rng, net)))))
	wantText(t, succeed(t, "fpga", model), "A frame is a window of 256 steps", "Mbit/s", "also unpruned, with the same tiles", "DSPs for")
	wantText(t, succeed(t, "fpga", model, "--json"), `"steps_per_second"`, `"bits_per_second"`, `"cycles_saved"`, `"dsp_saved"`, `"lut_added"`, `"same_target"`)
	succeed(t, "data", "gen", "bcc", "-n", "1", "--set", "bits=700", "-o", packets)
	succeed(t, "export", model, "--format", "hls", "--data", packets, "-o", filepath.Join(dir, "hls"))
	wantText(t, content(t, dir, "hls", "README.md"), "sample 0 of the data", "the register `steps`")
}

func TestFPGAPrintsAndDraws(t *testing.T) {
	model, page := shared(t, "model.safetensors"), filepath.Join(t.TempDir(), "design.html")
	wantText(t, succeed(t, "fpga", model, "--deadline", "10us", "-o", page),
		"from a cost model and not from synthesis", "block tile cycles µs frames/s DSP BRAM LUT FF", "The bottleneck is", "Power is roughly", "chosen █", "too slow █")
	wantText(t, content(t, page), "Estimated latency against DSPs", "<svg")
	wantText(t, succeed(t, "fpga", model, "--published"), "cannot be exported", "input/ls")
	if d := result[designResult](t, "fpga", model, "--published"); d.Cycles/(12*4) != 51 {
		t.Errorf("the published design takes %d cycles for 48 pixels", d.Cycles)
	}
	for _, device := range result[map[string][]struct{ Name string }](t, "list")["devices"] {
		args := []string{"fpga", model, "--device", device.Name}
		if strings.HasPrefix(device.Name, "ECP5") {
			_, stderr, _ := invoke(t, args...)
			wantText(t, stderr, "use the back end verilog")
			args = append(args, "--backend", "verilog")
		}
		wantText(t, succeed(t, args...), "for the "+device.Name)
	}
}

func fixedModel(t *testing.T, name string, seed uint64, width int) string {
	arch, err := models.Lookup(name)
	check(t, err)
	net, err := arch.Build(arch.Defaults, arch.X, arch.Y, seed)
	check(t, err)
	net.MadeFor.Scenario = arch.Scenario
	p := fixed.Point{Width: width, Integer: 4}
	net, err = compress.Fix(net, p, p)
	check(t, err)
	path := filepath.Join(t.TempDir(), "model.safetensors")
	check(t, modelfile.Write(path, net))
	return path
}

func TestTheClockFollowsTheDevice(t *testing.T) {
	model := shared(t, "model.safetensors")
	wantText(t, succeed(t, "fpga", model, "--device", "xc7z020"), "XC7Z020 at 100 MHz")
	wantText(t, succeed(t, "fpga", model, "--device", "xc7z020", "--clock", "150"), "XC7Z020 at 150 MHz")
}

func TestFPGAShowsDenseDesignsBesideThePapers(t *testing.T) {
	model, page := fixedModel(t, "lsidnn-48", 1, 16), filepath.Join(t.TempDir(), "design.html")
	wantText(t, succeed(t, "fpga", model, "--device", "ZC706", "--engine", "ce", "-o", page),
		"output/dense 1×1", "recommended none", "this design estimated", "LSiDNN CE, (26,8) published 10.1 × LS 6 8 2,554 3,021", "layer 2 0.115 0.151")
	wantText(t, content(t, page), "LSiDNN LL, (26,8), published")
	wantText(t, succeed(t, "fpga", model, "--deadline", "20us"), "recommended all")
	wantText(t, succeed(t, "fpga", model, "--deadline", "20us", "--transfer-setup", "500"), "recommended none")
	wantText(t, succeed(t, "fpga", "classic:ls", "--scenario", "lte", "--deadline", "20us"), "interpolate/resize", "LS and bilinear, (12,4) published")
}

func TestLayersAreSummarized(t *testing.T) {
	all := strings.Fields("stem a b c d e tail")
	for some, want := range map[string]string{"": "none", "stem a b e": "stem to b, e", "stem a b d e tail": "all but c", "stem a b c d e tail": "all"} {
		if got := summarizeLayers(strings.Fields(some), all); got != want {
			t.Errorf("%q gives %q, want %q", some, got, want)
		}
	}
}

func TestWeightsForAProject(t *testing.T) {
	project, weights := filepath.Join(t.TempDir(), "hls"), filepath.Join(t.TempDir(), "weights")
	succeed(t, "export", fixedModel(t, "lc-lsdnn", 1, 16), "--format", "hls", "--engine", "ll", "-o", project)
	_, stderr, status := invoke(t, "fpga", fixedModel(t, "lc-lsdnn", 2, 18), "--weights-for", project, "-o", weights)
	if status != statusFailed || !strings.Contains(stderr, "(18,4)") || !strings.Contains(stderr, "(16,4)") {
		t.Errorf("for another format, got status %d and %q", status, stderr)
	}
	succeed(t, "fpga", fixedModel(t, "lc-lsdnn", 2, 16), "--weights-for", project, "-o", weights)
	const header = 12 // It ends with the circuit.
	if own, other := content(t, project, "test", "weights.bin"), content(t, weights, "weights.bin"); own == other || own[:header] != other[:header] {
		t.Error("the file is not another model for the same circuit")
	}
}

func TestADesignThatDoesNotFitIsPrintedAndFails(t *testing.T) {
	device := filepath.Join(t.TempDir(), "tiny.yaml")
	check(t, os.WriteFile(device, []byte("{name: tiny, part: xc7a12t, dsp: 4, bram: 99, lut: 99999, ff: 99999}"), 0o600))
	stdout, stderr, status := invoke(t, "fpga", shared(t, "model.safetensors"), "--device", device, "--json")
	var d designResult
	check(t, json.Unmarshal([]byte(stdout), &d))
	if status != statusFailed || d.Fits {
		t.Errorf("got status %d and %+v", status, d)
	}
	wantText(t, stderr, fmt.Sprintf("short of %d DSP", d.DSP-4))
}

func TestHardwareMistakes(t *testing.T) {
	dir := t.TempDir()
	files := map[string]string{
		"MODEL": shared(t, "model.safetensors"), "FLOAT": shared(t, "fuse.safetensors"), "DATA": shared(t, "test.npz"), "RUN": shared(t, ""),
		"OUT": filepath.Join(dir, "out"), "SHORT": writePilots(t, float32(1), 5), "CUBE": writePilots(t, float32(1), 12, 2, 1), "ZERO": writePilots(t, float32(0), 12),
	}
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"fpga", 2, "needs an integer model"},
		{"fpga FLOAT", 1, "the model is float"},
		{"fpga FLOAT --published", 1, "the model is float"},
		{"fpga MODEL --device ZC707", 2, `did you mean "ZC706"?`},
		{"fpga MODEL --device none.yaml", 1, "no such file"},
		{"fpga MODEL --clock 0", 2, "the clock is 0 MHz"},
		{"fpga MODEL --deadline 250", 2, "with its unit"},
		{"fpga MODEL --deadline 0s", 2, "positive time"},
		{"fpga MODEL --published --deadline 1ms", 2, "one fixed design"},
		{"fpga MODEL --engine fast", 2, "ce, ll"},
		{"fpga MODEL --engine ll", 1, "the model has none"},
		{"fpga MODEL --cpu-clock 0", 2, "the processor's clock in MHz is 0"},
		{"fpga MODEL --transfer-rate -1", 2, "transfer rate"},
		{"fpga MODEL --data DATA", 2, "--weights-for"},
		{"fpga MODEL --weights-for RUN", 2, "add -o"},
		{"fpga MODEL --weights-for RUN --deadline 1ms -o OUT", 2, "leave out --deadline"},
		{"fpga MODEL --weights-for RUN -o OUT", 1, "name the folder of an exported HLS or Verilog project"},
		{"fpga MODEL --weights-for RUN --backend verilog -o OUT", 2, "leave out --backend"},
		{"fpga MODEL --backend vhdl", 2, "hls, verilog"},
		{"fpga MODEL --backend verilog --weights relodable", 2, `did you mean "reloadable"?`},
		{"fpga MODEL --ports codes", 2, "HLS has no ports of codes"},
		{"fpga MODEL --published --backend verilog", 2, "one fixed design"},
		{"fpga classic:ls --scenario lte --published", 1, "convolutional int8"},
		{"fpga MODEL -o MODEL", 2, "is the input"},
		{"fpga MODEL --pilots DATA", 1, "pilots"},
		{"fpga MODEL --pilots SHORT", 1, "have 5 rows"},
		{"fpga MODEL --pilots CUBE", 1, "a column for each port"},
		{"fpga MODEL --pilots ZERO", 1, "not zero"},
		{"export FLOAT --format hls -o OUT", 1, "the model is float"},
		{"export FLOAT --format verilog -o OUT", 1, "the model is float"},
		{"export MODEL --format verilog --deadline 10ns -o OUT", 1, "too long"},
		{"export MODEL --format hls -o RUN", 1, "is not empty"},
		{"export MODEL --format hls --deadline 10ns -o OUT", 1, "too long"},
		{"export MODEL --format hls --data MODEL -o OUT", 1, "not an .npz file"},
	} {
		args := strings.Fields(c.line)
		for i, arg := range args {
			if path, ok := files[arg]; ok {
				args[i] = path
			}
		}
		if stdout, stderr, status := invoke(t, args...); status != c.status || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: got status %d, output %q and the error %q; want status %d and %q", c.line, status, stdout, stderr, c.status, c.want)
		}
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Errorf("a refused command wrote %v (%v)", entries, err)
	}
}
