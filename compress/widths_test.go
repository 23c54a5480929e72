package compress

import (
	"math/rand/v2"
	"testing"

	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// A bit is worth 6 dB. One goes to headroom, which keeps new samples from clipping, and the interpolated
// sigmoid and the GRU's state end the gain.
func TestWideFormatsGainOnNewSamples(t *testing.T) {
	cases, mean := kerneltest.Cases(16), map[int]float64{}
	for seed := range uint64(cases) {
		rng := rand.New(rand.NewPCG(seed, 31))
		net := must(Fuse(nntest.RandomAny(rng)))(t)
		seen, unseen := outputsOf(t, rng, net, 32, 0), outputsOf(t, rng, net, 8, 0)
		for _, bits := range []int{8, 12, 16, 24} {
			q := uniform(bits, bits, 32)
			integer := must(PTQ(t.Context(), net, q, seen, 1))(t)
			checkWidths(t, integer, q)
			mean[bits] += score(t, integer, unseen) / float64(cases)
		}
	}
	if mean[12] > mean[8]-15 || mean[16] > mean[12]-12 || mean[24] > mean[16] {
		t.Errorf("mean dB from float, by bits: %v", mean)
	}
}

func TestSingleLayersHaveTheirOwnWidths(t *testing.T) {
	rng, net := rand.New(rand.NewPCG(1, 32)), architecture(t, "lsdnn")
	src, first, last := outputsOf(t, rng, net, 16, 0.01), net.Layers[0].Name, net.Layers[1].Name
	q := DefaultQuantization()
	q.Widths = []Width{{Layer: nn.Input, ActivationBits: 32}, {Layer: first, WeightBits: 4}, {last, 12, 16}}
	integer := must(QAT(t.Context(), net, q, shortJob(src, 1, 32, 1e-3)))(t).Network
	l := integer.Layers
	if got := [...]int{integer.InputFormat.Bits, l[0].Params[0].Bits, l[0].Format.Bits, l[1].Params[0].Bits, l[1].Format.Bits, l[2].Format.Bits}; got != [...]int{32, 4, 8, 12, 16, 16} {
		t.Errorf("the widths are %v", got)
	}
	if apart := gap(t, integer, src); apart > 0.02 {
		t.Errorf("training and the runtime are %.3f dB apart", apart)
	}
	for want, widths := range map[string][]Width{
		`unknown layer "z*"`:    {{Layer: "z*", WeightBits: 4}},
		`did you mean "input"`:  {{Layer: "inptu", ActivationBits: 4}},
		"is listed twice":       {{Layer: first, WeightBits: 4}, {Layer: first, ActivationBits: 4}},
		"has no weight matrix":  {{Layer: nn.Input, WeightBits: 4}},
		"keeps the format":      {{Layer: net.Layers[2].Name, ActivationBits: 4}},
		"weight_bits is 33":     {{Layer: first, WeightBits: 33}},
		"past the limit of 64":  {{Layer: nn.Input, ActivationBits: 32}, {Layer: first, WeightBits: 17}},
		"activation_bits is -1": {{Layer: first, ActivationBits: -1}},
	} {
		q.Widths = widths
		wantError(t, q.Check(net), want)
	}
}

func TestAPatternSetsTheWidthsOfSeveralLayers(t *testing.T) {
	net, q := architecture(t, "lsdnn"), DefaultQuantization()
	first, last := net.Layers[0].Name, net.Layers[1].Name
	q.Widths = []Width{{"*", 6, 10}, {Layer: last, WeightBits: 4}}
	if err := q.Check(net); err != nil {
		t.Fatal(err)
	}
	if got := q.widths(net); got[first] != (Width{first, 6, 10}) || got[last] != (Width{last, 4, 10}) || got[nn.Input].ActivationBits != 10 {
		t.Errorf("the widths are %v", got)
	}
}

func TestADecoderHasAFixedPointForm(t *testing.T) {
	a := must(models.Lookup("gru-syndrome"))(t)
	options := a.Defaults
	options.Width, options.Hidden, options.Depth = 6, 4, 1
	net, rng := must(a.Build(options, a.X, a.Y, 1))(t).WithRows(20), rand.New(rand.NewPCG(1, 33))
	p := fixed.Point{Width: 16, Integer: 5}
	exact := outputsOf(t, rng, net, 4, 0)
	if got := score(t, must(Fix(net, p, p))(t), exact); got > -35 {
		t.Errorf("%v is %.1f dB from float", p, got)
	}
	noisy := outputsOf(t, rng, net, 4, 0.1)
	found := must(SearchWordLengths(t.Context(), net, WordSearch{LossDB: 0.5}, noisy, losses.Options{}))(t)
	if loss := score(t, found.Network, noisy) - score(t, net, noisy); loss > 0.5 || found.Formats[0].Width > 16 {
		t.Errorf("%v loses %.2f dB", found.Formats[0], loss)
	}
}
