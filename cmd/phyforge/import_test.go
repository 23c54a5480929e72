package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/internal/reference"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/modelfile"
)

// torchLayers holds the layers of the modules in testdata/modules.py.
var torchLayers = map[string]string{
	"skips": `[{name: stem, kind: conv, outputs: 4, kernel: 3}, {name: body.0, kind: conv, outputs: 4, kernel: [3, 5], dilation: [2, 1], activation: relu},
		{name: body.1, kind: conv, outputs: 4, kernel: [4, 1]}, {kind: add, inputs: [stem, body.1]}, {kind: concat, inputs: [add1, stem]}, {name: head, kind: conv, kernel: 1}, shuffle]`,
	"flatten": `[{name: conv, kind: conv, outputs: 3, kernel: 3, activation: relu}, {name: fc, kind: dense}]`,
	"hourglass": `[{name: a, kind: conv, outputs: 3, kernel: 1}, {kind: reshape, channels: 90}, {name: norm, kind: batchnorm}, {name: side, kind: dense, outputs: 5, inputs: a},
		{kind: concat, inputs: [norm, side]}, {name: fc, kind: dense, outputs: 24}, {name: slope, kind: prelu}, {kind: reshape, channels: 3, rows: 4, cols: 2}, {name: b, kind: conv, kernel: 3}]`,
	"gru": `[{name: conv, kind: conv, outputs: 3, kernel: [3, 1]}, {name: rnn.l0, kind: gru, hidden: 4, bidirectional: true}, {name: rnn.l1, kind: gru, hidden: 4, bidirectional: true},
		{name: last, kind: gru, hidden: 5}, {name: out, kind: dense, per_row: true}, sigmoid]`,
	"rows": `[{name: conv, kind: conv, outputs: 3, kernel: 1}, {name: rnn, kind: gru, hidden: 4}]`,
	"norms": `[{kind: conv, outputs: 4, kernel: 3, no_bias: true}, {kind: batchnorm, activation: relu}, {kind: conv, outputs: 4, kernel: 1}, prelu, gelu,
		{kind: convtranspose, kernel: [4, 3], stride: [2, 3], padding: [1, 0]}, {kind: prelu, shared: true}]`,
	"masked": `[{name: conv, kind: conv, outputs: 4, kernel: 3, pads: [0, 2, 0, 2], stride: [1, 2], groups: 2}, {name: bn, kind: batchnorm}, {kind: pool, mode: max, kernel: 2},
		{kind: function, of: "leaky_relu(x, 0.3)"}, {name: fc, kind: dense}]`,
	"cubes": `[{name: conv, kind: conv, outputs: 3, kernel: 1}, {name: norm, kind: layernorm, over: [rows, cols, channels]},
		{name: rnn.l0, kind: lstm, hidden: 2, bidirectional: true}, {name: rnn.l1, kind: lstm, hidden: 2, bidirectional: true}]`,
	// The weights of FSRCNN fit it, but its transposed convolution has another padding.
	"shifted": `[{kind: conv, outputs: 5, kernel: 5}, prelu, {kind: conv, outputs: 3, kernel: 1}, prelu, {kind: conv, outputs: 3, kernel: 3}, prelu,
		{kind: conv, outputs: 5, kernel: 1}, prelu, {kind: convtranspose, kernel: 9, stride: 4, padding: 3}]`,
	"attention": `[{kind: dense, outputs: 8, per_row: true}, {kind: attention, heads: 2}, {kind: add, inputs: [dense1, attention1]}, layernorm]`,
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o600))
}

// strayDB returns the NMSE of a model against the outputs in a dataset.
func strayDB(t *testing.T, model, dataset string) float64 {
	t.Helper()
	net, err := modelfile.Read(model)
	check(t, err)
	runtime, err := infer.New(net)
	check(t, err)
	file, err := arrayio.Open(dataset)
	check(t, err)
	defer func() { _ = file.Close() }()
	score, err := losses.Evaluate(t.Context(), runtime, file, losses.Options{})
	check(t, err)
	return score.NMSEdB
}

