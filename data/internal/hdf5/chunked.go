package hdf5

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// Limits on the chunks of one dataset.
const (
	maxChunkBytes = 1 << 28
	maxChunks     = 1 << 23
)

// The types of chunk index. Layouts before version 4 have only the first.
const (
	indexTree1 = iota
	indexSingle
	indexImplicit
	indexFixedArray
	indexExtensibleArray
	indexTree2
)

// chunked is a dataset whose values are cut into boxes of one shape.
type chunked struct {
	*dataset
	chunkShape []int
	chunkBytes int
	grid       []int // chunks along each axis
	filters    []filter
	plainEdges bool // chunks that reach past the dataset's edge skip the filters
	indexType  int
	address    uint64 // of the index
	single     chunk  // the size and mask for indexSingle
}

// chunk is where one chunk is stored.
type chunk struct {
	address uint64
	size    uint64
	number  uint32 // its place in the grid, row-major
	mask    uint32 // the filters that it skips
}

// readChunked reads the rest of a chunked layout. Before version 3 the number of axes came earlier.
func (d *dataset) readChunked(c *cursor, version, axes int, pipeline *message) error {
	s := &chunked{dataset: d}
	flags, lengthSize := 0, 4
	switch {
	case version > 3:
		flags, axes, lengthSize = c.int(1), c.int(1), c.int(1)
	case version == 3:
		axes = c.int(1)
		fallthrough
	default:
		s.address = c.address()
	}
	// The last axis of a chunk counts the bytes of an element.
	if !c.require(len(d.Shape) > 0 && axes == len(d.Shape)+1) {
		return c.err
	}
	size := uint64(d.Type.ItemSize())
	for range d.Shape {
		n := min(c.uint(lengthSize), maxChunkBytes+1)
		c.require(n > 0)
		s.chunkShape, size = append(s.chunkShape, int(n)), min(size*n, maxChunkBytes+1)
	}
	c.require(c.int(lengthSize) == d.Type.ItemSize())
	s.chunkBytes, s.single.size, s.plainEdges = int(size), size, flags&1 != 0
	if version > 3 {
		s.readIndexType(c, flags&2 != 0)
	}
	if pipeline != nil && c.err == nil {
		s.filters, c.err = readFilters(d.f.unshared(pipeline, "filter pipeline"))
	}
	if c.err != nil {
		return c.err
	}
	return s.place()
}

func (s *chunked) readIndexType(c *cursor, singleIsFiltered bool) {
	switch s.indexType = c.int(1); s.indexType {
	case indexSingle:
		if singleIsFiltered {
			s.single.size, s.single.mask = c.length(), uint32(c.uint(4))
		}
	case indexImplicit:
	case indexFixedArray: // These three repeat their parameters in their own headers.
		c.skip(1)
	case indexExtensibleArray:
		c.skip(5)
	case indexTree2:
		c.skip(6)
	default:
		c.fail(stored.Unsupported(fmt.Sprintf("HDF5 chunk index of type %d", s.indexType), copyRemedy))
	}
	s.address = c.address()
}

// place checks the limits and lets the array be opened.
func (s *chunked) place() error {
	if s.Size() == 0 {
		return s.placeContiguous(undefined)
	}
	for i, n := range s.Shape {
		s.grid = append(s.grid, (n-1)/s.chunkShape[i]+1)
	}
	if s.chunkBytes > maxChunkBytes {
		return stored.Unsupported("chunk of more than 256 MiB", "save it with smaller chunks")
	}
	if product(s.grid) > maxChunks {
		return stored.Unsupported(fmt.Sprintf("dataset of more than %d chunks", maxChunks), "save it with larger chunks")
	}
	if err := stored.CheckUnpacked(s.Size()); err != nil {
		return err
	}
	s.Open = func() (io.ReadCloser, error) {
		chunks, err := s.readIndex()
		if err != nil {
			return nil, err
		}
		return newStream(s, chunks, blockBytes), nil
	}
	return nil
}

