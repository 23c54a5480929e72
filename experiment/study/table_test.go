package study

import (
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestABaselineThatAnAxisLeavesAloneHasOneRow(t *testing.T) {
	findings := run(t, `
version: 1
seeds: 1
score: {scenario: lte, model: "classic:ls", samples: 4, baseline_samples: 50, settings: {pilot_spacing: 12}}
vary: {profile: [EPA, ETU]}
tests: {profile: [EVA]}
baselines: [classic:ls, classic:lmmse]
tables: [{columns: test.profile}, {name: own}, {columns: profile}]
plots: []
`, t.TempDir())
	for i, want := range []string{"LS, EPA|LS, ETU|LS|LMMSE, EPA|LMMSE, ETU", "LS, EPA|LS, ETU|LS, EPA|LS, ETU|LMMSE, EPA|LMMSE, ETU", "LS|LS|LMMSE"} {
		var names []string
		for _, row := range findings.Tables[i].Rows {
			names = append(names, row.Name)
		}
		if got := strings.Join(names, "|"); got != want {
			t.Errorf("the rows are %s, want %s", got, want)
		}
	}
}

func TestAVariationThatWasNotRunHasOneRow(t *testing.T) {
	findings := run(t, `
version: 1
seeds: 1
score: {scenario: wifi-p, model: "classic:ls", samples: 2, settings: {snr_db: [0, 10]}}
vary: {net: {a: {}, b: {}}}
skip: [{where: {net: b}, why: It is slow.}]
tables: [{rows: snr}]
plots: []
`, t.TempDir())
	var names []string
	for _, row := range findings.Tables[0].Rows {
		names = append(names, row.Name)
	}
	if got := strings.Join(names, "|"); got != "a, 0|a, 10|b" || findings.Tables[0].Rows[2].Cells[0].Text != "not run" {
		t.Errorf("the rows are %+v", findings.Tables[0].Rows)
	}
}

func TestALargeStudyHasEachRowButNoCrowdedPlot(t *testing.T) {
	const ten = "[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]"
	p, err := plan(t, "version: 1\nseeds: 1\nscore: {scenario: lte, model: 'classic:ls'}\nvary: {samples: "+ten+", doppler_hz: "+ten+"}", "")
	check(t, err)
	r := &results{Plan: p, runs: map[*entry][]Run{}}
	for i, e := range p.entries {
		r.runs[e] = []Run{{records: []record{{Figures: map[metric]float64{nmseDB: float64(i)}}}}}
	}
	f := r.find()
	if row := f.Tables[0].Rows[37]; row.Name != "4, 8" || row.Cells[0].Text != "37.00" || len(f.Plots) > 0 || !slices.ContainsFunc(f.Notes, func(n string) bool { return strings.Contains(n, "100 rows") }) {
		t.Errorf("got %+v, the plots %q and the notes %q", row, f.Plots, f.Notes)
	}
}

func TestAPlanKeepsNoNetworks(t *testing.T) {
	heap := func() int {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int(m.HeapAlloc)
	}
	before := heap()
	p, err := plan(t, content(t, "testdata/v1-folder.yaml")+"vary: {net.options.hidden: [400, 401, 402, 403]}", "")
	check(t, err)
	const oneNetwork = 400 * 2000 * 4
	if grown := heap() - before; grown > oneNetwork || len(p.jobs) != 5 {
		t.Errorf("the plan holds %d bytes", grown)
	}
}
