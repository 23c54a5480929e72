package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/data/lte"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/losses"
)

const tinyStage = "{name: net, kind: train, layers: [dense], epochs: 1, samples: 16}"

// onData writes a recipe into the working folder, and returns the arguments that run it.
func onData(t *testing.T, section, stages string) []string {
	t.Helper()
	writeFile(t, "mine.yaml", fmt.Sprintf("version: 1\ndata: %s\nstages: [%s]\n", section, stages))
	check(t, os.RemoveAll("run"))
	return []string{"run", "mine.yaml", "--out", "run"}
}

// writeSamples writes n real samples of 16 values a side, which say nothing of their origin.
func writeSamples(t *testing.T, path string, n int, fill func(i int, s *data.Sample)) {
	t.Helper()
	signal, samples := data.Signal{Shape: []int{16}}, make([]data.Sample, n)
	for i := range samples {
		samples[i] = data.Sample{X: make([]float32, 16), Y: make([]float32, 16)}
		fill(i, &samples[i])
	}
	src, err := data.FromSamples(signal, signal, samples)
	check(t, err)
	check(t, arrayio.Write(t.Context(), path, src, arrayio.WriteOptions{}))
}

// observe gives a sample the numbered channel, about a centre, and noise of its own.
func observe(s *data.Sample, channel int, centre, deviation float32) {
	rng := rand.New(rand.NewPCG(uint64(channel), 1))
	for j := range s.Y {
		s.Y[j] = centre + deviation*float32(rng.NormFloat64())
	}
	rng = rand.New(rand.NewPCG(uint64(channel), 2+uint64(s.SNRdB)))
	for j := range s.X {
		s.X[j] = s.Y[j] + deviation*float32(rng.NormFloat64())/4
	}
}

// withoutOrigin returns a copy of a dataset that does not say how it was made.
func withoutOrigin(t *testing.T, path string) string {
	t.Helper()
	file, err := arrayio.Open(path)
	check(t, err)
	defer func() { _ = file.Close() }()
	path = filepath.Join(t.TempDir(), filepath.Base(path))
	check(t, arrayio.Write(t.Context(), path, data.WithOrigin(file, data.Origin{}), arrayio.WriteOptions{}))
	return path
}

func refuse(t *testing.T, args []string, texts ...string) {
	t.Helper()
	_, stderr, status := invoke(t, args...)
	if wantText(t, stderr, texts...); status != statusFailed {
		t.Errorf("%v ends with status %d", args, status)
	}
}

func wantWarnings(t *testing.T, args []string, texts ...string) {
	t.Helper()
	got := result[struct{ Warnings []string }](t, args...).Warnings
	if wantText(t, strings.Join(got, "\n"), texts...); len(got) != len(texts) {
		t.Errorf("%v has the warnings %q", args, got)
	}
}

func TestGeneratedFilesDoNotFlatter(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.Mkdir("set", 0o700))
	for name, n := range map[string]int{"set/train.npz": 50, "set/test.npz": 7, "a.npz": 50, "b.npz": 7} {
		succeed(t, "data", "gen", "wifi-p", "-n", fmt.Sprint(n), "-o", name)
	}
	overlapping := onData(t, "{files: {train: a.npz, test: b.npz, split: {validation: 0.1}}}", tinyStage)
	if refuse(t, overlapping, "7 of the test samples (b.npz) repeat samples of the train data (a.npz)", "--split train"); !isMissing("run") {
		t.Error("the run has begun")
	}
	wantWarnings(t, append(overlapping, "--set", "data.files.allow_overlap=true"), "would be optimistic")
	wantWarnings(t, words("eval run/model.safetensors --scenario wifi-p -n 7"), "trained on the test split of seed 1")

	folder := onData(t, "{files: {train: set}}", tinyStage)
	_, stderr, _ := invoke(t, folder...)
	wantText(t, stderr, "45 samples for training, 5 for validation and 7 for the test")
	m, again := result[recipe.Metrics](t, folder...), result[evalResult](t, words("eval run/model.safetensors --data set")...)
	if m.TestData != "the test part of set" || m.NMSE != losses.Pooled.Definition() || again.NMSEdB != m.Final().NMSEdB || m.Warnings != nil {
		t.Errorf("the run has %+v, and eval %+v", m, again)
	}
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return err != nil
}

