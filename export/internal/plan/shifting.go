package plan

import (
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// In a Filter or a Dense that computes all outputs at once, each processing element keeps to one row of the matrix. In Verilog,
// an element whose row has powers of two may then shift, and take LUTs in place of DSPs.

// Shifting counts the elements of each group that shift once for a product, and those that add two shifts.
type Shifting [2]int

// Elements is the number of both.
func (s Shifting) Elements() int { return s[0] + s[1] }

// Powers is the number of shifts for each input.
func (s Shifting) Powers() int { return s[0] + 2*s[1] }

// shiftings lists the choices for a unit that computes so many outputs at once, in interleaved groups. A compressed matrix has only
// those with shifts, since the others are listed in the form that ignores its compression.
func (l *Linear) shiftings(outputs, groups int) (all []Shifting) {
	compression := compressionOf(l.Weights.Param)
	if compression == 0 {
		return []Shifting{{}}
	}
	if compression != Shifts || !l.target.Verilog() || outputs != l.Bias.Len() || outputs > maxProducts {
		return nil
	}
	var most Shifting
	room := outputs/groups - 1 // One element multiplies.
	for i := range most {
		most[i] = room
		for group := range groups {
			most[i] = min(most[i], len(l.rowsOf(fixed.Scheme(i+1), group, groups)))
		}
		room -= most[i]
	}
	for _, s := range slices.Compact([]Shifting{most, {most[0] / 2, most[1] / 2}}) {
		if s.Elements() > 0 {
			all = append(all, s)
		}
	}
	return all
}

// rowsOf numbers the rows of a scheme among those of their group.
func (l *Linear) rowsOf(scheme fixed.Scheme, group, groups int) (rows []int) {
	for row := group; row < l.Bias.Len(); row += groups {
		if l.Weights.Scheme(row) == scheme {
			rows = append(rows, row/groups)
		}
	}
	return rows
}

// Order returns the row that each element of a group computes, numbered within that group. Those that multiply come first.
func (u Tiled) Order(group int) (rows []int) {
	shifted := slices.Concat(u.rowsOf(fixed.PowerOfTwo, group, u.Groups)[:u.Shifting[0]], u.rowsOf(fixed.TwoPowers, group, u.Groups)[:u.Shifting[1]])
	for row := range u.Tm / u.Groups {
		if !slices.Contains(shifted, row) {
			rows = append(rows, row)
		}
	}
	return append(rows, shifted...)
}

// TileLatency is that of the slowest element.
func (u Tiled) TileLatency() int {
	latency := u.DotLatency(u.Terms)
	for i, n := range u.Shifting {
		if n > 0 {
			latency = max(latency, shiftLatency((i+1)*u.Terms))
		}
	}
	return latency
}

// shiftLatency is that of a sum of so many shifts in pf_powers.
func shiftLatency(shifts int) int { return 2 + indexBits(shifts) }

// PowerBits is the width of a power of two in a row of weights: a sign and an exponent.
func (l *Linear) PowerBits() int { return 1 + indexBits(l.WeightBits) }
