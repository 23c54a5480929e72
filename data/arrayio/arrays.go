package arrayio

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"reflect"
	"slices"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/internal/atomicfile"
)

// Array is a named array for WriteArrays.
type Array struct {
	name string
	header
	raw []byte
}

// NewArray copies row-major values into an Array. An empty shape makes a single number.
// WriteArrays reports a shape that does not match the values.
func NewArray[T int8 | uint8 | int16 | int32 | int64 | float32 | float64 | complex64](name string, shape []int, values []T) Array {
	raw, _ := binary.Append(nil, binary.LittleEndian, values) // Each of the types has a fixed size.
	return Array{name, header{descr: descrs[reflect.TypeFor[T]().Kind()], shape: slices.Clone(shape)}, raw}
}

// descrs are NumPy's descriptions of the types that are written.
var descrs = map[reflect.Kind]string{
	reflect.Int8: "|i1", reflect.Uint8: "|u1", reflect.Int16: "<i2", reflect.Int32: "<i4", reflect.Int64: "<i8",
	reflect.Float32: "<f4", reflect.Float64: "<f8", reflect.Complex64: "<c8",
}

func (a Array) check() error {
	if !fs.ValidPath(a.name) || a.name == "." || len(a.name) > 1000 {
		return errors.New("its name must be a relative path of at most 1,000 bytes, such as stem.weight")
	}
	t, _ := parseDtype(a.descr)
	size, err := byteSize(a.shape, t.ItemSize())
	if err == nil && size != int64(len(a.raw)) {
		return fmt.Errorf("it has %d values, which do not fill its shape %s", len(a.raw)/t.ItemSize(), axes.Tuple(a.shape))
	}
	return err
}

// WriteArrays writes named arrays atomically as an .npz file.
func WriteArrays(path string, arrays []Array) error {
	seen := make(map[string]bool)
	for _, a := range arrays {
		if err := a.check(); err != nil {
			return writeError(path, fmt.Errorf("array %.100q: %w", a.name, err))
		}
		if seen[a.name] {
			return writeError(path, fmt.Errorf("two arrays are named %.100q; rename one", a.name))
		}
		seen[a.name] = true
	}
	return writeArchive(path, data.Origin{}, func(z *zip.Writer) error {
		for _, a := range arrays {
			w, err := startArray(z, a.name, a.header)
			if err != nil {
				return err
			}
			if _, err := w.Write(a.raw); err != nil {
				return err
			}
		}
		return nil
	})
}

func writeArchive(path string, origin data.Origin, fill func(*zip.Writer) error) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		z := zip.NewWriter(w)
		text, err := comment(origin)
		if err == nil && z.SetComment(text) != nil {
			err = errors.New("its origin takes more than 64 KiB; shorten that")
		}
		if err == nil {
			err = fill(z)
		}
		if err == nil {
			err = z.Close()
		}
		if err != nil {
			return writeError(path, err)
		}
		return nil
	})
}

// startArray begins an uncompressed array. Its date is fixed, so that equal data gives equal bytes.
func startArray(z *zip.Writer, name string, h header) (io.Writer, error) {
	w, err := z.CreateHeader(&zip.FileHeader{
		Name: name + ".npy", Method: zip.Store, Modified: time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC),
	})
	if err != nil {
		return nil, err
	}
	_, err = w.Write(h.encode())
	return w, err
}

// byteSize is stored.ByteSize with errors that suit an array to be written.
func byteSize(shape []int, itemSize int) (int64, error) {
	size, err := stored.ByteSize(shape, itemSize)
	switch {
	case slices.ContainsFunc(shape, func(n int) bool { return n < 0 }):
		return 0, fmt.Errorf("its shape %s has a negative length", axes.Tuple(shape))
	case err != nil:
		return 0, fmt.Errorf("its shape %s is past the limit of 1 TiB and %d axes for an array", axes.Tuple(shape), stored.MaxRank)
	}
	return size, nil
}
