package train

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

// The validation data wants a bias of 0.5, and training only moves it up.
func TestTheStartCompetes(t *testing.T) {
	settled := func(Steering) bool { return true }
	for name, c := range map[string]struct {
		bias     float32
		change   func(*Job)
		best     int
		wantBias float64
	}{
		"it wins":               {0.55, func(*Job) {}, 0, 0.55},
		"it loses":              {0.4, func(*Job) {}, 1, 0.52},
		"unless untrained":      {0.55, func(j *Job) { j.Untrained = true }, 1, 0.64},
		"unless steered":        {0.55, func(j *Job) { j.Steer = settled }, 1, 0.64},
		"in the steered form":   {0.55, func(j *Job) { j.Steer, j.Start = settled, line(0, 0.6) }, 0, 0.6},
		"whatever the patience": {0.55, func(j *Job) { j.Patience = 1 }, 0, 0.55},
	} {
		job, offered := overshooting(t), 0
		job.OnEpoch = func(e Epoch, best *nn.Network) error {
			if best != nil {
				offered = e.Number
			}
			return nil
		}
		c.change(&job)
		r := must(Fit(t.Context(), line(0, c.bias), job))(t)
		bias, wantDB := coefficients(r.Network)[1], 20*math.Log10(2*c.wantBias-1)
		if r.Best != c.best || offered != c.best || math.Abs(bias-c.wantBias) > 1e-6 || math.Abs(r.Kept().ValidationNMSEdB-wantDB) > 1e-3 {
			t.Errorf("%s: epoch %d is kept and %d was offered, with the bias %g and %+v", name, r.Best, offered, bias, r.Kept())
		}
	}
}

// Of the targets 1 and 3, the pooled NMSE wants the bias 2, and the mean over samples 1.2.
func TestTheScoringDecidesWhateverTheLoss(t *testing.T) {
	job := overshooting(t)
	job.Train, job.Validation = points(t, [2]float32{0, 2}), points(t, [2]float32{0, 1}, [2]float32{0, 3})
	if r := must(Fit(t.Context(), line(0, 1.2), job))(t); r.Best != job.Epochs {
		t.Errorf("the pooled NMSE keeps epoch %d", r.Best)
	}
	job.Scoring = &losses.Options{}
	if r := must(Fit(t.Context(), line(0, 1.2), job))(t); r.Best != 0 || math.Abs(r.Start.ValidationNMSEdB-10*math.Log10(0.2)) > 1e-4 {
		t.Errorf("the mean over samples keeps epoch %d, and gives the start %+v", r.Best, r.Start)
	}
}

func TestAnEpochWithMoreWrongBitsDoesNotBeatTheStart(t *testing.T) {
	c := &loop{better: func(a, b Epoch) bool { return a.ValidationNMSEdB < b.ValidationNMSEdB }}
	c.result = Result{Start: &Epoch{ValidationNMSEdB: -10, ValidationBER: new(0.1)}, Best: 1, Epochs: []Epoch{{ValidationNMSEdB: -11, ValidationBER: new(0.1)}}}
	if c.improves(Epoch{ValidationNMSEdB: -12, ValidationBER: new(0.2)}) || !c.improves(Epoch{ValidationNMSEdB: -12, ValidationBER: new(0.1)}) {
		t.Error("the NMSE should choose only among epochs whose BER is at most the start's")
	}
}

func TestTheStartWinsAfterResuming(t *testing.T) {
	job := overshooting(t)
	want := must(Fit(t.Context(), line(0, 0.5), job))(t)

	job.Checkpoint = filepath.Join(t.TempDir(), "training.ckpt")
	for range job.Epochs {
		ctx, cancel := context.WithCancel(t.Context())
		job.OnStep = func(Step) { cancel() }
		if _, err := Fit(ctx, line(0, 0.5), job); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		cancel()
	}
	if got := must(Fit(t.Context(), line(0, 0.5), job))(t); !reflect.DeepEqual(got, want) || got.Best != 0 {
		t.Errorf("got %+v, want %+v", got, want)
	}

	// The stored checkpoint is that of this job after four steps. It has no score of the start.
	job.Checkpoint = filepath.Join(t.TempDir(), "stored.ckpt")
	if err := os.WriteFile(job.Checkpoint, must(os.ReadFile("testdata/v1.ckpt"))(t), 0o600); err != nil {
		t.Fatal(err)
	}
	steps := 0
	job.OnStep = func(Step) { steps++ }
	if got := must(Fit(t.Context(), line(0, 0.5), job))(t); steps != 6 || len(got.Epochs) != 10 || !reflect.DeepEqual(got.Network, want.Network) {
		t.Errorf("after %d more steps, got %+v", steps, got)
	}
}

// Both losses are least on the line y = 2x, which also fits the samples without a signal.
func TestTargetsOfZeroTrain(t *testing.T) {
	for _, loss := range []string{"nmse", "mse"} {
		for _, faint := range []float32{0, 1e-20} {
			job := overshooting(t)
			job.Train = points(t, [2]float32{1, 2}, [2]float32{0, faint}, [2]float32{-1, -2}, [2]float32{0.5, 1})
			job.Validation, job.Loss, job.Samples = job.Train, loss, 40
			r := must(Fit(t.Context(), line(1, 1), job))(t)
			if last := r.Epochs[job.Epochs-1]; last.ValidationNMSEdB > -60 || !(last.TrainNMSEdB < -60) {
				t.Errorf("%s with a y of %g ends at %+v", loss, faint, last)
			}
		}
	}
}
