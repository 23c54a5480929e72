package main

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestAPlainBashCompletes(t *testing.T) {
	// compopt works only while readline asks for a completion.
	const script = `phyforge() { "$0" "$@"; }; compopt() { :; }
source <(phyforge completion bash)
COMP_WORDBREAKS=$' \t\n=:' COMP_LINE="phyforge $1" COMP_POINT=$((9 + ${#1}))
__start_phyforge
echo "${COMPREPLY[@]}"`
	binary, err := os.Executable()
	check(t, err)
	for line, want := range map[string]string{
		"ins":                         "inspect",
		"data gen ":                   "nr-dmrs",
		"eval pretrained:wifi-d":      "wifi-demapper", // Bash replaces what follows the colon.
		"run lsidnn --budget=sm":      "smoke",
		"study x --set 'a b' --dry-r": "--dry-run",
	} {
		cmd := exec.CommandContext(t.Context(), "bash", "-c", script, binary, line)
		cmd.Env = append(os.Environ(), asMain+"=plain")
		if out, err := cmd.CombinedOutput(); err != nil || !slices.Contains(strings.Fields(string(out)), want) {
			t.Errorf("%q gives %q and %v; want %s", line, out, err, want)
		}
	}
}

func TestBudgetCompletesTheKeysOfItsModelsScenario(t *testing.T) {
	want, _ := completions(t, "data gen lte --set ")
	for _, line := range []string{"budget --model pretrained:lsidnn --set ", "budget --model x --scenario lte --set "} {
		if got, _ := completions(t, line); !slices.Equal(got, want) {
			t.Errorf("%q gives %v; want %v", line, got, want)
		}
	}
}
