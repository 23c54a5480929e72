package arrayio

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/phyforge/phyforge/data/internal/stored"
)

var (
	errDamaged = errors.New("the file is cut off or damaged; copy or write it again")
	errEmpty   = errors.New("the file is empty; copy or write it again")

	errBrokenLink = errors.New("the file is a symbolic link that leads nowhere; repair or remove it")
)

func readError(path string, err error) error {
	return fmt.Errorf("cannot read %s: %w", path, withoutPath(err))
}

func writeError(path string, err error) error {
	return fmt.Errorf("cannot write %s: %w", path, withoutPath(err))
}

// inFile names the file in which an error arose, unless the name is empty.
func inFile(name string, err error) error {
	if name == "" {
		return err
	}
	return fmt.Errorf("in %.200q, %w", name, withoutPath(err))
}

// fault describes an error in the bytes of an array.
func fault(name string, err error) error {
	switch {
	case errors.Is(err, zip.ErrChecksum):
		err = stored.Damaged("its checksum is wrong")
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errDamaged
	}
	if name == "" || name == unnamed {
		return withoutPath(err)
	}
	return fmt.Errorf("array %.100q: %w", name, withoutPath(err))
}

func notFinite(name string, sample int, value float64) error {
	return fmt.Errorf("%s holds %v in sample %d (counted from 0), which is not a finite float32; repair or remove that sample", name, value, sample)
}

// withoutPath strips the operation and the path, which may be a temporary one, from a system error.
func withoutPath(err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // A wrapped one has been described already.
		return pathErr.Err
	}
	return err
}
