package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/data/lte"
	"github.com/phyforge/phyforge/internal/reference"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/modelfile"
)

func TestSeventeenWaysOfSavingGiveOneDataset(t *testing.T) {
	same := reference.File(t, "formats", "same")
	entries, err := os.ReadDir(same)
	check(t, err)
	t.Chdir(t.TempDir())
	arch, err := models.Lookup("lsidnn-48")
	check(t, err)
	x, y := lte.Default().Signals()
	net, err := arch.Build(arch.Defaults, x, y, 1)
	check(t, err)
	check(t, modelfile.Write("model.safetensors", net))

	ways, want := 0, map[string]string{}
	for _, e := range entries {
		if strings.HasSuffix(e.Name(), "-y.npy") {
			continue
		}
		ways++
		path := filepath.Join(same, e.Name())
		succeed(t, "data", "convert", path, "--like", "lte", "-o", "scenario.npz")
		succeed(t, "data", "convert", path, "--like", "model.safetensors", "-o", "model.npz")
		succeed(t, "infer", "model.safetensors", "--data", path, "-o", "estimates.npz")
		score := func(model string) string {
			return strings.ReplaceAll(succeed(t, "eval", model, "--data", path), path, "")
		}
		for _, got := range [][2]string{
			{"dataset", content(t, "scenario.npz")}, {"dataset", content(t, "model.npz")}, {"estimates", content(t, "estimates.npz")},
			{"score", score("model.safetensors")}, {"score of LS", score("classic:ls")},
		} {
			if want[got[0]] == "" {
				want[got[0]] = got[1]
			} else if want[got[0]] != got[1] {
				t.Errorf("%s gives another %s", e.Name(), got[0])
			}
		}
	}
	succeed(t, "data", "convert", filepath.Join(same, "npy-v1-x.npy"), "--y", filepath.Join(same, "mat5-struct.mat:data.y"), "-o", "two.npz")
	if ways != 17 || content(t, "two.npz") != want["dataset"] {
		t.Errorf("there are %d ways, or y from another file differs", ways)
	}
	wantText(t, succeed(t, "data", "info", "two.npz"), "6 samples, each with x of 24×2 complex and y of 72×14 complex", "plain form")
}

func TestDataCommandsSayHowAFileIsRead(t *testing.T) {
	paths := strings.NewReplacer("@", reference.File(t, "formats")+"/", "OUT", filepath.Join(t.TempDir(), "out.npz"))
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"data info @public/lsidnn-dataset.mat", 0, "Dataset.Y: 100 samples of 2016 real along the last axis"},
		{"data info @public/lsidnn-dataset.mat --like lte", 1, "--order columns,parts,rows"},
		{"data info @public/matjl-v73-struct.mat", 0, "s2 struct array"},
		{"data info @public/matjl-v73-struct.mat --json", 0, `"unsupported": "struct array"`},
		{"data info @public/scipy-testsparse_7.4_GLNX86.mat", 1, "unsupported sparse matrix"},
		{"data info @public/scipy-testmulti_7.4_GLNX86.mat", 0, "name the input with --x NAME"},
		{"data info @same/npy-v1-x.npy --y missing.npy", 1, "name an existing file with --y FILE"},
		{"data info @same/h5-contiguous.h5", 0, "with --sample-axis first --complex-axis last: 6 samples, x of 24×2 complex"},
		{"data info @same/npz-reim-float32.npz", 0, "6 samples, each with x of 24×2×2 real"},
		{"data convert @same/npz-reim-float32.npz -o OUT", 1, "can be read in 2 ways"},
		{"data convert @same/npz-reim-float32.npz --complex-axis last -o OUT", 0, "x of 24×2 complex"},
		{"data convert @same/npz-complex64.npz --like nr -o OUT", 1, "the scenario nr has 108×32 complex"},
		{"data convert @same/npz-complex64.npz --like ltee -o OUT", 2, `did you mean "lte"`},
		{"data convert @same/npz-complex64.npz --sample-axis middle -o OUT", 2, "give first, last"},
		{"data convert @same -o @same/all.npz", 2, "would become a part of the dataset"},
		{"eval classic:ls --data @same/mat5-samples-last.mat", 0, "6 samples of 24×2 complex along the last axis"},
		{"eval classic:ls --scenario lte --x h", 2, "add --data FILE"},
		{"export classic:ls --scenario lte --format hls --data @same/h5-contiguous.h5 -o OUT.hls", 0, "real and imaginary parts on the last axis"},
	} {
		args := strings.Fields(c.line)
		for i := range args {
			args[i] = paths.Replace(args[i])
		}
		stdout, stderr, status := invoke(t, args...)
		if wantText(t, stdout+stderr, c.want); status != c.status {
			t.Errorf("%s ends with status %d: %s", c.line, status, stderr)
		}
	}
}

func TestDataCommandsKeepPartsApartAndTheirOrigin(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.Mkdir("sets", 0o700))
	x := data.Signal{Shape: []int{2}, Complex: true}
	origin := data.Origin{Scenario: "lte", Conventions: map[string]string{"pilots": "6"}, Channel: "EVA"}
	for name, n := range map[string]int{"train": 5, "test": 3} {
		src, err := data.FromSamples(x, x, slices.Repeat([]data.Sample{{X: []float32{1, 2, 3, 4}}}, n))
		check(t, err)
		check(t, arrayio.Write(t.Context(), "sets/"+name+".npz", data.WithOrigin(src, origin), arrayio.WriteOptions{}))
	}
	wantText(t, succeed(t, "data", "info", "sets"), "train part has 5 samples", "test part has 3 samples")
	if _, stderr, status := invoke(t, "data", "convert", "sets", "-o", "out.npz"); status != 1 || !strings.Contains(stderr, "--part test") {
		t.Errorf("without a part: status %d, with %q", status, stderr)
	}
	succeed(t, "data", "convert", "sets", "--part", "test", "-o", "out.npz")
	wantText(t, succeed(t, "data", "info", "out.npz"), "3 samples", "Origin: the scenario lte; pilots 6; EVA")
}

func TestDataInfoFailsForAnNPZFileWithoutX(t *testing.T) {
	path := filepath.Join(t.TempDir(), "frames.npz")
	for _, names := range [][]string{{"h"}, {"pilots", "h"}, {"x_a", "y_a", "x_b", "y_b"}} {
		var arrays []arrayio.Array
		for _, name := range names {
			arrays = append(arrays, arrayio.NewArray(name, []int{3}, []float32{1, 2, 3}))
		}
		check(t, arrayio.WriteArrays(path, arrays))
		stdout, stderr, status := invoke(t, "data", "info", path)
		if status != 1 || !strings.Contains(stdout, names[0]) || !strings.Contains(stderr, "--x") {
			t.Errorf("%v: status %d, with %q and %q", names, status, stdout, stderr)
		}
	}
}
