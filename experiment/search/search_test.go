package search

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/study"
	_ "github.com/phyforge/phyforge/experiment/wlan" // Built-in recipes need it.
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/onnx"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func content(path ...string) string { return string(must(os.ReadFile(filepath.Join(path...)))) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeNetwork(t *testing.T, path string, seed uint64) {
	var file bytes.Buffer
	arch := must(models.Lookup("lsdnn"))
	check(t, onnx.Write(&file, must(arch.Build(models.Options{Hidden: 96, Depth: 2}, arch.X, arch.Y, seed))))
	check(t, os.WriteFile(path, file.Bytes(), 0o600))
}

// imported returns a recipe that only quantises an ONNX network, which is too wide for its target.
func imported(t *testing.T, assignments ...string) *recipe.Recipe {
	dir := t.TempDir()
	writeNetwork(t, filepath.Join(dir, "mine.onnx"), 1)
	check(t, os.WriteFile(filepath.Join(dir, "mine.yaml"), []byte(`
version: 1
budget: smoke
data: {scenario: wifi-p, validation_samples: 24, test_samples: 12}
stages: [{name: int8, kind: qat, model: mine.onnx, epochs: 1, samples: 128, batch: 16, calibration_samples: 16}]
hardware: {device: XC7Z010, deadline: 2us}
`), 0o600))
	return must(must(recipe.Open(filepath.Join(dir, "mine.yaml"))).Resolve("", assignments))
}

func options(folder string) Options {
	return Options{Study: study.Options{Folder: folder, Cores: 1}, OmitBaselines: true}
}

func design(t *testing.T, net *nn.Network, r *recipe.Recipe) *fpga.Design {
	r.Hardware.Backend = fpga.Verilog
	return must(fpga.Search(t.Context(), net, *must(r.Hardware.Target()), nil))
}

func TestASearchOfAnImportedNetwork(t *testing.T) {
	dir, own := t.TempDir(), imported(t)
	found := must(Run(t.Context(), own, options(dir)))
	net, best := must(modelfile.Read(found.Model)), found.Best

	t.Run("narrows it until it fits", func(t *testing.T) {
		d := design(t, net, own)
		if d.Check() != nil || d.Resources != best.Resources || d.LatencyUS != best.LatencyUS {
			t.Errorf("the model has the design %+v, and the result says %+v", d.Point, best)
		}
		if size := must(net.Summarize()); size.MACs >= 96*(96+2*104) || found.Rejected == 0 || found.Trained != 3 {
			t.Errorf("%d MACs are left. %s", size.MACs, found.Summary())
		}
		if !strings.Contains(content(found.Hardware, "Makefile"), "sim") {
			t.Error("there is no project")
		}
	})
	t.Run("chooses on validation data, and tests the winner", func(t *testing.T) {
		score := func(split data.Split, n int) float64 {
			frames := must(own.Data.Settings.Source(split, own.Seed, n))
			return must(losses.Evaluate(t.Context(), must(infer.New(net)), frames, own.Data.NMSE.Options(1, nil))).NMSEdB
		}
		if validation, test := score(data.Validation, 24), score(data.Test, 12); best.Validation != validation || found.Test.Final().NMSEdB != test {
			t.Errorf("the scores are %v and %v, want %v and %v", best.Validation, found.Test.Final().NMSEdB, validation, test)
		}
		if slices.ContainsFunc(found.Points, func(p *Point) bool { return p.Validation < best.Validation }) {
			t.Error("another model is better")
		}
	})
	t.Run("takes over the stages of an earlier round", func(t *testing.T) {
		if log := content(dir, "logs", best.Name+"-r2-seed1.log"); !strings.Contains(log, "taken from") {
			t.Errorf("the log is:\n%s", log)
		}
	})
	t.Run("gives recipes that make the points again", func(t *testing.T) {
		front := found.costs()[0].front(found.Points)
		p := front[len(front)-1]
		again := must(must(reopen(p.FastestRecipe)).Run(t.Context(), recipe.Options{Folder: recipe.Folder(t.TempDir()), Omit: recipe.Omit{Baselines: true, Profiles: true, Report: true, Projects: true}}))
		if fit := again.Hardware.Fit; content(again.Folder.Model()) != content(found.Model) || fit.Shortfall != "" || fit.LatencyUS > p.FastestUS {
			t.Errorf("the model differs, or its design %+v is slower than %v µs", fit, p.FastestUS)
		}
		for _, want := range []string{"Against latency", "Against DSP", "Against BRAM", "Against LUT", "Against FF", `href="front/` + p.Name} {
			if !strings.Contains(content(found.Report), want) {
				t.Errorf("the report lacks %q", want)
			}
		}
	})
	t.Run("resumes to the same results", func(t *testing.T) {
		o := options(t.TempDir())
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		o.Study.Progress = func(e progress.Event) {
			if strings.HasPrefix(e.Message, "Round 1") {
				stop()
			}
		}
		if _, err := Run(ctx, own, o); !errors.Is(err, context.Canceled) {
			t.Fatalf("the stopped search gives %v", err)
		}
		must(Run(t.Context(), own, options(o.Study.Folder)))
		for _, name := range []string{modelFile, "results.csv"} {
			if content(dir, name) != content(o.Study.Folder, name) {
				t.Errorf("%s differs", name)
			}
		}
	})
	t.Run("refuses the folder for another target or network", func(t *testing.T) {
		other := *own
		other.Hardware.Deadline = "3us"
		if _, err := Run(t.Context(), &other, options(dir)); err == nil || !strings.Contains(err.Error(), "another recipe, target or seed") {
			t.Errorf("the error is %v", err)
		}
		writeNetwork(t, string(own.Stages[0].Model), 2)
		if _, err := Run(t.Context(), own, options(dir)); err == nil || !strings.Contains(err.Error(), "its files have changed") {
			t.Errorf("with other weights, the error is %v", err)
		}
	})
}

