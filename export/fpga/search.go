package fpga

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// surveyRatio is the step in pace between the designs that show the whole range, and surveyBeats bounds what they move together.
const surveyRatio, surveyBeats = 1.4, 100_000_000

// Search returns the cheapest design that it finds for the target: the one with the least mean
// share of the device's four resources. The same arguments give the same design.
//
// If pilots is not nil, an LS estimator comes first. There is a row of pilots for each row of the
// network's input. With a pilot for each column, each has its own received value. With P pilots in
// a row, column a·P + p is the estimate from received value a and pilot p.
//
// If no design both fits and meets the deadline, Search returns the cheapest that meets it or else
// the fastest, and that design's Check says what is short.
func Search(ctx context.Context, net *nn.Network, target Target, pilots [][]complex64) (*Design, error) {
	return choose(ctx, net, target, pilots, true)
}

// Find returns the design that Search does without pilots, in a fraction of the time, since its Explored does not span
// the range from the fastest design to the smallest. It is for costing many networks.
func Find(ctx context.Context, net *nn.Network, target Target) (*Design, error) {
	return choose(ctx, net, target, nil, false)
}

func choose(ctx context.Context, net *nn.Network, target Target, pilots [][]complex64, survey bool) (*Design, error) {
	if err := target.Validate(); err != nil {
		return nil, err
	}
	target = target.withDefaults()
	net, lowered, err := circuit.Lower(net)
	if err != nil {
		return nil, err
	}
	if target.Frames > 1 && net.Window != nil {
		return nil, errors.New("the model takes a sequence of any length, whose windows already overlap; leave out the number of frames")
	}
	space, err := target.space(lowered, pilots, false)
	if err != nil {
		return nil, err
	}
	s := search{ctx: ctx, Target: target}
	if err := s.proposeVariants(space, pilots); err != nil {
		return nil, err
	}
	if survey {
		s.survey()
	}
	unrolled := search{ctx: ctx, Target: target}
	if only, all := space.Unrolled(); all {
		if err := unrolled.propose(only); err != nil {
			return nil, err
		}
		s.candidates = append(s.candidates, unrolled.candidates...)
	}

	limit := target.cyclesIn(cmp.Or(target.Deadline, DefaultDeadline))
	if target.Fastest && target.Deadline == 0 {
		limit = 0
	}
	meets := func(p Point) bool { return p.Cycles <= limit }
	fits := func(p Point) bool { return p.Fits }
	cycles := func(p Point) float64 { return float64(p.Cycles) }
	share := func(p Point) float64 { return target.Device.price(p.Resources) }
	best := s.least(share, meets, fits)
	if target.Engine == LowLatency && target.Deadline == 0 {
		best = s.least(cycles, fits)
	}
	if target.Deadline == 0 { // More width pays while 1% more of the device saves 1.5% of the cycles.
		best = cmp.Or(unrolled.least(func(p Point) float64 { return cycles(p) * math.Pow(share(p), 1.5) }, meets, fits), best)
	}
	if best == nil {
		if best = s.least(cycles, fits); best == nil { // Check quotes that one, or else the smallest.
			best = s.least(share)
		}
		if target.Deadline > 0 {
			best = cmp.Or(s.least(share, meets), s.least(cycles))
		}
	}
	if err := cmp.Or(s.err, unrolled.err); err != nil {
		return nil, err
	}
	d, err := target.describe(ctx, net, best.plan)
	if err != nil {
		return nil, err
	}
	for _, c := range s.candidates {
		if c.simulated && !slices.Contains(d.Explored, c.Point) {
			d.Explored = append(d.Explored, c.Point)
		}
	}
	slices.SortStableFunc(d.Explored, func(a, b Point) int { return a.Cycles - b.Cycles })
	return d, nil
}

// space lists the ways to build a program. If the device is tight, it sets the prices for the tiles of all matrices.
func (t Target) space(p *program.Program, pilots [][]complex64, tight bool) (*plan.Space, error) {
	planned := t.planned().For(p)
	planned.Prices = plan.Prices{Device: t.Device.Resources, Always: tight}
	space, err := plan.NewSpace(p, pilots, planned)
	if err != nil {
		return nil, err
	}
	space.Frames = t.Frames
	return space, t.Engine.restrict(space)
}

// search picks among candidates that do not depend on the deadline, so a later deadline never gives
// a dearer design. After an error it simulates nothing more.
type search struct {
	Target
	ctx        context.Context
	candidates []*candidate
	err        error
}

// candidate is a design. Until it is simulated, its Point is a lower bound in every figure.
type candidate struct {
	Point
	plan      *plan.Plan
	simulated bool
}

