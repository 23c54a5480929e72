package slurm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// A fullError is a refusal by sbatch that passes when jobs leave the queue.
type fullError struct {
	// limit is Slurm's name for the limit, such as AssocMaxSubmitJobLimit.
	limit string
}

func (e fullError) Error() string { return "the queue is full (" + e.limit + ")" }

// personal reports whether the limit counts only the user's own jobs. The others are those of an account,
// of a QOS or of the cluster.
func (e fullError) personal() bool {
	return e.limit == "AssocMaxSubmitJobLimit" || e.limit == "QOSMaxSubmitJobPerUserLimit"
}

// submitLimit matches those two, AssocGrpSubmitJobsLimit, QOSGrpSubmitJobsLimit and MaxSubmitJobsPerAccount.
// The sentence that follows them is no use, since it is the same for a job that is too large or too long.
var submitLimit = regexp.MustCompile(`\w*SubmitJob\w*`)

// asFull tells whether an error of sbatch says that the queue is full.
func asFull(err error) (fullError, bool) {
	if err == nil {
		return fullError{}, false
	}
	limit := submitLimit.FindString(err.Error())
	if said := err.Error(); strings.Contains(said, "temporarily unable to accept job") || strings.Contains(said, "job queue full") {
		limit = "MaxJobCount"
	}
	return fullError{limit}, limit != ""
}

// room is what the refusals have shown of the queue's limit. That cannot be looked up: it may be set
// in several associations and QOS, which a site may hide, and other jobs count towards it.
type room struct {
	// found is when Slurm last refused a single job, and jobs the number of the folder's that were then live.
	found time.Time
	jobs  int
	// inVain counts the refusals in a row at which the user had no job in the queue.
	inVain int
}

// guess returns how many more jobs to offer beside those that are live. Beyond the known room, it doubles.
func (r room) guess(live int) int {
	if r.found.IsZero() {
		return math.MaxInt
	}
	return max(r.jobs-live, live-r.jobs, 1)
}

// likely tells whether it is worth offering more: one of the folder's jobs has left, or others may have.
func (r room) likely(live int, patience time.Duration) bool {
	return live < max(r.jobs, 1) || time.Since(r.found) > patience
}

var errNoJobs = errors.New("Slurm takes no job from you") //nolint:staticcheck // Slurm is a name.

// holdBack notes that the queue is full. It returns an error if no wait could change that.
func (b *batch) holdBack(ctx context.Context, live int, full fullError) error {
	const enough = 3 // The last job may have left just after a refusal.
	inVain := 0
	if live == 0 && full.personal() {
		if jobs, err := b.cluster.ask(ctx, "squeue", "--noheader", "--all", fmt.Sprintf("--user=%d", b.record.User), "--format=%i"); err == nil && jobs == "" {
			inVain = b.room.inVain + 1
		}
	}
	if b.room = (room{time.Now(), live, inVain}); inVain >= enough {
		return fmt.Errorf("%w (%s), although you have none in the queue; choose another account, partition or QOS", errNoJobs, full.limit)
	}
	b.explainUnsent(full.Error())
	return nil
}

// explainUnsent gives the reason why tasks are yet to be submitted.
func (b *batch) explainUnsent(reason string) {
	for i, s := range b.statuses {
		if s.unsent() {
			b.statuses[i].Reason = reason
		}
	}
}
