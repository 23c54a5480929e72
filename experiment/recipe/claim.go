package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/folderlock"
	"github.com/phyforge/phyforge/internal/settings"
)

// ErrInUse is wrapped by the error about a folder in which another process is at work.
var ErrInUse = folderlock.ErrInUse

// takenError is about a folder that holds something other than the plan's run.
type takenError struct {
	folder       Folder
	what, remedy string
}

func (e takenError) Error() string {
	return fmt.Sprintf("the run folder %s %s; %s", e.folder, e.what, cmp.Or(e.remedy, "name another with --out, or remove it"))
}

// identity is what tells one run from another.
type identity struct {
	// Recipe is its text after the check.
	Recipe string `json:"recipe"`
	// Inputs holds a digest of each file that the recipe reads.
	Inputs map[string]string `json:"inputs,omitempty"`
}

// A claim is a folder that this process holds for the run of a plan.
type claim struct {
	*folderlock.Lock
	folder Folder
	// found is the folder's state before the claim.
	found  State
	header header
}

// claim takes a folder that is new, empty, or that of a run of the same recipe on the same data. Release it after use.
func (p *plan) claim(ctx context.Context, f Folder) (*claim, error) {
	c := &claim{folder: f}
	err := c.take(ctx, p)
	if err == nil {
		return c, nil
	}
	if c.Lock != nil {
		c.Release()
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot make the run folder %s: %w; name another with --out", f, pathErr.Err)
	}
	return nil, err
}

func (c *claim) take(ctx context.Context, p *plan) (lockErr error) {
	f := c.folder
	if err := os.MkdirAll(string(f), 0o777); err != nil {
		return err
	}
	if _, err := p.match(f); err != nil { // Not even a lock goes into the folder of something else.
		return err
	}
	c.Lock, lockErr = folderlock.Take(ctx, string(f), folderlock.Brief)
	h, err := p.match(f)
	switch {
	case err == nil && errors.Is(lockErr, ErrInUse):
		return fmt.Errorf("the run folder %w; wait for that to end, or name another folder with --out", lockErr)
	case err != nil || lockErr != nil:
		return cmp.Or(err, lockErr)
	case c.Unsupported != nil:
		p.Progress.Warnf("%s cannot be locked (%v), so make sure that no second process runs there", f, c.Unsupported)
	}
	f.removePartial()
	if c.found, c.header = f.State(), *cmp.Or(h, &header{Arithmetic: p.arithmetic()}); c.found == Finished {
		return nil
	}
	c.header.identity = p.identity
	return c.writeHeader()
}

// writeHeader leaves a recipe.yaml alone that says the same, since the user may have added comments.
func (c *claim) writeHeader() error {
	path := c.folder.path(recipeFile)
	if err := c.folder.writeRecord(headerRecord, "", c.header); err != nil {
		return err
	}
	if text, err := os.ReadFile(path); err == nil && differences(string(text), c.header.Recipe) == nil {
		return nil
	}
	return atomicfile.Update(path, []byte(c.header.Recipe))
}

// match returns the header of this run in a folder, nil if the run can start there, or else an error.
func (p identity) match(f Folder) (*header, error) {
	h, err := f.header()
	if _, newer := errors.AsType[settings.NewerError](err); newer {
		return nil, takenError{f, "is from a newer phyforge", err.Error()}
	}
	if h == nil {
		return nil, p.matchHeadless(f)
	}
	recipe, inputs := p.followMoves(h)
	if err := p.matchRecipe(f, recipe); err != nil {
		return nil, err
	}
	for _, path := range slices.Sorted(maps.Keys(p.Inputs)) {
		if p.Inputs[path] != inputs[path] {
			return nil, takenError{f, "holds a run on other data: " + path + " has changed since it began", "put the file back as it was, or name another folder with --out"}
		}
	}
	return h, nil
}

// followMoves returns a header's recipe and inputs with this run's path for each file that has only
// moved, as all do when a project is copied to another machine.
func (p identity) followMoves(h *header) (recipe string, inputs map[string]string) {
	recipe, inputs = h.Recipe, maps.Clone(h.Inputs)
	for _, now := range slices.Sorted(maps.Keys(p.Inputs)) {
		for _, was := range slices.Sorted(maps.Keys(inputs)) {
			if inputs[now] == "" && p.Inputs[was] == "" && inputs[was] == p.Inputs[now] && filepath.Base(was) == filepath.Base(now) {
				recipe, inputs[now] = strings.ReplaceAll(recipe, strconv.Quote(was), strconv.Quote(now)), inputs[was]
				delete(inputs, was)
			}
		}
	}
	return recipe, inputs
}

