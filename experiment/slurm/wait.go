package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/phyforge/phyforge/internal/folderlock"
)

// slowestPoll is the longest time between two calls of squeue.
const slowestPoll = 30 * time.Second

// wait follows the jobs, and tops up the queue, until every task's state is final.
func (b *batch) wait(ctx context.Context, progress func([]Status)) error {
	start := time.Now()
	answered := start
	left := make([]time.Time, len(b.tasks))
	var shown []Status
	for {
		q, err := b.cluster.queue(ctx, b.record.User, b.record.Arrays)
		informed := err == nil
		if informed {
			b.update(ctx, q, left)
			if slices.ContainsFunc(b.statuses, Status.unsent) && b.room.likely(q.live(), b.cluster.patience) {
				_, err = b.submit(ctx)
			}
		}
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			answered = time.Now()
		case errors.Is(err, errNoJobs):
			return err
		case time.Since(answered) > b.cluster.outage:
			return fmt.Errorf("%w; the jobs go on, and the same command will attach to them", err)
		case informed:
			b.explainUnsent(err.Error())
		default:
			for i, s := range b.statuses {
				if !s.State.final() {
					b.statuses[i].Reason = "no update from " + err.Error()
				}
			}
		}
		if progress != nil && !slices.Equal(shown, b.statuses) {
			shown = slices.Clone(b.statuses)
			progress(slices.Clone(shown))
		}
		if !slices.ContainsFunc(b.statuses, func(s Status) bool { return !s.State.final() }) {
			return b.forget(ctx, q)
		}
		// Polling slows with time, and so adds at most a tenth to the wait.
		if err := pause(ctx, min(max(time.Since(start)/10, b.cluster.poll), slowestPoll)); err != nil {
			return err
		}
	}
}

// update brings the statuses up to date. left has the time at which each task was first missed in the queue.
func (b *batch) update(ctx context.Context, q queue, left []time.Time) {
	for i, t := range b.tasks {
		s, e := &b.statuses[i], q[b.places[i]]
		if s.State.final() {
			continue
		}
		s.Node = cmp.Or(e.node, s.Node)
		failed := slices.IndexFunc(t.Needs, func(n int) bool { return b.statuses[n].State > Done })
		switch {
		case s.unsent() && failed < 0:
		case !e.live() && b.done(i):
			s.State, s.Reason = Done, ""
		case failed >= 0 && e.live():
			// Slurm cancels it too, but not if the job that it needs was cancelled before it started.
			_, _ = b.cluster.call(ctx, "scancel", "--quiet", e.job) // The next round tries again.
		case failed >= 0:
			s.State, s.Reason = Blocked, fmt.Sprintf("it needs %s, which did not finish", b.tasks[t.Needs[failed]].Name)
		case e.live():
			left[i] = time.Time{}
			s.State, s.Reason = Running, ""
			if e.waits() {
				s.State, s.Reason = Queued, whyQueued(e.reason)
			}
		case left[i].IsZero():
			left[i] = time.Now() // One more look, in case it is just being requeued.
		case slices.ContainsFunc(t.Needs, func(n int) bool { return !b.statuses[n].State.final() && !left[n].IsZero() }):
			// What it needs has left too, and may turn out to be the cause.
		case time.Since(left[i]) > b.cluster.lag || !mayHaveFinished(e):
			s.Reason = b.whyFailed(i, e)
			s.State = Failed
		}
	}
}

// mayHaveFinished reports whether a job that has left the queue may have results that do not show here yet.
func mayHaveFinished(e entry) bool { return e.state == "" || e.state == "COMPLETED" }

// forget empties the record once all its jobs have ended, so that the folder can be used without Slurm.
func (b *batch) forget(ctx context.Context, q queue) error {
	if q.live() > 0 {
		return nil
	}
	lock, err := folderlock.Take(ctx, b.folder, math.MaxInt64)
	if err != nil {
		return err
	}
	defer lock.Release()
	r, err := readRecord(b.folder) // Another process may have added to it.
	if err != nil {
		return err
	}
	r.Arrays = slices.DeleteFunc(r.Arrays, func(a array) bool { return slices.ContainsFunc(b.record.Arrays, a.is) })
	return r.write(b.folder)
}

// whyQueued adds the remedy to those of Slurm's reasons that do not pass by waiting.
func whyQueued(reason string) string {
	has := func(part string) bool { return strings.Contains(strings.ToLower(reason), part) }
	switch {
	case reason == "None":
		return ""
	case has("partitiontimelimit"), has("maxwall"):
		return reason + ": it will not start; lower the setting time or choose another partition"
	case has("partitionconfig"), has("partitionnodelimit"), has("badconstraints"), has("perjob"), has("maxmemperlimit"):
		return reason + ": it will not start; ask for less time, memory or cpus, or choose another partition"
	case has("partitiondown"), has("partitioninactive"):
		return reason + ": it will not start until the partition is up"
	case has("invalidaccount"), has("invalidqos"), has("notallowed"):
		return reason + ": it will not start; check the account and the QOS"
	case has("held"):
		return reason + ": it will not start until scontrol release"
	}
	return reason
}

// whyFailed joins what Slurm remembers of a task's job to the last words of Slurm and of the task.
func (b *batch) whyFailed(task int, e entry) string {
	reason := cmp.Or(endings[e.state], "it left the queue unfinished")
	said := lastLines(b.outputPath(b.places[task]), "")
	// What the log has before this job's start is from an earlier one.
	said = append(said, lastLines(b.tasks[task].Log, notePrefix+"job "+b.statuses[task].Job+" starts")...)
	if len(said) > 0 {
		return reason + ": " + strings.Join(said, "; ")
	}
	if b.statuses[task].State == Running {
		return reason
	}
	switch e.state {
	case "FAILED":
		return reason + " and wrote no log; the nodes must share the file system of " + b.folder
	case "":
		return reason + " and wrote no log, so it was probably cancelled before it started"
	}
	return reason
}

// lastLines returns up to two lines from the end of a file, of those after the last line that
// starts with mark. It returns none if the mark should be there and is not.
func lastLines(path, mark string) []string {
	const most = 4096
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }()
	_, err = f.Seek(-most, io.SeekEnd)
	whole := err != nil // It is shorter than that.
	tail, _ := io.ReadAll(io.LimitReader(f, most))
	var lines []string
	marked := mark == "" || !whole
	for line := range strings.Lines(string(tail)) {
		if mark != "" && strings.HasPrefix(line, mark) {
			lines, marked = nil, true
		} else if words := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }); len(words) > 0 {
			lines = append(lines, strings.TrimPrefix(strings.Join(words, " "), notePrefix))
		}
	}
	if !marked {
		return nil
	}
	return lines[max(0, len(lines)-2):]
}
