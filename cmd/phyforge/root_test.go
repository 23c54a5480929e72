package main

import (
	"errors"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/internal/kernel"
)

func TestMistakesGetAStatusAndOneSentence(t *testing.T) {
	files := map[string]string{"model": content(t, shared(t, "model.safetensors")), "test.npz": content(t, shared(t, "test.npz"))}
	files["cut"], files["cut.npz"], files["bad.yaml"] = files["model"][:len(files["model"])-9], files["test.npz"][:999], "version: 1\nstage: []"
	t.Chdir(t.TempDir())
	for name, text := range files {
		check(t, os.WriteFile(name, []byte(text), 0o600))
	}
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"rnu", 2, `did you mean "run"?`},
		{"rnu --budget smoke", 2, `did you mean "run"?`},
		{"version", 2, "write --version"},
		{"list --threads -1", 2, "--threads is -1"},
		{"list --threads two", 2, "give a whole number"},
		{"list --kernel portble", 2, `did you mean "portable"?`},
		{"list swiftchanel", 2, `did you mean "swiftchannel"?`},
		{"run", 2, "run needs a recipe"},
		{"run swiftchannel smoke", 2, "takes one argument"},
		{"run swiftchanel", 2, `did you mean "swiftchannel"?`},
		{"run swiftchannel --budgt smoke", 2, `did you mean "--budget"?`},
		{"run swiftchannel --budget smok", 2, `did you mean "smoke"?`},
		{"run swiftchannel --seed -1", 2, "from 0 up"},
		{"run swiftchannel --out=", 2, "--out is empty"},
		{"run swiftchannel --set profile", 2, "KEY=VALUE"},
		{"run swiftchannel --set profle=C", 2, `did you mean "profile"?`},
		{"run swiftchannel --set subcarriers=48 --set student.options.width=0", 1, "width is 0"},
		{"run swiftchannel --set subcarriers=48 --set bs_antennas=8 --out .", 1, "is not empty"},
		{"run lsidnn-size", 2, `is a study, not a recipe; run it with "phyforge study"`},
		{"study lsidnn", 2, `is a recipe, not a study; run it with "phyforge run"`},
		{"study mine.onnx", 2, "is a model, not a study"},
		{"run missing.yaml", 1, "no such file"},
		{"run bad.yaml", 1, `bad.yaml, line 2: unknown key "stage"; did you mean "stages"?`},
		{"run model", 1, "is not UTF-8 text"},
		{"data", 2, "add one of: gen, info"},
		{"data gen", 2, "data gen needs a scenario"},
		{"data gen nr -o out", 2, "add -n N"},
		{"data gen nr -n 0 -o out", 2, "at least 1"},
		{"data gen nr -n 1", 2, "add -o PATH"},
		{"data gen nr -n 1 -o out --split tran", 2, `did you mean "train"?`},
		{"data gen nr -n 1 -o out --set snr_db=6,10", 2, "a list in brackets"},
		{"data gen nr -n 1 -o missing/out", 1, "cannot write"},
		{"data gen nr -n 1000000000000 -o out", 1, "write fewer samples"},
		{"data info cut.npz", 1, "cut off"},
		{"data info model", 1, "not an .npz file"},
		{"eval model", 2, "either --data FILE or --scenario NAME"},
		{"eval model --data test.npz --scenario nr", 2, "either --data FILE or --scenario NAME"},
		{"eval model --data test.npz --set profile=C", 2, "would change nothing"},
		{"eval model --scenario nr -n 0", 2, "at least 1"},
		{"eval model --scenario nr", 1, "takes x of 12×4 complex and gives y of 48×16 complex, but the data has x of 108×32 complex and y of 432×128 complex"},
		{"eval cut --data test.npz", 1, "cut off"},
		{"eval test.npz --data model", 1, "not an .npz file"},
		{"eval ls --data test.npz", 2, "write classic:ls"},
		{"eval classic:lmse --scenario nr", 2, `did you mean "classic:lmmse"?`},
		{"eval classic:ls --data test.npz --set subcarriers=24", 1, "describe the data's grid with --set"},
		{"eval swiftchannel-student --scenario nr", 2, "has no trained weights"},
		{"eval pretrained:x --scenario nr", 2, "gru-syndrome"},
		{"infer model -o out", 2, "add --data FILE"},
		{"infer model --data test.npz -o ./test.npz", 2, "is the input"},
		{"infer model --data cut.npz -o out", 1, "cut off"},
		{"inspect student", 2, `did you mean "swiftchannel-student"?`},
		{"inspect swiftchannel-student --set widht=3", 2, `did you mean "width"?`},
		{"export model -o out", 2, "add --format"},
		{"export model --format onx -o out", 2, `did you mean "onnx"?`},
		{"export model --format npz -o model", 2, "is the input"},
		{"export classic:ls --format npz -o out", 2, "is not a network"},
		{"bench train lsidnn-48 --precision bf16 --stage qat", 1, "cannot hold the levels of an integer network; use fp32"},
		{"bench infer swiftchannel-student --precision bf16", 2, "unknown precision"},
		{"bench train swiftchannel-student --precision fp16", 2, `"fp16" (valid: fp32`},
		{"bench train swiftchannel-student --stage qta", 2, `did you mean "qat"?`},
		{"bench train swiftchannel-student --batch 0", 2, "at least 1"},
		{"bench train swiftchannel-student --batch 60000", 2, "over 1 GiB"},
		{"bench infer model --precision fp32", 2, "is an integer model"},
		{"eval classic:perfect --scenario nr", 2, "only for the scenario lte or wifi-p"},
		{"eval classic:ls --scenario wifip", 2, `did you mean "wifi-p"?`},
		{"eval classic:ls --scenario lte --nmse pool", 2, `did you mean "pooled"?`},
		{"eval classic:lmmse --scenario lte --inversion gauss", 2, "gauss-jordan"},
		{"eval classic:ls --scenario lte --precision float32", 2, "would not change classic:ls"},
		{"eval model --data test.npz --inversion qr", 2, "would not change model"},
		{"eval classic:ls --data test.npz --scenario lte", 1, "takes x of 24×2 complex and gives y of 72×14 complex, but the data has x of 12×4"},
		{"infer model --data test.npz --scenario nr -o out", 2, "--scenario would change nothing"},
		{"inspect lsidnn-48 --set width=3", 2, "no option width; use hidden, depth"},
		{"export classic:lmmse --scenario nr-dmrs --format onnx -o out", 2, "is not a network"},
		{"export classic:ls --scenario lte --precision 12 --format hls -o out", 2, "such as 12,4"},
		{"export classic:ls --scenario lte --precision 40,4 --format hls -o out", 2, "32"},
		{"export model --precision int8 --format npz -o out", 2, "holds its own formats"},
		{"bench data nr --seconds NaN", 2, `--seconds is "NaN"; give a finite number`},
	} {
		stdout, stderr, status := invoke(t, strings.Fields(c.line)...)
		sentence, rest, _ := strings.Cut(stderr, "\n")
		if status != c.status || stdout != "" || !strings.Contains(sentence, c.want) || (rest != "") != (status == statusUsage) {
			t.Errorf("%s: got status %d, output %q and the error %q; want status %d and %q", c.line, status, stdout, stderr, c.status, c.want)
		}
	}
	entries, err := os.ReadDir(".")
	check(t, err)
	for _, e := range entries {
		if want, ok := files[e.Name()]; !ok || content(t, e.Name()) != want {
			t.Errorf("a refused command wrote %s", e.Name())
		}
	}
}

func TestVersionNamesTheForcedKernel(t *testing.T) {
	active := kernel.Active().String()
	t.Cleanup(func() { check(t, kernel.Use(active)) })
	wantText(t, succeed(t, "--version"), "phyforge", runtime.Version(), active)
	t.Setenv("PHYFORGE_KERNEL", "portable")
	if v := result[struct{ Version, Kernel string }](t, "--version"); v.Version == "" || v.Kernel != "portable" {
		t.Errorf("got %+v", v)
	}
	wantText(t, succeed(t, "--version", "--kernel", active), active)
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestALostResultIsAFailure(t *testing.T) {
	var stderr strings.Builder
	if status := execute(t.Context(), []string{"list"}, fullDisk{}, &stderr); status != statusFailed {
		t.Errorf("got status %d and %q", status, &stderr)
	}
}
