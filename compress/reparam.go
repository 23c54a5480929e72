package compress

import "github.com/phyforge/phyforge/models/nn"

// Reparameterize replaces each convolution that has a bias, and an odd kernel larger than 1×1, by a
// chain that is factor times as wide inside, as nn.RepConv describes. The network computes what it did
// before, but has more parameters to train.
func Reparameterize(net *nn.Network, factor int, seed uint64) (*nn.Network, error) {
	return net.Expanded(factor, seed)
}
