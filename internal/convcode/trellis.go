package convcode

// States is the number of states of the encoder. A state holds the last message bits, the newest lowest.
func (c Code) States() int { return 1 << (c.Length() - 1) }

// Branches has the two coded bits on each branch of a trellis, the first in bit 0. Branch h is a history of
// Length bits: it leads from state h/2 to state h mod States.
type Branches []uint8

// Branches returns the branches of the code's trellis.
func (c Code) Branches() Branches {
	pairs := make(Branches, 2*c.States())
	for h := range pairs {
		for i, g := range c.Generators() {
			if g.Filter(Poly(h)) {
				pairs[h] |= 1 << i
			}
		}
	}
	return pairs
}

// Advance is the forward recursion of the BCJR algorithm. It sets next to the sums of alpha over the branches into
// each state, weighted by the likelihood of their coded bits.
func (b Branches) Advance(next, alpha []float64, likelihood *[4]float64) {
	low, high, half := b[:len(next)], b[len(next):], len(next)/2
	for s := range next {
		next[s] = alpha[s>>1]*likelihood[low[s]&3] + alpha[half+s>>1]*likelihood[high[s]&3]
	}
}

// Retreat is the backward recursion. It sets before to the weighted sums of beta over the branches out of each state.
func (b Branches) Retreat(before, beta []float64, likelihood *[4]float64) {
	mask := len(beta) - 1
	for s := range before {
		before[s] = beta[2*s&mask]*likelihood[b[2*s]&3] + beta[(2*s+1)&mask]*likelihood[b[2*s+1]&3]
	}
}

// Normalize scales the weights of the states to a sum of one, and returns the factor.
func Normalize(weights []float64) (factor float64) {
	var sum float64
	for _, w := range weights {
		sum += w
	}
	factor = 1 / sum
	Weigh(weights, [2]float64{factor, factor})
	return factor
}

// Weigh multiplies the weight of each state by the factor of its newest bit.
func Weigh(weights []float64, factors [2]float64) {
	for s := 0; s+1 < len(weights); s += 2 {
		weights[s], weights[s+1] = weights[s]*factors[0], weights[s+1]*factors[1]
	}
}

// Posterior returns the sums of alpha·beta over the states whose newest bit is 0, and over the others.
func Posterior(alpha, beta []float64) (zero, one float64) {
	for s := 0; s+1 < len(alpha); s += 2 {
		zero, one = zero+alpha[s]*beta[s], one+alpha[s+1]*beta[s+1]
	}
	return zero, one
}
