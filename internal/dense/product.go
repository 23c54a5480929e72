// Package dense runs fully connected layers on the kernels: for a batch in training, and for one
// vector in the runtime. Values are in rows, one for each sample, and weights are outputs × inputs.
package dense

import (
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/parallel"
)

// A piece of a product is at most pieceRows × pieceCols, and goes through the depth in steps of pieceDepth, so
// that its packed part of B stays in the second-level cache. A transposed A is turned turnedRows at a time.
const (
	pieceRows  = 768
	pieceCols  = 256
	pieceDepth = 256
	turnedRows = 48
	// A B of at most compactCols columns is read in order as it is.
	compactCols = 4 * kernel.Block
	// pieceMACs is the least work that is worth another thread.
	pieceMACs = 1 << 17
	// A result of at most slicedWords is too small to share out, so a long depth is cut into at most maxSlices.
	slicedWords = 1 << 13
	maxSlices   = 16
)

// Product is Dst = Start + A·B, where the Start is as kernel.Multiply takes it.
type Product struct {
	Dst, Start, A, B kernel.Matrix
	// TransposeA and TransposeB tell that the factor is the transpose of the matrix that is given.
	TransposeA, TransposeB bool
	// Sums, unless it is nil, gets the sum of each row of the left factor.
	Sums []float32
}

// Forward is the product that sets y to x·wᵀ + bias.
func Forward(y, x, w kernel.Matrix, bias []float32) Product {
	return Product{Dst: y, Start: kernel.Repeated(bias[:y.Cols], y.Rows), A: x, B: w, TransposeB: true}
}

// InputGradient is the product that takes the gradient of Forward's y to that of its x.
func InputGradient(dx, dy, w kernel.Matrix) Product { return Product{Dst: dx, A: dy, B: w} }

// WeightGradient is the product that takes the gradient of Forward's y to those of its w and its bias.
func WeightGradient(dw kernel.Matrix, dBias []float32, dy, x kernel.Matrix) Product {
	return Product{Dst: dw, A: dy, TransposeA: true, B: x, Sums: dBias}
}

func (p *Product) depth() int {
	if p.TransposeA {
		return p.A.Rows
	}
	return p.A.Cols
}

// over returns the product of a range of the depth.
func (p Product) over(from, depth int) Product {
	part := func(m kernel.Matrix, ofRows bool) kernel.Matrix {
		if ofRows {
			return m.Part(from, depth, 0, m.Cols)
		}
		return m.Part(0, m.Rows, from, depth)
	}
	p.A, p.B = part(p.A, p.TransposeA), part(p.B, !p.TransposeB)
	return p
}

// Multiplier shares products out among a team. Each sum is taken in a fixed order, so the
// result does not depend on the team.
type Multiplier struct {
	// BF16 rounds both factors of each product to bfloat16. The accumulators stay float32.
	BF16 bool

	team   *parallel.Team
	spaces []space // One for each member.
	// slices has the products of a Run, or their slices, whose partial results lie in rooms.
	slices []slice
	rooms  [][]float32
	pieces []piece
}

// NewMultiplier returns a Multiplier, whose working space grows on first use.
func NewMultiplier(team *parallel.Team) *Multiplier {
	return &Multiplier{team: team, spaces: make([]space, team.Size())}
}

// slice is one of count ranges of a product's depth. The results of the others are added to that of the first.
type slice struct {
	Product
	index, count int
}

// piece is a block of the result of a product.
type piece struct {
	*Product
	row, rows, col, cols int
}

// Run computes products, none of which reads what another writes.
func (m *Multiplier) Run(products ...Product) {
	m.slices, m.pieces = m.slices[:0], m.pieces[:0]
	for _, p := range products {
		m.slice(p)
	}
	each := min(4*(m.team.Size()-1), 2*m.team.Size()) // Pieces of a product.
	for i := range m.slices {
		p := &m.slices[i]
		rows, cols := p.Dst.Rows, p.Dst.Cols
		height, width := pieceSize(rows, cols, min(ceilDiv(each, p.count), rows*cols*p.depth()/pieceMACs))
		for row := 0; row < rows; row += height {
			for col := 0; col < cols; col += width {
				m.pieces = append(m.pieces, piece{&p.Product, row, min(height, rows-row), col, min(width, cols-col)})
			}
		}
	}
	m.team.Run(len(m.pieces), func(member, i int) {
		m.spaces[member].b.BF16 = m.BF16
		m.spaces[member].compute(m.pieces[i])
	})
	for i := range m.slices {
		if p := &m.slices[i]; p.index > 0 {
			m.slices[i-p.index].add(&p.Product)
		}
	}
}

func (m *Multiplier) slice(p Product) {
	rows, cols, all, count := p.Dst.Rows, p.Dst.Cols, p.depth(), 1
	if rows*cols <= slicedWords && all > 2*pieceDepth {
		count = min(ceilDiv(all, pieceDepth), maxSlices)
	}
	for i := range count {
		from, to := i*all/count, (i+1)*all/count
		s := slice{p.over(from, to-from), i, count}
		if len(m.rooms) == len(m.slices) {
			m.rooms = append(m.rooms, nil)
		}
		if i > 0 {
			room := room2D(&m.rooms[len(m.slices)], rows, cols+1).Data
			if s.Dst, s.Start = kernel.Dense(room, rows, cols), (kernel.Matrix{}); s.Sums != nil {
				s.Sums = room[rows*cols:]
			}
		}
		m.slices = append(m.slices, s)
	}
}

