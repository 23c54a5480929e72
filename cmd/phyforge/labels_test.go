package main

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
)

// rows has the samples of each array of a file.
type rows map[string][][]float32

func (r rows) add(name string, values ...float32) { r[name] = append(r[name], values) }

// save writes the arrays as numpy.savez would. One of a single value in each sample has one axis.
func (r rows) save(t *testing.T, path string) {
	t.Helper()
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, samples := range r {
		shape := strings.TrimSuffix(fmt.Sprintf("%d, %d", len(samples), len(samples[0])), " 1")
		header := fmt.Sprintf("%-117s\n", "{'descr': '<f4', 'fortran_order': False, 'shape': ("+shape+"), }")
		w, err := archive.Create(name + ".npy")
		check(t, err)
		_, err = w.Write([]byte("\x93NUMPY\x01\x00\x76\x00" + header))
		check(t, err)
		check(t, binary.Write(w, binary.LittleEndian, slices.Concat(samples...)))
	}
	check(t, archive.Close())
	check(t, os.WriteFile(path, file.Bytes(), 0o600))
}

// linear returns a dense layer that reads the input, with its weights output by output.
func linear(name string, outputs int, weights ...float32) nn.Layer {
	return nn.Layer{Name: name, Inputs: []string{nn.Input}, Op: nn.Dense{Outputs: outputs}, Params: []nn.Param{{Values: weights}}}
}

func saveModel(t *testing.T, path string, x, y data.Signal, layers ...nn.Layer) {
	t.Helper()
	net := &nn.Network{Name: "mine", Input: nn.Port{Signal: x, Gain: 1}, Output: nn.Port{Signal: y, Gain: 1}, Layers: slices.Clone(layers)}
	if len(y.Parts) == 0 {
		net.Layers = append(net.Layers, nn.Layer{Name: "out", Inputs: []string{layers[len(layers)-1].Name}, Op: nn.Reshape{Shape: net.Output.Maps()}})
	}
	for i := range layers {
		net.Layers[i].Params = nil
	}
	check(t, net.Initialize(1))
	for i, l := range layers {
		if len(l.Params) > 0 {
			copy(net.Layers[i].Params[0].Values, l.Params[0].Values)
			clear(net.Layers[i].Params[1].Values)
		}
	}
	check(t, modelfile.Write(path, net))
}

func vector(n int) data.Signal { return data.Signal{Shape: []int{n}} }

func TestAccuracyAndConfusionAreThoseCountedByHand(t *testing.T) {
	t.Chdir(t.TempDir())
	saveModel(t, "m.safetensors", vector(3), vector(3), linear("scores", 3, 1, 0, 0, 0, 1, 0, 0, 0, 1))
	x := [][]float32{{3, 1, 0}, {1, 2, 0}, {0, 5, 1}, {0, 1, 2}, {4, 1, 2}}
	snr := [][]float32{{0}, {0}, {10}, {10}, {10}}
	for name, y := range map[string][][]float32{
		"from 0": {{0}, {0}, {1}, {2}, {2}}, "from 1": {{1}, {1}, {2}, {3}, {3}}, "one-hot": {{1, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 1}},
	} {
		rows{"x": x, "y": y, "snr_db": snr}.save(t, "d.npz")
		r := result[evalResult](t, "eval", "m.safetensors", "--data", "d.npz")
		if got := fmt.Sprintf("%v %.3f %.3f %.3f", r.Confusion, *r.Accuracy, *r.BySNR[0].Accuracy, *r.BySNR[1].Accuracy); got != "[[1 1 0] [0 1 0] [1 0 1]] 0.600 0.500 0.667" {
			t.Errorf("labels %s give %s", name, got)
		}
	}
	wantText(t, succeed(t, "eval", "m.safetensors", "--data", "d.npz", "--plot", "a.svg"), "60.00%", `label \ predicted 0 1 2 0 1 1 0`)
	succeed(t, "export", "m.safetensors", "--format", "onnx", "-o", "m.onnx")
	wantText(t, succeed(t, "eval", "m.onnx", "--data", "d.npz"), "60.00%")
	for text, label := range map[string]float32{"labels from 0 to 7, but the model has 3 classes": 7, "labels from -1 to 2": -1, "holds 1.5 in sample 4": 1.5} {
		rows{"x": x, "y": {{0}, {0}, {1}, {2}, {label}}}.save(t, "bad.npz")
		refuse(t, []string{"eval", "m.safetensors", "--data", "bad.npz"}, text)
	}
	rows{"x": x}.save(t, "alone.npz")
	refuse(t, []string{"eval", "m.safetensors", "--data", "alone.npz"}, "--y x for an autoencoder")
	if r := result[evalResult](t, "eval", "m.safetensors", "--data", "alone.npz", "--y", "x"); r.NMSEdB > -100 || r.Accuracy != nil {
		t.Errorf("the identity scores %g dB as an autoencoder", r.NMSEdB)
	}
}

