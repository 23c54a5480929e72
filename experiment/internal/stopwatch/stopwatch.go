// Package stopwatch times work as it would go on an idle machine.
package stopwatch

import "time"

// Watch has been running since Start.
type Watch struct {
	wall time.Time
	cpu  time.Duration
}

// Start returns a running watch.
func Start() Watch { return Watch{time.Now(), cpuTime()} }

// Elapsed is the time on the clock or, if that is less, the CPU time of this process. So the time
// that other programs took from a single thread is left out.
func (w Watch) Elapsed() time.Duration { return min(time.Since(w.wall), cpuTime()-w.cpu) }

// Probe is how long a sample of some work has to take before it stands for all of it.
const Probe = 30 * time.Millisecond

// Year is the upper limit of any estimate.
const Year = 365 * 24 * time.Hour

// Extrapolate returns the time that work would take for total items. It tries ever more of them until
// that takes long enough to be measured.
func Extrapolate(total int, work func(items int) error) (time.Duration, error) {
	var last time.Duration
	for before, n := 0, 1; ; before, n = n, min(4*n, total) {
		watch := Start()
		if err := work(n); err != nil {
			return 0, err
		}
		took := watch.Elapsed()
		if n >= total {
			return took, nil
		}
		// Each try has the same start-up, so the difference between two is the items' own.
		if more := took - last; more > Probe && before > 0 || more > 10*Probe {
			return took + Scale(more, total-n, n-before), nil
		}
		last = took
	}
}

// Scale returns the time of some items from that of a few. It stops at a year, so that sums cannot overflow.
func Scale(took time.Duration, items, few int) time.Duration {
	return time.Duration(min(float64(took)*float64(items)/float64(few), float64(Year)))
}
