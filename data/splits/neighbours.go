package splits

import (
	"slices"

	"github.com/phyforge/phyforge/data"
)

const (
	// fewestProbes is the number of samples below which no order is seen in them.
	fewestProbes = 16
	// maxSections is the most runs of one label for which each split gets a part of every run.
	maxSections = 64
)

// reach returns the distance over which the samples in the sequence are correlated, or 0 if their order means nothing.
// Slow is set if they are strongly correlated even at that distance.
func (s *Survey) reach(sequence []int32) (reach int, slow bool, err error) {
	if reach, err = s.windowReach(sequence); err != nil {
		return 0, false, err
	}
	for _, marks := range [][]mark{s.x, s.y} {
		// A leak needs a neighbour that is closer than nearly all other samples. In a file that is only
		// sorted, as by SNR, a neighbour is like any sample of its kind.
		stride := commonStride(marks, sequence)
		if ranks, _ := s.rankNeighbours(marks, sequence, stride); shareBelow(ranks, 0.03) < 0.25 {
			continue
		}
		if sweep, err := s.isSweep(sequence); err != nil || sweep {
			return reach, false, err
		}
		for lag := 2 * stride; ; lag *= 2 {
			if ranks, alike := s.rankNeighbours(marks, sequence, lag); shareBelow(ranks, 0.1) < 0.35 || 20*lag > len(sequence) {
				reach, slow = max(reach, 2*lag), slow || 2*alike > len(ranks) // A sketch misses a faint resemblance.
				break
			}
		}
	}
	return reach, slow, nil
}

// commonStride returns the number of places after which the closest sample most often follows. It is 1
// in a plain recording, and the number of users or antennas where those take turns.
func commonStride(marks []mark, sequence []int32) int {
	const longest, fewestVotes = 1024, 16
	var votes [longest + 1]int
	for _, k := range probes(len(sequence)) {
		own, best, least := &marks[sequence[k]], 0, float64(sketchBits)
		for lag := 1; lag <= min(longest, len(sequence)/8) && k+lag < len(sequence); lag++ {
			if d := own.bitDistance(&marks[sequence[k+lag]]); d < least {
				best, least = lag, d
			}
		}
		votes[best]++
	}
	if most := slices.Max(votes[1:]); most >= fewestVotes {
		return 1 + slices.Index(votes[1:], most)
	}
	return 1
}

// isSweep reports whether the samples are independent, but sorted by a short label such as an angle. Their x then
// resemble each other only up to a random phase.
func (s *Survey) isSweep(sequence []int32) (bool, error) {
	sample := data.NewSample(s.src.Info())
	if len(sample.Y) >= fewestValues || s.discreteY {
		return false, nil
	}
	var (
		labels []float32
		pairs  [][2]int
	)
	for _, k := range probes(len(sequence) - 1) {
		pairs = append(pairs, [2]int{int(sequence[k]), int(sequence[k+1])})
	}
	for _, pair := range slices.SortedFunc(slices.Values(pairs), func(a, b [2]int) int { return a[0] - b[0] }) {
		if err := s.src.Read(sample, pair[0]); err != nil {
			return false, err
		}
		labels = append(labels, sample.Y[0])
	}
	if labels[0] > labels[len(labels)-1] {
		slices.Reverse(labels)
	}
	agree, err := inputsAgree(s.src, s.src, pairs)
	return slices.IsSorted(labels) && !agree, err
}

// sections returns where the runs of one SNR label and one class end, if the sequence is sorted by those.
// The last ends with the sequence.
func (s *Survey) sections(sequence []int32) (ends []int) {
	const shortest = 20 // On average.
	for _, differs := range []func(i, j int32) bool{
		func(i, j int32) bool { return s.snrDB[i] != s.snrDB[j] },
		func(i, j int32) bool { return !s.y[i].distinctive() && s.y[i].hash != s.y[j].hash },
	} {
		var changes []int
		for k := 1; k < len(sequence) && shortest*len(changes) < len(sequence); k++ {
			if differs(sequence[k-1], sequence[k]) {
				changes = append(changes, k)
			}
		}
		if shortest*len(changes) < len(sequence) && len(changes) < maxSections {
			ends = append(ends, changes...)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(append(ends, len(sequence)))))
}

// rankNeighbours returns, for some samples, the share of the others that are closer to it than the
// one lag places on. It also counts those that are much like that one.
func (s *Survey) rankNeighbours(marks []mark, sequence []int32, lag int) (ranks []float64, alike int) {
	const mostOthers, alikeBits = 1 << 14, sketchBits / 8
	for _, k := range probes(max(len(sequence)-lag, 0)) {
		i, next := sequence[k], sequence[k+lag]
		if !marks[i].distinctive() || !marks[next].distinctive() {
			continue
		}
		// Samples of one class resemble each other rightly, so they are ranked among themselves.
		inClass := !s.y[i].distinctive() && s.y[i].hash == s.y[next].hash
		own, closer, others := marks[i].sketch.distance(marks[next].sketch), 0.0, 0
		for at := 0; at < len(sequence); at += 1 + len(sequence)/mostOthers {
			j := sequence[at]
			if j == i || j == next || inClass && s.y[j].hash != s.y[i].hash {
				continue
			}
			others++
			if d := marks[i].sketch.distance(marks[j].sketch); d < own {
				closer++
			} else if d == own {
				closer += 0.5
			}
		}
		if others >= fewestProbes {
			if ranks = append(ranks, closer/float64(others)); own <= alikeBits {
				alike++
			}
		}
	}
	return ranks, alike
}

func shareBelow(ranks []float64, limit float64) float64 {
	if len(ranks) < fewestProbes {
		return 0
	}
	return float64(len(slices.DeleteFunc(slices.Clone(ranks), func(r float64) bool { return r > limit }))) / float64(len(ranks))
}

// windowReach returns a number of places at which the x of two samples no longer overlap, if they are
// windows that slide along one signal. Otherwise it returns 0.
func (s *Survey) windowReach(sequence []int32) (int, error) {
	a, b := data.NewSample(s.src.Info()), data.NewSample(s.src.Info())
	for lag := 1; ; lag *= 2 {
		chosen, overlapping := probes(max(len(sequence)-lag, 0)), 0
		chosen = chosen[:min(len(chosen), fewestProbes)]
		for _, k := range chosen {
			if err := s.src.Read(a, int(sequence[k])); err != nil {
				return 0, err
			}
			if err := s.src.Read(b, int(sequence[k+lag])); err != nil {
				return 0, err
			}
			if s.x[sequence[k]].distinctive() && (endMoved(a.X, b.X) || endMoved(b.X, a.X)) {
				overlapping++
			}
		}
		if 2*overlapping <= len(chosen) {
			return lag &^ 1, nil
		}
	}
}

// endMoved reports whether the last values of a stand earlier in b, and not also at its end.
func endMoved(a, b []float32) bool {
	const length = 4
	end := a[len(a)-length:]
	if len(slices.Compact(slices.Sorted(slices.Values(end)))) < length-1 || slices.Equal(end, b[len(b)-length:]) {
		return false
	}
	for i := range len(b) - length {
		if slices.Equal(end, b[i:i+length]) {
			return true
		}
	}
	return false
}
