// Package usage marks usage errors, which lie in what was asked for, and not in the files or the work. The command
// gives them an exit status of their own.
package usage

import (
	"errors"
	"fmt"
)

type fault struct{ error }

func (f fault) Unwrap() error { return f.error }

// Mark marks an error, if there is one.
func Mark(err error) error {
	if err == nil {
		return nil
	}
	return fault{err}
}

// Errorf returns a marked error.
func Errorf(format string, args ...any) error { return fault{fmt.Errorf(format, args...)} }

// Is reports whether an error is marked.
func Is(err error) bool {
	_, marked := errors.AsType[fault](err)
	return marked
}
