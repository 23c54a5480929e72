package train

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// A network with batch normalisation takes a group of samples through each layer together, and
// normalises by the statistics of that group. A batch that is larger than a group is cut into equal
// ones (ghost batch normalisation: Hoffer, Hubara and Soudry, 2017), whatever the number of threads.
const (
	maxGroup = 32
	// maxGroupValues bounds the outputs of all layers for a group of more than one sample.
	maxGroupValues = 1 << 26
)

// statistics returns the running statistics of a batch normalisation, and nil for any other instruction.
func statistics(in program.Instruction) *program.Statistics {
	n, _ := in.Op.(program.Normalize)
	return n.Running
}

func measuresBatches(p *program.Program) bool {
	return slices.ContainsFunc(p.Instructions, func(in program.Instruction) bool { return statistics(in) != nil })
}

// lanesOf returns the number of samples (lanes) that a worker takes at a time through p and the programs beside it. It
// cuts a batch into equal groups whose activations stay small.
func lanesOf(batch int, p *program.Program, beside ...*program.Program) int {
	const maxLanes, sequenceLanes, maxValues = 128, 16, 1 << 22
	all, largest, weights, recurs := p.In.Len(), p.In.Len(), 0, false
	for i, in := range p.Instructions {
		if p.EndsLayer(i) {
			all, largest = all+in.Out.Len(), max(largest, in.Out.Len())
		}
		switch op := in.Op.(type) {
		case program.Product:
			weights += op.Weights.Len()
		case program.Recurrence:
			recurs = true
		}
	}
	most := min(maxLanes, maxValues/largest)
	switch {
	case measuresBatches(p):
		most = min(maxGroup, maxGroupValues/all)
	case p.Window != nil && !convolves(p, beside), recurs: // Each sample is many rows already.
		most = min(most, sequenceLanes)
	case convolves(p, beside): // Only dense layers need many samples at once, to pay for a pass over their weights.
		most = min(most, sequenceLanes, 4*weights/all)
	}
	runs := (batch-1)/max(most, 1) + 1
	return (batch-1)/runs + 1
}

func convolves(p *program.Program, beside []*program.Program) bool {
	return slices.ContainsFunc(append(slices.Clip(beside), p), func(p *program.Program) bool { return slices.ContainsFunc(p.Instructions, needsMaps) })
}

// stripsOf returns the fewest strips that a sample's convolution is cut into. They give a batch work for 16 threads, or
// for 8 where the strips would be so short that they slow a machine with few cores.
func stripsOf(batch int) int {
	const cheap = 4
	return max(min((minShares-1)/batch+1, cheap), (minShares/2-1)/batch+1)
}

// grain is the number of multiply-accumulates that is worth handing to another core. Tests lower it.
var grain = 1 << 17

// membersOf returns the number of threads that an average instruction of p has work for. The program may be nil.
func membersOf(p *program.Program) int {
	if p == nil {
		return 1
	}
	macs := 0
	for _, in := range p.Instructions {
		switch op := in.Op.(type) {
		case program.Correlate:
			macs += op.Weights.Len() * in.Out.Rows * in.Out.Cols
		case program.Product:
			macs += op.Weights.Len() * in.Out.Rows
		case program.Recurrence:
			macs += op.Hidden.Weights.Len() * in.Out.Rows
		}
	}
	return max(macs/len(p.Instructions)/grain, 1)
}
