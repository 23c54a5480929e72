package hdf5

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// The filters that can be undone.
const (
	filterDeflate    = 1
	filterShuffle    = 2
	filterFletcher32 = 3
	filterLZF        = 32000
)

var otherFilters = map[int]string{
	4: "szip", 5: "n-bit", 6: "scale-offset", 305: "lzo", 307: "bzip2", 32001: "blosc",
	32004: "lz4", 32008: "bitshuffle", 32013: "zfp", 32015: "zstd", 32026: "blosc2",
}

var errChunkSize = stored.Damaged("a chunk has the wrong size")

type filter struct {
	id          int
	elementSize int // for filterShuffle
}

// readFilters reads a filter pipeline message. The filters are in the order that they were applied.
func readFilters(c *cursor) ([]filter, error) {
	const remedy = `save it with compression="gzip" or without filters`
	version, count := c.int(1), c.int(1)
	if version == 1 {
		c.skip(6)
	} else if version != 2 {
		c.fail(newer("filter pipeline", version))
	}
	var filters []filter
	for i := 0; i < count && c.err == nil; i++ {
		f, nameSize := filter{id: c.int(2)}, 0
		if version == 1 || f.id >= 256 {
			nameSize = c.int(2)
		}
		c.skip(2)
		values := c.int(2)
		c.skip(nameSize)
		if version == 1 {
			values = roundUp(values, 2)
		}
		parameters := c.f.over(c.bytes(4*values), c.what)
		switch name, known := otherFilters[f.id]; {
		case known:
			c.fail(stored.Unsupported(name+" filter", remedy))
		case (f.id < filterDeflate || f.id > filterFletcher32) && f.id != filterLZF:
			c.fail(stored.Unsupported(fmt.Sprintf("HDF5 filter %d", f.id), remedy))
		case slices.ContainsFunc(filters, func(earlier filter) bool { return earlier.id == f.id }):
			c.fail(stored.Unsupported("filter that is applied twice", remedy))
		case f.id == filterShuffle:
			f.elementSize = parameters.int(4)
			c.require(f.elementSize > 0)
		}
		filters = append(filters, f)
	}
	return filters, c.err
}

// decoder reads chunks and undoes their filters, in two buffers that it uses again and again.
type decoder struct {
	*chunked
	content, spare []byte
	compressed     bytes.Reader
	inflater       io.ReadCloser
}

// decode leaves the values of a chunk in d.content.
func (d *decoder) decode(c chunk) error {
	d.content = resize(d.content, int(c.size))
	if err := stored.ReadFull(d.f.r, d.content, int64(c.address)); err != nil {
		return err
	}
	for i, f := range slices.Backward(d.filters) {
		switch {
		case c.mask>>i&1 != 0:
		case f.id == filterDeflate:
			if err := d.inflate(); err != nil {
				return err
			}
		case f.id == filterLZF:
			const checksumBytes = 4 // It may have been added before.
			out, ok := unpackLZF(resize(d.spare, d.chunkBytes+checksumBytes)[:0], d.content)
			if d.content, d.spare = out, d.content; !ok {
				return stored.Damaged("a chunk that is compressed with lzf is malformed")
			}
		case f.id == filterShuffle:
			d.unshuffle(f.elementSize)
		default:
			end := len(d.content) - 4
			if end < 0 || fletcher32(d.content[:end]) != binary.LittleEndian.Uint32(d.content[end:]) {
				return stored.Damaged("a chunk fails its checksum")
			}
			d.content = d.content[:end]
		}
	}
	if len(d.content) != d.chunkBytes {
		return errChunkSize
	}
	return nil
}

func (d *decoder) inflate() (err error) {
	d.compressed.Reset(d.content)
	if d.inflater == nil {
		d.inflater, err = zlib.NewReader(&d.compressed)
	} else {
		err = d.inflater.(zlib.Resetter).Reset(&d.compressed, nil)
	}
	// There is room for a checksum that was added before, and for one byte too many.
	out, n := resize(d.spare, d.chunkBytes+5), 0
	for err == nil && n < len(out) {
		var more int
		more, err = d.inflater.Read(out[n:])
		n += more
	}
	d.content, d.spare = out[:n], d.content
	switch {
	case err == nil:
		return errChunkSize
	case errors.Is(err, io.EOF):
		return nil
	}
	return stored.InflateError(err)
}

// unshuffle gathers the bytes of each element, which the filter had dealt into a run for each byte.
func (d *decoder) unshuffle(elementSize int) {
	count := len(d.content) / elementSize
	if elementSize == 1 || count <= 1 {
		return
	}
	out := resize(d.spare, len(d.content))
	for b := range elementSize {
		for i, v := range d.content[b*count:][:count] {
			out[i*elementSize+b] = v
		}
	}
	copy(out[count*elementSize:], d.content[count*elementSize:])
	d.content, d.spare = out, d.content
}

// resize returns n bytes of any content, in b if they fit.
func resize(b []byte, n int) []byte {
	if n > cap(b) {
		return make([]byte, n)
	}
	return b[:n]
}
