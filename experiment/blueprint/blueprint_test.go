package blueprint

import (
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

const shapes = "x: {shape: [6, 4], complex: true}\ny: {shape: [12, 8], complex: true}\n"

func build(text string, set ...string) (*nn.Network, error) {
	f, err := parse([]byte(text), "mine.yaml", "", set)
	if err != nil {
		return nil, err
	}
	return f.Build(f.Name, f.X, f.Y, 1)
}

func TestEveryKindComesBackFromYAML(t *testing.T) {
	seen := map[nn.Kind]bool{}
	for seed := range uint64(310) {
		random := []func(*rand.Rand) *nn.Network{nntest.RandomAny, nntest.RandomFloatOnly, nntest.RandomGeneral, nntest.RandomGeneral}[seed%4]
		if seed >= 300 {
			random = nntest.RandomTrellis
		}
		want := random(rand.New(rand.NewPCG(seed, 0)))
		f := NewFile("random", Of(want))
		f.X, f.Y = want.Input.Signal, want.Output.Signal
		text := settings.Encode(f)
		got, err := build(string(text))
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		if !reflect.DeepEqual([]any{got.Input, got.Output, got.Window, len(got.Layers)}, []any{want.Input, want.Output, want.Window, len(want.Layers)}) {
			t.Fatalf("got %+v from\n%s", got, text)
		}
		for i, l := range want.Layers {
			if l.Params, seen[l.Op.Kind()] = got.Layers[i].Params, true; !reflect.DeepEqual(got.Layers[i], l) {
				t.Fatalf("got %+v for %+v from\n%s", got.Layers[i].Op, l.Op, text)
			}
		}
	}
	for _, kind := range nn.Kinds() {
		if !seen[kind] {
			t.Errorf("no network had a %s", kind)
		}
	}
}

func TestTheRowsTakeAxesBeyondThree(t *testing.T) {
	net, err := build("x: {shape: [5, 2, 4, 2]}\ny: {shape: [5, 2, 4, 3]}\nlayers: [{kind: conv, kernel: 1}]")
	if want := (nn.Shape{Channels: 3, Rows: 10, Cols: 4}); err != nil || net.Output.Maps() != want {
		t.Errorf("got %+v and %v", net, err)
	}
}

func TestTheManualHasEveryKindAndKey(t *testing.T) {
	manual, err := os.ReadFile("../../docs/reference/networks.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, kind := range nn.Kinds() {
		row := regexp.MustCompile("(?m)^\\| [^|]*`" + string(kind) + "`.*").Find(manual)
		op, _ := nn.DecodeOp(kind, func(any) error { return nil })
		for _, key := range append(settings.Keys(op), string(kind)) {
			if !strings.Contains(string(row), "`"+key) {
				t.Errorf("the manual lacks %s, of %s", key, kind)
			}
		}
	}
}

func TestWhatIsLeftOutComesFromY(t *testing.T) {
	for layers, want := range map[string]string{
		"[{kind: conv, kernel: 3}, shuffle]":                                                      "conv1 8×6×4 shuffle1 2×12×8",
		"[{kind: conv, kernel: 1}, resize]":                                                       "conv1 2×6×4 resize1 2×12×8",
		"[{kind: convtranspose, kernel: 2, stride: 2}]":                                           "convtranspose1 2×12×8",
		"[ReLU, LeakyReLU, {kind: pool, mode: max, kernel: 2}, {kind: function, of: 2*x}, dense]": "ReLU1 2×6×4 LeakyReLU1 2×6×4 pool1 2×3×2 function1 2×3×2 dense1 192×1×1 grid 2×12×8",
		"[{kind: dense, groups: 4}]":                                                              "dense1 192×1×1 grid 2×12×8",
		"[dense, sigmoid]":                                                                        "dense1 192×1×1 grid 2×12×8 sigmoid1 2×12×8",
		"[{name: gelu2, kind: gelu}, gelu, {name: grid, kind: gelu}, gelu, dense]":                "gelu2 2×6×4 gelu3 2×6×4 grid 2×6×4 gelu5 2×6×4 dense1 192×1×1 grid_ 2×12×8",
		"[resize, {kind: conv, kernel: 3}, {kind: add, inputs: [resize1, conv1]}]":                "resize1 2×12×8 conv1 2×12×8 add1 2×12×8",
		"[resize, {kind: conv, outputs: 1, kernel: 1}, {kind: dense, per_row: yes}, reshape]":     "resize1 2×12×8 conv1 1×12×8 dense1 16×12×1 reshape1 2×12×8",
	} {
		net, err := build(shapes + "layers: " + layers)
		if err != nil {
			t.Errorf("%s: %v", layers, err)
			continue
		}
		all, _ := net.Shapes()
		var got []string
		for _, l := range net.Layers {
			got = append(got, l.Name, all[l.Name].String())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s gives %v, want %s", layers, got, want)
		}
	}
}

const sound = shapes + `layers:
  - {name: stem, kind: conv, outputs: 4, kernel: 3}
  - {name: body, kind: conv, outputs: 4, kernel: [3, 5], activation: relu}
  - {kind: add, inputs: [stem, body]}
  - {kind: conv, kernel: 1}
  - shuffle
`

func TestMistakesAreNamed(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"outputs: 4, kernel: [", "outputs: 5, kernel: [", `mine.yaml, line 6: layer "add1": its inputs are 4×6×4 and 5×6×4`},
		{"kernel: 1", "kernel: 1, outputs: 4", `line 8: layer "shuffle1": it gives 1×12×8 (channels×rows×columns), but y of 12×8 complex needs 2×12×8`},
		{"[12, 8]", "[13, 8]", `line 8: layer "shuffle1": its input is 2×6×4, and no shuffle takes that to y, which is 2×13×8`},
		{"kind: add", "kind: ad", `line 6: unknown layer kind "ad"; did you mean "add"?`},
		{"- shuffle", "- PixelShuffle", `did you mean "shuffle"?`},
		{"- shuffle", "- {kind: function, of: tanh(y)}", `line 8: layer "function1": in its formula "tanh(y)", "y" is not known`},
		{"- shuffle", "- shuffle: {rows: 2}", "line 8: the layer has no kind"},
		{"kernel: 3", "kernal: 3", `line 4: in layers.stem, unknown key "kernal"; did you mean "kernel"?`},
		{"outputs: 4", "out_channels: 4", `did you mean "outputs"?`},
		{"kernel: 3", "kernel: 3, padding: 1", "give numbers as pads"},
		{"kernel: 3", "kernel: 3x3", "one value, or 2 in square brackets"},
		{"kernel: 3", "kernel: [3, 3, 3]", "one value, or 2 in square brackets"},
		{", kernel: 3", "", `line 4: layer "stem": it has no kernel`},
		{"outputs: 4, ", "", "only the last such layer"},
		{"kernel: 1", "kernel: 1, outputs: 0", "its number of outputs is 0"},
		{"activation: relu", "activation: tanh", `line 5: unknown activation "tanh"; give relu, or leave the key out`},
		{"activation: relu", "activation: ReLU", `did you mean "relu"?`},
		{"- shuffle", "- BiLSTM", "bidirectional: true"},
		{"- shuffle", "- maxpool", `there is no layer kind "maxpool"; write`},
		{"- shuffle", "- AdaptiveAvgPool2d", "kind: reduce"},
		{"- shuffle", "- embedding", `unknown layer kind "embedding"`},
		{"- shuffle", "- BatchNorm2d", `did you mean "batchnorm"?`},
		{"kernel: 3", "kernel: 3, bias: false", "no_bias: true"},
		{"- shuffle", "- {kind: shuffle, upscale_factor: 2}", "a factor for each axis"},
		{"- shuffle", "- {kind: gru, hidden: 2, num_layers: 2}", "an entry of its own"},
		{"[stem, body]", "[stem, bdy]", `line 6: layer "add1": unknown earlier layer "bdy"; did you mean "body"?`},
		{"[stem, body]", "[x, body]", `did you mean "input"?`},
		{"[stem, body]", "[stem, stem]", `line 5: no layer reads layer "body"`},
		{"name: body", "name: stem", `line 5: layer "stem": the name is taken`},
		{"name: stem", "name: stem, inputs: body", `unknown earlier layer "body"`},
		{"- shuffle", "- {kind: syndrome, code: [139, 171]}", "not an octal number"},
		{"[6, 4]", "[6, 0]", "the network's input: its size is 0"},
		{"x:", "version: 2\nnovelty: 1\nx:", "install a newer phyforge"},
		{"x:", "window: {rows: 4}\nx:", `line 5: layer "stem": the network has a window`},
	} {
		if _, err := build(strings.Replace(sound, c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gives the error %v; want one with %q", c.new, err, c.want)
		}
	}
}

