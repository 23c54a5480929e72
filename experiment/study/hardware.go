package study

import (
	"slices"

	"github.com/phyforge/phyforge/experiment/recipe"
)

// The metrics of a run's design, beside latencyUS.
const (
	fastestUS metric = "fastest_us"
	dsps      metric = "dsp"
	brams     metric = "bram"
	luts      metric = "lut"
	flipFlops metric = "ff"
	// fits is one if the design fits its device and meets its deadline, and otherwise zero.
	fits metric = "fits"
)

func (m metric) isResource() bool { return m == dsps || m == brams || m == luts || m == flipFlops }

func (w *work) hasHardware() bool {
	return w.recipe != nil && w.recipe.Hardware != recipe.Hardware{} && !w.recipe.Hardware.Skip
}

func (p *Plan) hasHardware() bool { return slices.ContainsFunc(p.works(), (*work).hasHardware) }

// designs returns that of a run's model, or those of the blocks of its receiver.
func designs(m *recipe.Metrics) []*recipe.HardwareResult {
	return slices.DeleteFunc(append([]*recipe.HardwareResult{m.Hardware}, m.BlockHardware...), func(h *recipe.HardwareResult) bool {
		return h == nil || h.Fit == nil
	})
}

// hardwareFigures adds up the blocks of a receiver, each of which is held to the target by itself.
func hardwareFigures(m *recipe.Metrics) figures {
	f, held := figures{}, true
	for _, h := range designs(m) {
		for i, name := range []metric{dsps, brams, luts, flipFlops} {
			f[name] += float64(h.Fit.Counts()[i])
		}
		f[latencyUS] += h.Fit.LatencyUS
		f[fastestUS] += h.Fit.FastestUS
		f[fits], held = 1, held && h.Fit.FastestUS > 0
	}
	if !held {
		delete(f, fastestUS)
	}
	if shortfall(m) != "" {
		f[fits] = 0
	}
	return f
}

func shortfall(m *recipe.Metrics) string {
	for _, h := range designs(m) {
		if short := h.Fit.Shortfall; short != "" && h.Block != "" {
			return "in the " + h.Block + ", " + short
		} else if short != "" {
			return short
		}
	}
	return ""
}
