package compress

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/nr"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
	"github.com/phyforge/phyforge/train"
)

// outputsOf is random input with the network's output, plus noise of the given share of its peak.
func outputsOf(t *testing.T, rng *rand.Rand, net *nn.Network, n int, noise float32) data.Source {
	t.Helper()
	samples, runtime := make([]data.Sample, n), must(infer.New(net))(t)
	for i := range samples {
		s := &samples[i]
		s.X, s.Y = nntest.RandomInput(rng, net), make([]float32, net.Output.Len())
		if err := runtime.Run(s.Y, s.X); err != nil {
			t.Fatal(err)
		}
		peak := max(slices.Max(s.Y), -slices.Min(s.Y), 1e-3)
		for j := range s.Y {
			s.Y[j] += noise * peak * float32(rng.NormFloat64())
		}
	}
	return must(data.FromSamples(net.Input.Signal, net.Output.Signal, samples))(t)
}

func score(t *testing.T, net *nn.Network, src data.Source) float64 {
	t.Helper()
	return must(losses.Evaluate(t.Context(), must(infer.New(net))(t), src, losses.Options{}))(t).NMSEdB
}

// gap is how far training's own score of a network is from the runtime's, in dB.
func gap(t *testing.T, net *nn.Network, src data.Source) float64 {
	t.Helper()
	return math.Abs(must(losses.Evaluate(t.Context(), must(train.NewEstimator(net))(t), src, losses.Options{}))(t).NMSEdB - score(t, net, src))
}

func checkWidths(t *testing.T, net *nn.Network, q Quantization) {
	t.Helper()
	for _, l := range net.Layers {
		if l.Format.Bits != q.ActivationBits || net.InputFormat.Bits != q.ActivationBits || len(l.Params) > 0 && l.Params[0].Bits != q.WeightBits {
			t.Errorf("layer %q does not have the widths of %+v", l.Name, q)
		}
	}
}

func uniform(weightBits, activationBits, samples int) Quantization {
	return Quantization{WeightBits: weightBits, ActivationBits: activationBits, CalibrationSamples: samples}
}

func shortJob(src data.Source, epochs, samples int, rate float64) train.Job {
	job := train.Job{Config: train.DefaultConfig(), Train: src, Validation: src}
	job.Epochs, job.Samples, job.Optimizer.Rate = epochs, samples, rate
	return job
}

// In theory each bit is worth 6 dB. Clipping and the networks' own gain take a little of that.
func TestPTQGainsWithEachBit(t *testing.T) {
	cases, mean := kerneltest.Cases(16), map[int]float64{}
	for seed := range uint64(cases) {
		rng := rand.New(rand.NewPCG(seed, 5))
		net := must(Fuse(nntest.RandomConvolutional(rng)))(t)
		src := outputsOf(t, rng, net, 16, 1e-6)
		for _, bits := range []int{4, 6, 8} {
			q := uniform(bits, bits, 16)
			got := score(t, pure(t, net, func(net *nn.Network) (*nn.Network, error) { return PTQ(t.Context(), net, q, src, 2) }), src)
			if mean[bits] += got / float64(cases); bits == 8 && got > -22 {
				t.Errorf("seed %d: int8 is %.1f dB from float", seed, got)
			}
		}
	}
	if mean[8] > -30 || mean[8] > mean[6]-9 || mean[6] > mean[4]-8 {
		t.Errorf("mean dB from float, by bits: %v", mean)
	}
}

func TestQATOfRandomNetworksAndWidths(t *testing.T) {
	cases, worst, gain := kerneltest.Cases(28), 0.0, 0.0
	for seed := range cases {
		rng := rand.New(rand.NewPCG(uint64(seed), 6))
		net, q := must(Fuse(nntest.RandomConvolutional(rng)))(t), uniform(2+seed%7, 2+rng.IntN(7), 16)
		src := outputsOf(t, rng, net, 16, 0.1)
		calibrated := must(PTQ(t.Context(), net, q, src, 1))(t)
		var result *train.Result
		job := shortJob(src, 3, 32, 0.01)
		qat := func(q Quantization) func(*nn.Network) (*nn.Network, error) {
			return func(net *nn.Network) (*nn.Network, error) {
				result = must(Learning{LabelsOnly: true}.QAT(t.Context(), net, q, job))(t)
				return result.Network, nil
			}
		}
		trained := pure(t, net, qat(q))
		if job.Unrounded = net; seed%4 == 0 && !reflect.DeepEqual(pure(t, calibrated, qat(Quantization{})), trained) {
			t.Errorf("seed %d: QAT differs from PTQ on one thread and then QAT", seed)
		}
		checkWidths(t, calibrated, q)
		checkWidths(t, trained, q)
		got := score(t, trained, src)
		if reported := result.Kept().ValidationNMSEdB; got != reported {
			t.Errorf("seed %d: the result scores %g dB, but reports %g", seed, got, reported)
		}
		gain += (score(t, calibrated, src) - got) / float64(cases)
		kerneltest.EachPath(func() {
			d := gap(t, trained, src)
			if worst = max(worst, d); !(d <= 0.02) {
				t.Errorf("seed %d, %+v on %s: training and the runtime are %.3f dB apart", seed, q, kernel.Active(), d)
			}
		})
	}
	if t.Logf("training and the runtime are up to %.4f dB apart; QAT gains %.2f dB on PTQ", worst, gain); gain < 0.1 {
		t.Error("want a gain of 0.1 dB or more")
	}
}

