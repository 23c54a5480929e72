package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/receiver"
)

// maxJointBytes bounds the length of a training packet, since backpropagation keeps every time step.
const maxJointBytes = 256

// JointJob describes end-to-end training of the three networks of an 802.11a receiver.
//
// The loss is the cross-entropy of the decoded bits, whatever the Config says. Its gradient goes back through the
// decoder, the deinterleaver, the weighting of the LLRs, the demapper and the equaliser to the channel estimator.
// Synchronisation and pilot tracking stay classical, and dropout is off.
//
// In Freeze, a layer's name follows that of its block and a dot, so "decoder" covers the whole decoder.
type JointJob struct {
	Config
	// Link describes the packets. Its rate must have the code rate ½. Unless it gives their Bytes, up to
	// 256, they have receiver.TrainingBytes.
	Link wifi.Config
	// ValidationPackets is the number of packets that choose the best epoch. That has the lowest BER of the whole
	// receiver, and the NMSE of the channel estimate breaks a tie.
	ValidationPackets int
	// Anchor is the weight of the channel estimate's NMSE in the loss. Without it the estimator would drift at high
	// SNRs, where the bits give almost no gradient.
	Anchor float64
	// Seed sets the packets and their order.
	Seed uint64
	// Threads is the number of threads; zero means one for each core.
	Threads int
	// OnStep and OnEpoch are as in a Job. An epoch's ValidationNMSEdB is that of the channel estimate.
	OnStep  func(Step)
	OnEpoch func(epoch Epoch, best *receiver.Models) error
	// Checkpoint is as in a Job.
	Checkpoint string
}

// JointResult is the outcome of FitJoint.
type JointResult struct {
	// Models has the weights of the epoch whose Number is Best, or the given ones if Best is zero.
	Models receiver.Models
	Best   int
	Epochs []Epoch
	// Start has the validation scores of the given models, which compete with the epochs.
	Start        *Epoch
	StoppedEarly bool
}

// Check reports a setting that is out of range, or models that cannot be trained together.
func (j JointJob) Check(m receiver.Models) error {
	j.Loss = "bce"
	if err := cmp.Or(j.Validate(), j.Link.Validate(), bounds.Within("bytes", j.Link.Bytes, 0, maxJointBytes),
		bounds.Within("anchor", j.Anchor, 0, math.MaxFloat32), bounds.Within("validation packets", j.ValidationPackets, 1, maxSamples)); err != nil {
		return err
	}
	if j.SNRWeight != 0 {
		return errors.New("joint training does not weight packets by their SNR; remove snr_weight")
	}
	if j.Curriculum != 0 {
		return errors.New("joint training does not support curriculum learning; remove curriculum")
	}
	for _, b := range receiver.Blocks() {
		net := m.In(b).Network
		if net == nil || net.Quantized() {
			return fmt.Errorf("the %s is not a float network; train jointly before quantising", b)
		}
		if net.FrameGain != nil {
			return fmt.Errorf("the %s has a frame gain, which cannot be trained jointly; build it with `frame_gain: false`", b)
		}
		p, err := net.Lower()
		if err != nil {
			return fmt.Errorf("the %s: %w", b, err)
		}
		if i := slices.IndexFunc(p.Instructions, needsMaps); i >= 0 {
			l := net.Layers[net.Index(p.Instructions[i].Layer)]
			return fmt.Errorf("layer %q of the %s is a %s, which cannot be trained jointly; use dense and recurrent layers", l.Name, b, l.Op.Kind())
		}
	}
	chain, err := receiver.New(m)
	if err != nil {
		return err
	}
	blocks := chain.Fallbacks(j.Link.Rate())
	if j.Link.Rate().Punctured() { // Even if the decoder has a trellis.
		blocks = append(blocks, receiver.Decoder)
	}
	if blocks != nil {
		return fmt.Errorf("the %s is not for %d Mb/s; give a rate with the demapper's modulation and the code rate ½", blocks[0], j.Link.RateMbps)
	}
	if net := m.Decoder.Network; !net.GivesBits() || normalises(net.Output) {
		return errors.New("the decoder must end in a sigmoid, with an output gain of one and no offset")
	}
	if !m.Demapper.Network.GivesBits() {
		return errors.New("the demapper must end in a sigmoid; ask for logits or LLRs after the joint training")
	}
	_, _, err = j.bundle(m)
	return err
}

