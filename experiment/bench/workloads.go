package bench

import (
	"cmp"
	"context"
	"fmt"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/memory"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

const (
	// maxBatchValues bounds the batch in memory to 1 GiB.
	maxBatchValues = 1 << 28
	// calibration is enough samples for formats that give realistic timings.
	calibration = 8
)

// Stages lists the forms in which Train can time a network.
func Stages() []string { return []string{"plain", "reparam", "qat"} }

// Options describe a Workload. Precision is catalog.Float, catalog.Int8 or train.BF16, and Set changes the architecture or its scenario.
type Options struct {
	Batch, Threads   int
	Precision, Stage string
	Set              []string
	// Data, if given, is a dataset that takes the place of simulated samples or noise.
	Data eval.File
}

// Workload is what a benchmark times.
type Workload struct {
	Work      string `json:"work"`
	Precision string `json:"precision,omitempty"`
	Batch     int    `json:"batch"`
	Threads   int    `json:"threads"`
	// MACs is the cost of one frame's forward pass, as inspect counts it.
	MACs int `json:"macs"`
	Least

	// Call does the work once. Close, if set, releases it.
	Call  func() error `json:"-"`
	Close func()       `json:"-"`
}

// Data returns a workload that simulates one sample of a scenario.
func Data(ctx context.Context, name string, f Options) (Workload, error) {
	s, err := catalog.Scenario(name, f.Set)
	if err != nil {
		return Workload{}, err
	}
	src, err := scenario.Simulate(ctx, s, data.Train, scenario.DefaultSeed, warmUpCalls+maxCalls)
	if err != nil {
		return Workload{}, err
	}
	sample, i := data.NewSample(src.Info()), -1
	return Workload{Work: "simulation of " + name, Batch: 1, Threads: 1, Call: func() error {
		i++
		return src.Read(sample, i)
	}}, nil
}

// Train returns a workload of one training step of an architecture or a float model, on a batch in memory.
func Train(ctx context.Context, arch string, f Options) (Workload, error) {
	w := Workload{Work: fmt.Sprintf("%s %s training step of %s", f.Stage, f.Precision, arch), Precision: f.Precision, Batch: f.Batch, Threads: parallel.Threads(f.Threads)}
	job := train.Job{Config: train.DefaultConfig(), Seed: scenario.DefaultSeed, Threads: f.Threads}
	job.Batch, job.Samples, job.Optimizer.Kind = f.Batch, f.Batch, "adam"
	if err := cmp.Or(suggest.Check("stage", f.Stage, Stages()), checkBatch(f.Batch), job.Validate()); err != nil {
		return w, usage.Mark(err)
	}
	if err := checkPrecision(f.Precision, train.FP32, train.BF16); err != nil {
		return w, err
	}
	job.Precision = f.Precision
	net, src, err := network(ctx, arch, f)
	switch {
	case err != nil:
	case net.Quantized():
		err = usage.Errorf("%s is an integer model; give the float one, with --stage qat to time quantisation-aware training", arch)
	case !src.Info().HasY:
		err = usage.Errorf("%s has no y to train on", f.Data.Path)
	default:
		if job.Loss = "mse"; catalog.IsArchitecture(arch) {
			job.Loss = scenario.NMSEFor(src.Info().Origin, false, nil).Loss()
		}
		err = usage.Mark(checkMemory(net, job))
	}
	switch {
	case err != nil:
	case f.Stage == "reparam":
		net, err = compress.Reparameterize(net, 2, job.Seed)
	case f.Stage == "qat":
		net, err = quantize(ctx, net, src, f)
	}
	if err != nil {
		return w, err
	}
	batch, err := w.load(net, src, true)
	if err != nil {
		return w, err
	}
	trainer, err := train.NewTrainer(net, job)
	if err != nil {
		return w, err
	}
	const rate = 1e-4
	w.Close = trainer.Close
	w.Call = func() error {
		_, err := trainer.Step(batch, rate)
		return err
	}
	return w, nil
}

// Infer returns a workload that runs a model or an architecture on one batch.
func Infer(ctx context.Context, arg string, f Options) (Workload, error) {
	w := Workload{Batch: f.Batch, Threads: min(parallel.Threads(f.Threads), f.Batch)}
	if catalog.IsArchitecture(arg) {
		f.Precision = cmp.Or(f.Precision, catalog.Int8)
	}
	if err := cmp.Or(checkPrecision(cmp.Or(f.Precision, catalog.Int8), catalog.Int8, catalog.Float), usage.Mark(checkBatch(f.Batch))); err != nil {
		return w, err
	}
	net, src, err := network(ctx, arg, f)
	switch {
	case err != nil:
	case f.Precision == catalog.Float && net.Quantized():
		err = usage.Errorf("%s is an integer model, so it cannot run as fp32; leave out --precision", arg)
	case f.Precision == catalog.Int8 && net.Quantized() && net.InputFormat.IsPoint():
		err = usage.Errorf("%s is a fixed-point model, so it cannot run as int8; leave out --precision", arg)
	case f.Precision == catalog.Int8 && !net.Quantized():
		net, err = quantize(ctx, net, src, f)
	}
	if err != nil {
		return w, err
	}
	if w.Precision = catalog.Float; net.Quantized() && net.InputFormat.IsPoint() {
		w.Precision = "fixed-point"
	} else if net.Quantized() {
		w.Precision = catalog.Int8
	}
	w.Work = w.Precision + " inference of " + arg
	batch, err := w.load(net, src, false)
	if err != nil {
		return w, err
	}
	runtime, err := infer.New(net)
	frame := func(_, i int) error { return runtime.Run(batch[i].Y, batch[i].X) }
	if w.Call = func() error { return frame(0, 0) }; f.Batch > 1 {
		w.Call = func() error { return parallel.For(ctx, f.Batch, f.Threads, frame) }
	}
	return w, err
}

func checkPrecision(name string, valid ...string) error {
	return usage.Mark(suggest.Check("precision", name, valid))
}

// checkMemory refuses a training that would not fit, without allocating any of it.
func checkMemory(net *nn.Network, job train.Job) error {
	need, err := job.Memory(net)
	if lack := memory.Machine().Check(need); err == nil && lack != nil {
		return fmt.Errorf("training %s on x of %v %w; use a smaller grid, network or batch, or fewer --threads", net.Name, net.Input.Signal, lack)
	}
	return err
}

func checkBatch(n int) error {
	if n < 1 {
		return fmt.Errorf("--batch is %d; give at least 1", n)
	}
	return nil
}

// load counts the network's MACs and reads the batch into memory.
func (w *Workload) load(net *nn.Network, src data.Source, training bool) ([]*data.Sample, error) {
	summary, err := net.Summarize()
	if err != nil {
		return nil, err
	}
	w.MACs = summary.MACs
	if w.Least, err = leastOf(net, w.Batch, training); err != nil {
		return nil, err
	}
	info := src.Info()
	if most := maxBatchValues / (info.X.Len() + info.Y.Len()); w.Batch > most {
		return nil, usage.Errorf("--batch is %d, which would take over 1 GiB on this grid; give at most %d", w.Batch, most)
	}
	batch := make([]*data.Sample, w.Batch)
	for i := range batch {
		batch[i] = data.NewSample(info)
		if err := src.Read(batch[i], i%info.Len); err != nil {
			return nil, err
		}
		if !info.HasY { // Inference writes its estimate there.
			batch[i].Y = make([]float32, net.Output.Len())
		}
	}
	return batch, nil
}

// network returns an architecture or a model, and samples for it.
func network(ctx context.Context, arg string, f Options) (*nn.Network, data.Source, error) {
	load := storedNetwork
	if catalog.IsArchitecture(arg) {
		load = freshNetwork
	}
	net, src, err := load(ctx, arg, f)
	if err != nil || f.Data.Path == "" {
		return net, src, err
	}
	file, err := eval.Session{Threads: f.Threads}.Open(ctx, f.Data, catalog.NetworkShape(net))
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	info := file.Info()
	net = net.ForData(info)
	if err := catalog.CheckFit(net, info); err != nil {
		return nil, nil, err
	}
	samples := make([]data.Sample, min(info.Len, max(min(f.Batch, maxBatchValues/(info.X.Len()+info.Y.Len())), calibration)))
	for i := range samples {
		samples[i] = *data.NewSample(info)
		if err := file.Read(&samples[i], i); err != nil {
			return nil, nil, err
		}
	}
	src, err = data.FromSamples(info.X, info.Y, samples)
	return net, src, err
}

// freshNetwork returns an architecture as a run would start with it, and its training data: noise, if it has no scenario.
func freshNetwork(ctx context.Context, arch string, f Options) (*nn.Network, data.Source, error) {
	u, err := catalog.Architecture{Name: arch, Set: f.Set}.Build(ctx)
	if err != nil {
		return nil, nil, err
	}
	if u.Scenario == nil {
		src, err := noiseFor(u.Network)
		return u.Network, src, err
	}
	src, err := scenario.Simulate(ctx, u.Scenario, data.Train, scenario.DefaultSeed, max(f.Batch, calibration))
	if err != nil {
		return nil, nil, err
	}
	net, err := train.Normalize(ctx, u.Network, data.Slice(src, 0, calibration))
	return net, data.WithOrigin(src, scenario.Origin(u.Scenario, data.Train, scenario.DefaultSeed)), err
}

// storedNetwork returns a model file's network, with a frame of the scenario that --set describes
// or, without it, of noise.
func storedNetwork(ctx context.Context, path string, f Options) (*nn.Network, data.Source, error) {
	net, err := catalog.Network(path)
	if err != nil {
		return nil, nil, err
	}
	if len(f.Set) > 0 {
		s, err := catalog.FindScenario(path, "", f.Set, net.Input.Signal)
		if err != nil {
			return nil, nil, err
		}
		src, err := scenario.Simulate(ctx, s, data.Train, scenario.DefaultSeed, 1)
		if err != nil {
			return nil, nil, err
		}
		return net, src, catalog.CheckFit(net, src.Info())
	}
	src, err := noiseFor(net)
	return net, src, err
}

// noiseFor returns one frame of noise, with ones and zeros for its labels.
func noiseFor(net *nn.Network) (data.Source, error) {
	noise, rng := data.Sample{X: make([]float32, net.Input.Len()), Y: make([]float32, net.Output.Len())}, seeds.New(scenario.DefaultSeed, "bench", 0)
	for i := range noise.X {
		noise.X[i] = float32(rng.NormFloat64()) / net.Input.Gain
	}
	for i := range noise.Y {
		noise.Y[i] = float32(1 - i%2)
	}
	return data.FromSamples(net.Input.Signal, net.Output.Signal, []data.Sample{noise})
}

func quantize(ctx context.Context, net *nn.Network, src data.Source, f Options) (*nn.Network, error) {
	fused, err := compress.Fuse(net)
	if err != nil {
		return nil, err
	}
	q := compress.DefaultQuantization()
	q.CalibrationSamples = min(calibration, src.Info().Len)
	return compress.PTQ(ctx, fused, q, src, f.Threads)
}
