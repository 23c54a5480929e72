package study

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/experiment/recipe"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func content(t *testing.T, path ...string) string {
	t.Helper()
	b, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(b)
}

// plan returns that of a study's text, for a folder.
func plan(t *testing.T, text, folder string, assignments ...string) (*Plan, error) {
	t.Helper()
	f, err := parse([]byte(text), "mine.yaml")
	if err != nil {
		return nil, err
	}
	s, err := f.Resolve("", assignments)
	if err != nil {
		return nil, err
	}
	return s.Plan(t.Context(), Options{Folder: folder})
}

func run(t *testing.T, text, folder string, assignments ...string) *Findings {
	t.Helper()
	p, err := plan(t, text, folder, assignments...)
	check(t, err)
	findings, err := p.Run(t.Context())
	check(t, err)
	return findings
}

// small is the stored study of version 1.
func small(t *testing.T) string { return content(t, "testdata", "v1.yaml") }

func TestMistakesAreNamedBeforeAnyRun(t *testing.T) {
	for _, c := range [][3]string{
		{"version: 1\nname", "version: 2\nname", "install a newer phyforge"},
		{"seeds: [1, 2]", "seeds: [1, 1]", "listed twice"},
		{"seeds: [1, 2]", "seeds: []", "no seeds"},
		{"seeds: [1, 2]", "sedes: [1]", `did you mean "seeds"`},
		{"seeds: [1, 2]", "set: {seed: 4}", "list them in `seeds`"},
		{"seeds: [1, 2]", "score: {scenario: lte}", "either `recipe`"},
		{"seeds: [1, 2]", "slurm: {time: soon}", "in slurm, time"},
		{"seeds: [1, 2]", "budgets: {smoke: {tabels: []}}", `did you mean "tables"`},
		{"seeds: [1, 2]", "skip: [{where: {}}]", "every variation is skipped"},
		{"seeds: [1, 2]", "skip: [{where: {snr: 1}}]", "about whole runs"},
		{"seeds: [1, 2]", "baselines: [classic:lmse]", `did you mean "classic:lmmse"`},
		{"name: small", "name: ../small", "the name is"},
		{"student.soft: [1, 10]", "student.sotf: [1, 10]", `did you mean "soft"`},
		{"student.soft: [1, 10]", "student.soft: [1, 1]", "twice"},
		{"student.soft: [1, 10]", "student.soft: []", "has no values"},
		{"student.soft: [1, 10]", "snr: [1]", "taken by the results"},
		{"student.soft: [1, 10]", "seed: [1]", "cannot be an axis"},
		{"profile: [EPA, ETU]", "pilot_spacing: [6]", "changes a shape"},
		{"columns: snr", "columns: srn", `did you mean "snr"`},
		{"columns: snr", "columns: snr, metric: nmse", `did you mean "nmse_db"`},
		{"columns: snr", "columns: snr, metric: [ber, macs]", "one metric"},
		{"columns: snr", "columns: snr, name: ../x", "cannot name a file"},
		{"columns: snr", "columns: snr, where: {stage: techer}", `did you mean "teacher"`},
		{"title: By test", "title: By SNR", "is taken"},
		{"values: [-1, -2]", "values: [-1]", "picks 2 figures"},
		{"of: {student.soft: 1, bits: int8}", "of: {bits: int8}", "could mean"},
		{"below: 0}", "below: 0, above: 1}", "needs bounds"},
		{"minus: {baseline: LMMSE}", "minus: {baseline: LMMSE}, over: {}", "difference or a ratio"},
	} {
		if !strings.Contains(small(t), c[0]) {
			t.Fatalf("the study has no %q", c[0])
		}
		if _, err := plan(t, strings.Replace(small(t), c[0], c[1], 1), t.TempDir()); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q gives %v, want %q", c[1], err, c[2])
		}
	}
}

func TestTooManyRunsAreRefusedAtOnce(t *testing.T) {
	text := "version: 1\nrecipe: lsidnn\nvary:\n"
	for _, axis := range strings.Fields("a b c d e f g h i j k l m n o p q r s t u v w x y z") {
		text += "  " + axis + ": [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]\n"
	}
	if _, err := plan(t, text, ""); err == nil || !strings.Contains(err.Error(), "more than 10000 runs") {
		t.Error(err)
	}
}

