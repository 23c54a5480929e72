package kernel

import "math"

// Limits is the function that a kernel applies to a layer's output: the identity, a ReLU, or fake quantisation. The
// assembly reads its fields by position.
type Limits struct {
	lo, hi        float32
	step, inverse float32 // Zero unless values are rounded; only then is hi finite.
}

// Unlimited leaves values as they are.
func Unlimited() Limits { return Limits{lo: float32(math.Inf(-1)), hi: float32(math.Inf(1))} }

// Levels rounds values to multiples of step, with ties toward +∞, from lo·step to hi·step.
func Levels(lo, hi int32, step float32) Limits {
	return Ranged(float32(lo)*step, float32(hi)*step, step)
}

// Ranged is Levels between two multiples of step.
func Ranged(lo, hi, step float32) Limits {
	return Limits{lo: lo, hi: hi, step: step, inverse: 1 / step}
}

// WithReLU also raises negative values to zero.
func (l Limits) WithReLU() Limits {
	l.lo = 0
	return l
}

// Bounded tells whether the limits do anything.
func (l *Limits) Bounded() bool { return l.lo >= -math.MaxFloat32 }

func (l *Limits) apply(v float32) float32 {
	if l.step != 0 {
		v = min(float32(math.Floor(float64(v)*float64(l.inverse)+0.5))*l.step, l.hi)
	}
	return max(v, l.lo)
}

// passes tells whether a gradient goes back through the limited value y. Rounding lets it pass
// straight through, and saturation stops it.
func (l *Limits) passes(y float32) bool { return l.lo < y && y < l.hi }

// Apply limits x in place.
func (l *Limits) Apply(x []float32) {
	if !l.Bounded() {
		return
	}
	done := vectorized(active.round != nil, len(x))
	if done > 0 {
		active.round(&x[0], &l.lo, done)
	}
	for i := done; i < len(x); i++ {
		x[i] = l.apply(x[i])
	}
}

// Backward takes grad, in place, back through the limits that gave y, and returns its new sum.
func (l *Limits) Backward(grad, y []float32) (sum float32) {
	if !l.Bounded() {
		return Sum(grad)
	}
	y = y[:len(grad)]
	done := vectorized(active.pass != nil, len(grad))
	if done > 0 {
		sum = active.pass(&grad[0], &y[0], l.lo, l.hi, done)
	}
	for i := done; i < len(grad); i++ {
		if !l.passes(y[i]) {
			grad[i] = 0
		}
		sum += grad[i]
	}
	return sum
}

// RangeBackward takes grad, in place, back through the limits that rounded x to y, and returns the gradients of their
// two ends and of their step. Unlike in Backward, values that round to an end pass, and only those beyond it stop.
func (l *Limits) RangeBackward(grad, x, y []float32) (lo, hi, step float32) {
	above, below := Limits{lo: l.lo - l.step/2, hi: math.MaxFloat32}, Limits{lo: -math.MaxFloat32, hi: l.hi + l.step/2}
	all := Sum(grad)
	notLow := above.Backward(grad, x)
	inside := below.Backward(grad, x)
	return all - notLow, notLow - inside, (Dot(grad, y) - Dot(grad, x)) * l.inverse
}
