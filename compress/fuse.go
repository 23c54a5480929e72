package compress

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// Fuse rewrites a network in the plain layers that quantisers and hardware know. No output changes
// beyond rounding, at the borders either.
//
//   - An over-parameterised convolution, or one without a bias, becomes a plain one.
//   - A transposed convolution becomes a plain one, named like it with ".phases", and a shuffle.
//   - A batch normalisation joins the convolution or dense layer before it, if that has no activation and
//     no other reader. The result has the normalisation's name.
func Fuse(net *nn.Network) (*nn.Network, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	net = net.Clone()
	for i := 0; i < len(net.Layers); i++ {
		l := net.Layers[i]
		plain := l.AsConv()
		if norm := foldableNorm(net, l); norm >= 0 {
			plain = fold(plain, net.Layers[norm])
			net.Layers = slices.Delete(net.Layers, norm, norm+1)
		}
		if t, ok := l.Op.(nn.ConvTranspose); ok && t.Stride != [2]int{1, 1} {
			phases := unusedName(net, plain.Name, ".phases")
			net.Layers = slices.Insert(net.Layers, i+1, nn.Layer{Name: plain.Name, Inputs: []string{phases}, Op: nn.Shuffle{Rows: t.Stride[0], Cols: t.Stride[1]}})
			plain.Name = phases
		}
		if net.Layers[i] = plain; foldableNorm(net, plain) >= 0 { // One normalisation may follow another.
			i--
		}
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}

// foldableNorm returns the position of the batch normalisation that can join a layer, or -1.
func foldableNorm(net *nn.Network, l nn.Layer) int {
	switch l.Op.(type) {
	case nn.Conv, nn.RepConv, nn.ConvTranspose, nn.Dense:
	default:
		return -1
	}
	reads := func(reader nn.Layer) bool { return slices.Contains(reader.Inputs, l.Name) }
	first := slices.IndexFunc(net.Layers, reads)
	if first < 0 || l.Activation() != "" || net.Layers[first].Op.Kind() != (nn.BatchNorm{}).Kind() || slices.ContainsFunc(net.Layers[first+1:], reads) {
		return -1
	}
	return first
}

// fold multiplies a normalisation into a Conv or Dense layer, which may have a run of outputs for each
// of its channels.
func fold(l, norm nn.Layer) nn.Layer {
	weights, biases := l.Params[0].Values, l.Params[1].Values
	row, run := len(weights)/len(biases), len(biases)/norm.Params[0].Len()
	for o, bias := range biases {
		scale, shift := norm.Affine(o / run)
		biases[o] = float32(float64(bias)*scale + shift)
		for i := o * row; i < (o+1)*row; i++ {
			if weights[i] != 0 { // What is pruned stays +0.
				weights[i] = float32(float64(weights[i]) * scale)
			}
		}
	}
	switch op := l.Op.(type) {
	case nn.Conv:
		op.Activation = norm.Activation()
		l.Op = op
	case nn.Dense:
		op.Activation = norm.Activation()
		l.Op = op
	}
	l.Name = norm.Name
	return l
}

// unusedName adds an ending to a name, and a number if that is taken, within the length of a name.
func unusedName(net *nn.Network, stem, ending string) string {
	name := fmt.Sprintf("%.50s%s", stem, ending)
	for i := 2; name == stem || net.Index(name) >= 0; i++ {
		name = fmt.Sprintf("%.50s%s%d", stem, ending, i)
	}
	return name
}
