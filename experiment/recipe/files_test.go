package recipe

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/internal/reference"
)

func TestRecipesNameArraysAndFiles(t *testing.T) {
	dir := t.TempDir()
	ones := func(name string, shape ...int) arrayio.Array {
		return arrayio.NewArray(name, shape, slices.Repeat([]float32{1}, data.Signal{Shape: shape}.Len()))
	}
	check(t, arrayio.WriteArrays(filepath.Join(dir, "all.npz"), []arrayio.Array{ones("x_train", 3, 10), ones("x_test", 3, 4), ones("y_test", 3, 4)}))
	check(t, arrayio.WriteArrays(filepath.Join(dir, "labels.npz"), []arrayio.Array{ones("h", 3, 10)}))
	path := filepath.Join(dir, "mine.yaml")
	check(t, os.WriteFile(path, []byte(`
version: 1
data:
  files:
    train: all.npz
    test: all.npz
    split: {validation: 0.2}
    sample_axis: last
    arrays: {train: {x: x_train, y: h, y_file: labels.npz}, test: {x: x_test}}
stages: [{name: net, kind: train, layers: [dense]}]`), 0o600))
	r := resolve(t, path, "")
	d := planOf(t, r).datasets[0]
	if got := fmt.Sprint(d.train.Info().Len, d.validation.Info().Len, d.test.Info().Len); got != "8 2 4" {
		t.Errorf("the splits are %s", got)
	}
	_, err := resolve(t, path, "", "data.files.arrays.train.x=X_TEST", "data.files.arrays.train.y=", "data.files.arrays.train.y_file=null").check(t.Context(), Options{Threads: 1})
	wantError(t, err, "4 of the test samples (all.npz) repeat samples of the train data")
	text := r.YAML()
	if again, err := checkText(t, string(text), ""); err != nil || again.Data.Files != r.Data.Files {
		t.Errorf("the written recipe differs: %v", err)
	}
	if _, err := checkText(t, string(text), "", "data.files.sample_axis="); err == nil || !strings.Contains(err.Error(), "with `data.files.sample_axis: first`: 3 samples") {
		t.Errorf("without the key that decides: %v", err)
	}
	for set, want := range map[string]string{
		"sample_axis=middle":    `data.files.sample_axis is "middle"`,
		"split.test=0.1":        "both a file and a split fraction for test",
		"split.validation=0":    "give all of train, validation and test",
		"split.validation=1":    "leave some for training",
		"split.validation=0.99": "none of its 10 samples",
		"arrays.test.x=nothing": "in data.files.arrays.test.x, unknown array",
		"order=rows":            "give them with `data.scenario`",
	} {
		_, err := checkText(t, string(text), "", "data.files."+set)
		wantError(t, err, want)
	}
}

func TestTheManualsExampleTrainsOnAResearchersFile(t *testing.T) {
	if testing.Short() {
		t.Skip("it trains")
	}
	_, text, _ := strings.Cut(read(t, "../../docs/own-data.md"), "```yaml\n")
	text, _, _ = strings.Cut(text, "```")
	file := "data.files.train=" + reference.File(t, "formats", "public", "lsidnn-dataset.mat")
	for input, set := range map[string][]string{
		"96 real":      {file},
		"24×2 complex": {file, "data.scenario=lte", "data.files.order=columns,parts,rows"},
	} {
		r, err := checkText(t, text, "", set...)
		check(t, err)
		o, scores := runRecipe(t, r), map[string]float64{}
		for _, result := range o.Compared() {
			scores[result.Name] = result.NMSEdB
		}
		t.Log(input, scores)
		if ls, onGrid := scores["LS"]; scores["net"] > -20 || scores["Fitted LMMSE"] > -20 || onGrid != (len(set) > 1) || onGrid && ls > -10 {
			t.Errorf("as %s, the scores are %v", input, scores)
		}
		if o.Final().Samples != 20 || o.TestData != "20% of lsidnn-dataset.mat" {
			t.Errorf("it is tested on %d samples of %s", o.Final().Samples, o.TestData)
		}
	}
}
