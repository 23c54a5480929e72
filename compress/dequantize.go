package compress

import "github.com/phyforge/phyforge/models/nn"

// Dequantize returns a float network whose parameters are the real values that those of net stand
// for. Pruned weights stay pruned. A float network is copied as it is.
func Dequantize(net *nn.Network) (*nn.Network, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	net = net.Clone()
	net.InputFormat = nil
	for i := range net.Layers {
		l := &net.Layers[i]
		l.Format = nil
		for j, p := range l.Params {
			l.Params[j] = nn.Param{Name: p.Name, Shape: p.Shape, Values: p.Floats(), Pruning: p.Pruning}
		}
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}
