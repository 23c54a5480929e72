package slurm

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/atomicfile"
)

// submit attaches to the folder's live jobs and submits the tasks that remain. If Slurm refuses
// one array, the new ones before it are cancelled.
func (b *batch) submit(ctx context.Context) error {
	if err := os.MkdirAll(b.folder, 0o777); err != nil {
		return err
	}
	unlock, err := lock(ctx, b.folder)
	if err != nil {
		return err
	}
	defer unlock()
	if err := b.attach(ctx); err != nil {
		return err
	}
	// The queue is read first, so that a task that ends meanwhile is found in one or the other.
	b.markDone()
	if len(b.plan(defaultArraySize)) == 0 {
		return nil
	}
	size, err := b.cluster.arraySize(ctx)
	if err != nil {
		return err
	}
	attached := len(b.record.Arrays)
	for _, g := range b.plan(size) {
		var after []string
		if b.settings.MaxRunning > 0 {
			for _, a := range b.record.Arrays[:attached+g.behind] {
				after = append(after, a.ID)
			}
		}
		err := b.submitGroup(ctx, g, after)
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return errors.Join(err, b.cluster.cancel(ctx, b.record.User, b.record.Arrays[attached:]))
		}
	}
	return b.record.write(b.folder)
}

// attach finds the tasks that an earlier call has left in the queue, and forgets the arrays that have ended.
func (b *batch) attach(ctx context.Context) error {
	old, err := readRecord(b.folder)
	if err != nil {
		return err
	}
	b.record.User = os.Getuid()
	if old.User == b.record.User {
		b.record.Arrays = old.Arrays // An interrupt from here on cancels them.
	}
	q, err := b.cluster.queue(ctx, old.User, old.Arrays)
	if err != nil {
		return err
	}
	if old.User != b.record.User && q.live() > 0 {
		return fmt.Errorf("%s has jobs of the user with id %d; wait until they end, or use another folder", b.folder, old.User)
	}
	b.record.Arrays = nil
	for _, a := range old.Arrays {
		live := false
		for index, name := range a.Tasks {
			p := place{a.Name, index}
			if !q[p].live() {
				continue
			}
			live, a.ID = true, q[p].arrayID
			if i := slices.IndexFunc(b.tasks, func(t Task) bool { return t.Name == name }); i >= 0 {
				b.places[i], b.statuses[i].Job = p, q[p].job
			}
		}
		if live {
			b.record.Arrays = append(b.record.Arrays, a)
		}
	}
	return nil
}

// markDone finds the tasks that need no job.
func (b *batch) markDone() {
	for i := range b.tasks {
		if b.statuses[i].Job == "" && b.done(i) {
			b.statuses[i].State = Done
		}
	}
}

// submitted matches the answer of sbatch --parsable, among whatever a site has it print.
var submitted = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

func (b *batch) submitGroup(ctx context.Context, g group, after []string) error {
	a := array{Name: "phyforge-" + strings.ToLower(rand.Text()[:10])}
	for _, task := range g.tasks {
		a.Tasks = append(a.Tasks, b.tasks[task].Name)
		if err := os.MkdirAll(filepath.Dir(b.tasks[task].Log), 0o777); err != nil {
			return err
		}
	}
	if err := atomicfile.WriteBytes(b.scriptPath(a.Name), []byte(b.script(a.Name, g))); err != nil {
		return err
	}
	b.record.Arrays = append(b.record.Arrays, a)
	if err := errors.Join(b.record.write(b.folder), ctx.Err()); err != nil {
		return err
	}
	// If sbatch were interrupted, its job could enter the queue after the others were cancelled.
	out, err := b.cluster.call(context.WithoutCancel(ctx), "sbatch", b.arguments(a.Name, g, after)...)
	if errors.Is(err, exec.ErrNotFound) {
		return err
	} else if err != nil {
		return fmt.Errorf("%w; check the Slurm settings against what sinfo shows", err)
	}
	match := submitted.FindStringSubmatch(out)
	if match == nil {
		return fmt.Errorf("sbatch answered %q, and no job id", out)
	}
	b.record.Arrays[len(b.record.Arrays)-1].ID = match[1]
	b.assign(g, a.Name, match[1])
	return nil
}
