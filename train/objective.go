package train

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/losses"
)

// objective is the graph of some samples: the network, its losses and their gradients. Each worker
// has its own, over shared weights.
type objective struct {
	task
	weights *weights
	graph   *ops.Graph
	team    *parallel.Team
	// lanes has a sample for each row of the graph's x and y, which it shares.
	lanes []data.Sample
	errs  []error
	// params has the effective weights of each trained layer, or nil where the graph lacks them.
	params []*ops.Value
	terms  []term
	// log has each sample's error against the ground truth.
	log []losses.Terms
	// lastRun is the trainer's count of runs when the graph last ran.
	lastRun int
}

type term struct {
	*ops.Value
	weight float64
}

// task is what a trainer minimises.
type task struct {
	// inputs and outputs are the lengths of a sample's x and y, and units describes y.
	inputs, outputs int
	units           losses.Units
	// labels has the outputs whose y must lie from 0 to 1.
	labels []data.Head
	// bySNR weights the losses of each sample.
	bySNR losses.SNRWeight
	// members is the most threads that can share a run to any gain, or zero if there is no limit.
	members int
	// define adds the losses of the samples x and y to an objective, with or without a teacher's.
	define func(o *objective, x, y *ops.Value, guided bool) error
}

func (t task) inBF16() task {
	define := t.define
	t.define = func(o *objective, x, y *ops.Value, guided bool) error {
		o.graph.UseBF16()
		return define(o, x, y, guided)
	}
	return t
}

// newObjective builds the graph of the given number of samples.
func newObjective(t task, w *weights, team *parallel.Team, lanes int, guided bool) (*objective, error) {
	o := &objective{
		task: t, weights: w, team: team, params: make([]*ops.Value, len(w.layers)),
		lanes: make([]data.Sample, lanes), errs: make([]error, lanes), log: make([]losses.Terms, lanes),
	}
	_, err := ops.Build(team, func(g *ops.Graph) error {
		o.graph, g.Samples, g.Noise = g, lanes, make([]uint64, lanes)
		if t.bySNR.Exponent != 0 {
			g.Importance = make([]float64, lanes)
		}
		x, y := g.Constant(kernel.Make[float32](lanes*t.inputs)), g.Constant(kernel.Make[float32](lanes*t.outputs))
		for i := range o.lanes {
			o.lanes[i] = data.Sample{X: x.Data[i*t.inputs:][:t.inputs:t.inputs], Y: y.Data[i*t.outputs:][:t.outputs:t.outputs]}
		}
		return t.define(o, x, y, guided)
	})
	return o, err
}

// layersFrom adds the effective weights of a program whose layers start at the given one of the weights.
func (o *objective) layersFrom(first int) trained {
	return func(layer int) *ops.Value {
		if effective := o.weights.layers[first+layer].effective; effective != nil {
			o.params[first+layer] = o.graph.Parameter(effective)
		}
		return o.params[first+layer]
	}
}

// minimize adds a loss, unless it is nil.
func (o *objective) minimize(loss *ops.Value, weight float64) {
	if loss != nil {
		o.graph.Minimize(loss, float32(weight))
		o.terms = append(o.terms, term{loss, weight})
	}
}

// measure holds sums over samples: of the loss, of the NMSE, of the squared error and of the energy of y.
type measure struct{ loss, nmse, squared, energy float64 }

func (m *measure) add(o measure) {
	*m = measure{m.loss + o.loss, m.nmse + o.nmse, m.squared + o.squared, m.energy + o.energy}
}

// fetchFunc returns sample i of a batch. It may read it into scratch.
type fetchFunc func(scratch *data.Sample, i int) (*data.Sample, error)

// run computes the loss and the gradients of count samples, from the first on. The noise seeds
// the step's dropout.
func (o *objective) run(fetch fetchFunc, first, count int, noise uint64) (m measure, err error) {
	const together = 4 // Small samples are not worth handing out one by one.
	o.team.Run((count+together-1)/together, func(_, part int) {
		for i := part * together; i < min((part+1)*together, count); i++ {
			o.errs[i], o.graph.Noise[i] = o.fill(&o.lanes[i], fetch, first+i), noise+uint64(first+i)
			if o.graph.Importance != nil {
				o.graph.Importance[i] = o.bySNR.Of(o.lanes[i].SNRdB)
			}
		}
	})
	for i := count; i < len(o.lanes); i++ { // They count for nothing, but a network may give NaN for zeros.
		copy(o.lanes[i].X, o.lanes[0].X)
		copy(o.lanes[i].Y, o.lanes[0].Y)
		o.graph.Noise[i] = o.graph.Noise[0]
	}
	o.graph.Active = count
	if err := cmp.Or(o.errs[:count]...); err != nil {
		return m, err
	}
	if err := o.graph.Run(); err != nil {
		return m, err
	}
	for _, t := range o.log[:count] {
		m.add(measure{nmse: t.Squared / o.units.Reference(t.Energy, o.outputs), squared: t.Squared, energy: t.Energy})
	}
	for _, t := range o.terms {
		m.loss += t.weight * float64(t.Data[0])
	}
	return m, nil
}

// recover cleans up after a step that has diverged. The objective may be nil.
func (o *objective) recover() {
	if o != nil {
		o.graph.Recover()
	}
}

func (o *objective) fill(lane *data.Sample, fetch fetchFunc, i int) error {
	s, err := fetch(lane, i)
	if err != nil {
		return err
	}
	if s != lane {
		copy(lane.X, s.X)
		copy(lane.Y, s.Y)
		lane.SNRdB = s.SNRdB
	}
	for _, h := range o.labels {
		if slices.ContainsFunc(h.Of(lane.Y), func(v float32) bool { return !(v >= 0 && v <= 1) }) {
			return errors.New("y of a training sample is outside 0 to 1, but a cross-entropy such as the loss bce needs labels or their probabilities")
		}
	}
	return checkLengths(s.X, s.Y, len(lane.X), len(lane.Y))
}

func checkLengths(x, y []float32, inputs, outputs int) error {
	if len(x) != inputs || len(y) != outputs {
		return fmt.Errorf("the sample has %d values in x and %d in y, where the network needs %d and %d", len(x), len(y), inputs, outputs)
	}
	return nil
}
