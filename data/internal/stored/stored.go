// Package stored describes an array in a file, whatever the file's format, and states the limits
// that the readers of all formats share.
package stored

import (
	"errors"
	"fmt"
	"io"
)

// Limits on what is read. A reader checks them before it allocates.
const (
	MaxRank          = 32
	MaxArrayBytes    = 1 << 40
	MaxUnpackedBytes = 1 << 36 // of an array that is compressed or chunked
	MaxVariables     = 100_000 // in a file, counting groups, structs and their members
	MaxNesting       = 32      // of groups or structs
	MaxPathBytes     = 1 << 10
)

// Array is one variable of a file. It is valid while the file stays open.
//
// Its values are always presented as elements of Type without gaps, each imaginary part after its
// real part. A reader hides what its format does otherwise: chunks, two planes for the two parts, or
// storage narrower than the variable's class.
type Array struct {
	// Path is the name, after those of its groups or structs, joined by ".".
	Path string
	// Unsupported, if set, says why the values cannot be read. Only Path is then certain to be set.
	Unsupported *UnsupportedError
	// Shape is in the order that the file's author saw: MATLAB's for a MAT-file, else NumPy's.
	Shape []int
	// Fortran is set if the first axis varies fastest, and unset if the last does.
	Fortran bool
	Type    Type
	// Stacked is set if the last axis counts arrays that the file holds apart, as in a cell array.
	Stacked bool
	// Missing lists the values that mark an element as missing.
	Missing []float64
	// Note, if set, follows the array's name in a sentence on how its values were found.
	Note string
	// At reads the values at any offset and may be used concurrently. It is nil if they are
	// compressed or chunked.
	At io.ReaderAt
	// Open returns the values in order, in bounded memory. Checksums have been verified once the
	// reader has returned io.EOF.
	Open func() (io.ReadCloser, error)
}

// Size returns the number of bytes that Open yields.
func (a *Array) Size() int64 {
	size := int64(a.Type.ItemSize())
	for _, n := range a.Shape {
		size *= int64(n)
	}
	return size
}

// Place sets At and Open for values that can be read at any offset.
func (a *Array) Place(values io.ReaderAt) {
	size := a.Size()
	a.At = values
	a.Open = func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(values, 0, size)), nil }
}

// ByteSize returns the size of an array. The error is an [UnsupportedError] if the shape is past
// the limits, and a [DamagedError] if it is impossible.
func ByteSize(shape []int, itemSize int) (int64, error) {
	if len(shape) > MaxRank {
		return 0, Unsupported(fmt.Sprintf("array of %d axes", len(shape)), fmt.Sprintf("the limit is %d, so reshape it", MaxRank))
	}
	size := int64(itemSize)
	for _, n := range shape {
		if n < 0 {
			return 0, Damaged("the shape %v has a negative length", shape)
		}
		if n > 0 && size > MaxArrayBytes/int64(n) {
			return 0, Unsupported(fmt.Sprintf("array of shape %v", shape), "the limit is 1 TiB, so split it over a folder of files")
		}
		size *= int64(n)
	}
	return size, nil
}

// CheckUnpacked refuses a compressed or chunked array that is past [MaxUnpackedBytes].
func CheckUnpacked(size int64) error {
	if size > MaxUnpackedBytes {
		return Unsupported("compressed or chunked array of more than 64 GiB", "save it without compression or chunks, or split it over a folder of files")
	}
	return nil
}

// UnsupportedError names something that is valid in its format, and either not implemented or past a limit.
type UnsupportedError struct {
	Feature string // such as "sparse matrix"
	Remedy  string // such as "save full(x)"
}

// Unsupported returns an [UnsupportedError].
func Unsupported(feature, remedy string) *UnsupportedError {
	return &UnsupportedError{Feature: feature, Remedy: remedy}
}

func (e *UnsupportedError) Error() string { return "unsupported " + e.Feature + "; " + e.Remedy }

// Is makes the error match [errors.ErrUnsupported].
func (e *UnsupportedError) Is(target error) bool { return target == errors.ErrUnsupported }

// DamagedError says how a file breaks the rules of its format.
type DamagedError string

// Damaged returns a [DamagedError].
func Damaged(format string, args ...any) error { return DamagedError(fmt.Sprintf(format, args...)) }

func (e DamagedError) Error() string {
	return "the file is cut off or damaged (" + string(e) + "); copy or write it again"
}