func TestALayerReadsAPartByItsName(t *testing.T) {
	net, err := build(`
x: {shape: [49], parts: [{name: noise, shape: [1]}, {name: grid, shape: [6, 4], complex: true}]}
y: {shape: [6, 4], complex: true}
layers: [{kind: log10, inputs: noise}, {kind: multiply, inputs: [grid, log101]}, {kind: matrix, axis: rows, outputs: 6, complex: true, fixed: true, start: dft}]`)
	if err != nil {
		t.Fatal(err)
	}
	x := make([]float32, 49)
	x[0], x[9] = 100, 1 // An impulse in row 1 has a phase that falls by a sixth of a turn in each row.
	if y := nntest.Forward(net, x); math.Abs(y[8]-2*0.5/math.Sqrt(6)) > 1e-6 || math.Abs(y[9]+2*math.Sqrt(0.75/6)) > 1e-6 {
		t.Errorf("the second row starts with %v", y[8:10])
	}
	if s, _ := net.Summarize(); s.Parameters != 0 || s.MACs != 4*6*6*4 {
		t.Errorf("a fixed matrix has %d parameters and %d MACs", s.Parameters, s.MACs)
	}
}

func TestOffsetsAndAxesOfLengthOne(t *testing.T) {
	net, err := build("x: {shape: [1, 6, 1, 4, 1]}\ny: {shape: [2]}\ninput_offset: 0.5\noutput_offset: [1, -2]\nlayers: dense")
	if err != nil {
		t.Fatal(err)
	}
	if b := Of(net); !b.HasGains() || !slices.Equal(b.InputOffset, []float32{0.5}) || !slices.Equal(b.OutputOffset, []float32{1, -2}) {
		t.Errorf("got %+v", b)
	}
}

