package recipe

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// Stage is the work of one kind of stage. It is a pointer to a struct of settings, whose yaml tags give the
// stage's keys, as in a scenario.Scenario. If it has a method Validate() error, that is called when the recipe is read.
//
// The settings are part of the stage's fingerprint, but the code is not. A finished stage is never run again
// in its folder, and one that was stopped inside train.Fit or a pass of compress goes on from its checkpoint.
type Stage interface {
	// Check is called before any training, on untrained networks. It leaves in w networks of the form that Run would
	// give, and fails wherever Run would fail on the settings or the shapes. It may fill in settings.
	Check(ctx context.Context, w *Work) error
	// Run leaves its results in w. They must depend only on the settings and on w.
	Run(ctx context.Context, w *Work) error
}

// Joint is a Stage that works on several models, and names each result STAGE-BLOCK. It takes neither `from` nor `model`.
type Joint interface {
	Stage
	// Parts names the earlier stages that it starts from. The key that gives a part is its Block.
	Parts() []Part
}

// Part names the model in one block of a receiver.
type Part struct{ Block, Model string }

// Kind is a kind of stage by name.
type Kind struct {
	Name string
	// New returns the default settings.
	New func() Stage
	// Training, if set, gives the stage the keys of training, with these defaults. Its Work.Job then has them.
	Training *train.Config
	// Builds lets the stage start from an architecture or layers of its own.
	Builds bool

	traits traits
}

// Kinds lists the kinds of stage.
func Kinds() []Kind { return slices.Clone(kinds) }

// Register makes a kind of stage available to recipes. Call it from an init function. It panics if the name
// is taken, or if YAML cannot hold the settings.
func Register(k Kind) {
	_, unknown := kindOf(k.Name)
	k.traits = copies
	kinds = append(kinds, k)
	err := settings.RoundTrip(k.New())
	if unknown == nil {
		err = errors.New("its name is taken")
	} else if err == nil { // Its keys may be those that every stage has.
		err = settings.RoundTrip(new(k.step()))
	}
	if err != nil {
		kinds = kinds[:len(kinds)-1]
		panic(fmt.Sprintf("cannot register the kind of stage %q: %v", k.Name, err))
	}
}

// Model is the output of a stage.
type Model struct {
	Network *nn.Network
	// Trained tells that the weights are not random. A stage without Kind.Training that fits them sets it in Check.
	Trained bool
	// Pattern is the sparsity pattern of the last pruning stage, which sets it in Check.
	Pattern string
	// Name and Kind are those of the last stage that was not skipped. A model that was only built or read has no Kind.
	Name, Kind string
	// Uncompressed is the model before it was first pruned or quantised, and nil until then.
	Uncompressed *Model

	// data is that of its scores, and node the stage that has made it, if any.
	data        *dataset
	node        *node
	fingerprint string
}

// Work is a stage with all that it reads.
type Work struct {
	// Models has the one model of the stage, or one for each part of a Joint. Each comes with the Network
	// that the stage starts from. Model is the first.
	*Model
	Models []*Model
	// Job has the training and validation data, the stage's own seed and the threads, also in a stage that does
	// not train. Its hooks report the progress and write the log.
	Job train.Job
	// Data holds the settings of the stage's data.
	Data *Data
	// Task takes the progress of any other work.
	Task *progress.Task

	node   *node
	record stageRecord
	// onEpoch is nil except in a run.
	onEpoch func(train.Epoch, []*nn.Network) error
}

// Keep takes the network and the history of a training, unless that has failed: w.Keep(train.Fit(ctx, w.Network, w.Job)).
func (w *Work) Keep(r *train.Result, err error) error {
	if err == nil {
		w.Network, w.record = r.Network, stageRecord{Epochs: r.Epochs, Start: r.Start, Best: r.Best, StoppedEarly: r.StoppedEarly}
	}
	return err
}

// Log is Job.OnEpoch for a Joint. Best has a network for each model, or none.
func (w *Work) Log(e train.Epoch, best ...*nn.Network) error {
	if w.onEpoch == nil {
		return nil
	}
	return w.onEpoch(e, best)
}
