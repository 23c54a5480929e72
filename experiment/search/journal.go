package search

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/study"
)

// version is the newest format of a journal.
const version = 1

// A journal is the content of search.json: every decision of a search, written before it is carried out. The decisions
// depend on the clock, so a search resumes from them instead of making them again.
type journal struct {
	Version int `json:"version"`
	// Fingerprint covers the recipe with its files and its target, the model and the strategy.
	Fingerprint string `json:"fingerprint"`
	// Limit and Spent are in seconds.
	Limit  float64 `json:"limit_s"`
	Spent  float64 `json:"spent_s"`
	Timing timing  `json:"timing"`
	// Designed counts the untrained models whose hardware was estimated, and Rejected those that missed the target.
	Designed int `json:"designed"`
	Rejected int `json:"rejected"`
	// Proposed counts the plans that were drawn.
	Proposed   int          `json:"proposed"`
	Candidates []*candidate `json:"candidates"`
	Rounds     []*round     `json:"rounds"`
	Finished   bool         `json:"finished"`
}

// A round trains some candidates, all new or all further.
type round struct {
	// Effort is the training of each, in units of the recipe's own.
	Effort  float64  `json:"effort"`
	Threads int      `json:"threads"`
	Trials  []*trial `json:"trials"`
	Done    bool     `json:"done"`
}

// A trial is a candidate in a round.
type trial struct {
	Candidate int `json:"candidate"`
	// Efforts has those of the candidate's rounds so far.
	Efforts []float64 `json:"efforts"`
	// After names an earlier trial that may have stages in common with this one.
	After  string       `json:"after,omitempty"`
	Result study.Result `json:"result"`
}

func candidateName(i int) string { return fmt.Sprintf("c%02d", i+1) }

func (t *trial) name() string {
	return fmt.Sprintf("%s-r%d", candidateName(t.Candidate), len(t.Efforts))
}

func (t *trial) meetsTarget() bool { return t.Result.Figures != nil && t.Result.Shortfall == "" }

func (t *trial) error() float64 { return t.Result.Figures[t.Result.Error] }

// ranked returns the trials of the rounds that meet the target, the most accurate first. The squared error settles a tie of error rates.
func ranked(rounds ...*round) (all []*trial) {
	for _, r := range rounds {
		for _, t := range r.Trials {
			if t.meetsTarget() {
				all = append(all, t)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *trial) int {
		return cmp.Or(cmp.Compare(a.error(), b.error()), cmp.Compare(a.Result.Figures["nmse_db"], b.Result.Figures["nmse_db"]))
	})
	return all
}

// readJournal returns nil if there is no such file.
func readJournal(path string) (*journal, error) {
	j := &journal{}
	switch err := jsonfile.Read(path, version, j); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case errors.Is(err, jsonfile.ErrDamaged), err == nil && !j.sound():
		return nil, fmt.Errorf("%s %w; name another folder with --out", path, jsonfile.ErrDamaged)
	case err != nil:
		return nil, err
	}
	return j, nil
}

func (j *journal) sound() bool {
	badTrial := func(t *trial) bool {
		return t == nil || t.Candidate < 0 || t.Candidate >= len(j.Candidates) || len(t.Efforts) == 0
	}
	badRound := func(r *round) bool {
		return r == nil || r.Threads < 1 || len(r.Trials) == 0 || slices.ContainsFunc(r.Trials, badTrial)
	}
	return !slices.ContainsFunc(j.Rounds, badRound) && !slices.ContainsFunc(j.Candidates, func(c *candidate) bool { return c == nil || c.Fit == nil })
}
