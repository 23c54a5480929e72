package study

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/progress"
)

func TestAFolderOfVersion1(t *testing.T) {
	f := folder(t.TempDir())
	check(t, os.CopyFS(string(f), os.DirFS("testdata/v1-folder")))
	var stored Findings
	check(t, jsonfile.Read(f.path(findingsFile), version, &stored))
	for _, name := range []string{"stored-seed1", "baseline-ls-seed1"} {
		var old outcome
		if err := readSealed(f.scores(name), &old); !errors.Is(err, errUnsealed) || len(old.Records) < 4 {
			t.Fatalf("%s has the outcome %+v and the error %v", name, old, err)
		}
		check(t, os.RemoveAll(string(f.runFolder(name)))) // Only its scores are stored.
		check(t, RunTask(t.Context(), f.task(name), nil))
		var again outcome
		check(t, readSealed(f.scores(name), &again))
		if again.Fingerprint != old.Fingerprint || !slices.EqualFunc(old.Records, again.Records, func(a, b record) bool {
			return math.Abs(a.Figures[nmseDB]-b.Figures[nmseDB]) < 0.01
		}) {
			t.Errorf("%s gave %+v, and now gives %+v", name, old, again)
		}
	}
	again := run(t, content(t, "testdata/v1-folder.yaml"), string(f))
	if got, want := again.Tables[0].Rows[0].Cells[0].Mean.Mean, stored.Tables[0].Rows[0].Cells[0].Mean.Mean; again.Failed > 0 || math.Abs(got-want) > 0.01 {
		t.Errorf("got %+v", again)
	}
}

func TestAnEarlierStudyKeepsItsDefaults(t *testing.T) {
	const text = `
version: 1
name: tuned
seeds: 1
recipe:
  version: 1
  data: {scenario: lte, validation_samples: 2, test_samples: 2}
  stages:
    - {name: net, kind: train, architecture: lsidnn-48, options: {hidden: 2}, epochs: 1, samples: 4}
    - {name: qat, kind: qat, epochs: 1, samples: 4}
baselines: []
plots: []
`
	dir := t.TempDir()
	run(t, text, dir, "qat={loss: nmse, optimizer: {rate: 3e-3}}") // The earlier defaults.
	check(t, os.WriteFile(filepath.Join(dir, headerFile), []byte(`{"version": 1, "name": "tuned", "budget": "quick"}`), 0o666))
	for _, seeds := range []string{"seeds=1", "seeds=[1,2]"} {
		run(t, text, dir, seeds)
	}
	check(t, os.Remove(filepath.Join(dir, headerFile)))
	run(t, text, dir, "seeds=[1,2]")
	first, second := content(t, dir, "runs/tuned-seed1/recipe.yaml"), content(t, dir, "runs/tuned-seed2/recipe.yaml")
	if trainings(t, dir, "qat") != 2 || strings.Replace(second, "seed: 2", "seed: 1", 1) != first {
		t.Errorf("after %d trainings, the recipes are\n%s\nand\n%s", trainings(t, dir, "qat"), first, second)
	}
}

