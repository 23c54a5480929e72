package verilog

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// Verilator 5.052 can resolve a name such as level[k-1].nodes in the enclosing module, if that has a generate block of
// the same name and enough instances not to be inlined. The simulation of a wide layer is then wrong.
func TestGenerateBlocksThatAreReferredToHaveNamesOfTheirOwn(t *testing.T) {
	paths, err := filepath.Glob("library/*.sv")
	if err != nil || len(paths) == 0 {
		t.Fatal(paths, err)
	}
	sources := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		sources[path] = string(text)
	}
	reference := regexp.MustCompile(`(\w+)\[[^\]]*\]\.\w`)
	for path, text := range sources {
		for _, m := range reference.FindAllStringSubmatch(text, -1) {
			for other, text := range sources {
				if other != path && strings.Contains(text, "begin : "+m[1]+"\n") {
					t.Errorf("%s refers to the block %s, which %s has too", path, m[1], other)
				}
			}
		}
	}
}

// Verilator takes '0 for a replication, and refuses one of over 8,192 bits. A row of weights can be wider.
func TestMemoriesMayHaveVeryWideRows(t *testing.T) {
	simulates(t)
	for _, place := range []string{"-GIN_BRAM=1'b0", "-GIN_BRAM=1'b1"} {
		lint := exec.CommandContext(t.Context(), "verilator", "--lint-only", "-Ilibrary", "-GWIDTH=9000", "-GZEROED=1'b1", place, "library/pf_ram.sv")
		if out, err := lint.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	}
}
