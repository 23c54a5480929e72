package plan_test

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/fixture"
	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

func TestEveryKindOfIntegerLayerHasACircuit(t *testing.T) {
	built := map[nn.Kind]bool{nn.Reshape{}.Kind(): true} // It moves nothing.
	for i := range 306 {
		rng, random := seeds.New(1, "kinds", i), nntest.RandomGeneral
		if i < 60 {
			random = nntest.RandomAny
		} else if i >= 300 {
			random = nntest.RandomTrellis
		}
		net, space := fixture.Space(t, nntest.Quantize(rng, random(rng)), nil)
		for _, stage := range space.Stages {
			if in := stage.Instruction; in != nil {
				built[net.Layers[net.Index(in.Layer)].Op.Kind()] = true
			}
		}
	}
	for _, kind := range nn.Kinds() {
		if !built[kind] && !nntest.FloatOnly(kind) {
			t.Errorf("no %s was built", kind)
		}
	}
}

// Shapes of an 18 Kb block: 512 × 36, 1,024 × 18, and so on to 16,384 × 1.
func TestBRAMs(t *testing.T) {
	for _, c := range [][3]int{{512, 36, 1}, {513, 36, 2}, {512, 37, 2}, {2048, 8, 1}, {16384, 1, 1}, {41472, 8, 21}} {
		if got := plan.BRAMs(c[0], c[1]); got != c[2] {
			t.Errorf("%d × %d bits takes %d blocks, want %d", c[0], c[1], got, c[2])
		}
	}
}

// The counts of a DSP48E1, which takes 25 × 18 signed bits.
func TestDSPs(t *testing.T) {
	for _, c := range [][3]int{{9, 8, 1}, {25, 18, 1}, {18, 25, 1}, {19, 19, 2}, {26, 18, 2}, {35, 25, 2}, {26, 26, 4}, {32, 32, 4}} {
		if got := plan.DSPs(c[0], c[1]); got != c[2] {
			t.Errorf("%d × %d bits takes %d DSPs, want %d", c[0], c[1], got, c[2])
		}
	}
}

func pointwise(t *testing.T, rows, cols int) *nn.Network {
	grid := data.Signal{Shape: []int{rows, cols}, Complex: true}
	return fixture.Layers(t, grid, grid, fixture.Layer("mix", nn.Conv{Outputs: 2, Kernel: [2]int{1, 1}}, nn.Input))
}

func space(t *testing.T, net *nn.Network, pilots [][]complex64) (*plan.Space, error) {
	lowered, err := net.Lower()
	if err != nil {
		t.Fatal(err)
	}
	return plan.NewSpace(lowered, pilots, plan.Target{})
}

// Every option must come back from its sizes, and other sizes must never be taken for it.
func TestTilesNameTheirPlan(t *testing.T) {
	for i := range 24 {
		rng := seeds.New(1, "tiles", i)
		net := []func(*rand.Rand) *nn.Network{nntest.RandomCompressed, nntest.RandomMixed}[i%2](rng)
		c := fixture.RandomCircuit(t, rng, net, nil)
		net, s := fixture.Space(t, net, nil)
		p, ok := s.Build(c.Tiles())
		if !ok || !bytes.Equal(circuit.New(net, p).Weights(), c.Weights()) {
			t.Fatalf("draw %d: the tiles %v give another circuit", i, c.Tiles())
		}
		for range 30 {
			tiles := c.Tiles()
			tile := &tiles[rng.IntN(len(tiles))]
			sizes := []*int{&tile.Lanes, &tile.Tm, &tile.Tn, &tile.Folds}
			for j := range tile.Matrices {
				m := &tile.Matrices[j]
				sizes = append(sizes, &m.Tm, &m.Tn, &m.Width, &m.Units, &m.Engines[0], &m.Engines[1], &m.Engines[2])
			}
			*sizes[rng.IntN(len(sizes))] = []int{-1, 0, 1, 2, 3, 7, math.MaxInt}[rng.IntN(7)]
			if p, ok := s.Build(tiles); ok && (!reflect.DeepEqual(p.Tiles(), tiles) || p.Size(t.Context()) != nil || len(circuit.New(net, p).Weights()) == 0) {
				t.Fatalf("draw %d: the tiles %v give %v", i, tiles, p.Tiles())
			}
		}
	}
}

// Matrices along the rows become one stage only where they ignore their compression, so a design may have both forms.
func TestTilesThatIgnoreCompressionAreStored(t *testing.T) {
	joined := 0
	for i := range 12 {
		rng := seeds.New(1, "ignored", i)
		net := nntest.RandomCompressed(rng)
		if i%3 == 0 {
			net = nntest.Mix(rng, fixture.Quantize(t, nntest.Prune(rng, fixture.AlongRows(t))))
		}
		net, whole := fixture.SpaceFor(t, plan.Target{Family: []plan.Family{"", plan.Series7}[i%2]}, net, nil)
		for _, s := range whole.Variants() {
			if other := s.Untransposed(); other != nil {
				s, joined = other, joined+1
			}
			c := fixture.RandomCircuitIn(t, rng, net, s)
			if p, ok := whole.Build(c.Tiles()); !ok || !bytes.Equal(circuit.New(net, p).Weights(), c.Weights()) {
				t.Fatalf("draw %d: the tiles %v give another circuit", i, c.Tiles())
			}
		}
	}
	if joined < 4 {
		t.Errorf("only %d designs have a matrix along the rows in one stage", joined)
	}
}