func TestARoundEndsWithTheTime(t *testing.T) {
	r, now := imported(t), new(atomic.Int64)
	r.Budget = "quick"
	s := &searcher{Options: options(t.TempDir()), session: func() time.Duration { return time.Duration(now.Load()) }}
	s.Strategy, s.Time = Narrowing, time.Second
	previewer := &recipe.Previewer{}
	defer previewer.Close()
	check(t, s.prepare(t.Context(), r, previewer))
	defer s.series.Close()
	s.Candidates = []*candidate{must(s.first(t.Context(), nil))}
	now.Store(int64(time.Minute))
	trials := []*trial{{}}
	for _, effort := range []float64{0.25, 1e5} { // The first is late too, but there is no model yet.
		round := s.newRound(trials, effort)
		s.Rounds, trials = append(s.Rounds, round), round.Trials
		check(t, s.run(t.Context(), round, true))
	}
	if found := must(s.finish(t.Context())); found.Best.Effort != 0.25 || trials[0].Result.Failure != timeIsUp {
		t.Errorf("the best model has an effort of %v, and the long round gives %+v", found.Best.Effort, trials[0].Result)
	}
}

func TestASearchSaysWhatIsShort(t *testing.T) {
	dir := t.TempDir()
	found, err := Run(t.Context(), imported(t, "hardware.deadline=50ns"), options(dir))
	if !errors.Is(err, ErrNothingFits) || !strings.Contains(err.Error(), "µs too long") || found.Trained != 0 {
		t.Fatalf("the error is %v", err)
	}
	if _, err := os.Stat(filepath.Join(dir, modelFile)); err == nil || !strings.Contains(content(found.Report), "µs too long") {
		t.Error("there is a model, or the report does not say what is short")
	}
}

func TestEveryBuiltInRecipeGivesCandidates(t *testing.T) {
	for _, name := range recipe.Builtins() {
		r := must(must(recipe.Open(name)).Resolve("", nil))
		for _, model := range r.Models() {
			l := must(newLine(r, model))
			c, err := l.recipe(Settings{Pruning: 2, WeightBits: 4, ActivationBits: 6}, []float64{0.01, 3})
			if err != nil {
				t.Fatalf("%s, %s: %v", name, model, err)
			}
			var kinds []string
			for _, s := range must(c.Ancestry(c.Stages[len(c.Stages)-1].Name)) {
				if s.Compresses() {
					kinds = append(kinds, s.Kind)
				}
			}
			if !slices.Equal(kinds, []string{"bcr", "qat"}) {
				t.Errorf("%s, %s is compressed by %v", name, model, kinds)
			}
		}
	}
}

