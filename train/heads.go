package train

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

// This file has the built-in losses of a network that gives logits, classes or several outputs.

// head is an output with what its loss needs.
type head struct {
	data.Head
	units losses.Units
}

// onLabels reports whether the loss is one of the two cross-entropies.
func onLabels(loss losses.Loss) bool {
	_, classes := loss.(losses.Categorical)
	return classes || onBits(loss)
}

// withLabelForms returns the network with the forms that a cross-entropy implies, unless it states its own.
func withLabelForms(net *nn.Network, lossName string) *nn.Network {
	loss, _ := losses.Lookup(lossName)
	if !onLabels(loss) || len(net.Output.Forms) > 0 || onBits(loss) && net.GivesBits() || net.Validate() != nil {
		return net
	}
	stated, logits := *net, data.ClassLogits
	if onBits(loss) {
		logits = data.Logits
	}
	stated.Output.Forms = formsOf(net, slices.Repeat([]data.Form{logits}, data.MaxParts))
	return &stated
}

// formsOf returns the forms of a network's outputs. An output whose form is neither stated nor implied by its last
// layer gives logits, of bits or of classes as the same output in like does.
func formsOf(net *nn.Network, like []data.Form) (forms []data.Form) {
	for i, h := range net.Heads() {
		switch {
		case h.Form != data.Values || len(net.Output.Forms) > 0:
		case like[i].OfBits():
			h.Form = data.Logits
		case like[i].OfClasses():
			h.Form = data.ClassLogits
		}
		forms = append(forms, h.Form)
	}
	return forms
}

// byHeads sets the outputs that get a loss each, and the network that gives their logits. It sets none if the loss takes y as a whole.
func (s *supervised) byHeads(job Job) (err error) {
	_, squares := s.loss.(losses.SquaredError)
	stated := s.net.Output.Forms
	switch {
	case squares && slices.ContainsFunc(stated, data.Form.Unbounded):
		return fmt.Errorf("the network gives logits or LLRs, which the loss %s cannot compare with labels; use bce for bits, or cross-entropy for classes", job.Loss)
	case squares && len(s.net.Output.Parts) > 1:
		stated = nil
	case !onLabels(s.loss):
		return nil
	case onBits(s.loss) && s.net.GivesBits() && (job.Teacher == nil || job.Teacher.Network == nil || job.Teacher.Network.GivesBits()):
		return nil
	default:
		s.net = s.net.Unsquashed()
		if stated = s.net.Output.Forms; slices.Contains(stated, data.Probabilities) && !slices.ContainsFunc(stated, data.Form.Unbounded) {
			return errors.New("the loss bce needs a network that gives logits or ends in a sigmoid; use nmse or mse")
		}
	}
	heads := data.Heads(s.net.Output.Signal, stated)
	if ofBits, ofClasses := slices.ContainsFunc(stated, data.Form.OfBits), slices.ContainsFunc(stated, data.Form.OfClasses); !squares {
		if onBits(s.loss) && !ofBits || !onBits(s.loss) && !ofClasses {
			return fmt.Errorf("the network gives %s, to which the loss %s does not apply; use bce for bits, cross-entropy for classes, or nmse for values", stated[0], job.Loss)
		}
	}
	s.heads, err = measureHeads(heads, job.Train)
	return err
}

// measureHeads measures the power of each output of values on a few samples, so that all outputs weigh alike in the
// loss.
func measureHeads(outputs []data.Head, src data.Source) (heads []head, _ error) {
	const mostSamples = 256
	energies, n := make([]float64, len(outputs)), 0
	if src != nil && slices.ContainsFunc(outputs, func(h data.Head) bool { return h.Form == data.Values }) {
		for sample := data.NewSample(src.Info()); n < min(src.Info().Len, mostSamples); n++ {
			if err := src.Read(sample, seeds.Shuffled(0, src.Info().Len, n)); err != nil {
				return nil, err
			}
			for i, h := range outputs {
				for _, v := range h.Of(sample.Y) {
					energies[i] += float64(v) * float64(v)
				}
			}
		}
	}
	for i, h := range outputs {
		if heads = append(heads, head{h, losses.Units{Gain: 1, Power: 1}}); energies[i] > 0 {
			heads[i].units.Gain = math.Sqrt(float64(n*h.Len()) / energies[i])
		}
	}
	return heads, nil
}

// compareHeads is the sum of the outputs' losses. The target has labels or, if a teacher's heads are given, its outputs.
func (s *supervised) compareHeads(teacher []data.Head) comparison {
	squared, _ := s.loss.(losses.SquaredError) // Beside labels, values get "mse".
	bits, _ := s.loss.(losses.CrossEntropy)    // Beside classes, bits get "bce".
	return func(grad, output, target []float32) (sum losses.Terms) {
		if teacher != nil {
			target = slices.Clone(target)
		}
		for _, h := range teacher {
			h.ToProbabilities(target)
		}
		for _, h := range s.heads {
			var t losses.Terms
			if h.Form == data.Values {
				t = squared.Scaled(h.Of(grad), h.Of(output), h.Of(target), 1, h.units)
				scale := h.units.Gain * h.units.Gain / float64(h.Len())
				t.Squared, t.Energy = t.Squared*scale, t.Energy*scale
			} else {
				t = losses.OfLabels(h.Head, bits, h.Of(grad), h.Of(output), h.Of(target))
			}
			sum = losses.Terms{Loss: sum.Loss + t.Loss, Squared: sum.Squared + t.Squared, Energy: sum.Energy + t.Energy}
		}
		return sum
	}
}

// labels returns the outputs whose y must lie from 0 to 1.
func (s *supervised) labels() (labels []data.Head) {
	if s.heads == nil && onBits(s.loss) {
		return data.Heads(data.Signal{Shape: []int{s.net.Output.Len()}}, nil)
	}
	for _, h := range s.heads {
		if h.Form != data.Values {
			labels = append(labels, h.Head)
		}
	}
	return labels
}
