package compress

import (
	"math"
	"slices"
	"sort"

	"github.com/phyforge/phyforge/models/nn"
)

// matrix is a set of weights to prune.
type matrix struct {
	layer, index int
	rows, cols   int
	// keep is the largest number of weights that may remain.
	keep int
	// start is the pattern before this pruning. It has no Cols if only rows may go.
	start nn.Pruning
	// taps is zero, or the size of a convolution's kernel. Then the two columns of a pair of inputs at
	// one tap go together.
	taps int
}

// cut is the removal of a row or a column from a block.
type cut struct {
	// cost is the mean square of the weights that go, or the cost of an earlier cut in the block if
	// that is more.
	cost    float32
	weights int32
	// flag is the place in the pattern's Rows or Cols, and partner that of a column that goes along.
	flag, partner int32
	column        bool
}

// nearest returns a pattern that greedily keeps as much of the energy of w as it can. Each block is emptied by
// repeatedly removing its weakest row or column. The weakest cuts of all blocks are then made until enough is gone, so
// the sparsity of each block follows from its weights.
func (m *matrix) nearest(w []float32) *nn.Pruning {
	p := m.start
	p.Rows, p.Cols = slices.Clone(p.Rows), slices.Clone(p.Cols)
	bands, across := p.Grid(m.rows, m.cols)
	members := make([][]int, bands)
	for row := range m.rows {
		members[p.Band(row)] = append(members[p.Band(row)], row)
	}
	b := block{matrix: m, w: w, across: across, cuts: make([]cut, 0, len(p.Rows)+len(p.Cols))}
	for band, rows := range members {
		for i := range across {
			b.empty(band, rows, i)
		}
	}
	// Costs are not negative, so they have the order of their bits.
	limit := uint32(sort.Search(math.MaxInt32, func(limit int) bool {
		kept := b.kept
		for _, c := range b.cuts {
			if math.Float32bits(c.cost) <= uint32(limit) {
				kept -= int(c.weights)
			}
		}
		return kept <= m.keep
	}))
	for _, atLimit := range []bool{false, true} { // The cuts of a block hold only in their order.
		for _, c := range b.cuts {
			if cost := math.Float32bits(c.cost); cost > limit || (cost == limit) != atLimit || b.kept <= m.keep {
				continue
			}
			if b.kept -= int(c.weights); c.column {
				p.Cols[c.flag], p.Cols[c.partner] = false, false
			} else {
				p.Rows[c.flag] = false
			}
		}
	}
	return &p
}

// block lists the cuts of a matrix, block by block.
type block struct {
	*matrix
	w      []float32
	across int
	cuts   []cut
	kept   int // The weights of all blocks so far.
	// lines has the rows and the columns that are left in the current block.
	lines [2][]line
}

// line is a row or a column of a block, or two columns that go together.
type line struct {
	at, partner int // They are equal in a single line.
	energy      float64
}

func (l line) width() int { return 1 + min(l.partner-l.at, 1) }

func (b *block) energy(row, col line) float64 {
	v, partner := float64(b.w[row.at*b.cols+col.at]), float64(b.w[row.at*b.cols+col.partner])
	return (v*v + partner*partner) * float64(col.width()) / 2
}

// load takes what the starting pattern keeps of a block, and returns the number of its columns.
func (b *block) load(band int, members []int, index int) (width int) {
	rows, cols := b.lines[0][:0], b.lines[1][:0]
	for _, row := range members {
		if b.start.Rows[row*b.across+index] {
			rows = append(rows, line{at: row, partner: row})
		}
	}
	from, to := index*b.start.Block[1], min((index+1)*b.start.Block[1], b.cols)
	kept := func(col int) bool {
		return col >= from && col < to && (b.start.Cols == nil || b.start.Cols[band*b.cols+col])
	}
	for col := from; col < to; col++ {
		l, second := line{at: col, partner: col}, b.taps > 0 && col/b.taps%2 == 1
		if !kept(col) || second && kept(col-b.taps) {
			continue
		}
		if !second && kept(col+b.taps) {
			l.partner += b.taps
		}
		for i, row := range rows {
			e := b.energy(row, l)
			l.energy, rows[i].energy = l.energy+e, rows[i].energy+e
		}
		cols, width = append(cols, l), width+l.width()
	}
	b.lines = [2][]line{rows, cols}
	return width
}

func (b *block) empty(band int, members []int, index int) {
	width := b.load(band, members, index)
	rows, cols := b.lines[0], b.lines[1]
	b.kept += len(rows) * width
	weakest := func(lines []line, length int) (best int, mean float64) {
		for i, l := range lines {
			if e := l.energy / float64(l.width()); i == 0 || e < mean {
				best, mean = i, e
			}
		}
		return best, mean / float64(length)
	}
	for cost := 0.0; len(rows) > 0 && len(cols) > 0; {
		r, rowCost := weakest(rows, width)
		if c, colCost := weakest(cols, len(rows)); b.start.Cols != nil && colCost <= rowCost {
			col := cols[c]
			cols, width, cost = slices.Delete(cols, c, c+1), width-col.width(), max(cost, colCost)
			b.cuts = append(b.cuts, cut{float32(cost), int32(len(rows) * col.width()), int32(band*b.cols + col.at), int32(band*b.cols + col.partner), true})
			for i, row := range rows {
				rows[i].energy -= b.energy(row, col)
			}
			continue
		}
		row := rows[r]
		rows, cost = slices.Delete(rows, r, r+1), max(cost, rowCost)
		b.cuts = append(b.cuts, cut{cost: float32(cost), weights: int32(width), flag: int32(row.at*b.across + index)})
		for i, col := range cols {
			cols[i].energy -= b.energy(row, col)
		}
	}
}
