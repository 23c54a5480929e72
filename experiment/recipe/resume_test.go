package recipe

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/internal/atomicfile"
)

// impatient is a context that is cancelled once it has been asked so many times.
type impatient struct {
	context.Context
	left atomic.Int64
}

func (c *impatient) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

// attempt runs for about so many steps or samples, and tells whether the run has finished.
func attempt(t *testing.T, dir string, plan *plan, steps int, o Options) bool {
	t.Helper()
	ctx := &impatient{Context: t.Context()}
	ctx.left.Store(int64(steps))
	_, err := runPlan(ctx, dir, plan, o)
	if !errors.Is(err, context.Canceled) {
		check(t, err)
	}
	return err == nil
}

// No attempt is long enough for a whole search or for most of the trainings, so the run ends only if
// the work inside a stage is kept.
func TestARunThatIsStoppedAgainAndAgainGivesTheSameBytes(t *testing.T) {
	if testing.Short() {
		t.Skip("it resumes some sixty times")
	}
	plan := planOf(t, resolve(t, "testdata/every-kind.yaml", ""))
	want, dir, rng := runIn(t, t.TempDir(), plan, Options{}, io.Discard), t.TempDir(), rand.New(rand.NewPCG(1, 2))
	for _, k := range kinds {
		if !strings.Contains(want.files[metricsFile], `"kind": "`+k.Name) {
			t.Errorf("the recipe has no stage of kind %s", k.Name)
		}
	}
	for attempts := 0; ; attempts++ {
		steps := 10 + rng.IntN(60)
		if !Folder(dir).has(recordFolder, "baseline.grid.lmmse.json") { // Its fit has longer pieces.
			steps = 100 + rng.IntN(300)
		}
		if plan.Threads = 1 + rng.IntN(3); attempts == 0 {
			plan.Threads = 2
		}
		if attempt(t, dir, plan, steps, Options{}) {
			t.Logf("%d attempts", attempts)
			break
		}
		if attempts > 300 {
			t.Fatal("the run makes no progress")
		}
	}
	wantSameFiles(t, runIn(t, dir, plan, Options{}, io.Discard), want)
}

func TestDamageCostsOnlyTheWorkThatItHits(t *testing.T) {
	plan := briefPlan(t, "distill.samples=200")
	want, stopped := runIn(t, t.TempDir(), plan, Options{}, io.Discard), t.TempDir()
	for !Folder(stopped).has(checkpointFolder, "distill"+modelEnding) {
		attempt(t, stopped, plan, 40, Options{})
	}
	attempt(t, stopped, plan, 4, Options{Interval: time.Nanosecond})
	flip := func(b []byte) []byte { b[len(b)/2] ^= 1; return b }
	cut := func(b []byte) []byte { return b[:len(b)/2] }
	for _, c := range []struct {
		files   string
		change  func([]byte) []byte
		message string
		kept    int
	}{
		{"checkpoints/progress.ckpt", flip, "from the checkpoint before it", 2},
		{"checkpoints/progress.ckpt*", cut, "in progress starts again", 2},
		{"checkpoints/progress.ckpt", nil, "", 2},
		{"teacher.safetensors", flip, "so its stage runs again", 1},
		{"records/*", cut, "is done again", 0},
		{"*/run.json", cut, "", 2},
		{"*/stage.other.json", flip, "is done again", 1},
	} {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(stopped)))
		check(t, os.WriteFile(filepath.Join(dir, checkpointFolder, ".phyforge-01.partial"), []byte("half"), 0o600))
		paths, _ := filepath.Glob(filepath.Join(dir, c.files))
		for _, path := range paths {
			if c.change == nil {
				check(t, os.Remove(path))
			} else {
				check(t, os.WriteFile(path, c.change([]byte(read(t, path))), 0o600))
			}
		}
		var messages strings.Builder
		wantSameFiles(t, runIn(t, dir, plan, Options{}, &messages), want)
		if text := messages.String(); paths == nil || !strings.Contains(text, c.message) || strings.Count(text, "finished earlier") != c.kept {
			t.Errorf("after damage to %v:\n%s", paths, text)
		}
	}

	check(t, os.WriteFile(Folder(want.dir).Model(), []byte("mine"), 0o600))
	got := runIn(t, want.dir, plan, Options{}, io.Discard)
	want.files[finalModelFile+".changed"] = "mine"
	wantSameFiles(t, got, want)
}

