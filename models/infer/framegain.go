package infer

import (
	"math"
	"sync"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// gained is what a Runtime needs for a frame gain. It leaves the program's last instructions out, and undoes the gain
// in the scale with which it stores the output. That saves a pass over the output, and gives the same bits.
type gained struct {
	// net is nil in an integer network, whose first instructions find the frame's shift and keep it. A float network
	// scales its input itself, by an exact power of two.
	net *nn.Network
	// whole runs the entire program. It serves Levels, and an inexact network, whose output port drops some low bits.
	whole   func() *Runtime
	inexact bool
}

func newGained(net *nn.Network, p *program.Program) (r *Runtime, err error) {
	g := &gained{whole: sync.OnceValue(func() *Runtime { return compile(p) })}
	if !net.Quantized() {
		if r, err = New(net.WithoutFrameGain()); err == nil {
			r.gained, g.net = g, net
		}
		return r, err
	}
	// The last two instructions broadcast the shift and apply it.
	layers, n := *p, len(p.Instructions)-2
	layers.Instructions = p.Instructions[:n]
	r = compile(&layers, p.Instructions[n].In[0])
	_, lacks := program.Outside(*layers.Out().Format)
	r.gained, g.inexact, r.steps[0].layer = g, lacks > 0, ""
	for i, s := range r.steps {
		if s.layer == p.Instructions[0].Layer {
			r.steps[i].layer = program.InputName
		}
	}
	return r, nil
}

// lowered returns the frame at the level that a float network's layers see.
func (g *gained) lowered(w *workspace, x []float32) []float32 {
	if g == nil || g.net == nil {
		return x
	}
	frame := room[float32](&w.scratch, forPorts, len(x))
	w.exponent = g.net.FrameExponent(x)
	kernel.Scale(frame, float32(math.Ldexp(1, -w.exponent)), x)
	return frame
}

// gain returns the factor that undoes the gain of the frame that a workspace has just computed.
func (r *Runtime) gain(w *workspace) float32 {
	if len(r.kept) > 0 {
		w.exponent = int(w.buffers[r.kept[0]].([]int16)[0]) + program.LowestExponent
	}
	return math.Float32frombits(uint32(127+w.exponent) << 23)
}
