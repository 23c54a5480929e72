package models

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

func complexGrid(shape ...int) data.Signal { return data.Signal{Shape: shape, Complex: true} }

func build(t *testing.T, a Architecture, opt Options) (*nn.Network, nn.Summary) {
	t.Helper()
	net, err := a.Build(opt, a.X, a.Y, 1)
	if err != nil {
		t.Fatal(err)
	}
	s, err := net.Summarize()
	if err != nil {
		t.Fatal(err)
	}
	return net, s
}

func TestPublishedSizes(t *testing.T) {
	onLTE := func(a *Architecture) { a.X, a.Y = lteSignals() }
	depth := func(n int) func(*Architecture) { return func(a *Architecture) { a.Defaults.Depth = n } }
	for _, c := range []struct {
		name             string
		parameters, macs int // Zero MACs are not checked.
		change           func(*Architecture)
	}{
		{"swiftchannel-student", 7816, 26_569_728, nil},
		{"swiftchannel-teacher", 121_904, 419_530_752, nil},
		{"lsidnn-48", 103_440, 101_376, nil},
		{"lsidnn-1024", 2_165_728, 2_162_688, nil},
		{"lsidnn-1056", 2_233_344, 2_230_272, nil},
		{"lsidnn-48-48", 105_792, 103_680, nil},
		{"lsidnn-1024-1024", 3_215_328, 3_211_264, nil},
		{"lsdnn", 10_972, 10_816, nil},
		{"lc-lsdnn", 5_564, 5_408, nil},
		{"iresnet", 9_442, 4_320_000, nil},
		{"iresnet", 9_442 - 2*584, 4_320_000 - 2*576*48, depth(3)},
		{"iresnet", 9_442 - 4*584, 4_320_000 - 4*576*48, depth(2)},
		{"reesnet", 52_466, 0, nil}, {"reesnet", 52_466, 0, onLTE},
		{"iresnet-nr", 6194, 0, nil}, {"iresnet-nr", 6194, 0, onLTE},
		{"lsidnn-nr", 5_750_832, 0, nil}, {"lsidnn-nr", 103_440, 0, onLTE},
		{"fsrcnn", 18_746, 0, nil}, {"fsrcnn", 18_746, 0, onLTE},
		{"channelnet", 682_274, 0, nil}, {"channelnet", 682_274, 0, onLTE},
		{"channelformer", 292_813, 0, nil},
		{"wifi-estimator", 618_088, 0, nil},
		{"wifi-estimator-split", 454_248, 0, nil},
		{"wifi-demapper", 144, 0, nil},
		{"gru-decoder", 2_773_025, 0, nil},
		{"gru-syndrome", 2*192*(16+64+2) + 4*192*(128+64+2) + 129*32 + 33*3, 0, nil},
	} {
		a, err := Lookup(c.name)
		if err != nil {
			t.Fatal(err)
		}
		if c.change != nil {
			c.change(&a)
		}
		if _, s := build(t, a, a.Defaults); s.Parameters != c.parameters || c.macs != 0 && s.MACs != c.macs {
			t.Errorf("%s on %v has %d parameters and %d MACs, want %d and %d", c.name, a.X, s.Parameters, s.MACs, c.parameters, c.macs)
		}
	}
}

func TestFeatureLayers(t *testing.T) {
	for want, a := range map[string]Architecture{"stem block2 block4": swiftStudent(), "stem block3 block6": swiftTeacher()} {
		net, _ := build(t, a, a.Defaults)
		if got := strings.Join(FeatureLayers(net), " "); got != want {
			t.Errorf("%s has the feature layers %s, want %s", a.Name, got, want)
		}
	}
}

func TestTeacherConcatenatesDistinctBlocks(t *testing.T) {
	a := swiftTeacher()
	for depth, want := range map[int]string{1: "stem block1", 2: "stem block1 block2", 6: "stem block5 block1 block6"} {
		a.Defaults.Depth = depth
		net, _ := build(t, a, a.Defaults)
		if got := strings.Join(net.Layers[net.Index("concat")].Inputs, " "); got != want {
			t.Errorf("depth %d: %s, want %s", depth, got, want)
		}
	}
}

func TestSizesFollowTheOptions(t *testing.T) {
	plain := func(in, out int) int { return (9*in + 1) * out }
	chain := func(in, out int) int { return (in+1)*2*in + plain(2*in, 2*out) + (2*out+1)*out + (in+1)*out }
	for _, opt := range []Options{{Width: 1, Hidden: 1, Depth: 3}, {Width: 16, Hidden: 5, Depth: 7, Gate: true}} {
		for reparam, conv := range map[bool]func(in, out int) int{false: plain, true: chain} {
			opt.Reparam = reparam
			w, h := opt.Width, opt.Hidden
			trunk := conv(2, w) + opt.Depth*(conv(w, h)+conv(h, w))
			_, student := build(t, swiftStudent(), opt)
			_, teacher := build(t, swiftTeacher(), opt)
			if student.Parameters != trunk+conv(w, 4)+5*32 || teacher.Parameters != trunk+opt.Depth*conv(h, h)+conv(4*w, w)+conv(w, 32) {
				t.Errorf("%+v: the student has %d parameters and the teacher %d", opt, student.Parameters, teacher.Parameters)
			}
		}
	}
}

