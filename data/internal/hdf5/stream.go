package hdf5

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// blockBytes bounds the memory in which chunks are put together.
const blockBytes = 1 << 26

// stream yields the values of a chunked dataset in row-major order, and decodes each chunk once.
//
// A slab is the fewest chunks that together hold an unbroken run of values: all those at one grid
// position on the axes up to slabAxis, the first on which a chunk is thicker than one element.
// A block is a run of values that is assembled in memory: one index on each axis before blockAxis, a
// range on that axis, and the whole of the later ones. A slab that fits is one block. The chunks of a
// larger one are decoded into a temporary file, from which each block takes its part of them.
type stream struct {
	decoder
	chunks              []chunk
	slabAxis, blockAxis int
	step                int   // the most that a block spans on blockAxis
	strides             []int // bytes from one index to the next in a block, from blockAxis on
	chunkStrides        []int // the same in a chunk
	next                []int // the index of the next block's first element, up to blockAxis
	extent              []int // of the part of a chunk that is being copied
	decoded             int   // which of chunks is in the decoder, or -1

	spills    bool
	temp      *os.File
	slab      int64 // which slab is in temp, or -1
	slabStart int   // its first in chunks

	block, unread []byte
	err           error
}

func newStream(c *chunked, chunks []chunk, budget int) *stream {
	rank, item := len(c.Shape), c.Type.ItemSize()
	s := &stream{
		decoder: decoder{chunked: c}, chunks: chunks, decoded: -1, slab: -1,
		strides: make([]int, rank), chunkStrides: make([]int, rank), extent: make([]int, rank),
	}
	for s.slabAxis < rank-1 && min(c.chunkShape[s.slabAxis], c.Shape[s.slabAxis]) == 1 {
		s.slabAxis++
	}
	s.blockAxis = s.slabAxis
	for s.blockAxis < rank-1 && product(c.Shape[s.blockAxis+1:])*int64(item) > int64(budget) {
		s.blockAxis++
	}
	for i := range rank {
		s.strides[i], s.chunkStrides[i] = int(product(c.Shape[i+1:]))*item, int(product(c.chunkShape[i+1:]))*item
	}
	s.step, s.next = max(1, budget/s.strides[s.blockAxis]), make([]int, s.blockAxis+1)
	fits := s.blockAxis == s.slabAxis && s.step >= min(c.chunkShape[s.slabAxis], c.Shape[s.slabAxis])
	s.spills = !fits && product(c.grid[s.slabAxis+1:]) > 1
	return s
}

func (s *stream) Read(p []byte) (int, error) {
	if len(s.unread) == 0 && s.err == nil {
		s.err = s.assemble()
	}
	if s.err != nil {
		return 0, s.err
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *stream) Close() error {
	if s.temp != nil {
		stored.DiscardTemp(s.temp)
	}
	*s = stream{err: os.ErrClosed}
	return nil
}

// assemble makes the next block. It ends at the edge of a chunk on blockAxis, if not before.
func (s *stream) assemble() error {
	if s.next[0] == s.Shape[0] {
		return io.EOF
	}
	axis := s.blockAxis
	first, offset := int64(0), 0 // the first chunk that the block touches, and where it starts in each
	for i, at := range s.next {
		first = first*int64(s.grid[i]) + int64(at/s.chunkShape[i])
		offset += at % s.chunkShape[i] * s.chunkStrides[i]
	}
	touched := product(s.grid[axis+1:])
	first *= touched
	if err := s.spill(first); err != nil {
		return err
	}
	s.extent[axis] = min(s.step, s.Shape[axis]-s.next[axis], s.chunkShape[axis]-s.next[axis]%s.chunkShape[axis])
	s.block = resize(s.block, s.extent[axis]*s.strides[axis])
	from, to := s.search(first), s.search(first+touched)
	if int64(to-from) < touched {
		_, _ = repeated(s.fill).ReadAt(s.block, 0)
	}
	for i := from; i < to; i++ {
		part, err := s.part(i, offset, s.extent[axis]*s.chunkStrides[axis])
		if err != nil {
			return err
		}
		s.insert(part, int(s.chunks[i].number))
	}
	s.unread = s.block
	s.next[axis] += s.extent[axis]
	for i := axis; i > 0 && s.next[i] == s.Shape[i]; i-- {
		s.next[i], s.next[i-1] = 0, s.next[i-1]+1
	}
	return nil
}

// search returns the index of the first chunk whose number is at least the one given.
func (s *stream) search(number int64) int {
	i, _ := slices.BinarySearchFunc(s.chunks, number, func(c chunk, n int64) int { return cmp.Compare(int64(c.number), n) })
	return i
}

// spill makes the temporary file hold the slab of the chunk with the given number, if one is needed.
func (s *stream) spill(number int64) (err error) {
	perSlab := product(s.grid[s.slabAxis+1:])
	if !s.spills || number/perSlab == s.slab {
		return nil
	}
	explain := func(err error) error {
		return fmt.Errorf("unpacking chunks: %w; set TMPDIR to a folder with room, or save the array with one sample in each chunk", err)
	}
	if s.temp == nil {
		if s.temp, err = stored.CreateTemp(""); err != nil {
			return explain(err)
		}
	}
	s.slab = number / perSlab
	s.slabStart = s.search(s.slab * perSlab)
	for i, c := range s.chunks[s.slabStart:s.search((s.slab+1)*perSlab)] {
		if err := s.decode(c); err != nil {
			return err
		}
		if _, err := s.temp.WriteAt(s.content, int64(i)*int64(s.chunkBytes)); err != nil {
			return explain(err)
		}
	}
	return nil
}

// part returns size bytes at an offset in the values of s.chunks[i].
func (s *stream) part(i, offset, size int) ([]byte, error) {
	if s.spills {
		return s.content[:size], stored.ReadFull(s.temp, s.content[:size], int64(i-s.slabStart)*int64(s.chunkBytes)+int64(offset))
	}
	if s.decoded != i {
		if err := s.decode(s.chunks[i]); err != nil {
			return nil, err
		}
		s.decoded = i
	}
	return s.content[offset:][:size], nil
}

// insert copies part of the chunk with the given number to its place in the block.
func (s *stream) insert(part []byte, number int) {
	at, last := 0, len(s.Shape)-1
	for i := last; i > s.blockAxis; i-- {
		start := number % s.grid[i] * s.chunkShape[i]
		number /= s.grid[i]
		s.extent[i] = min(s.chunkShape[i], s.Shape[i]-start)
		at += start * s.strides[i]
	}
	for last > s.blockAxis && s.chunkShape[last] == s.Shape[last] {
		last-- // The rows along this axis are adjacent on both sides.
	}
	s.copyBox(s.block[at:], part, s.blockAxis, last)
}

// copyBox copies s.extent elements on each axis from axis on. Those from last on are one run.
func (s *stream) copyBox(dst, src []byte, axis, last int) {
	run := s.extent[last] * s.strides[last]
	if axis == last {
		copy(dst[:run], src)
		return
	}
	for i := range s.extent[axis] {
		dst, src := dst[i*s.strides[axis]:], src[i*s.chunkStrides[axis]:]
		if axis+1 == last {
			copy(dst[:run], src)
		} else {
			s.copyBox(dst, src, axis+1, last)
		}
	}
}
