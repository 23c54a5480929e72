package matfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/hdf5"
	"github.com/phyforge/phyforge/data/internal/stored"
)

// Limits on cell arrays.
const (
	maxCells     = 1 << 23 // in a file
	maxCellBytes = 1 << 28 // of one cell of a compressed variable, which is held in memory
)

var (
	errTooManyCells = stored.Unsupported(fmt.Sprintf("cell array that brings the file past %d cells", maxCells), cellRemedy)
	errNoCells      = stored.Unsupported("cell array without cells", "choose a variable that holds numbers")
)

const cellRemedy = "join its numbers into one array, with cat"

// cells gives the content of a cell array in MATLAB's order.
type cells interface {
	// next returns a cell, whose values can be read until the next call. After the last one the error is io.EOF.
	next() (*stored.Array, error)
	io.Closer
}

// stack makes one array of cells that hold equal arrays of numbers, with the cells on a new last axis. It goes
// through listed now, and calls open to read the values. Room is the number of cells that the file may still have.
func stack(a *stored.Array, listed cells, room *int, open func() (cells, error)) error {
	count := 0
	for {
		cell, err := listed.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if *room--; *room < 0 {
			return errTooManyCells
		}
		switch count++; {
		case cell.Unsupported != nil:
			return stored.Unsupported(fmt.Sprintf("cell array with other content than numbers (cell %d: %s)", count, cell.Unsupported.Feature), cellRemedy)
		case count == 1:
			a.Shape, a.Type = cell.Shape, cell.Type
		case !sameLengths(a.Shape, cell.Shape):
			return stored.Unsupported(fmt.Sprintf("cell array of unequal arrays (cell 1 is %s, and cell %d is %s)", size(a.Shape), count, size(cell.Shape)),
				"remove the cells that differ or pad them to one size, or join them with cat")
		default:
			a.Type = commonType(a.Type, cell.Type)
		}
	}
	if count == 0 {
		return errNoCells
	}
	shape, t := a.Shape, a.Type
	if a.Fortran = true; count > 1 {
		a.Shape, a.Stacked = append(slices.Clone(shape), count), true
		a.Note = fmt.Sprintf("is a cell array, whose %d cells of %s are stacked on a last axis", count, size(shape))
	}
	total, err := stored.ByteSize(a.Shape, t.ItemSize())
	if err != nil {
		return err
	}
	a.Open = func() (io.ReadCloser, error) {
		all, err := open()
		if err != nil {
			return nil, err
		}
		return &stacked{cells: all, t: t}, nil
	}
	return stored.CheckUnpacked(total)
}

// sameLengths compares two shapes without their axes of length 1, so that a row equals a column.
func sameLengths(a, b []int) bool {
	return slices.Equal(a, b) || data.Signal{Shape: a}.Like(data.Signal{Shape: b})
}

// size writes a shape as MATLAB does.
func size(shape []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", "×")
}

// commonType holds the values of both. MATLAB makes a cell real as soon as its imaginary parts are all zero.
func commonType(a, b stored.Type) stored.Type {
	a.Complex = a.Complex || b.Complex
	if b.Complex = a.Complex; a != b || a.Complex && a.Kind == stored.Bool {
		return stored.Type{Kind: stored.Float, Size: 8, Complex: a.Complex}
	}
	return a
}

// stacked reads the values of one cell after another, as elements of type t.
type stacked struct {
	cells  cells
	t      stored.Type
	values io.ReadCloser // of the cell at hand, if there is one
}

