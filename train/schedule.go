package train

import (
	"cmp"
	"math"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Where a cycle starts and ends, as shares of the peak rate.
const (
	cycleStart = 1.0 / 25
	cycleEnd   = cycleStart / 1e4
)

// Schedule is a learning rate schedule.
type Schedule struct {
	// Kind is the learning rate schedule: one-cycle, step or constant.
	Kind string `json:"kind" yaml:"kind"`
	// Every is the number of epochs after which a step schedule multiplies the learning rate by Factor.
	Every  int     `json:"every" yaml:"every"`
	Factor float64 `json:"factor" yaml:"factor"`
	// Warmup is the fraction of the steps over which a one-cycle schedule raises the learning rate.
	//
	// The cycle starts at 1/25 of the peak and ends at 1/250,000 of it, with cosine annealing both ways.
	Warmup float64 `json:"warmup" yaml:"warmup"`
}

func (s Schedule) validate() error {
	switch s.Kind {
	case "step":
		return cmp.Or(bounds.Within("schedule.every", s.Every, 1, maxEpochs), bounds.Within("schedule.factor", s.Factor, 1e-6, 1))
	case "one-cycle":
		return bounds.Within("schedule.warmup", s.Warmup, 0, 0.99)
	}
	return suggest.Check("schedule", s.Kind, []string{"constant", "step", "one-cycle"})
}

// share returns the learning rate as a fraction of its peak. The epoch counts from zero, and progress is the fraction
// of all steps that is done.
func (s Schedule) share(epoch int, progress float64) float64 {
	ease := func(from, to, t float64) float64 { return to + (from-to)*(1+math.Cos(math.Pi*t))/2 }
	switch {
	case s.Kind == "constant":
		return 1
	case s.Kind == "step":
		return math.Pow(s.Factor, float64(epoch/s.Every))
	case progress < s.Warmup:
		return ease(cycleStart, 1, progress/s.Warmup)
	}
	return ease(1, cycleEnd, (progress-s.Warmup)/(1-s.Warmup))
}
