package train

import (
	"runtime"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
)

func liveBytes() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

func TestMemoryIsNearTheLiveHeap(t *testing.T) {
	x, y := data.Signal{Shape: []int{48, 16}, Complex: true}, data.Signal{Shape: []int{96, 32}, Complex: true}
	build := func(name string) *nn.Network {
		a := must(models.Lookup(name))(t)
		return must(a.Build(a.Defaults, x, y, 1))(t)
	}
	sample := data.NewSample(data.Info{X: x, Y: y, HasY: true})
	sample.Y[0] = 1
	src := must(data.FromSamples(x, y, []data.Sample{*sample}))(t)
	for name, teacher := range map[string]*Teacher{
		"lsidnn-nr": nil, "swiftchannel-teacher": nil,
		"swiftchannel-student": {Network: build("swiftchannel-teacher"), Soft: 1, WarmupEpochs: 1},
	} {
		net, job := build(name), Job{Config: DefaultConfig(), Train: src, Validation: src, Threads: 2, Teacher: teacher}
		job.Epochs, job.Samples = 2, 4
		before, live := liveBytes(), 0.0
		job.OnEpoch = func(Epoch, *nn.Network) error { live = max(live, liveBytes()-before); return nil }
		must(Fit(t.Context(), net, job))(t)
		if estimate := float64(must(job.Memory(net))(t)); estimate < 0.7*live || estimate > 1.4*live {
			t.Errorf("%s holds %.0f bytes, but the estimate is %.0f", name, live, estimate)
		} else {
			t.Logf("%s: %.2f", name, estimate/live)
		}
	}
}

func TestMemoryRefusesAMissingNetwork(t *testing.T) {
	a, job := must(models.Lookup("lsdnn"))(t), Job{Config: DefaultConfig()}
	if _, err := job.Memory(nil); err == nil {
		t.Error("there is an estimate for no network")
	}
	job.Teacher = &Teacher{Soft: 1}
	if _, err := job.Memory(must(a.Build(a.Defaults, a.X, a.Y, 1))(t)); err == nil || !strings.Contains(err.Error(), "teacher") {
		t.Errorf("a teacher without a network gives %v", err)
	}
}
