package hdf5

import (
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// The types of link. Any other leads out of the file.
const (
	hardLink = 0
	softLink = 1
)

// link is a name in a group.
type link struct {
	name    string
	kind    int
	address uint64 // of a hard link's object
	target  string // a soft link's path
}

// linkReader gathers the links of one group.
type linkReader struct {
	*file
	links []link
	room  int // for links
}

func (h header) isGroup() bool { return h.find(msgSymbolTable) != nil || h.find(msgLinkInfo) != nil }

// readLinks returns the links of a group, sorted by name, unless there are more than room.
func (f *file) readLinks(h header, room int) ([]link, error) {
	r := &linkReader{file: f, room: room}
	for _, m := range h {
		c := f.over(m.body, "group")
		switch m.kind {
		case msgSymbolTable:
			r.symbolTable(c)
		case msgLinkInfo:
			r.denseLinks(c)
		case msgLink:
			r.linkMessage(c)
		}
		if c.err != nil {
			return nil, c.err
		}
	}
	slices.SortFunc(r.links, func(a, b link) int { return strings.Compare(a.name, b.name) })
	return r.links, nil
}

func (r *linkReader) add(c *cursor, l link) {
	if len(r.links) >= r.room {
		c.fail(stored.ErrTooManyVariables)
	}
	if c.require(l.name != "") {
		r.links = append(r.links, l)
	}
}

// clip keeps just enough of a name to tell that it is past the limit.
func clip(name []byte) string { return cString(name[:min(len(name), stored.MaxPathBytes+1)]) }

// symbolTable reads a group in the older format: a B-tree of nodes whose names are in a local heap.
func (r *linkReader) symbolTable(c *cursor) {
	tree, heapAddress := c.address(), c.address()
	heap := r.read(heapAddress, uint64(8+2*r.lengthSize+r.offsetSize), "local heap")
	heap.expect("HEAP\x00")
	heap.skip(3)
	size, _, address := heap.length(), heap.length(), heap.address()
	if heap.err == nil {
		heap = r.read(address, size, heap.what)
	}
	if c.fail(heap.err); c.err == nil {
		c.fail(r.walkTree1(tree, treeOfGroup, r.lengthSize, maxTreeDepth, func(_ []byte, node uint64) error {
			return r.symbolNode(node, heap.rest)
		}))
	}
}

func (r *linkReader) symbolNode(address uint64, heap []byte) error {
	const cachesSoftLink = 2
	c := r.read(address, 8, "symbol table node")
	c.expect("SNOD\x01\x00")
	entries := c.int(2)
	if c.err != nil {
		return c.err
	}
	c = r.readOnce(address+8, uint64(entries*(r.lengthSize+r.offsetSize+24)), c.what)
	text := func(offset uint64) string {
		if !c.require(offset < uint64(len(heap))) {
			return ""
		}
		return clip(heap[offset:])
	}
	for i := 0; i < entries && c.err == nil; i++ {
		l := link{name: text(c.length()), address: c.address()}
		cache, _, target := c.uint(4), c.uint(4), c.uint(4)
		c.skip(12)
		if cache == cachesSoftLink {
			l.kind, l.target = softLink, text(target)
		}
		r.add(c, l)
	}
	return c.err
}

// denseLinks reads the links that a link info message keeps in a fractal heap, if it has one.
func (r *linkReader) denseLinks(c *cursor) {
	c.expect("\x00")
	c.skip(8 * (c.int(1) & 1)) // the highest creation order
	heapAddress, tree := c.address(), c.address()
	if c.err != nil || heapAddress == undefined {
		return
	}
	heap, err := r.readFractalHeap(heapAddress)
	if err == nil {
		err = r.walkTree2(tree, treeOfLinkNames, func(record *cursor) {
			record.skip(4) // the name's hash
			link := r.over(heap.object(record), "link")
			r.linkMessage(link)
			record.fail(link.err)
		})
	}
	c.fail(err)
}

func (r *linkReader) linkMessage(c *cursor) {
	c.expect("\x01")
	flags := c.int(1)
	l := link{kind: c.int(flags >> 3 & 1)}
	c.skip(8*(flags>>2&1) + flags>>4&1) // creation order and character set
	l.name = clip(c.bytes(c.int(1 << (flags & 3))))
	switch l.kind {
	case hardLink:
		l.address = c.address()
	case softLink:
		l.target = clip(c.bytes(c.int(2)))
	}
	r.add(c, l)
}
