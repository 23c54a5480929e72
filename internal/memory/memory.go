// Package memory tells whether work fits in the memory that the process may use.
package memory

import (
	"fmt"
	"math"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Limit is the most memory that there is.
type Limit struct {
	Bytes int64
	// Whose completes a sentence such as "… 16.0 GiB", as "this machine has" does.
	Whose string
}

// Machine returns the physical memory, or the limit of the process's cgroup if that is less. A
// container or a Slurm job has such a limit.
var Machine = sync.OnceValue(func() Limit {
	limit := Limit{math.MaxInt64, "an unknown machine has"}
	if n, err := memlimit.FromSystem(); err == nil && n > 0 && n < math.MaxInt64 {
		limit = Limit{int64(n), "this machine has"}
	}
	if n, err := memlimit.FromCgroup(); err == nil && n > 0 && n < uint64(limit.Bytes) {
		limit = Limit{int64(n), "this process's cgroup allows"}
	}
	return limit
})

// Check returns an error that gives both figures, unless so many bytes fit.
func (l Limit) Check(need int64) error {
	if need <= l.Bytes {
		return nil
	}
	return fmt.Errorf("would need about %s of memory, but %s %s", Format(need), l.Whose, Format(l.Bytes))
}

// Format gives a size in MiB or GiB.
func Format(bytes int64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%.1f GiB", float64(bytes)/(1<<30))
}
