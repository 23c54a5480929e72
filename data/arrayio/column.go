package arrayio

import (
	"io"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
)

// chunkBytes is the size of one read. It is a multiple of every element's size.
const chunkBytes = 1 << 17

// column is x, y or the SNR, ready to be read by sample.
type column struct {
	*variable
	layout axes.Layout
	// signal is what it gives, and part its name if it is one of a signal's parts.
	signal data.Signal
	part   string
	// planar is set if it gives all real parts of a complex sample before the imaginary ones.
	planar bool
	// classes is zero unless it stores integer labels, from firstLabel on, and gives them one-hot.
	classes, firstLabel int
	shapes              [][]int
	// planes has one list of pieces, or two for a pair of variables.
	planes [][]piece
	// ends has the number of samples up to and with each piece.
	ends []int
}

// piece is a shard with its samples located. Its values are an array of runs × samples × runBytes.
type piece struct {
	shard
	name                    string
	samples, runs, runBytes int
	// positions are those of axes.Layout.
	positions []int32
	// values is set once the piece is loaded, and filled if its last sample has a byte that is not zero.
	values io.ReaderAt
	filled bool
}

func newColumn(v *variable, shapes [][]int, l axes.Layout) *column {
	c := &column{variable: v, layout: l, shapes: shapes, ends: ends(l.Counts)}
	for _, half := range v.halves() {
		pieces := make([]piece, len(shapes))
		for i, s := range half.shards {
			runs, elements := l.Runs(shapes[i], s.Fortran)
			pieces[i] = piece{shard: s, name: half.label(), samples: l.Counts[i], runs: runs, runBytes: elements * s.Type.ItemSize()}
		}
		c.planes = append(c.planes, pieces)
	}
	return c
}

// findPositions takes as much memory as a sample, so it runs only after the files are known to hold what their shapes
// claim.
func (c *column) findPositions() {
	positions := map[bool][]int32{} // The files share these, by whether they are in Fortran order.
	for _, pieces := range c.planes {
		for i, p := range pieces {
			if _, known := positions[p.Fortran]; !known {
				positions[p.Fortran] = c.layout.Positions(c.shapes[i], p.Fortran)
			}
			pieces[i].positions = positions[p.Fortran]
		}
	}
}

// ends returns the running totals.
func ends(counts []int) []int {
	totals := slices.Clone(counts)
	for i := 1; i < len(totals); i++ {
		totals[i] += totals[i-1]
	}
	return totals
}

// start returns the number of the first sample in piece k.
func (c *column) start(k int) int {
	if k == 0 {
		return 0
	}
	return c.ends[k-1]
}

// locate returns the piece that holds sample i, and the sample's number there.
func (c *column) locate(i int) (k, within int) {
	k, _ = slices.BinarySearch(c.ends, i+1)
	return k, i - c.start(k)
}

// scratch is the memory of one read.
type scratch struct {
	raw                   [chunkBytes]byte
	stored, plane, labels []float32
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func resize[T any](buffer *[]T, n int) []T {
	*buffer = slices.Grow((*buffer)[:0], n)[:n]
	return *buffer
}

// readColumns fills dst with sample i of the columns, end to end.
func readColumns(columns []*column, dst []float32, i int, s *scratch) error {
	for _, c := range columns {
		read, n := c.read, c.signal.Len()
		if c.classes > 0 {
			read = c.readOneHot
		}
		if err := read(dst[:n], i, s); err != nil {
			return err
		}
		dst = dst[n:]
	}
	return nil
}

// read fills dst with sample i, in the order of its signal.
func (c *column) read(dst []float32, i int, s *scratch) error {
	err := c.readInterleaved(dst, i, s)
	if c.planar {
		s.plane = append(s.plane[:0], dst...)
		for j, v := range s.plane {
			dst[j%2*len(dst)/2+j/2] = v
		}
	}
	return err
}

// readInterleaved is read with each real part before its imaginary one.
func (c *column) readInterleaved(dst []float32, i int, s *scratch) error {
	k, i := c.locate(i)
	if len(c.planes) == 1 {
		return c.planes[0][k].read(dst, i, s)
	}
	plane := resize(&s.plane, len(dst)/2)
	for part, pieces := range c.planes {
		if err := pieces[k].read(plane, i, s); err != nil {
			return err
		}
		for j, v := range plane {
			dst[2*j+part] = v
		}
	}
	return nil
}

func (p *piece) read(dst []float32, i int, s *scratch) error {
	values := dst
	if p.positions != nil {
		values = resize(&s.stored, len(dst))
	}
	left := values
	for run := range p.runs {
		at := (int64(run)*int64(p.samples) + int64(i)) * int64(p.runBytes)
		for end := at + int64(p.runBytes); at < end; at += chunkBytes {
			raw := s.raw[:min(chunkBytes, end-at)]
			if err := p.readAt(raw, at); err != nil {
				return err
			}
			n := len(raw) / p.Type.Size
			p.Type.Decode(left[:n], raw)
			left = left[n:]
		}
	}
	if p.positions != nil {
		gather(dst, values, p.positions, p.Type.Complex)
	}
	return nil
}

// gather copies the elements of src at the positions, or all in order if those are nil.
func gather(dst, src []float32, positions []int32, pairs bool) {
	switch {
	case positions == nil:
		copy(dst, src)
	case pairs:
		to, from := data.Complexes(dst), data.Complexes(src)
		for i, at := range positions {
			to[i] = from[at]
		}
	default:
		for i, at := range positions {
			dst[i] = src[at]
		}
	}
}

func (p *piece) readAt(raw []byte, at int64) error {
	if n, err := p.values.ReadAt(raw, at); n < len(raw) {
		return p.fault(err)
	}
	return nil
}

func (p *piece) fault(err error) error { return inFile(p.file, fault(p.name, err)) }

// readNumber returns sample i of a column with one number a sample, or a piece, without rounding it to float32.
func (c *column) readNumber(i int, s *scratch) (float64, error) {
	k, i := c.locate(i)
	p := &c.planes[0][k]
	raw := s.raw[:p.Type.Size]
	if err := p.readAt(raw, int64(min(i, p.samples-1))*int64(len(raw))); err != nil {
		return 0, err
	}
	return p.Type.Number(raw), nil
}