func TestOtherArithmeticIsReported(t *testing.T) {
	plan, dir := briefPlan(t), t.TempDir()
	attempt(t, dir, plan, 20, Options{})
	plan.Threads = sameUpTo + 1
	attempt(t, dir, plan, 1, Options{})
	plan.Threads = 2
	if o := runIn(t, dir, plan, Options{}, io.Discard); len(o.Warnings) != 1 || !strings.Contains(o.Warnings[0], "--threads 17") {
		t.Errorf("the warnings are %q", o.Warnings)
	}
}

// writeSplit writes three samples.
func writeSplit(t *testing.T, path string, split data.Split) {
	t.Helper()
	check(t, arrayio.Write(t.Context(), path, smallSplit(t, split, "B", 3), arrayio.WriteOptions{}))
}

// writeProject fills a folder with a recipe and its data, and returns the recipe's path.
func writeProject(t *testing.T, dir string) string {
	t.Helper()
	recipe := filepath.Join(dir, "files.yaml")
	check(t, os.WriteFile(recipe, []byte(`
version: 1
data: {files: {train: a.npz, validation: b.npz, test: c.npz}}
stages: [{name: net, kind: train, architecture: swiftchannel-student, epochs: 2, samples: 12}]`), 0o600))
	writeSplit(t, filepath.Join(dir, "a.npz"), data.Train)
	writeSplit(t, filepath.Join(dir, "b.npz"), data.Validation)
	writeSplit(t, filepath.Join(dir, "c.npz"), data.Test)
	return recipe
}

func TestARunGoesOnAfterItsDataHasMoved(t *testing.T) {
	out := t.TempDir()
	here, there := planOf(t, resolve(t, writeProject(t, t.TempDir()), "")), planOf(t, resolve(t, writeProject(t, t.TempDir()), ""))
	if attempt(t, out, here, 2, Options{}) {
		t.Fatal("the run has not been stopped")
	}
	want := runIn(t, t.TempDir(), there, Options{}, io.Discard)
	wantSameFiles(t, runIn(t, out, there, Options{}, io.Discard), want)
	wantSameFiles(t, runIn(t, out, here, Options{}, io.Discard), want) // A finished run stays as it is.
}

func TestChangedDataIsRefused(t *testing.T) {
	dir := t.TempDir()
	recipe, out := writeProject(t, dir), filepath.Join(dir, "run")
	before := planOf(t, resolve(t, recipe, ""))
	attempt(t, out, before, 2, Options{})
	before.Close()
	check(t, arrayio.Write(t.Context(), filepath.Join(dir, "a.npz"), smallSplit(t, data.Train, "B", 4), arrayio.WriteOptions{}))
	after := planOf(t, resolve(t, recipe, ""))
	_, err := after.claim(t.Context(), Folder(out))
	if wantError(t, err, "a.npz has changed"); after.nodes[0].key.Fingerprint == before.nodes[0].key.Fingerprint {
		t.Error("the fingerprint has not changed")
	}
}

func TestFoldersOfOtherVersionsStayAsTheyAre(t *testing.T) {
	plan := briefPlan(t)
	for want, files := range map[string]map[string]string{
		"an unfinished run of an earlier": {recipeFile: plan.Recipe, "checkpoints/teacher.safetensors": "weights"},
		"a finished run of an earlier":    {recipeFile: plan.Recipe, "checkpoints/teacher.safetensors": "weights", reportFile: "page"},
		"install a newer phyforge":        {"records/run.json": `{"version": 3, "checksum": []}`},
	} {
		dir := t.TempDir()
		for name, text := range files {
			check(t, atomicfile.Update(filepath.Join(dir, name), []byte(text)))
		}
		_, err := plan.claim(t.Context(), Folder(dir))
		if wantError(t, err, want); Folder(dir).has(lockFile) {
			t.Errorf("%s now has a lock", want)
		}
	}
	dir := t.TempDir()
	check(t, atomicfile.Update(filepath.Join(dir, metricsFile), []byte(read(t, "testdata/v1-metrics.json"))))
	if m, err := Folder(dir).metrics(); err != nil || m.Final().NMSEdB == 0 {
		t.Errorf("the metrics of version 1 give %+v and %v", m, err)
	}
	check(t, atomicfile.Update(filepath.Join(dir, metricsFile), []byte(`{"stages": 1, "version": 2}`)))
	_, err := Folder(dir).metrics()
	wantError(t, err, "install a newer phyforge")
}

