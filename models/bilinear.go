package models

import (
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// Bilinear returns linear interpolation from the pilots x to the grid y as a network, so that the
// classical estimator can be quantised and exported like any other. It has no parameters.
func Bilinear(x, y data.Signal, pilots nn.Pilots) (*nn.Network, error) {
	net := &nn.Network{Name: "ls-bilinear", Input: nn.Port{Signal: x, Gain: 1}, Output: nn.Port{Signal: y, Gain: 1}}
	out := net.Output.Maps()
	add(net, "interpolate", nn.Resize{Rows: out.Rows, Cols: out.Cols, Pilots: pilots}, nn.Input)
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net.Clone(), nil
}
