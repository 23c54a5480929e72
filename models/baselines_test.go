package models

import (
	"errors"
	"runtime"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/models/nn"
)

func TestBaselinesTakeAnyGrid(t *testing.T) {
	for _, a := range baselines() {
		for _, grids := range [][2][]int{{{5, 3}, {12, 7}}, {{6, 1}, {12, 14}}, {{52}, {52}}, {{4, 4, 2}, {3, 8, 2}}} {
			a.X, a.Y = complexGrid(grids[0]...), complexGrid(grids[1]...)
			build(t, a, Options{Width: min(a.Defaults.Width, 3), Hidden: 2, Depth: 1})
		}
	}
}

func TestChannelformerIsCountedWhereItCannotBeBuilt(t *testing.T) {
	a := channelformer()
	x, y := nrSignals()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := a.Build(a.Defaults, x, y, 1)
	runtime.ReadMemStats(&after)
	large, ok := errors.AsType[*nn.TooLargeError](err)
	if !ok || large.Summary.Parameters != 1_146_833_773 || !strings.Contains(err.Error(), "at least 18.3 GB") {
		t.Errorf("got %v", err)
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20 {
		t.Errorf("it allocated %d bytes", allocated)
	}
}
