// Package bench times training, inference and simulation, with the same code that a run uses.
package bench

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/deadline"
)

// Calls that come before the timing, and the least and the most that are timed.
const (
	warmUpCalls = 3
	minCalls    = 5
	maxCalls    = 1 << 20
)

// Timing is the cost of one call.
type Timing struct {
	MedianMS    float64 `json:"median_ms"`
	P99MS       float64 `json:"p99_ms"`
	Calls       int     `json:"calls"`
	BytesPerOp  uint64  `json:"bytes_per_op"`
	AllocsPerOp uint64  `json:"allocs_per_op"`
}

// Measure times each call by itself, for about the given time in all.
func Measure(ctx context.Context, d time.Duration, call func() error) (Timing, error) {
	times := make([]time.Duration, 0, maxCalls)
	runtime.GC()
	for range warmUpCalls {
		if err := call(); err != nil {
			return Timing{}, err
		}
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for end := time.Now().Add(d); len(times) < minCalls || len(times) < maxCalls && time.Now().Before(end); {
		if err := ctx.Err(); err != nil {
			return Timing{}, err
		}
		start := time.Now()
		if err := call(); err != nil {
			return Timing{}, err
		}
		times = append(times, time.Since(start))
	}
	runtime.ReadMemStats(&after)
	slices.Sort(times)
	n := uint64(len(times))
	return Timing{
		MedianMS: quantileMS(times, 0.5), P99MS: quantileMS(times, 0.99), Calls: len(times),
		BytesPerOp: (after.TotalAlloc - before.TotalAlloc) / n, AllocsPerOp: (after.Mallocs - before.Mallocs) / n,
	}, nil
}

// quantileMS returns the least of the sorted times that the share p of them does not exceed.
func quantileMS(sorted []time.Duration, p float64) float64 {
	return float64(sorted[int(math.Ceil(p*float64(len(sorted))))-1]) / float64(time.Millisecond)
}

// RowTimes are medians: of all symbols, and until the first is handed over.
type RowTimes struct {
	TotalUS float64 `json:"total_us"`
	FirstUS float64 `json:"first_symbol_us"`
}

// Variant is the timing of one row kernel.
type Variant struct {
	Name deadline.Variant `json:"name"`
	RowTimes
	Portable RowTimes `json:"portable"`
	// The speed-ups are over the variant's portable reference implementation.
	Speedup      float64 `json:"speedup"`
	FirstSpeedup float64 `json:"first_symbol_speedup"`
}

// RowsResult is what Rows has measured.
type RowsResult struct {
	// MedianMS is the throughput variant's.
	MedianMS float64           `json:"median_ms"`
	Kernel   string            `json:"kernel"`
	Workload deadline.Workload `json:"workload"`
	Variants []Variant         `json:"variants"`
}

// Rows times the row kernels of a workload beside their portable loops, for about the time d.
// It lets the variants and the two paths take turns, so that all meet the same disturbances.
func Rows(ctx context.Context, w deadline.Workload, d time.Duration) (RowsResult, error) {
	r := RowsResult{Kernel: kernel.Active().String(), Workload: w}
	rows, err := deadline.NewInterpolator(w)
	if err != nil {
		return r, usage.Mark(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for _, l := range w.PilotSymbols {
		for i := range rows.Symbol(l) {
			rows.Symbol(l)[i] = int16(random.Uint32())
		}
	}
	defer func() { _ = kernel.Use(r.Kernel) }() // It was in use before.
	variants, paths := deadline.Variants(), []string{r.Kernel, kernel.Portable.String()}
	samples := make([]rowSamples, len(variants)*len(paths))
	for round, end := 0, time.Now().Add(d); round < minCalls || round < maxCalls && time.Now().Before(end); round++ {
		for i := range samples {
			if err := ctx.Err(); err != nil {
				return r, err
			}
			if err := kernel.Use(paths[i%2]); err != nil {
				return r, err
			}
			if err := samples[i].take(rows, variants[i/2]); err != nil {
				return r, err
			}
		}
	}
	for i, v := range variants {
		own, portable := samples[2*i].medians(), samples[2*i+1].medians()
		r.Variants = append(r.Variants, Variant{v, own, portable, portable.TotalUS / own.TotalUS, portable.FirstUS / own.FirstUS})
	}
	r.MedianMS = r.Variants[0].TotalUS / 1e3
	return r, nil
}

type rowSamples struct{ total, first []time.Duration }

// take times one run, after one that warms the cache. A time too short for the clock counts as 1 ns.
func (s *rowSamples) take(rows *deadline.Interpolator, v deadline.Variant) error {
	if err := rows.Run(v, nil); err != nil {
		return err
	}
	var first time.Duration
	start := time.Now()
	err := rows.Run(v, func(symbol int, _ []int16) {
		if symbol == 1 { // Symbol 0 has pilots.
			first = time.Since(start)
		}
	})
	total := time.Since(start)
	s.total, s.first = append(s.total, max(total, 1)), append(s.first, max(first, 1))
	return err
}

func (s *rowSamples) medians() RowTimes {
	slices.Sort(s.total)
	slices.Sort(s.first)
	return RowTimes{1e3 * quantileMS(s.total, 0.5), 1e3 * quantileMS(s.first, 0.5)}
}
