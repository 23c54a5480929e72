package recipe

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/settings"
)

// folderVersion is the newest form of a run folder's records. A folder of version 1 has none.
const folderVersion = 2

// envelope is the file of a record: a piece of finished work, under the fingerprint of what it came from.
type envelope struct {
	Version     int             `json:"version"`
	Fingerprint string          `json:"fingerprint,omitempty"`
	Checksum    string          `json:"checksum"`
	Content     json.RawMessage `json:"content"`
}

func (f Folder) recordPath(name string) string { return f.path(recordFolder, name+".json") }

func (f Folder) writeRecord(name, fingerprint string, content any) error {
	raw, err := json.Marshal(content)
	if err == nil {
		raw, err = json.Marshal(envelope{folderVersion, fingerprint, digest(fingerprint, string(raw)), raw})
	}
	if err != nil {
		return fmt.Errorf("cannot record %s: %w", name, err)
	}
	return atomicfile.Update(f.recordPath(name), append(raw, '\n'))
}

// readRecord fills content from a record, if that has the fingerprint. The error tells of one that is there but of no use.
func (f Folder) readRecord(name, fingerprint string, content any) (found bool, _ error) {
	path, e := f.recordPath(name), envelope{}
	text, err := os.ReadFile(path)
	switch malformed := json.Unmarshal(text, &e); {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
		return false, err
	case e.Version > folderVersion:
		return false, settings.NewerError{File: path, Version: e.Version, Newest: folderVersion}
	case malformed != nil || e.Checksum != digest(e.Fingerprint, string(e.Content)):
		return false, fmt.Errorf("%s %w", path, jsonfile.ErrDamaged)
	}
	return e.Fingerprint == fingerprint && json.Unmarshal(e.Content, content) == nil, nil
}

// sources are the folders in which finished work is looked for, the run's own first.
func (r *runner) sources() []Folder { return append([]Folder{r.folder}, r.Shared...) }

// find reads a record from a folder, and tells the user of damage.
func (r *runner) find(f Folder, name, fingerprint string, content any) (bool, error) {
	found, err := f.readRecord(name, fingerprint, content)
	if _, newer := errors.AsType[settings.NewerError](err); newer {
		return false, err
	} else if err != nil {
		r.Progress.Printf("%v, so that work is done again.", err)
	}
	return found, nil
}

// remember returns the recorded result of some work, or else does the work and records it.
func remember[T any](ctx context.Context, r *runner, name, fingerprint string, work func(context.Context) (T, error)) (result T, err error) {
	ctx, scope := checkpoint.Within(ctx, name+" "+fingerprint)
	found := false
	for _, f := range r.sources() {
		if found, err = r.find(f, name, fingerprint, &result); found || err != nil {
			break
		}
	}
	if !found && err == nil {
		result, err = work(ctx)
	}
	if err != nil {
		return result, err
	}
	scope.Drop()
	return result, r.folder.writeRecord(name, fingerprint, result)
}

// sameUpTo is the number of threads up to which training gives the same bits.
const sameUpTo = 16

// arithmetic is what the last bits of a result depend on, beside the recipe and the data.
type arithmetic struct {
	Kernel  string `json:"kernel"`
	Threads int    `json:"threads"`
}

func (p *plan) arithmetic() arithmetic {
	return arithmetic{kernel.Active().String(), parallel.Threads(p.Threads)}
}

// plain is the one that stands for all that give the same bits.
func (a arithmetic) plain() arithmetic { return arithmetic{a.Kernel, max(a.Threads, sameUpTo)} }

func (a arithmetic) same(b arithmetic) bool { return a.plain() == b.plain() }

func (a arithmetic) String() string {
	return fmt.Sprintf("--kernel %s --threads %d", a.Kernel, a.Threads)
}

// adopt returns the options that give the bits with which a run began, where the caller has left them
// open and this machine has them. It reports whether anything changed.
func (a arithmetic) adopt(o Options) (_ Options, changed bool) {
	if o.AdoptKernel && a.Kernel != kernel.Active().String() && kernel.Use(a.Kernel) == nil {
		changed = true
		o.Progress.Printf("The run began with the kernel %s, and keeps it.", a.Kernel)
	}
	if threads := a.plain().Threads; o.Threads == 0 && parallel.Threads(0) > threads {
		o.Threads, changed = threads, true
		o.Progress.Printf("The run keeps to %d threads, since more would change its last bits.", threads)
	}
	return o, changed
}
