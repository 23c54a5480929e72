package reference

import (
	"os"
	"testing"
)

// Slurm points Slurm's programs, for the rest of the process, at the cluster whose slurm.conf
// PHYFORGE_SLURM names. It skips the test if the variable is unset, so that no test submits to a
// cluster that people work on.
func Slurm(t testing.TB) {
	t.Helper()
	conf := os.Getenv("PHYFORGE_SLURM")
	if conf == "" {
		t.Skip("PHYFORGE_SLURM is unset: it names the slurm.conf of a test cluster, which .ci/slurm starts")
	}
	if err := os.Setenv("SLURM_CONF", conf); err != nil { // t.Setenv would rule out parallel tests.
		t.Fatal(err)
	}
}
