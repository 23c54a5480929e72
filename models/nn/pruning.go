package nn

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// Pruning says which weights of a matrix are removed. They are zero, and every pass keeps them so.
//
// The matrix has a row for each output, and the other axes of its Param as columns. It is cut into
// blocks, and whole rows and whole columns are removed inside each block. Blocks at the edges may be
// smaller. Blocks of 1×1 give unstructured pruning, and blocks as wide as the matrix, without Cols, the
// pruning of whole rows.
type Pruning struct {
	// Block is the number of rows and of columns in a block.
	Block [2]int
	// Groups is that of a Dense layer, whose interleaved matrices are each cut by themselves. Zero
	// means one.
	Groups int
	// Rows tells whether a row is kept in a block: by row, then by block from left to right.
	Rows []bool
	// Cols tells whether a column is kept in a block: by Band, then by column. Nil keeps them all.
	Cols []bool
}

// Band numbers the rows of blocks, and returns the one that holds a row.
func (p *Pruning) Band(row int) int {
	groups := cmp.Or(p.Groups, 1)
	return row/groups/p.Block[0]*groups + row%groups
}

// Grid returns the number of bands in a matrix of the given size, and the number of blocks in each.
func (p *Pruning) Grid(rows, cols int) (bands, across int) {
	return p.Band(rows-1) + 1, (cols + p.Block[1] - 1) / p.Block[1]
}

// Check reports a block size or a number of groups that does not suit a matrix.
func (p *Pruning) Check(rows, cols int) error {
	if p.Block[0] < 1 || p.Block[0] > rows || p.Block[1] < 1 || p.Block[1] > cols || p.Groups < 0 || rows%cmp.Or(p.Groups, 1) != 0 {
		return fmt.Errorf("has %d×%d weights, which cannot be pruned in blocks of %d×%d and %d groups", rows, cols, p.Block[0], p.Block[1], p.Groups)
	}
	return nil
}

func (p *Pruning) clone() *Pruning {
	if p == nil {
		return nil
	}
	return &Pruning{p.Block, p.Groups, slices.Clone(p.Rows), slices.Clone(p.Cols)}
}

// Matrix returns the number of rows, which is that of the first axis, and of the elements in each.
func (p Param) Matrix() (rows, cols int) { return p.Shape[0], p.Len() / p.Shape[0] }

// KeptCols returns the columns of a row that are not pruned, in order.
func (p Param) KeptCols(row int) iter.Seq[int] {
	rows, cols := p.Matrix()
	keptRow, keptCols, width := []bool{true}, []bool(nil), cols
	if q := p.Pruning; q != nil {
		_, across := q.Grid(rows, cols)
		if keptRow, width = q.Rows[row*across:][:across], q.Block[1]; q.Cols != nil {
			keptCols = q.Cols[q.Band(row)*cols:]
		}
	}
	return func(yield func(int) bool) {
		for block, kept := range keptRow {
			for col := block * width; kept && col < min((block+1)*width, cols); col++ {
				if (keptCols == nil || keptCols[col]) && !yield(col) {
					return
				}
			}
		}
	}
}

// Mask tells for each element whether it is kept.
func (p Param) Mask() []bool {
	rows, cols := p.Matrix()
	mask := make([]bool, rows*cols)
	for row := range rows {
		for col := range p.KeptCols(row) {
			mask[row*cols+col] = true
		}
	}
	return mask
}

// Prune gives the parameter a valid pattern, and sets the weights that it removes to zero.
func (p *Param) Prune(pattern *Pruning) {
	p.Pruning = pattern
	for i, kept := range p.Mask() {
		switch {
		case kept:
		case p.Codes != nil:
			p.Codes[i] = 0
		default:
			p.Values[i] = 0
		}
	}
}

// Scheme returns the scheme of a row.
func (p Param) Scheme(row int) fixed.Scheme {
	if p.Schemes == nil {
		return fixed.Uniform
	}
	return p.Schemes[row]
}

// Stored returns the number of elements that are not pruned, and the bits that they take together.
func (p Param) Stored() (kept, bits int) {
	rows, cols := p.Matrix()
	var widths [fixed.TwoPowers + 1]int
	width := p.Bits
	if p.Values != nil || width == 0 {
		width = floatBits
	}
	if p.Pruning == nil && p.Schemes == nil {
		return p.Len(), p.Len() * width
	}
	for row := range rows {
		n, scheme := cols, p.Scheme(row)
		if p.Pruning != nil {
			n = 0
			for range p.KeptCols(row) {
				n++
			}
		}
		if widths[scheme] == 0 {
			widths[scheme] = scheme.StoredBits(width)
		}
		kept, bits = kept+n, bits+n*widths[scheme]
	}
	return kept, bits
}

// validatePruning follows the check of the values or the codes.
func (p Param) validatePruning(l Layer) error {
	q := p.Pruning
	if q == nil {
		return nil
	}
	if !l.Prunable() || p.IsBias() {
		return errors.New("is pruned, but only the weights of a conv, dense or gru layer can be")
	}
	rows, cols := p.Matrix()
	if err := q.Check(rows, cols); err != nil {
		return err
	}
	if bands, across := q.Grid(rows, cols); len(q.Rows) != rows*across || q.Cols != nil && len(q.Cols) != bands*cols {
		return fmt.Errorf("has a pattern of %d rows and %d columns, but its blocks have %d and %d", len(q.Rows), len(q.Cols), rows*across, bands*cols)
	}
	for i, kept := range p.Mask() {
		if !kept && (p.Codes != nil && p.Codes[i] != 0 || p.Values != nil && p.Values[i] != 0) {
			return fmt.Errorf("is pruned at index %d, but is not zero there", i)
		}
	}
	return nil
}

// validateSchemes follows the check of the values or the codes.
func (p Param) validateSchemes(fixedPoint bool) error {
	if p.Schemes == nil {
		return nil
	}
	rows, cols := p.Matrix()
	if p.Codes == nil || fixedPoint || p.IsBias() {
		return errors.New("has schemes, but only integer weights with a scale for each row can")
	}
	if len(p.Schemes) != rows {
		return fmt.Errorf("has %d schemes for %d rows", len(p.Schemes), rows)
	}
	for row, scheme := range p.Schemes {
		if !slices.Contains(fixed.Schemes(), scheme) {
			return fmt.Errorf("has the unknown scheme %d in row %d", scheme, row)
		}
		for _, code := range p.Codes[row*cols:][:cols] {
			if !scheme.Holds(code, p.Bits) {
				return fmt.Errorf("has the code %d in row %d, whose scheme is %v", code, row, scheme)
			}
		}
	}
	return nil
}

// Prunable reports whether the layer's weights can have a Pruning.
func (l Layer) Prunable() bool {
	switch l.Op.(type) {
	case Conv, Dense, GRU:
		return true
	}
	return false
}
