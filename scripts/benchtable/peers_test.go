//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/export/onnx"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/reference"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
	"github.com/phyforge/phyforge/models/pretrained"
)

// runPeers runs the script for each line of arguments in one process, since PyTorch takes seconds to start.
const runPeers = `
import json, sys
sys.dont_write_bytecode = True
sys.path.insert(0, "../peers")
import peers
for line in sys.argv[1:]:
    try:
        peers.main(line.split("\n") + ["--seconds", "0", "--batch", "2"])
    except SystemExit as refusal:
        print(json.dumps({"refusal": str(refusal)}))
`

// The script compares PyTorch's output with ONNX Runtime's before it times a step.
func TestThePeersTimeAnyExportedNetwork(t *testing.T) {
	if testing.Short() {
		t.Skip("PyTorch takes seconds to start")
	}
	var calls, wanted []string
	add := func(work string, net *nn.Network, want string) {
		file, steps := filepath.Join(t.TempDir(), "model.onnx"), 128
		if err := atomicfile.Write(file, func(w io.Writer) error { return onnx.Write(w, net) }); err != nil {
			t.Fatal(err)
		}
		if net.Window != nil {
			steps = net.Window.Rows
		}
		calls, wanted = append(calls, fmt.Sprintf("%s\n%s\n--steps\n%d", work, file, steps)), append(wanted, want)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range 45 {
		net := []func(*rand.Rand) *nn.Network{nntest.Random, nntest.RandomSequence, nntest.RandomFloatOnly}[i%3](rng)
		if slices.ContainsFunc(net.Layers, func(l nn.Layer) bool { return len(l.Params) > 0 }) {
			add("train", nntest.WithOffsets(rng, net), `"pytorch_fp32_ms"`)
		}
		if i < 9 {
			add("infer", net, `"onnxruntime_fp32_ms"`)
		}
	}
	arch, err := models.Lookup("gru-syndrome")
	if err != nil {
		t.Fatal(err)
	}
	arch.Defaults.Width, arch.Defaults.Depth = 4, 1
	decoder, err := arch.Build(arch.Defaults, arch.X, arch.Y, 1)
	if err != nil {
		t.Fatal(err)
	}
	add("train", decoder, `"pytorch_fp32_ms"`)
	withFrameGain, err := pretrained.Load("lc-lsdnn-float")
	if err != nil {
		t.Fatal(err)
	}
	add("train", withFrameGain, `"pytorch_fp32_ms"`)
	add("infer", nntest.RandomInteger(rng), `{"onnxruntime_int8_ms"`)
	add("train", nntest.RandomInteger(rng), "it is an integer model")
	calls, wanted = append(calls, "infer\npeers_test.go", "infer\nabsent.onnx"), append(wanted, "is not an ONNX model", "No such file")

	lines := bytes.Split(bytes.TrimSpace(reference.Python(t, runPeers, calls...)), []byte("\n"))
	if len(lines) != len(calls) {
		t.Fatalf("%d calls gave %q", len(calls), lines)
	}
	for i, line := range lines {
		var r result
		timed := json.Unmarshal(line, &r) == nil && r.PyTorchMS+r.ONNXInt8MS > 0
		if !strings.Contains(string(line), wanted[i]) || timed != strings.HasSuffix(wanted[i], `_ms"`) {
			t.Errorf("%q gave %s, want %s", calls[i], line, wanted[i])
		}
	}
}
