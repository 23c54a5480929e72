package splits

import (
	"fmt"
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
)

// orderSeed is fixed, so that the splits are the same under every training seed.
const orderSeed = 0x73706c6974

// The places of the splits in a list.
const (
	train = iota
	validation
	test
	unused
)

// Shares holds the fractions of a dataset that are held out. Either may be zero.
type Shares struct {
	Validation, Test float64
	// InOrder takes the held-out samples from the end of the dataset. Otherwise they come from all of it.
	InOrder bool
	// Blind treats all samples as independent, and skips the search for copies and correlated neighbours.
	Blind bool
}

// Cut holds the three splits of a dataset. They depend only on the dataset and the Shares.
type Cut struct {
	Train, Validation, Test data.Source
	// Groups is the number of distinct channels if some samples share one, and otherwise zero.
	Groups int
	// Gap is the number of channels that are left out between two splits if neighbours are correlated, and otherwise
	// zero. Unused counts the samples in those gaps.
	Gap, Unused int
	// Slow is set if even samples a Gap apart are strongly correlated, so that the splits cannot be independent.
	Slow bool
}

// Cut divides the surveyed source. Samples that share their x or their y stay together. If neighbours are correlated,
// each split gets contiguous runs with gaps between them. Other samples are drawn at random.
func (s *Survey) Cut(shares Shares) (cut Cut, err error) {
	g := groups(identity(len(s.x)))
	if shares.Blind = shares.Blind || shares.Validation+shares.Test == 0; !shares.Blind {
		if g, err = s.findGroups(); err != nil {
			return cut, err
		}
	}
	var roots []int32
	for i := range int32(len(g)) {
		if g.root(i) == i {
			roots = append(roots, i)
		}
	}
	if len(roots) < len(g) {
		cut.Groups = len(roots)
	}
	if !shares.Blind {
		if cut.Gap, cut.Slow, err = s.reach(roots); err != nil {
			return cut, err
		}
	}
	n := len(roots)
	sizes := shares.of(n)
	if sizes[train] < 1 {
		if cut.Groups > 0 {
			return cut, fmt.Errorf("its %d samples hold only %d distinct inputs or channels, which leaves none for training; give more channels", len(g), n)
		}
		return cut, fmt.Errorf("the split leaves none of its %d samples for training; give more samples, or smaller shares", n)
	}
	// Places has the split of each group, and order the groups as the splits list them.
	places, order := make([]int8, n), identity(n)
	for k := 0; k < n && !shares.InOrder && sizes[train] < n; k++ {
		order[k] = int32(seeds.Shuffled(orderSeed, n, k))
	}
	if cut.Gap > 0 {
		ends := []int{n}
		if !shares.InOrder {
			ends = s.sections(roots)
		}
		cut.Slow = !shares.layOutStretches(places, ends, cut.Gap) || cut.Slow
	} else {
		inOrder := make([]int8, n)
		layOut(inOrder, sizes, 1, 0)
		for k, group := range order {
			places[group] = inOrder[k]
		}
	}
	parts := g.collect(roots, order, places)
	cut.Train, cut.Validation, cut.Test, cut.Unused = data.Pick(s.src, parts[train]), data.Pick(s.src, parts[validation]), data.Pick(s.src, parts[test]), len(parts[unused])
	return cut, nil
}

// of returns the size of each split among n.
func (s Shares) of(n int) (sizes [unused]int) {
	take := func(share float64) int {
		if share <= 0 {
			return 0
		}
		return max(1, int(math.Round(share*float64(n))))
	}
	sizes[validation], sizes[test] = take(s.Validation), take(s.Test)
	sizes[train] = n - sizes[validation] - sizes[test]
	return sizes
}

// layOutStretches gives each split stretches of each section, and reports whether there was room for the gaps.
func (s Shares) layOutStretches(places []int8, ends []int, gap int) (wide bool) {
	start, narrow := 0, 0
	for _, end := range ends {
		sizes, stretches := s.of(end-start), 1
		if !s.InOrder { // The gaps take about a tenth.
			stretches = max(1, min((end-start)/(30*gap), 64, max(sizes[validation], sizes[test])))
		}
		if sizes[train] > 0 {
			layOut(places[start:end], sizes, stretches, min(gap, sizes[train]/6))
		}
		if sizes[train]/6 < gap/2 {
			narrow += end - start
		}
		start = end
	}
	return 2*narrow <= len(places)
}

// layOut fills places with rounds of training, validation and test. The gaps come out of the training part.
func layOut(places []int8, sizes [unused]int, rounds, gap int) {
	at := len(places)
	mark := func(split int8, n int) {
		for ; n > 0 && at > 0; n-- {
			at--
			places[at] = split
		}
	}
	for r := rounds - 1; r >= 0; r-- {
		if r < rounds-1 {
			at = len(places) * (r + 1) / rounds
			mark(unused, gap)
		}
		for _, split := range []int8{test, validation} {
			if n := sizes[split]*(r+1)/rounds - sizes[split]*r/rounds; n > 0 {
				mark(split, n)
				mark(unused, gap)
			}
		}
	}
}

// collect lists the samples of each split. The groups start at the roots, and come in the given order.
func (g groups) collect(roots, order []int32, places []int8) (parts [unused + 1][]int32) {
	next := make([]int32, len(g)) // Each group is a list from its root on, which 0 ends.
	for i := int32(len(g)) - 1; i >= 0; i-- {
		if root := g.root(i); root != i {
			next[i], next[root] = next[root], i
		}
	}
	for _, group := range order {
		part := &parts[places[group]]
		*part = append(*part, roots[group])
		for i := next[roots[group]]; i != 0; i = next[i] {
			*part = append(*part, i)
		}
	}
	return parts
}