func TestTheStoredRecordOpens(t *testing.T) {
	if state := Folder("testdata/v2-folder").State(); state != Finished {
		t.Errorf("the folder is %s", state)
	}
	var record stageRecord
	found, err := Folder("testdata/v2-folder").readRecord("stage.other", "770ecccdd2d57eda662e4f08ea375e6dd77cc9ce8c155a04b097944cfea3a6d4", &record)
	if !found || err != nil || record.Best != 1 || record.Epochs[0].Samples != 8 || len(record.Models) != 1 {
		t.Errorf("got %+v and %v", record, err)
	}
}

// A key that is renamed or dropped would be read as zero, and reach the results of a resumed run.
func TestTheStoredRecordsKeepTheirKeys(t *testing.T) {
	f := Folder("testdata/v2-folder")
	for name, content := range map[string]any{
		headerRecord: &header{}, "stage.other": &stageRecord{}, "score.ptq": &modelScores{},
		"baseline.data.ls": &baselineRecord{}, "profiles": &map[string]float64{}, "receiver": resolve(t, receiving, "").Receiver.NewResult(),
	} {
		var stored envelope
		check(t, json.Unmarshal([]byte(read(t, f.recordPath(name))), &stored))
		if found, err := f.readRecord(name, stored.Fingerprint, content); !found || err != nil {
			t.Errorf("%s is not read: %v", name, err)
		}
		strict := json.NewDecoder(bytes.NewReader(stored.Content))
		strict.DisallowUnknownFields()
		if err := strict.Decode(content); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAFolderWithSpareCopiesOpens(t *testing.T) {
	plan := briefPlan(t, "distill.samples=200")
	want, dir := runIn(t, t.TempDir(), plan, Options{}, io.Discard), t.TempDir()
	for !Folder(dir).has(recordFolder, "score.other.json") {
		attempt(t, dir, plan, 20, Options{})
	}
	check(t, os.CopyFS(filepath.Join(dir, checkpointFolder), os.DirFS(filepath.Join(dir, recordFolder))))
	check(t, os.WriteFile(filepath.Join(dir, checkpointFolder, "other"+modelEnding), []byte(want.files["other"+modelEnding]), 0o600))
	for _, told := range []string{"other: test NMSE", "has finished already"} {
		var messages strings.Builder
		got := runIn(t, dir, plan, Options{}, &messages)
		maps.DeleteFunc(got.files, func(name, _ string) bool {
			return strings.HasPrefix(name, checkpointFolder) && filepath.Ext(name) == ".json"
		})
		if wantSameFiles(t, got, want); !strings.Contains(messages.String(), told) || strings.Contains(messages.String(), "again") {
			t.Errorf("the user is told:\n%s", &messages)
		}
	}
}

func TestARecipeFileKeepsItsComments(t *testing.T) {
	plan, dir := briefPlan(t), t.TempDir()
	attempt(t, dir, plan, 2, Options{})
	commented := "# mine\n" + plan.Recipe
	check(t, os.WriteFile(filepath.Join(dir, recipeFile), []byte(commented), 0o600))
	if got := runIn(t, dir, plan, Options{}, io.Discard).files[recipeFile]; got != commented {
		t.Errorf("%s has become\n%s", recipeFile, got)
	}
}

func TestARunWhoseSharesLeakedIsNotTakenAsFinished(t *testing.T) {
	plan, dir := briefPlan(t), filepath.Join(t.TempDir(), "run")
	runIn(t, dir, plan, Options{}, io.Discard)
	plan.datasets[0].division = "by channel" // The run had none, like one of the first release.
	if o := runIn(t, dir, plan, Options{}, io.Discard); len(o.Warnings) != 1 || !strings.Contains(o.Warnings[0], "optimistic") {
		t.Errorf("the warnings are %q", o.Warnings)
	}
	c, err := plan.claimNumbered(t.Context(), dir)
	check(t, err)
	if c.Release(); c.folder != Folder(dir+"-2") {
		t.Errorf("the run goes to %s", c.folder)
	}
}

func TestEveryFileOfARecordingIsDigested(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "site.sigmf-meta"), []byte(`{"global": {"core:datatype": "ci8", "core:dataset": "other.bin"}}`), 0o600))
	sums := map[string]bool{}
	for _, samples := range []string{"ab", "cd"} {
		check(t, os.WriteFile(filepath.Join(dir, "other.bin"), []byte(samples), 0o600))
		for _, name := range []string{"site", "site.sigmf-meta"} {
			sum, err := digestContent(t.Context(), filepath.Join(dir, name))
			check(t, err)
			sums[sum] = true
		}
	}
	if len(sums) != 2 {
		t.Errorf("two recordings, each under two names, have %d digests", len(sums))
	}
}
