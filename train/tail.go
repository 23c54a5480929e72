package train

import (
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// shuffledFirst returns a network with the same output and the same layers with weights. Where it ends
// by interpolating rows and then shuffling columns, the two change places, so that the shuffle moves
// the few values before the interpolation and not the many after it. Neither layer keeps its shape.
func shuffledFirst(net *nn.Network, shapes map[string]nn.Shape) *nn.Network {
	n := len(net.Layers)
	if n < 2 {
		return net
	}
	first, second := net.Layers[n-2], net.Layers[n-1]
	resize, resizes := first.Op.(nn.Resize)
	shuffle, shuffles := second.Op.(nn.Shuffle)
	if !resizes || !shuffles || shuffle.Rows > 1 || resize.Pilots.Spacing > 0 || resize.Cols != shapes[first.Inputs[0]].Cols {
		return net
	}
	resize.Cols *= shuffle.Cols
	first.Op, second.Op = shuffle, resize
	swapped := *net
	swapped.Layers = append(slices.Clip(net.Layers[:n-2]), first, second)
	return &swapped
}