// bundle returns copies of the three networks' layers in one list, and the names of those that are frozen.
func (j JointJob) bundle(m receiver.Models) (all *nn.Network, frozen map[string]bool, err error) {
	var trained []string
	all = &nn.Network{}
	for _, b := range receiver.Blocks() {
		for _, l := range m.In(b).Network.Clone().Layers {
			if l.Name = string(b) + "." + l.Name; len(l.Params) > 0 {
				trained = append(trained, l.Name)
			}
			all.Layers = append(all.Layers, l)
		}
	}
	frozen, err = j.frozenAmong(trained)
	return all, frozen, err
}

// FitJoint trains copies of the three float networks.
func FitJoint(ctx context.Context, m receiver.Models, j JointJob) (*JointResult, error) {
	t, job, err := newJointTrainer(m, j)
	if err != nil {
		return nil, err
	}
	defer t.Close()
	l := &loop{Trainer: t, job: job, initial: t.Network(), better: func(a, b Epoch) bool {
		return cmp.Or(cmp.Compare(*a.ValidationBER, *b.ValidationBER), cmp.Compare(a.ValidationNMSEdB, b.ValidationNMSEdB)) < 0
	}}
	l.validate = func(ctx context.Context, bundle *nn.Network, e *Epoch) error {
		score, err := job.Train.(*jointChain).validate(ctx, unbundle(bundle, m), j)
		if err != nil {
			return e.failValidation(err)
		}
		e.ValidationNMSEdB, e.ValidationBER = score.NMSEdB, &score.BER
		return nil
	}
	if j.OnEpoch != nil {
		l.job.OnEpoch = func(e Epoch, best *nn.Network) error {
			if best == nil {
				return j.OnEpoch(e, nil)
			}
			return j.OnEpoch(e, new(unbundle(best, m)))
		}
	}
	r, err := l.run(ctx, func(ctx context.Context) (string, error) {
		return identify(ctx, []any{j.Config, j.Link, j.ValidationPackets, j.Anchor, j.Seed}, []*nn.Network{m.Estimator.Network, m.Demapper.Network, m.Decoder.Network})
	})
	if err != nil {
		return nil, err
	}
	return &JointResult{unbundle(r.Network, m), r.Best, r.Epochs, r.Start, r.StoppedEarly}, nil
}

// newJointTrainer returns a trainer whose weights are the layers of all three networks, and its job.
func newJointTrainer(m receiver.Models, j JointJob) (*Trainer, Job, error) {
	if err := j.Check(m); err != nil {
		return nil, Job{}, err
	}
	job := Job{Config: j.Config, Seed: j.Seed, Threads: j.Threads, OnStep: j.OnStep, Checkpoint: j.Checkpoint}
	job.Loss = "bce"
	chain, err := newJointChain(m, j)
	if err != nil {
		return nil, job, err
	}
	bundle, frozen, _ := j.bundle(m) // Check has seen it.
	job.Train = chain
	w := newWeights(bundle, nil, frozen, chain.whole...)
	t, err := newTrainer(chain.task(), w, lanesOf(job.Batch, chain.decoder), job)
	return t, job, err
}

// unbundle returns copies of the models with the bundle's parameters.
func unbundle(bundle *nn.Network, m receiver.Models) receiver.Models {
	layers := bundle.Layers
	for _, b := range receiver.Blocks() {
		net := m.In(b).Network.Clone()
		for i := range net.Layers {
			net.Layers[i].Params = layers[i].Params
		}
		layers, m.In(b).Network = layers[len(net.Layers):], net
	}
	return m
}

func (c *jointChain) validate(ctx context.Context, m receiver.Models, j JointJob) (receiver.Score, error) {
	chain, err := receiver.New(m)
	if err != nil {
		return receiver.Score{}, err
	}
	link, err := receiver.NewLink(c.config, data.Validation, j.Seed)
	if err != nil {
		return receiver.Score{}, err
	}
	scores, err := link.Measure(ctx, receiver.Measurement{Packets: j.ValidationPackets, Threads: j.Threads}, chain)
	if err != nil {
		return receiver.Score{}, err
	}
	return scores[0], nil
}
