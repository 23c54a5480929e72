// Package search finds the most accurate form of a recipe's model that fits an FPGA and meets a deadline.
//
// It varies the options of an architecture or the widths of layers, the pruning and the bit widths. It estimates each candidate's
// hardware before any training, and sizes it to what the target allows. Its runs are those of a study.Series, so they share
// stages, resume and run on Slurm. Only validation data chooses; the test data scores the winner, once.
//
// How much a round trains follows from the clock, so two searches may differ. The recipe of each model makes it again, bit for bit.
package search

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/internal/stopwatch"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/slurm"
	"github.com/phyforge/phyforge/experiment/study"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
)

// DefaultTime is the duration of a search unless Options.Time gives one.
const DefaultTime = 10 * time.Minute

// clusterJobs is the number of runs that Slurm is taken to do at once, unless its settings have a limit.
const clusterJobs = 16

// The contents of a search folder, beside those of a study.
const (
	journalFile = "search.json"
	modelFile   = "model.safetensors"
	bestFolder  = "best"
	frontFolder = "front"
	plotFolder  = "plots"
)

// Options say how and where a search runs. All are optional.
type Options struct {
	// Study has the folder, the cores or the program for Slurm, and the callback for progress. The folder is new, or holds
	// the same search. The default is that of DefaultFolder.
	Study study.Options
	Slurm slurm.Settings
	// Time is about how long the search takes, over all of its sessions. A round that runs a fifth past it is stopped.
	// The budget smoke ignores it.
	Time time.Duration
	// Stage names the stage whose model is searched for. The default is the last.
	Stage    string
	Strategy Strategy
	// CPUTime counts the CPU time of this process where that is less than the time on the clock. A search on one core then
	// does the same work on a busy machine as on an idle one.
	CPUTime bool
	// OmitBaselines leaves the classical models out of the winner's run.
	OmitBaselines bool
}

// ErrNothingFits is the cause of the error of a search that has found no model for its target.
var ErrNothingFits = errors.New("nothing fits")

var unsafeInName = regexp.MustCompile(`[^a-z0-9.]+`)

// DefaultFolder is runs/NAME-DEVICE-DEADLINE.
func DefaultFolder(r *recipe.Recipe) string {
	device := r.Hardware.Device
	if file := filepath.Base(string(r.Hardware.DeviceFile)); r.Hardware.DeviceFile != "" {
		device = strings.TrimSuffix(file, filepath.Ext(file))
	}
	name := strings.Join([]string{r.Name, device, strings.ReplaceAll(r.Hardware.Deadline, "µ", "u")}, " ")
	return filepath.Join("runs", strings.Trim(unsafeInName.ReplaceAllString(strings.ToLower(name), "-"), "-."))
}

// Outputs lists the files of a search folder, outside its runs, that a search may replace.
func Outputs(folder string) []string {
	return append(study.Outputs(folder), filepath.Join(folder, journalFile), filepath.Join(folder, modelFile))
}

// searcher is a search at work.
type searcher struct {
	Options
	*coster
	*journal
	series  *study.Series
	say     progress.Func
	workers int
	// session returns the time since Run was called, and earlier is the seconds of the sessions before.
	session func() time.Duration
	earlier float64
}

// Run searches for the target under the recipe's key hardware, in Verilog unless that names a back end. It writes the
// winner and a report into the folder. If no model meets the target, it returns both a Result and ErrNothingFits.
func Run(ctx context.Context, r *recipe.Recipe, o Options) (*Result, error) {
	start, base := time.Now(), *r
	s := &searcher{Options: o, say: o.Study.Progress, session: func() time.Duration { return time.Since(start) }}
	if o.CPUTime {
		s.session = stopwatch.Start().Elapsed
	}
	previewer := &recipe.Previewer{Options: recipe.Options{Threads: 1}}
	defer previewer.Close()
	if err := s.prepare(ctx, &base, previewer); err != nil {
		return nil, err
	}
	defer s.series.Close()
	err := s.search(ctx)
	if err := cmp.Or(err, s.save()); err != nil {
		return nil, err
	}
	return s.finish(ctx)
}

