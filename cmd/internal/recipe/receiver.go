package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/cmd/internal/scenario"
	"github.com/phyforge/phyforge/cmd/internal/settings"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/receiver"
)

const (
	maxChains = 16
	// leastWrongPackets is what the classical chain must lose at an SNR for a cut in its BER to count.
	leastWrongPackets = 20
)

// classicalChains are measured beside a recipe's own. The first is the one that cuts refer to.
var classicalChains = []Chain{{Name: "classical"}, {Name: "classical-lmmse", Blocks: Blocks{Estimator: scenario.ClassicPrefix + receiver.LMMSE}}}

// Receiver says which 802.11a receivers a run builds from its models, and how it measures them on the
// link of its Data. It is zero in a recipe without one.
type Receiver struct {
	Packets int `yaml:"packets"`
	// Split is test, or validation while settings are being chosen.
	Split data.Split `yaml:"split"`
	// The run delivers the last of the Chains.
	Chains      []Chain    `yaml:"chains"`
	Compression Comparison `yaml:"compression"`
}

// Chain names a stage or a classical model for each block. A block that it leaves out is the usual classical one.
type Chain struct {
	Name   string `json:"name" yaml:"name"`
	Blocks `yaml:",inline"`
}

// SetDefaults fills a section that the recipe has.
func (r *Receiver) SetDefaults(n *settings.Node) error {
	if !n.IsEmpty() {
		*r = Receiver{Packets: 1200, Split: data.Test, Compression: Comparison{SNRdB: 9, Bytes: 50, Packets: 4000}}
	}
	return nil
}

func (r *Receiver) given() bool { return r.Split != "" || r.Packets != 0 || r.Chains != nil }

// validate checks the section against the recipe's data and the names of its models.
func (r *Receiver) validate(d *Data, made []string) error {
	link, err := d.link()
	if err := cmp.Or(err, suggest.Check("split", r.Split, []data.Split{data.Test, data.Validation}), checkPackets("packets", r.Packets, 1)); err != nil {
		return err
	}
	if err := r.Compression.validate(link); err != nil {
		return fmt.Errorf("under compression, %w", err)
	}
	if len(r.Chains) == 0 || len(r.Chains) > maxChains {
		return fmt.Errorf("there are %d chains; list from 1 to %d under `chains`", len(r.Chains), maxChains)
	}
	for i, c := range r.Chains {
		if err := checkName(fmt.Sprintf("the name of chain %d", i+1), c.Name); err != nil {
			return err
		}
		if slices.ContainsFunc(slices.Concat(classicalChains, r.Chains[:i]), func(other Chain) bool { return other.Name == c.Name }) {
			return c.fail(errors.New("the name is taken; choose another"))
		}
		for _, b := range receiver.Blocks() {
			valid := slices.Clone(made)
			for _, name := range b.Classics() {
				valid = append(valid, scenario.ClassicPrefix+name)
			}
			if err := suggest.Check(string(b), c.model(b), valid); err != nil {
				return c.fail(err)
			}
		}
	}
	return nil
}

func checkPackets(key string, n, least int) error {
	if n < least || n > maxScoredSamples {
		return fmt.Errorf("%s is %d; give a number from %d to %d", key, n, least, maxScoredSamples)
	}
	return nil
}

func (c Chain) fail(err error) error { return fmt.Errorf("chain %q: %w", c.Name, err) }

// model names the stage or the classical model of a block.
func (c Chain) model(b receiver.Block) string {
	return cmp.Or(*c.In(b), scenario.ClassicPrefix+b.Classics()[0])
}

func buildChains(chains []Chain, made map[string]*model) ([]*receiver.Chain, error) {
	built := make([]*receiver.Chain, len(chains))
	for i, c := range chains {
		var all receiver.Models
		for _, b := range receiver.Blocks() {
			if name, ok := strings.CutPrefix(c.model(b), scenario.ClassicPrefix); ok {
				all.In(b).Classic = name
			} else {
				all.In(b).Network = made[name].net
			}
		}
		var err error
		if built[i], err = receiver.New(all); err != nil {
			return nil, c.fail(err)
		}
	}
	return built, nil
}

func (p *Plan) checkReceiver(made map[string]*model) error {
	link, _ := p.recipe.Data.link() // Where there are chains, validate has found it.
	chains := p.recipe.Receiver.Chains
	built, err := buildChains(chains, made)
	for i := 0; i < len(built) && err == nil; i++ {
		if blocks := built[i].Fallbacks(link.Rate()); blocks != nil {
			err = chains[i].fail(fmt.Errorf("its %s is not for %d Mb/s; leave it out, or give a rate with the demapper's modulation and the code rate ½",
				blocks[0], link.RateMbps))
		}
	}
	if err != nil {
		return fmt.Errorf("in receiver, %w", err)
	}
	return nil
}

// delivery is a model that the run hands over. Only those of a receiver have a block.
type delivery struct {
	*model
	block receiver.Block
}

func (d delivery) fail(err error) error {
	if d.block == "" {
		return err
	}
	return fmt.Errorf("the %s: %w", d.block, err)
}

