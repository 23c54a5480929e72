package train

import (
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/models/nn"
)

// A network with batch normalisation takes a group of samples through each layer together, and
// normalises by the statistics of that group. A batch that is larger than a group is cut into equal
// ones (ghost batch normalisation: Hoffer, Hubara and Soudry, 2017), whatever the number of threads.
const (
	maxGroup = 32
	// maxGroupValues bounds the outputs of all layers for a group of more than one sample.
	maxGroupValues = 1 << 26
)

func hasBatchNorm(net *nn.Network) bool {
	return slices.ContainsFunc(net.Layers, func(l nn.Layer) bool { return l.Op.Kind() == nn.BatchNorm{}.Kind() })
}

// normLanes returns the size of a group, or the given lanes for a network that needs no groups.
func normLanes(net *nn.Network, batch, lanes int) int {
	if !hasBatchNorm(net) {
		return lanes
	}
	shapes, _ := net.Shapes() // The network is valid.
	values := 0
	for _, s := range shapes {
		values += s.Len()
	}
	return equalRuns(batch, min(max(maxGroupValues/values, 1), maxGroup))
}

// takeStatistics moves what a batch normalisation has measured out of its gradient, where it has been
// averaged over the groups, and keeps the running statistics that follow from it.
func (l *trainedLayer) takeStatistics() {
	op, ok := l.Op.(nn.BatchNorm)
	if !ok {
		return
	}
	half, momentum := len(l.values)/2, op.WithDefaults().Momentum
	l.running = append(l.running[:0], l.values[half:]...)
	kernel.Combine(l.running, 1-momentum, l.running, momentum, l.grad[half:])
	clear(l.grad[half:])
}
