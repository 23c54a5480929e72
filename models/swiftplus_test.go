package models

import (
	"math"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

func TestCoarseNetworksKeepTheStudentsBudget(t *testing.T) {
	_, student := build(t, swiftStudent(), swiftStudent().Defaults)
	for _, a := range coarseArchitectures() {
		_, s := build(t, a, a.Defaults)
		macs := s.MACs
		for _, l := range s.Layers {
			if l.Kind == (nn.Resize{}).Kind() { // A blend of four pixels has no weights, but multiplies all the same.
				macs += 4 * l.Output.Len()
			}
		}
		if s.Parameters > student.Parameters || macs > student.MACs {
			t.Errorf("%s has %d parameters and %d MACs, and the student %d and %d", a.Name, s.Parameters, macs, student.Parameters, student.MACs)
		}
	}
}

func TestCoarseNetworksTakeOtherGrids(t *testing.T) {
	for _, a := range coarseArchitectures() {
		a.Defaults.Depth, a.Defaults.Dilation = 9, nil
		for _, c := range [][2]data.Signal{
			{complexGrid(1, 1), complexGrid(1, 1)}, {complexGrid(13, 3), complexGrid(26, 9)},
			{complexGrid(20), complexGrid(40)}, {{Shape: []int{8, 4, 3}}, {Shape: []int{8, 8}}},
		} {
			if _, err := a.Build(a.Defaults, c[0], c[1], 1); err != nil {
				t.Errorf("from %v to %v: %v", c[0], c[1], err)
			}
		}
		if _, err := a.Build(a.Defaults, a.X, complexGrid(432, 100), 1); err == nil {
			t.Errorf("%s takes 32 columns to 100", a.Name)
		}
	}
}

// The two ports hold 1 + 2j and 3 + 6j.
func TestSmoothingStartsAsTheMean(t *testing.T) {
	for name, want := range map[string][]float64{"swift-plus": {2, 4}, "swift-standard": {1, 2, 3, 6}} {
		a, err := Lookup(name)
		if err != nil {
			t.Fatal(err)
		}
		a.X, a.Y = complexGrid(9, 2), complexGrid(9, 2)
		net, _ := build(t, a, a.Defaults)
		net.Layers, net.Output.Signal = net.Layers[:net.Index("smooth")+1], data.Signal{Shape: []int{9, 1, len(want)}}
		y := nntest.Forward(net, slices.Repeat([]float32{1, 2, 3, 6}, 9))
		for i, v := range want {
			if got := y[4*len(want)+i]; math.Abs(got-v) > 1e-5 {
				t.Errorf("%s: channel %d of the middle row is %v, want %v", name, i, got, v)
			}
		}
	}
}
