package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/losses"
)

// Strategy is a way to spend a search's time.
type Strategy string

const (
	// Halving tries many candidates briefly, each as large as fits, and derives more from the best by crossover and mutation. It then keeps a third of
	// them and trains those further, again and again, until one is left. It is the default.
	Halving Strategy = "halving"
	// Random is a baseline. It draws all settings at random, and trains each model that fits once.
	Random Strategy = "random"
	// Narrowing is a baseline. It narrows all layers alike until the model fits, and trains that for all of the time.
	Narrowing Strategy = "narrowing"
)

// Strategies lists the valid strategies.
func Strategies() []Strategy { return []Strategy{Halving, Random, Narrowing} }

const (
	// exploring is the share of the time in which Halving tries new candidates. Of the rest, it takes sifting to get down to one.
	exploring, sifting = 0.33, 0.35
	// keptOneIn is the factor by which each round cuts the candidates.
	keptOneIn      = 3
	mostCandidates = 128
	// mostRise bounds the factor from one round's effort to the next one's, except for the last.
	mostRise = 5
	// patience is the number of plans in a row that may give nothing new.
	patience = 30
)

// next plans a round, or returns nil at the end.
func (s *searcher) next(ctx context.Context) *round {
	explored := slices.IndexFunc(s.Rounds, func(r *round) bool { return len(r.Trials[0].Efforts) > 1 })
	switch {
	case s.base.Budget == "smoke":
		return s.nextSmoke(ctx)
	case s.Strategy == Random:
		return s.nextRandom(ctx)
	case s.Strategy == Narrowing && len(s.Rounds) == 0:
		const probe = 0.1 // It tells how long the rest may be.
		r := s.newRound([]*trial{{}}, 0)
		return s.newRound([]*trial{{}}, s.effortIn(*r, probe*s.Limit))
	case explored >= 0:
		return s.promote(s.promising(s.Rounds[len(s.Rounds)-1]))
	case s.Strategy == Halving:
		if r := s.explore(ctx); r != nil {
			return r
		}
	}
	return s.promote(ranked(s.Rounds...))
}

// left is the seconds that rounds may still take.
func (s *searcher) left() float64 {
	const mostForDelivery = 0.1
	return s.Limit - s.spent() - min(s.Timing.Delivery*s.Timing.Pace, mostForDelivery*s.Limit)
}

// newRound adds the effort to each trial's, or returns nil without trials.
func (s *searcher) newRound(trials []*trial, effort float64) *round {
	if len(trials) == 0 {
		return nil
	}
	const digits = 1e4
	r := &round{Effort: math.Round(max(effort, leastEffort)*digits) / digits, Threads: s.threads(len(trials))}
	for _, t := range trials {
		r.Trials = append(r.Trials, &trial{Candidate: t.Candidate, Efforts: append(slices.Clone(t.Efforts), r.Effort), After: t.After})
	}
	return r
}

// breadth returns the number of candidates to explore, and their effort. Both grow with the root of the time.
func (s *searcher) breadth() (candidates int, effort float64) {
	t := s.Timing
	work := exploring * s.work()
	candidates = int(min(2+7*math.Sqrt(work/t.Training), work/(2.5*t.Overhead)))
	candidates = min(max(candidates, keptOneIn, s.workers), mostCandidates)
	return candidates, min(max(work/float64(candidates)-1.5*t.Overhead, t.Overhead/2)/t.Training, 1)
}

// explore returns a batch of new candidates, or nil once their time is up. The first is small, to find the machine's pace.
func (s *searcher) explore(ctx context.Context) *round {
	const batches = 4
	candidates, effort := s.breadth()
	size := max(s.workers, candidates/batches, 2)
	if len(s.Rounds) == 0 {
		return s.newRound(append([]*trial{{}}, s.propose(ctx, max(s.workers, 2)-1, candidates)...), effort)
	}
	each := (s.spent() - s.Timing.Teachers) / float64(len(s.Candidates))
	size = min(size, mostCandidates-len(s.Candidates), int((exploring*(s.Limit-s.Timing.Teachers)+s.Timing.Teachers-s.spent())/each+0.5))
	if len(ranked(s.Rounds...)) == 0 && s.left() > 0 && len(s.Candidates) < mostCandidates {
		size = max(size, 1)
	}
	return s.newRound(s.propose(ctx, size, candidates), s.Rounds[0].Effort)
}

// propose adds up to n new candidates that fit. Of the total that is expected, the first two thirds may be probes.
func (s *searcher) propose(ctx context.Context, n, total int) (trials []*trial) {
	first, order := s.Candidates[0], ranked(s.Rounds...)
	var parents []*candidate
	for _, t := range order {
		parents = append(parents, s.Candidates[t.Candidate])
	}
	probes := s.probes(first.Plan)
	for misses := 0; len(trials) < n && misses < patience && ctx.Err() == nil; s.Proposed++ {
		rng, like := seeds.New(s.base.Seed, "search", s.Proposed), first
		var p plan
		switch {
		case s.Proposed < len(probes) && (3*len(s.Candidates) < 2*total || parents == nil):
			p = probes[s.Proposed]
		case parents == nil || len(s.Candidates) > len(probes) && rng.IntN(5) == 0: // These also widen the Pareto fronts.
			p = s.random(rng)
		default:
			p, like = s.breed(rng, parents, first.Plan)
		}
		t := s.enter(s.fill(ctx, p, guess(p, like)))
		if misses++; t != nil {
			trials, misses = append(trials, t), 0
		}
	}
	return trials
}

