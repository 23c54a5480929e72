package arrayio

import (
	"archive/zip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/phyforge/phyforge/data/internal/hdf5"
	"github.com/phyforge/phyforge/data/internal/matfile"
	"github.com/phyforge/phyforge/data/internal/stored"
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

// lookalikes gives, by their first bytes, a remedy for files that pass for datasets.
var lookalikes = [][2]string{
	{"# Created by Octave", "it is Octave's text format, so save it there with -v7"},
	{"version https://git-lfs", "it is a pointer of Git LFS, so fetch the data with git lfs pull"},
	{"\x1f\x8b", "it is packed with gzip, so unpack it"},
}

// maxLeadBytes covers the start of each lookalike, and npyMagic.
const maxLeadBytes = 32

func unknownFormat(lead string) error {
	remedy := "save the data with numpy.savez(path, x=x, y=y)"
	for _, l := range lookalikes {
		if strings.HasPrefix(lead, l[0]) {
			remedy = l[1]
		}
	}
	return errors.New("it is not an .npz file, an .npy file, a MAT-file or HDF5; " + remedy)
}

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
	lead := make([]byte, min(size, maxLeadBytes))
	if _, err := r.ReadAt(lead, 0); err != nil {
		return err
	}
	zipped := strings.HasPrefix(string(lead), "PK\x03\x04")
	switch mat := matfile.Detect(r, size); {
	case strings.HasPrefix(string(lead), npyMagic):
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
			err = unknownFormat(string(lead))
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
