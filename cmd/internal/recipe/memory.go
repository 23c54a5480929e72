package recipe

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/internal/memory"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

const (
	// baseBytes covers the program, the simulators and the classical estimators.
	baseBytes = 64 << 20
	// scoringCopies is the most copies of its weights that a stage makes to write and to score a model.
	scoringCopies = 5
)

const memoryRemedy = "use a smaller grid, network or batch, or fewer --threads"

// Memory estimates the bytes that the run needs at its peak, with the plan's threads.
func (p *Plan) Memory() int64 { return p.peak }

// MemoryLimit is the memory that a run of the recipe may use.
func (r *Recipe) MemoryLimit() memory.Limit { return cmp.Or(r.Memory, memory.Machine()) }

// fit refuses a stage that would not fit in memory beside the models before it. The teacher may be nil.
func (p *Plan) fit(s *Stage, net, teacher *nn.Network) error {
	need, err := p.needOf(s, net, teacher)
	if err != nil {
		return err
	}
	need += baseBytes + p.held + weightBytes(net)
	p.peak = max(p.peak, need)
	if err := p.recipe.MemoryLimit().Check(need); err != nil {
		return fmt.Errorf("%s on x of %v %w; %s", net.Name, net.Input.Signal, err, memoryRemedy)
	}
	return nil
}

func (p *Plan) needOf(s *Stage, net, teacher *nn.Network) (int64, error) {
	if s.Training == nil || s.Skip {
		shapes, err := net.Shapes()
		var outputs int64
		for _, shape := range shapes {
			outputs += 4 * int64(shape.Len())
		}
		return scoringCopies*weightBytes(net) + int64(parallel.Threads(p.threads))*outputs, err
	}
	job := train.Job{Config: *s.Training, Threads: p.threads}
	if teacher != nil {
		job.Teacher = s.Teaching.Distillation.Teacher(teacher)
	}
	if s.Pruning != nil || s.Mixing != nil {
		job.Steer = func(train.Steering) bool { return true }
	}
	need, err := job.Memory(net)
	if s.Quantization != nil && !net.Quantized() { // The integer network, its rounded weights and their gradient.
		need += 3 * weightBytes(net)
	}
	return need, err
}

func weightBytes(net *nn.Network) (bytes int64) {
	for _, l := range net.Layers {
		for _, p := range l.Params {
			bytes += 4 * int64(p.Len())
		}
	}
	return bytes
}

// CheckTraining refuses a training that would not fit in memory, without allocating any of it.
func CheckTraining(net *nn.Network, job train.Job) error {
	need, err := job.Memory(net)
	if err != nil {
		return err
	}
	if err := memory.Machine().Check(baseBytes + weightBytes(net) + need); err != nil {
		return fmt.Errorf("training %s on x of %v %w; %s", net.Name, net.Input.Signal, err, memoryRemedy)
	}
	return nil
}
