package study

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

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

func TestTheReadingOfACaptureCanBeStopped(t *testing.T) {
	path := filepath.Join(t.TempDir(), "quiet.bin")
	check(t, os.WriteFile(path, make([]byte, 4096), 0o666))
	s, err := parseScoring(fmt.Sprintf(`{scenario: wifi-a, model: "classic:ls", settings: {capture: %q, format: ci16}}`, path))
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	stop()
	_, loadErr := s.load(ctx, 1, 1)
	_, measureErr := s.measure(ctx, &model{}, 1, 1)
	if !errors.Is(loadErr, context.Canceled) || !errors.Is(measureErr, context.Canceled) {
		t.Errorf("got %v and %v", loadErr, measureErr)
	}
}
