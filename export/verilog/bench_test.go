package verilog

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/internal/fixture"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// residual returns a small integer network whose bypass needs a deep FIFO.
func residual(t *testing.T) *nn.Network {
	grid := data.Signal{Shape: []int{6, 8}, Complex: true}
	return fixture.Layers(t, grid, grid,
		fixture.Layer("conv", nn.Conv{Outputs: 2, Kernel: [2]int{5, 1}}, nn.Input), fixture.Layer("add", nn.Add{}, "conv", nn.Input))
}

func writeWeights(t *testing.T, project, name string, net *nn.Network) {
	t.Helper()
	if err := WriteWeights(t.Context(), filepath.Join(project, name), project, net, nil); err != nil {
		t.Fatal(err)
	}
}

func to(text string) func(string) string { return func(string) string { return text } }

func TestTheBenchFindsFaults(t *testing.T) {
	simulates(t)
	net := residual(t)
	d := search(t, net, target(time.Microsecond), nil)
	sample := data.Sample{X: nntest.RandomInput(seeds.New(1, "sample", 0), net)}
	dir := write(t, d, must(data.FromSamples(net.Input.Signal, data.Signal{}, []data.Sample{sample})))
	if out := passes(t, dir, d.Cycles); !strings.Contains(out, "back to back: 4 frames") {
		t.Errorf("the sample was not tested:\n%s", out)
	}
	passesUnderIcarus(t, dir, d.Cycles)

	weights := strings.TrimPrefix(must(filepath.Glob(filepath.Join(dir, "mem", "*conv_filter_weights.mem")))[0], dir)
	flipped := func(digit string) string { return map[bool]string{true: "1", false: "0"}[digit == "0"] }
	foreign := write(t, search(t, net, target(time.Millisecond), nil), nil)
	for _, fault := range []struct {
		file, pattern string
		change        func(string) string
		goal, want    string
	}{
		{weights, `(.)\n`, flipped, "sim", "the output differs from the runtime's"},
		{weights, `(.)\n`, to("x"), "icarus", "the output has unknown bits"},
		{"test/other/weights.bin", `(?s)^.{60}(.)`, to(""), "sim", "is damaged"},
		{"test/other/weights.bin", `(?s)(.*)`, to(read(t, foreign, "test/weights.bin")), "sim", "is for another circuit"},
		{"test/expected.bin", `(?s)^.{16}(.*)`, to(""), "sim", "is damaged"},
		// Icarus needs no compiler for these.
		{"test/design.svh", `CYCLES = (\d+)`, to("999"), "icarus", "but phyforge promised 999"},
		{"rtl/pf_table.sv", `write\((stores)\)`, to("1'b0"), "icarus", "with the weights of test/other: frame 0 has"},
		{"rtl/pf_send.sv", `(!offered \|\| m_axis_tready)`, to("1'b1"), "icarus", "changes while it is stalled"},
		{"rtl/pf_control.sv", `rst <= (!aresetn)`, to("!aresetn && rst"), "icarus", "between two resets: frame 0 has"},
		{"rtl/network.sv", `DEPTH\((\d\d+)\), \.LATENCY\(3\)`, to("4"), "sim", "the design hangs"},
	} {
		undo := edit(t, dir, fault.file, fault.pattern, fault.change)
		fails(t, dir, fault.want, fault.goal)
		undo()
	}
	fails(t, dir, "no-such-tool is missing; install", "sim", "VERILATOR=no-such-tool")
}

// The second model differs in every weight, scale, zero point, gain and offset.
func TestEveryKindOfLayerIsReloaded(t *testing.T) {
	simulates(t)
	rng, other := seeds.New(1, "reload", 0), fixture.EveryKind(t, 2)
	other.Input.Gain, other.Output.Gain = 3e4, 1e-5
	quiet := []data.Sample{{X: []float32{1e-5, 0, 9e-5, 4e-5, -2e-5, 0, 1e-5, 3e-5, 0, 0, 5e-5, 1e-5}}}
	first := fixture.Quantize(t, fixture.EveryKind(t, 1))
	second := must(compress.PTQ(t.Context(), other, compress.DefaultQuantization(), must(data.FromSamples(other.Input.Signal, other.Output.Signal, quiet)), 1))
	first.Input.Offset, second.Input.Offset, second.Output.Offset = []float32{3, -2, 0.5}, []float32{1e-4, 0, -3e-4}, []float32{7}
	c := randomCircuit(t, rng, first, fixture.RandomPilots(rng, 3, 2))
	dir := writeCircuit(t, c)
	writeWeights(t, dir, "Ann's model", second)
	if out := passes(t, dir, c.Cycles, "WEIGHTS=Ann's model"); !strings.Contains(out, "with the weights of Ann's model: 3 frames") {
		t.Errorf("nothing was loaded:\n%s", out)
	}
}

// Before a frame's first step, a recurrence's memories hold unknown values.
func TestARecurrenceUnderIcarus(t *testing.T) {
	simulates(t)
	gru := fixture.Layer("gru", nn.GRU{Hidden: 2, Bidirectional: true}, nn.Input)
	d := search(t, fixture.Layers(t, data.Signal{Shape: []int{3, 2}}, data.Signal{Shape: []int{3, 1, 4}}, gru), target(0), nil)
	passesUnderIcarus(t, write(t, d, nil), d.Cycles)
}

// One small decoder has every block of a sequence, and every scheme in pruned and unpruned matrices.
func TestSyndromeDecoder(t *testing.T) {
	simulates(t)
	float := fixture.Decoder(t, "gru-syndrome", 2)
	float.Window = &nn.Window{Rows: 10, Margin: 2}
	rng := seeds.New(1, "decoder", 0)
	circuitPasses(t, randomCircuit(t, rng, nntest.Mix(rng, fixture.Quantize(t, nntest.Prune(rng, float))), nil)) // A search might ignore the compression.
}