func TestImportReproducesPyTorch(t *testing.T) {
	dir := t.TempDir()
	reference.Python(t, content(t, "testdata/modules.py"), dir)
	t.Chdir(dir)
	for name, layers := range torchLayers {
		writeFile(t, name+".yaml", "layers: "+strings.ReplaceAll(layers, "\n\t\t", " "))
	}
	const (
		halves = "halves.npz --arch lsdnn --zero-biases --input-gain 4 --output-gain 8"
		rows   = "rows.npz --arch rows.yaml --data rows-check.npz"
	)
	for _, c := range []struct {
		args, says string
		// wrong marks an order that PyTorch has not used, to show that the check can tell.
		wrong bool
	}{
		{args: "skips.safetensors --arch skips.yaml", says: "body.0 conv body.0 name"},
		{args: "skips.npz --arch skips.yaml --set head.name=last --map last=head", says: "last conv head map"},
		{args: "half.safetensors --arch skips.yaml"},
		{args: "half.npz --arch skips.yaml"},
		{args: "brain.safetensors --arch skips.yaml"},
		{args: "double.safetensors --arch skips.yaml"},
		{args: "double.npz --arch skips.yaml"},
		{args: "dense.safetensors --arch lsidnn-48 --set hidden=7 --set depth=6 --by-order", says: "hidden6 dense net.10 order"},
		{args: halves + " --flatten hidden1=chw --flatten grid=chw", says: "are zero: output.bias"},
		{args: halves + " --flatten hidden1=chw", says: "add --flatten grid=chw", wrong: true},
		{args: "groups.safetensors --arch lc-lsdnn --map hidden1=real.0,imag.0 --map output=real.2,imag.2"},
		{args: "flatten.safetensors --arch flatten.yaml", says: "At fc, PyTorch is assumed to lay out 3×6×5 channels first"},
		{args: "flatten.safetensors --arch flatten.yaml --flatten fc=hwc", wrong: true},
		{args: "hourglass.safetensors --arch hourglass.yaml"},
		{args: "gru.safetensors --arch gru.yaml"},
		{args: rows + " --flatten rnn=chw"},
		{args: "norms.safetensors --arch norms.yaml --by-order", says: "batchnorm1 batchnorm net.1 shape"},
		{args: "attention.npz --arch attention.yaml --by-order"},
		{args: "masked.safetensors --arch masked.yaml"},
		{args: "masked.npz --arch masked.yaml --set bn.name=norm --by-order", says: "norm batchnorm bn shape"},
		{args: "cubes.safetensors --arch cubes.yaml --flatten rnn.l0=hwc"},
		{args: "fsrcnn.safetensors --arch fsrcnn --set width=5 --set hidden=3 --set depth=1 --by-order --data fsrcnn-check.npz"},
	} {
		module, _, _ := strings.Cut(c.args, ".")
		args := slices.Concat([]string{"import", "-o", "model.safetensors"}, strings.Fields(c.args))
		if strings.Contains(c.args, ".yaml") {
			args = append(args, "--data", module+"-check.npz")
		}
		if c.wrong {
			args = append(args, "--no-check")
		}
		wantText(t, succeed(t, args...), c.says)
		if db := strayDB(t, "model.safetensors", module+"-check.npz"); c.wrong && db < -20 || !c.wrong && db > -110 {
			t.Errorf("import %s strays from PyTorch by %.1f dB", c.args, db)
		}
	}

	for args, want := range map[string]string{
		"zipped.pt --arch lsdnn": "a pickle from torch.save",
		"old.pt --arch lsdnn":    "safetensors.torch.save_file",
		"flatten.safetensors --arch flatten.yaml --flatten fc=hwc --data flatten-check.npz": "so nothing is written",
		"fsrcnn.safetensors --arch shifted.yaml --by-order --data fsrcnn-check.npz":         "Compare the layers' paddings",
		"skips.yaml --arch lsdnn":        "neither safetensors nor .npz",
		"model.safetensors --arch lsdnn": "a phyforge model already",
		"halves.npz --arch lsdnn":        `missing: "output.bias" of shape [104], for layer "output" If the modules have bias=False, add --zero-biases`,
		"groups.npz --arch lc-lsdnn":     "a Linear for each",
		rows:                             "can flatten in two ways; add --flatten rnn=chw",
		halves + " --flatten hiden1=chw": `did you mean "hidden1"?`,
		halves + " --map output=outpt":   `unknown module "outpt"; did you mean "output"?`,
	} {
		_, stderr, status := invoke(t, slices.Concat([]string{"import", "-o", "refused.safetensors"}, strings.Fields(args))...)
		if _, err := os.Stat("refused.safetensors"); status != statusFailed || err == nil {
			t.Errorf("import %s ends with status %d, or writes a model", args, status)
		}
		wantText(t, stderr, want)
	}
}
