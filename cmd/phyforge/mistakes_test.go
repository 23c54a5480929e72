package main

import (
	"context"
	"io"
	"strings"
	"testing"
)

func TestMisspeltCommandsGetTheNearestThatIsShown(t *testing.T) {
	for line, want := range map[string]string{
		"completiom":    "completion",
		"hlep":          "help",
		"study-tsk":     "study",
		"help exprot":   "export",
		"help data gne": "gen",
	} {
		stdout, stderr, status := invoke(t, strings.Fields(line)...)
		if status != statusUsage || stdout != "" || !strings.Contains(stderr, `did you mean "`+want+`"?`) {
			t.Errorf("%s: got status %d, output %q and the error %q; want a hint at %s", line, status, stdout, stderr, want)
		}
	}
	for _, line := range []string{"help", "help data", "help data gen", "help run swiftchannel"} {
		wantText(t, succeed(t, strings.Fields(line)...), "Examples:")
	}
}

func TestAModelInPlaceOfARecipeGetsARecipe(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, model := range []string{"my net.onnx", "mine.safetensors", "pretrained:lsidnn"} {
		for _, command := range []string{"run", "search"} {
			_, stderr, status := invoke(t, command, model)
			lines := strings.Split(strings.TrimSpace(stderr), "\n")
			if status != statusUsage || len(lines) < 3 {
				t.Fatalf("%s %s: got status %d and %q", command, model, status, stderr)
			}
			writeFile(t, "mine.yaml", strings.Join(lines[1:len(lines)-1], "\n"))
			r, err := resolveRecipe("mine.yaml", runFlags{})
			check(t, err)
			wantText(t, string(r.Stages[0].Model), model)
		}
	}
}

func TestImportRefusesToOverwriteItsDataset(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "truth.npy", "precious")
	for _, flag := range []string{"--y", "--snr"} {
		_, stderr, status := invoke(t, "import", "weights.npz", "--arch", "lsdnn", "--data", "x.npy", flag, "truth.npy", "-o", "truth.npy")
		if status != statusUsage || !strings.Contains(stderr, "is the input") {
			t.Errorf("%s: got status %d and the error %q", flag, status, stderr)
		}
	}
}

func TestBenchStopsWhileItReadsACapture(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "silence.ci16", strings.Repeat("\x00", 1<<16))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, line := range []string{"bench data wifi-a", "bench train wifi-estimator"} {
		var stderr strings.Builder
		if status := execute(ctx, strings.Fields(line+" --set capture=silence.ci16"), io.Discard, &stderr); status != statusInterrupted {
			t.Errorf("%s: got status %d and %q", line, status, &stderr)
		}
	}
}
