package nn

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// derived is a kind whose products are those of a plainer Op with a bias.
type derived interface {
	// plain returns that Op, the names and shapes of its parameters, and how they follow from the layer's. The
	// derivation is nil if the layer is plain already.
	plain(params []Param) (Op, []Param, program.Derivation)
}

// activating is a kind that can end in an Activation.
type activating interface{ activated(Activation) Op }

// Activated returns an Op that ends in an Activation, if its kind can.
func Activated(op Op, a Activation) (_ Op, ok bool) {
	if kind, ok := op.(activating); ok {
		return kind.activated(a), true
	}
	return op, false
}

// channelwise is a kind that may do no more than scale and shift each channel.
type channelwise interface {
	// byChannel returns how, for one channel or for each, or nil if it does more.
	byChannel(params []Param) (channels int, at func(channel int) (scale, shift float64))
}

// AsConv returns the plain layer with a bias that computes the products of a valid convolution of any kind, or of a
// complex Matrix. That of a ConvTranspose still needs its Shuffle. Any other layer is returned as it is.
func (l Layer) AsConv() Layer {
	plain, _ := l.asConv()
	return plain
}

// asConv also returns the derivation, which is nil if the layer is as it was.
func (l Layer) asConv() (Layer, program.Derivation) {
	op, ok := l.Op.(derived)
	if !ok {
		return l, nil
	}
	plain, params, derivation := op.plain(l.Params)
	if derivation == nil {
		return l, nil
	}
	constants, n := make([]float32, derivation.Len()), params[0].Len()
	derivation.Forward(constants, l.Floats())
	params[0].Values, params[1].Values, params[0].Pruning = constants[:n:n], constants[n:], l.Params[0].Pruning
	l.Op, l.Params = plain, params
	return l, derivation
}

// Fused returns a copy of a network in the plain layers that have an integer form. No output changes beyond rounding,
// at the borders either. An integer network is copied as it is.
//
//   - An over-parameterised convolution, or one without a bias, becomes a plain one, and a complex matrix a real one.
//   - A transposed convolution becomes a plain one, named like it with ".phases", a shuffle and any slices.
//   - A batch normalisation, or an Affine per channel, joins the convolution or dense layer before it. The result has
//     the later name. Any other batch normalisation becomes an Affine.
//   - A ReLU becomes the activation of the layer before it, and two Functions become one, with the later name.
//
// Two layers join only if the first has no activation and no other reader. A norm never joins the layer after it, since
// that would change the zeros of its padding and coarsen its 8-bit weights.
func (n *Network) Fused() (*Network, error) {
	if err := n.Validate(); err != nil {
		return nil, err
	}
	net := n.Clone()
	for i := 0; i < len(net.Layers) && !n.Quantized(); i++ {
		l := net.Layers[i]
		net.Layers[i] = l.AsConv().asAffine()
		for net.absorbReader(i) {
		}
		if t, ok := l.Op.(ConvTranspose); ok {
			for _, op := range slices.Backward(t.tail()) { // Each takes the name, and gives the layer before it a new one.
				name, before := net.Layers[i].Name, net.unusedName(net.Layers[i].Name, ".phases")
				net.Layers = slices.Insert(net.Layers, i+1, Layer{Name: name, Inputs: []string{before}, Op: op})
				net.Layers[i].Name = before
			}
		}
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}

// asAffine replaces a BatchNorm.
func (l Layer) asAffine() Layer {
	if norm, ok := l.Op.(BatchNorm); ok {
		channels, at := norm.byChannel(l.Params)
		l.setOp(Affine{Per: []Axis{Channels}, Activation: norm.Activation}, Shape{Channels: channels, Rows: 1, Cols: 1})
		for c := range channels {
			scale, shift := at(c)
			l.Params[0].Values[c], l.Params[1].Values[c] = float32(scale), float32(shift)
		}
	}
	return l
}

// absorbReader joins the one reader of layer i to it, and reports whether it could.
func (n *Network) absorbReader(i int) bool {
	l := n.Layers[i]
	reads := func(other Layer) bool { return slices.Contains(other.Inputs, l.Name) }
	at := slices.IndexFunc(n.Layers, reads)
	if at < 0 || l.Activation() != "" || slices.ContainsFunc(n.Layers[at+1:], reads) {
		return false
	}
	reader := n.Layers[at]
	first, isFunction := l.Op.(Function)
	second, readsFunction := reader.Op.(Function)
	op, activates := l.Op.(activating)
	switch both, folds := l.folded(reader); {
	case folds:
		n.Layers[i] = both
	case isFunction && readsFunction && first.Then(second).Check() == nil:
		n.Layers[i].Name, n.Layers[i].Op = reader.Name, first.Then(second)
	case activates && readsFunction && second.isReLU():
		n.Layers[i].Op = op.activated(ReLU)
		for _, later := range n.Layers[at+1:] {
			for j, name := range later.Inputs {
				if name == reader.Name {
					later.Inputs[j] = l.Name
				}
			}
		}
	default:
		return false
	}
	n.Layers = slices.Delete(n.Layers, at, at+1)
	return true
}

// folded multiplies a valid BatchNorm, or an Affine per channel, into the float Conv or Dense layer before it, which
// has biases and may have several outputs for each channel. The result has the second layer's name and activation, and
// the first one's parameters, changed in place. It fails for layers of other kinds.
func (l Layer) folded(norm Layer) (_ Layer, ok bool) {
	by, scales := norm.Op.(channelwise)
	_, convolves := l.Op.(Conv)
	if _, dense := l.Op.(Dense); !scales || !convolves && !dense {
		return l, false
	}
	channels, at := by.byChannel(norm.Params)
	if at == nil {
		return l, false
	}
	weights, biases := l.Params[0].Values, l.Params[1].Values
	row, run := len(weights)/len(biases), len(biases)/channels
	for o, bias := range biases {
		scale, shift := at(o / run)
		biases[o] = float32(float64(bias)*scale + shift)
		for i := o * row; i < (o+1)*row; i++ {
			if weights[i] != 0 { // What is pruned stays +0.
				weights[i] = float32(float64(weights[i]) * scale)
			}
		}
	}
	l.Name, l.Op = norm.Name, l.Op.(activating).activated(norm.Activation())
	return l, true
}

// unusedName adds an ending to a name, and a number if that is taken, within the length of a name.
func (n *Network) unusedName(stem, ending string) string {
	name := fmt.Sprintf("%.50s%s", stem, ending)
	for i := 2; name == stem || n.Index(name) >= 0; i++ {
		name = fmt.Sprintf("%.50s%s%d", stem, ending, i)
	}
	return name
}
