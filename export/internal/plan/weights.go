package plan

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// schemes is the number of schemes that a row can have.
const schemes = int(fixed.TwoPowers) + 1

// matrix is a layer's weights, with the order in which their inputs arrive and their sums leave.
type matrix struct {
	program.Param
	// The rows are split evenly into parts, each with its own part of the input, and then into gates.
	// Row r reads group r modulo groups.
	parts, gates, groups int
	// tap has, for each element of a kernel, its place among the taps of a window, or −1 if it never
	// falls on the grid. A layer without a kernel has one tap.
	tap  []int
	taps int

	strips  map[int]*[schemes][]strip // By height.
	tilings map[tileShape]*tiling
}

func newMatrix(p program.Param, parts, gates, groups int) *matrix {
	return &matrix{
		Param: p, parts: parts, gates: gates, groups: groups, tap: []int{0}, taps: 1,
		strips: map[int]*[schemes][]strip{}, tilings: map[tileShape]*tiling{},
	}
}

func newKernelMatrix(p program.Param, parts int, rows, cols Axis) *matrix {
	m := newMatrix(p, parts, 1, 1)
	m.tap, m.taps = slices.Repeat([]int{-1}, p.Shape[2]*p.Shape[3]), rows.Taps*cols.Taps
	for tap := 0; tap < m.taps && !rows.Blind && !cols.Blind; tap++ {
		m.tap[(rows.Skipped+tap%rows.Taps)*p.Shape[3]+cols.Skipped+tap/rows.Taps] = tap
	}
	return m
}

// plain returns the matrix without its pruning and its schemes.
func (m *matrix) plain() *matrix {
	plain := newMatrix((Pruning | Shifts).strip(m.Param), m.parts, m.gates, m.groups)
	plain.tap, plain.taps = m.tap, m.taps
	return plain
}

// channels is the number of inputs that a row reads at each tap, and units that of the rows in a gate.
func (m *matrix) channels() int { return m.Shape[1] }
func (m *matrix) units() int    { return m.Shape[0] / m.parts / m.gates }

func (m *matrix) part(row int) int { return row / (m.Shape[0] / m.parts) }

// strip is rows of one scheme that read the same inputs, and whose kept weights are rectangles.
type strip struct {
	rows       []int
	rectangles []rectangle
}

type rectangle struct{ rows, cols []int }

// byBlocks is the height of strips that follow the blocks of the pruning.
const byBlocks = 0

// cut returns the strips of each scheme, which have up to so many rows.
func (m *matrix) cut(height int) *[schemes][]strip {
	if strips := m.strips[height]; strips != nil {
		return strips
	}
	type class struct{ part, group, scheme, band int }
	var sets [][]int
	open := map[class]int{}
	for row := range m.Shape[0] {
		c := class{m.part(row), row % m.groups, int(m.Scheme(row)), 0}
		if height == byBlocks {
			c.band = m.Pruning.Band(row)
		}
		i, found := open[c]
		if !found || len(sets[i]) == height {
			i, open[c], sets = len(sets), len(sets), append(sets, nil)
		}
		sets[i] = append(sets[i], row)
	}
	strips, all := new([schemes][]strip), []int(nil)
	if m.Pruning == nil {
		all = m.kept(0)
	}
	for _, rows := range sets {
		s := strip{rows, []rectangle{{rows, all}}}
		if m.Pruning != nil {
			s.rectangles = m.rectangles(rows)
		}
		strips[m.Scheme(rows[0])] = append(strips[m.Scheme(rows[0])], s)
	}
	m.strips[height] = strips
	return strips
}

// kept returns the columns of a row that are not pruned and can fall on the grid.
func (m *matrix) kept(row int) []int {
	return slices.DeleteFunc(slices.Collect(m.KeptCols(row)), func(col int) bool { return m.tap[col%len(m.tap)] < 0 })
}

// rectangles joins the columns in which the same rows are kept, so that none holds a pruned weight.
func (m *matrix) rectangles(rows []int) (all []rectangle) {
	if len(rows) == 1 {
		return []rectangle{{rows, m.kept(rows[0])}}
	}
	_, cols := m.Matrix()
	keptRows := make([][]int, cols)
	for _, row := range rows {
		for _, col := range m.kept(row) {
			keptRows[col] = append(keptRows[col], row)
		}
	}
	for col, rows := range keptRows {
		i := slices.IndexFunc(all, func(r rectangle) bool { return slices.Equal(r.rows, rows) })
		if i < 0 {
			i, all = len(all), append(all, rectangle{rows: rows})
		}
		all[i].cols = append(all[i].cols, col)
	}
	return all
}

// tileShape is a way to cover a matrix with tiles of Tm rows and Tn columns.
type tileShape struct {
	Tm, Tn int
	height int // Of the strips.
	// across is the number of tiles in a strip if they take their columns in the order of the input.
	// It is zero if they gather them from anywhere.
	across int
}

// tiling counts the tiles of each scheme, in all and in each strip.
type tiling struct {
	total  [schemes]int
	strips [schemes][]int
}

func (m *matrix) tile(shape tileShape) *tiling {
	t := m.tilings[shape]
	if t != nil {
		return t
	}
	t = new(tiling)
	for scheme, strips := range m.cut(shape.height) {
		for _, s := range strips {
			n := shape.across
			for i := 0; i < len(s.rectangles) && shape.across == 0; i++ {
				n += ceilDiv(len(s.rectangles[i].rows), shape.Tm) * ceilDiv(len(s.rectangles[i].cols), shape.Tn)
			}
			t.total[scheme], t.strips[scheme] = t.total[scheme]+n, append(t.strips[scheme], n)
		}
	}
	m.tilings[shape] = t
	return t
}
