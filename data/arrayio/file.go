package arrayio

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/hdf5"
	"github.com/phyforge/phyforge/data/internal/matfile"
	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/internal/inputfile"
)

// The formats.
const (
	formatNPY    = "npy"
	formatNPZ    = "npz"
	formatMAT5   = "mat5"
	formatMAT73  = "mat7.3"
	formatHDF5   = "hdf5"
	formatTable  = "csv"
	formatFolder = "folder"
)

const netCDFRemedy = "it is netCDF's classic format, so convert it with nccopy -k nc4"

// lookalikes gives, by their first bytes, a remedy for files that pass for datasets.
var lookalikes = [][2]string{
	{"# Created by Octave", "it is Octave's text format, so save it there with -v7"},
	{"version https://git-lfs", "it is a Git LFS pointer, so fetch the data with git lfs pull"},
	{"\x1f\x8b", "it is compressed with gzip, so decompress it"},
	{"CDF\x01", netCDFRemedy}, {"CDF\x02", netCDFRemedy}, {"CDF\x05", netCDFRemedy},
}

// maxLeadBytes covers the start of each lookalike, and is enough to recognise text.
const maxLeadBytes = 512

// lookalike returns the remedy for a file that starts as one of those does, or "".
func lookalike(lead string) string {
	for _, l := range lookalikes {
		if strings.HasPrefix(lead, l[0]) {
			return l[1]
		}
	}
	return ""
}

func unknownFormat(remedy string) error {
	return errors.New("it is not an .npz file, an .npy file, a MAT-file, HDF5 or a .csv table of numbers; " +
		cmp.Or(remedy, "save the data with numpy.savez(path, x=x, y=y)"))
}

// file is a file of arrays in any format.
type file struct {
	path, format string
	// name is the path from the folder, and empty outside one. inPart is set if it names a part.
	name   string
	inPart bool
	// ours is set if Write or WriteArrays made it.
	ours   bool
	origin data.Origin
	// hasHeader is set if a table names its columns.
	hasHeader bool
	arrays    []*stored.Array
	stat      fs.FileInfo
	// handle is nil for a file that is opened anew for each read.
	handle *os.File
}

// openFile lists the arrays in a file. Unless it is to stay open, it holds no descriptor afterwards.
// The file that comes with an error has its format, if that is known.
func openFile(ctx context.Context, path string, stayOpen bool, want wish) (*file, error) {
	f := &file{}
	err := f.open(path)
	if err == nil {
		err = f.list(ctx, want)
	}
	if err != nil || !stayOpen {
		_ = f.close() // It was only read.
		f.handle = nil
	}
	return f, err
}

// formatOf returns the format of a file, or "".
func formatOf(path string) string {
	f := &file{}
	_, _ = f.open(path), f.close()
	return f.format
}

// open finds the format from the content.
func (f *file) open(path string) (err error) {
	if f.path, err = filepath.Abs(path); err != nil {
		return err
	}
	if f.stat, err = os.Stat(path); err != nil {
		if _, linkErr := os.Readlink(path); linkErr == nil && !errors.Is(err, fs.ErrPermission) {
			err = errBrokenLink
		}
		return err
	}
	size := f.stat.Size()
	switch {
	case !f.stat.Mode().IsRegular():
		return errors.New("it is not a regular file; name a file on a disk")
	case size == 0:
		return errEmpty
	}
	if f.handle, err = inputfile.Open(path); err != nil {
		return err
	}
	start := make([]byte, min(size, maxLeadBytes))
	if _, err := f.ReadAt(start, 0); err != nil {
		return err
	}
	switch lead, mat := string(start), matfile.Detect(f, size); {
	case strings.HasPrefix(lead, npyMagic):
		f.format = formatNPY
	case strings.HasPrefix(lead, "PK\x03\x04"):
		f.format = formatNPZ
	case mat == matfile.V73:
		f.format = formatMAT73
	case mat != 0:
		f.format = formatMAT5
	case hdf5.Detect(f, size):
		f.format = formatHDF5
	case isText(lead) && lookalike(lead) == "" && !hasDataEnding(path):
		f.format = formatTable
	default:
		if _, err := zip.NewReader(f, size); err != nil {
			return unknownFormat(lookalike(lead))
		}
		f.format = formatNPZ
	}
	return nil
}

func (f *file) list(ctx context.Context, want wish) (err error) {
	switch size := f.stat.Size(); f.format {
	case formatNPY:
		f.arrays, err = listNPY(f, size)
	case formatMAT5, formatMAT73:
		f.arrays, err = matfile.List(f, size)
	case formatTable:
		err = f.listTable(ctx, want)
	case formatHDF5:
		f.arrays, err = hdf5.List(f, size)
	default:
		z, zipErr := zip.NewReader(f, size)
		if zipErr != nil {
			return errDamaged
		}
		err = f.listNPZ(z, f)
	}
	return err
}

func (f *file) isMATLAB() bool { return f.format == formatMAT5 || f.format == formatMAT73 }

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
		return 0, errors.New("the file has changed since it was opened; do not write to it while it is read")
	}
	return handle.ReadAt(p, offset)
}

func (f *file) close() error {
	if f.handle == nil {
		return nil
	}
	return f.handle.Close()
}