func TestChangesApplyInOrder(t *testing.T) {
	f, err := parse([]byte(`
version: 1
recipe: lsidnn
set: {float: {epochs: 11, samples: 11, batch: 11, patience: 11}}
vary: {size: {one: {float: {samples: 12, batch: 12, patience: 12}}}, float.clip: [1, 2]}
budgets: {smoke: {set: {float: {batch: 13, patience: 13}}}}
`), "mine.yaml")
	check(t, err)
	s, err := f.Resolve("smoke", []string{"float.patience=14", "seeds=[7]", "vary.float.clip=[3]"})
	check(t, err)
	r := s.variants[0].recipe
	c := r.Stages[1].Training
	if got := []int{r.Data.TestSamples, c.Epochs, c.Samples, c.Batch, c.Patience, int(c.Clip), int(s.Seeds[0]), len(s.variants)}; !slices.Equal(got, []int{120, 11, 12, 13, 14, 3, 7, 1}) {
		t.Errorf("got %v", got)
	}
}

func TestARecipeIsFoundBesideItsStudy(t *testing.T) {
	dir := t.TempDir()
	text, err := recipe.BuiltinText("lsidnn")
	check(t, err)
	check(t, os.WriteFile(filepath.Join(dir, "base.yaml"), text, 0o666))
	check(t, os.WriteFile(filepath.Join(dir, "My Study.yaml"), []byte("\ufeffversion: 1\r\nrecipe: base.yaml\r\n"), 0o666))
	f, err := Open(filepath.Join(dir, "My Study.yaml"))
	check(t, err)
	if s, err := f.Resolve("smoke", nil); err != nil || s.Name != "my-study" || s.variants[0].recipe.Name != "lsidnn" {
		t.Errorf("got %+v and %v", s, err)
	}
}

func TestBuiltInStudiesResolveUnderEveryBudget(t *testing.T) {
	for _, name := range Builtins() {
		f, err := Open(name)
		check(t, err)
		for _, budget := range recipe.Budgets() {
			if s, err := f.Resolve(budget, nil); err != nil || s.Name != name {
				t.Errorf("%s at %s has another name, or gives %v", name, budget, err)
			}
		}
		if slices.Contains(recipe.Builtins(), name) && !strings.Contains(f.text, "phyforge list --study "+name) {
			t.Errorf("%s has a recipe's name, and does not say how to print it", name)
		}
	}
}

func TestBuiltInStudiesPassAtSmoke(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs every study")
	}
	for _, name := range Builtins() {
		t.Run(name, func(t *testing.T) {
			f, err := Open(name)
			check(t, err)
			s, err := f.Resolve("smoke", []string{"seeds=1"})
			check(t, err)
			dir := t.TempDir()
			p, err := s.Plan(t.Context(), Options{Folder: dir})
			check(t, err)
			p.Unconverged = nil // So that each claim has to find its figures.
			findings, err := p.Run(t.Context())
			check(t, err)
			plots, _ := filepath.Glob(filepath.Join(dir, plotFolder, "*.pdf"))
			if findings.Failed > 0 || len(findings.Tables) != len(s.Tables) || len(plots) != len(s.Plots) || len(plots) == 0 {
				t.Errorf("there are %d tables, %d plots and the failures %v", len(findings.Tables), len(plots), findings.Failures())
			}
			for _, c := range slices.Concat(findings.Claims, findings.Findings) {
				// A ratio of the few errors of this budget may be 0/0.
				if evidence := strings.Join(c.Evidence, "; "); strings.Contains(evidence, "not run") || strings.Contains(evidence, "no figure") && !strings.HasPrefix(c.Test, "ratio of BER") {
					t.Errorf("%s %s", c.Claim, evidence)
				}
			}
		})
	}
}

func FuzzStudy(f *testing.F) {
	for _, name := range []string{"mmse-inversion", "lsidnn-mismatch"} {
		text, _ := BuiltinText(name)
		f.Add(text)
	}
	f.Fuzz(func(_ *testing.T, text []byte) {
		// A recipe outside the text would be read from the disk.
		if file, err := parse(text, "fuzz.yaml"); err == nil && file.root.Get("recipe").Text() == "" {
			_, _ = file.Resolve("", nil)
		}
	})
}
