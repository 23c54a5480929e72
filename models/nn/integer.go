package nn

import (
	"errors"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/models/fixed"
)

// CheckInteger refuses, with a remedy, a layer that only a float network can hold. No quantiser and no
// hardware back end can build it.
func (l Layer) CheckInteger() error {
	remedy := "keep the network in float, which runs on the CPU and exports to ONNX, or replace the layer"
	switch op := l.Op.(type) {
	case Conv:
		if op.NoBias {
			return errors.New("a conv without a bias has no integer form; fuse the network before quantising it")
		}
		return nil
	case RepConv, ConvTranspose:
		remedy = "fuse the network before quantising it"
	case BatchNorm:
		remedy = "fuse the network before quantising it, which folds it into a conv or dense layer without activation that only it reads"
	case PReLU, GELU:
		remedy += " by the activation relu"
	case Attention:
		return fmt.Errorf("attention has no integer form; %s", remedy)
	case LayerNorm, Transpose:
	default:
		return nil
	}
	return fmt.Errorf("a %s has no integer form; %s", l.Op.Kind(), remedy)
}

// The methods below give the integer constants of a layer in a valid integer network that
// is not fixed-point. The runtime and the hardware back ends take them from here, so they
// cannot disagree.

// Requantizer returns the constants of a Conv or Dense layer.
func (n *Network) Requantizer(l Layer) fixed.Requantizer {
	return fixed.NewRequantizer(*n.Format(l.Inputs[0]), l.Params[0].Scales, *l.Format, l.Activation() == ReLU)
}

// Gate returns the constants of a Gate layer.
func (n *Network) Gate(l Layer) fixed.Gate {
	var x, sum *fixed.Format
	if len(l.Inputs) == 2 {
		x = n.Format(l.Inputs[1])
	}
	if g, _ := l.Op.(Gate); g.RoundSum {
		sum = l.Format
	}
	return fixed.NewGate(*n.Format(l.Inputs[0]), x, sum, *l.Format)
}

// Sum returns the constants of an Add layer.
func (n *Network) Sum(l Layer) fixed.Sum {
	return fixed.NewSum(*n.Format(l.Inputs[0]), *n.Format(l.Inputs[1]), *l.Format)
}

// Conversions returns the constants of a Concat layer: the conversion of each input to its format.
func (n *Network) Conversions(l Layer) []fixed.Sum {
	sums := make([]fixed.Sum, len(l.Inputs))
	for i, name := range l.Inputs {
		sums[i] = fixed.NewConversion(*n.Format(name), *l.Format)
	}
	return sums
}

// GRU returns the constants of a GRU layer.
func (n *Network) GRU(l Layer) fixed.GRU {
	return fixed.NewGRU(*n.Format(l.Inputs[0]), l.Params[0].Scales, l.Params[2].Scales, *l.Format)
}

// Sigmoid returns the table of a Sigmoid layer.
func (n *Network) Sigmoid(l Layer) fixed.Table {
	s, _ := l.Op.(Sigmoid)
	return fixed.NewSigmoid(*n.Format(l.Inputs[0]), *l.Format, s.Falling)
}

// SyndromeLevel returns the level that stands for SyndromeLimit in a Syndrome layer: the nearest that
// its format holds with both signs.
func (l Layer) SyndromeLevel() int32 {
	r := l.Format.Range()
	return int32(min(math.Round(SyndromeLimit/float64(l.Format.Scale)), float64(min(r.Hi, -r.Lo))))
}
