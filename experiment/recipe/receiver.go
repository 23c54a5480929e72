package recipe

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/models/modelfile"
)

// ReceiverScenario is a scenario on whose link whole receivers can be measured. A recipe whose data has such
// a scenario may have the section `receiver`.
type ReceiverScenario interface {
	scenario.Scenario
	// NewReceiver returns the default settings of that section.
	NewReceiver() Receiver
}

// Receiver builds chains from a run's models, and measures them after the last stage. Like a Stage, it is a
// pointer to a struct of settings, is checked before any training, and is recorded under a fingerprint.
type Receiver interface {
	// Validate checks the settings against the recipe's Data and the names of its Models.
	Validate(r *Recipe) error
	// Chains names the receivers that it measures, and Parts the models that the run delivers in place of its last one.
	Chains() []string
	Parts() []Part
	// Check and Estimate get untrained networks. The second returns the time that Measure would take.
	Check(w *ReceiverWork) error
	Estimate(ctx context.Context, w *ReceiverWork) (time.Duration, error)
	Measure(ctx context.Context, w *ReceiverWork) (ReceiverResult, error)
	// NewResult returns an empty result, into which one is read from JSON.
	NewResult() ReceiverResult
}

// ReceiverResult is what a Receiver has measured. It is kept as JSON.
type ReceiverResult interface {
	// Report adds the receivers' results to the run's report.
	Report(page *report.Report)
	// Measurements lists the figures that a study can use.
	Measurements() []Measurement
}

// Measurement holds figures, by the names of a study's metrics, of either a Chain or a stage's Model.
type Measurement struct {
	Chain, Model string
	// SNRdB is nil for figures over all SNRs.
	SNRdB   *float64
	Figures map[string]float64
}

// ReceiverWork is all that a Receiver reads.
type ReceiverWork struct {
	Data *Data
	// Models has the outputs of the stages that are not skipped, in order.
	Models []*Model
	// Published has the recipe's figures that are for its Data.
	Published []Figure
	Seed      uint64
	Threads   int
	Progress  progress.Func

	plan *plan
}

// Model returns the named output of a stage, or nil.
func (w *ReceiverWork) Model(name string) *Model { return w.plan.named[name].Model }

// Reserve refuses a measurement that would not fit in memory. It counts so many bytes for each thread, and a
// runtime for each of the given models or, if that is more, for every model of the run.
func (w *ReceiverWork) Reserve(threadBytes int64, models []*Model) error {
	var weights int64
	for _, m := range models {
		weights += weightBytes(m.Network)
	}
	need := runtimeCopies*max(weights, w.plan.held) + int64(parallel.Threads(w.Threads))*threadBytes
	return w.plan.reserve(need, "the measurement", "list fewer chains, or use fewer --threads")
}

// setReceiver gives a recipe that has the section the keys and the defaults of its scenario's receiver.
func (r *Recipe) setReceiver(root *Node) error {
	section := root.Get("receiver")
	if section.IsEmpty() {
		return nil
	}
	var having []string
	for _, e := range scenario.All() {
		if s, ok := e.New().(ReceiverScenario); ok && e.Name == root.Get(mainData, "scenario").Text() {
			r.Receiver = s.NewReceiver()
			return nil
		} else if ok {
			having = append(having, e.Name)
		}
	}
	return section.Fail(fmt.Errorf("a receiver needs simulated packets; give `data` the scenario %s, and no files", cmp.Or(strings.Join(having, " or "), "of one")))
}

func (p *plan) receiverWork() *ReceiverWork {
	d := p.datasets[0]
	return &ReceiverWork{d.Data, p.models, figuresOn(d.Data, p.recipe.Published), p.recipe.Seed, p.Threads, p.Progress, p}
}

func (p *plan) checkReceiver(context.Context) error {
	if p.recipe.Receiver == nil {
		return nil
	}
	return inReceiver(p.recipe.Receiver.Check(p.receiverWork()))
}

func inReceiver(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("in receiver, %w", err)
}

// measureReceiver also writes the delivered networks.
func (r *runner) measureReceiver(ctx context.Context) (err error) {
	section := r.recipe.Receiver
	if section == nil {
		return nil
	}
	for _, d := range r.deliveries() {
		if err := cmp.Or(os.MkdirAll(r.folder.path(receiverFolder), 0o777), modelfile.Write(r.folder.Block(d.block), d.Network)); err != nil {
			return err
		}
	}
	parts := []any{r.describe(r.recipe.Stages), r.describe(section), r.dataKey(r.datasets[0], true)}
	for _, s := range r.metrics.Stages {
		parts = append(parts, s.checksum)
	}
	r.metrics.Receiver, err = remember(ctx, r, "receiver", digest(parts...), func(ctx context.Context) (json.RawMessage, error) {
		result, err := section.Measure(ctx, r.receiverWork())
		if err != nil {
			return nil, err
		}
		return json.Marshal(result)
	})
	return err
}

// received returns nil for a recipe without a receiver.
func (p *plan) received(m *Metrics) (ReceiverResult, error) {
	if p.recipe.Receiver == nil {
		return nil, nil
	}
	result := p.recipe.Receiver.NewResult()
	if json.Unmarshal(m.Receiver, result) != nil {
		return nil, fmt.Errorf("the result of the receiver %w; remove its record from the folder %s", jsonfile.ErrDamaged, recordFolder)
	}
	return result, nil
}

// delivery is a model that the run hands over. Only those of a receiver have a block.
type delivery struct {
	handle
	block string
}

func (d delivery) fail(err error) error {
	if d.block == "" {
		return err
	}
	return fmt.Errorf("the %s: %w", d.block, err)
}

// deliveries returns the receiver's parts or, without a receiver, the last stage's model.
func (p *plan) deliveries() (all []delivery) {
	if p.recipe.Receiver == nil {
		return []delivery{{handle: handle{p.last(), p.last().data}}}
	}
	for _, part := range p.recipe.Receiver.Parts() {
		all = append(all, delivery{p.named[part.Model], part.Block})
	}
	return all
}