// bpsk returns pairs of bits that are sent as 2·bit − 1 in noise, and the share that their signs get wrong.
func bpsk(seed uint64, n int) (r rows, ber float64) {
	r, rng := rows{}, rand.New(rand.NewPCG(seed, 1))
	for range n {
		var x, y [2]float32
		for i := range x {
			y[i] = float32(rng.IntN(2))
			if x[i] = 2*y[i] - 1 + 0.7*float32(rng.NormFloat64()); (x[i] > 0) != (y[i] == 1) {
				ber += 0.5 / float64(n)
			}
		}
		r.add("x", x[:]...)
		r.add("y", y[:]...)
	}
	return r, ber
}

func TestLogitsAndLLRsGiveTheBEROfTheirSigns(t *testing.T) {
	t.Chdir(t.TempDir())
	r, ber := bpsk(1, 300)
	r.save(t, "d.npz")
	for form, slope := range map[data.Form]float32{data.Logits: 4, data.LLRs: -4} {
		saveModel(t, "m.safetensors", vector(2), vector(2), linear("demap", 2, slope, 0, 0, slope))
		if got := result[evalResult](t, "eval", "m.safetensors", "--data", "d.npz"); math.Abs(*got.BER-ber) > 1e-9 || got.Forms[0] != form {
			t.Errorf("%s are read as %s, with a BER of %g; want %g", form, got.Forms, *got.BER, ber)
		}
		if got := result[evalResult](t, "eval", "m.safetensors", "--data", "d.npz", "--output-form", "llrs"); (form == data.LLRs) != (*got.BER < 0.5) {
			t.Errorf("%s that are said to be LLRs have a BER of %g", form, *got.BER)
		}
	}
	saveModel(t, "m.safetensors", vector(2), vector(2), linear("demap", 2, 4, 0, 0, 4))
	refuse(t, []string{"infer", "m.safetensors", "--data", "d.npz", "--output-form", "llrs", "-o", "out.npz"}, "does not say what its output y holds")
	refuse(t, []string{"eval", "m.safetensors", "--data", "d.npz", "--output-form", "logit"}, "logits")
	refuse(t, []string{"eval", "m.safetensors", "--data", "d.npz", "--y", "x", "--output-form", "llrs"}, "store each bit as 0 or 1")

	// Probabilities of 8 bits reach 0 and 1, but default ones do not, and the LLRs of either are finite and keep their size.
	saveModel(t, "p.safetensors", vector(2), vector(2), linear("demap", 2, 4, 0, 0, 4), nn.Layer{Name: "p", Inputs: []string{"demap"}, Op: nn.Sigmoid{}})
	writeFile(t, "r.yaml", `version: 1
data: {files: {train: d.npz, split: {validation: 0.2, test: 0.2}}}
stages:
  - {name: plain, kind: ptq, model: p.safetensors, activation_bits: 8}
  - {name: open, kind: ptq, model: p.safetensors}
  - {name: negated, kind: ptq, model: m.safetensors, output_form: llrs}
  - {name: float, kind: fuse, model: p.safetensors}
  - {name: llrs, kind: qat, output_form: llrs, epochs: 1, samples: 16}
`)
	succeed(t, "run", "r.yaml", "--out", "run")
	rows{"x": {{-100, 100}}}.save(t, "sure.npz")
	for model, finite := range map[string]bool{"run/plain.safetensors": false, "run/open.safetensors": true} {
		succeed(t, "infer", model, "--data", "sure.npz", "-o", "out.npz")
		if _, p, err := arrayio.ReadArray("out.npz", "y"); err != nil || (p[0] > 0 && p[1] < 1) != finite || p[0] > 0.01 || p[1] < 0.99 {
			t.Errorf("%s gives the probabilities %v for sure bits, %v", model, p, err)
		}
	}
	succeed(t, "export", "run/plain.safetensors", "--format", "onnx", "--output-form", "llrs", "-o", "llrs.onnx")
	succeed(t, "export", "run/plain.safetensors", "--format", "c", "--output-form", "llrs", "-o", "llrs")
	wantText(t, content(t, "llrs/model.h"), "y holds LLRs, log P(0)/P(1).")
	refuse(t, []string{"export", "m.safetensors", "--format", "c", "--output-form", "llrs", "-o", "c"}, "does not say what its output y holds")
	for _, args := range [][]string{{"run/plain.safetensors", "--output-form", "llrs"}, {"run/open.safetensors", "--output-form", "llrs"}, {"llrs.onnx"}, {"run/llrs.safetensors"}, {"run/negated.safetensors"}} {
		succeed(t, append([]string{"infer", "--data", "d.npz", "-o", "out.npz"}, args...)...)
		_, llrs, err := arrayio.ReadArray("out.npz", "y")
		check(t, err)
		for i, x := range slices.Concat(r["x"]...) {
			if max(x, -x) < 2.2 && math.Abs(float64(llrs[i]+4*x)) > 0.3 {
				t.Fatalf("%v gives the LLR %g for %g, want %g", args, llrs[i], x, -4*x)
			}
		}
	}
}

