package infer_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

func randomIntegerSequence(rng *rand.Rand) *nn.Network {
	return nntest.Quantize(rng, nntest.RandomSequence(rng))
}

// One runtime takes every length in turn, so that nothing may be left over from a longer one.
func TestSequencesOfAnyLength(t *testing.T) {
	for seed := range uint64(24) {
		rng := rand.New(rand.NewPCG(seed, 11))
		net, tolerance := nntest.RandomSequence(rng), 1e-4
		if seed%2 == 0 {
			net, tolerance = nntest.Quantize(rng, net), 0
		}
		r, w := compile(t, net), net.Window
		for _, steps := range []int{w.Rows + 1, 1, w.Rows, 2*w.Rows - 2*w.Margin, 2*w.Rows + 3} {
			compare(t, seed, net, r, nntest.RandomInput(rng, net.WithRows(steps)), tolerance)
		}
		err := r.Run(make([]float32, net.Output.Len()+1), nntest.RandomInput(rng, net))
		if err == nil || !strings.Contains(err.Error(), "at each step") {
			t.Errorf("seed %d: an output of the wrong length gives %v", seed, err)
		}
	}
}

func TestAResidualBlockTakesAnyLength(t *testing.T) {
	for seed, tolerance := range []float64{1e-4, 0} {
		rng, port := rand.New(rand.NewPCG(uint64(seed), 13)), nn.Port{Gain: 1}
		port.Shape = []int{6, 1, 3}
		net := &nn.Network{Input: port, Output: port, Window: &nn.Window{Rows: 8, Margin: 1}, Layers: []nn.Layer{
			{Name: "gru", Inputs: []string{nn.Input}, Op: nn.GRU{Hidden: 3}},
			{Name: "gelu", Inputs: []string{"gru"}, Op: nn.GELU{}},
			{Name: "sum", Inputs: []string{"gelu", nn.Input}, Op: nn.Add{Activation: nn.ReLU}},
		}}
		if err := net.Initialize(1); err != nil {
			t.Fatal(err)
		}
		if tolerance == 0 {
			net = nntest.Quantize(rng, net)
		}
		r := compile(t, net)
		for _, steps := range []int{19, 1, 8} {
			compare(t, uint64(seed), net, r, nntest.RandomInput(rng, net.WithRows(steps)), tolerance)
		}
	}
}

// The integer GRU is defined by its own arithmetic, which this holds to the real one.
func TestIntegerGRUFollowsTheFloatOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 12))
	port := func(features int) nn.Port {
		p := nn.Port{Gain: 1}
		p.Shape = []int{200, 1, features}
		return p
	}
	net := &nn.Network{Input: port(3), Output: port(20), Layers: []nn.Layer{{Name: "gru", Inputs: []string{nn.Input}, Op: nn.GRU{Hidden: 10, Bidirectional: true}}}}
	if err := net.Initialize(1); err != nil {
		t.Fatal(err)
	}
	x := nntest.RandomInput(rng, net)
	want := nntest.Forward(net, x)
	net.InputFormat, net.Layers[0].Format = new(fixed.NewFormat(-4, 4, 8)), new(fixed.NewFormat(-1, 1, 8))
	net.Layers[0].QuantizeParams(*net.InputFormat, 8)
	y := make([]float32, len(want))
	if err := compile(t, net).Run(y, x); err != nil {
		t.Fatal(err)
	}
	for i := range y {
		if math.Abs(float64(y[i])-want[i]) > 0.03 {
			t.Fatalf("y[%d] is %v, want %v", i, y[i], want[i])
		}
	}
}
