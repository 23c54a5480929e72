package losses

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
)

// NoTarget marks a target that CrossEntropy ignores, such as padding.
const NoTarget = -1

// CrossEntropy is the loss "bce": the mean binary cross-entropy, in nats, of the probabilities that bits are 1.
// Training computes it from the network's logits, or from the input of its last sigmoid.
type CrossEntropy struct {
	// Logarithmic makes it "log-bce", which is log(1 + bce/0.0003) for each sample. Halving a small error then counts as
	// much as halving a large one, as on a plot of BERs, so the hardest samples do not dominate.
	Logarithmic bool
}

// negligibleEntropy is where "log-bce" levels off. With a far smaller value, a decoder gains more from inflating its
// logits than from correcting bits.
const negligibleEntropy = 3e-4

// Gradient implements Loss. It keeps the estimate's probabilities 10⁻⁶ away from 0 and 1.
func (l CrossEntropy) Gradient(grad, estimate, y []float32, _ Units) float64 {
	odds := func(p float32) (one, zero float64) { return max(float64(p), 1e-6), max(1-float64(p), 1e-6) }
	for i, p := range estimate {
		one, zero := odds(p)
		grad[i] = float32(math.Log(one / zero))
	}
	loss := l.FromLogits(grad, slices.Clone(grad), y).Loss
	for i, p := range estimate {
		one, zero := odds(p)
		grad[i] /= float32(one * zero)
	}
	return loss
}

// FromLogits is Gradient for the estimate sigmoid(logits). The gradient is with respect to the logits.
func (l CrossEntropy) FromLogits(grad, logits, y []float32) (t Terms) {
	kernel.Sigmoid(grad, logits, 1)
	scale, likelier := 1/float32(len(grad)), 1.0 // The product of the larger probabilities saves logarithms.
	for i, p := range grad {
		z, y := logits[i], y[i]
		if y == NoTarget {
			grad[i] = 0
			continue
		}
		t.Loss += float64(max(z, 0) - z*y)
		if likelier *= float64(max(p, 1-p)); likelier < 1e-200 {
			t.Loss, likelier = t.Loss-math.Log(likelier), 1
		}
		t.Squared, t.Energy = t.Squared+float64((p-y)*(p-y)), t.Energy+float64(y*y)
		grad[i] = (p - y) * scale
	}
	t.Loss = (t.Loss - math.Log(likelier)) * float64(scale)
	if l.Logarithmic {
		kernel.Scale(grad, float32(1/(negligibleEntropy+t.Loss)), grad)
		t.Loss = math.Log1p(t.Loss / negligibleEntropy)
	}
	return t
}
