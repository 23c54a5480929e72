package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// BenchmarkLargeFile trains for one pass over files of 0.42 and 4.2 GB, each in a process of its own. It
// reports the CPU time and the peak resident memory, and needs 9 GB in TMPDIR.
func BenchmarkLargeFile(b *testing.B) {
	const small = 50_000
	for _, layout := range []string{"samples-first", "samples-last"} {
		b.Run(layout, func(b *testing.B) {
			for b.Loop() {
				smallSeconds, smallMiB := trainOnFile(b, layout, small)
				seconds, miB := trainOnFile(b, layout, 10*small)
				b.ReportMetric(smallSeconds, "CPU-s/0.42GB")
				b.ReportMetric(seconds, "CPU-s/4.2GB")
				b.ReportMetric(seconds/smallSeconds, "time-ratio")
				b.ReportMetric(smallMiB, "MiB/0.42GB")
				b.ReportMetric(miB, "MiB/4.2GB")
			}
		})
	}
}

func trainOnFile(b *testing.B, layout string, n int) (cpuSeconds, peakMiB float64) {
	b.Helper()
	dir := b.TempDir()
	defer func() { _ = os.RemoveAll(dir) }()
	recipe := fmt.Appendf(nil, `
version: 1
data: {files: {train: x.npy, split: {validation: 0.01, test: 0.01}}}
stages: [{name: net, kind: train, architecture: lsidnn-48, options: {hidden: 8}, loss: mse, epochs: 1, samples: %d, batch: 128}]`, n/100*98)
	shape := "%[1]d, %[2]s"
	if layout == "samples-last" {
		shape = "%[2]s, %[1]d"
	}
	if err := errors.Join(
		writeNoise(filepath.Join(dir, "x.npy"), fmt.Sprintf(shape, n, "24, 2"), n*24*2),
		writeNoise(filepath.Join(dir, "y.npy"), fmt.Sprintf(shape, n, "72, 14"), n*72*14),
		os.WriteFile(filepath.Join(dir, "large.yaml"), recipe, 0o600),
	); err != nil {
		b.Fatal(err)
	}
	self, err := os.Executable()
	if err != nil {
		b.Fatal(err)
	}
	cmd := exec.CommandContext(b.Context(), self, "run", "large.yaml", "--out", "run", "--threads", "2")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), asMain+"=with status")
	out, err := cmd.CombinedOutput()
	_, field, _ := strings.Cut(string(out), "VmHWM:")
	var kiB float64
	if _, scanErr := fmt.Sscan(field, &kiB); err != nil || scanErr != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), kiB / 1024
}

// writeNoise writes an .npy file of n complex values, which repeat a block of noise.
func writeNoise(path, shape string, n int) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	header := fmt.Sprintf("%-117s\n", "{'descr': '<c8', 'fortran_order': False, 'shape': ("+shape+"), }")
	w, rng := bufio.NewWriter(f), rand.New(rand.NewPCG(1, 1))
	_, _ = w.WriteString("\x93NUMPY\x01\x00\x76\x00" + header) // Flush reports the errors of all writes.
	var block []byte
	for range 2 * 100_003 {
		block = binary.LittleEndian.AppendUint32(block, math.Float32bits(float32(rng.NormFloat64())))
	}
	for left := 8 * n; left > 0; left -= len(block) {
		_, _ = w.Write(block[:min(left, len(block))])
	}
	return errors.Join(w.Flush(), f.Close())
}
