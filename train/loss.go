package train

import (
	"math"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

// comparison gives one sample's loss, and sets its gradient by the output.
type comparison func(grad, output, target []float32) losses.Terms

// compare adds a loss to the graph. It leaves each sample's terms in log, unless that is nil.
func compare(g *ops.Graph, output, target *ops.Value, log []losses.Terms, c comparison) *ops.Value {
	return g.Loss(output, target, func(sample int, grad, output, target []float32) float64 {
		terms := c(grad, output, target)
		if log != nil {
			log[sample] = terms
		}
		return terms.Loss
	})
}

// squared compares the estimate factor · output.
func squared(l losses.SquaredError, factor float32, u losses.Units) comparison {
	return func(grad, output, target []float32) losses.Terms { return l.Scaled(grad, output, target, factor, u) }
}

// loss adds the loss of a lowered network against a y in the data's units. The built-in losses take
// the output as the layers give it, and find the terms for the log on the way.
func (lw lowering) loss(loss losses.Loss, net *nn.Network, l lowered, y *ops.Value, log []losses.Terms) *ops.Value {
	g, units := lw.graph, unitsOf(net.Output)
	switch loss := loss.(type) {
	case losses.SquaredError:
		if l.resize != nil {
			return resizedError(g, loss, l, y, units, log)
		}
		return compare(g, l.y, y, log, squared(loss, l.unit, units))
	case losses.CrossEntropy:
		if !normalises(net.Output) {
			return compare(g, lw.logits(net, l), y, log, loss.FromLogits)
		}
		if log != nil { // It has the error in the data's units.
			g.Minimize(lw.loss(losses.SquaredError{}, net, l, y, log), 0)
		}
		const levels = 1 << 20
		probabilities := g.Scale(g.Shift(y, net.Output.SubtractOffset), net.Output.Gain, kernel.Levels(0, levels, 1.0/levels))
		return compare(g, lw.logits(net, l), probabilities, nil, loss.FromLogits)
	}
	return compare(g, lw.estimate(l), y, log, func(grad, estimate, y []float32) (t losses.Terms) {
		t.Squared, t.Energy = kernel.Difference(grad, estimate, y)
		clear(grad)
		t.Loss = loss.Gradient(grad, estimate, y, units)
		return t
	})
}

// resizedError adds the squared error of a network whose last resize is left to the loss.
func resizedError(g *ops.Graph, loss losses.SquaredError, l lowered, y *ops.Value, u losses.Units, log []losses.Terms) *ops.Value {
	return g.ResizedError(l.y, y, *l.resize, l.unit, func(sample int, squared, energy float64) float64 {
		weight := loss.Weight(energy, len(y.Data)/g.Samples, u)
		if log != nil {
			log[sample] = losses.Terms{Loss: weight * squared, Squared: squared, Energy: energy}
		}
		return weight
	})
}

// logits returns what the network's last sigmoid reads.
func (lw lowering) logits(net *nn.Network, l lowered) *ops.Value {
	return lw.rows(l.layers[net.Layers[len(net.Layers)-1].Inputs[0]])
}

// sideLoss returns the loss of the auxiliary targets of the Correct layer that gives the logits, or nil if there are
// none. The errors of single coded bits are easier to learn than those of the message, each of which sums several, and
// they lead the layers to the same features.
func (lw lowering) sideLoss(net *nn.Network, l lowered, message *ops.Value) *ops.Value {
	last := net.Layers[len(net.Layers)-1]
	if net.GivesBits() {
		last = net.Layers[len(net.Layers)-2]
	}
	correct, ok := last.Op.(nn.Correct)
	if !ok || l.layers[last.Inputs[0]].shape.Features() == 1 {
		return nil
	}
	logits, llr := lw.rows(l.layers[last.Inputs[0]]), lw.rows(l.layers[last.Inputs[1]])
	return compare(lw.graph, logits, lw.graph.HardErrors(llr, message, correct.Code, losses.NoTarget), nil, losses.CrossEntropy{}.FromLogits)
}

// lossUnit returns the factor by which a built-in loss multiplies y, so that its squares and their
// reciprocals stay within float32. It is a power of two, which rounds nothing.
func lossUnit(loss losses.Loss, out nn.Port) float32 {
	const nearOctaves = 16 // How far from one the gain may be as it is.
	_, squares := loss.(losses.SquaredError)
	if octaves := math.Ilogb(float64(out.Gain)); max(octaves, -octaves) > nearOctaves && (squares || onBits(loss)) {
		return float32(math.Ldexp(1, octaves))
	}
	return 1
}

func onBits(loss losses.Loss) bool {
	_, bits := loss.(losses.CrossEntropy)
	return bits
}

// withOutputTimes returns a network that shares the layers of net, and gives its y times the factor.
func withOutputTimes(net *nn.Network, factor float32) *nn.Network {
	scaled := *net
	scaled.Output.Gain, scaled.Output.Offset = net.Output.Gain/factor, nil
	for _, offset := range net.Output.Offset {
		scaled.Output.Offset = append(scaled.Output.Offset, offset*factor)
	}
	return &scaled
}

func unitsOf(out nn.Port) losses.Units {
	var power float64
	for _, offset := range out.Offset {
		inside := float64(offset) * float64(out.Gain)
		power += inside * inside / float64(len(out.Offset))
	}
	if out.Complex {
		power *= 2
	}
	return losses.Units{Gain: float64(out.Gain), Power: 1 + power}
}

// normalises reports whether values inside the network differ from the data's.
func normalises(p nn.Port) bool { return p.Gain != 1 || len(p.Offset) > 0 }
