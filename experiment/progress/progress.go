// Package progress reports messages and the progress of long tasks to a callback.
package progress

import (
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/phyforge/phyforge/data"
)

// An Event is a message for the user, or the state of a task.
type Event struct {
	// Message is empty in the event of a task. Warning marks one that is a reason to doubt the results.
	Message string
	Warning bool
	// Task names some work, such as "scoring LS", which has gone on for the time Elapsed.
	Task    string
	Elapsed time.Duration
	// Total is zero in a search whose number of trials is unknown.
	Done, Total int
	// Loss is that of the last step of a training, and otherwise zero.
	Loss float64
	// Ended marks the last event of a task, whether or not it has succeeded.
	Ended bool
}

// Label is the task, with its loss if it has one.
func (e Event) Label() string {
	if e.Loss == 0 {
		return e.Task
	}
	return fmt.Sprintf("%s, loss %#.4g", e.Task, e.Loss)
}

// Left estimates the time until a task with a Total ends.
func (e Event) Left() time.Duration {
	return time.Duration(min(float64(e.Elapsed)*float64(e.Total-e.Done)/float64(max(e.Done, 1)), 1<<62)).Round(time.Second)
}

// String describes the event in a line.
func (e Event) String() string {
	switch {
	case e.Warning:
		return "warning: " + e.Message
	case e.Task == "":
		return e.Message
	case e.Ended:
		return e.Task + ": ended"
	case e.Total == 0:
		return fmt.Sprintf("%s: %d trials", e.Task, e.Done)
	}
	return fmt.Sprintf("%s: %d%%, %v left", e.Label(), 100*e.Done/e.Total, e.Left())
}

// Func receives events. It is called from any goroutine, but by one at a time. A nil Func ignores all events.
type Func func(Event)

// Log returns a Func that writes each message to w, and a line for every 5 s of a task.
func Log(w io.Writer) Func {
	shown := map[string]time.Duration{}
	return func(e Event) {
		switch {
		case e.Ended:
			delete(shown, e.Task)
		case e.Task == "" || e.Elapsed-shown[e.Task] >= 5*time.Second:
			shown[e.Task] = e.Elapsed
			fmt.Fprintln(w, e)
		}
	}
}

func (f Func) send(e Event) {
	if f != nil {
		f(e)
	}
}

// Printf sends a message.
func (f Func) Printf(format string, args ...any) {
	f.send(Event{Message: fmt.Sprintf(format, args...)})
}

// Warnf sends a warning.
func (f Func) Warnf(format string, args ...any) {
	f.send(Event{Message: fmt.Sprintf(format, args...), Warning: true})
}

// A Task sends up to ten events a second about a piece of work. It is safe for concurrent use.
type Task struct {
	to    Func
	label string
	start time.Time
	mu    sync.Mutex
	sent  time.Duration
}

// Start begins a task. Call Finish when it ends, however it ends.
func (f Func) Start(label string) *Task { return &Task{to: f, label: label, start: time.Now()} }

// Set reports the work done so far.
func (t *Task) Set(done, total int) { t.SetLoss(done, total, 0) }

// SetLoss is Set for training.
func (t *Task) SetLoss(done, total int, loss float64) {
	if !t.mu.TryLock() { // Another thread is reporting much the same.
		return
	}
	defer t.mu.Unlock()
	if elapsed := time.Since(t.start); elapsed-t.sent >= 100*time.Millisecond && done > 0 && done != total {
		t.sent = elapsed
		t.to.send(Event{Task: t.label, Elapsed: elapsed, Done: done, Total: total, Loss: loss})
	}
}

// Finish ends the task.
func (t *Task) Finish() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.to.send(Event{Task: t.label, Elapsed: time.Since(t.start), Ended: true})
}

// Reading returns a source that reports the samples read from it as the task's work, and finishes the
// task with the last. It suits work that goes through the source about once.
func (t *Task) Reading(src data.Source) data.Source { return &reading{Source: src, task: t} }

type reading struct {
	data.Source
	task *Task
	read atomic.Int64
}

func (r *reading) Read(dst *data.Sample, i int) error {
	if done, total := int(r.read.Add(1)), r.Info().Len; done == total {
		r.task.Finish()
	} else if done < total {
		r.task.Set(done, total)
	}
	return r.Source.Read(dst, i)
}
