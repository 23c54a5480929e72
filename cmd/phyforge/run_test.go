package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type stageResult struct {
	Name        string
	Parameters  int
	MACs        int
	WeightBytes int     `json:"weight_bytes"`
	NMSEdB      float64 `json:"nmse_db"`
	QATNMSEdB   float64 `json:"qat_nmse_db"`
}

type runResult struct {
	Folder, Model, Report string
	Tables                string `json:"scale_tables"`
	Seed                  uint64
	Threads               int
	Stages, Baselines     []stageResult
}

func TestRunEndsWithTheTableAndTheReport(t *testing.T) {
	t.Chdir(t.TempDir())
	flags := []string{"run", smallRecipe, "--budget", "smoke", "--seed", "9", "--threads", "1"}
	first := result[runResult](t, flags...)
	if first.Folder != filepath.Join("runs", "small") || first.Seed != 9 || first.Threads != 1 || len(first.Stages) != 6 || len(first.Baselines) != 2 {
		t.Fatalf("got %+v", first)
	}
	check(t, os.Rename(first.Folder, "kept"))
	check(t, os.MkdirAll(filepath.Join(first.Folder, "notes"), 0o777))
	stdout, stderr, status := invoke(t, flags...)
	second := first.Folder + "-2"
	if status != statusDone || !strings.HasSuffix(stdout, "Report: "+filepath.Join(second, "report.html")+"\n") {
		t.Fatalf("got status %d and:\n%s%s", status, stdout, stderr)
	}
	wantText(t, stderr, "is taken", "student: test NMSE")
	wantText(t, stdout, "stage parameters bytes MACs NMSE dB", "12 test frames of CDL-C, released protocol",
		fmt.Sprintf("fake quantisation of its training, it is %.3f dB", first.Stages[5].QATNMSEdB))
	for _, s := range append(first.Stages, first.Baselines...) {
		wantText(t, strings.ReplaceAll(stdout, ",", ""), fmt.Sprintf("%s %d %d %d %.3f", s.Name, s.Parameters, s.WeightBytes, s.MACs, s.NMSEdB))
	}
	for _, path := range []string{first.Model, first.Tables, first.Report} {
		if content(t, "kept", filepath.Base(path)) != content(t, second, filepath.Base(path)) {
			t.Errorf("a second run gives another %s", path)
		}
	}
	check(t, os.RemoveAll(first.Folder))
	again, stderr, _ := invoke(t, flags...)
	if wantText(t, stderr, second+" has finished already"); again != stdout {
		t.Errorf("a finished run prints:\n%s", again)
	}
}

func TestThePrintedRecipeMakesThePapersModel(t *testing.T) {
	if testing.Short() {
		t.Skip("the smoke budget takes seconds")
	}
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("mine.yaml", []byte(succeed(t, "list", "swiftchannel")), 0o600))
	run := result[runResult](t, "run", "mine.yaml", "--budget", "smoke")
	last := run.Stages[len(run.Stages)-1]
	if last.Parameters != 7816 || last.NMSEdB > -1 || math.Abs(last.NMSEdB-last.QATNMSEdB) > 0.02 || run.Tables == "" {
		t.Errorf("got %+v", run)
	}
	wantText(t, content(t, run.Report), "SwiftChannel, int8", "CDL-E", "LMMSE")
}

func TestADivergedRunSaysSoAndKeepsWhatItFinished(t *testing.T) {
	dir := t.TempDir()
	stdout, stderr, status := invoke(t, "run", smallRecipe, "--out", dir, "--set", "student.optimizer.rate=1e30")
	if status != statusFailed || stdout != "" {
		t.Errorf("got status %d and %q", status, stdout)
	}
	wantText(t, stderr, `stage "student"`, "NaN", "lower optimizer.rate", dir)
	succeed(t, "inspect", filepath.Join(dir, "teacher.safetensors"))
	if _, err := os.Stat(filepath.Join(dir, "model.safetensors")); err == nil {
		t.Error("the run left a final model")
	}
}

func TestListNamesWhatTheCommandsAccept(t *testing.T) {
	all := result[map[string][]struct {
		Name, Scenario string
		Settings       []string
	}](t, "list")
	text := succeed(t, "list")
	for section, command := range map[string][]string{
		"recipes":       {"list"},
		"architectures": {"inspect"},
		"scenarios":     {"bench", "data", "--seconds", "0"},
		"classic":       {"inspect"},
	} {
		if len(all[section]) == 0 {
			t.Errorf("there are no %s", section)
		}
		for _, e := range all[section] {
			wantText(t, text, e.Name)
			args := append([]string{}, command...)
			for _, s := range e.Settings {
				args = append(args, "--set", s)
			}
			if e.Scenario != "" {
				args = append(args, "--scenario", e.Scenario)
			}
			if e.Scenario == "nr" {
				args = onSmallGrid(args...)
			}
			succeed(t, append(args, e.Name)...)
		}
	}
}
