package train

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
	"github.com/phyforge/phyforge/internal/reference"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// torchDecoder gives the loss and the gradient of either decoder, for the code of 802.11.
const torchDecoder = `
import json, sys, torch
import torch.nn.functional as F
torch.set_default_dtype(torch.float64)
results = []
for case in json.load(open(sys.argv[1])):
    params = [torch.tensor(p["Values"]).reshape(p["Shape"]).requires_grad_() for p in case["Params"]]
    y = torch.tensor([s["Y"] for s in case["Batch"]]).double()
    llr = torch.tensor([s["X"] for s in case["Batch"]]).reshape(len(y), -1, 2)
    steps = y.shape[1]
    def taps(v, delays, outside):  # Each stream at each of its delays, for six steps past the end.
        v = F.pad(v, (0, 0, 6, 6), value=outside)
        return torch.stack([v[:, 6 - d:12 - d + steps, j] for j, ds in enumerate(delays) for d in ds], -1)
    g1, g2 = [0, 2, 3, 5, 6], [0, 1, 2, 3, 6]
    if case["Syndrome"]:
        size = (llr / 4).abs().clamp(max=2)
        sign, least = taps(llr.sign(), [g2, g1], 1).prod(-1), taps(size, [g2, g1], 2).amin(-1)
        h = torch.cat([size] + [torch.stack([2 * sign, sign * least], -1)[:, k:k + steps] for k in range(7)], -1)
    else:
        h = 1 / (1 + llr.exp())
    for i in range(0, len(params) - 4, 4):
        gru = torch.nn.GRU(h.shape[-1], params[i + 2].shape[1], batch_first=True, bidirectional=True)
        names = ["weight_ih_l0", "bias_ih_l0", "weight_hh_l0", "bias_hh_l0"]
        weights = {n + end: part for n, p in zip(names, params[i:]) for end, part in zip(["", "_reverse"], p.chunk(2))}
        h = torch.func.functional_call(gru, weights, h)[0]
    z = F.linear(F.linear(h, *params[-4:-2]).relu(), *params[-2:])
    if case["Syndrome"]:
        rough = taps(llr.sign(), [[2, 4], [0, 1, 2, 3, 4]], 1).prod(-1)[:, :steps]
        sent = torch.stack([taps(1 - 2 * y[..., None], [g], 1).prod(-1)[:, :steps] for g in (g1, g2)], -1)
        loss = F.binary_cross_entropy_with_logits(rough * z[..., 0], y)
        loss = loss + F.binary_cross_entropy_with_logits(z[..., 1:], (sent != llr.sign()).double()) * 2 / 3
    else:
        loss = F.binary_cross_entropy_with_logits(z[..., 0], y)
    loss.backward()
    results.append({"Loss": loss.item(), "Gradient": torch.cat([p.grad.flatten() for p in params]).tolist()})
print(json.dumps(results))
`

// decoder returns a small decoder of the named architecture, and its training data.
func decoder(t *testing.T, name string, c wifi.BCCConfig, width, depth int) (*nn.Network, data.Source) {
	t.Helper()
	a := must(models.Lookup(name))(t)
	if a.Defaults.Width, a.Defaults.Depth = width, depth; a.Defaults.Code != nil {
		a.Defaults.Code = c.Code
	}
	x, y := c.Signals()
	return must(a.Build(a.Defaults, x, y, 1))(t), must(wifi.NewBCC(c, data.Train, 1, 1<<20))(t)
}

func firstSamples(t *testing.T, src data.Source, n int) (batch []*data.Sample) {
	t.Helper()
	for i := range n {
		batch = append(batch, data.NewSample(src.Info()))
		if err := src.Read(batch[i], i); err != nil {
			t.Fatal(err)
		}
	}
	return batch
}

func bitJob(batch int) Job {
	job := Job{Config: DefaultConfig(), Threads: 2}
	job.Loss, job.Batch = "bce", batch
	return job
}

// The sizes cross a panel of weights, a chunk of steps and a worker's lanes, and leave a stub of each.
func TestDecoderGradientsMatchPyTorch(t *testing.T) {
	type torchCase struct {
		Syndrome bool
		Params   []nn.Param
		Batch    []*data.Sample
		net      *nn.Network
	}
	var cases []torchCase
	for name, width := range map[string]int{"gru-decoder": 51, "gru-syndrome": 16} {
		net, src := decoder(t, name, wifi.BCCConfig{Bits: 21, Code: []int{133, 171}}, width, 2)
		c := torchCase{Syndrome: name == "gru-syndrome", Batch: firstSamples(t, src, 19), net: net}
		for _, l := range net.Layers {
			c.Params = append(c.Params, l.Params...)
		}
		cases = append(cases, c)
	}
	path := filepath.Join(t.TempDir(), "cases.json")
	if err := os.WriteFile(path, must(json.Marshal(cases))(t), 0o600); err != nil {
		t.Fatal(err)
	}
	var want []struct {
		Loss     float64
		Gradient []float32
	}
	if err := json.Unmarshal(reference.Python(t, torchDecoder, path), &want); err != nil {
		t.Fatal(err)
	}
	for i, c := range cases {
		kerneltest.EachPath(func() {
			loss, got := gradient(t, c.net, bitJob(len(c.Batch)), c.Batch)
			if math.Abs(loss/want[i].Loss-1) > 1e-5 {
				t.Errorf("%s on %s: loss %g, want %g", c.net.Name, kernel.Active(), loss, want[i].Loss)
			}
			at := 0
			for _, p := range c.Params {
				if e := relativeError(got[at:][:p.Len()], want[i].Gradient[at:][:p.Len()]); !(e < 1e-3) {
					t.Errorf("%s on %s: the gradient of %s at %d is off by %.2g", c.net.Name, kernel.Active(), p.Name, at, e)
				}
				at += p.Len()
			}
		})
	}
}

