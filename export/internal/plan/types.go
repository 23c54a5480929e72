package plan

import (
	"math/bits"

	"github.com/phyforge/phyforge/models/fixed"
)

// The signed widths of operands that no format gives.
const (
	MultiplierBits = fixed.MultiplierBits + 1
	ShiftBits      = 8
	// ShareBits holds an interpolation coefficient, from 0 to 1.
	ShareBits = fixed.ShareBits + 2
)

// Type is how streams and memories hold the values of a format: as signed levels, unless they are Coded.
type Type struct {
	Bits int
	// Coded values are unsigned, each its level plus Zero. So one circuit takes every format of that width
	// that has a scale of its own.
	Coded bool
	Zero  int32
	// Built tells that the format is part of the circuit, as a fixed-point one is. The limits of any
	// other are in registers.
	Built bool
}

// Word is the type of a value at a port.
var Word = Type{Bits: WordBits, Built: true}

// tabulated reports whether a table can have an entry for each code.
func (t Type) tabulated() bool { return t.Coded && t.Bits <= fixed.NarrowBits }

// LevelBits is the signed width of a level.
func (t Type) LevelBits() int {
	if t.Coded {
		return t.Bits + 1
	}
	return t.Bits
}

// LimitBits is the width of a register for a limit of the levels, and zero if that is built in.
func (t Type) LimitBits() int {
	if t.Built {
		return 0
	}
	return t.LevelBits()
}

// signedBits is the least width that holds some values.
func signedBits[T int32 | int64](values ...T) (n int) {
	for _, v := range values {
		n = max(n, bits.Len64(uint64(max(v, ^v))))
	}
	return n + 1
}

// indexBits is the width of a number below n.
func indexBits(n int) int { return bits.Len(uint(n - 1)) }
