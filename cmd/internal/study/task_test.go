package study

import "testing"

func TestARefitDoesNotReachTheNextTest(t *testing.T) {
	dir := t.TempDir()
	run(t, `
version: 1
seeds: 1
score: {scenario: wifi-p, model: "classic:lmmse", samples: 8}
tests:
  fit:
    before: {profile: rtv-urban-canyon}
    anew: {profile: rtv-urban-canyon, refit: true}
    after: {profile: rtv-urban-canyon}
plots: []
`, dir)
	nmse := map[string]string{}
	for _, row := range readCSV(t, dir, figuresFile) {
		if row[snrTag] == "" {
			nmse[row["test.fit"]] = row[string(nmseDB)]
		}
	}
	if nmse["after"] != nmse["before"] || nmse["anew"] == nmse["before"] {
		t.Errorf("the tests give %v", nmse)
	}
}
