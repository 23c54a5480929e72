package compress

import (
	"cmp"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// WordLength is the format of one of a fixed-point network's activations, or of a layer's weights
// and biases.
type WordLength struct {
	// Layer is a layer's name, or nn.Input.
	Layer   string `json:"layer"`
	Weights bool   `json:"weights"`
	fixed.Point
}

// wordLengths lists a format for each activation and each layer's weights that has one of its own.
type wordLengths []WordLength

func newWordLengths(net *nn.Network, data, weights fixed.Point) wordLengths {
	all := wordLengths{{Layer: nn.Input, Point: data}}
	for _, l := range net.Layers {
		if len(l.Params) > 0 {
			all = append(all, WordLength{l.Name, true, weights})
		}
		if !l.Traits().KeepsFormat {
			all = append(all, WordLength{l.Name, false, data})
		}
	}
	return all
}

// with returns a copy in which change has been applied to entry i, or to every entry if i is negative.
func (all wordLengths) with(i int, change func(*fixed.Point)) wordLengths {
	all = slices.Clone(all)
	for j := range all {
		if i < 0 || i == j {
			change(&all[j].Point)
		}
	}
	return all
}

// apply returns a float network in these formats.
func (all wordLengths) apply(net *nn.Network) (*nn.Network, error) {
	net = net.Clone()
	for _, w := range all {
		if err := w.Validate(); err != nil {
			return nil, err
		}
		switch i := net.Index(w.Layer); {
		case i < 0:
			net.InputFormat = new(w.Format())
		case w.Weights:
			net.Layers[i].FixParams(w.Point)
		default:
			net.Layers[i].Format = new(w.Format())
		}
	}
	for i, l := range net.Layers {
		if l.Traits().KeepsFormat {
			net.Layers[i].Format = new(*net.Format(l.Inputs[0]))
		}
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}

// Fix fuses a float network and rounds it to fixed point, with one format for its activations and one for its weights
// and biases. It refuses formats whose accumulators could need more than 64 bits. QAT can train the result.
func Fix(net *nn.Network, data, weights fixed.Point) (*nn.Network, error) {
	net, err := fusedFloat(net)
	if err := cmp.Or(err, data.Validate(), weights.Validate()); err != nil {
		return nil, err
	}
	return newWordLengths(net, data, weights).apply(net)
}
