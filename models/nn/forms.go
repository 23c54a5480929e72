package nn

import (
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/fixed"
)

// Heads returns the outputs, each with its form in Output.Forms. If that is empty, the last layer decides: a sigmoid
// gives the probabilities of bits, a softmax along the output's last axis gives those of classes, and any other layer
// gives plain values.
func (n *Network) Heads() []data.Head {
	heads := data.Heads(n.Output.Signal, n.Output.Forms)
	for i := 0; i < len(heads) && len(n.Output.Forms) == 0; i++ {
		end := n.Ending(i)
		if _, ok := end.Op.(Sigmoid); ok {
			heads[i].Form = data.Probabilities
		} else if op, ok := end.Op.(Softmax); ok && n.spans(end, op, heads[i].Signal().Classes()) {
			if heads[i].Form = data.ClassProbabilities; op.Log {
				heads[i].Form = data.ClassLogits
			}
		}
	}
	return heads
}

// spans reports whether a softmax normalises over exactly the given number of classes.
func (n *Network) spans(l *Layer, s Softmax, classes int) bool {
	shapes, err := n.Shapes()
	over, _ := setOf(s.Over, Channels)
	return err == nil && over.count(shapes[l.Name]) == classes
}

// Ending returns the layer that computes the values of an output, before any that only rearrange them.
func (n *Network) Ending(output int) *Layer {
	path := n.pathTo(output)
	return path[len(path)-1]
}

// pathTo lists the layers from an output back to its Ending, without the Join of several.
func (n *Network) pathTo(output int) (path []*Layer) {
	l := &n.Layers[len(n.Layers)-1]
	if _, joins := l.Op.(Join); joins && len(l.Inputs) == max(len(n.Output.Parts), 1) && l.Inputs[output] != Input {
		l = &n.Layers[n.Index(l.Inputs[output])]
	} else if len(n.Output.Parts) > 1 {
		return []*Layer{l}
	}
	for path = append(path, l); l.Inputs[0] != Input; path = append(path, l) {
		if !l.Traits().Moves {
			return path
		}
		l = &n.Layers[n.Index(l.Inputs[0])]
	}
	return path
}

// Squashing is a sigmoid that gives the probabilities of an output. It names the layers that own the formats of its
// input and its output.
type Squashing struct{ Logits, Probabilities string }

// Squashings lists the output sigmoids of a valid network whose logits no other layer reads.
func (n *Network) Squashings() (all []Squashing) {
	for i, h := range n.Heads() {
		end := n.Ending(i)
		if _, ok := end.Op.(Sigmoid); !ok || h.Form != data.Probabilities {
			continue
		}
		at := n.Index(end.Inputs[0])
		for at >= 0 && !n.isShared(&n.Layers[at]) && n.Layers[at].Traits().KeepsFormat {
			at = n.Index(n.Layers[at].Inputs[0])
		}
		if at >= 0 && !n.isShared(&n.Layers[at]) {
			all = append(all, Squashing{n.Layers[at].Name, end.Name})
		}
	}
	return all
}

// Saturates reports whether a sigmoid between two formats can round to exactly 0 or 1, which is an infinite LLR.
func Saturates(logits, probabilities fixed.Format) bool {
	return 1/(1+math.Exp(logits.Peak())) < float64(probabilities.Scale)/2
}

// Unsquashed returns a copy of a valid network that gives logits or LLRs in place of probabilities. A last sigmoid or
// softmax becomes the identity, if it serves one output alone.
func (n *Network) Unsquashed() *Network {
	c := n.Clone()
	c.Output.Forms = nil
	for i, h := range n.Heads() {
		if c.Output.Forms = append(c.Output.Forms, h.Form); h.Form == data.Probabilities || h.Form == data.ClassProbabilities {
			c.unsquash(i)
		}
	}
	return c
}