// prepare checks everything, and then takes the folder.
func (s *searcher) prepare(ctx context.Context, r *recipe.Recipe, previewer *recipe.Previewer) error {
	if r.Hardware == (recipe.Hardware{}) {
		return errors.New("there is no target; name a device, with --device or under `hardware` in the recipe")
	}
	r.Hardware.Skip, r.Hardware.Backend = false, cmp.Or(r.Hardware.Backend, fpga.Verilog)
	s.Time, s.Strategy, s.Study.Folder = cmp.Or(s.Time, DefaultTime), cmp.Or(s.Strategy, Halving), cmp.Or(s.Study.Folder, DefaultFolder(r))
	target, err := r.Hardware.Target()
	if err := cmp.Or(err, suggest.Check("strategy", s.Strategy, Strategies()), s.Slurm.Validate()); err != nil {
		return err
	}
	if s.Time < 0 {
		return fmt.Errorf("the time is %v; give a positive one, such as 10m", s.Time)
	}
	if models := r.Models(); s.Stage == "" {
		if s.Stage = models[len(models)-1]; r.Receiver != nil {
			s.say.Printf("A search is for one model, here that of %s. Name another block's with --stage.", s.Stage)
		}
	}
	l, err := newLine(r, s.Stage)
	if err != nil {
		return err
	}
	space, err := newSpace(ctx, l, previewer)
	if err != nil {
		return err
	}
	s.coster, s.workers = &coster{space: space, target: *target, known: map[string]candidate{}}, parallel.Threads(s.Study.Cores)
	runs := s.Study
	if runs.Program != "" {
		s.workers = cmp.Or(s.Slurm.MaxRunning, clusterJobs)
	} else if s.say != nil { // The search reports each round itself.
		runs.Progress = func(e progress.Event) {
			if e.Message == "" || e.Warning {
				s.say(e)
			}
		}
	}
	fingerprint, err := s.fingerprint(ctx)
	if err != nil {
		return err
	}
	if s.series, err = study.OpenSeries(ctx, "search-"+r.Name, r.Budget, r.Seed, s.Slurm, runs); err != nil {
		return err
	}
	if err := s.open(fingerprint); err != nil {
		s.series.Close()
		return err
	}
	return nil
}

func (s *searcher) path(names ...string) string {
	return filepath.Join(s.Study.Folder, filepath.Join(names...))
}

// fingerprint is that of the journal.
func (s *searcher) fingerprint(ctx context.Context) (string, error) {
	parts, r := fmt.Append(s.base.YAML(), s.Stage, "\n", s.Strategy, "\n", s.target.Device), s.float(Shape{}, []float64{1})
	if len(settings.Paths(r)) > 0 {
		if err := r.Validate(); err != nil {
			return "", err
		}
		outline, err := r.Outline(ctx, recipe.Options{Threads: 1})
		if err != nil {
			return "", err
		}
		parts = append(parts, outline.Inputs...)
	}
	return fmt.Sprintf("%x", sha256.Sum256(parts)), nil
}

// open reads the journal, or begins one. One that has trained nothing is not worth keeping.
func (s *searcher) open(fingerprint string) (err error) {
	switch s.journal, err = readJournal(s.path(journalFile)); {
	case err != nil:
		return err
	case s.journal == nil || len(s.Rounds) == 0:
		s.journal = &journal{Version: version, Fingerprint: fingerprint}
		s.say.Printf("Searching %s for %s, in %s", s.base.Name, describeTarget(s.target), s.Study.Folder)
	case s.Fingerprint != fingerprint:
		return fmt.Errorf("the folder %s holds a search of another recipe, target or seed, or its files have changed; name another with --out", s.Study.Folder)
	case s.Finished && s.Time.Seconds() != s.Limit:
		return fmt.Errorf("the folder %s holds a finished search of %v; for one of %v, name another with --out", s.Study.Folder, seconds(s.Limit), s.Time)
	case s.Finished:
		s.say.Printf("The search in %s has finished already. To search anew, remove that folder or name another with --out.", s.Study.Folder)
	default:
		s.say.Printf("Resuming the search in %s, which has taken %v so far", s.Study.Folder, seconds(s.Spent))
	}
	s.Limit, s.earlier, s.designed, s.rejected = s.Time.Seconds(), s.Spent, s.Designed, s.Rejected
	return nil
}

func seconds(s float64) time.Duration {
	return time.Duration(s * float64(time.Second)).Round(100 * time.Millisecond)
}

func (s *searcher) spent() float64 { return s.earlier + s.session().Seconds() }

// tally copies the time and the counts so far into the journal.
func (s *searcher) tally() { s.Spent, s.Designed, s.Rejected = s.spent(), s.designed, s.rejected }

func (s *searcher) save() error {
	if !s.Finished {
		s.tally()
	}
	return jsonfile.Write(s.path(journalFile), s.journal)
}