func TestANewClassifierLearnsFromIntegerLabels(t *testing.T) {
	t.Chdir(t.TempDir())
	r, rng := rows{}, rand.New(rand.NewPCG(1, 2))
	for range 500 {
		class := rng.IntN(4)
		im, re := math.Sincos(math.Pi / 2 * float64(class))
		r.add("x", float32(re+0.2*rng.NormFloat64()), float32(im+0.2*rng.NormFloat64()))
		r.add("y", float32(class+1))
		r.add("snr_db", float32(10*rng.IntN(2)))
	}
	r.save(t, "d.npz")
	writeFile(t, "r.yaml", `version: 1
data: {files: {train: d.npz, split: {validation: 0.2, test: 0.2}}}
stages:
  - {name: net, kind: train, epochs: 3, samples: 600, optimizer: {rate: 3e-2}, layers: [{kind: dense, outputs: 8, activation: relu}, {kind: dense, outputs: 4}]}
  - {name: small, kind: distill, teacher: net, warmup_epochs: 0, epochs: 2, samples: 600, optimizer: {rate: 3e-2}, layers: [dense]}
  - {name: int8, kind: qat, epochs: 1, samples: 32}
`)
	m := result[recipe.Metrics](t, "run", "r.yaml", "--out", "run")
	for _, s := range m.Stages {
		if s.Accuracy == nil || *s.Accuracy < 0.95 || len(s.Confusion) != 4 || s.ValidationAccuracy == nil {
			t.Errorf("stage %s has the confusion matrix %v", s.Name, s.Confusion)
		}
	}
	wantText(t, content(t, "run/report.html"), "Confusion matrix", "Test accuracy by SNR")
	wantText(t, content(t, "run/recipe.yaml"), "cross-entropy")
	succeed(t, "run", "run/recipe.yaml", "--out", "run")
}