// deliveries returns the networks of the last chain or, without a receiver, the last stage's model.
func (p *Plan) deliveries(made map[string]*model) (all []delivery) {
	chains := p.recipe.Receiver.Chains
	if len(chains) == 0 {
		return []delivery{{model: p.last}}
	}
	for _, b := range receiver.Blocks() {
		if m := made[chains[len(chains)-1].model(b)]; m != nil {
			all = append(all, delivery{m, b})
		}
	}
	return all
}

// ReceiverResult is what a run has measured on whole packets.
type ReceiverResult struct {
	// Link describes the packets in words.
	Link  string     `json:"link"`
	Split data.Split `json:"split"`
	// Chains starts with the classical chain and the strongest classical one, and ends with the one delivered.
	Chains []ChainResult `json:"chains"`
	// Compression is nil if no model is pruned or quantised.
	Compression *CompressionResult `json:"compression,omitempty"`
}

// ChainResult is the score of one chain.
type ChainResult struct {
	Chain
	receiver.Score
	// BestCut and WorstCut are nil unless the classical chain loses 20 packets at some SNR.
	BestCut  *Cut `json:"best_cut,omitempty"`
	WorstCut *Cut `json:"worst_cut,omitempty"`
	// PublishedCut is the paper's figure for a chain with networks in the same blocks.
	PublishedCut *float64 `json:"published_cut,omitempty"`
}

// Cut is the share by which a chain's BER is under the classical chain's, at one SNR.
type Cut struct {
	Share float64 `json:"share"`
	SNRdB float64 `json:"snr_db"`
}

// String gives, for instance, "52% at 14 dB", and "" for nil.
func (c *Cut) String() string {
	if c == nil {
		return ""
	}
	return fmt.Sprintf("%.1f%% at %g dB", 100*c.Share, c.SNRdB)
}

func (c *ChainResult) findCuts(classical receiver.Score) {
	for i, s := range classical.BySNR {
		if s.PacketErrors < leastWrongPackets {
			continue
		}
		cut := &Cut{1 - c.BySNR[i].BER/s.BER, s.SNRdB}
		if c.BestCut == nil || cut.Share > c.BestCut.Share {
			c.BestCut = cut
		}
		if c.WorstCut == nil || cut.Share < c.WorstCut.Share {
			c.WorstCut = cut
		}
	}
}

// measureReceiver scores the chains and the compressed models, and writes the delivered networks.
func (r *runner) measureReceiver(ctx context.Context, made map[string]*model) (err error) {
	if !r.recipe.Receiver.given() {
		return nil
	}
	if err := os.MkdirAll(r.folder.path(receiverFolder), 0o777); err != nil {
		return err
	}
	for _, d := range r.deliveries(made) {
		if err := modelfile.Write(r.folder.Block(d.block), d.net); err != nil {
			return err
		}
	}
	parts := []any{r.describe(r.recipe.Stages), r.describe(&r.recipe.Receiver), r.dataKey(r.datasets[0], true)}
	for _, s := range r.metrics.Stages {
		parts = append(parts, s.checksum)
	}
	r.metrics.Receiver, err = remember(ctx, r, "receiver", digest(parts...), func(ctx context.Context) (*ReceiverResult, error) { return r.scoreReceiver(ctx, made) })
	return err
}

func (r *runner) scoreReceiver(ctx context.Context, made map[string]*model) (*ReceiverResult, error) {
	section := &r.recipe.Receiver
	link, _ := r.recipe.Data.link() // validate has found it.
	chains := slices.Concat(classicalChains, section.Chains)
	built, err := buildChains(chains, made)
	if err != nil {
		return nil, err
	}
	task := r.display.Start("scoring the receivers")
	scores, err := r.measureChains(ctx, built, link, r.recipe.Seed, receiver.Measurement{Packets: section.Packets, Progress: task.Set})
	if task.Finish(); err != nil {
		return nil, err
	}
	result := &ReceiverResult{Link: r.describeLink(link), Split: section.Split}
	for i, c := range chains {
		row := ChainResult{Chain: c, Score: scores[i]}
		if i > 0 {
			row.findCuts(scores[0])
		}
		if r.recipe.Data.Settings.About().Published {
			row.PublishedCut = publishedCut(c, made)
		}
		for _, b := range receiver.Blocks() {
			if *row.In(b) = c.model(b); made[c.model(b)] != nil {
				*row.In(b) = made[c.model(b)].name
			}
		}
		result.Chains = append(result.Chains, row)
	}
	result.Compression, err = r.compareCompression(ctx, made, link)
	return result, err
}

func (r *runner) describeLink(link wifi.Config) string {
	return fmt.Sprintf("packets of %d bytes at %d Mb/s on %s", link.Length(), link.RateMbps, r.recipe.Data.Settings.About().Profile)
}

func (r *runner) measureChains(ctx context.Context, chains []*receiver.Chain, c wifi.Config, seed uint64, m receiver.Measurement) ([]receiver.Score, error) {
	c.Filtered, m.Threads = 0, r.threads // Validation packets are then like those of the test.
	link, err := receiver.NewLink(c, r.recipe.Receiver.Split, seed)
	if err != nil {
		return nil, err
	}
	return link.Measure(ctx, m, chains...)
}