func (s *stacked) Read(p []byte) (int, error) {
	for {
		if s.values == nil {
			if err := s.advance(); err != nil {
				return 0, err
			}
		}
		n, err := s.values.Read(p)
		if errors.Is(err, io.EOF) {
			err, s.values = s.values.Close(), nil
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

func (s *stacked) advance() error {
	cell, err := s.cells.next()
	if err != nil {
		return err
	}
	if cell.Unsupported != nil {
		return cell.Unsupported
	}
	values, err := cell.Open()
	if err != nil {
		return err
	}
	if s.values = values; cell.Type != s.t {
		s.values = stored.Recode(values, cell.Type.ItemSize(), func(dst, raw []byte) []byte {
			for element := range slices.Chunk(raw, cell.Type.ItemSize()) {
				at := len(dst)
				dst = append(dst, make([]byte, s.t.ItemSize())...)
				for part := range len(element) / cell.Type.Size {
					put(dst[at+part*s.t.Size:], s.t, cell.Type.Number(element[part*cell.Type.Size:]))
				}
			}
			return dst
		})
	}
	return nil
}

func (s *stacked) Close() (err error) {
	if s.values != nil {
		err = s.values.Close()
	}
	return errors.Join(err, s.cells.Close())
}

// cells5 are those of a level 5 file.
type cells5 struct {
	elements
	left int64
	// compressed is set if the elements can only be read forwards.
	compressed bool
	// finish is set where the values of a compressed variable are wanted, and compares its checksum.
	finish func() error
	buffer bytes.Buffer
}

// cells describes a cell array of level 5, whose cells come next in s.
func (l *lister) cells(a *stored.Array, m matrix, s *elements) error {
	count, err := stored.ByteSize(m.shape, 1)
	if err != nil {
		return err
	}
	rest, compressed, end := *s, l.compressed, l.inflatedSize
	listed := &cells5{elements: rest, left: count, compressed: compressed != nil}
	if compressed != nil {
		rest.r = nil // The listing's inflater need not be kept.
	}
	return stack(a, listed, &l.cellRoom, func() (cells, error) {
		c := &cells5{elements: rest, left: count}
		if compressed == nil {
			return c, nil
		}
		f, err := newInflater(compressed)
		c.r, c.finish = f, func() error { return f.finish(end) }
		return c, err
	})
}

func (c *cells5) next() (*stored.Array, error) {
	if c.left--; c.left < 0 {
		if c.finish != nil && c.left == -1 {
			return nil, cmp.Or(c.finish(), io.EOF)
		}
		return nil, io.EOF
	}
	e, err := c.elements.next()
	if err != nil {
		return nil, err
	}
	s := &c.elements
	switch {
	case c.compressed && e.size > maxCellBytes:
		return nil, stored.Unsupported("compressed cell array with a cell of more than 256 MiB", cellRemedy+", or save it with -v7.3")
	case c.finish != nil: // The two planes of a complex cell are read side by side.
		c.buffer.Reset()
		if _, err := c.buffer.ReadFrom(io.NewSectionReader(c.r, e.start, e.size)); err != nil {
			return nil, err
		}
		s, e.start = &elements{r: bytes.NewReader(c.buffer.Bytes()), order: c.order}, 0
	}
	m, s, err := s.matrix(e)
	if err != nil {
		return nil, err
	}
	a := &stored.Array{Unsupported: m.refusal()}
	if a.Unsupported == nil {
		err = new(lister).numbers(a, m, s)
	}
	return a, err
}

func (c *cells5) Close() error { return nil }

// cells73 are those of a file of version 7.3.
type cells73 struct{ *hdf5.References }

// stackNode describes a cell array of version 7.3.
func stackNode(a *stored.Array, n *hdf5.Node, room *int) error {
	if !n.HoldsReferences() {
		return errNoCells
	}
	open := func() (cells, error) {
		references, err := n.References()
		return cells73{references}, err
	}
	listed, err := open()
	if err != nil {
		return err
	}
	defer func() { _ = listed.Close() }() // It was only read.
	return stack(a, listed, room, open)
}

func (c cells73) next() (*stored.Array, error) {
	n, err := c.Next()
	if err != nil {
		return nil, err
	}
	if n.Unsupported = refusal(n); n.Unsupported == nil && n.Group {
		n.Unsupported = errStruct
	}
	if n.Unsupported == nil {
		err = applyClass(n)
	}
	return n.Array, err
}
