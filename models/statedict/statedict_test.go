package statedict

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nlpodyssey/safetensors"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// chain returns dense layers called a, b and c, of 2×3, 2×2 and 2×2 weights.
func chain(t testing.TB) *nn.Network {
	port := func(n int) nn.Port { return nn.Port{Signal: data.Signal{Shape: []int{1, 1, n}}, Gain: 1} }
	net := &nn.Network{Input: port(3), Output: port(2)}
	for i, name := range []string{"a", "b", "c"} {
		net.Layers = append(net.Layers, nn.Layer{Name: name, Inputs: []string{nn.Input, "a", "b"}[i : i+1], Op: nn.Dense{Outputs: 2}})
	}
	if err := net.Initialize(1); err != nil {
		t.Fatal(err)
	}
	return net
}

func ones(name string, shape ...int) Tensor {
	return Tensor{Name: name, Shape: shape, Values: slices.Repeat([]float32{1}, nn.Param{Shape: shape}.Len())}
}

func linear(module string, inputs int) []Tensor {
	return []Tensor{ones(module+".weight", 2, inputs), ones(module+".bias", 2)}
}

func TestAllfaultsAreListedAtOnce(t *testing.T) {
	broken, whole := ones("b.bias", 2), ones("b.weight", 2, 2)
	broken.Values[1], whole.unusable = float32(math.NaN()), "I8"
	_, _, err := Load(chain(t), Dict{Tensors: []Tensor{ones("a.weight", 3, 2), whole, broken, ones("extra.scale", 1), ones("aux.0.weight", 1)}}, Options{Ignore: []string{"aux"}})
	mismatch, _ := errors.AsType[*mismatchError](err)
	want := []string{
		`wrong shape: "a.weight" is [3, 2], but layer "a" needs [2, 3]`,
		`missing: "a.bias" of shape [2], for layer "a"`,
		`wrong type: "b.weight" is I8, but must be float16, bfloat16, float32 or float64`,
		`not finite: "b.bias" is NaN at index 1`,
		`missing: "c.weight" of shape [2, 2]`,
		`missing: "c.bias" of shape [2]`,
		`unexpected: "extra.scale" of shape [1]`,
	}
	if mismatch == nil || !reflect.DeepEqual(mismatch.faults, want) {
		t.Errorf("got %v\nwant %s", err, strings.Join(want, "\n"))
	}
}

func TestOrderIsUsedOnlyWhereItIsKnown(t *testing.T) {
	words, numbers := slices.Concat(linear("tail", 2), linear("first", 3), linear("body", 2)), slices.Concat(linear("10", 2), linear("0", 3), linear("2", 2))
	for _, c := range []struct {
		dict Dict
		opt  Options
		want string
	}{
		{Dict{Tensors: numbers}, Options{}, "or --by-order"},
		{Dict{Tensors: numbers}, Options{ByOrder: true}, "0 shape 2 order 10 order"},
		{Dict{Tensors: words, Ordered: true}, Options{ByOrder: true}, "first shape tail order body order"},
		{Dict{Tensors: words}, Options{ByOrder: true}, "cannot tell the rest apart"},
		{Dict{Tensors: words}, Options{ByOrder: true, Map: map[string][]string{"c": {"tail"}}}, "first shape body shape tail map"},
		{Dict{Tensors: slices.Concat(numbers, linear("4", 2))}, Options{ByOrder: true}, "cannot tell the rest apart"},
		{Dict{Tensors: slices.Concat(linear("0", 4), linear("2", 2), linear("4", 2))}, Options{ByOrder: true}, `"0.weight" is [2, 4], but layer "a" needs [2, 3]`},
		{Dict{Tensors: slices.Concat(linear("0", 4), linear("2", 5))}, Options{ByOrder: true}, "Change the architecture"},
		{Dict{Tensors: slices.Concat(linear("model.net.c", 2), linear("model.net.a", 3), linear("model.net.b", 2))}, Options{}, "model.net.a name model.net.b name model.net.c name"},
		{Dict{Tensors: slices.Concat(linear("student.a", 3), linear("student.b", 2), linear("teacher.c", 2))}, Options{}, `missing: "a.weight"`},
		{Dict{Tensors: slices.Concat(linear("a", 3), linear("module.a", 3))}, Options{}, "are for the same place"},
	} {
		_, report, err := Load(chain(t), c.dict, c.opt)
		var got []string
		for _, p := range report.Pairs {
			got = append(got, p.Modules[0], p.By)
		}
		if err != nil {
			got = []string{err.Error()}
		}
		if !strings.Contains(strings.Join(got, " "), c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestAMaskPrunesItsMatrix(t *testing.T) {
	mask := ones("b.weight_mask", 2, 2)
	mask.Values[1] = 0
	net, _, err := Load(chain(t), Dict{Tensors: slices.Concat(linear("a", 3), linear("c", 2), []Tensor{mask, ones("b.bias", 2), ones("b.weight_orig", 2, 2)})}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if w := net.Layers[1].Params[0]; !slices.Equal(w.Values, mask.Values) || w.Pruning == nil || !slices.Equal(w.Pruning.Rows, []bool{true, false, true, true}) || net.Layers[2].Params[0].Pruning != nil {
		t.Errorf("got %+v", w)
	}
}

func FuzzSafetensors(f *testing.F) {
	views := map[string]safetensors.TensorView{}
	for i, t := range slices.Concat(linear("module.a", 3), linear("1", 2), linear("2", 2), []Tensor{ones("g.weight_ih_l1_reverse", 2)}) {
		dtype, shape := []safetensors.DType{safetensors.F16, safetensors.BF16, safetensors.F32, safetensors.F64}[i%4], []uint64{}
		for _, n := range t.Shape {
			shape = append(shape, uint64(n))
		}
		views[t.Name], _ = safetensors.NewTensorView(dtype, shape, make([]byte, len(t.Values)*int(dtype.Size())))
	}
	seed, err := safetensors.Serialize(views, nil)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Add(seed[:len(seed)-1])
	net := chain(f)
	f.Fuzz(func(t *testing.T, content []byte) {
		d, err := parseSafetensors(content)
		if err != nil {
			return
		}
		if got, _, err := Load(net, d, Options{ByOrder: true, ZeroBiases: true, Ignore: []string{"g"}}); err == nil && got.Validate() != nil {
			t.Fatal(got.Validate())
		}
	})
}
