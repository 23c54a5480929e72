package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Form says what a model's output holds. All forms but Values are for a y of bits, or of one-hot classes along its last
// axis.
type Form string

// The forms.
const (
	// Values are estimates of y itself.
	Values Form = "values"
	// Probabilities are P(1), Logits are log P(1)/P(0) as in PyTorch and Sionna, and LLRs are log P(0)/P(1).
	Probabilities Form = "probabilities"
	Logits        Form = "logits"
	LLRs          Form = "llrs"
	// ClassProbabilities are the output of a softmax, and ClassLogits are its input or log probabilities.
	ClassProbabilities Form = "class-probabilities"
	ClassLogits        Form = "class-logits"
)

// DescribeForms describes the forms of a model's outputs in words, with their sign conventions.
func DescribeForms(forms []Form) string {
	words := make([]string, len(forms))
	for i, f := range forms {
		words[i] = cmp.Or(map[Form]string{
			Probabilities: "probabilities of a 1", Logits: "logits, log P(1)/P(0)", LLRs: "LLRs, log P(0)/P(1)",
			ClassProbabilities: "a probability for each class", ClassLogits: "a logit for each class",
		}[f], string(f))
	}
	return strings.Join(words, "; ")
}

// OfBits reports whether y holds bits.
func (f Form) OfBits() bool { return f == Probabilities || f == Logits || f == LLRs }

// OfClasses reports whether y holds one-hot classes.
func (f Form) OfClasses() bool { return f == ClassProbabilities || f == ClassLogits }

// Unbounded reports whether the form is logits or LLRs.
func (f Form) Unbounded() bool { return f == Logits || f == LLRs || f == ClassLogits }

// Classes returns the length of the last axis that is longer than 1, along which one-hot labels lie.
func (s Signal) Classes() int {
	for _, n := range slices.Backward(s.Shape) {
		if n > 1 {
			return n
		}
	}
	return 1
}

// Head is one output of a model: a part of y, or all of it.
type Head struct {
	Part
	// Start is the position of its first value in a sample.
	Start int
	Form  Form
}

// Heads returns the outputs that make up y. An output for which no form is given holds Values.
func Heads(y Signal, forms []Form) (heads []Head) {
	for start, part := range y.Arrays("y") {
		h := Head{part, start, Values}
		if len(heads) < len(forms) {
			h.Form = forms[len(heads)]
		}
		heads = append(heads, h)
	}
	return heads
}

// CheckForms returns an error unless there are no forms, or a valid one for each output in y.
func CheckForms(y Signal, forms []Form) error {
	heads := Heads(y, forms)
	if len(forms) > 0 && len(forms) != len(heads) {
		return fmt.Errorf("it has %d forms for %d outputs", len(forms), len(heads))
	}
	for _, h := range heads {
		if err := suggest.Check("form", h.Form, []Form{Values, Probabilities, Logits, LLRs, ClassProbabilities, ClassLogits}); err != nil {
			return err
		}
	}
	return nil
}

// Of returns the head's values in a sample.
func (h Head) Of(sample []float32) []float32 { return sample[h.Start:][:h.Len()] }

// ToProbabilities replaces the head's logits or LLRs in a sample by probabilities. It leaves any other form as it is.
func (h Head) ToProbabilities(sample []float32) {
	if h.Form != ClassLogits {
		if h.Form.Unbounded() {
			h.Form.ToOnes(h.Of(sample))
		}
		return
	}
	for row := range slices.Chunk(h.Of(sample), h.Signal().Classes()) {
		Softmax(row, row)
	}
}

// ToOnes replaces Logits or LLRs by the probabilities of a 1, and leaves any other form as it is. A positive logit
// always gives more than ½, however small it is.
func (f Form) ToOnes(values []float32) {
	const aboveHalf = 0.5 + 0x1p-24
	for i := 0; i < len(values) && (f == Logits || f == LLRs); i++ {
		logit := float64(values[i])
		if f == LLRs {
			logit = -logit
		}
		if values[i] = float32(1 / (1 + math.Exp(-logit))); logit > 0 {
			values[i] = max(values[i], aboveHalf)
		}
	}
}

// Softmax fills probabilities from logits, which may be the same slice. It returns log Σ exp(logit).
func Softmax(probabilities, logits []float32) float64 {
	top, sum := float64(slices.Max(logits)), 0.0
	for i, z := range logits {
		e := math.Exp(float64(z) - top)
		probabilities[i], sum = float32(e), sum+e
	}
	for i := range probabilities {
		probabilities[i] /= float32(sum)
	}
	return top + math.Log(sum)
}

// Class returns the argmax of a row: the index of its first largest value.
func Class(row []float32) int { return max(slices.Index(row, slices.Max(row)), 0) }
