package models

import (
	"errors"
	"runtime"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/models/nn"
)

func TestBaselinesHaveThePublishedSizes(t *testing.T) {
	want := map[string][2]int{ // On the architecture's own grid, and on that of LTE.
		"reesnet": {52_466, 52_466}, "iresnet-nr": {6194, 6194}, "lsidnn-nr": {5_750_832, 103_440},
		"fsrcnn": {18_746, 18_746}, "channelnet": {682_274, 682_274}, "channelformer": {292_813, 292_813},
	}
	for _, a := range baselines() {
		_, own := build(t, a, a.Defaults)
		a.X, a.Y = lteSignals()
		if _, lte := build(t, a, a.Defaults); [2]int{own.Parameters, lte.Parameters} != want[a.Name] {
			t.Errorf("%s has %d and %d parameters, want %v", a.Name, own.Parameters, lte.Parameters, want[a.Name])
		}
	}
}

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
