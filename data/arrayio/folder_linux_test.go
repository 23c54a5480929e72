package arrayio

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestAFolderMayHaveMoreFilesThanDescriptors(t *testing.T) {
	const files, descriptors = 200, 64
	dir, want := t.TempDir(), counting(files, 3, 0)
	for i, s := range want {
		a := NewArray("", []int{3}, s.X)
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".npy")), append(a.encode(), a.raw...), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var usual syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &usual); err != nil {
		t.Fatal(err)
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: descriptors, Max: usual.Max}); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &usual) }()
	if _, got, err := samplesOf(t, dir, Options{SampleAxis: "none"}); err != nil || !equalSamples(got, want) {
		t.Errorf("wrong samples: %v", err)
	}
}