// proposeVariants makes the candidates of a space, and those that its model would have with less compression. Where none
// fits although the memory would do, it tries again with tiles for a tight device.
func (s *search) proposeVariants(space *plan.Space, pilots [][]complex64) error {
	tight := sync.OnceValues(func() (*plan.Space, error) { return s.space(space.Program, pilots, true) })
	propose := func(v *plan.Space) error { return cmp.Or(s.propose(v), s.propose(v.Untransposed())) }
	for i, variant := range space.Variants() {
		first := len(s.candidates)
		if err := propose(variant); err != nil {
			return err
		}
		fits, holdsWeights := false, false
		for _, c := range s.candidates[first:] {
			fits, holdsWeights = fits || c.Fits, holdsWeights || c.BRAM <= s.Device.BRAM
		}
		if fits || !holdsWeights || !space.HasMatrices() {
			continue
		}
		other, err := tight()
		if err == nil {
			err = propose(other.Variants()[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// propose makes candidates for each pace, which bounds the iterations of the slowest block, and for each way to share the
// time among phases. A nil space has none.
func (s *search) propose(space *plan.Space) error {
	if space == nil {
		return nil
	}
	seen, faster := map[string]*candidate{}, map[int]*candidate{}
	cheapest := func(limits []plan.Limit, price func(Resources) float64) (c *candidate, fresh bool) {
		choice := space.Cheapest(limits, price)
		key := fmt.Sprint(choice)
		if fresh = seen[key] == nil; fresh {
			p := space.Join(choice)
			seen[key] = &candidate{Point: s.point(p.AllCycles, p.Cost()), plan: p}
		}
		return seen[key], fresh
	}
	try := func(way int, limits []plan.Limit) {
		if s.ctx.Err() != nil {
			return
		}
		c, fresh := cheapest(limits, s.Device.price)
		if fresh && s.worthSimulating(c, faster[way]) {
			s.candidates, faster[way] = append(s.candidates, c), c
		}
		if fresh && !c.Fits && space.TradesDSPs() {
			s.balance(c, func(price func(Resources) float64) (*candidate, bool) { return cheapest(limits, price) })
		}
		if fresh && c.Fits && s.Fastest && space.TradesDSPs() { // Products in DSPs have shorter pipelines than those in LUTs.
			if c, fresh = cheapest(limits, func(r Resources) float64 { return float64(r.LUT) }); fresh && c.Fits {
				s.candidates = append(s.candidates, c)
			}
		}
	}
	for _, limits := range space.Phased(s.Device.price) {
		try(-1, limits)
	}
	for _, pace := range space.Paces() {
		for way, limits := range space.Limits(pace) {
			try(way, limits)
		}
	}
	return s.ctx.Err()
}

// worthSimulating bounds the search's time for a large model. The more beats a candidate moves, the more it must save
// over a faster one.
func (s *search) worthSimulating(c, faster *candidate) bool {
	const fewBeats, beatsForAllSavings, mostSavings = 4e6, 2e8, 0.3
	beats := float64(c.plan.Graph.Beats())
	if faster == nil || beats < fewBeats || c.Fits && !faster.Fits {
		return true
	}
	return s.Device.price(c.Resources) < (1-min(beats/beatsForAllSavings, mostSavings))*s.Device.price(faster.Resources)
}

// balance looks for a mix of layers whose products take LUTs and of others whose products take DSPs, if the cheapest
// design is short of only one of the two. It bisects on the price of a DSP until both have the same share of the device.
func (s *search) balance(c *candidate, cheapest func(price func(Resources) float64) (c *candidate, fresh bool)) {
	const widest, finest = 4, 1. / 64 // Of the steps, in octaves.
	shares := func() (dsps, logic float64) {
		return float64(c.DSP) / float64(s.Device.DSP), max(float64(c.LUT)/float64(s.Device.LUT), float64(c.FF)/float64(s.Device.FF))
	}
	for octaves, step := 0.0, float64(widest); step >= finest; step /= 2 {
		dsps, logic := shares()
		if min(dsps, logic) > 1 {
			return
		}
		octaves += math.Copysign(step, dsps-logic)
		mix, fresh := cheapest(func(r Resources) float64 {
			return s.Device.price(r) + (math.Exp2(octaves)-1)*s.Device.price(Resources{DSP: r.DSP})
		})
		if c = mix; fresh && c.Fits {
			s.candidates = append(s.candidates, c)
		}
	}
}

func (s *search) simulate(c *candidate) {
	if s.err == nil {
		s.err = c.plan.Size(s.ctx)
	}
	c.Point, c.simulated = s.point(c.plan.AllCycles, c.plan.Cost()), true
}

// survey spans the range from the fastest design to the smallest, or as much of it as is soon simulated.
func (s *search) survey() {
	var front []*candidate
	for _, c := range slices.SortedStableFunc(slices.Values(s.candidates), func(a, b *candidate) int { return a.Cycles - b.Cycles }) {
		if len(front) == 0 || s.Device.price(c.Resources) < s.Device.price(front[len(front)-1].Resources) {
			front = append(front, c)
		}
	}
	next, beats := 0.0, 0
	for i, c := range front {
		if bound := float64(c.Cycles); bound >= next || i == len(front)-1 {
			if beats += c.plan.Frames * c.plan.Graph.Beats(); beats > surveyBeats {
				return
			}
			s.simulate(c)
			next = bound * surveyRatio
		}
	}
}

// least returns the candidate with the least measure among those that pass every test, or nil. It
// simulates only those whose bounds leave them a chance.
func (s *search) least(measure func(Point) float64, tests ...func(Point) bool) *candidate {
	for {
		var best *candidate
		for _, c := range s.candidates {
			fails := slices.ContainsFunc(tests, func(test func(Point) bool) bool { return !test(c.Point) })
			if !fails && (best == nil || measure(c.Point) < measure(best.Point)) {
				best = c
			}
		}
		if best == nil || best.simulated {
			return best
		}
		s.simulate(best)
	}
}
