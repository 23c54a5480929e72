package study

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestAFolderOfVersion1(t *testing.T) {
	f := folder(t.TempDir())
	check(t, os.CopyFS(string(f), os.DirFS("testdata/v1-folder")))
	var findings Findings
	check(t, readJSON(f.path(findingsFile), &findings))
	for i, name := range []string{"stored-seed1", "baseline-ls-seed1"} {
		var stored task
		check(t, readJSON(f.task(name), &stored))
		old := f.outcome(&stored)
		if !stored.finished(old) || len(old.Records) < 4 || old.Records[0].Figures[nmseDB] != findings.Tables[0].Rows[i].Cells[0].Mean.Mean {
			t.Fatalf("%s has the outcome %+v", name, old)
		}
		check(t, os.RemoveAll(string(f.runFolder(name))))
		check(t, RunTask(t.Context(), f.task(name), silent))
		if again := f.outcome(&stored); !slices.EqualFunc(old.Records, again.Records, func(a, b record) bool {
			return math.Abs(a.Figures[nmseDB]-b.Figures[nmseDB]) < 0.01
		}) {
			t.Errorf("%s gave %v, and now gives %v", name, old.Records, again.Records)
		}
	}
	if again := run(t, content(t, "testdata/v1-folder.yaml"), string(f)); again.Failed > 0 {
		t.Errorf("got %+v", again)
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