func TestOneSetOfChannelsAtManySNRsIsSplitByChannel(t *testing.T) {
	t.Chdir(t.TempDir())
	writeSamples(t, "all.npz", 12*40, func(i int, s *data.Sample) {
		s.SNRdB = float64(i / 40)
		observe(s, i%40, 0, 1)
	})
	stdout, stderr, _ := invoke(t, onData(t, "{files: {train: all.npz, split: {validation: 0.1, test: 0.1}}}", tinyStage)...)
	wantText(t, stderr, "have 40 different channels")
	wantText(t, stdout, "NMSE dB at an SNR of net 0 dB", "11 dB")
	for _, s := range result[recipe.Metrics](t, "run", "mine.yaml", "--out", "run").Stages[0].BySNR {
		if s.Samples != 4 {
			t.Errorf("the test has %d samples at %g dB; want one of each of 4 channels", s.Samples, s.SNRdB)
		}
	}
	wantText(t, content(t, "run", "report.html"), "have 40 different channels")
}

func TestTheDataSetsTheTask(t *testing.T) {
	t.Chdir(t.TempDir())
	const sigmoid = "{name: net, kind: train, layers: [dense, sigmoid], epochs: 1, samples: 16}"
	for name, c := range map[string]struct {
		fill          func(int, *data.Sample)
		stage         string
		nmse          losses.NMSE
		loss, warning string
	}{
		"about a half": {func(i int, s *data.Sample) { observe(s, i, 0.5, 0.01) }, sigmoid, losses.PerFrame, "nmse", "always predicting it scores -34"},
		"bits": {func(i int, s *data.Sample) {
			observe(s, i, 0, 1)
			for j, v := range s.Y {
				s.Y[j] = float32(max(math.Copysign(1, float64(v)), 0))
			}
		}, sigmoid, losses.Bits, "bce", ""},
		"blocked": {func(i int, s *data.Sample) {
			if observe(s, i, 0, 1); i%9 == 0 {
				clear(s.Y)
			}
		}, tinyStage, losses.Pooled, "mse", ""},
	} {
		writeSamples(t, "all.npz", 200, c.fill)
		m := result[recipe.Metrics](t, onData(t, "{files: {train: all.npz, split: {validation: 0.1, test: 0.1}}}", c.stage)...)
		again := result[evalResult](t, words("eval run/model.safetensors --data all.npz")...)
		if m.NMSE != c.nmse.Definition() || again.NMSE != m.NMSE || (m.Final().BER != nil) != (c.nmse == losses.Bits) || (m.Warnings == nil) != (c.warning == "") {
			t.Errorf("%s: the run has %+v, and eval %+v", name, m, again)
		}
		wantText(t, strings.Join(m.Warnings, "")+content(t, "run", "recipe.yaml"), c.warning, "loss: "+c.loss)
	}
}

func TestAFileIsDescribedByWhatItSays(t *testing.T) {
	t.Chdir(t.TempDir())
	own := slices.Concat(smallGrid, words("--set protocol=standard --set profile=C"))
	succeed(t, slices.Concat(words("data gen nr -n 40 -o train.npz"), own)...)
	args := onData(t, "{scenario: nr, files: {train: train.npz, split: {validation: 0.1, test: 0.2}}}", "{name: net, kind: train, architecture: swiftchannel-student, epochs: 1, samples: 2}")
	if m := result[recipe.Metrics](t, args...); m.Protocol != "standard" || m.Assumed != "" {
		t.Errorf("got %+v", m)
	}
	wantText(t, succeed(t, args...), "20% of train.npz, CDL-C, standard protocol")
	refuse(t, append(args, "--set", "protocol=released"), "describes 20% of train.npz wrongly")

	succeed(t, slices.Concat(words("data gen nr -n 8 -o test.npz"), own)...)
	onFile, simulated := result[evalResult](t, words("eval classic:ls --data test.npz")...), result[evalResult](t, slices.Concat(words("eval classic:ls --scenario nr -n 8"), own)...)
	if onFile.NMSEdB != simulated.NMSEdB || onFile.Protocol != "standard" {
		t.Errorf("LS has %+v on the file, and %+v on its scenario", onFile, simulated)
	}

	config := lte.Default()
	config.DopplerHz = 300
	src, err := lte.New(config, data.Train, 1, 20)
	check(t, err)
	check(t, arrayio.Write(t.Context(), "own.npz", src, arrayio.WriteOptions{}))
	stdout := succeed(t, onData(t, "{scenario: lte, files: {train: own.npz, split: {validation: 0.1, test: 0.1}}}", tinyStage)...)
	wantText(t, stdout, "test frames of 10% of own.npz.", "classical estimators assume EVA, 97 Hz Doppler")
	if r := result[struct{ NMSE string }](t, words("eval classic:ls --data own.npz --compare run/model.safetensors")...); r.NMSE != losses.PerFrame.Definition() {
		t.Errorf("the shape of a file has chosen %s", r.NMSE)
	}
}

