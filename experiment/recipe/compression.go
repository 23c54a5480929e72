package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/textfile"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/train"
)

type bcr struct {
	Pruning compress.Pruning `yaml:",inline"`
}

func (b *bcr) Check(_ context.Context, w *Work) error {
	pruning, err := b.Pruning.Sparing(w.Network, w.Job.Config)
	if w.Pattern = b.Pruning.Pattern; err == nil {
		w.Network, err = compress.Prune(w.Network, pruning)
	}
	return err
}

func (b *bcr) Run(ctx context.Context, w *Work) error {
	return w.Keep(compress.BCR(ctx, w.Network, b.Pruning, w.Job))
}

type msq struct {
	Quantization compress.Quantization `yaml:",inline"`
	// Share is the fraction of rows that use shifts, or auto to balance the device's LUTs and DSPs.
	Share string `yaml:"share"`
	// Scheme is power-of-two or two-powers.
	Scheme string `yaml:"scheme"`
}

func newMSQ() Stage {
	m := compress.DefaultMixing()
	return &msq{compress.DefaultQuantization(), fmt.Sprint(m.Share), m.Scheme}
}

func msqTraining() *train.Config {
	c := train.DefaultConfig()
	c.Epochs, c.Optimizer.Rate = 4, 1e-3
	return &c
}

func (s *msq) Check(ctx context.Context, w *Work) error {
	q := s.Quantization
	if err := cmp.Or(q.Check(w.Network), s.chooseShare(w.node.plan.recipe.Hardware)); err != nil {
		return err
	}
	m, err := s.mixing()
	if q.CalibrationSamples = 1; err == nil {
		w.Network, err = compress.Mix(ctx, w.Network, q, m, data.Slice(w.Job.Train, 0, 1), w.Job.Threads)
	}
	return err
}

func (s *msq) Run(ctx context.Context, w *Work) error {
	m, _ := s.mixing() // Check has read it.
	return w.Keep(compress.MSQ(ctx, w.Network, s.Quantization, m, w.Job))
}

// chooseShare replaces a share of "auto" by the one that balances the LUTs and the DSPs of the recipe's
// device, whether or not the run builds hardware.
func (s *msq) chooseShare(h Hardware) error {
	if h.Skip = false; s.Share != "auto" {
		return nil
	}
	target, err := h.Target()
	if target == nil {
		return cmp.Or(err, errors.New("share is auto, but the recipe names no device; add `hardware: {device: ZC706}`, or give a share from 0 to 1"))
	}
	scheme, err := compress.Mixing{Scheme: s.Scheme}.Shifts()
	if err != nil {
		return err
	}
	bits := min(max(s.Quantization.WeightBits, fixed.MinBits), fixed.NarrowBits) // Check refuses a width that is out of range.
	s.Share = strconv.FormatFloat(fpga.ShiftShare(target.Device, scheme, bits), 'f', 2, 64)
	return nil
}

func (s *msq) mixing() (m compress.Mixing, err error) {
	m.Scheme = s.Scheme
	if m.Share, err = textfile.Float(s.Share); err != nil {
		return m, fmt.Errorf("share is %.40q, but must be a number from 0 to 1, or auto", s.Share)
	}
	return m, nil
}

// standIn is the format in which later stages are checked, before a search has found the real ones.
// It is narrow, so that no check fails on a width that the search might not need.
var standIn = fixed.Point{Width: 8, Integer: 4}

// fixing holds the given formats of a fixed-point network.
type fixing struct {
	// Data is the format of the activations, such as {width: 24, integer: 8}.
	Data fixed.Point `yaml:"data"`
	// Weights is the format of the weights and biases, by default the same.
	Weights fixed.Point `yaml:"weights"`
}

func (f *fixing) Validate() error {
	if f.Data == (fixed.Point{}) {
		return errors.New("it has no format; give one, such as `data: {width: 16, integer: 4}`")
	}
	f.Weights = cmp.Or(f.Weights, f.Data)
	if err := f.Data.Validate(); err != nil {
		return fmt.Errorf("in data, %w", err)
	}
	if err := f.Weights.Validate(); err != nil {
		return fmt.Errorf("in weights, %w", err)
	}
	return nil
}

func (f *fixing) Check(ctx context.Context, w *Work) error { return f.Run(ctx, w) }

func (f *fixing) Run(_ context.Context, w *Work) (err error) {
	w.Network, err = compress.Fix(w.Network, f.Data, f.Weights)
	return err
}

type wordSearch struct {
	Search compress.WordSearch `yaml:",inline"`
}

func (s *wordSearch) Check(ctx context.Context, w *Work) error {
	return cmp.Or(s.Search.Check(w.Network), (&fixing{standIn, standIn}).Run(ctx, w))
}

func (s *wordSearch) Run(ctx context.Context, w *Work) error {
	scoring := *w.Job.Scoring
	scoring.Progress = func(trials, _ int) { w.Task.Set(trials, 0) }
	found, err := compress.SearchWordLengths(ctx, w.Network, s.Search, w.Job.Validation, scoring)
	if err == nil {
		w.Network, w.record.Search = found.Network, &SearchResult{s.Search, found.FloatNMSEdB, found.NMSEdB, found.LossDB, found.Curve}
	}
	return err
}

// SearchResult is what a search for word lengths measured, all on validation data.
type SearchResult struct {
	compress.WordSearch
	FloatNMSEdB float64 `json:"float_nmse_db"`
	NMSEdB      float64 `json:"nmse_db"`
	// LostDB is the largest loss of the chosen formats, in all or at one SNR.
	LostDB float64               `json:"lost_db"`
	Curve  []compress.WidthTrial `json:"curve"`
}
