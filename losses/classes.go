package losses

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/kernel"
)

// Categorical is the loss "cross-entropy": −Σ y log p over the classes of a label, in nats, as a mean over a sample's
// labels. y is one-hot or, in distillation, the teacher's probabilities. Training takes it from the logits.
type Categorical struct {
	// Classes is the number of classes of one label. Zero stands for the length of y.
	Classes int
}

func (l Categorical) classes(y []float32) int {
	if l.Classes == 0 {
		return len(y)
	}
	return l.Classes
}

// Gradient implements Loss, for an estimate of probabilities. It keeps them above 10⁻⁶.
func (l Categorical) Gradient(grad, estimate, y []float32, _ Units) (loss float64) {
	share := float64(l.classes(y)) / float64(len(y))
	for i, p := range estimate {
		p := max(float64(p), 1e-6)
		loss -= share * float64(y[i]) * math.Log(p)
		grad[i] = float32(-share * float64(y[i]) / p)
	}
	return loss
}

// FromLogits is Gradient for the estimate softmax(logits). The gradient is with respect to the logits.
func (l Categorical) FromLogits(grad, logits, y []float32) (t Terms) {
	k := l.classes(y)
	share := float32(k) / float32(len(y))
	for at := 0; at < len(y); at += k {
		logSum, mass := data.Softmax(grad[at:at+k], logits[at:at+k]), float32(0)
		for _, target := range y[at : at+k] {
			mass += target
		}
		for i := at; i < at+k; i++ {
			p, target := grad[i], y[i]
			t.Loss += float64(share*target) * (logSum - float64(logits[i]))
			t.Squared, t.Energy = t.Squared+float64((p-target)*(p-target)), t.Energy+float64(target*target)
			grad[i] = (p*mass - target) * share
		}
	}
	return t
}

// OfLabels returns the cross-entropy of an output that gives bits or classes in any form, and sets its gradient. The
// slices hold that output alone, and bits is the loss if it gives bits.
func OfLabels(h data.Head, bits CrossEntropy, grad, output, y []float32) (t Terms) {
	var loss Loss = bits
	switch categorical := (Categorical{h.Signal().Classes()}); h.Form { //nolint:exhaustive // The rest are probabilities of bits.
	case data.ClassLogits:
		return categorical.FromLogits(grad, output, y)
	case data.Logits:
		return bits.FromLogits(grad, output, y)
	case data.LLRs:
		logits := slices.Clone(output)
		kernel.Scale(logits, -1, logits)
		t = bits.FromLogits(grad, logits, y)
		kernel.Scale(grad, -1, grad)
		return t
	case data.ClassProbabilities:
		loss = categorical
	}
	t.Squared, t.Energy = kernel.Difference(grad, output, y)
	t.Loss = loss.Gradient(grad, output, y, Units{})
	return t
}
