package kernel

// Matrix is a view of rows that start Stride words apart.
type Matrix struct {
	Data               []float32
	Rows, Cols, Stride int
}

// Dense views the start of data as rows that follow each other.
func Dense(data []float32, rows, cols int) Matrix { return Matrix{data[:rows*cols], rows, cols, cols} }

// Repeated views one row as many, such as biases.
func Repeated(row []float32, rows int) Matrix { return Matrix{row, rows, len(row), 0} }

// Row returns row i.
func (m Matrix) Row(i int) []float32 { return m.Data[i*m.Stride:][:m.Cols] }

// Part returns a block of the matrix, which is not empty. A part of the zero Matrix is zero too.
func (m Matrix) Part(row, rows, col, cols int) Matrix {
	if m.Data == nil {
		return m
	}
	return Matrix{m.Data[row*m.Stride+col:], rows, cols, m.Stride}
}

// check panics unless the view has the given size, which is not empty, and lies within its slice.
func (m *Matrix) check(rows, cols int) {
	if m.Rows != rows || m.Cols != cols || min(rows, cols) < 1 || m.Stride < 0 || (rows-1)*m.Stride+cols > len(m.Data) {
		panic("kernel: a matrix has the wrong size, or reaches outside its slice")
	}
}

// MatMul sets the m×n matrix dst to a·b, where a is m×k and b is k×n, all dense and row-major.
// The destination overlaps neither operand.
func MatMul(dst, a, b []float32, m, k, n int) {
	if min(m, k, n) == 0 {
		clear(dst[:m*n])
		return
	}
	Multiply(Dense(dst, m, n), Matrix{}, Dense(a, m, k), Dense(b, k, n))
}

// Multiply sets dst to start + a·b. The start is the zero Matrix, dst itself, or apart from dst, and a and
// b are apart from dst. An element's bits do not depend on how the product is cut into rows, or into
// runs of at least Block columns.
func Multiply(dst, start, a, b Matrix) {
	b.check(a.Cols, dst.Cols)
	p := product{dst, start, a, b.Data, b.Stride, Block, false}
	p.run()
}

// Packed is the right factor of a product, laid out so that the kernels read it in order: in strips of
// Block columns, of which the last is padded. The zero value is ready to load.
type Packed struct {
	// BF16 has the loads round the values to bf16.
	BF16       bool
	data       []float32
	rows, cols int
	taps       *Taps
}

func (p *Packed) resize(rows, cols int) {
	if p.rows, p.cols = rows, Whole(cols); len(p.data) < p.cols/Block*p.pitch() {
		p.data = Make[float32](p.cols / Block * p.pitch())
	}
	if cols < p.cols {
		clear(p.strip(p.cols - Block))
	}
}

// pitch is the words from one strip to the next. An odd number of cache lines keeps them out of each other's cache sets.
func (p *Packed) pitch() int { return (p.rows | 1) * Block }

func (p *Packed) strip(col int) []float32 { return p.data[col/Block*p.pitch():][:Block*p.rows] }

// Load copies a matrix.
func (p *Packed) Load(m Matrix) {
	p.resize(m.Rows, m.Cols)
	pitch := p.pitch()
	for r := range m.Rows {
		row, at := m.Row(r), r*Block
		for ; len(row) >= Block; row, at = row[Block:], at+pitch {
			words := [Block]float32(row) // A copy by way of a variable needs no call.
			*(*[Block]float32)(p.data[at:]) = words
		}
		if len(row) > 0 {
			copy(p.data[at:], row)
		}
	}
	p.round()
}

// LoadTransposed copies the transpose of a matrix.
func (p *Packed) LoadTransposed(m Matrix) {
	p.resize(m.Cols, m.Rows)
	if p.taps == nil || int(p.taps.offsets[1]) != m.Stride {
		p.taps = Spaced(Block, m.Stride)
	}
	whole := m.Rows &^ (Block - 1)
	for col := 0; col < whole; col += Block {
		Interleave(p.strip(col), m.Data, col*m.Stride, p.taps, 1)
	}
	for col := whole; col < m.Rows; col++ {
		strip := p.strip(whole)[col-whole:]
		for r, v := range m.Row(col) {
			strip[r*Block] = v
		}
	}
	p.round()
}

// product is dst = start + a·b, where element (i, j) of b is at i·stride + j/Block·strip + j mod Block.
type product struct {
	dst, start, a Matrix
	b             []float32
	stride, strip int
	paired        bool // The words of a and b are pairs of bf16 values.
}

