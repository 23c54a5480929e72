package scenario

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// labelSamples show what y holds, and trialSamples what a trained network gives for it.
	labelSamples, trialSamples = 256, 64
	// clearlyReversed is the share of wrong signs above which logits are taken to be LLRs.
	clearlyReversed = 0.65
)

// FormRequest is what is known of a network's outputs, beside the network and the data.
type FormRequest struct {
	// Given has the user's form for each output, with commas between, and Option spells the setting that gives it.
	Given  string
	Option func(value string) string
	// NMSE is the one that the user's loss or metric implies, if any.
	NMSE losses.NMSE
	// Untrained tells that the weights are random.
	Untrained bool
	// Mend flips the sign of an output that is to give logits, but clearly gives LLRs, or the reverse.
	Mend bool
}

// Giving returns the network with the forms that are given, or as it is if none are.
func (r FormRequest) Giving(net *nn.Network) (*nn.Network, error) {
	if r.Given == "" {
		return net, nil
	}
	var forms []data.Form
	for name := range strings.SplitSeq(r.Given, ",") {
		forms = append(forms, data.Form(strings.ToLower(strings.TrimSpace(name))))
	}
	net, err := net.InForms(forms)
	if err != nil {
		return nil, fmt.Errorf("the model cannot take %s: %w", r.Option(fmt.Sprintf("%.80s", r.Given)), err)
	}
	return net, nil
}

// Settle returns a network that states what its outputs hold for the y of some data that it fits, and says in whole
// sentences what it has had to assume. It states nothing for a network that gives only values, or that GivesBits.
func (r FormRequest) Settle(ctx context.Context, net *nn.Network, src data.Source) (_ *nn.Network, notes []string, err error) {
	before := net.Heads()
	if net, err = r.Giving(net); err != nil || !src.Info().HasY {
		return net, nil, err
	}
	heads := net.ForData(src.Info()).Heads()
	held, err := surveyLabels(ctx, src, heads)
	if err != nil {
		return nil, nil, err
	}
	forms := make([]data.Form, len(heads))
	for i, h := range heads {
		q := question{FormRequest: r, Head: h, net: net, ending: net.Ending(i), y: held[i], name: "the output"}
		if len(heads) > 1 {
			q.name += " " + h.Name
		}
		if forms[i], err = q.answer(ctx, src); err != nil {
			return nil, nil, err
		}
		if r.Mend && r.Given != "" && !r.Untrained && before[i].Form == data.Values && h.Form.OfBits() && h.Form.Unbounded() {
			if net, err = q.mend(ctx, src, i); err != nil {
				return nil, nil, err
			}
		}
		if q.note != "" {
			notes = append(notes, q.note)
		}
	}
	settled := *net
	settled.Output.Forms = forms
	if onlyValues := !slices.ContainsFunc(forms, func(f data.Form) bool { return f != data.Values }); onlyValues && r.Given == "" ||
		net.GivesBits() && forms[0] == data.Probabilities {
		settled.Output.Forms = nil
	}
	return &settled, notes, nil
}

// labels is what all of some samples hold for one output.
type labels struct {
	// soft values lie from 0 to 1, bits are 0 or 1, and signs −1 or 1. In classes, those along the last axis are soft, and sum to 1.
	soft, bits, signs, classes bool
	// stray is a value that is not soft.
	stray float32
	// least and most are the range.
	least, most float32
}

func surveyLabels(ctx context.Context, src data.Source, heads []data.Head) ([]labels, error) {
	info, open := src.Info(), true
	all, sample := slices.Repeat([]labels{{soft: true, bits: true, signs: true, classes: true, least: 1}}, len(heads)), data.NewSample(info)
	for n := 0; n < min(info.Len, labelSamples) && open; n++ {
		if err := cmp.Or(ctx.Err(), src.Read(sample, seeds.Shuffled(0, info.Len, n))); err != nil {
			return nil, err
		}
		open = false
		for i, h := range heads {
			for row := range slices.Chunk(h.Of(sample.Y), h.Signal().Classes()) {
				all[i].add(row)
			}
			open = open || all[i].soft || all[i].signs
		}
	}
	return all, nil
}

func (l *labels) add(row []float32) {
	var sum float64
	for _, v := range row {
		if l.soft && !(v >= 0 && v <= 1) {
			l.soft, l.stray = false, v
		}
		l.least, l.most = min(l.least, v), max(l.most, v)
		sum, l.bits, l.signs = sum+float64(v), l.bits && (v == 0 || v == 1), l.signs && (v == -1 || v == 1)
	}
	l.classes = l.classes && l.soft && len(row) > 1 && math.Abs(sum-1) < 1e-3
}

// question asks for the form of one output.
type question struct {
	FormRequest
	data.Head
	net        *nn.Network
	ending     *nn.Layer
	y          labels
	name, note string
}

