package train

import (
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

// NewEstimator runs a network as training sees it, which for an integer network is with fake quantisation. It serves as
// a cross-check of the runtime in package infer, which is faster.
func NewEstimator(net *nn.Network) (losses.Estimator, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	net = net.Clone()
	p, err := net.WithoutFrameGain().Lower()
	return &estimator{Program: p, net: net}, err
}

type estimator struct {
	*program.Program
	net  *nn.Network
	idle sync.Pool
}

type forwardGraph struct {
	*ops.Graph
	x, y *ops.Value
}

// Forms implements losses.FormReporter.
func (e *estimator) Forms() []data.Form { return e.Output.Forms }

func (e *estimator) Run(y, x []float32) error {
	if err := checkLengths(x, y, e.Input.Len(), e.Output.Len()); err != nil {
		return err
	}
	f, ok := e.idle.Get().(*forwardGraph)
	if !ok {
		var err error
		if f, err = e.build(); err != nil {
			return err
		}
	}
	defer e.idle.Put(f)
	copy(f.x.Data, x)
	if err := f.Run(); err != nil {
		return err
	}
	copy(y, f.y.Data)
	return nil
}

func (e *estimator) build() (f *forwardGraph, err error) {
	f = &forwardGraph{}
	f.Graph, err = ops.Build(parallel.NewTeam(1), func(g *ops.Graph) error {
		f.x = g.Constant(make([]float32, e.Input.Len()))
		lw := lowering{graph: g, layouts: &grid.Layouts{Reach: reachOf(e.Program)}}
		factors := deployedFactors(g, e.net, f.x)
		l, err := lw.program(e.Program, scaleFrames(g, f.x, factors, false), untrained)
		if err == nil {
			f.y = scaleFrames(g, lw.estimate(l), factors, true)
		}
		return err
	})
	return f, err
}