// On a machine that is three times slower than the first estimate, the rounds still end with the time, and with the best candidate.
func TestHalvingSpendsItsTimeOnTheBest(t *testing.T) {
	const candidates, slowness = 30, 3
	var now float64
	s := &searcher{
		coster: &coster{target: fpga.DefaultTarget()}, workers: 4, session: func() time.Duration { return time.Duration(now * 1e9) },
		journal: &journal{Limit: 1000, Timing: timing{Training: 20, Overhead: 1, Pace: 1}},
	}
	var trials []*trial
	for i := range candidates {
		s.Candidates, trials = append(s.Candidates, &candidate{MACs: 100 + i, Settings: Settings{WeightBits: 8, ActivationBits: 8}}), append(trials, &trial{Candidate: i})
	}
	var sizes []int
	for r := s.newRound(trials, 0.5); r != nil; r = s.promote(ranked(r)) {
		for _, one := range r.Trials {
			db := math.Abs(float64(one.Candidate-17)) - float64(len(one.Efforts))
			one.Result = study.Result{Error: "nmse_db", Figures: map[string]float64{"nmse_db": db, "dsp": 1}}
		}
		s.Timing.observe(slowness*s.idleSeconds(r), s.idleSeconds(r))
		s.Rounds, now, sizes = append(s.Rounds, r), now+slowness*s.idleSeconds(r), append(sizes, len(r.Trials))
	}
	if best := ranked(s.Rounds...)[0]; fmt.Sprint(sizes) != "[30 10 3 1]" || best.Candidate != 17 || math.Abs(now-s.Limit) > 1 {
		t.Errorf("rounds of %v end after %.0f s with %s", sizes, now, best.name())
	}
}

func TestAModelThatStillImprovesPassesOneThatHasStopped(t *testing.T) {
	s := &searcher{journal: &journal{Rounds: []*round{{}, {}}}}
	for i, curve := range [][2]float64{{-15.3, -15.4}, {-14, -15.35}, {-10, -12}} {
		for r, db := range curve {
			result := study.Result{Error: "nmse_db", Figures: map[string]float64{"nmse_db": db}}
			s.Rounds[r].Trials = append(s.Rounds[r].Trials, &trial{Candidate: i, Efforts: make([]float64, r+1), After: candidateName(i) + "-r1", Result: result})
		}
	}
	if order := s.promising(s.Rounds[1]); order[0].Candidate != 1 || order[1].Candidate != 0 {
		t.Errorf("the order is %s, %s, %s", order[0].name(), order[1].name(), order[2].name())
	}
}

func TestAFrontHasThePointsThatNoneBeats(t *testing.T) {
	var points []*Point
	for i := range 40 {
		points = append(points, &Point{Name: fmt.Sprint(i), Validation: float64(i / 3), FastestUS: float64(i*i*7%41 + 40 - i)})
	}
	front := new(Result).costs()[0].front(points)
	for _, p := range points {
		beaten := slices.ContainsFunc(points, func(q *Point) bool {
			return q.Validation <= p.Validation && q.FastestUS <= p.FastestUS && q.Validation+q.FastestUS < p.Validation+p.FastestUS
		})
		if slices.Contains(front, p) == beaten {
			t.Errorf("point %s is beaten: %v", p.Name, beaten)
		}
	}
}

func TestJournals(t *testing.T) {
	j := must(readJournal(filepath.Join("testdata", "v1.json")))
	if best := ranked(j.Rounds...)[0]; !j.Finished || len(j.Candidates) != 3 || len(best.Efforts) != 2 || best.design().DSP == 0 {
		t.Errorf("the stored journal gives %+v", j)
	}
	for text, want := range map[string]string{
		`{"version": 2}`: "newer", `{"version": 1, "rounds": [{"threads": 1, "trials": [{"candidate": 3, "efforts": [1]}]}]}`: "is damaged", "{": "is damaged",
	} {
		path := filepath.Join(t.TempDir(), journalFile)
		check(t, os.WriteFile(path, []byte(text), 0o600))
		if _, err := readJournal(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
