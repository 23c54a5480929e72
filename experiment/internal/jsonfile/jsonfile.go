// Package jsonfile reads and writes the versioned JSON files of run, study and search folders.
package jsonfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/textfile"
)

const maxBytes = 1 << 30

// ErrDamaged is wrapped by the error about a file that is not as it was written. Its text follows the file's path.
var ErrDamaged = errors.New("is damaged")

// Write stores v as indented JSON. The file appears whole, and stays untouched if it has that content already.
func Write(path string, v any) error {
	text, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.Update(path, append(text, '\n'))
}

// Read fills v from a file whose key version is from 1 to newest. The error is a settings.NewerError for a later version,
// and wraps fs.ErrNotExist or ErrDamaged where they apply. The file does not count as an input of the command, which may
// therefore replace it.
func Read(path string, newest int, v any) error {
	file, err := os.Open(path)
	if err != nil {
		return textfile.ReadError{Name: path, Err: errors.Unwrap(err)}
	}
	defer func() { _ = file.Close() }()
	text, err := textfile.ReadAll(file, path, maxBytes)
	if _, unreadable := errors.AsType[textfile.ReadError](err); unreadable {
		return err
	}
	var head struct{ Version int }
	switch _ = json.Unmarshal([]byte(text), &head); {
	case head.Version > newest:
		return settings.NewerError{File: path, Version: head.Version, Newest: newest}
	case head.Version < 1 || json.Unmarshal([]byte(text), v) != nil:
		return fmt.Errorf("%s %w", path, ErrDamaged)
	}
	return nil
}