func TestADecoderLearnsAShortCode(t *testing.T) {
	if testing.Short() {
		t.Skip("it trains for seconds, and far longer under the race detector")
	}
	c := wifi.BCCConfig{Bits: 30, Code: []int{5, 7}}
	net, src := decoder(t, "gru-decoder", c, 16, 2)
	job := bitJob(16)
	c.Bits, c.EbN0dB = 1000, []float64{2} // Four windows and a part.
	job.Train, job.Validation = src, must(wifi.NewBCC(c, data.Validation, 1, 4))(t)
	job.Epochs, job.Samples, job.Optimizer.Kind, job.Optimizer.Rate = 1, 16_000, "muon", 0.04
	result := must(Fit(t.Context(), net, job))(t)
	test := must(wifi.NewBCC(c, data.Test, 1, 20))(t)
	score := must(losses.Evaluate(t.Context(), must(infer.New(result.Network))(t), test, losses.Options{BER: true}))(t)
	// Only a decoder that has learnt the code beats BPSK without one.
	if uncoded := math.Erfc(math.Pow(10, 2.0/20)) / 2; *score.BER > uncoded || result.Epochs[0].ValidationBER == nil {
		t.Errorf("the BER is %v, and %v without a code; the epoch is %+v", *score.BER, uncoded, result.Epochs[0])
	}
}

// Training through the quantisers has to see what the integer runtime will compute.
func TestQuantisedSequencesFollowTheRuntime(t *testing.T) {
	var distance, energy float64
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 21))
		net := nntest.Quantize(rng, nntest.RandomSequence(rng))
		net.Window = nil
		x, y := nntest.RandomInput(rng, net), make([]float32, net.Output.Len())
		if err := must(NewEstimator(net))(t).Run(y, x); err != nil {
			t.Fatal(err)
		}
		for i, want := range nntest.Forward(net, x) {
			distance, energy = distance+math.Pow(float64(y[i])-want, 2), energy+want*want
		}
	}
	if db := losses.Decibels(distance / energy); db > -40 {
		t.Errorf("the two differ by %.1f dB", db)
	}
}

func TestCrossEntropyNeedsBits(t *testing.T) {
	estimator, squares := line(1, 0), bitJob(1)
	estimator.Output.Forms = []data.Form{data.Values}
	_, err := NewTrainer(estimator, bitJob(1))
	wantError(t, err, "gives values, to which the loss bce does not apply")
	estimator.Output.Forms, squares.Loss = []data.Form{data.LLRs}, "mse"
	_, err = NewTrainer(estimator, squares)
	wantError(t, err, "use bce for bits")
	net, src := decoder(t, "gru-decoder", wifi.DefaultBCC(), 2, 1)
	batch := firstSamples(t, src, 1)
	batch[0].Y[3] = -1
	trainer := must(NewTrainer(net, bitJob(1)))(t)
	defer trainer.Close()
	_, err = trainer.Step(batch, 0)
	wantError(t, err, "outside 0 to 1")
}

// With outputs of one and a target of zero, the loss is 1/(1 − chance), and each bias has a gradient
// only if it was kept.
func TestDropout(t *testing.T) {
	const outputs, chance = 20_000, 0.15
	net := line(0, 1)
	net.Output.Shape = []int{1, 1, outputs}
	net.Layers[0].Op, net.Layers[0].Params = nn.Dense{Outputs: outputs, Dropout: chance}, []nn.Param{
		{Name: "weight", Shape: []int{outputs, 1}, Values: make([]float32, outputs)},
		{Name: "bias", Shape: []int{outputs}, Values: slices.Repeat([]float32{1}, outputs)},
	}
	job := Job{Config: DefaultConfig()}
	job.Loss, job.Batch = "mse", 2
	sample := &data.Sample{X: []float32{0}, Y: slices.Repeat([]float32{1e-6}, outputs)}
	loss, grad := gradient(t, net, job, []*data.Sample{sample, sample})
	dropped := len(grad[outputs:]) - len(slices.DeleteFunc(slices.Clone(grad[outputs:]), func(g float32) bool { return g == 0 }))
	if math.Abs(loss*(1-chance)-1) > 0.01 || math.Abs(float64(dropped)/outputs-chance*chance) > 0.004 {
		t.Errorf("the loss is %v, and both samples dropped %d outputs", loss, dropped)
	}
	y := make([]float32, outputs)
	if err := must(NewEstimator(net))(t).Run(y, sample.X); err != nil || slices.Min(y) != 1 || slices.Max(y) != 1 {
		t.Errorf("outside training, outputs go from %v to %v: %v", slices.Min(y), slices.Max(y), err)
	}
}
