package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Task is one command.
type Task struct {
	// Name is unique, and identifies the task when the same folder is run again.
	Name string
	// Command must resume when it is run again, and on SIGTERM save its work and exit with a
	// status other than 0. It starts in this process's working folder.
	Command []string
	// Log is the file to which the command's output is appended.
	Log string
	// Needs are the indices of the earlier tasks that must be done before this one starts.
	Needs []int
}

// State is how far a task has come.
type State int

// The states of a task. The last three are final.
const (
	Queued State = iota
	Running
	Done
	Failed
	Blocked // A task that it needs has failed.
)

// String returns the state as a word.
func (s State) String() string {
	return [...]string{"queued", "running", "done", "failed", "blocked"}[s]
}

func (s State) final() bool { return s >= Done }

// Status is what is known of a task.
type Status struct {
	State State
	// Job is the array element, such as 12_3. A task has none if it was done beforehand, or is
	// Queued here, because Slurm's queue is full.
	Job string
	// Node is where it runs or last ran.
	Node string
	// Reason says why it waits, or why it failed.
	Reason string
}

// unsent reports whether a task is yet to be submitted.
func (s Status) unsent() bool { return s.State == Queued && s.Job == "" }

// Run submits the tasks that are neither done nor in the queue already, and waits until each is
// done or has failed. What a limit such as MaxSubmitJobs keeps out of the queue follows as jobs leave
// it. Run keeps its scripts and the record of its jobs in folder.
//
// done reports whether a task's results are complete. progress, if not nil, is called whenever a
// status changes. A failed task is no error: its status says so, and the others go on. When ctx
// ends, Run cancels the folder's jobs and returns an error that wraps the context's.
func Run(ctx context.Context, folder string, s Settings, tasks []Task, done func(task int) bool, progress func([]Status)) ([]Status, error) {
	return newCluster().run(ctx, folder, s, tasks, done, progress)
}

func (c cluster) run(ctx context.Context, folder string, s Settings, tasks []Task, done func(int) bool, progress func([]Status)) ([]Status, error) {
	b, err := c.newBatch(folder, s, tasks, done)
	if err != nil {
		return nil, err
	}
	if err = b.start(ctx); err == nil {
		err = b.wait(ctx, progress)
	}
	if err != nil && ctx.Err() != nil {
		err = errors.Join(ctx.Err(), c.cancel(ctx, b.record.User, b.record.Arrays))
	}
	return b.statuses, err
}

// Live returns how many tasks that were submitted from folder are still queued or running. It
// does not call Slurm if nothing was, or if Run saw them all end.
func Live(ctx context.Context, folder string) (int, error) {
	r, err := readRecord(folder)
	if err != nil {
		return 0, err
	}
	q, err := newCluster().queue(ctx, r.User, r.Arrays)
	return q.live(), err
}

// batch is the tasks of one call of Run.
type batch struct {
	cluster  cluster
	folder   string
	settings Settings
	tasks    []Task
	done     func(int) bool
	// index has each task under its name.
	index map[string]int

	record   record
	statuses []Status
	places   []place
	// arraySize is the cluster's, once that has been asked.
	arraySize int
	room      room
}

// newBatch checks its arguments, and makes their paths absolute.
func (c cluster) newBatch(folder string, s Settings, tasks []Task, done func(int) bool) (*batch, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	folder, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	b := &batch{cluster: c, folder: folder, settings: s, done: done, index: map[string]int{}, record: record{User: os.Getuid()}}
	b.statuses, b.places = make([]Status, len(tasks)), make([]place, len(tasks))
	for i, t := range tasks {
		if err := t.validate(i); err != nil {
			return nil, fmt.Errorf("task %q: %w", t.Name, err)
		}
		if _, taken := b.index[t.Name]; taken {
			return nil, fmt.Errorf("two tasks are named %q; give each its own name", t.Name)
		}
		b.index[t.Name] = i
		if t.Log, err = filepath.Abs(t.Log); err != nil {
			return nil, err
		}
		b.tasks = append(b.tasks, t)
	}
	return b, nil
}

func (t Task) validate(index int) error {
	if t.Name == "" || len(t.Command) == 0 || t.Log == "" {
		return errors.New("it needs a name, a command and a log")
	}
	if slices.ContainsFunc(append([]string{t.Log}, t.Command...), func(word string) bool { return strings.Contains(word, "\x00") }) {
		return errors.New("its command or log has a NUL character, which no program can be given")
	}
	for _, need := range t.Needs {
		if need < 0 || need >= index {
			return fmt.Errorf("it needs task %d, which is not an earlier one", need)
		}
	}
	return nil
}
