package arrayio

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
	"github.com/phyforge/phyforge/data/internal/hdf5"
	"github.com/phyforge/phyforge/data/internal/matfile"
	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/internal/suggest"
)

// The formats.
const (
	formatNPY    = "npy"
	formatNPZ    = "npz"
	formatMAT5   = "mat5"
	formatMAT73  = "mat7.3"
	formatHDF5   = "hdf5"
	formatFolder = "folder"
)

var (
	errEmpty   = errors.New("the file is empty; copy or write it again")
	errUnknown = errors.New("it is not an .npz file, an .npy file, a MAT-file or HDF5; save the data with numpy.savez(path, x=x, y=y)")
)

// file is a file of arrays in any format.
type file struct {
	path, format string
	// ours tells that Write or WriteArrays made it.
	ours   bool
	arrays []*stored.Array
	stat   fs.FileInfo
	// handle is nil for a file that is opened anew for each read.
	handle *os.File
}

// openFile lists the arrays in a file. Unless it is to stay open, it holds no descriptor afterwards.
func openFile(path string, stayOpen bool) (f *file, err error) {
	f = &file{}
	if f.path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	if f.stat, err = os.Stat(path); err != nil {
		return nil, err
	}
	if !f.stat.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file; name a file on a disk")
	}
	if f.handle, err = os.Open(path); err != nil {
		return nil, err
	}
	if err = f.list(f, f.stat.Size()); err != nil || !stayOpen {
		_ = f.close() // It was only read.
		f.handle = nil
	}
	return f, err
}

// list finds the format from the content.
func (f *file) list(r io.ReaderAt, size int64) (err error) {
	if size == 0 {
		return errEmpty
	}
	lead := make([]byte, min(size, int64(len(npyMagic))))
	if _, err := r.ReadAt(lead, 0); err != nil {
		return err
	}
	zipped := strings.HasPrefix(string(lead), "PK\x03\x04")
	switch mat := matfile.Detect(r, size); {
	case string(lead) == npyMagic:
		f.format = formatNPY
		f.arrays, err = listNPY(r, size)
	case !zipped && mat != 0:
		if f.format = formatMAT5; mat == matfile.V73 {
			f.format = formatMAT73
		}
		f.arrays, err = matfile.List(r, size)
	case !zipped && hdf5.Detect(r, size):
		f.format = formatHDF5
		f.arrays, err = hdf5.List(r, size)
	default:
		z, zipErr := zip.NewReader(r, size)
		switch {
		case zipErr == nil:
			f.format, err = formatNPZ, f.listNPZ(z, r)
		case zipped:
			err = errDamaged
		default:
			err = errUnknown
		}
	}
	return err
}

// ReadAt reads the file's bytes. It is safe for concurrent use.
func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	if f.handle != nil {
		return f.handle.ReadAt(p, offset)
	}
	handle, err := os.Open(f.path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = handle.Close() }()
	if stat, err := handle.Stat(); err != nil || stat.Size() != f.stat.Size() || !stat.ModTime().Equal(f.stat.ModTime()) {
		return 0, errors.New("the file has changed since it was opened; leave it alone while it is read")
	}
	return handle.ReadAt(p, offset)
}

func (f *file) close() error {
	if f.handle == nil {
		return nil
	}
	return f.handle.Close()
}

func readError(path string, err error) error {
	return fmt.Errorf("cannot read %s: %w", path, withoutPath(err))
}

// withoutPath strips the operation and the path, which may be a temporary one, from a system error.
func withoutPath(err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // A wrapped one has been worded already.
		return pathErr.Err
	}
	return err
}

// fault words an error in the bytes of an array.
func fault(name string, err error) error {
	switch {
	case errors.Is(err, zip.ErrChecksum):
		err = stored.Damaged("its checksum is wrong")
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errDamaged
	}
	return fmt.Errorf("array %.100q: %w", name, withoutPath(err))
}

// ReadArray returns one whole array of a file, row-major, as float32 values. The name is exact, with
// "." after a struct or a group, and empty for an .npy file. It is for small arrays: the limit is 2²⁶ values.
func ReadArray(path, name string) (data.Signal, []float32, error) {
	f, err := openFile(path, true)
	if err != nil {
		return data.Signal{}, nil, readError(path, err)
	}
	defer func() { _ = f.close() }()
	names := make([]string, len(f.arrays))
	for i, a := range f.arrays {
		names[i] = a.Path
	}
	i := slices.Index(names, name)
	if i < 0 {
		return data.Signal{}, nil, readError(path, suggest.Unknown("array", name, names))
	}
	values, err := readWhole(f.arrays[i])
	if err != nil {
		return data.Signal{}, nil, readError(path, fault(name, err))
	}
	return data.Signal{Shape: f.arrays[i].Shape, Complex: f.arrays[i].Type.Complex}, values, nil
}

func readWhole(a *stored.Array) ([]float32, error) {
	if a.Unsupported != nil {
		return nil, a.Unsupported
	}
	n := a.Size() / int64(a.Type.Size)
	if n > maxSampleValues {
		return nil, fmt.Errorf("it has %d values, and at most %d are read at once; open the file as a dataset", n, maxSampleValues)
	}
	r, err := a.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	raw, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) != a.Size() {
		return nil, errDamaged
	}
	values := make([]float32, n)
	if a.Type.Decode(values, raw); !a.Fortran || n == 0 {
		return values, nil
	}
	ordered := make([]float32, n)
	gather(ordered, values, axes.Layout{Sample: axes.Absent, Parts: axes.Absent}.Positions(a.Shape, true), a.Type.Complex)
	return ordered, nil
}

// gather copies the elements of src at the positions, or all in order if those are nil.
func gather(dst, src []float32, positions []int32, pairs bool) {
	switch {
	case positions == nil:
		copy(dst, src)
	case pairs:
		to, from := data.Complexes(dst), data.Complexes(src)
		for i, at := range positions {
			to[i] = from[at]
		}
	default:
		for i, at := range positions {
			dst[i] = src[at]
		}
	}
}
