// Package inputfile opens the files that a command reads, and so keeps it from replacing one of them.
// The command reserves its outputs before it starts. Every reader comes through here, so an output is
// recognised under any name, and also where the user never named it as an input. In a program that
// reserves nothing, Open is os.Open.
package inputfile

import (
	"fmt"
	"io/fs"
	"os"
	"sync"
)

// An Output is a file that exists, and that the command is going to replace.
type Output struct {
	path string
	info fs.FileInfo
	// input is the name under which it has been wanted as an input, if it has.
	input string
}

var (
	mu       sync.Mutex
	reserved = map[*Output]bool{}
)

// Reserve refuses the file at path as an input until Release. It ignores a folder, and a file that is yet to be made.
func Reserve(path string) *Output {
	o := &Output{path: path}
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		mu.Lock()
		defer mu.Unlock()
		o.info, reserved[o] = info, true
	}
	return o
}

// Release ends the reservation. Its error tells that the file has been wanted as an input.
func (o *Output) Release() error {
	mu.Lock()
	defer mu.Unlock()
	delete(reserved, o)
	return o.clash()
}

func (o *Output) clash() error {
	if o.input == "" {
		return nil
	}
	return fmt.Errorf("the output %s is the input %s, and would overwrite it", o.path, o.input)
}

// Open opens a file for reading, unless it is a reserved output.
func Open(path string) (*os.File, error) {
	if err := Declare(path); err != nil {
		return nil, err
	}
	return os.Open(path)
}

// Declare is for inputs that need not be opened, such as the labels of a dataset of which only x is
// read. It returns an error if one of them is a reserved output.
func Declare(paths ...string) error {
	mu.Lock()
	defer mu.Unlock()
	for o := range reserved {
		for _, path := range paths {
			if info, err := os.Stat(path); err == nil && os.SameFile(info, o.info) {
				o.input = path
				return o.clash()
			}
		}
	}
	return nil
}

// CheckReplace returns an error if a reader has tried to open the file as an input. A writer must ask, because the
// reader may have ignored its error.
func CheckReplace(info fs.FileInfo) error {
	mu.Lock()
	defer mu.Unlock()
	for o := range reserved {
		if o.input != "" && os.SameFile(info, o.info) {
			return o.clash()
		}
	}
	return nil
}
