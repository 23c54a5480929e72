package train

import (
	"math"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/nn"
)

// A graph holds only the layers of a network. A frame gain scales the samples on their way in.

// frameFactors returns a factor for each sample of x, and is nil where the network has no frame gain.
func frameFactors(g *ops.Graph, net *nn.Network, x *ops.Value, factor func(sample int, x []float32) float64) *ops.Value {
	if net.FrameGain == nil {
		return nil
	}
	size := len(x.Data) / g.Samples
	return g.Apply("frame factors", g.Samples, ops.Function{Forward: func(s *ops.Step) {
		for i := range s.Out {
			s.Out[i] = float32(factor(i, s.In[0][i*size:][:size]))
		}
	}}, x)
}

// deployedFactors returns the factors that the runtime applies.
func deployedFactors(g *ops.Graph, net *nn.Network, x *ops.Value) *ops.Value {
	return frameFactors(g, net, x, func(_ int, x []float32) float64 { return math.Ldexp(1, -net.FrameExponent(x)) })
}

// trainingFactors returns factors that take each sample to a random level. So the layers learn the whole octave that
// the frame gain leaves them, even from data of one level.
func trainingFactors(g *ops.Graph, net *nn.Network, x *ops.Value) *ops.Value {
	return frameFactors(g, net, x, func(sample int, x []float32) float64 {
		draw, _ := seeds.Derive(g.Noise[sample], "level", 0)
		factor := min(float64(net.FrameGain.Level)/net.SignalLevel(x), math.Ldexp(1, -program.LowestExponent))
		return factor * math.Exp2(float64(draw>>11)/(1<<53)-0.5)
	})
}

// scaleFrames returns v with each sample multiplied by its factor, or divided by it. The factors get no gradient.
func scaleFrames(g *ops.Graph, v, factors *ops.Value, divide bool) *ops.Value {
	if factors == nil {
		return v
	}
	size := len(v.Data) / g.Samples
	scale := func(dst, src, factors []float32) {
		for i, factor := range factors {
			if divide {
				factor = 1 / factor
			}
			kernel.Scale(dst[i*size:][:size], factor, src[i*size:])
		}
	}
	return g.Apply("scale frames", len(v.Data), ops.Function{
		Forward:  func(s *ops.Step) { scale(s.Out, s.In[0], s.In[1]) },
		Backward: func(s *ops.Step, grad []float32) { scale(s.Grad[0], grad, s.In[1]) },
		InPlace:  true,
	}, v, factors)
}
