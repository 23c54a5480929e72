package train

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

// minShares is the number of shares that a batch is cut into, if it has as many samples. Gradients
// are summed by share and not by thread, so any number of threads up to that of the shares gives the
// same bits.
const minShares = 16

// ErrDiverged is wrapped by the error of a step whose loss or gradient is NaN or infinite.
var ErrDiverged = errors.New("training diverged")

// Trainer takes single training steps, for callers that want a loop other than Fit's. Close it after use.
type Trainer struct {
	config    Config
	seed      uint64
	guided    bool // The teacher takes part.
	weights   *weights
	optimizer *optimizerState
	team      *parallel.Team
	workers   []*worker
	threads   int // The members of all workers' teams.
	shares    []share
	steer     func() // Nil unless Fit's job steers.
	// chunks cuts the vectors of all weights into work for the threads, and parts does the same to the effective
	// weights, end to end. Those mostly lie alike, so a thread sums the gradients that it then applies.
	parts   [][]part
	chunks  []span
	squares []float32 // The sum of the squares of each chunk of the gradient.
	runs    int       // The steps that were begun.
	lanes   int       // The samples that a worker runs at a time.

	// The batch of the current step.
	size  int
	fetch fetchFunc
}

// worker runs the graph of some samples. With more threads than workers, it has a team of its own.
type worker struct {
	team          *parallel.Team
	alone, guided *objective
	firstThread   int // The number of its first member among those of all workers.
}

// part is a range of a layer's effective weights.
type part struct {
	span
	layer int
}

// share is the result of every len(shares)-th run of samples in a batch.
type share struct {
	grads [][]float32 // By trained layer.
	measure
	err error
}

// NewTrainer prepares to train a copy of net. It does not train on the job's data or call its hooks. A teacher takes
// part from the first step, and under an SNRWeight a sample at 0 dB has the weight one.
func NewTrainer(net *nn.Network, job Job) (*Trainer, error) {
	s, w, err := newSupervised(net, job)
	if err != nil {
		return nil, err
	}
	return newTrainer(s.task(), w, s.lanes(job.Batch), job)
}

