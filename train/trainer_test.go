package train

import (
	"runtime"
	"testing"
	"weak"

	"github.com/phyforge/phyforge/data/wifi"
)

// A recipe makes two trainers for each of its stages.
func TestAClosedTrainerIsFreed(t *testing.T) {
	net, src := decoder(t, "gru-syndrome", wifi.DefaultBCC(), 4, 1)
	job := bitJob(2)
	job.Threads = 1
	trainer := must(NewTrainer(net, job))(t)
	must(trainer.Step(firstSamples(t, src, 2), 0))(t)
	trainer.Close()
	weights, samples := weak.Make(&trainer.weights.values[0]), weak.Make(&trainer.workers[0].alone.lanes[0].X[0])
	for range 4 { // Pools let go after two collections, and finalizers after one.
		runtime.GC()
	}
	if weights.Value() != nil || samples.Value() != nil {
		t.Error("the weights or a worker's graph are still in memory")
	}
}