func TestDamageIsToldAndMended(t *testing.T) {
	text, sound := content(t, "testdata/v1-folder.yaml"), t.TempDir()
	run(t, text, sound)
	want := files(t, sound)
	const scores, model = "runs/stored-seed1/scores.json", "runs/stored-seed1/model.safetensors"
	flatter := func(s string) string { return strings.ReplaceAll(s, `"nmse_db": `, `"nmse_db": -1`) }
	asVersion1 := func(s string) string {
		return regexp.MustCompile(`,\s*"(checksum|model)": "\w*"`).ReplaceAllString(s, "")
	}
	for name, c := range map[string]struct {
		// changes has the new content of each file. An empty one is removed.
		changes map[string]string
		told    string
	}{
		"edited scores":           {map[string]string{scores: flatter(want[scores])}, "scores.json is damaged"},
		"edited baseline":         {map[string]string{"runs/baseline-ls-seed1/scores.json": strings.Replace(want["runs/baseline-ls-seed1/scores.json"], `"ber": 0.`, `"ber": 0.0`, 1)}, "scores.json is damaged"},
		"edited without checksum": {map[string]string{scores: flatter(asVersion1(want[scores]))}, "have no checksum"},
		"cut scores":              {map[string]string{scores: want[scores][:99]}, "scores.json is damaged"},
		"lost scores":             {map[string]string{scores: ""}, "scores.json is missing"},
		"edited model":            {map[string]string{model: want[model][:len(want[model])-1] + "?"}, "model.safetensors is not as the run wrote it"},
		"lost model":              {map[string]string{model: ""}, "model.safetensors is missing"},
		"edited task":             {map[string]string{"tasks/stored-seed1.json": strings.Replace(want["tasks/stored-seed1.json"], "ETU", "EPA", 2)}, "stored-seed1.json is damaged"},
		"lost header":             {map[string]string{headerFile: ""}, "study.json is missing"},
		"edited header":           {map[string]string{headerFile: strings.Replace(want[headerFile], "stored", "stores", 1)}, "study.json is damaged"},
		"lost header, unfinished": {map[string]string{headerFile: "", findingsFile: ""}, "study.json is missing"},
		"saved on Windows":        {map[string]string{scores: "\ufeff" + strings.ReplaceAll(want[scores], "\n", "\r\n")}, "0 are left to do"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			check(t, os.CopyFS(dir, os.DirFS(sound)))
			for path, changed := range c.changes {
				if check(t, os.Remove(filepath.Join(dir, path))); changed != "" {
					check(t, os.WriteFile(filepath.Join(dir, path), []byte(changed), 0o666))
				}
			}
			p, err := plan(t, text, dir)
			check(t, err)
			var told strings.Builder
			p.Progress = progress.Log(&told)
			_, err = p.Run(t.Context())
			check(t, err)
			got := files(t, dir)
			for _, path := range []string{model, headerFile, "tasks/stored-seed1.json", resultsFile, figuresFile, findingsFile} {
				if got[path] != want[path] {
					t.Errorf("%s differs", path)
				}
			}
			if !strings.Contains(told.String(), c.told) || trainings(t, dir, "net") != 1 {
				t.Errorf("the model was trained %d times, and the user was told:\n%s", trainings(t, dir, "net"), &told)
			}
			for path, changed := range c.changes {
				if strings.Contains(told.String(), "set aside") && got[path+".changed"] != changed {
					t.Errorf("the changed %s is lost", path)
				}
			}
		})
	}
	t.Run("a node refuses an edited task", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "task.json")
		check(t, os.WriteFile(path, []byte(strings.Replace(want["tasks/stored-seed1.json"], "ETU", "EPA", 2)), 0o666))
		if err := RunTask(t.Context(), path, nil); !errors.Is(err, jsonfile.ErrDamaged) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("another study does not take a folder without its header", func(t *testing.T) {
		for _, lost := range []string{headerFile, findingsFile} {
			check(t, os.Remove(filepath.Join(sound, lost)))
			p, err := plan(t, strings.Replace(text, "name: stored", "name: other", 1), sound)
			check(t, err)
			if _, err := p.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "name another with --out") {
				t.Errorf("without %s, got %v", lost, err)
			}
		}
	})
}

func TestANumberPicksItsLabelInAnySpelling(t *testing.T) {
	findings := run(t, `
version: 1
seeds: 1
score: {scenario: lte, model: "classic:ls", settings: {snr_db: [-5, 10]}}
vary: {samples: [02, 4, 1e1]}
skip: [{where: {samples: 10}}]
tables: [{title: Picked, where: {samples: 2.0, snr: −5}}]
claims: [{text: Any, of: {samples: 4e0, snr: 1_0}, minus: {samples: 2}, below: 99}]
plots: []
`, t.TempDir())
	if rows := findings.Tables[0].Rows; len(rows) != 1 || rows[0].Cells[0].Mean == nil || findings.Runs[2].State != skipped || findings.Claims[0].Evidence[0] == "not run" {
		t.Errorf("got %+v", findings)
	}
}

func TestOnlyOutdatedTablesAndPlotsAreRemoved(t *testing.T) {
	dir, text := t.TempDir(), content(t, "testdata/v1-folder.yaml")
	run(t, text, dir)
	check(t, os.WriteFile(filepath.Join(dir, plotFolder, "mine.svg"), nil, 0o666))
	findings := run(t, text, dir, "tables=[{title: New}, {title: Empty, where: {snr: 3}}]", "plots=[{title: New}]")
	got, _ := filepath.Glob(filepath.Join(dir, "[tp][al][bo]*", "*"))
	for i := range got {
		got[i] = filepath.Base(got[i])
	}
	if !slices.Equal(got, []string{"mine.svg", "new.pdf", "new.svg", "new.csv"}) || !strings.Contains(strings.Join(findings.Notes, " "), `"Empty" is left out`) {
		t.Errorf("the files are %q, and the notes %q", got, findings.Notes)
	}
}

func TestAStageThatBecomesSharedDoesNotRunAgain(t *testing.T) {
	dir := t.TempDir()
	for _, soft := range []string{"[1]", "[1, 10]"} {
		run(t, small(t), dir, "seeds=1", "vary.student.soft="+soft, "vary.bits=null", "tests=null", "claims=[]", "published=[]", "baselines=[]", "tables=[]", "plots=[]")
	}
	if n := trainings(t, dir, "teacher"); n != 1 {
		t.Errorf("the teacher was made %d times", n)
	}
}

func TestEachRunHasItsOwnFolder(t *testing.T) {
	p, err := plan(t, `
version: 1
seeds: 1
score: {scenario: lte, model: "classic:ls"}
vary:
  first: {"a, b": {samples: 1}, a: {samples: 2}, A: {}, "µ": {}}
  second: {c: {}, "b, c": {}, "λ": {}}
`, "")
	check(t, err)
	names := map[string]bool{}
	for _, j := range p.jobs {
		names[strings.ToLower(j.Name)] = true
	}
	if len(names) != 12 {
		t.Errorf("12 runs have the folders %v", names)
	}
}
