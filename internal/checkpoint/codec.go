package checkpoint

import (
	"encoding/binary"
	"io"
	"slices"
	"unsafe"
)

// A Codec moves values to or from a checkpoint. One function that names the values in order serves
// both ways, so that saving and loading cannot drift apart.
type Codec struct {
	w    io.Writer // Nil while loading.
	rest []byte
	bad  bool
}

// Writer returns a Codec that saves to w, which must not fail.
func Writer(w io.Writer) *Codec { return &Codec{w: w} }

// Loading reports whether the calls load values, as opposed to saving them.
func (c *Codec) Loading() bool { return c.w == nil }

// Ended reports whether all that was saved has been loaded.
func (c *Codec) Ended() bool { return c.Loading() && len(c.rest) == 0 }

// Require refuses what is being loaded unless ok.
func (c *Codec) Require(ok bool) { c.bad = c.bad || c.Loading() && !ok }

func (c *Codec) bytes(b []byte) {
	if !c.Loading() {
		_, _ = c.w.Write(b) // The writer keeps its error.
	} else if c.Require(len(b) <= len(c.rest)); !c.bad {
		c.rest = c.rest[copy(b, c.rest):]
	}
}

// Ints moves integers.
func (c *Codec) Ints(values ...*int) {
	for _, v := range values {
		wide := []int64{int64(*v)}
		Vector(c, wide)
		*v = int(wide[0])
	}
}

// Floats moves numbers with all their bits.
func (c *Codec) Floats(values ...*float64) {
	for _, v := range values {
		Vector(c, unsafe.Slice(v, 1))
	}
}

// Bool moves a flag, and returns it.
func (c *Codec) Bool(v bool) bool {
	b := []byte{0}
	if v {
		b[0] = 1
	}
	c.bytes(b)
	return b[0] == 1 && !c.bad
}

// Len moves the length of a list. It never loads one that is longer than the bytes that are left.
func (c *Codec) Len(n int) int {
	c.Ints(&n)
	if c.Require(n >= 0 && n <= len(c.rest)); c.bad {
		return 0
	}
	return n
}

// Number is a type without pointers or padding.
type Number interface {
	~byte | ~int32 | ~int64 | ~float32 | ~float64
}

var bigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// Vector moves values whose number is known. They go straight between memory and the file.
func Vector[T Number](c *Codec, values []T) {
	size := int(unsafe.Sizeof(T(0)))
	raw := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size*len(values))
	swap := func() {
		for i := 0; bigEndian && i < len(raw); i += size {
			slices.Reverse(raw[i : i+size])
		}
	}
	swap()
	c.bytes(raw)
	swap()
}

// Slice moves values and their number.
func Slice[T Number](c *Codec, values *[]T) {
	if n := c.Len(len(*values)); c.Loading() {
		*values = make([]T, n)
	}
	Vector(c, *values)
}

// Flags moves flags and their number. It loads none as nil.
func Flags(c *Codec, flags *[]bool) {
	if !c.Loading() {
		Slice(c, new(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(*flags))), len(*flags))))
		return
	}
	var raw []byte
	Slice(c, &raw)
	*flags = nil
	for _, b := range raw {
		*flags = append(*flags, b != 0)
	}
}

// List moves items and their number. Each must take at least a byte.
func List[T any](c *Codec, items *[]T, move func(*T, *Codec)) {
	n := c.Len(len(*items))
	if c.Loading() {
		*items = nil
	}
	for i := 0; i < n && !c.bad; i++ {
		if c.Loading() {
			*items = append(*items, *new(T))
		}
		move(&(*items)[i], c)
	}
}

// Map moves a map whose keys are numbers.
func Map[T any](c *Codec, m *map[float64]T, move func(*T, *Codec)) {
	n := c.Len(len(*m))
	if !c.Loading() {
		for key, v := range *m {
			c.Floats(&key)
			move(&v, c)
		}
		return
	}
	*m = map[float64]T{}
	for i := 0; i < n && !c.bad; i++ {
		key, v := 0.0, new(T)
		c.Floats(&key)
		move(v, c)
		(*m)[key] = *v
	}
}
