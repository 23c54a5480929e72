// Package hdf5 reads the numeric arrays of an HDF5 file. It follows the HDF5 File Format
// Specification, and takes its names from there.
//
// A feature that is not implemented makes only its own dataset unsupported. Damage to the groups or
// to an object's header fails the listing, so that no variable can vanish unnoticed. Damage to a
// dataset's chunks or their index shows when its values are read.
package hdf5

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/phyforge/phyforge/data/internal/stored"
)

const signature = "\x89HDF\r\n\x1a\n"

// Limits on the structures that describe the values.
const (
	maxStructureBytes = 1 << 26 // one heap, node or block of an object header
	maxMetadataBytes  = 1 << 29 // all that one listing, or one chunk index, reads
)

// file reads structures by their address. It serves one listing or one chunk index; see [file.again].
type file struct {
	r          *io.SectionReader // from the superblock, where addresses start
	offsetSize int
	lengthSize int
	// budget is what may still be read. Structures do not overlap, so it is spent only in a file
	// whose pointers lead to the same bytes over and over.
	budget int64
	seen   map[uint64]bool
}

// Detect reports whether r holds an HDF5 superblock.
func Detect(r io.ReaderAt, size int64) bool {
	_, found := findSuperblock(r, size)
	return found
}

// findSuperblock looks at the start of the file and after each possible size of user block.
func findSuperblock(r io.ReaderAt, size int64) (int64, bool) {
	var lead [len(signature)]byte
	for at := int64(0); at < size; at = max(512, 2*at) {
		if stored.ReadFull(r, lead[:], at) == nil && string(lead[:]) == signature {
			return at, true
		}
	}
	return 0, false
}

// open reads the superblock and returns the address of the root group's header.
func open(r io.ReaderAt, size int64) (*file, uint64, error) {
	at, found := findSuperblock(r, size)
	if !found {
		return nil, 0, stored.Damaged("it has no HDF5 superblock")
	}
	f := (&file{r: io.NewSectionReader(r, at, size-at)}).again()
	c := f.peek(0, 128, "superblock")
	whole := c.rest
	c.skip(len(signature))
	version := c.int(1)
	if version > 3 {
		return nil, 0, newer("superblock", version)
	}
	if version < 2 {
		c.skip(4)
	}
	f.offsetSize, f.lengthSize = c.int(1), c.int(1)
	for _, n := range []int{f.offsetSize, f.lengthSize} {
		c.require(n == 2 || n == 4 || n == 8)
	}
	if c.err != nil {
		return nil, 0, c.err
	}
	c.skip([]int{9, 13, 1, 1}[version])
	base, _, end := c.address(), c.address(), c.address()
	driver := undefined
	if version < 2 {
		driver = c.address()
		c.length()
	}
	root := c.address()
	if version >= 2 {
		c.checksum(whole)
	}
	switch {
	case c.err != nil:
		return nil, 0, c.err
	case driver != undefined:
		return nil, 0, stored.Unsupported("HDF5 file in several parts", "join them with h5repart or h5repack")
	case end-base > uint64(f.r.Size()):
		return nil, 0, stored.Damaged("it has %d bytes of %d", size, end-base+uint64(at))
	}
	return f, root, nil
}

// again returns the same file with a full budget and nothing seen.
func (f *file) again() *file {
	fresh := *f
	fresh.budget, fresh.seen = min(4*f.r.Size()+1<<12, maxMetadataBytes), make(map[uint64]bool)
	return &fresh
}

// holds reports whether n bytes at an address lie within the file.
func (f *file) holds(address, n uint64) bool {
	size := uint64(f.r.Size())
	return address <= size && n <= size-address
}

// read returns a cursor over the n bytes at an address. A failure is the cursor's error.
func (f *file) read(address, n uint64, what string) *cursor {
	c := &cursor{f: f, what: what}
	switch {
	case !f.holds(address, n):
		c.err = stored.Damaged("an HDF5 %s lies past its end", what)
	case n > maxStructureBytes:
		c.err = stored.Unsupported("HDF5 "+what+" of more than 64 MiB", copyRemedy)
	case int64(n) > f.budget && f.r.Size() > maxMetadataBytes:
		c.err = stored.Unsupported("HDF5 file with more than 512 MiB of headers and indexes", copyRemedy)
	case int64(n) > f.budget:
		c.err = stored.Damaged("its HDF5 structures overlap")
	default:
		f.budget -= int64(n)
		c.rest = make([]byte, n)
		c.err = stored.ReadFull(f.r, c.rest, int64(address))
	}
	return c
}

// peek reads up to n bytes, for a structure whose length is not known yet.
func (f *file) peek(address, n uint64, what string) *cursor {
	if f.holds(address, 0) {
		n = min(n, uint64(f.r.Size())-address)
	}
	return f.read(address, n, what)
}

// readOnce is read for a structure that has one parent, so that to reach it twice is damage.
func (f *file) readOnce(address, n uint64, what string) *cursor {
	if f.seen[address] {
		return &cursor{f: f, err: stored.Damaged("an HDF5 %s is reached twice", what)}
	}
	f.seen[address] = true
	return f.read(address, n, what)
}

// readChecked reads n bytes and verifies the checksum that follows them.
func (f *file) readChecked(address, n uint64, what string) *cursor {
	c := f.readOnce(address, min(n, stored.MaxArrayBytes)+4, what)
	if c.err == nil {
		sum := binary.LittleEndian.Uint32(c.rest[n:])
		c.rest = c.rest[:n]
		c.verify(sum == lookup3(c.rest))
	}
	return c
}

const copyRemedy = "copy the arrays to a new file with h5py's defaults"

// newer is the error for a version of a structure that came after this reader.
func newer(what string, version int) error {
	return stored.Unsupported(fmt.Sprintf("HDF5 %s of version %d", what, version), copyRemedy)
}
