package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/textfile"

	"github.com/phyforge/phyforge/internal/suggest"
)

// A Shelf has the YAML files that are built into the program, in a folder named builtin.
type Shelf struct {
	// What names the kind of file, such as "recipe".
	What  string
	Files fs.FS
}

// Names lists the built-in files in order, without their extensions.
func (s Shelf) Names() (names []string) {
	files, _ := fs.ReadDir(s.Files, "builtin") // The folder is embedded.
	for _, f := range files {
		names = append(names, strings.TrimSuffix(f.Name(), ".yaml"))
	}
	slices.Sort(names)
	return names
}

// Text returns the built-in file with the name.
func (s Shelf) Text(name string) ([]byte, error) {
	if err := suggest.Check(s.What, name, s.Names()); err != nil {
		return nil, err
	}
	return fs.ReadFile(s.Files, "builtin/"+name+".yaml")
}

// Read returns the built-in file with the name or, if there is none, reads the name as a path with ReadFile.
func (s Shelf) Read(name, remedy string) ([]byte, error) {
	if text, err := s.Text(name); err == nil {
		return text, nil
	}
	return ReadFile(name, s.What, remedy)
}

// ReadFile returns the text of a file for Parse. If the file cannot be opened, the error calls it a
// what, such as "recipe", and ends with the remedy.
func ReadFile(path, what, remedy string) ([]byte, error) {
	text, err := textfile.Read(path, MaxBytes)
	if unread, ok := errors.AsType[textfile.ReadError](err); ok {
		return nil, fmt.Errorf("cannot read the %s %s: %w; %s", what, path, unread.Err, remedy)
	}
	return []byte(text), err
}

// NewerError is about a file that a later phyforge has written.
type NewerError struct {
	File            string
	Version, Newest int
}

func (e NewerError) Error() string {
	return fmt.Sprintf("%s has version %d, but this phyforge reads up to version %d; install a newer phyforge", e.File, e.Version, e.Newest)
}

// CheckVersion refuses a file whose `version` is missing or past the newest. It comes before Decode,
// because a newer file may have keys that are unknown here. Label names the file, and what its kind.
func CheckVersion(root *Node, label, what string, newest int) error {
	if _, err := root.Entries("the " + what); err != nil {
		return err
	}
	n, v := root.Get("version"), 0
	if n == nil {
		return fmt.Errorf("%s has no version; start a %s with `version: %d`", label, what, newest)
	}
	switch err := Decode(&v, n); {
	case err != nil || v < 1:
		return n.Fail(fmt.Errorf("the version is %.40q; write `version: %d`", n.Text(), newest))
	case v > newest:
		return n.Fail(NewerError{"the " + what, v, newest})
	}
	return nil
}
