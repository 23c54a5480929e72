package matfile

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// The types of data element that are not numbers.
const (
	miMatrix     = 14
	miCompressed = 15
)

// storageTypes are the types of data element that hold numbers.
var storageTypes = map[uint32]stored.Type{
	1: {Kind: stored.Int, Size: 1}, 2: {Kind: stored.Uint, Size: 1},
	3: {Kind: stored.Int, Size: 2}, 4: {Kind: stored.Uint, Size: 2},
	5: {Kind: stored.Int, Size: 4}, 6: {Kind: stored.Uint, Size: 4},
	7: {Kind: stored.Float, Size: 4}, 9: {Kind: stored.Float, Size: 8},
	12: {Kind: stored.Int, Size: 8}, 13: {Kind: stored.Uint, Size: 8},
}

var errOverrun = stored.Damaged("a MAT-file element reaches past the end of what holds it")

// element is a data element of level 5, whose content has not been read.
type element struct {
	kind        uint32
	start, size int64 // of the content
}

// elements is a run of data elements. It only ever reads forwards, so r may be an [inflater].
type elements struct {
	r       io.ReaderAt
	order   binary.ByteOrder
	at, end int64
}

func (s *elements) word(at int64) (uint32, error) {
	var b [4]byte
	err := stored.ReadFull(s.r, b[:], at)
	return s.order.Uint32(b[:]), err
}

// next reads a tag and moves past its element.
func (s *elements) next() (element, error) {
	if s.end-s.at < 8 {
		return element{}, errOverrun
	}
	kind, err := s.word(s.at)
	if err != nil {
		return element{}, err
	}
	if size := int64(kind >> 16); size != 0 { // A small element shares eight bytes with its tag.
		if size > 4 {
			return element{}, errOverrun
		}
		s.at += 8
		return element{kind & 0xffff, s.at - 4, size}, nil
	}
	size, err := s.word(s.at + 4)
	if err != nil {
		return element{}, err
	}
	e := element{kind, s.at + 8, int64(size)}
	if s.at = e.start + e.size; s.at > s.end {
		return element{}, errOverrun
	}
	if kind != miCompressed {
		s.at += -e.size & 7
	}
	return e, nil
}

// inside returns the elements that e consists of.
func (s *elements) inside(e element) *elements {
	return &elements{s.r, s.order, e.start, e.start + e.size}
}

// content reads the next element, which may have up to limit bytes.
func (s *elements) content(limit int64, what string) ([]byte, error) {
	e, err := s.next()
	if err != nil {
		return nil, err
	}
	if e.size > limit {
		return nil, stored.Damaged("the %s of a variable takes %d bytes", what, e.size)
	}
	b := make([]byte, e.size)
	return b, stored.ReadFull(s.r, b, e.start)
}

// inflater reads the content of a compressed element at offsets that never go back. It inflates no
// further than it is asked to, give or take deflate's window.
type inflater struct {
	z  io.Reader
	at int64
}

func newInflater(compressed *io.SectionReader) (*inflater, error) {
	size := compressed.Size()
	z, err := zlib.NewReader(bufio.NewReaderSize(io.NewSectionReader(compressed, 0, size), int(min(size, 1<<15))))
	if err != nil {
		return nil, stored.InflateError(err)
	}
	return &inflater{z: z}, nil
}

func (f *inflater) ReadAt(p []byte, offset int64) (int, error) {
	if offset < f.at {
		return 0, errors.New("compressed values were read out of order")
	}
	skipped, err := io.CopyN(io.Discard, f.z, offset-f.at)
	n := 0
	if err == nil {
		n, err = io.ReadFull(f.z, p)
	}
	f.at += skipped + int64(n)
	if err != nil {
		return n, stored.InflateError(err)
	}
	return n, nil
}

// finish reads on to the checksum, which must come by the given offset, or after padding.
func (f *inflater) finish(end int64) error {
	switch _, err := io.CopyN(io.Discard, f.z, end+8-f.at); {
	case err == nil:
		return stored.Damaged("a compressed variable is longer than it says")
	case errors.Is(err, io.EOF):
		return nil
	default:
		return stored.InflateError(err)
	}
}
