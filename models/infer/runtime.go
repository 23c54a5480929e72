package infer

import (
	"errors"
	"fmt"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// Runtime runs one network. It is safe for concurrent use: each call works on the caller's thread,
// in buffers that are kept for later calls, so that a frame allocates nothing.
type Runtime struct {
	program *program.Program
	// buffers has the form of each. The first takes the input.
	buffers []form
	load    func(buffer any, s *scratch) func(x []float32)
	steps   []step
	// kept has the buffers of values that outlast the steps. gained is nil without a frame gain.
	kept   []int
	gained *gained

	mu   sync.Mutex
	idle []*workspace
}

// workspace is the memory of one call.
type workspace struct {
	buffers  []any
	load     func(x []float32)
	runs     []func() // Each step, bound to the buffers.
	scratch  scratch
	exponent int // That of the frame gain.
}

// New validates a network and prepares it. Later changes to the network do not reach the Runtime.
func New(net *nn.Network) (*Runtime, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	if net = net.Clone(); net.Window != nil {
		net = net.WithRows(net.Window.Rows)
	}
	p, err := net.Lower()
	if err != nil {
		return nil, err
	}
	if net.FrameGain != nil {
		return newGained(net, p)
	}
	return compile(p), nil
}

// Forms returns the forms that the network states for its outputs, so that a metric can tell logits from values.
func (r *Runtime) Forms() []data.Form { return r.program.Output.Forms }

// Run sets y to the network's output for one sample x. Both are in the data's order and units. A
// network with a Window takes any number of rows, and gives as many.
func (r *Runtime) Run(y, x []float32) error { return r.Trace(y, x, nil) }

// Trace is Run that also calls visit with the real values of nn.Input and of each layer's output, ordered by row,
// column and channel. The values are valid only during the call. With a Window, it does so for each window. With a
// FrameGain, they are those of the scaled frame.
func (r *Runtime) Trace(y, x []float32, visit func(layer string, values []float32)) error {
	inexact := r.gained != nil && r.gained.inexact
	if inexact && visit == nil {
		return r.gained.whole().Run(y, x)
	}
	last := &r.steps[len(r.steps)-1]
	unit := last.unit / r.program.Output.Gain
	err := r.slide(x, len(y), visit, func(w *workspace, from, to, skip int) {
		last.store(y[from:to], w.buffers[last.out], skip, unit*r.gain(w))
	})
	if err == nil && inexact {
		return r.gained.whole().Run(y, x)
	}
	if port := &r.program.Output; err == nil && len(port.Offset) > 0 {
		port.AddOffset(y)
	}
	return err
}

// Levels is Run for an integer network. It gives the output's levels, which may have more bits than a
// float32 holds.
func (r *Runtime) Levels(y []int32, x []float32) error {
	if !r.program.Quantized() {
		return errors.New("only an integer model gives levels; use Run")
	} else if r.gained != nil {
		r = r.gained.whole()
	}
	last := &r.steps[len(r.steps)-1]
	return r.slide(x, len(y), nil, func(w *workspace, from, to, skip int) {
		if levels, ok := w.buffers[last.out].([]int32); ok {
			copy(y[from:to], levels[skip:])
			return
		}
		values := room[float32](&w.scratch, forPorts, to-from)
		last.store(values, w.buffers[last.out], skip, 1)
		convert(y[from:to], values)
	})
}

// slide computes each window, or the whole input, and hands keep a range of the outputs with the
// number of values before them in the last step's result.
func (r *Runtime) slide(x []float32, outputs int, visit func(string, []float32), keep func(w *workspace, from, to, skip int)) error {
	if err := r.check(len(x), outputs); err != nil {
		return err
	}
	p, w := r.program, r.acquire()
	defer r.release(w)
	if p.Window == nil {
		r.compute(w, x, visit)
		keep(w, 0, outputs, 0)
		return nil
	}
	in, out := p.In.Features(), p.Out().Features()
	for span := range p.Window.Spans(len(x) / in) {
		w.scratch.steps = span.To - span.From
		r.compute(w, x[span.From*in:span.To*in], visit)
		keep(w, span.KeepFrom*out, span.KeepTo*out, (span.KeepFrom-span.From)*out)
	}
	return nil
}

func (r *Runtime) compute(w *workspace, x []float32, visit func(layer string, values []float32)) {
	if port := &r.program.Input; len(port.Offset) > 0 {
		x = append(room[float32](&w.scratch, forPorts, len(x))[:0], x...)
		port.SubtractOffset(x)
	}
	w.load(r.gained.lowered(w, x))
	for i := range r.steps {
		if w.runs[i] != nil {
			w.runs[i]()
		}
		if s := &r.steps[i]; visit != nil && s.layer != "" {
			values := room[float32](&w.scratch, forPorts, w.scratch.values(r.buffers[s.out].shape))
			s.store(values, w.buffers[s.out], 0, s.unit)
			visit(s.layer, values)
		}
	}
}

func (r *Runtime) check(inputs, outputs int) error {
	p := r.program
	if p.Window != nil {
		in, out := p.In.Features(), p.Out().Features()
		if inputs%in != 0 || outputs != inputs/in*out {
			return fmt.Errorf("the model maps %d values to %d at each step, but x has %d values and y has %d", in, out, inputs, outputs)
		}
		return nil
	}
	if inputs != p.In.Len() || outputs != p.Out().Len() {
		return fmt.Errorf("the model maps %v (%d values) to %v (%d values), but x has %d values and y has %d",
			p.Input.Signal, p.In.Len(), p.Output.Signal, p.Out().Len(), inputs, outputs)
	}
	return nil
}

// acquire does not use a sync.Pool, which the garbage collector empties.
func (r *Runtime) acquire() *workspace {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := len(r.idle); n > 0 {
		w := r.idle[n-1]
		r.idle = r.idle[:n-1]
		return w
	}
	w := &workspace{runs: make([]func(), len(r.steps))}
	for _, f := range r.buffers {
		w.buffers = append(w.buffers, f.allocate())
	}
	w.load = r.load(w.buffers[0], &w.scratch)
	for i, s := range r.steps {
		if s.bind != nil {
			in := make([]any, len(s.in))
			for k, b := range s.in {
				in[k] = w.buffers[b]
			}
			w.runs[i] = s.bind(w.buffers[s.out], in, &w.scratch)
		}
	}
	return w
}

func (r *Runtime) release(w *workspace) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.idle = append(r.idle, w)
}
