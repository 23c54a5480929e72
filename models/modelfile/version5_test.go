package modelfile_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// importedKinds is the network of the version 5 file. Every third format is wide.
func importedKinds() *nn.Network {
	x := data.Join(data.Part{Name: "noise", Shape: []int{1}}, data.Part{Name: "grid", Shape: []int{4, 2}, Complex: true})
	y := data.Join(data.Part{Name: "classes", Shape: []int{3, 2}}, data.Part{Name: "power", Shape: []int{5, 3}})
	net, last := &nn.Network{Name: "imported", Input: nn.Port{Signal: x, Gain: 1}, Output: nn.Port{Signal: y, Gain: 1}}, nn.Input
	add := func(op nn.Op, more ...string) {
		net.Layers, last = append(net.Layers, nn.Layer{Name: string(op.Kind()), Inputs: append([]string{last}, more...), Op: op}), string(op.Kind())
	}
	add(nn.Part{Start: 1, Shape: nn.Shape{Channels: 2, Rows: 4, Cols: 2}})
	add(nn.Pad{Rows: [2]int{1, 2}, Mode: nn.Wrap})
	add(nn.Conv{Outputs: 2, Kernel: [2]int{2, 1}, Stride: [2]int{2, 1}, Padding: nn.Causal, Groups: 2})
	add(nn.Matrix{Axis: nn.Rows, Outputs: 3, Complex: true, Expanded: true, Fixed: true})
	add(nn.Resize{Rows: 5, Cols: 3, Mode: nn.Cubic})
	add(nn.Magnitude{})
	add(nn.Function{Of: "log1p(x) - 0.5*tanh(x)"})
	add(nn.Reduce{Mode: nn.Mean, Over: []nn.Axis{nn.Rows}})
	add(nn.Subtract{}, "function")
	add(nn.Divide{}, "magnitude")
	add(nn.LayerNorm{Over: []nn.Axis{nn.Rows, nn.Cols}})
	add(nn.PReLU{})
	add(nn.Pool{Mode: nn.Mean, Kernel: [2]int{2, 2}, Ceil: true})
	add(nn.Slice{Axis: nn.Rows, Step: -1})
	add(nn.Affine{Per: []nn.Axis{nn.Rows}})
	add(nn.LSTM{Hidden: 2})
	add(nn.Softmax{})
	add(nn.Join{}, "magnitude")
	fillParams(net)
	net.InputFormat = new(fixed.NewFormat(-4, 4, 24))
	for i := range net.Layers {
		l := &net.Layers[i]
		if l.Format = new(fixed.NewFormat(-3, 4, []int{8, 8, 16}[i%3])); l.Traits().KeepsFormat {
			l.Format = new(*net.Format(l.Inputs[0]))
		}
		l.QuantizeParams(*net.Format(l.Inputs[0]), 8)
	}
	return net
}

func TestVersion5FilesStayReadableAndKeepTheirResults(t *testing.T) {
	const path = "testdata/v5-imported.safetensors"
	want := importedKinds()
	if got, err := modelfile.Read(path); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%s gives %+v, %v; want %+v", path, got, err, want)
	}
	if !bytes.Equal(must(modelfile.Encode(want)), must(os.ReadFile(path))) {
		t.Errorf("Encode no longer gives the bytes of %s; a changed layout needs a new version", path)
	}
	x, levels := make([]float32, want.Input.Len()), make([]int32, want.Output.Len())
	for i := range x {
		x[i] = float32(i*7%11-5) / 2
	}
	stored := []int32{4626, 4626, 4883, 4369, 4883, 4369, 4144, 2299, 364, 575, 575, 1957, 3570, 3653, 3998, 2119, 3864, 7641, 813, 5917, 12617}
	if err := must(infer.New(want)).Levels(levels, x); err != nil || !reflect.DeepEqual(levels, stored) {
		t.Errorf("the levels are %#v (error: %v)", levels, err)
	}
}

func TestOnlyTheFilesThatNeedItHaveVersion5(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for range 20 {
		for version, nets := range map[string][]*nn.Network{
			"4": {nntest.RandomMixed(rng), nntest.RandomFloatOnly(rng)},
			"5": {nntest.RandomOf(rng, "pool", "function", "lstm"), nntest.RandomOf(rng, "convtranspose", "gru"), nntest.Quantize(rng, nntest.RandomOf(rng, "prelu"))},
		} {
			for _, net := range nets {
				if !bytes.Contains(must(modelfile.Encode(net)), []byte(`"version":"`+version+`"`)) {
					t.Errorf("a network that starts with %#v lacks version %s", net.Layers[0].Op, version)
				}
			}
		}
	}
}

func TestAnAddInAWindowNeedsVersion5(t *testing.T) {
	port := nn.Port{Gain: 1}
	port.Shape = []int{4, 2}
	for version, window := range map[string]*nn.Window{"4": nil, "5": {Rows: 8}} {
		net := &nn.Network{Input: port, Output: port, Window: window, Layers: []nn.Layer{{Name: "sum", Inputs: []string{nn.Input, nn.Input}, Op: nn.Add{}}}}
		if !bytes.Contains(must(modelfile.Encode(net)), []byte(`"version":"`+version+`"`)) {
			t.Errorf("with the window %v, the file lacks version %s", window, version)
		}
	}
}
