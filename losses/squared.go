package losses

import "github.com/phyforge/phyforge/internal/kernel"

// negligible is the fraction of a typical sample's ‖y‖² below which a y counts as zero: −120 dB.
const negligible = 1e-12

// Terms holds a sample's loss, its squared error ‖ŷ − y‖² and its energy ‖y‖².
type Terms struct{ Loss, Squared, Energy float64 }

// SquaredError is the loss "mse": the mean of (ŷ − y)² over the real values, after the Gain.
type SquaredError struct {
	// Normalized makes it the loss "nmse": ‖ŷ − y‖²/‖y‖² times Units.Power, which undoes the growth of ‖y‖² by an
	// offset. A y of zero keeps the loss "mse".
	Normalized bool
}

// Gradient implements Loss.
func (l SquaredError) Gradient(grad, estimate, y []float32, u Units) float64 {
	return l.Scaled(grad, estimate, y, 1, u).Loss
}

// Scaled is Gradient for the estimate factor · output. The gradient is with respect to the output.
func (l SquaredError) Scaled(grad, output, y []float32, factor float32, u Units) (t Terms) {
	if factor != 1 {
		kernel.Scale(grad, factor, output)
		output = grad
	}
	t.Squared, t.Energy = kernel.Difference(grad, output, y)
	weight := l.Weight(t.Energy, len(y), u)
	kernel.Scale(grad, float32(2*weight)*factor, grad)
	t.Loss = weight * t.Squared
	return t
}

// Weight returns the factor from ‖ŷ − y‖² to the loss, given ‖y‖² and the number of values in y.
func (l SquaredError) Weight(energy float64, values int, u Units) float64 {
	if l.Normalized {
		return u.Power / u.Reference(energy, values)
	}
	return u.mean(values)
}

// mean returns the factor from a sum of squares to their mean after the Gain.
func (u Units) mean(values int) float64 { return u.Gain * u.Gain / float64(values) }

// Reference returns the energy by which an error is normalised: ‖y‖², or that of a typical y if ‖y‖² is negligible.
func (u Units) Reference(energy float64, values int) float64 {
	if typical := u.Power / u.mean(values); energy <= negligible*typical {
		return typical
	}
	return energy
}
