package train

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// foreign hides a built-in loss, so that training takes it as it would a user's.
type foreign struct{ losses.Loss }

var errRegistering = errors.Join(
	losses.Register("foreign nmse", foreign{losses.SquaredError{Normalized: true}}),
	losses.Register("foreign mse", foreign{losses.SquaredError{}}),
)

func TestAUsersLossTrainsLikeABuiltInOne(t *testing.T) {
	if errRegistering != nil {
		t.Fatal(errRegistering)
	}
	for seed := range uint64(24) {
		rng := rand.New(rand.NewPCG(seed, 11))
		net := nntest.RandomAny(rng)
		switch seed % 4 {
		case 1:
			net = nntest.RandomInteger(rng)
		case 2:
			net = small(rng, nntest.RandomFloatOnly)
		}
		job, batch := Job{Config: DefaultConfig(), Threads: 1 + int(seed%3)}, randomBatch(rng, net, 3)
		if job.Loss = []string{"nmse", "mse"}[rng.IntN(2)]; seed%5 == 0 {
			job.Teacher = &Teacher{Network: net.Clone(), Hard: 1, Soft: 2}
			job.Teacher.Network.Output.Gain *= 2
		}
		if seed%3 == 0 {
			net.Output.Gain, net.Output.Offset = net.Output.Gain/(1<<20), []float32{0.5}
		}
		wantLoss, want := gradient(t, net, job, batch)
		job.Loss = "foreign " + job.Loss
		if loss, got := gradient(t, net, job, batch); !(math.Abs(loss/wantLoss-1) < 1e-5 && relativeError(got, want) < 1e-4) {
			t.Errorf("seed %d: the loss is %g, want %g; the gradient is off by %.2g", seed, loss, wantLoss, relativeError(got, want))
		}
	}
}

// distanceFrom is a metric that wants the estimate to be this number.
type distanceFrom struct{ target, weight float64 }

func (d distanceFrom) Measure(estimate []float32, _ *data.Sample) (err, weight float64) {
	return math.Abs(float64(estimate[0]) - d.target), d.weight
}

func TestAUsersMetricChoosesTheEpochAcrossCheckpoints(t *testing.T) {
	job := overshooting(t)
	job.Loss, job.Scoring = "foreign mse", &losses.Options{Metric: distanceFrom{1 - math.Pow(0.8, 6), 1}}
	want := must(Fit(t.Context(), line(0, 0), job))(t)
	if want.Best != 6 || *want.Kept().ValidationMetric > 1e-6 || math.Abs(want.Epochs[1].TrainNMSEdB-20*math.Log10(0.8)) > 1e-4 {
		t.Errorf("the best is epoch %d of %v", want.Best, want.Epochs)
	}
	job.Checkpoint = filepath.Join(t.TempDir(), "training.ckpt")
	var got *Result
	for err := context.Canceled; errors.Is(err, context.Canceled); {
		ctx, cancel := context.WithCancel(t.Context())
		job.OnStep = func(Step) { cancel() }
		got, err = Fit(ctx, line(0, 0), job)
		cancel()
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("with a stop at each step, got %v; want %v", got, want)
	}
	job.Checkpoint, job.OnStep = "", nil
	for want, metric := range map[string]distanceFrom{"every sample a weight of zero": {}, "the error NaN": {math.NaN(), 1}, "the weight -1": {0, -1}} {
		job.Scoring.Metric = metric
		_, err := Fit(t.Context(), line(0, 0), job)
		wantError(t, err, want)
	}
}