func TestSeveralInputsAndOutputsKeepTheirNames(t *testing.T) {
	t.Chdir(t.TempDir())
	x := data.Join(data.Part{Name: "received", Shape: []int{2}}, data.Part{Name: "noise", Shape: []int{1}})
	y := data.Join(data.Part{Name: "bits", Shape: []int{2}}, data.Part{Name: "level", Shape: []int{1}})
	saveModel(t, "m.safetensors", x, y, linear("demap", 2, 4, 0, 0, 0, 4, 0), linear("level", 1, 0, 0, 900),
		nn.Layer{Name: "both", Inputs: []string{"demap", "level"}, Op: nn.Join{}})
	plain, ber := bpsk(2, 200)
	r := rows{"received": plain["x"], "bits": plain["y"]}
	for i := range plain["x"] {
		r.add("noise", float32(i+1)/200)
		r.add("level", float32(i+1)*5)
	}
	r.save(t, "d.npz")
	rows{"rx": r["received"], "no": r["noise"], "bits": r["bits"], "level": r["level"]}.save(t, "other.npz")
	refuse(t, []string{"eval", "m.safetensors", "--data", "other.npz"}, `no array "received"`)
	for _, args := range [][]string{{"d.npz"}, {"other.npz", "--x", "rx+no"}} {
		got := result[evalResult](t, append([]string{"eval", "m.safetensors", "--data"}, args...)...)
		if math.Abs(*got.Outputs[0].BER-ber) > 1e-9 || math.Abs(got.Outputs[1].NMSEdB+20) > 1e-3 {
			t.Errorf("%v scores %+v; want a BER of %g, and -20 dB for an error of a tenth", args, got.Outputs, ber)
		}
	}
	succeed(t, "infer", "m.safetensors", "--data", "d.npz", "-o", "out.npz")
	if _, levels, err := arrayio.ReadArray("out.npz", "level"); err != nil || len(levels) != 200 || levels[199] != 900 {
		t.Errorf("infer has written the levels %v, %v", levels, err)
	}
	succeed(t, "export", "m.safetensors", "--format", "onnx", "-o", "m.onnx")
	writeFile(t, "r.yaml", `version: 1
data: {files: {train: d.npz, split: {validation: 0.2, test: 0.2}, allow_overlap: true}}
stages:
  - {name: tuned, kind: train, model: m.onnx, freeze: [demap], epochs: 2, samples: 400, optimizer: {rate: 2}}
  - {name: int8, kind: qat, epochs: 1, samples: 16}
`)
	for _, s := range result[recipe.Metrics](t, "run", "r.yaml", "--out", "run").Stages {
		if s.Outputs[1].NMSEdB > -25 || *s.Outputs[0].BER > 2*ber {
			t.Errorf("stage %s scores %.1f dB, and a BER of %g", s.Name, s.Outputs[1].NMSEdB, *s.Outputs[0].BER)
		}
	}
}

func TestLLRsStayFineBeforeALastClampOrScale(t *testing.T) {
	t.Chdir(t.TempDir())
	r, _ := bpsk(1, 300)
	r.save(t, "d.npz")
	writeFile(t, "r.yaml", "version: 1\ndata: {files: {train: d.npz, split: {validation: 0.2, test: 0.2}}}\nstages: [{name: int8, kind: ptq, model: m.safetensors}]\n")
	for _, last := range []nn.Op{nn.Function{Of: "min(max(-x, -200), 200)"}, nn.Affine{}} {
		saveModel(t, "m.safetensors", vector(2), vector(2), linear("demap", 2, 100, 0, 0, 100), nn.Layer{Name: "last", Inputs: []string{"demap"}, Op: last})
		folder := string(last.Kind())
		succeed(t, "run", "r.yaml", "--out", folder)
		net, err := modelfile.Read(folder + "/model.safetensors")
		check(t, err)
		if step := net.Format("demap").Scale; step > 0.05 {
			t.Errorf("the LLRs have steps of %g before a last %s", step, folder)
		}
	}
}