func (q *question) answer(ctx context.Context, src data.Source) (data.Form, error) {
	wanted := cmp.Or(q.NMSE, losses.NMSE(q.net.MadeFor.Metric))
	bits := q.y.bits && q.y.least < q.y.most || q.y.soft && wanted == losses.Bits
	classes := q.y.classes && (q.y.bits || wanted == losses.Classes)
	switch stated := len(q.net.Output.Forms) > 0; {
	case stated && q.Form.OfBits() && !q.y.soft && (q.Given != "" || q.y.signs):
		return "", fmt.Errorf("y holds %g, but %s gives the %s of bits; store each bit as 0 or 1, or as the probability of a 1", q.y.stray, q.name, q.Form)
	case stated && q.Form.OfClasses() && !q.y.classes && (q.Given != "" || q.y.bits):
		return "", fmt.Errorf("%s gives %d classes, but y does not name one of them in each sample; store the labels as whole numbers, or one-hot", q.name, q.Signal().Classes())
	case stated && (q.Form.OfBits() && !q.y.soft || q.Form.OfClasses() && !q.y.classes):
		q.note = fmt.Sprintf("y holds no labels, so the %s of %s are compared with it as values.", q.Form, q.name)
		return data.Values, nil
	case stated && (q.Given != "" || q.NMSE == "" || q.NMSE.OfLabels() || !q.Form.Unbounded()):
		return q.Form, nil
	case stated:
		return "", fmt.Errorf("%s gives %s, which have no %s NMSE against labels; leave the loss and the NMSE at their defaults, or add %s", q.name, q.Form, q.NMSE, q.Option("values"))
	case q.Form == data.Probabilities && bits, q.Form.OfClasses() && classes:
		return q.Form, nil
	case q.Form != data.Values, q.Complex, wanted != "" && !wanted.OfLabels():
	case q.NMSE == "" && wanted == losses.Bits && bits: // It was trained before a model stated its forms, by squared errors.
		return data.Probabilities, nil
	case q.ending.Activation() == nn.ReLU:
	case classes && wanted != losses.Bits:
		return data.ClassLogits, nil
	case bits:
		return q.try(ctx, src)
	case q.y.signs && wanted == "":
		q.note = fmt.Sprintf("y holds −1 and 1, and is compared with %s as values. For a BER, store the bits as 0 and 1.", q.name)
	}
	return data.Values, nil
}

// mend returns the network with the output negated, if its signs are clearly those of the other form.
func (q *question) mend(ctx context.Context, src data.Source, output int) (*nn.Network, error) {
	wrong, _, err := q.trial(ctx, src)
	other := data.LLRs
	if q.Form == data.LLRs {
		wrong, other = 1-wrong, data.Logits
	}
	if err != nil || wrong <= clearlyReversed {
		return q.net, err
	}
	q.note = fmt.Sprintf("%s gives %s, so it is negated to give %s.", q.name, data.DescribeForms([]data.Form{other}), data.DescribeForms([]data.Form{q.Form}))
	actual := q.net.Clone()
	actual.Output.Forms[output] = other
	return actual.InForms(q.net.Output.Forms)
}

// trial returns the share of wrong bits if the output is read as logits, and whether it rather estimates the bits themselves.
func (q *question) trial(ctx context.Context, src data.Source) (_ float64, near bool, _ error) {
	runtime, err := infer.New(q.net)
	if err != nil {
		return 0, false, err
	}
	var byBit [2]struct{ n, wrong, asValues, asLogits float64 }
	info := src.Info()
	sample, out := data.NewSample(info), make([]float32, info.Y.Len())
	for n := range min(info.Len, trialSamples) {
		if err := cmp.Or(ctx.Err(), src.Read(sample, seeds.Shuffled(0, info.Len, n)), runtime.Run(out, sample.X)); err != nil {
			return 0, false, err
		}
		for i, y := range q.Of(sample.Y) {
			z, bit := float64(q.Of(out)[i]), math.Round(float64(min(max(y, 0), 1)))
			t, p := &byBit[int(bit)], 1/(1+math.Exp(-z))
			if t.n, t.asValues, t.asLogits = t.n+1, t.asValues+(z-bit)*(z-bit), t.asLogits+(p-bit)*(p-bit); (z > 0) != (bit == 1) {
				t.wrong++
			}
		}
	}
	var kinds, wrong, asValues, asLogits float64 // Zeros and ones weigh alike, however rare one is.
	for _, t := range byBit {
		if t.n > 0 {
			kinds, wrong, asValues, asLogits = kinds+1, wrong+t.wrong/t.n, asValues+t.asValues/t.n, asLogits+t.asLogits/t.n
		}
	}
	return wrong / kinds, kinds > 1 && asValues < 0.8*asLogits, nil
}

// try tells logits from LLRs, and from estimates of the bits themselves, by what the network gives.
func (q *question) try(ctx context.Context, src data.Source) (data.Form, error) {
	if q.Untrained {
		q.note = fmt.Sprintf("y holds bits, so %s is trained to give logits, log P(1)/P(0). For log P(0)/P(1), add %s.", q.name, q.Option("llrs"))
		return data.Logits, nil
	}
	const lead = "y holds bits, and %s "
	switch wrong, near, err := q.trial(ctx, src); {
	case err != nil:
		return "", err
	case near:
		q.note = fmt.Sprintf(lead+"lies near them, so it is read as their probabilities. If it gives logits, add %s.", q.name, q.Option("logits"))
		return data.Probabilities, nil
	case wrong > clearlyReversed:
		q.note = fmt.Sprintf(lead+"is mostly negative for a 1, so it is read as LLRs, log P(0)/P(1). If it gives logits, add %s.", q.name, q.Option("logits"))
		return data.LLRs, nil
	}
	q.note = fmt.Sprintf(lead+"is read as logits, log P(1)/P(0). If it gives log P(0)/P(1), add %s.", q.name, q.Option("llrs"))
	return data.Logits, nil
}
