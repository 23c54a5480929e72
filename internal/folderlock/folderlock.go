// Package folderlock keeps a second process from working in a folder.
package folderlock

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// File is the name of the lock in its folder. It is never removed, since two processes could then lock two files of that name.
const File = ".lock"

// ErrInUse is wrapped by the error about a folder that another process holds.
var ErrInUse = errors.New("is in use by another process")

// A Lock lasts until Release, or the end of its process.
type Lock struct {
	// Unsupported says why the file system could not lock the folder. The work then goes on without.
	Unsupported error
	file        *flock.Flock
}

// Take waits for the lock of a folder that exists. It gives up after the time given by patience, or when ctx ends.
func Take(ctx context.Context, folder string, patience time.Duration) (*Lock, error) {
	l := &Lock{file: flock.New(filepath.Join(folder, File), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))} // NFS locks only what is open for writing.
	wait, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	switch _, l.Unsupported = l.file.TryLockContext(wait, 20*time.Millisecond); {
	case l.Unsupported == nil:
		return l, nil
	case wait.Err() != nil:
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("%s %w", folder, ErrInUse))
	}
	if _, err := os.Lstat(l.file.Path()); err != nil {
		return nil, l.Unsupported
	}
	return l, nil
}

// Brief is a patience that is long enough for another process to make its first writes to a new folder.
const Brief = 500 * time.Millisecond

// Release lets other processes have the folder.
func (l *Lock) Release() { _ = l.file.Close() }
