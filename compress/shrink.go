package compress

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

const (
	// The limit falls in costRounds steps, during the share shrinking of the training.
	costRounds = 32
	shrinking  = 0.5
	// unrecovered is the share of the loss from rounding weights that further training does not make up for.
	unrecovered = 0.25
)

// shrinker steers a training to a Cost. It estimates the loss from a coarser rounding by the empirical Fisher
// information, the mean square of the gradient. A width only falls, but the signed digits are allocated anew in each
// round, so a weight can win some back.
type shrinker struct {
	Cost
	products []*product
	start    float64
	// given reports whether the width of a quantiser must not change.
	given func(*train.Quantizer) bool

	round int
	// fisher has, for each quantiser, the sums of squared gradients of its step or of its weights. Each round halves them.
	fisher [][]float32
}

// saving gives up a bit of a quantiser or, if weight is not negative, lowers that weight's digits to so many.
type saving struct {
	price     float64 // The loss for a unit of cost.
	quantizer int
	weight    int
	digits    uint8
}

func (c Cost) shrinker(net *nn.Network, given []Width, job train.Job) (*shrinker, error) {
	products, err := c.products(net)
	if err != nil {
		return nil, err
	}
	precisions := net.Precisions()
	s := &shrinker{Cost: c, products: products, start: c.total(products), given: func(q *train.Quantizer) bool {
		return !q.Weights && precisions[q.Layer] != nn.Usual || slices.ContainsFunc(given, func(w Width) bool {
			return w.covers(q.Layer) && (q.Weights && w.WeightBits != 0 || !q.Weights && w.ActivationBits != 0)
		})
	}}
	all, err := job.Quantizers(net)
	return s, cmp.Or(err, s.checkReach(all))
}

func (s *shrinker) move(c *checkpoint.Codec) {
	c.Ints(&s.round)
	c.Require(s.round >= 0)
	checkpoint.List(c, &s.fisher, func(f *[]float32, c *checkpoint.Codec) { checkpoint.Slice(c, f) })
}

func (s *shrinker) steer(step train.Steering) (settled bool) {
	all, progress := step.Quantizers(), float64(step.Done+1)/float64(step.Total)
	if s.round < costRounds {
		s.observe(all)
		if due := min(int(progress/shrinking*costRounds), costRounds); due > s.round {
			s.round = due
			left := 1 - float64(due)/costRounds // The first savings lose least, so the limit falls fastest at first.
			s.shrink(all, s.start*math.Pow(s.Share, 1-left*left))
		}
	}
	return s.round == costRounds
}

func (s *shrinker) observe(all []*train.Quantizer) {
	s.fisher = grown(s.fisher, len(all))
	for i, q := range all {
		if !q.Weights {
			s.fisher[i] = grown(s.fisher[i], 1)
			s.fisher[i][0] += q.StepGradient() * q.StepGradient()
			continue
		}
		for _, r := range q.Rows() {
			s.fisher[i] = grown(s.fisher[i], r.Offset+len(r.Values))
			for k, g := range r.Gradient {
				s.fisher[i][r.Offset+k] += g * g
			}
		}
	}
}

// grown returns a list of at least n elements.
func grown[T any](list []T, n int) []T { return append(list, make([]T, max(n-len(list), 0))...) }

// shrink lowers widths and digits until the cost is within a limit, or nothing is left to lower.
func (s *shrinker) shrink(all []*train.Quantizer, limit float64) {
	var digits []saving
	for i, q := range all {
		s.setBits(q, q.Bits)
		if q.Weights && s.Weights == Constant {
			digits = append(digits, s.digitSavings(i, q)...)
		}
	}
	slices.SortStableFunc(digits, func(a, b saving) int { return cmp.Compare(a.price, b.price) })
	for bit := s.cheapestBit(all); s.total(s.products) > limit; {
		switch {
		case len(digits) > 0 && digits[0].price <= bit.price:
			d := digits[0]
			q := all[d.quantizer]
			s.product(q).digits -= int(q.Digits[d.weight] - d.digits)
			q.Digits[d.weight], digits = d.digits, digits[1:]
		case bit.quantizer >= 0:
			s.setBits(all[bit.quantizer], all[bit.quantizer].Bits-1)
			bit = s.cheapestBit(all)
		default:
			return
		}
	}
	for _, f := range s.fisher {
		for i := range f {
			f[i] /= 2
		}
	}
}