// add adds the results of a later slice, which are dense.
func (p *Product) add(later *Product) {
	if p.Sums != nil {
		kernel.Add(p.Sums[:p.Dst.Rows], later.Sums)
	}
	if p.Dst.Stride == p.Dst.Cols {
		kernel.Add(p.Dst.Data[:len(later.Dst.Data)], later.Dst.Data)
		return
	}
	for r := range p.Dst.Rows {
		kernel.Add(p.Dst.Row(r), later.Dst.Row(r))
	}
}

// pieceSize cuts a result into equal pieces: at least the wanted number, unless they would be tiny.
func pieceSize(rows, cols, wanted int) (height, width int) {
	const lowest, narrowest = 24, 4 * kernel.Block
	down, across := ceilDiv(rows, pieceRows), ceilDiv(cols, pieceCols)
	for down*across < wanted {
		switch h, w := rows/(down+1), cols/(across+1); {
		case h >= lowest && (h >= w || w < narrowest):
			down++
			continue
		case w >= narrowest:
			across++
			continue
		}
		break
	}
	return ceilDiv(ceilDiv(rows, down), lowest) * lowest, kernel.Whole(ceilDiv(cols, across))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// space is one thread's working space.
type space struct {
	work                  kernel.Workspace
	b                     kernel.Packed
	turned, padded, start []float32
	taps                  map[[2]int]*kernel.Taps
}

func (s *space) compute(p piece) {
	dst, start := p.Dst.Part(p.row, p.rows, p.col, p.cols), p.Start.Part(p.row, p.rows, p.col, p.cols)
	if p.cols == kernel.Whole(p.cols) {
		s.multiply(p, dst, start)
		return
	}
	padded := room2D(&s.padded, p.rows, kernel.Whole(p.cols))
	if start.Data != nil {
		given := start
		if start = padded; given.Stride == 0 { // One row serves all.
			start, given.Rows = kernel.Repeated(room2D(&s.start, 1, padded.Cols).Data, p.rows), 1
		}
		for r := range given.Rows {
			row := start.Row(r)
			clear(row[copy(row, given.Row(r)):])
		}
	}
	s.multiply(p, padded, start)
	for r := range p.rows {
		copy(dst.Row(r), padded.Row(r))
	}
}

func (s *space) multiply(p piece, dst, start kernel.Matrix) {
	all, height := p.depth(), p.rows
	if p.TransposeA {
		height = turnedRows
	}
	var sums []float32
	if p.col == 0 && p.Sums != nil {
		sums = p.Sums[p.row:][:p.rows]
		clear(sums)
	}
	step := ceilDiv(all, ceilDiv(all, pieceDepth))
	compact := !s.b.BF16 && !p.TransposeB && p.B.Stride == dst.Cols && p.cols == dst.Cols && p.cols <= compactCols
	for from := 0; from < all; from, start = from+step, dst {
		depth := min(step, all-from)
		if p.TransposeB {
			s.b.LoadTransposed(p.B.Part(p.col, p.cols, from, depth))
		} else if !compact {
			s.b.Load(p.B.Part(from, depth, p.col, p.cols))
		}
		for row := 0; row < p.rows; row += height {
			a := s.left(p.Product, p.row+row, min(height, p.rows-row), from, depth)
			if y, first := dst.Part(row, a.Rows, 0, dst.Cols), start.Part(row, a.Rows, 0, dst.Cols); compact {
				kernel.Multiply(y, first, a, p.B.Part(from, depth, p.col, p.cols))
			} else {
				s.work.Multiply(y, first, a, &s.b)
			}
			for r := 0; r < a.Rows && sums != nil; r++ {
				sums[row+r] += kernel.Sum(a.Row(r))
			}
		}
	}
}

// left returns a block of a product's left factor.
func (s *space) left(p *Product, row, rows, from, depth int) kernel.Matrix {
	if !p.TransposeA {
		return p.A.Part(row, rows, from, depth)
	}
	key := [2]int{depth, p.A.Stride}
	if s.taps[key] == nil {
		if s.taps == nil {
			s.taps = map[[2]int]*kernel.Taps{}
		}
		s.taps[key] = kernel.Spaced(depth, p.A.Stride)
	}
	turned := room2D(&s.turned, rows, depth)
	kernel.Interleave(turned.Data, p.A.Data, from*p.A.Stride+row, s.taps[key], 1)
	return turned
}

// room2D returns a matrix in a buffer, which it enlarges if it must.
func room2D(buffer *[]float32, rows, cols int) kernel.Matrix {
	if len(*buffer) < rows*cols {
		*buffer = kernel.Make[float32](rows * cols)
	}
	return kernel.Dense(*buffer, rows, cols)
}
