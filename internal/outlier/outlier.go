// Package outlier finds the samples whose peak magnitude is an outlier among those of the others.
package outlier

import (
	"math"
	"slices"
)

const (
	// leastGap is the ratio of two neighbouring peaks from which there is a gap between them.
	leastGap = 1.5
	// tailSteps is how many times the ratio of the 90th percentile to the median an outlier lies above
	// the former. A log-normal tail ends before that: it is 5.1 deviations.
	tailSteps = 3
)

// Limits returns, in rising order, the thresholds above which peaks are outliers. Each is a peak that is followed by a
// gap, and then by a peak that the distribution of those below does not explain. So data with a wide but smooth
// distribution, such as that of path loss, has no limits.
//
// At most the given share of the peaks lie above a limit. Peaks of zero do not count, and there are no limits if a peak
// is not finite.
func Limits(peaks []float64, share float64) (limits []float64) {
	sorted := slices.DeleteFunc(slices.Clone(peaks), func(p float64) bool { return p == 0 })
	if slices.ContainsFunc(sorted, func(p float64) bool { return !(p <= math.MaxFloat64) }) {
		return nil
	}
	slices.Sort(sorted)
	for n := max(len(sorted)-int(share*float64(len(sorted))), 1); n < len(sorted); n++ {
		median, high := sorted[n/2], sorted[n*9/10]
		if sorted[n] > max(leastGap*sorted[n-1], high*math.Pow(high/median, tailSteps)) {
			limits = append(limits, sorted[n-1])
		}
	}
	return limits
}
