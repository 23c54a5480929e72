package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/export"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/memory"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/modelfile"
)

// Options say where and how a recipe runs. They change none of its models.
type Options struct {
	// Folder is new or empty, or holds the same run. The default is runs/NAME, numbered if another run has that.
	Folder Folder
	// Threads is the number of threads; zero means one for each core.
	Threads int
	// Progress, if set, gets the run's messages and the state of its work.
	Progress progress.Func
	// MemoryBytes, if set, takes the place of this machine's memory.
	MemoryBytes int64
	// Interval is the time between checkpoints. Zero means 5 s.
	Interval time.Duration
	// AdoptKernel lets a run that is resumed switch the whole process to the CPU path with which it began.
	AdoptKernel bool
	// Shared lists other run folders. Their finished stages, scores and baselines are taken over
	// where the fingerprints match.
	Shared []Folder
	Omit   Omit
}

// Omit names the results that a run leaves out.
type Omit struct {
	Baselines bool `json:"baselines,omitempty"`
	Profiles  bool `json:"profiles,omitempty"`
	Report    bool `json:"report,omitempty"`
	// Unfit leaves out the project of a design that misses its target, which is then no error. Projects leaves out all
	// of them. The metrics still have the estimates.
	Unfit    bool `json:"unfit,omitempty"`
	Projects bool `json:"projects,omitempty"`
	// Test has the validation data stand in for the test data, while settings are being chosen.
	Test bool `json:"test,omitempty"`
}

// Outcome is a finished run.
type Outcome struct {
	*Metrics
	Folder Folder
	// Received is Metrics.Receiver in the type of the recipe's Receiver, or nil.
	Received ReceiverResult
	// MemoryBytes estimates what the run needs at its peak.
	MemoryBytes int64
}