// Sizing fails if a reduction that is broadcast back, or a block that drops the end of its input, deadlocks.
func TestRandomTilesOfGeneralLayersAreSizedAndStored(t *testing.T) {
	for i := range 300 {
		rng := seeds.New(1, "sized", i)
		net := fixture.General(rng, i)
		c := fixture.RandomCircuit(t, rng, net, nil)
		net, s := fixture.Space(t, net, nil)
		if p, ok := s.Build(c.Tiles()); !ok || !reflect.DeepEqual(p.Streams, c.Streams) || circuit.New(net, p).Number != c.Number {
			t.Fatalf("draw %d: the tiles %v give another circuit", i, c.Tiles())
		}
		if _, err := c.Graph.Simulate(t.Context(), 3); err != nil {
			t.Fatalf("draw %d: %v", i, err)
		}
		if least := c.Graph.LeastCycles(1); least > c.Cycles {
			t.Errorf("draw %d takes %d cycles, but its lower bound is %d", i, c.Cycles, least)
		}
	}
}

// estimate returns what the LS circuit makes of received values.
func estimate(ls *plan.LS, received []float32) (x []float32) {
	var words []int32
	for _, v := range received {
		words = append(words, ls.Received.Word(v))
	}
	for _, w := range ls.Apply(words) {
		x = append(x, ls.Estimate.Value(w))
	}
	return x
}

func TestLSDividesByThePilots(t *testing.T) {
	const rows, cols = 5, 6
	net := pointwise(t, rows, cols)
	for _, c := range []struct {
		width, reuse int
		power        complex64
	}{{1, 1, 1}, {2, 2, 1e-6}, {3, 3, 1e6}, {cols, 1, 1}} {
		rng := seeds.New(1, "ls", c.width)
		pilots := fixture.RandomPilots(rng, rows, c.width)
		for _, row := range pilots {
			for i := range row {
				row[i] *= c.power
			}
		}
		received := make([]float32, 2*rows*cols/c.reuse)
		for i := range received {
			received[i] = (rng.Float32() - 0.5) * real(c.power)
		}
		x := estimate(fixture.RandomCircuit(t, rng, net, pilots).LS, received)
		for i := range rows * cols {
			r := received[i/c.reuse*2:]
			want := complex(r[0], r[1]) / pilots[i/cols][i%cols%c.width]
			if got := complex(x[2*i], x[2*i+1]); cmplx.Abs(complex128(got-want)) > 1e-5 {
				t.Fatalf("%d pilots a row: estimate %d is %v, want %v", c.width, i, got, want)
			}
		}
	}
}

func TestLSGivesTheReleasedEstimate(t *testing.T) {
	pilots, received, want := fixture.ReleasedFrame(t)
	got := estimate(fixture.RandomCircuit(t, seeds.New(1, "ls", 0), pointwise(t, 108, 32), pilots).LS, received)
	for i := range want {
		if math.Abs(float64(got[i]-want[i])) > 1e-6 {
			t.Fatalf("value %d is %g, but the authors have %g", i, got[i], want[i])
		}
	}
}

func TestBadPilotsAreRefused(t *testing.T) {
	nan := complex(float32(math.NaN()), 0)
	for want, pilots := range map[string][][]complex64{
		"have 0 rows":      {},
		"have 1 rows":      {{1}},
		"have 0 columns":   {{}, {}},
		"have 3 columns":   {{1, 1, 1}, {1, 1, 1}},
		"differ in length": {{1, 1}, {1}},
		"from 0 to 1":      {{1}, {0}},
		"NaN":              {{1}, {nan}},
		"from 1 to 10000":  {{1}, {1e4}},
	} {
		if _, err := space(t, pointwise(t, 2, 4), pilots); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := space(t, fixture.Fix(t, fixture.Bilinear(t), 32, 20), fixture.RandomPilots(seeds.New(1, "ls", 0), 24, 2)); err == nil {
		t.Error("an estimate would have lost most of its fraction")
	}
	grid := data.Signal{Shape: []int{2, 4}}
	net := fixture.Layers(t, grid, grid, fixture.Layer("gate", nn.Gate{}, nn.Input))
	if _, err := space(t, net, [][]complex64{{1}, {1}}); err == nil || !strings.Contains(err.Error(), "leave out the pilots") {
		t.Errorf("for a real input, got %v", err)
	}
}

// The test bench compares words, so two codes must never share one, whatever the data's units.
func TestPortsKeepEveryLevel(t *testing.T) {
	for _, gain := range []float32{1e-12, 1e-3, 1, 6, 1e4, 1e12} {
		net := pointwise(t, 2, 2)
		net.Input.Gain, net.Output.Gain = gain, gain
		p, q := fixture.RandomCircuit(t, seeds.New(1, "ports", 0), net, nil), net.InputQuantizer()
		for level := q.Out.Lo; level <= q.Out.Hi; level++ {
			if got := q.Level(p.In.Value(p.In.Word(float32(level) / q.Factor))); got != level {
				t.Fatalf("gain %g: input level %d becomes %d", gain, level, got)
			}
		}
		levels, step := net.Layers[0].Format.Range(), net.OutputStep()
		for level := levels.Lo; level <= levels.Hi; level++ {
			if got := p.Out.Value(p.Out.Word(float32(level)*step)) / step; math.Abs(float64(got)-float64(level)) > 1e-3 {
				t.Fatalf("gain %g: output level %d becomes %g", gain, level, got)
			}
		}
	}
}
