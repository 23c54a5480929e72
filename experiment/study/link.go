package study

import "github.com/phyforge/phyforge/losses"

// The metrics of a coded link.
const (
	bler        metric = "bler"
	throughput  metric = "throughput_mbps"
	requiredSNR metric = "required_snr_db"
)

// bounds names the ends of the confidence interval that a run measures for some metrics.
var bounds = map[metric][2]metric{
	bler:        {"bler_low", "bler_high"},
	throughput:  {"throughput_low_mbps", "throughput_high_mbps"},
	requiredSNR: {"required_snr_low_db", "required_snr_high_db"},
}

// withBounds returns the metrics, each followed by any ends of its interval.
func withBounds(list []metric) (all []metric) {
	for _, m := range list {
		all = append(all, m)
		if ends, ok := bounds[m]; ok {
			all = append(all, ends[:]...)
		}
	}
	return all
}

// measure adds what is known of a figure and its interval.
func (f figures) measure(m metric, i losses.Interval) {
	for name, v := range map[metric]*float64{m: i.Value, bounds[m][0]: i.Low, bounds[m][1]: i.High} {
		if v != nil {
			f[name] = *v
		}
	}
}

// mean is that of an entry's figure over its seeds. That of a single seed has the run's own interval, if there is one.
func (r *results) mean(e *entry, at selection, m metric) *Mean {
	mean := meanOf(r.values(e, at, m))
	if ends, ok := bounds[m]; ok && mean != nil && mean.Seeds == 1 {
		low, high := meanOf(r.values(e, at, ends[0])), meanOf(r.values(e, at, ends[1]))
		if low != nil && high != nil && low.Mean <= mean.Mean && mean.Mean <= high.Mean {
			mean.Interval = &[2]float64{low.Mean, high.Mean}
		}
	}
	return mean
}

// missingBLER returns a warning if a score lacks the BLER that its scenario asks for.
func missingBLER(s losses.Score) []string {
	if s.NoBLER == "" {
		return nil
	}
	return []string{"there is no BLER, because " + s.NoBLER}
}