// Run checks the whole recipe, and then does what is left of its run. No file holds a time or the folder's
// path, so the same recipe writes the same bytes, however often the context stops it.
func (r *Recipe) Run(ctx context.Context, o Options) (*Outcome, error) {
	p, err := r.check(ctx, o)
	if err != nil {
		return nil, err
	}
	var c *claim
	if o.Folder != "" {
		c, err = p.claim(ctx, o.Folder)
	} else {
		c, err = p.claimNumbered(ctx, filepath.Join("runs", r.Name))
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	if c.found == Unfinished {
		if o, changed := c.header.Arithmetic.adopt(o); changed { // The check has computed with the other.
			c.Release()
			p.Close()
			return r.Run(ctx, o)
		}
	}
	defer p.Close()
	defer c.Release()
	return p.runIn(ctx, c)
}

// runIn tells the user what happens in the folder.
func (p *plan) runIn(ctx context.Context, c *claim) (*Outcome, error) {
	r, say, start := p.recipe, p.Progress.Printf, time.Now()
	if p.peak >= 1<<30 && c.found != Finished {
		say("The run needs about %s of memory.", memory.Format(p.peak))
	}
	switch c.found {
	case Finished:
		say("The run in %s has finished already. To run it anew, remove that folder or name another with --out.\n", c.folder)
	case Unfinished:
		say("Resuming %s (%s budget, seed %d) in %s", r.Name, r.Budget, r.Seed, c.folder)
	default:
		say("Running %s (%s budget, seed %d) in %s", r.Name, r.Budget, r.Seed, c.folder)
	}
	m, err := (&runner{plan: p, claim: c, log: trainingLog{path: c.folder.path(logFile)}}).complete(ctx)
	switch {
	case errors.Is(err, context.Canceled):
		say("The run is saved in %s. Repeat the same command to go on.", c.folder)
		return nil, err
	case err != nil:
		say("The run has stopped. What it had finished is in %s, and the same command goes on from there.", c.folder)
		return nil, err
	case c.found != Finished:
		say("Finished in %.1f s.\n", time.Since(start).Seconds())
	}
	received, err := p.received(m)
	return &Outcome{m, c.folder, received, p.peak}, err
}

// runner holds what a run has made so far.
type runner struct {
	*plan
	*claim
	log     trainingLog
	metrics Metrics
	// runtime runs the newest model.
	runtime *infer.Runtime
}

func (r *runner) complete(ctx context.Context) (_ *Metrics, err error) {
	h := &r.header
	if end := h.Finished; end != nil {
		whole, err := r.verify(ctx)
		if err != nil {
			return nil, err
		}
		if whole && end.Omit == r.Omit {
			m, err := r.folder.metrics()
			if err == nil && r.leaked(h) {
				r.metrics, m = *m, &r.metrics
				r.warn("an earlier phyforge has split this run's data at random, though its samples share channels, so the scores are optimistic; run it anew in another folder")
			}
			return m, err
		}
	} else if now := r.arithmetic(); !now.same(h.Arithmetic) {
		h.Mixed = &now
	}
	h.Finished, h.Divided = nil, r.divided()
	if err := cmp.Or(r.writeHeader(), os.MkdirAll(r.folder.path(checkpointFolder), 0o777)); err != nil {
		return nil, err
	}
	if err := r.resume(ctx); err != nil {
		return nil, err
	}
	if h.Finished, err = r.ending(ctx); err != nil {
		return nil, err
	}
	_ = os.Remove(r.folder.path(checkpointFolder)) // It stays if it is not empty.
	return &r.metrics, r.writeHeader()
}

// verify tells whether the files of a finished run are as it wrote them. It moves the others aside,
// since the user may have changed them on purpose.
func (r *runner) verify(ctx context.Context) (whole bool, err error) {
	files, err := r.folder.inspect(ctx, r.header.Finished)
	if err != nil {
		return false, err
	}
	for _, path := range files.Missing {
		r.Progress.Printf("%s is missing, and is made again.", path)
	}
	for _, path := range files.Changed {
		aside, err := SetAside(path)
		if err != nil {
			return false, err
		}
		r.Progress.Printf("%s is not as the run wrote it. It becomes %s, and is made again.", path, aside)
	}
	return len(files.Missing)+len(files.Changed) == 0, nil
}

func (r *runner) ending(ctx context.Context) (*ending, error) {
	end := &ending{r.Omit, r.metrics.Conditions, r.folder.has(hlsFolder), r.folder.has(verilogFolder), map[string]string{}}
	names := []string{recipeFile, metricsFile, logFile, reportFile, tablesFile, finalModelFile}
	for _, d := range r.deliveries() {
		names = append(names, receiverFolder+"/"+d.block+modelEnding)
	}
	for _, s := range r.metrics.Stages {
		end.Files[s.File] = s.checksum
	}
	for _, name := range names {
		if sum, err := digestFile(ctx, r.folder.path(name)); err == nil {
			end.Files[name] = sum
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return end, nil
}

// resume runs from the folder's checkpoint, and leaves one unless the run finishes.
func (r *runner) resume(ctx context.Context) error {
	path := r.folder.path(checkpointFolder, progressFile)
	journal, err := checkpoint.Open(path, "run") // Each piece of work in it is known by its fingerprint.
	if err != nil {
		return err
	}
	journal.Interval = cmp.Or(r.Interval, journal.Interval)
	if journal.Damaged != nil && journal.Resumed {
		r.Progress.Printf("%s is damaged, so the run goes on from the checkpoint before it.", journal.Damaged[0])
	} else if journal.Damaged != nil {
		r.Progress.Printf("%s is damaged, so the stage that was in progress starts again.", journal.Damaged[0])
	}
	switch err := r.run(journal.Context(ctx)); {
	case err == nil:
		return checkpoint.Remove(path)
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return cmp.Or(journal.Save(), err)
	default:
		return err
	}
}

func (r *runner) run(ctx context.Context) error {
	r.introduce()
	for _, d := range r.datasets {
		if err := r.fitBaselines(ctx, d); err != nil {
			return inDataset(d.name, err)
		}
	}
	for _, n := range r.nodes {
		if n.Skip {
			continue
		}
		if err := r.stage(ctx, n); err != nil {
			return n.fail(err)
		}
	}
	r.metrics.Independent = r.independent()
	for _, step := range []func(context.Context) error{r.writeModel, r.checkRanges, r.scoreProfiles, r.measureReceiver} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	// The results of training are written even if this fails.
	hardware, hardwareErr := r.buildHardware(ctx)
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := jsonfile.Write(r.folder.path(metricsFile), r.metrics); err != nil || r.Omit.Report {
		return cmp.Or(err, hardwareErr)
	}
	return cmp.Or(r.writeReport(hardware), hardwareErr)
}

func (r *runner) introduce() {
	d := r.last().data
	r.metrics = Metrics{
		Version: metricsVersion, Recipe: r.recipe.Name, Budget: r.recipe.Budget, Seed: r.recipe.Seed,
		Kernel: r.header.Arithmetic.Kernel, Threads: r.header.Arithmetic.Threads,
		TestData: d.about.Profile, Protocol: d.about.Protocol, Conditions: d.about.Conditions, NMSE: d.NMSE.Definition(),
		Baselines: []Result{}, Profiles: []Profile{},
	}
	if !d.Simulated() {
		r.metrics.TestData, r.metrics.Assumed, r.metrics.Division = d.testName, d.assumed, d.division
	}
	if r.Omit.Test {
		r.metrics.TestData = "the validation data"
	}
	for _, d := range r.datasets {
		for _, warning := range append(slices.Clone(d.warnings), scenario.MeanWarning(d.NMSE, d.traits)) {
			if warning != "" {
				r.warn(inDataset(d.name, errors.New(warning)).Error())
			}
		}
	}
	for _, warning := range r.doubts {
		r.warn(warning)
	}
	var untrained []string
	for _, m := range r.models {
		if !m.Trained {
			untrained = append(untrained, m.Name)
		}
	}
	if untrained != nil {
		r.warn(fmt.Sprintf("the weights of %s are random, because the stage that would train them is skipped", strings.Join(untrained, ", ")))
	}
	for _, s := range r.recipe.Stages {
		if s.Skip || s.Teaching == nil {
			continue
		}
		if s.Teaching.WarmupEpochs >= s.Training.Epochs {
			r.warn(fmt.Sprintf("stage %q never uses its teacher, because warmup_epochs is %d and epochs is %d; lower warmup_epochs",
				s.Name, s.Teaching.WarmupEpochs, s.Training.Epochs))
		}
		if s.Teaching.featureDropped {
			r.Progress.Printf("Stage %q has no feature loss, because its student and its teacher have no matching layers; name some in `pairs` to get one.", s.Name)
		}
	}
	if other := r.header.Mixed; other != nil {
		r.warn(fmt.Sprintf("the run began with %v and went on with %v, so its last bits may differ from those of an undisturbed run", r.header.Arithmetic, other))
	}
	if r.noHardware != "" {
		r.Progress.Printf("%s", r.noHardware)
	}
}

func (r *runner) warn(warning string) {
	r.Progress.Warnf("%s", warning)
	r.metrics.Warnings = append(r.metrics.Warnings, warning)
}

func (r *runner) writeModel(context.Context) error {
	net := r.last().Network
	if err := modelfile.Write(r.folder.Model(), net); err != nil || !net.Quantized() {
		return err
	}
	return export.NPZ(r.folder.Tables(), net)
}

// checkRanges warns if more than a trace of the test input clips or rounds to zero, in the last
// integer model of each dataset.
func (r *runner) checkRanges(ctx context.Context) error {
	checked := map[*dataset]bool{}
	for _, m := range slices.Backward(r.models) {
		if !m.Network.Quantized() || checked[m.data] {
			continue
		}
		warning, err := scenario.RangeWarning(ctx, m.Network, m.data.test, 256)
		if checked[m.data] = true; err != nil {
			return err
		}
		if warning != "" {
			r.warn(fmt.Sprintf("in %s, %s", m.Name, warning))
		}
	}
	return nil
}