// enter adds a candidate and returns its first trial, or nil if it does not fit or is not new.
func (s *searcher) enter(c *candidate) *trial {
	if c == nil || !c.fits() || slices.ContainsFunc(s.Candidates, func(old *candidate) bool { return old.Settings.key() == c.Settings.key() }) {
		return nil
	}
	t := &trial{Candidate: len(s.Candidates)}
	for _, earlier := range ranked(s.Rounds...) {
		if sameShape := (Settings{Shape: s.Candidates[earlier.Candidate].Settings.Shape}).key() == (Settings{Shape: c.Settings.Shape}).key(); sameShape {
			t.After = earlier.name()
		}
	}
	s.Candidates = append(s.Candidates, c)
	return t
}

// promising ranks the trials of a round of further training by where their learning curves lead. Each is taken to gain a
// share of its last gain again, so that a model that is still improving passes one that is level with it and has stopped.
func (s *searcher) promising(r *round) []*trial {
	const again = 0.25
	errs := map[string]float64{}
	for _, t := range ranked(s.Rounds...) {
		if errs[t.name()] = t.error(); metricOf(t.Result.Error).isRate() {
			errs[t.name()] = losses.Decibels(t.error())
		}
	}
	forecast := func(t *trial) float64 { return errs[t.name()] + again*min(errs[t.name()]-errs[t.After], 0) }
	order := ranked(r)
	slices.SortStableFunc(order, func(a, b *trial) int { return cmp.Compare(forecast(a), forecast(b)) })
	return order
}

// kept is the number of so many candidates that go on.
func kept(n int) int { return max((n+1)/keptOneIn, 1) }

// promote returns a round that trains the best of the ranked trials further, or nil if too little time is left for that to pay.
func (s *searcher) promote(order []*trial) *round {
	if len(order) == 0 {
		return nil
	}
	for n := kept(len(order)); ; n = kept(n) {
		rounds := 0
		for more := n; more > 1; more = kept(more) {
			rounds++
		}
		trials, seconds := s.survivors(order, n), s.left()
		if rounds > 0 {
			seconds *= sifting / float64(rounds)
		}
		effort, last := s.effortIn(*s.newRound(trials, 0), seconds), trials[0].Efforts[len(trials[0].Efforts)-1]
		if rounds > 0 { // A wrong pace must not take the time of the last round.
			effort = min(effort, mostRise*last)
		}
		// A restart that is much shorter than the last training does not get back to where that ended.
		if rounds > 0 && effort >= last || rounds == 0 && effort >= last/2 && last < mostEffort {
			return s.newRound(trials, effort)
		}
		if rounds == 0 {
			return nil
		}
	}
}

// survivors returns n of the ranked trials, mostly the first. A deeper model starts slowly, so the best of those has a
// place. In a large round, a fifth of the places go to cheaper models that nothing beats at their cost, so that the Pareto
// fronts have more than briefly trained ones.
func (s *searcher) survivors(order []*trial, n int) (trials []*trial) {
	var chosen []*trial
	add := func(limit int, wanted func(*trial) bool) {
		for _, t := range order {
			if wanted(t) && len(chosen) < limit && !slices.Contains(chosen, t) {
				chosen = append(chosen, t)
			}
		}
	}
	depth := func(t *trial) int { return s.Candidates[t.Candidate].Settings.Depth }
	add(max(n-n/5-1, min(n, 2)), func(*trial) bool { return true })
	add(n-n/5, func(t *trial) bool { return depth(t) > depth(order[0]) })
	cheapest := math.Inf(1)
	add(len(chosen)+n/5, func(t *trial) bool {
		const cheaper = 0.8
		if cost := s.meanShare(t); cost < cheaper*cheapest {
			cheapest = cost
			return true
		}
		return false
	})
	add(n, func(*trial) bool { return true })
	for _, t := range chosen {
		trials = append(trials, &trial{Candidate: t.Candidate, Efforts: t.Efforts, After: t.name()})
	}
	return trials
}

func (s *searcher) meanShare(t *trial) (mean float64) {
	for i, n := range t.design().Counts() {
		mean += float64(n) / float64(s.target.Device.Counts()[i]) / 4
	}
	return mean
}

// nextRandom trains each model for the recipe's own schedule, or for less if the time would not hold several.
func (s *searcher) nextRandom(ctx context.Context) *round {
	const several, tries = 4, 1000
	var trials []*trial
	for misses := 0; len(trials) < s.workers && misses < tries && s.left() > 0 && ctx.Err() == nil; misses++ {
		rng := seeds.New(s.base.Seed, "random search", s.Proposed)
		s.Proposed++
		if t := s.enter(s.cost(ctx, s.random(rng), smallest/2+rng.IntN(s.widest()-smallest/2+1))); t != nil {
			trials = append(trials, t)
		}
	}
	if trials == nil {
		return nil
	}
	effort := min(1, s.Limit/(several*s.Timing.Training), s.effortIn(*s.newRound(trials, 0), s.left()))
	if effort <= 0 && len(s.Rounds) > 0 {
		return nil
	}
	return s.newRound(trials, effort)
}

// nextSmoke does two short rounds, whatever the clock says.
func (s *searcher) nextSmoke(ctx context.Context) *round {
	const others = 2
	switch order := ranked(s.Rounds...); {
	case len(s.Rounds) == 0:
		return s.newRound(append([]*trial{{}}, s.propose(ctx, others, mostCandidates)...), 0.25)
	case len(s.Rounds) == 1 && len(order) > 0:
		return s.newRound(s.survivors(order, 1), 0.75)
	}
	return nil
}
