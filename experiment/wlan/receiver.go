package wlan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/experiment/internal/stopwatch"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/receiver"
)

const (
	maxChains  = 16
	maxPackets = 10_000_000
	// packetBytes is what a thread holds of the longest packet, from its waveform to its LLRs.
	packetBytes = 8 << 20
	// leastWrongPackets is what the classical chain must lose at an SNR for a cut in its BER to count.
	leastWrongPackets = 20
)

// classicalChains are measured beside a recipe's own. The first is the one that cuts refer to.
var classicalChains = []Chain{{Name: "classical"}, {Name: "classical-lmmse", Blocks: Blocks{Estimator: scenario.ClassicPrefix + receiver.LMMSE}}}

// section is the recipe.Receiver. It says which receivers a run builds from its models, and how it measures them on the
// link of its Data.
type section struct {
	// Packets counts the packets over all SNRs, 1,200 by default.
	Packets int `yaml:"packets"`
	// Split is test, or validation while you choose settings.
	Split data.Split `yaml:"split"`
	// Listed has up to 16 receivers, of which the run delivers the last.
	Listed      []Chain    `yaml:"chains"`
	Compression Comparison `yaml:"compression"`
}

// Chain names a stage or a classical model for each block. A block that it leaves out is the usual classical one.
type Chain struct {
	// Name labels the chain.
	Name   string `json:"name" yaml:"name"`
	Blocks `yaml:",inline"`
}

// NewReceiver implements recipe.ReceiverScenario.
func (*Scenario) NewReceiver() recipe.Receiver {
	return &section{Packets: 1200, Split: data.Test, Compression: Comparison{SNRdB: 9, Bytes: 50, Packets: 4000}}
}

func (*section) NewResult() recipe.ReceiverResult { return &Result{} }

// all lists the chains that are measured, and delivered is the last.
func (r *section) all() []Chain     { return slices.Concat(classicalChains, r.Listed) }
func (r *section) delivered() Chain { return r.Listed[len(r.Listed)-1] }

func (r *section) Chains() (names []string) {
	for _, c := range r.all() {
		names = append(names, c.Name)
	}
	return names
}

func (r *section) Parts() []recipe.Part { return r.delivered().parts() }

// parts lists the blocks that have networks.
func (c Chain) parts() (parts []recipe.Part) {
	for _, b := range receiver.Blocks() {
		if !strings.HasPrefix(c.Model(b), scenario.ClassicPrefix) {
			parts = append(parts, recipe.Part{Block: string(b), Model: c.Model(b)})
		}
	}
	return parts
}

func (r *section) Validate(in *recipe.Recipe) error {
	link, err := linkOf(&in.Data)
	if err := cmp.Or(err, suggest.Check("split", r.Split, []data.Split{data.Test, data.Validation}), bounds.Within("packets", r.Packets, 1, maxPackets)); err != nil {
		return err
	}
	if err := r.Compression.validate(link); err != nil {
		return fmt.Errorf("under compression, %w", err)
	}
	if len(r.Listed) == 0 || len(r.Listed) > maxChains {
		return fmt.Errorf("there are %d chains; list from 1 to %d under `chains`", len(r.Listed), maxChains)
	}
	for i, c := range r.Listed {
		if err := recipe.CheckName(fmt.Sprintf("the name of chain %d", i+1), c.Name); err != nil {
			return err
		}
		if slices.ContainsFunc(slices.Concat(classicalChains, r.Listed[:i]), func(other Chain) bool { return other.Name == c.Name }) {
			return c.fail(errors.New("the name is taken; choose another"))
		}
		for _, b := range receiver.Blocks() {
			valid := in.Models()
			for _, name := range b.Classics() {
				valid = append(valid, scenario.ClassicPrefix+name)
			}
			if err := suggest.Check(string(b), c.Model(b), valid); err != nil {
				return c.fail(err)
			}
		}
	}
	return nil
}

func (c Chain) fail(err error) error { return fmt.Errorf("chain %q: %w", c.Name, err) }

// build returns the chains, whose models the function finds by name.
func build(chains []Chain, model func(string) *recipe.Model) (built []*receiver.Chain, _ error) {
	for _, c := range chains {
		chain, err := c.Build(func(name string) (*nn.Network, error) { return model(name).Network, nil })
		if built = append(built, chain); err != nil {
			return nil, c.fail(err)
		}
	}
	return built, nil
}

func (r *section) Check(w *recipe.ReceiverWork) error {
	var models []*recipe.Model
	for _, c := range r.Listed {
		for _, p := range c.parts() {
			models = append(models, w.Model(p.Model))
		}
	}
	if err := w.Reserve(packetBytes, models); err != nil {
		return err
	}
	link, _ := linkOf(w.Data) // Validate has found it.
	built, err := build(r.Listed, w.Model)
	for i, chain := range built {
		if blocks := chain.Fallbacks(link.Rate()); blocks != nil {
			return r.Listed[i].fail(fmt.Errorf("its %s is not for %d Mb/s; leave it out, or give a rate with the demapper's modulation and the code rate ½",
				blocks[0], link.RateMbps))
		}
	}
	return err
}

func (r *section) Estimate(ctx context.Context, w *recipe.ReceiverWork) (total time.Duration, _ error) {
	add := func(chains []Chain, model func(string) *recipe.Model, link wifi.Config, packets int) error {
		built, err := build(chains, model)
		if err != nil {
			return err
		}
		took, err := stopwatch.Extrapolate(packets, func(n int) error {
			_, err := measure(ctx, built, link, data.Validation, w.Seed, receiver.Measurement{Packets: n, Threads: w.Threads})
			return err
		})
		total += took
		return err
	}
	link, _ := linkOf(w.Data)
	c, err := newComparer(w, r.delivered())
	if err == nil && c.rows != nil {
		err = add(c.chains(), c.model, r.Compression.on(link), r.Compression.Packets)
	}
	err = cmp.Or(err, add(r.all(), w.Model, link, r.Packets))
	return total, err
}

func measure(ctx context.Context, chains []*receiver.Chain, c wifi.Config, split data.Split, seed uint64, m receiver.Measurement) ([]receiver.Score, error) {
	c.Filtered = 0 // Validation packets are then like those of the test.
	link, err := receiver.NewLink(c, split, seed)
	if err != nil {
		return nil, err
	}
	return link.Measure(ctx, m, chains...)
}