func TestAModelMeetsDataThatItWasNotMadeFor(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, onData(t, "{scenario: lte, settings: {pilot_symbols: [2, 11]}, validation_samples: 2, test_samples: 2}", tinyStage)...)
	check(t, os.Rename("run/model.safetensors", "late.safetensors"))
	succeed(t, words("data gen lte -n 3 -o usual.npz")...)
	const conflict = "pilot_symbols=[2,11] against pilot_symbols=[0,7]"
	wantWarnings(t, words("eval late.safetensors --scenario lte -n 3"))
	if adopted, given := succeed(t, words("eval late.safetensors --scenario lte -n 3")...),
		succeed(t, words("eval late.safetensors --scenario lte -n 3 --set pilot_symbols=[2,11]")...); adopted != given {
		t.Errorf("by default it scores\n%s\nand on its own pilots\n%s", adopted, given)
	}
	wantWarnings(t, words("eval late.safetensors --scenario lte -n 3 --set pilot_symbols=[0,7]"), conflict)
	wantWarnings(t, words("eval late.safetensors --data usual.npz"), conflict)
	refuse(t, words("infer late.safetensors --data usual.npz -o y.npz"), conflict, "--any-origin")
	wantWarnings(t, words("infer late.safetensors --data usual.npz -o y.npz --any-origin"), conflict)

	const usual = "{scenario: lte, validation_samples: 2, test_samples: 2}"
	wantWarnings(t, onData(t, usual, "{name: int8, kind: ptq, model: late.safetensors}"), conflict)
	wantWarnings(t, words("inspect run/model.safetensors --data usual.npz"), conflict)
	wantWarnings(t, onData(t, usual, "{name: tuned, kind: train, model: late.safetensors, epochs: 1, samples: 4}"))
	wantWarnings(t, words("eval run/model.safetensors --data usual.npz"))
}

// scaled has an x of another level.
type scaled struct {
	data.Source
	gain float32
}

func (s scaled) Read(dst *data.Sample, i int) error {
	err := s.Source.Read(dst, i)
	for j := range dst.X {
		dst.X[j] *= s.gain
	}
	return err
}

func TestAnInputOutOfRangeIsPointedOut(t *testing.T) {
	t.Chdir(t.TempDir())
	src, err := lte.New(lte.Default(), data.Test, 2, 40)
	check(t, err)
	for gain, want := range map[float32][]string{1: nil, 10: nil, 0.01: nil, 1e4: {"values clip"}, 1e-5: {"round to zero"}} {
		check(t, arrayio.Write(t.Context(), "x.npz", scaled{src, gain}, arrayio.WriteOptions{}))
		wantWarnings(t, words("eval pretrained:lsidnn --data x.npz"), want...)
		wantWarnings(t, words("infer pretrained:lsidnn --data x.npz -o y.npz"), want...)
		wantWarnings(t, onData(t, "{files: {train: x.npz, split: {validation: 0.2, test: 0.5}}}", `{name: same, kind: fuse, model: "pretrained:lsidnn"}`), want...)
	}
}