func TestEveryPassOnTheStudent(t *testing.T) {
	scenario := nr.Default()
	scenario.Subcarriers, scenario.BSAntennas, scenario.AntennaComb = 24, 2, 1
	x, y := scenario.Signals()
	src, test := must(nr.New(scenario, data.Train, 1, 400))(t), must(nr.New(scenario, data.Test, 1, 100))(t)
	job := shortJob(src, 1, 400, 0.01)
	job.Validation = must(nr.New(scenario, data.Validation, 1, 20))(t)
	build := func(name string, opt models.Options) *nn.Network {
		opt.Gate, opt.Residual = true, true
		return must(train.Normalize(t.Context(), must(must(models.Lookup(name))(t).Build(opt, x, y, 1))(t), src))(t)
	}
	teacher := must(train.Fit(t.Context(), build("swiftchannel-teacher", models.Options{Width: 8, Hidden: 8, Depth: 1}), job))(t).Network
	student := build("swiftchannel-student", models.Options{Width: 6, Hidden: 4, Depth: 1, Reparam: true})

	// With no hard loss, all that the student learns comes from the teacher.
	d, frozen := DefaultDistillation(), teacher.Clone()
	d.Hard, d.WarmupEpochs = 0, 0
	wantError(t, d.Check(student, teacher), "no pairs")
	for i, name := range models.FeatureLayers(student) {
		d.Pairs = append(d.Pairs, train.Pair{Student: name, Teacher: models.FeatureLayers(teacher)[i]})
	}
	distilled := pure(t, student, func(net *nn.Network) (*nn.Network, error) {
		return must(Distill(t.Context(), net, teacher, d, job))(t).Network, nil
	})
	if !reflect.DeepEqual(teacher, frozen) || len(distilled.Layers) != len(student.Layers) {
		t.Error("the teacher was changed, or the projectors were kept")
	}
	fused := must(Fuse(distilled))(t)
	job.Samples, job.Optimizer.Rate = 80, 5e-4
	integer := must(QAT(t.Context(), fused, DefaultQuantization(), job))(t).Network

	before, after, last, apart := score(t, student, test), score(t, distilled, test), score(t, integer, test), gap(t, integer, test)
	t.Logf("untrained %.2f, distilled %.2f, int8 %.2f dB; training and the runtime are %.4f dB apart", before, after, last, apart)
	if before < -1 || after > -6 || math.Abs(score(t, fused, test)-after) > 1e-3 || last > after+0.2 || apart > 0.02 {
		t.Fail()
	}
}

// chain is a network without parameters on n real values.
func chain(n int, layers ...nn.Layer) *nn.Network {
	port := nn.Port{Signal: data.Signal{Shape: []int{n}}, Gain: 1}
	return &nn.Network{Input: port, Output: port, Layers: layers}
}

func doubling(n int) *nn.Network {
	return chain(n, nn.Layer{Name: "double", Inputs: []string{nn.Input, nn.Input}, Op: nn.Add{}})
}

// Max, "Quantizing for minimum distortion" (1960), gives the best uniform steps for a standard normal.
func TestCalibrationFindsTheBestStepForNormalValues(t *testing.T) {
	net := doubling(4000)
	src := outputsOf(t, rand.New(rand.NewPCG(1, 7)), net, 16, 0)
	for bits, step := range map[int]float32{3: 0.586, 4: 0.335, 5: 0.188} {
		got := must(PTQ(t.Context(), net, uniform(8, bits, 16), src, 2))(t)
		for _, share := range []float32{got.InputFormat.Scale / step, got.Format("double").Scale / (2 * step)} {
			if share < 0.85 || share > 1.1 {
				t.Errorf("%d bits: the step is %.2f of the best", bits, share)
			}
		}
	}
}