func (s *shrinker) product(q *train.Quantizer) *product {
	return s.products[slices.IndexFunc(s.products, func(p *product) bool { return p.layer == q.Layer })]
}

func (s *shrinker) setBits(q *train.Quantizer, bits int) {
	q.Bits = bits
	for _, p := range s.products {
		if q.Weights && p.layer == q.Layer {
			p.weightBits = bits
		} else if !q.Weights && p.input == q.Layer {
			p.inputBits = bits
		}
	}
}

// cheapestBit returns the best saving of a bit. Its quantizer is negative if there is none.
func (s *shrinker) cheapestBit(all []*train.Quantizer) saving {
	best, cost := saving{price: math.Inf(1), quantizer: -1}, s.total(s.products)
	for i, q := range all {
		if q.Bits == fixed.MinBits || s.given(q) {
			continue
		}
		s.setBits(q, q.Bits-1)
		saved := cost - s.total(s.products)
		if s.setBits(q, q.Bits+1); saved <= 0 {
			continue
		}
		if price := s.lossOfBit(i, q) / saved; best.quantizer < 0 || price < best.price {
			best.price, best.quantizer = price, i
		}
	}
	return best
}

// lossOfBit is what the coarser step of one bit less adds to the loss.
func (s *shrinker) lossOfBit(i int, q *train.Quantizer) float64 {
	growth := func(bits int) float64 {
		return math.Pow((math.Ldexp(1, bits)-1)/(math.Ldexp(1, bits-1)-1), 2) - 1
	}
	if !q.Weights {
		return float64(s.fisher[i][0]) * math.Pow(float64(q.Step()), 2) * growth(q.Bits)
	}
	loss := 0.0
	for row, r := range q.Rows() {
		variance := math.Pow(float64(q.Scale(row)), 2) / 12
		for _, f := range s.fisher[i][r.Offset:][:len(r.Values)] {
			loss += float64(f) * variance
		}
	}
	return unrecovered * loss * growth(q.Bits-1)
}

// digitSavings gives each weight the digits of its nearest code, and lists the ways to take them off one by one.
func (s *shrinker) digitSavings(i int, q *train.Quantizer) (all []saving) {
	p := s.product(q)
	q.Digits, p.digits = make([]uint8, q.Len()), 0
	for _, r := range q.Rows() {
		for k, w := range r.Values {
			v, at := float64(w/r.Scale), r.Offset+k
			weight := unrecovered * float64(s.fisher[i][at]) * float64(r.Scale) * float64(r.Scale) / (float64(p.inputBits) + adderExcess)
			code, price := fixed.NearestCode(v, q.Bits, q.Bits), 0.0
			q.Digits[at] = uint8(fixed.Digits(code))
			p.digits += int(q.Digits[at])
			for n := int(q.Digits[at]) - 1; n >= 0; n-- {
				coarser := fixed.NearestCode(v, q.Bits, n)
				price = max(price, weight*(math.Pow(v-float64(coarser), 2)-math.Pow(v-float64(code), 2)))
				all, code = append(all, saving{price, i, at, uint8(n)}), coarser
			}
		}
	}
	return all
}

// checkReach refuses a limit that is under the cost with all these quantisers at their narrowest.
func (s *shrinker) checkReach(all []*train.Quantizer) error {
	least := *s
	least.products = nil
	for _, p := range s.products {
		least.products = append(least.products, new(*p))
	}
	for _, q := range all {
		if q.Weights {
			least.product(q).digits = 0
		}
		if !s.given(q) {
			least.setBits(q, fixed.MinBits)
		}
	}
	if cost := s.total(least.products); cost > s.Share*s.start {
		return fmt.Errorf("cost.share is %v, but the narrowest widths that can be learned leave %.3g of the cost; give a larger share, or start from narrower widths", s.Share, cost/s.start)
	}
	return nil
}