const (
	// A block of b has at most blockDepth rows, so that a tile's rows of a stay in the first-level cache, and
	// about blockWords words, so that it stays in the second while all of a goes by.
	blockDepth = 256
	blockWords = 32 << 10
	// blockUnit is a multiple of every tile's width.
	blockUnit = 4 * Block
)

func (p *product) run() {
	m, k, n := p.dst.Rows, p.a.Cols, p.dst.Cols
	p.dst.check(m, n)
	if p.a.check(m, k); p.start.Data != nil {
		p.start.check(m, n)
	}
	set := &active.products
	if p.paired {
		set = &active.bf16.products
	} else if set.lanes == 0 || n < set.lanes {
		set = &active.narrowProducts
	}
	if set.lanes == 0 || n < set.lanes {
		p.portable()
		return
	}
	whole, depth, width := n&^(set.lanes-1), k, n
	if k*n > blockWords {
		blocks := (k + blockDepth - 1) / blockDepth
		depth = (k + blocks - 1) / blocks
		width = blockWords / depth &^ (blockUnit - 1)
	}
	for col := 0; col < whole; col += width {
		for from, start := 0, &p.start; from < k; from, start = from+depth, &p.dst {
			for row := 0; row < m; {
				row += p.tile(set, start, row, from, min(depth, k-from), col, min(width, whole-col))
			}
		}
	}
	if whole < n {
		p.lastVector(set, n-set.lanes, whole)
	}
}

// tile computes the next few rows of some columns over a range of the depth, and returns their number.
func (p *product) tile(set *productSet, start *Matrix, row, from, depth, col, cols int) int {
	var first *float32
	if start.Data != nil {
		first = &start.Data[row*start.Stride+col]
	}
	rows := set.next(p.dst.Rows - row)
	set.byRows[rows](&p.dst.Data[row*p.dst.Stride+col], 4*p.dst.Stride, first, 4*start.Stride, &p.a.Data[row*p.a.Stride+from], 4*p.a.Stride,
		&p.b[from*p.stride+col/Block*p.strip+col%Block], 4*p.stride, 4*p.strip, depth, cols)
	return rows
}

// lastVector computes the vector from col on, which overlaps the columns before done. Where dst is its own
// start, those would get the product twice, and so are put back.
func (p *product) lastVector(set *productSet, col, done int) {
	inPlace := p.start.Data != nil && &p.start.Data[0] == &p.dst.Data[0]
	var kept [maxTileRows][Block]float32
	for row := 0; row < p.dst.Rows; {
		rows := set.next(p.dst.Rows - row)
		for r := 0; inPlace && r < rows; r++ {
			copy(kept[r][:], p.dst.Row(row + r)[col:done])
		}
		p.tile(set, &p.start, row, 0, p.a.Cols, col, set.lanes)
		for r := 0; inPlace && r < rows; r++ {
			copy(p.dst.Row(row + r)[col:done], kept[r][:])
		}
		row += rows
	}
}

func (p *product) portable() {
	width := p.dst.Cols
	if p.strip != Block {
		width = Block
	}
	for col := 0; col < p.dst.Cols; col += width {
		b := p.b[col/Block*p.strip:]
		for i := range p.dst.Rows {
			out := p.dst.Row(i)[col:][:width]
			if p.start.Data == nil {
				clear(out)
			} else {
				copy(out, p.start.Row(i)[col:])
			}
			addRows(out, p.a.Row(i), b, p.stride)
		}
	}
}

// addRows adds to out each row of b times its factor.
func addRows(out, factors, b []float32, stride int) {
	j := 0
	for ; j+4 <= len(factors); j += 4 {
		f := [4]float32(factors[j:])
		b0, b1, b2, b3 := four(b[j*stride:], stride, len(out))
		for p := range out {
			out[p] += (f[0]*b0[p] + f[1]*b1[p]) + (f[2]*b2[p] + f[3]*b3[p])
		}
	}
	for ; j < len(factors); j++ {
		for p, v := range b[j*stride:][:len(out)] {
			out[p] += factors[j] * v
		}
	}
}

// productFunc is a tile of a product, whose arguments the generator describes.
type productFunc func(dst *float32, dstStride int, start *float32, startStride int, x *float32, xStride int, y *float32, yStride, yStrip, k, n int)

// productSet holds a tile for each number of rows from one to the tallest.
type productSet struct {
	lanes, tallest int
	byRows         productTiles
}

type productTiles [maxTileRows + 1]productFunc

// next returns the height of the tile to use when rows are left. The last few tiles are of about one
// height, since a low one runs at a lower rate.
func (s *productSet) next(rows int) int {
	switch {
	case rows <= s.tallest:
		return rows
	case rows <= 2*s.tallest:
		return (rows + 1) / 2
	}
	return s.tallest
}