func newTrainer(task task, w *weights, lanes int, job Job) (*Trainer, error) {
	if job.Precision == BF16 {
		if w.net.Quantized() {
			return nil, errors.New("precision is bf16, which cannot hold the levels of an integer network; use fp32")
		}
		task = task.inBF16()
	}
	task.bySNR = losses.SNRWeight{Exponent: job.SNRWeight, UnitDB: job.unitSNRdB}
	t := &Trainer{config: job.Config, seed: job.Seed, guided: job.Teacher != nil, weights: w, optimizer: job.Optimizer.start(w, parallel.Threads(job.Threads)), lanes: lanes}
	if err := t.build(task, job.Teacher, parallel.Threads(job.Threads)); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func sharesOf(batch, lanes, threads int) int {
	return min((batch+lanes-1)/lanes, max(minShares, threads))
}

func (t *Trainer) build(task task, teacher *Teacher, threads int) (err error) {
	t.shares = make([]share, sharesOf(t.config.Batch, t.lanes, threads))
	t.team = parallel.NewTeam(min(threads, len(t.shares)))
	t.divideWeights()
	for i := range t.shares {
		t.shares[i].grads = make([][]float32, len(t.weights.layers))
		for j, l := range t.weights.layers {
			if l.effective != nil {
				t.shares[i].grads[j] = kernel.Make[float32](len(l.effective))
			}
		}
	}
	for i := range t.team.Size() {
		w := &worker{team: parallel.NewTeam(min((threads+i)/t.team.Size(), cmp.Or(task.members, threads))), firstThread: t.threads}
		t.workers, t.threads = append(t.workers, w), t.threads+w.team.Size()
		if teacher == nil || teacher.WarmupEpochs > 0 {
			w.alone, err = newObjective(task, t.weights, w.team, t.lanes, false)
		}
		if teacher != nil && err == nil {
			w.guided, err = newObjective(task, t.weights, w.team, t.lanes, true)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Trainer) divideWeights() {
	room := 0
	for layer, l := range t.weights.layers {
		for from := 0; from < len(l.effective); {
			if room == 0 {
				t.parts, room = append(t.parts, nil), chunkValues
			}
			n, last := min(room, len(l.effective)-from), &t.parts[len(t.parts)-1]
			*last, from, room = append(*last, part{span{from, from + n}, layer}), from+n, room-n
		}
	}
	t.chunks = chunks(nil, 0, len(t.weights.grad))
	t.squares = make([]float32, len(t.chunks))
}

// Close stops the trainer's threads.
func (t *Trainer) Close() {
	t.team.Close()
	for _, w := range t.workers {
		w.team.Close()
	}
}

// Network returns the network with the weights as they are now.
func (t *Trainer) Network() *nn.Network { return t.weights.network() }

// Step updates the weights once at the given learning rate, and returns the batch's mean loss
// before the update. If it fails, the weights are as they were.
func (t *Trainer) Step(batch []*data.Sample, rate float64) (loss float64, err error) {
	if len(batch) == 0 || slices.Contains(batch, nil) {
		return 0, errors.New("the batch has no samples, or one of them is nil")
	}
	if err := bounds.Within("the learning rate", rate, 0, math.MaxFloat32); err != nil {
		return 0, err
	}
	total, err := t.step(len(batch), rate, func(_ *data.Sample, i int) (*data.Sample, error) { return batch[i], nil })
	return total.loss / float64(len(batch)), err
}

// step trains on size samples. The workers fetch them, so that making data is parallel too.
func (t *Trainer) step(size int, rate float64, fetch fetchFunc) (total measure, err error) {
	t.size, t.fetch, t.runs = size, fetch, t.runs+1
	w, shares := t.weights, t.activeShares()
	w.deriveAll(t.spread)
	t.team.Run(len(shares), func(member, i int) { shares[i].err = t.runShare(t.workers[member], i) })
	for _, s := range shares {
		if s.err != nil {
			return total, s.err
		}
		total.add(s.measure)
	}
	norm := t.gatherGradient()
	if sum := total.loss + norm + w.ranges.gradientSum(); math.IsNaN(sum) || math.IsInf(sum, 0) {
		for _, w := range t.workers {
			w.alone.recover()
			w.guided.recover()
		}
		return total, fmt.Errorf("%w: the loss or its gradient became NaN or infinite at step %d; lower optimizer.rate (the learning rate), or set clip",
			ErrDiverged, t.optimizer.steps+1)
	}
	scale := 1.0
	if t.config.Clip > 0 && norm > t.config.Clip {
		scale = t.config.Clip / norm
	}
	t.optimizer.update(w.values, w.grad, scale, rate, t.spread)
	w.ranges.update(t.config, scale, rate, t.spread)
	w.settle()
	return total, nil
}

func (t *Trainer) activeShares() []share {
	return t.shares[:min((t.size+t.lanes-1)/t.lanes, len(t.shares))]
}

func (t *Trainer) runShare(w *worker, index int) error {
	s, o := &t.shares[index], w.alone
	if t.guided {
		o = w.guided
	}
	s.measure = measure{}
	first := index * t.lanes
	noise, _ := seeds.Derive(t.seed, "dropout", t.optimizer.steps)
	for i := first; i < t.size; i += len(t.shares) * t.lanes {
		o.graph.SameWeights = o.lastRun == t.runs
		m, err := o.run(t.fetch, i, min(t.lanes, t.size-i), noise)
		if err != nil {
			return err
		}
		s.add(m)
		o.lastRun = t.runs
		for layer, p := range o.params {
			switch {
			case p == nil:
				clear(s.grads[layer])
			case i == first:
				s.grads[layer] = p.SwapGradient(s.grads[layer])
			default:
				kernel.Add(s.grads[layer], p.Gradient())
			}
		}
	}
	return nil
}

// gatherGradient completes the gradient of all weights from those of the shares, and returns its norm.
func (t *Trainer) gatherGradient() float64 {
	w := t.weights
	if t.steer == nil && w.needsNoCollecting() {
		t.spread(len(t.parts), func(thread, i int) {
			t.sumShares(thread, i)
			t.square(thread, i)
		})
	} else {
		t.spread(len(t.parts), t.sumShares)
		if w.collectGradient(t.spread); t.steer != nil {
			t.steer()
		}
		t.spread(len(t.chunks), t.square)
	}
	return math.Sqrt(float64(kernel.Sum(t.squares)))
}

// sumShares sets the gradient of some effective weights to its mean over the batch.
func (t *Trainer) sumShares(_, i int) {
	scale, shares := 1/float32(t.size), t.activeShares()
	for _, p := range t.parts[i] {
		sum := t.weights.layers[p.layer].dEffective[p.from:p.to]
		kernel.Scale(sum, scale, shares[0].grads[p.layer][p.from:])
		for j := range shares[1:] {
			kernel.Combine(sum, 1, sum, scale, shares[1+j].grads[p.layer][p.from:])
		}
	}
}

func (t *Trainer) square(_, chunk int) {
	grad := t.weights.grad[t.chunks[chunk].from:t.chunks[chunk].to]
	t.squares[chunk] = kernel.Dot(grad, grad)
}
