package nn_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

func TestSpansKeepEachStepOnceAndAwayFromCuts(t *testing.T) {
	for _, w := range []nn.Window{{Rows: 1}, {Rows: 5, Margin: 2}, {Rows: 16, Margin: 3}} {
		for steps := range 60 {
			kept := 0
			for s := range w.Spans(steps) {
				if s.KeepFrom != kept || s.KeepTo <= kept || s.To-s.From > w.Rows || s.To > steps ||
					s.From > 0 && s.KeepFrom-s.From < w.Margin || s.To < steps && s.To-s.KeepTo < w.Margin {
					t.Fatalf("%+v on %d steps gives %+v after %d", w, steps, s, kept)
				}
				kept = s.KeepTo
			}
			if kept != steps {
				t.Fatalf("%+v keeps %d of %d steps", w, kept, steps)
			}
		}
	}
}

func TestWindowsAreChecked(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for want, w := range map[string]nn.Window{"more than twice the margin": {Rows: 4, Margin: 2}, "from 1 to": {Rows: 1 << 40}, "margin of -1": {Rows: 4, Margin: -1}} {
		net := nntest.RandomSequence(rng)
		net.Window = &w
		if err := net.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want an error with %q", w, err, want)
		}
	}
	net := nntest.RandomConvolutional(rng)
	net.Window = &nn.Window{Rows: 8}
	if err := net.Validate(); err == nil || !strings.Contains(err.Error(), "fixed number of rows") {
		t.Errorf("a convolution in a window gives %v", err)
	}
}

func TestAWindowAcceptsAnyRows(t *testing.T) {
	net := nntest.RandomSequence(rand.New(rand.NewPCG(1, 2)))
	long := net.WithRows(777)
	info := data.Info{X: long.Input.Signal, Y: long.Output.Signal, HasY: true}
	if err := net.Accepts(info); err != nil || !net.ForData(info).Output.Equal(info.Y) {
		t.Errorf("longer data gives %v and an output of %v", err, net.ForData(info).Output.Signal)
	}
	if info.Y = net.Output.Signal; net.Accepts(info) == nil {
		t.Error("x and y of different lengths were accepted")
	}
}