func TestAGateThatRoundsItsSumHasRoomForIt(t *testing.T) {
	net := doubling(500)
	net.Layers = append(net.Layers, nn.Layer{Name: "gate", Inputs: []string{"double", nn.Input}, Op: nn.Gate{RoundSum: true}})
	src := outputsOf(t, rand.New(rand.NewPCG(1, 8)), net, 8, 0)
	if got := score(t, must(PTQ(t.Context(), net, DefaultQuantization(), src, 2))(t), src); got > -30 {
		t.Errorf("int8 is %.1f dB from float", got)
	}
}

func TestCalibrationReadsAllOverTheSource(t *testing.T) {
	const n = 128
	for _, samples := range []int{n, 200, 255, 4 * n, 100_000, math.MaxInt} {
		var quarters, labels [4]int
		last := -1
		for i := range n {
			at := stratified(i, n, samples)
			if at <= last || at >= samples {
				t.Fatalf("%d samples: %d follows %d", samples, at, last)
			}
			quarters[int(3.999*float64(at)/float64(samples))]++
			labels[at%4]++
			last = at
		}
		if slices.Min(quarters[:]) < n/4-1 || slices.Min(labels[:]) < n/8 {
			t.Errorf("%d samples: %v by quarter, and %v by a label that cycles", samples, quarters, labels)
		}
	}
}

func TestDeadAndTinyChannelsKeepTheirBias(t *testing.T) {
	net := chain(50, nn.Layer{Name: "conv", Inputs: []string{nn.Input}, Op: nn.Conv{Outputs: 3, Kernel: [2]int{1, 1}}})
	net.Output.Shape = []int{50, 1, 3}
	if err := net.Initialize(1); err != nil {
		t.Fatal(err)
	}
	net.Layers[0].Params[0].Values, net.Layers[0].Params[1].Values = []float32{0, 0, 1e-30}, []float32{0, -300, 1000}
	src := outputsOf(t, rand.New(rand.NewPCG(1, 9)), net, 4, 0)
	calibrated := must(PTQ(t.Context(), net, DefaultQuantization(), src, 1))(t)
	trained := must(QAT(t.Context(), net, DefaultQuantization(), shortJob(src, 1, 8, 1e-3)))(t).Network
	kerneltest.EachPath(func() {
		if a, b := score(t, calibrated, src), score(t, trained, src); a > -45 || b > -45 {
			t.Errorf("on %s, PTQ is %.1f dB from float and QAT %.1f", kernel.Active(), a, b)
		}
	})
}

func TestBadQuantisationsAreRefused(t *testing.T) {
	net, int8s := doubling(1), DefaultQuantization()
	source := func(x ...float32) data.Source {
		return must(data.FromSamples(data.Signal{Shape: []int{len(x)}}, data.Signal{}, []data.Sample{{X: x}}))(t)
	}
	good, attends := source(1), chain(1, nn.Layer{Name: "attend", Inputs: []string{nn.Input}, Op: nn.Attention{Heads: 1}})
	if err := attends.Initialize(1); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		net  *nn.Network
		q    Quantization
		src  data.Source
		want string
	}{
		{net, uniform(1, 8, 1), good, "weight_bits is 1"},
		{net, uniform(8, 33, 1), good, "activation_bits is 33"},
		{net, uniform(8, 8, 0), good, "calibration_samples is 0"},
		{net, int8s, nil, "no data"},
		{net, int8s, source(1, 2), "the data has x of 2 real"},
		{net, int8s, source(float32(math.NaN())), `"input" is NaN`},
		{net, int8s, source(math.MaxFloat32), `"double" is NaN or infinite`},
		{attends, int8s, good, `layer "attend": this attention has no integer form; keep the network in float`},
		{chain(1), int8s, good, "0 layers"},
		{must(PTQ(t.Context(), net, int8s, source(0), 1))(t), int8s, good, "already quantised"},
	} {
		_, err := PTQ(t.Context(), c.net, c.q, c.src, 1)
		wantError(t, err, c.want)
	}
	_, err := QAT(t.Context(), net, int8s, shortJob(nil, 0, 1, 1))
	wantError(t, err, "epochs is 0")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := PTQ(ctx, net, int8s, good, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}
