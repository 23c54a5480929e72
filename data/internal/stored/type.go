package stored

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/internal/float16"
)

// Kind is a family of number types.
type Kind uint8

// The kinds. A Bool is one byte, and true if that is not zero.
const (
	Float Kind = iota + 1
	Int
	Uint
	Bool
)

// Type is the type of an array's elements.
type Type struct {
	Kind      Kind
	Size      int // bytes of one number, or of one part of a complex number: 1, 2, 4 or 8
	Complex   bool
	BigEndian bool
}

// PartNames lists the usual names of a real and an imaginary part, from the longest.
var PartNames = [][2]string{{"real", "imag"}, {"re", "im"}, {"r", "i"}, {"i", "q"}}

// AreParts reports whether two fields of a record are named as a real and an imaginary part, in any case.
func AreParts(first, second string) bool {
	return slices.Contains(PartNames, [2]string{strings.ToLower(first), strings.ToLower(second)})
}

// ItemSize is the number of bytes in one element.
func (t Type) ItemSize() int {
	if t.Complex {
		return 2 * t.Size
	}
	return t.Size
}

// String returns NumPy's name for the type, or one such as "complex int16" where NumPy has none.
func (t Type) String() string {
	if t.Kind == Bool {
		return "bool"
	}
	if t.Complex && t.Kind == Float && t.Size >= 4 {
		return "complex" + strconv.Itoa(16*t.Size)
	}
	name := [...]string{Float: "float", Int: "int", Uint: "uint"}[t.Kind] + strconv.Itoa(8*t.Size)
	if t.Complex {
		return "complex " + name
	}
	return name
}

// Number decodes the number, or the part of a complex number, at the start of raw.
func (t Type) Number(raw []byte) float64 {
	bits := t.bits(raw)
	switch {
	case t.Kind == Uint:
		return float64(bits)
	case t.Kind == Bool:
		return float64(min(bits, 1))
	case t.Kind == Int:
		spare := 64 - 8*t.Size
		return float64(int64(bits<<spare) >> spare)
	case t.Size == 8:
		return math.Float64frombits(bits)
	case t.Size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return float16.Value(uint16(bits))
}

func (t Type) bits(raw []byte) (bits uint64) {
	switch {
	case t.BigEndian:
		for _, b := range raw[:t.Size] {
			bits = bits<<8 | uint64(b)
		}
	case t.Size == 8:
		bits = binary.LittleEndian.Uint64(raw)
	default:
		for i, b := range raw[:t.Size] {
			bits |= uint64(b) << (8 * i)
		}
	}
	return bits
}

// Decode fills dst from raw. A complex number takes two values.
func (t Type) Decode(dst []float32, raw []byte) {
	switch plain := t.Kind == Float && !t.BigEndian; {
	case plain && t.Size == 4:
		for i := range dst {
			dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i : 4*i+4]))
		}
	case plain && t.Size == 8:
		for i := range dst {
			dst[i] = float32(math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i : 8*i+8])))
		}
	default:
		for i := range dst {
			dst[i] = float32(t.Number(raw[i*t.Size:]))
		}
	}
}