// search goes through the rounds of the journal, and then adds more until the time is up.
func (s *searcher) search(ctx context.Context) error {
	if len(s.Candidates) == 0 {
		others := leaner(s.own())
		if s.Strategy == Narrowing {
			others = nil
		}
		first, err := s.first(ctx, others)
		if err == nil && first.fits() && s.base.Budget != "smoke" {
			err = s.measure(ctx, first)
		}
		if err != nil {
			return err
		}
		s.Candidates, s.Finished = []*candidate{first}, !first.fits()
		s.tally()
	}
	if s.Timing.Teachers > s.Limit/2 && len(s.Rounds) == 0 {
		s.say.Warnf("the recipe's teachers alone take about %v, which leaves little of the search's time; give more with --time, or name a stored teacher", seconds(s.Timing.Teachers))
	}
	if n := s.Timing.Validation; n > 0 {
		s.base.Data.ValidationSamples, s.quantization.CalibrationSamples = n, min(n, s.quantization.CalibrationSamples)
	}
	for _, r := range s.Rounds {
		if err := s.run(ctx, r, false); err != nil {
			return err
		}
	}
	for !s.Finished {
		candidates, proposed := len(s.Candidates), s.Proposed
		task := s.say.Start("estimating the candidates' hardware")
		r := s.next(ctx)
		if task.Finish(); r == nil || ctx.Err() != nil {
			s.Candidates, s.Proposed, s.Finished = s.Candidates[:candidates], proposed, ctx.Err() == nil
			s.tally()
			return ctx.Err()
		}
		s.Rounds = append(s.Rounds, r)
		if err := cmp.Or(s.save(), s.run(ctx, r, true)); err != nil {
			return err
		}
	}
	return nil
}

const timeIsUp = "the search's time ran out"

// untilTimeIsUp returns a context that ends a round which is far slower than was planned, as on a machine that has become
// busy. It never ends one before the search has a model to give.
func (s *searcher) untilTimeIsUp(ctx context.Context) (context.Context, context.CancelFunc) {
	const grace, tick = 1.2, 100 * time.Millisecond
	ctx, stop := context.WithCancel(ctx)
	if len(ranked(s.Rounds...)) == 0 || s.base.Budget == "smoke" {
		return ctx, stop
	}
	go func() {
		defer stop()
		for s.spent() < grace*s.Limit {
			select {
			case <-ctx.Done():
				return
			case <-time.After(tick):
			}
		}
	}()
	return ctx, stop
}

// run does what is left of a round. Only the time of a whole one tells the pace.
func (s *searcher) run(ctx context.Context, r *round, whole bool) error {
	var trials []study.Trial
	for _, t := range r.Trials {
		own, err := s.recipe(s.Candidates[t.Candidate].Settings, t.Efforts)
		if err != nil {
			return err
		}
		trials = append(trials, study.Trial{Name: t.name(), Recipe: own, After: strings.Fields(t.After)})
	}
	if r.Done {
		return s.series.Recall(ctx, r.Threads, trials)
	}
	start := s.spent()
	timed, stop := s.untilTimeIsUp(ctx)
	results, err := s.series.Run(timed, r.Threads, trials)
	if err != nil && timed.Err() != nil && ctx.Err() == nil {
		results, err = s.series.Abandon(ctx, timeIsUp)
	}
	if stop(); err != nil {
		return err
	}
	for i, t := range r.Trials {
		if t.Result.Failure = timeIsUp; i < len(results) {
			t.Result = results[i]
		}
	}
	number := slices.Index(s.Rounds, r) + 1
	if expected := s.idleSeconds(r); whole && expected > 0 && len(ranked(r)) > 0 {
		if number == 1 {
			expected += s.Timing.Teachers
		}
		s.Timing.observe(s.spent()-start, expected)
	}
	r.Done = true
	s.announce(number, r)
	return s.save()
}

func (s *searcher) announce(number int, r *round) {
	what := fmt.Sprintf("%d new", len(r.Trials))
	if len(r.Trials[0].Efforts) > 1 {
		what = fmt.Sprintf("the best %d further", len(r.Trials))
	}
	s.say.Printf("Round %d, at %v: trained %s, for %.3g times the recipe's samples", number, seconds(s.spent()), what, r.Effort)
	for _, t := range r.Trials {
		outcome := "validation " + metricOf(t.Result.Error).text(t.error())
		if why := cmp.Or(t.Result.Failure, t.Result.Shortfall); why != "" {
			outcome = "dropped: " + why
		}
		s.say.Printf("  %s (%v): %s", candidateName(t.Candidate), s.Candidates[t.Candidate].Settings, outcome)
	}
}

func describeTarget(t fpga.Target) string {
	text := fmt.Sprintf("the %s at %g MHz", t.Device.Name, t.ClockMHz)
	if t.Deadline > 0 {
		text += fmt.Sprintf(" within %g µs", float64(t.Deadline)/float64(time.Microsecond))
	}
	return text
}