// index gathers the chunks of a dataset.
type index struct {
	*chunked
	f        *file
	chunks   []chunk
	position []uint64 // in the grid, of the chunk to add
	stored   uint64   // bytes of the chunks in the file
	covered  int64    // bytes of the dataset that they hold
}

// readIndex returns the chunks that were written, in the order of the grid.
func (s *chunked) readIndex() ([]chunk, error) {
	x := &index{chunked: s, f: s.f.again(), position: make([]uint64, len(s.Shape))}
	if s.address != undefined {
		if err := x.read(); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(x.chunks, func(a, b chunk) int { return cmp.Compare(a.number, b.number) })
	for i := 1; i < len(x.chunks); i++ {
		if x.chunks[i].number == x.chunks[i-1].number {
			return nil, errChunks
		}
	}
	if s.Size()-x.covered > maxUnwrittenBytes {
		return nil, errUnwritten
	}
	return x.chunks, stored.CheckUnpacked(int64(len(x.chunks)) * int64(s.chunkBytes)) // with the padding at the edges
}

var errChunks = stored.Damaged("the chunks of a dataset overlap or lie outside it")

func (x *index) read() error {
	switch x.indexType {
	case indexSingle:
		if product(x.grid) != 1 {
			return errChunks
		}
		return x.add(chunk{address: x.address, size: x.single.size, mask: x.single.mask})
	case indexImplicit:
		return x.readImplicit()
	case indexFixedArray:
		return x.readFixedArray()
	case indexExtensibleArray:
		return x.readExtensibleArray()
	case indexTree2:
		return x.readTree2()
	}
	return x.f.walkTree1(x.address, treeOfChunks, 8*len(x.Shape)+16, maxTreeDepth, func(key []byte, address uint64) error {
		c := x.f.over(key, "chunk key")
		found := chunk{address: address, size: c.uint(4), mask: uint32(c.uint(4))}
		for i, n := range x.chunkShape {
			offset := c.uint(8)
			c.require(offset%uint64(n) == 0)
			x.position[i] = offset / uint64(n)
		}
		if c.err != nil {
			return c.err
		}
		return x.add(found)
	})
}

func (x *index) readTree2() error {
	kind := treeOfPlainChunks
	if len(x.filters) > 0 {
		kind = treeOfFilteredChunks
	}
	return x.f.walkTree2(x.address, kind, func(c *cursor) {
		found := x.entry(c, len(c.rest)-8*len(x.position))
		for i := range x.position {
			x.position[i] = c.uint(8)
		}
		if c.err == nil {
			c.fail(x.add(found))
		}
	})
}

// entry reads a chunk as the newer indexes record it, in size bytes.
func (x *index) entry(c *cursor, size int) chunk {
	if len(x.filters) == 0 {
		c.require(size == x.f.offsetSize)
		return chunk{address: c.address(), size: uint64(x.chunkBytes)}
	}
	return chunk{address: c.address(), size: c.uint(size - x.f.offsetSize - 4), mask: uint32(c.uint(4))}
}

// add records the chunk at x.position.
func (x *index) add(c chunk) error {
	covered := int64(x.Type.ItemSize())
	for i, at := range x.position {
		if at >= uint64(x.grid[i]) {
			return errChunks
		}
		c.number = c.number*uint32(x.grid[i]) + uint32(at)
		extent := min(x.chunkShape[i], x.Shape[i]-int(at)*x.chunkShape[i])
		covered *= int64(extent)
	}
	if x.plainEdges && covered < int64(x.chunkBytes) {
		c.mask = ^uint32(0)
	}
	x.stored += c.size
	switch {
	case !x.f.holds(c.address, c.size):
		return stored.Damaged("a chunk lies past its end")
	case !x.f.holds(0, x.stored) || int64(len(x.chunks)) == product(x.grid):
		return errChunks
	case c.size*stored.MaxInflation < uint64(x.chunkBytes) || c.size > 2*uint64(x.chunkBytes)+1024:
		return errChunkSize
	}
	x.chunks, x.covered = append(x.chunks, c), x.covered+covered
	return nil
}

func product(lengths []int) int64 {
	p := int64(1)
	for _, n := range lengths {
		p *= int64(n)
	}
	return p
}