func TestGateAndResidual(t *testing.T) {
	for _, c := range []struct {
		gate, residual bool
		kind           nn.Kind
		inputs         []string
	}{
		{true, true, "gate", []string{"block2.conv2", "block1"}},
		{true, false, "gate", []string{"block2.conv2"}},
		{false, true, "add", []string{"block2.conv2", "block1"}},
		{false, false, "conv", []string{"block2.conv1"}},
	} {
		net, _ := build(t, swiftStudent(), Options{Width: 3, Hidden: 2, Depth: 2, Gate: c.gate, Residual: c.residual})
		at := net.Index("block2")
		if l := net.Layers[at]; l.Op.Kind() != c.kind || !slices.Equal(l.Inputs, c.inputs) {
			t.Errorf("the block ends in a %s of %v, want %+v", l.Op.Kind(), l.Inputs, c)
		}
		if open := slices.Min(net.Layers[at-1].Params[1].Values) == openBias; open != c.gate {
			t.Errorf("%+v: the bias that opens a gate is set: %v", c, open)
		}
	}
}

func TestRandomGateInitIsThatOfAnyConvolution(t *testing.T) {
	bias := func(opt Options) []float32 {
		opt.Width, opt.Hidden, opt.Depth, opt.Residual = 3, 2, 1, true
		net, _ := build(t, swiftStudent(), opt)
		return net.Layers[net.Index("block1.conv2")].Params[1].Values
	}
	if got, want := bias(Options{Gate: true, GateInit: "random"}), bias(Options{}); !slices.Equal(got, want) {
		t.Errorf("the bias is %v, want that of a block without a gate, %v", got, want)
	}
}

func TestDilationCyclesThroughTheBlocks(t *testing.T) {
	net, _ := build(t, swiftStudent(), Options{Width: 3, Hidden: 2, Depth: 2, Dilation: []int{2, 4, 8}})
	var got [][2]int
	for _, l := range net.Layers[:6] {
		got = append(got, l.Op.(nn.Conv).Spacing())
	}
	if want := [][2]int{{1, 1}, {2, 1}, {4, 1}, {8, 1}, {2, 1}, {1, 1}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestReparamStartsAsThePlainNetwork(t *testing.T) {
	a := swiftStudent()
	a.X, a.Y = complexGrid(5, 3), complexGrid(10, 9)
	plain, _ := build(t, a, a.Defaults)
	a.Defaults.Reparam = true
	wide, _ := build(t, a, a.Defaults)
	x := nntest.RandomInput(rand.New(rand.NewPCG(1, 1)), plain)
	if !slices.EqualFunc(nntest.Forward(wide, x), nntest.Forward(plain, x), func(a, b float64) bool { return math.Abs(a-b) < 1e-5 }) {
		t.Error("the outputs differ")
	}
	again, _ := build(t, a, a.Defaults)
	if other, _ := a.Build(a.Defaults, a.X, a.Y, 2); !reflect.DeepEqual(wide, again) || reflect.DeepEqual(wide, other) {
		t.Error("the weights do not follow the seed")
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	for _, c := range []struct {
		want   string
		change func(*Architecture)
	}{
		{"width is 0", func(a *Architecture) { a.Defaults.Width = 0 }},
		{"hidden is -1", func(a *Architecture) { a.Defaults.Hidden = -1 }},
		{"depth is 0", func(a *Architecture) { a.Defaults.Depth = 0 }},
		{"depth is 129", func(a *Architecture) { a.Defaults.Depth = 129 }},
		{"dilation is [2 0]", func(a *Architecture) { a.Defaults.Dilation = []int{2, 0} }},
		{"from 1 to 16384", func(a *Architecture) { a.Defaults.Width = math.MaxInt }},
		{"past the limit", func(a *Architecture) { a.Defaults.Width, a.Defaults.Hidden = 4000, 4000 }},
		{"must be multiples", func(a *Architecture) { a.Y = complexGrid(430, 128) }},
		{"must be multiples", func(a *Architecture) { a.X = complexGrid(0, 32) }},
		{"size is 0", func(a *Architecture) { a.Y = complexGrid(0, 128) }},
		{"0 axes", func(a *Architecture) { a.X = data.Signal{} }},
		{"does not come from Lookup", func(a *Architecture) { *a = Architecture{} }},
	} {
		for _, a := range Architectures()[:2] {
			c.change(&a)
			if _, err := a.Build(a.Defaults, a.X, a.Y, 1); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		}
	}
	if _, err := Lookup("student"); err == nil || !strings.Contains(err.Error(), `mean "swiftchannel-student"`) {
		t.Errorf("got %v, want a suggestion", err)
	}
}
