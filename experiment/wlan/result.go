package wlan

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/models/receiver"
)

// Result is what a run has measured on whole packets.
type Result struct {
	// Link describes the packets in words.
	Link  string     `json:"link"`
	Split data.Split `json:"split"`
	// Chains starts with the classical chain and the strongest classical one, and ends with the one delivered.
	Chains []ChainResult `json:"chains"`
	// Compression is nil if no model is pruned or quantised.
	Compression *CompressionResult `json:"compression,omitempty"`
	// Published has the source of a paper's figures, and its notes on the two tables.
	Published struct {
		Source      string `json:"source,omitempty"`
		Cuts        string `json:"cuts,omitempty"`
		Compression string `json:"compression,omitempty"`
	} `json:"published,omitzero"`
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

// Cut is the relative reduction of a chain's BER from the classical chain's, at one SNR.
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

// cuts has one for each SNR at which the classical chain loses enough packets.
func (c *ChainResult) cuts(classical receiver.Score) (all []*Cut) {
	for i, s := range classical.BySNR {
		if s.PacketErrors >= leastWrongPackets {
			all = append(all, &Cut{1 - c.BySNR[i].BER/s.BER, s.SNRdB})
		}
	}
	return all
}

// meanCut returns the mean of their shares. The chain must have a BestCut.
func (c *ChainResult) meanCut(classical receiver.Score) (mean float64) {
	all := c.cuts(classical)
	for _, cut := range all {
		mean += cut.Share / float64(len(all))
	}
	return mean
}

func (c *ChainResult) findCuts(classical receiver.Score) {
	for _, cut := range c.cuts(classical) {
		if c.BestCut == nil || cut.Share > c.BestCut.Share {
			c.BestCut = cut
		}
		if c.WorstCut == nil || cut.Share < c.WorstCut.Share {
			c.WorstCut = cut
		}
	}
}

func (r *section) Measure(ctx context.Context, w *recipe.ReceiverWork) (recipe.ReceiverResult, error) {
	link, _ := linkOf(w.Data) // Validate has found it.
	built, err := build(r.all(), w.Model)
	if err != nil {
		return nil, err
	}
	task := w.Progress.Start("scoring the receivers")
	scores, err := measure(ctx, built, link, r.Split, w.Seed, receiver.Measurement{Packets: r.Packets, Threads: w.Threads, Progress: task.Set})
	if task.Finish(); err != nil {
		return nil, err
	}
	result := &Result{Link: fmt.Sprintf("packets of %d bytes at %d Mb/s on %s", link.Length(), link.RateMbps, w.Data.Settings.About().Profile), Split: r.Split}
	for i, c := range r.all() {
		row := ChainResult{Chain: Chain{c.Name, c.Used()}, Score: scores[i], PublishedCut: publishedCut(w, c)}
		if i > 0 {
			row.findCuts(scores[0])
		}
		for _, p := range c.parts() {
			*row.In(receiver.Block(p.Block)) = w.Model(p.Model).Name
		}
		result.Chains = append(result.Chains, row)
	}
	for _, f := range w.Published {
		switch result.Published.Source = cmp.Or(result.Published.Source, f.Source); f.Under {
		case recipe.UnderCuts:
			result.Published.Cuts = f.Note
		case recipe.UnderCompression:
			result.Published.Compression = f.Note
		}
	}
	result.Compression, err = r.compareCompression(ctx, w, link)
	return result, err
}

// publishedCut returns the paper's figure for uncompressed networks in the chain's blocks, beside the usual classical ones.
func publishedCut(w *recipe.ReceiverWork, c Chain) *float64 {
	for _, f := range w.Published {
		differs := func(b receiver.Block) bool {
			if !slices.Contains(f.Blocks, string(b)) {
				return *c.In(b) != ""
			}
			m := w.Model(*c.In(b))
			return m == nil || m.Uncompressed != nil || !f.Describes(m)
		}
		if f.Cut != 0 && !slices.ContainsFunc(receiver.Blocks(), differs) {
			return &f.Cut
		}
	}
	return nil
}

// Measurements implements recipe.ReceiverResult.
func (r *Result) Measurements() (all []recipe.Measurement) {
	for _, c := range r.Chains {
		add := func(snr *float64, e receiver.Errors) {
			all = append(all, recipe.Measurement{Chain: c.Name, SNRdB: snr, Figures: map[string]float64{"ber": e.BER, "per": e.PER, "nmse_db": e.NMSEdB}})
		}
		if add(nil, c.Errors); c.BestCut != nil {
			figures := all[len(all)-1].Figures
			figures["best_cut_percent"], figures["mean_cut_percent"] = 100*c.BestCut.Share, 100*c.meanCut(r.Chains[0].Score)
		}
		for _, s := range c.BySNR {
			add(&s.SNRdB, s.Errors)
		}
	}
	for _, m := range cmp.Or(r.Compression, &CompressionResult{}).Models {
		if m.Change != nil {
			figures := map[string]float64{"smaller_by": m.Change.WeightFactor}
			if all = append(all, recipe.Measurement{Model: m.Name, Figures: figures}); m.Change.Rise != nil {
				figures["ber_rise_percent"] = 100 * *m.Change.Rise
			}
		}
	}
	return all
}