func (p identity) matchHeadless(f Folder) error {
	entries, err := os.ReadDir(string(f))
	switch text, noRecipe := os.ReadFile(f.path(recipeFile)); {
	case err != nil:
		return err
	case f.isVersion1() && f.has(reportFile):
		return takenError{f, "holds a finished run of an earlier phyforge, and stays as it is", "see its " + reportFile + ", or name another folder with --out"}
	case f.isVersion1():
		return takenError{f, "holds an unfinished run of an earlier phyforge, which kept too little to resume from",
			"name another folder with --out; a stage can start from one of its models with `model`"}
	case noRecipe == nil && f.has(recordFolder): // The header is lost, but the other records have fingerprints of their own.
		return p.matchRecipe(f, string(text))
	case slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return !f.has(lockFile) || e.Name() != lockFile && e.Name() != recordFolder }):
		if h, _ := f.header(); h != nil { // Another process has begun here just now.
			_, err := p.match(f)
			return err
		}
		return takenError{folder: f, what: "is not empty, and holds no run to resume"}
	}
	return nil
}

func (p identity) matchRecipe(f Folder, text string) error {
	if changes := differences(text, p.Recipe); len(changes) > 0 {
		return takenError{f, "holds a run of another recipe: " + strings.Join(changes, ", "),
			"to resume it, run its " + recipeFile + " with this --out; for a new run, name another folder"}
	}
	return nil
}

// removePartial removes what a killed process was writing. Only the holder of the lock may call it.
func (f Folder) removePartial() {
	for _, dir := range []string{"", checkpointFolder, recordFolder, receiverFolder, hlsFolder, verilogFolder} {
		entries, _ := os.ReadDir(f.path(dir))
		for _, e := range entries {
			if strings.HasPrefix(e.Name(), ".") && strings.HasSuffix(e.Name(), ".partial") {
				_ = os.RemoveAll(f.path(dir, e.Name())) // One that stays does no harm.
			}
		}
	}
}

func (p *plan) divided() bool {
	return slices.ContainsFunc(p.datasets, func(d *dataset) bool { return d.division != "" })
}

// leaked reports whether an earlier release finished the run with random splits, though its samples are not independent.
// An unfinished one starts anew, since its fingerprints differ.
func (p *plan) leaked(h *header) bool { return h.Finished != nil && !h.Divided && p.divided() }

// claimNumbered takes the folder of the plan's run among path, path-2, path-3 and so on, or else the first free one.
func (p *plan) claimNumbered(ctx context.Context, path string) (*claim, error) {
	entries, _ := os.ReadDir(filepath.Dir(path)) // claim reports a folder that cannot be made.
	for _, e := range entries {
		rest, ok := strings.CutPrefix(e.Name(), filepath.Base(path))
		if n, err := strconv.Atoi(rest); !ok || rest != "" && (err != nil || n > -2) {
			continue
		}
		if h, _ := p.match(Folder(path + rest)); h != nil && !p.leaked(h) {
			return p.claim(ctx, Folder(path+rest))
		}
	}
	var first takenError
	for n, next := 2, path; ; n, next = n+1, path+"-"+strconv.Itoa(n) {
		if info, err := os.Lstat(next); err == nil && !info.IsDir() {
			first = cmp.Or(first, takenError{folder: Folder(next), what: "is a file"})
			continue
		}
		if h, _ := p.match(Folder(next)); h != nil && p.leaked(h) {
			first = cmp.Or(first, takenError{folder: Folder(next), what: "holds a run whose splits were not independent"})
			continue
		}
		c, err := p.claim(ctx, Folder(next))
		if taken, ok := errors.AsType[takenError](err); ok {
			first = cmp.Or(first, taken)
			continue
		}
		if err == nil && next != path {
			p.Progress.Printf("%s is taken, so this run goes to %s. It %s.", path, next, first.what)
		}
		return c, err
	}
}

// differences names, in a few words each, the first settings in which two resolved recipes differ.
func differences(was, now string) (changes []string) {
	const most = 6
	if was == now {
		return nil
	}
	if f, err := parse([]byte(was), recipeFile); err == nil { // This phyforge may know settings that the other did not.
		if r, err := f.Resolve("", nil); err == nil {
			was = string(r.YAML())
		}
	}
	before, after := settings.Flatten([]byte(was)), settings.Flatten([]byte(now))
	if after == nil {
		return []string{"its settings are too many to compare one by one"}
	}
	values := map[string][2]string{}
	for side, all := range [][]settings.Setting{before, after} {
		for _, s := range all {
			pair := values[s.Key]
			pair[side] = s.Value
			values[s.Key] = pair
		}
	}
	for _, s := range slices.Concat(after, before) {
		top, _, _ := strings.Cut(s.Key, ".")
		if pair := values[s.Key]; pair[0] != pair[1] && top != "published" && top != "independent" { // Those change no result.
			changes = append(changes, fmt.Sprintf("%s is %.80s there and %.80s here", strings.TrimPrefix(s.Key, "stages."), cmp.Or(pair[0], "not set"), cmp.Or(pair[1], "not set")))
		}
		delete(values, s.Key)
	}
	if len(changes) > most {
		return append(changes[:most], fmt.Sprintf("and %d more", len(changes)-most))
	}
	return changes
}