func TestALayerIsChangedByItsName(t *testing.T) {
	net, err := build(sound, "conv3.kernel=[5,1]", "layers.stem.dilation=2", "shuffle1.rows=2", "shuffle1.cols=2")
	if err != nil {
		t.Fatal(err)
	}
	got := []nn.Op{net.Layers[0].Op, net.Layers[3].Op}
	if want := []nn.Op{nn.Conv{Outputs: 4, Kernel: [2]int{3, 3}, Dilation: [2]int{2, 2}}, nn.Conv{Outputs: 8, Kernel: [2]int{5, 1}}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzNetworkFile(f *testing.F) {
	f.Add(sound)
	f.Add("\xff\xfel\x00")
	f.Add("scenario: bcc\nwindow: {rows: 8, margin: 1}\nlayers: [{kind: syndrome, code: [5, 7]}, {kind: gru, hidden: 2}, {kind: dense, per_row: on}, sigmoid]")
	f.Add(shapes + "layers: [{kind: resize, pilots: {spacing: 2, cols: [0, 1, 2, 3], offsets: [0, 0, 0, 0]}}, {kind: attention, heads: 2}, transpose, dense]")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := parse([]byte(text), "mine.yaml", "", nil)
		if err != nil {
			return
		}
		// Weights may take half a GiB, so the layers are only fitted.
		in, out := nn.Port{Signal: file.X, Gain: 1}, nn.Port{Signal: file.Y, Gain: 1}
		if (&nn.Network{Input: in, Output: out}).CheckPorts() != nil {
			return
		}
		want, err := file.Layers.fit(in, out)
		if err != nil {
			return
		}
		written := settings.Encode(file)
		file, err = parse(written, "again.yaml", "", nil)
		if err != nil {
			t.Fatalf("%v in\n%s", err, written)
		}
		if got, err := file.Layers.fit(in, out); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v and %v from\n%s", got, err, written)
		}
	})
}

func TestVersion1KeepsItsMeaning(t *testing.T) {
	f, err := Read("testdata/v1.yaml", "", nil)
	if err != nil {
		t.Fatal(err)
	}
	net, err := f.Build(f.Name, f.X, f.Y, 1)
	if err != nil {
		t.Fatal(err)
	}
	if net.Name != "stored" || net.Input.Gain != 0.5 || !reflect.DeepEqual(net.Input.Shape, []int{26, 2}) || *net.Window != (nn.Window{Rows: 64, Margin: 8}) {
		t.Errorf("got %s on %+v, with the window %+v", net.Name, net.Input, net.Window)
	}
	want := []nn.Layer{
		{Name: "checks", Inputs: []string{nn.Input}, Op: nn.Syndrome{Code: [2]int{0o133, 0o171}}},
		{Name: "dense1", Inputs: []string{"checks"}, Op: nn.Dense{Outputs: 4, PerRow: true, Activation: nn.ReLU}},
		{Name: "gru1", Inputs: []string{"dense1"}, Op: nn.GRU{Hidden: 3, Bidirectional: true}},
		{Name: "flips", Inputs: []string{"gru1"}, Op: nn.Dense{Outputs: 1, PerRow: true}},
		{Name: "sigmoid1", Inputs: []string{"flips"}, Op: nn.Sigmoid{}},
	}
	for i := range net.Layers {
		net.Layers[i].Params = nil
	}
	if !reflect.DeepEqual(net.Layers, want) {
		t.Errorf("got %+v; want %+v", net.Layers, want)
	}
}
