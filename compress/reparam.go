// Package compress makes networks smaller. It distils, fuses, prunes and quantises. Each pass takes any
// description and returns a new one, leaving its argument as it was.
package compress

import "github.com/phyforge/phyforge/models/nn"

// Reparameterize replaces each convolution whose kernel is odd and larger than 1×1 by a chain that
// is factor times as wide inside, as nn.RepConv describes. The network computes what it did before,
// but has more parameters to train.
func Reparameterize(net *nn.Network, factor int, seed uint64) (*nn.Network, error) {
	return net.Expanded(factor, seed)
}
