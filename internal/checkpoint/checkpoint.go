package checkpoint

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"time"
)

// Interval is the usual time between checkpoints. Even stretched for a large state, it is under 10 s.
const Interval = 5 * time.Second

// Journal holds the state of the work in a context, and saves it to one file.
type Journal struct {
	// Interval is the time of work between checkpoints. It grows by up to 60% where they are costly.
	Interval time.Duration
	// Damaged lists the files that Open had to skip, and Resumed says that it found an intact one.
	Damaged []string
	Resumed bool

	path string
	// kept has the states of work that has ended, or has not begun again yet.
	kept map[string][]byte
	// open lists the work in progress, from the outermost.
	open          []*Work
	saved, ticked time.Time
	// cost is the time that the last checkpoint took.
	cost time.Duration
}

// ErrForeign is wrapped by the error about a checkpoint whose identity differs.
var ErrForeign = errors.New("belongs to a different network, job or dataset")

// Open reads the checkpoint at path, if there is one. The identity must cover all that determines the work.
func Open(path, identity string) (*Journal, error) {
	states, damaged, err := read(path)
	if err != nil {
		return nil, err
	}
	if states != nil && string(states[identityKey]) != identity {
		return nil, fmt.Errorf("the checkpoint %s %w; name another file, or remove it and %s", path, ErrForeign, path+previousEnding)
	}
	j := &Journal{Interval: Interval, Damaged: damaged, Resumed: states != nil, path: path, kept: states, saved: time.Now(), ticked: time.Now()}
	if states == nil {
		j.kept = map[string][]byte{identityKey: []byte(identity)}
	}
	return j, nil
}

type contextKey struct{}

// Context returns a context whose work the journal saves.
func (j *Journal) Context(ctx context.Context) context.Context {
	return context.WithValue(ctx, contextKey{}, &Work{journal: j})
}

// Work is a loop in progress. A nil Work saves nothing.
type Work struct {
	journal *Journal
	key     string
	state   func(*Codec)
	// begun counts the works inside this one.
	begun int
}

// Begin starts the next work inside that of ctx, and loads its state if that was saved. The context
// that it returns is for the work inside this one. Call End or Drop after success.
func Begin(ctx context.Context, name string, state func(*Codec)) (context.Context, *Work, error) {
	outer, _ := ctx.Value(contextKey{}).(*Work)
	if outer == nil {
		return ctx, nil, nil
	}
	outer.begun++
	ctx, w := Within(ctx, fmt.Sprint(name, "#", outer.begun))
	j := w.journal
	if saved, ok := j.kept[w.key]; ok {
		c := &Codec{rest: saved}
		if state(c); c.bad || len(c.rest) > 0 {
			w.Drop()
			return nil, nil, Error{fmt.Errorf("the checkpoint %s was written by a different version of phyforge; resume with that version, or remove the file and %s to repeat the unfinished work", j.path, j.path+previousEnding)}
		}
		delete(j.kept, w.key)
		for key, other := range j.kept { // They would hold the whole file in memory.
			if len(other) < len(saved) && len(saved) > 1<<20 {
				j.kept[key] = bytes.Clone(other)
			}
		}
	}
	w.state = state
	return ctx, w, nil
}

// Within starts a work that has no state of its own. It is known by its name and not by its place,
// so it suits work that a second process may skip.
func Within(ctx context.Context, name string) (context.Context, *Work) {
	outer, _ := ctx.Value(contextKey{}).(*Work)
	if outer == nil {
		return ctx, nil
	}
	j := outer.journal
	w := &Work{journal: j, key: outer.key + "/" + name}
	j.open = append(j.open, w)
	return context.WithValue(ctx, contextKey{}, w), w
}

// Tick says that the state is consistent. It returns the error of ctx, or else saves all open work if that is due.
func (w *Work) Tick(ctx context.Context) error {
	if w == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	j, now := w.journal, time.Now()
	piece := now.Sub(j.ticked)
	wait := min(max(j.Interval, 20*j.cost), j.Interval*8/5) // A large state is saved less often.
	if j.ticked = now; now.Sub(j.saved)+piece < wait {      // The next piece may be as long as this one.
		return nil
	}
	return j.Save()
}

// Error is a failure to save or to load the state of some work, and so no fault of that work.
type Error struct{ error }

func (e Error) Unwrap() error { return e.error }

// Save writes a checkpoint now. Call it once the work has returned the error of its context.
func (j *Journal) Save() error {
	var entries []entry
	start := time.Now()
	for _, key := range slices.Sorted(maps.Keys(j.kept)) {
		entries = append(entries, entry{key, func(c *Codec) { c.bytes(j.kept[key]) }})
	}
	for _, w := range j.open {
		if w.state != nil {
			entries = append(entries, entry{w.key, w.state})
		}
	}
	for _, path := range j.Damaged { // One of them must not become the fallback.
		_ = os.Remove(path)
	}
	if err := write(j.path, entries); err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = fmt.Errorf("cannot write %s: %w", j.path, pathErr.Err)
		}
		return Error{err}
	}
	j.Damaged, j.saved, j.ticked, j.cost = nil, time.Now(), time.Now(), time.Since(start)
	return nil
}

// End keeps the state as it is now until the work around this one is dropped, and forgets the work inside.
func (w *Work) End() {
	if w.Drop(); w != nil && w.state != nil {
		var state bytes.Buffer
		w.state(&Codec{w: &state})
		w.journal.kept[w.key] = state.Bytes()
	}
}

// Drop forgets the work and all inside it, for a caller that keeps the result by itself.
func (w *Work) Drop() {
	if w == nil {
		return
	}
	j := w.journal
	if i := slices.Index(j.open, w); i >= 0 {
		j.open = slices.Delete(j.open, i, len(j.open))
	}
	maps.DeleteFunc(j.kept, func(key string, _ []byte) bool { return strings.HasPrefix(key, w.key+"/") })
}

// pieceTime is the time between ticks that Pace aims at.
const pieceTime = 500 * time.Millisecond

// Pace returns the number of items that a loop should do before its next tick, from least to most. The last n items
// were begun at start.
func Pace(n int, start time.Time, least, most int) int {
	fit := float64(n) * float64(pieceTime) / float64(max(time.Since(start), time.Microsecond))
	return max(int(min(fit, float64(4*n), float64(most))), least)
}

type attachedKey struct{}

// Attach returns a context whose work also has the given state, for a caller whose hook runs in
// another's loop. The settings are those on which the hook depends.
func Attach(ctx context.Context, settings any, state func(*Codec)) context.Context {
	return context.WithValue(ctx, attachedKey{}, Attachment{fmt.Sprint(settings), state})
}

// Attachment is what Attach was given.
type Attachment struct {
	Settings string
	State    func(*Codec)
}

// Attached returns the attachment of ctx, or one without state.
func Attached(ctx context.Context) Attachment {
	if a, ok := ctx.Value(attachedKey{}).(Attachment); ok {
		return a
	}
	return Attachment{State: func(*Codec) {}}
}
