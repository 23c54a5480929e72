package arrayio

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// writeSamplesLast writes the x of counting, with the given width, as an array of width × samples.
func writeSamplesLast(t rapid.TB, path string, samples, width int) {
	values := make([]float32, samples*width)
	for i := range values {
		values[i] = float32(i%samples*width + i/samples)
	}
	if err := WriteArrays(path, []Array{NewArray("x", []int{width, samples}, values)}); err != nil {
		t.Fatalf("%v", err)
	}
}

func TestTransposingSpansTiles(t *testing.T) {
	defer func(usual int) { tileBytes = usual }(tileBytes)
	path := filepath.Join(t.TempDir(), "last.npz")
	rapid.Check(t, func(t *rapid.T) {
		samples, width := rapid.IntRange(1, 40).Draw(t, "samples"), rapid.IntRange(1, 40).Draw(t, "width")
		tileBytes = rapid.IntRange(1, 1000).Draw(t, "tile")
		writeSamplesLast(t, path, samples, width)
		if _, got, err := samplesOf(t, path, Options{SampleAxis: "last", ComplexAxis: "none"}); err != nil || !equalSamples(got, counting(samples, width, 0)) {
			t.Fatalf("wrong samples: %v", err)
		}
	})
}

func TestOpeningCanBeStopped(t *testing.T) {
	path := filepath.Join(t.TempDir(), "last.npz")
	writeSamplesLast(t, path, 1000, 200)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	_, err := OpenWith(ctx, path, Options{SampleAxis: "last", Progress: func(int, int) { calls++; cancel() }})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("after %d reports of progress: %v", calls, err)
	}
}

func TestTheTemporaryFileHasNoName(t *testing.T) {
	path, temp := filepath.Join(t.TempDir(), "last.npz"), t.TempDir()
	writeSamplesLast(t, path, 5, 4)
	t.Setenv("TMPDIR", temp)
	d, err := OpenWith(t.Context(), path, Options{SampleAxis: "last"})
	if err != nil || d.spill.file == nil {
		t.Fatal(err)
	}
	mustGlob(t, filepath.Join(temp, "*"), 0)
	if err := errors.Join(d.Close(), os.Remove(temp)); err != nil {
		t.Fatal(err)
	}
	if _, err := OpenWith(t.Context(), path, Options{SampleAxis: "last"}); err == nil || !strings.Contains(err.Error(), "set TMPDIR") {
		t.Errorf("without room: %v", err)
	}
}

func TestTheFingerprintFollowsTheSamples(t *testing.T) {
	fingerprint := func(axis string, values ...float32) string {
		path := filepath.Join(t.TempDir(), "x.npz")
		if err := WriteArrays(path, []Array{NewArray("x", []int{2, 2}, values)}); err != nil {
			t.Fatal(err)
		}
		d, _, err := samplesOf(t, path, Options{SampleAxis: axis, ComplexAxis: "none"})
		if err != nil {
			t.Fatal(err)
		}
		return d.Fingerprint()
	}
	got := []string{fingerprint("", 1, 2, 3, 4), fingerprint("first", 1, 2, 3, 4), fingerprint("last", 1, 2, 3, 4), fingerprint("", 1, 2, 3, 5)}
	if got[0] != got[1] || slices.Contains(got[2:], got[0]) {
		t.Errorf("only the first two of %v should be equal", got)
	}
}
