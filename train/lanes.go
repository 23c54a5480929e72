package train

import (
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// lanesOf returns the number of samples that a worker runs at a time. The teacher may be nil.
func lanesOf(net *nn.Network, teacher *Teacher, projectors []nn.Layer, batch int) int {
	lanes, layers := 1, slices.Concat(net.Layers, projectors)
	if teacher != nil {
		layers = append(layers, teacher.Network.Layers...)
	}
	if !slices.ContainsFunc(layers, func(l nn.Layer) bool { return !worksOnRows(l) }) { // Dense layers are fast only on many samples at once.
		lanes = lanesFor(net, batch)
	}
	return normLanes(net, batch, lanes)
}

// lanesFor cuts a batch into equal runs whose largest activation stays small.
func lanesFor(net *nn.Network, batch int) int {
	const maxLanes, sequenceLanes, maxValues = 128, 16, 1 << 22
	shapes, _ := net.Shapes() // The network is valid.
	most := maxLanes
	if net.Window != nil { // Each sample is many rows already.
		most = sequenceLanes
	}
	for _, s := range shapes {
		most = min(most, max(maxValues/s.Len(), 1))
	}
	return equalRuns(batch, most)
}

// equalRuns cuts a batch into the fewest runs of up to most samples, and returns their length.
func equalRuns(batch, most int) int {
	runs := (batch + most - 1) / most
	return (batch + runs - 1) / runs
}
