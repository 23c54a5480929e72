package main

import (
	"context"
	"math"
	"runtime"
	"slices"
	"time"
)

// Calls that come before the timing, and the least and the most that are timed.
const (
	warmUpCalls = 3
	minCalls    = 5
	maxCalls    = 1 << 20
)

// timing is the cost of one call.
type timing struct {
	MedianMS    float64 `json:"median_ms"`
	P99MS       float64 `json:"p99_ms"`
	Calls       int     `json:"calls"`
	BytesPerOp  uint64  `json:"bytes_per_op"`
	AllocsPerOp uint64  `json:"allocs_per_op"`
}

// measure times each call by itself, for about the given time in all.
func measure(ctx context.Context, d time.Duration, call func() error) (timing, error) {
	times := make([]time.Duration, 0, maxCalls)
	runtime.GC()
	for range warmUpCalls {
		if err := call(); err != nil {
			return timing{}, err
		}
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for end := time.Now().Add(d); len(times) < minCalls || len(times) < maxCalls && time.Now().Before(end); {
		if err := ctx.Err(); err != nil {
			return timing{}, err
		}
		start := time.Now()
		if err := call(); err != nil {
			return timing{}, err
		}
		times = append(times, time.Since(start))
	}
	runtime.ReadMemStats(&after)
	slices.Sort(times)
	n := uint64(len(times))
	return timing{
		MedianMS: quantileMS(times, 0.5), P99MS: quantileMS(times, 0.99), Calls: len(times),
		BytesPerOp: (after.TotalAlloc - before.TotalAlloc) / n, AllocsPerOp: (after.Mallocs - before.Mallocs) / n,
	}, nil
}

// quantileMS returns the least of the sorted times that the share p of them does not exceed.
func quantileMS(sorted []time.Duration, p float64) float64 {
	return float64(sorted[int(math.Ceil(p*float64(len(sorted))))-1]) / float64(time.Millisecond)
}
