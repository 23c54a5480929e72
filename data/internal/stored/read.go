package stored

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// MaxInflation is the most that deflate can expand its input, so a claim of more is false.
const MaxInflation = 1032

// ErrTooManyVariables is the error for a file that is past [MaxVariables].
var ErrTooManyVariables = Unsupported(fmt.Sprintf("file of more than %d variables", MaxVariables),
	"stack the samples into one array")

// CheckPath refuses a variable that lies in too many groups or structs, or whose path is too long.
func CheckPath(path string, nesting int) *UnsupportedError {
	switch {
	case nesting > MaxNesting:
		return Unsupported(fmt.Sprintf("nesting of more than %d levels", MaxNesting), "save the array nearer the top")
	case len(path) > MaxPathBytes:
		return Unsupported(fmt.Sprintf("name of more than %d bytes", MaxPathBytes), "shorten it")
	}
	return nil
}

// ReadFull fills p from r at offset. To find the end of r instead is damage.
func ReadFull(r io.ReaderAt, p []byte, offset int64) error {
	n, err := r.ReadAt(p, offset)
	switch {
	case n == len(p):
		return nil
	case errors.Is(err, io.EOF):
		return Damaged("it ends too soon")
	}
	return err
}

// InflateError describes an error of a decompressor. Unless the system reported it, it is damage.
func InflateError(err error) error {
	if _, system := errors.AsType[*fs.PathError](err); system {
		return err
	}
	return Damaged("compressed values: %v", err)
}
