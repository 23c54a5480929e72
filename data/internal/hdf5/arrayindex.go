package hdf5

import (
	"math/bits"
	"slices"
)

// The indexes in this file are lists with an entry for each chunk that the dataset could grow to
// have. The order is row-major, except that an axis without a limit comes first.

// locate sets x.position to that of entry n, and reports whether the dataset has grown to include it.
func (x *index) locate(n uint64) bool {
	slowest := max(0, slices.Index(x.limits, undefined))
	inside := true
	for i := len(x.position) - 1; i >= 0; i-- {
		if i != slowest {
			most := (x.limits[i]-1)/uint64(x.chunkShape[i]) + 1
			x.position[i], n = n%most, n/most
			inside = inside && x.position[i] < uint64(x.grid[i])
		}
	}
	x.position[slowest] = n
	return inside && n < uint64(x.grid[slowest])
}

// readImplicit finds chunks that lie one after another, with no index.
func (x *index) readImplicit() error {
	size := uint64(x.chunkBytes)
	for n := uint64(0); int64(len(x.chunks)) < product(x.grid); n++ {
		if n >= maxChunks || !x.f.holds(x.address, (n+1)*size) {
			return errChunks
		}
		if x.locate(n) {
			if err := x.add(chunk{address: x.address + n*size, size: size}); err != nil {
				return err
			}
		}
	}
	return nil
}

// entryList reads the entries of a fixed or an extensible array.
type entryList struct {
	*index
	entrySize   uint64
	pageEntries uint64
}

// entries adds count chunks from the cursor, the first of which is entry n.
func (l entryList) entries(c *cursor, n, count uint64) {
	for i := uint64(0); i < count && c.err == nil; i++ {
		if found := l.entry(c, int(l.entrySize)); c.err == nil && found.address != undefined && l.locate(n+i) {
			c.fail(l.add(found))
		}
	}
}

// pageCount is zero for a block that holds its entries itself.
func (l entryList) pageCount(count uint64) uint64 {
	if count <= l.pageEntries {
		return 0
	}
	return (count-1)/l.pageEntries + 1
}

// pages adds count chunks from the pages at an address. Only a page with its bit set, counted from
// firstBit, was ever written.
func (l entryList) pages(address, n, count uint64, written []byte, firstBit uint64) error {
	for page := range l.pageCount(count) {
		if bit := firstBit + page; written[bit/8]&(0x80>>(bit%8)) == 0 {
			continue
		}
		skipped := page * l.pageEntries
		held := min(l.pageEntries, count-skipped)
		c := l.f.readChecked(address+skipped*l.entrySize+4*page, held*l.entrySize, "chunk index")
		if l.entries(c, n+skipped, held); c.err != nil {
			return c.err
		}
	}
	return nil
}

// block reads a block of an array and passes over the fields that all of them start with.
func (l entryList) block(address uint64, signature string, size uint64) (c *cursor, end uint64) {
	size += uint64(6 + l.f.offsetSize)
	c = l.f.readChecked(address, size, "chunk index")
	c.expect(signature + "\x00")
	c.skip(1 + l.f.offsetSize)
	return c, address + size + 4
}

// maxEntryBits keeps the sizes that are computed from a count of entries from overflowing.
const maxEntryBits = 48

func (x *index) readFixedArray() error {
	c := x.f.readChecked(x.address, uint64(8+x.f.lengthSize+x.f.offsetSize), "chunk index")
	c.expect("FAHD\x00")
	c.skip(1)
	l := entryList{index: x, entrySize: c.uint(1), pageEntries: 1 << c.uint(1)}
	count, address := c.length(), c.address()
	if !c.require(l.pageEntries > 0 && count < 1<<maxEntryBits) || address == undefined {
		return c.err
	}
	if pages := l.pageCount(count); pages > 0 {
		c, end := l.block(address, "FADB", (pages+7)/8)
		if c.err != nil {
			return c.err
		}
		return l.pages(end, 0, count, c.rest, 0)
	}
	c, _ = l.block(address, "FADB", count*l.entrySize)
	l.entries(c, 0, count)
	return c.err
}

// extensibleArray holds its first entries in its index block and the rest in data blocks. These
// come in groups, which by turns double the size of a block and the number of blocks. The index
// block points to the blocks of the first groups, and to a secondary block for each later group.
type extensibleArray struct {
	entryList
	offsetSize int    // of the field that holds the number of a block's first entry
	next       uint64 // the number of the next entry
}

func (x *index) readExtensibleArray() error {
	c := x.f.readChecked(x.address, uint64(12+6*x.f.lengthSize+x.f.offsetSize), "chunk index")
	c.expect("EAHD\x00")
	c.skip(1)
	entrySize, maxBits, inIndex, minEntries, minBlocks, pageBits := c.uint(1), c.int(1), c.uint(1), c.uint(1), c.uint(1), c.uint(1)
	c.skip(6 * x.f.lengthSize)
	address := c.address()
	groups, directGroups := 1+maxBits-log2(minEntries), 2*log2(minBlocks)
	if !c.require(bits.OnesCount64(minEntries) == 1 && bits.OnesCount64(minBlocks) == 1 && maxBits <= maxEntryBits &&
		pageBits <= maxEntryBits && groups >= directGroups) || address == undefined {
		return c.err
	}
	a := &extensibleArray{entryList{x, entrySize, 1 << pageBits}, (maxBits + 7) / 8, inIndex}
	pointers := 2*(minBlocks-1) + uint64(groups-directGroups)
	c, _ = a.block(address, "EAIB", inIndex*entrySize+pointers*uint64(x.f.offsetSize))
	a.entries(c, 0, inIndex)
	for group := 0; group < groups && c.err == nil; group++ {
		blocks, count := uint64(1)<<(group/2), minEntries<<((group+1)/2)
		if group < directGroups {
			c.require(a.pageCount(count) == 0)
			a.dataBlocks(c, blocks, count, nil)
		} else if address := c.address(); address != undefined {
			c.fail(a.secondaryBlock(address, blocks, count))
		} else {
			a.next += blocks * count
		}
	}
	return c.err
}

func (a *extensibleArray) secondaryBlock(address, blocks, count uint64) error {
	bitmapSize := blocks * ((a.pageCount(count) + 7) / 8)
	c, _ := a.block(address, "EASB", uint64(a.offsetSize)+bitmapSize+blocks*uint64(a.f.offsetSize))
	c.skip(a.offsetSize)
	a.dataBlocks(c, blocks, count, c.bytes(int(bitmapSize)))
	return c.err
}

// dataBlocks follows the cursor's pointers to blocks of count entries each.
func (a *extensibleArray) dataBlocks(pointers *cursor, blocks, count uint64, written []byte) {
	pages := a.pageCount(count)
	for i := range blocks {
		switch address := pointers.address(); {
		case pointers.err != nil:
			return
		case address == undefined:
		case pages == 0:
			c, _ := a.block(address, "EADB", uint64(a.offsetSize)+count*a.entrySize)
			c.skip(a.offsetSize)
			a.entries(c, a.next, count)
			pointers.fail(c.err)
		default:
			c, end := a.block(address, "EADB", uint64(a.offsetSize))
			if pointers.fail(c.err); c.err == nil {
				pointers.fail(a.pages(end, a.next, count, written, i*pages))
			}
		}
		a.next += count
	}
}
