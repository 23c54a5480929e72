package compress

import "github.com/phyforge/phyforge/models/nn"

// Fuse rewrites a network in the plain layers that the quantisers and the hardware support, as nn.Network.Fused
// describes. No output changes beyond rounding.
func Fuse(net *nn.Network) (*nn.Network, error) { return net.Fused() }

// Reparameterize replaces each convolution that has a bias, and an odd kernel larger than 1×1, by a linear chain that
// is factor times as wide inside, as nn.RepConv describes. The network computes the same function, but has more
// parameters to train. Fuse undoes it.
//
// With i inputs, o outputs and the factor f, the chain pads, applies a 1×1 convolution i→f·i, the kernel f·i→f·o and a
// 1×1 convolution f·o→o, and adds a 1×1 skip connection i→o. It equals one convolution at the border too, because it
// pads first.
func Reparameterize(net *nn.Network, factor int, seed uint64) (*nn.Network, error) {
	return net.Expanded(factor, seed)
}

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
