// Package matfile reads the numeric arrays of MATLAB's MAT-files: level 5, which save writes with
// -v6 and -v7, and version 7.3, which is HDF5. The fields of a scalar struct are arrays of their own,
// and a cell array of equal arrays is one array.
package matfile

import (
	"encoding/binary"
	"io"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// Version is a format of MAT-file. The zero value is none.
type Version int

// The formats. V5 lasted until MATLAB's version 7.
const (
	V4 Version = iota + 1
	V5
	V73
)

const headerBytes = 128

// Detect finds the format from the first bytes. Version 4 has no signature, so formats that have
// one should be ruled out before.
func Detect(r io.ReaderAt, size int64) Version {
	version, _ := readHeader(r, size)
	return version
}

// List returns the variables of a file. Shapes are MATLAB's, and the values are in Fortran order.
func List(r io.ReaderAt, size int64) ([]*stored.Array, error) {
	switch version, order := readHeader(r, size); version {
	case V4:
		return nil, stored.Unsupported("MAT-file of version 4", "load it and save it with -v7 or -v7.3")
	case V5:
		return listV5(r, size, order)
	case V73:
		return listV73(r, size)
	}
	return nil, stored.Damaged("it has no MAT-file header")
}

// readHeader trusts the version number and not the text, which says 7.0 in early files of version 7.3.
func readHeader(r io.ReaderAt, size int64) (Version, binary.ByteOrder) {
	header := make([]byte, min(size, headerBytes))
	if stored.ReadFull(r, header, 0) != nil {
		return 0, nil
	}
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(header) == headerBytes && order.Uint16(header[126:]) == 'M'<<8|'I' {
			switch order.Uint16(header[124:]) {
			case 0x0100:
				return V5, order
			case 0x0200:
				return V73, order
			}
		}
		if startsV4(header, machine, order) {
			return V4, order
		}
	}
	return 0, nil
}

// startsV4 reports whether b starts as a matrix of version 4 does: with a code whose decimal digits
// are the machine, zero, the precision and the kind; two lengths; a flag for complex; and a name.
func startsV4(b []byte, machine int, order binary.ByteOrder) bool {
	const nameAt = 20
	if len(b) < nameAt {
		return false
	}
	code, isComplex, nameSize := order.Uint32(b), order.Uint32(b[12:]), order.Uint32(b[16:])
	return code/100 == uint32(10*machine) && code/10%10 <= 5 && code%10 <= 2 && isComplex <= 1 &&
		nameSize >= 2 && nameSize <= uint32(len(b)-nameAt) && b[nameAt] >= 'A' && b[nameAt+nameSize-1] == 0
}

const numbersRemedy = "save the numbers in it as an ordinary array"

// The reasons for the kinds of variable that are not read.
var (
	errCell        = stored.Unsupported("cell array", cellRemedy)
	errStruct      = stored.Unsupported("struct", numbersRemedy)
	errChar        = stored.Unsupported("char array", "it is text, so choose a variable that holds numbers")
	errSparse      = stored.Unsupported("sparse matrix", "convert it with full before saving")
	errStructArray = stored.Unsupported("struct array", "join each field into one array, with cat")
	errFunction    = stored.Unsupported("function handle", "choose a variable that holds numbers")
	errObject      = stored.Unsupported("object, such as a table, a string or a gpuArray", numbersRemedy)
)

// numericClasses are MATLAB's classes of numbers, in the order of their codes in level 5.
var numericClasses = []struct {
	name string
	kind stored.Kind
	size int
}{
	{"double", stored.Float, 8}, {"single", stored.Float, 4},
	{"int8", stored.Int, 1}, {"uint8", stored.Uint, 1}, {"int16", stored.Int, 2}, {"uint16", stored.Uint, 2},
	{"int32", stored.Int, 4}, {"uint32", stored.Uint, 4}, {"int64", stored.Int, 8}, {"uint64", stored.Uint, 8},
}

var logical = stored.Type{Kind: stored.Bool, Size: 1}
