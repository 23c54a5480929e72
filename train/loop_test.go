package train

import (
	"context"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
)

func TestFitGoesOnFromItsCheckpoint(t *testing.T) {
	net, teacher := swift(t, "student", models.Options{Width: 4, Hidden: 4, Depth: 1}), swift(t, "student", models.Options{Width: 8, Hidden: 4, Depth: 1})
	src := outputsOf(t, rand.New(rand.NewPCG(1, 2)), teacher, 10)
	job := Job{Config: DefaultConfig(), Train: src, Validation: src, Teacher: &Teacher{Network: teacher, Hard: 1, Soft: 1, WarmupEpochs: 1}}
	job.Epochs, job.Samples = 3, 10
	want := must(Fit(t.Context(), net, job))(t)

	job.Checkpoint = filepath.Join(t.TempDir(), "training.ckpt")
	for steps := 0; steps <= 9; {
		ctx, cancel := context.WithCancel(t.Context())
		var epochs []Epoch
		job.OnStep = func(Step) { steps++; cancel() }
		job.OnEpoch = func(e Epoch, _ *nn.Network) error { epochs = append(epochs, e); return nil }
		got, err := Fit(ctx, net, job)
		if cancel(); errors.Is(err, context.Canceled) {
			continue
		}
		if err != nil || steps != 9 || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(epochs, want.Epochs) {
			t.Fatalf("after %d steps, got %v and %v; want %v", steps, epochs, err, want.Epochs)
		}
		for _, change := range []func(*Job){
			func(j *Job) { j.Optimizer.Rate /= 2 },
			func(j *Job) { j.Start = want.Network },
			func(j *Job) { j.Lessons = []data.Source{src} },
		} {
			other := job
			change(&other)
			_, err = Fit(t.Context(), net, other)
			wantError(t, err, "belongs to a different network, job or dataset")
		}
		return
	}
	t.Error("steps were taken twice")
}
