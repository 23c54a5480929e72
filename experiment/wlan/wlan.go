package wlan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/receiver"
	"github.com/phyforge/phyforge/train"
)

func init() {
	scenario.Register(scenario.Entry{
		Name:     "wifi-a",
		Summary:  "802.11a on TGn-A to TGn-F: whole packets through the receiver, or the training set of one of its blocks",
		New:      func() scenario.Scenario { return &Scenario{Config: wifi.Default()} },
		Variants: []scenario.Scenario{&Scenario{Config: wifi.Default(), Block: receiver.Demapper}, &Scenario{Config: wifi.Default(), Block: receiver.Decoder}},
		Examples: []scenario.Baseline{{Name: receiver.Unweighted, Summary: "on whole packets, the max-log demapper without weighting by each subcarrier's power"}},
	})
	schedule := train.DefaultConfig()
	schedule.Loss, schedule.Batch, schedule.Optimizer.Rate = losses.Bits.Loss(), 32, 3e-4
	recipe.Register(recipe.Kind{Name: "joint", New: func() recipe.Stage { return &joint{Anchor: 0.3} }, Training: &schedule})
}

// Blocks names a model for each block of the receiver. One that is empty stands for the usual classical model.
type Blocks struct {
	// Estimator, Demapper and Decoder name earlier stages or, in a chain, classic:NAME.
	Estimator string `json:"estimator,omitempty" yaml:"estimator,omitempty"`
	Demapper  string `json:"demapper,omitempty" yaml:"demapper,omitempty"`
	Decoder   string `json:"decoder,omitempty" yaml:"decoder,omitempty"`
}

// In returns the name for a block.
func (n *Blocks) In(b receiver.Block) *string {
	return map[receiver.Block]*string{receiver.Estimator: &n.Estimator, receiver.Demapper: &n.Demapper, receiver.Decoder: &n.Decoder}[b]
}

// Model is the name for a block, or else that of its usual classical model.
func (n Blocks) Model(b receiver.Block) string {
	return cmp.Or(*n.In(b), scenario.ClassicPrefix+b.Classics()[0])
}

// Used returns the names of all blocks, with the usual classical model in those that have fallen back on it.
func (n Blocks) Used(fallbacks ...receiver.Block) Blocks {
	for _, b := range fallbacks {
		*n.In(b) = ""
	}
	return Blocks{n.Model(receiver.Estimator), n.Model(receiver.Demapper), n.Model(receiver.Decoder)}
}

// Describe names the three models in a phrase.
func (n Blocks) Describe() string {
	return fmt.Sprintf("the estimator %s, the demapper %s and the decoder %s", n.Estimator, n.Demapper, n.Decoder)
}

// Build returns the chain of these models. It calls network for each that is not classic:NAME.
func (n Blocks) Build(network func(name string) (*nn.Network, error)) (_ *receiver.Chain, err error) {
	var all receiver.Models
	for _, b := range receiver.Blocks() {
		if name, ok := strings.CutPrefix(n.Model(b), scenario.ClassicPrefix); ok {
			all.In(b).Classic, err = name, usage.Mark(suggest.Check("classical "+string(b), name, b.Classics()))
		} else {
			all.In(b).Network, err = network(name)
		}
		if err != nil {
			return nil, err
		}
	}
	return receiver.New(all)
}

// linkOf returns the link that simulated data describes.
func linkOf(d *recipe.Data) (wifi.Config, error) {
	s, ok := d.Settings.(*Scenario)
	switch {
	case !ok || !d.Simulated():
		return wifi.Config{}, errors.New("it needs simulated packets; give its data the scenario wifi-a, and no files")
	case s.Capture != "":
		return wifi.Config{}, errors.New("it needs simulated packets, but a capture serves only the estimator; for that, run the recipe wifi-estimator")
	}
	return s.Config, nil
}

// joint trains the receiver's three networks as one.
type joint struct {
	Blocks `yaml:",inline"`
	// Anchor weights the channel estimate's NMSE in the loss.
	Anchor float64 `yaml:"anchor"`
}

func (j *joint) Parts() (parts []recipe.Part) {
	for _, b := range receiver.Blocks() {
		parts = append(parts, recipe.Part{Block: string(b), Model: *j.In(b)})
	}
	return parts
}

func (j *joint) job(w *recipe.Work) (job train.JointJob, nets receiver.Models, err error) {
	for i, b := range receiver.Blocks() {
		nets.In(b).Network = w.Models[i].Network
	}
	job = train.JointJob{Config: w.Job.Config, ValidationPackets: w.Data.ValidationSamples, Anchor: j.Anchor, Seed: w.Job.Seed, Threads: w.Job.Threads, OnStep: w.Job.OnStep}
	job.Link, err = linkOf(w.Data)
	return job, nets, err
}

func (j *joint) Check(_ context.Context, w *recipe.Work) error {
	job, nets, err := j.job(w)
	switch {
	case err != nil:
		return err
	case job.Loss != losses.Bits.Loss():
		return fmt.Errorf("the loss is %.40q, but joint training has only bce; leave it out", job.Loss)
	}
	return job.Check(nets)
}

func (j *joint) Run(ctx context.Context, w *recipe.Work) error {
	job, nets, _ := j.job(w) // Check has found the link.
	job.OnEpoch = func(e train.Epoch, best *receiver.Models) error {
		if best == nil {
			return w.Log(e)
		}
		return w.Log(e, best.Estimator.Network, best.Demapper.Network, best.Decoder.Network)
	}
	r, err := train.FitJoint(ctx, nets, job)
	if err != nil {
		return err
	}
	for i, b := range receiver.Blocks() {
		w.Models[i].Network = r.Models.In(b).Network
	}
	return w.Keep(&train.Result{Network: w.Network, Best: r.Best, Epochs: r.Epochs, Start: r.Start, StoppedEarly: r.StoppedEarly}, nil)
}
