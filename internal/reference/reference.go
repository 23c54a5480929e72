// Package reference gives tests what is not part of the project: other people's files, a Python with PyTorch and ONNX
// Runtime, and a Slurm test cluster.
package reference

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// File returns the path of a file in the folder that PHYFORGE_REFERENCE names, such as
// File(t, "swiftchannel", "released-int8.json"). It skips the test if the variable is unset, in words
// that .ci/run looks for.
func File(t testing.TB, path ...string) string {
	t.Helper()
	root := os.Getenv("PHYFORGE_REFERENCE")
	if root == "" {
		t.Skip("PHYFORGE_REFERENCE is unset: it names the folder of reference data")
	}
	return filepath.Join(append([]string{root}, path...)...)
}

// Python runs a script with the interpreter that PHYFORGE_PYTHON names and returns its standard
// output. It skips the test if the variable is unset, and fails it if the script fails.
func Python(t testing.TB, script string, args ...string) []byte {
	t.Helper()
	python := os.Getenv("PHYFORGE_PYTHON")
	if python == "" {
		t.Skip("PHYFORGE_PYTHON is unset: it names a Python with the packages of scripts/requirements.txt; scripts/python-env makes one")
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), python, append([]string{"-c", script}, args...)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("Python failed: %v\n%s%s", err, out, stderr.Bytes())
	}
	return out
}
