package main

import (
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

func filesOf(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			files[path] = content(t, dir, path)
		}
		return err
	}))
	return files
}

func wantSameFolders(t *testing.T, got, want string) {
	t.Helper()
	ours, theirs := filesOf(t, got), filesOf(t, want)
	for name, text := range ours {
		if other, ok := theirs[name]; !ok || text != other {
			t.Errorf("%s differs", name)
		}
	}
	if len(ours) != len(theirs) {
		t.Errorf("there are %d files; want %d", len(ours), len(theirs))
	}
}

// firstWrite closes begun when a process first says something.
type firstWrite struct {
	strings.Builder
	begun chan struct{}
}

func (w *firstWrite) Write(p []byte) (int, error) {
	if w.Len() == 0 {
		close(w.begun)
	}
	return w.Builder.Write(p)
}

// PHYFORGE_KILLS sets about how many there are.
func TestARunThatIsKilledAtRandomGivesTheSameBytes(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many processes")
	}
	kills, _ := strconv.Atoi(os.Getenv("PHYFORGE_KILLS"))
	kills = max(kills, 6)
	recipe, dir := filepath.Join(filepath.Dir(smallRecipe), "every-kind.yaml"), t.TempDir()
	args := []string{"run", recipe, "--set", "hardware.device=ZC706", "--checkpoint-every", "3ms"}
	calm, start := filepath.Join(t.TempDir(), "calm"), time.Now()
	succeed(t, append(args, "--out", calm)...)
	span, rng := 2*time.Since(start)/time.Duration(kills), rand.New(rand.NewPCG(uint64(kills), 1))
	for n := 0; ; n++ {
		cmd, stderr := process(t, args...), &firstWrite{begun: make(chan struct{})}
		cmd.Dir, cmd.Stderr = dir, stderr
		check(t, cmd.Start())
		<-stderr.begun
		signal := []syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGINT, syscall.SIGKILL, syscall.SIGTERM}[n%5]
		timer := time.AfterFunc(time.Duration(rng.Int64N(int64(span))), func() { _ = cmd.Process.Signal(signal) })
		err := cmd.Wait()
		if timer.Stop(); err == nil {
			t.Logf("%d kills", n)
			break
		}
		if status := cmd.ProcessState.ExitCode(); status != -1 && (status != statusInterrupted || !strings.Contains(stderr.String(), "Repeat the same command")) {
			t.Fatalf("%v: %s", err, stderr)
		}
		span += span / time.Duration(kills) // The machine may be busier now.
	}
	wantSameFolders(t, filepath.Join(dir, "runs", "every-kind"), calm)
}

func TestAFullDiskLosesNothing(t *testing.T) {
	dir := t.TempDir()
	args := []string{"run", smallRecipe, "--budget", "smoke", "--checkpoint-every", "1ms", "--out"}
	succeed(t, append(args, filepath.Join(dir, "calm"))...)
	args = append(args, filepath.Join(dir, "full"))
	for _, blocks := range []string{"0", "16", "60"} { // No file may be larger.
		own := process(t, args...)
		cmd := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `ulimit -f "$0" && exec "$@"`, blocks}, own.Args...)...)
		cmd.Env = own.Env
		out, _ := cmd.CombinedOutput()
		if wantText(t, string(out), "cannot write", "file too large"); cmd.ProcessState.ExitCode() != statusFailed {
			t.Errorf("with %s blocks: %s", blocks, out)
		}
	}
	succeed(t, args...)
	wantSameFolders(t, filepath.Join(dir, "full"), filepath.Join(dir, "calm"))
}
