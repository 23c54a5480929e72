package splits

import (
	"math"
	"math/bits"
	"slices"
)

// Overlap is the part of one dataset that repeats another.
type Overlap struct {
	// Samples is the number of repeated samples, and zero without an overlap.
	Samples int
	// Channels is set if only y is repeated, with another x.
	Channels bool
	// Near is set if the copies differ by rounding, a gain or weak noise. Samples is then an estimate.
	Near bool
}

// Repeats finds the samples of s that are in other too. Equal bits or class labels do not count.
func (s *Survey) Repeats(other *Survey) (Overlap, error) {
	if n := max(countEqual(other.x, s.x), s.beyondChance(other)); n > 0 {
		return Overlap{Samples: n}, nil
	}
	if n := countEqual(other.y, s.y); n > 0 {
		if classes, err := s.sharesLabelsOnly(other); err != nil || !classes {
			return Overlap{Samples: n, Channels: true}, err
		}
	}
	for _, ofY := range []bool{false, true} {
		if _, share, err := s.nearCopies(other, ofY); err != nil || share > 0 {
			return Overlap{Samples: int(math.Ceil(share * float64(len(s.x)))), Channels: ofY, Near: true}, err
		}
	}
	return Overlap{}, nil
}

// countEqual counts the distinctive signals of b that are in a.
func countEqual(a, b []mark) (n int) {
	known := make([]uint64, len(a))
	for i, m := range a {
		known[i] = m.hash
	}
	slices.Sort(known)
	for _, m := range b {
		if _, found := slices.BinarySearch(known, m.hash); found && m.distinctive() {
			n++
		}
	}
	return n
}

// beyondChance counts the whole samples of s that are in other, if they are far more than other's
// own repeats lead one to expect. That finds copies among samples of a few, or of coarse, values.
func (s *Survey) beyondChance(other *Survey) (n int) {
	known, own := other.wholeHashes(), s.wholeHashes()
	if slices.Equal(known, own) {
		return len(own)
	}
	for _, hash := range own {
		if _, found := slices.BinarySearch(known, hash); found {
			n++
		}
	}
	repeated := 2 // None seen does not mean that there can be none.
	for i, hash := range known {
		if i > 0 && known[i-1] == hash || i+1 < len(known) && known[i+1] == hash {
			repeated++
		}
	}
	expected := float64(len(own)) * float64(repeated) / float64(len(known))
	if float64(n) > 2*expected+4*math.Sqrt(expected)+1 {
		return n
	}
	return 0
}

// wholeHashes returns one for each sample, sorted.
func (s *Survey) wholeHashes() []uint64 {
	all := make([]uint64, len(s.x))
	for i := range all {
		all[i] = s.x[i].hash>>1 + bits.Reverse64(s.y[i].hash>>1)
	}
	slices.Sort(all)
	return all
}
