package program

import "slices"

// MinSum is the check node of a min-sum decoder, slid along the rows of its inputs. It gives a pixel for
// each row, with a channel for each Check. Its taps read +Limit before the first row and after the last.
// On levels it has Level in place of Limit, and saturates to the result's format, which is that of
// the inputs whose magnitudes it reads.
type MinSum struct {
	Checks []Check
	// Span is more than the Delay of any tap.
	Span int
	// Limit may be +∞, and then Level is 2³¹, which no magnitude passes. In an integer program it is otherwise the
	// value of Level.
	Limit float32
	Level int64
}

// Check gives the least of the limit and the magnitudes at Sizes, negated if an odd number of the values
// at Signs are below zero. For row t of the result, a tap reads row t + Ahead − Delay.
type Check struct {
	Signs, Sizes []Tap
	Ahead        int
}

// Tap is a place in a row of an input.
type Tap struct{ Input, Feature, Delay int }

// Follows returns an earlier check that gives in row t + 1 what check c gives in row t, or −1.
func (m MinSum) Follows(c int) int {
	own := m.Checks[c]
	return slices.IndexFunc(m.Checks[:c], func(other Check) bool {
		return other.Ahead+1 == own.Ahead && slices.Equal(other.Signs, own.Signs) && slices.Equal(other.Sizes, own.Sizes)
	})
}

// Groups returns the numbers of the checks in lists whose members differ only in Ahead, which falls along
// each. So one result for each row serves a whole list.
func (m MinSum) Groups() (groups [][]int) {
	for c, own := range m.Checks {
		i := slices.IndexFunc(groups, func(g []int) bool {
			return slices.Equal(m.Checks[g[0]].Signs, own.Signs) && slices.Equal(m.Checks[g[0]].Sizes, own.Sizes)
		})
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], c)
		slices.SortFunc(groups[i], func(a, b int) int { return m.Checks[b].Ahead - m.Checks[a].Ahead })
	}
	return groups
}
