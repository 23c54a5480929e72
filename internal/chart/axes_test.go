package chart

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

func TestTicksBetweenNeighbouringNumbersEnd(t *testing.T) {
	if n := len(roundTicks(1, math.Nextafter(1, 2), 0)); n > maxTicks {
		t.Errorf("there are %d ticks", n)
	}
}

func TestLogTicksSideBySideAreFewer(t *testing.T) {
	axis := plot.Axis{Min: math.Log10(0.0008), Max: math.Log10(0.25)}
	useLogTicks(&axis, true)
	if ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max); len(ticks) != 5 || ticks[1].Label != "0.003" {
		t.Errorf("the ticks are %v", ticks)
	}
}

func TestLogTicks(t *testing.T) {
	for _, c := range []struct {
		lo, hi float64
		want   []string
	}{
		{70, 2500, []string{"100", "200", "500", "1000", "2000"}},
		{0.05, 2e5, []string{"0.1", "1", "10", "100", "1000", "10k", "100k"}},
		{21, 34, []string{"22", "24", "26", "28", "30", "32"}},
	} {
		axis := plot.Axis{Min: math.Log10(c.lo), Max: math.Log10(c.hi * 0.999)}
		useLogTicks(&axis, false)
		var labels []string
		for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
			labels = append(labels, tick.Label)
		}
		if !slices.Equal(labels, c.want) {
			t.Errorf("%g to %g has the ticks %v, want %v", c.lo, c.hi, labels, c.want)
		}
	}
}

func TestTickLabels(t *testing.T) {
	for _, c := range []struct {
		lo, hi float64
		want   string
	}{
		{-7.2, 0.4, "−6 −4 −2 0"}, {-6.93, -6.64, "−6.90 −6.85 −6.80 −6.75 −6.70 −6.65"},
		{0, 24500, "0 5k 10k 15k 20k"}, {0, 2.6e6, "0 0.5M 1M 1.5M 2M 2.5M"}, {0, 5e-7 + 1e-9, "0 1e−07 2e−07 3e−07 4e−07 5e−07"},
	} {
		var labels []string
		for _, tick := range roundTicks(c.lo, c.hi, 0) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("ticks from %g to %g are %q, want %q", c.lo, c.hi, got, c.want)
		}
	}
}
