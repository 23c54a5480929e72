package hdf5

import (
	"bytes"
	"math/bits"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// undefined is the address of something that was never written, and the limit of an axis without one.
const undefined = ^uint64(0)

// cursor takes little-endian fields from a structure. After the first failure, which err keeps,
// every field is zero or empty.
type cursor struct {
	f    *file
	what string
	rest []byte
	err  error
}

func (f *file) over(b []byte, what string) *cursor { return &cursor{f: f, what: what, rest: b} }

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// require marks the structure as damaged unless ok holds, and reports whether it is still sound.
func (c *cursor) require(ok bool) bool {
	if !ok && c.err == nil {
		c.err = stored.Damaged("an HDF5 %s is malformed", c.what)
	}
	return c.err == nil
}

func (c *cursor) verify(checksumMatches bool) {
	if !checksumMatches {
		c.fail(stored.Damaged("an HDF5 %s fails its checksum", c.what))
	}
}

func (c *cursor) bytes(n int) []byte {
	if !c.require(n >= 0 && n <= len(c.rest)) {
		return nil
	}
	b := c.rest[:n:n]
	c.rest = c.rest[n:]
	return b
}

func (c *cursor) skip(n int) { c.bytes(n) }

func (c *cursor) uint(size int) (v uint64) {
	c.require(size <= 8)
	for i, b := range c.bytes(size) {
		v |= uint64(b) << (8 * i)
	}
	return v
}

// int reads a count or a size that must be below 2³¹.
func (c *cursor) int(size int) int {
	v := c.uint(size)
	if !c.require(v < 1<<31) {
		return 0
	}
	return int(v)
}

func (c *cursor) length() uint64  { return c.uint(c.f.lengthSize) }
func (c *cursor) address() uint64 { return c.optional(c.f.offsetSize) }

// optional reads a field in which all bits set mean undefined.
func (c *cursor) optional(size int) uint64 {
	if v := c.uint(size); bits.OnesCount64(v) < 8*size {
		return v
	}
	return undefined
}

// expect reads a signature, with any fixed bytes after it.
func (c *cursor) expect(text string) { c.require(string(c.bytes(len(text))) == text) }

// name reads a string that ends in a zero and is padded to a multiple of align bytes.
func (c *cursor) name(align int) string {
	name := cString(c.rest)
	c.skip(roundUp(len(name)+1, align))
	return name
}

// checksum reads the checksum of all that was read of whole, the cursor's first content.
func (c *cursor) checksum(whole []byte) {
	covered := whole[:len(whole)-len(c.rest)]
	c.verify(uint32(c.uint(4)) == lookup3(covered))
}

func cString(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// log2 rounds down.
func log2(n uint64) int { return bits.Len64(n|1) - 1 }

// bytesFor is the size of a field that holds numbers up to n.
func bytesFor(n uint64) int { return log2(n)/8 + 1 }
