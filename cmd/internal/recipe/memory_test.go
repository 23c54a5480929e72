package recipe

import (
	"runtime"
	"testing"

	"github.com/phyforge/phyforge/internal/memory"
)

func TestWhatCannotFitIsRefusedBeforeItsMemoryIsAllocated(t *testing.T) {
	const channelformer = `
version: 1
data: {scenario: nr}
stages: [{name: net, kind: train, architecture: channelformer}]`
	f, err := parse([]byte(channelformer), "large.yaml")
	check(t, err)
	large, err := f.Resolve("", nil)
	check(t, err)
	wide := resolve(t, "swiftchannel", "smoke", "subcarriers=4096", "bs_antennas=256", "hardware.skip=true")
	wide.Memory = memory.Limit{Bytes: 1 << 30, Whose: "the test allows"}
	for r, want := range map[*Recipe][]string{
		large: {`stage "net"`, "at least 18."},
		wide:  {`stage "teacher": swiftchannel-teacher on x of 1024×128 complex would need about`, "GiB of memory, but the test allows 1.0 GiB"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := r.Check(t.Context(), 2)
		runtime.ReadMemStats(&after)
		for _, text := range want {
			wantError(t, err, text)
		}
		if mib := (after.TotalAlloc - before.TotalAlloc) >> 20; mib > 200 {
			t.Errorf("the refusal allocated %d MiB", mib)
		}
	}
}