// unsquash leaves the output as it is unless it ends in the function that its form calls for.
func (n *Network) unsquash(output int) {
	path, form := n.pathTo(output), &n.Output.Forms[output]
	end := path[len(path)-1]
	sigmoid, isSigmoid := end.Op.(Sigmoid)
	softmax, isSoftmax := end.Op.(Softmax)
	shapes, err := n.Shapes()
	switch {
	case err != nil || n.Output.Gain != 1 || len(n.Output.Offset) > 0 || slices.ContainsFunc(path, n.isShared):
		return
	case isSigmoid && *form == data.Probabilities && sigmoid.Falling:
		*form = data.LLRs
	case isSigmoid && *form == data.Probabilities:
		*form = data.Logits
	case isSoftmax && *form == data.ClassProbabilities && !softmax.Log:
		*form = data.ClassLogits
	default:
		return
	}
	end.Op = Reshape{shapes[end.Name]}
	format, last := n.Format(end.Inputs[0]), &n.Layers[len(n.Layers)-1]
	for _, l := range path {
		l.Format = cloneFormat(format)
	}
	if last != path[0] && format != nil {
		peak := float32(max(format.Peak(), last.Format.Peak()))
		last.Format = new(fixed.NewFormat(-peak, peak, Joined.Bits(last.Format.Bits)))
	}
}

// isShared reports whether a layer's output is read more than once.
func (n *Network) isShared(l *Layer) bool {
	readers := 0
	for _, other := range n.Layers {
		for _, name := range other.Inputs {
			if name == l.Name {
				readers++
			}
		}
	}
	return readers > 1
}

// InForms returns a copy of a valid network whose outputs have the given forms. For logits, it removes a last sigmoid
// or softmax, and between logits and LLRs it changes the sign. An output of plain values is taken to have the form
// already.
func (n *Network) InForms(forms []data.Form) (*Network, error) {
	if err := data.CheckForms(n.Output.Signal, forms); err != nil {
		return nil, err
	}
	c, heads := n.Clone(), n.Heads()
	c.Output.Forms = slices.Clone(forms)
	for i, want := range forms {
		have := &c.Output.Forms[i]
		if *have = heads[i].Form; *have != data.Values && !have.Unbounded() && want.Unbounded() {
			if c.unsquash(i); have.Unbounded() {
				c.bypass(i)
			}
		}
		switch {
		case *have == want, *have == data.Values, want == data.Values:
		case have.OfBits() && want.OfBits() && have.Unbounded() && want.Unbounded():
			c.negate(i)
		default:
			return nil, fmt.Errorf("its output %s gives %s, which cannot be made into %s; end the network in a plain sigmoid or softmax, or before it", heads[i].Name, heads[i].Form, want)
		}
		*have = want
	}
	return c, c.Validate()
}

// bypass removes the layer that unsquash has left: the last on the output's path that does nothing.
func (n *Network) bypass(output int) {
	shapes, _ := n.Shapes()
	for _, l := range slices.Backward(n.pathTo(output)) {
		name, from := l.Name, l.Inputs[0]
		if _, reshapes := l.Op.(Reshape); !reshapes || shapes[name] != shapes[from] || from == Input {
			continue
		}
		n.Layers = slices.DeleteFunc(n.Layers, func(l Layer) bool { return l.Name == name })
		for _, reader := range n.Layers {
			if i := slices.Index(reader.Inputs, name); i >= 0 {
				reader.Inputs[i] = from
			}
		}
		return
	}
}

// negate changes the sign of an output: in the float weights of a last linear layer, or else by a layer of its own.
func (n *Network) negate(output int) {
	path := n.pathTo(output)
	end, last := path[len(path)-1], len(n.Layers)-1
	_, conv := end.Op.(Conv)
	if _, dense := end.Op.(Dense); (conv || dense) && end.Activation() == "" && !n.Quantized() && !slices.ContainsFunc(path, n.isShared) {
		for _, p := range end.Params {
			for i, v := range p.Values {
				p.Values[i] = 0 - v
			}
		}
		return
	}
	l := Layer{Name: "negated", Inputs: []string{path[0].Name}, Op: Function{"-x"}}
	for i := 2; n.Index(l.Name) >= 0; i++ {
		l.Name = fmt.Sprint("negated", i)
	}
	if f := path[0].Format; f != nil {
		l.Format = &fixed.Format{Scale: f.Scale, Bits: min(f.Bits+2, fixed.MaxWidth), Signed: true}
	}
	if join := &n.Layers[last]; join != path[0] {
		join.Inputs[output] = l.Name
		if join.Format != nil {
			peak := float32(join.Format.Peak())
			join.Format = new(fixed.NewFormat(-peak, peak, join.Format.Bits))
		}
		last--
	}
	n.Layers = slices.Insert(n.Layers, last+1, l)
}
