package compress

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// rangeShare is the part of the allowed loss that saturation may take. Rounding gets the rest.
	rangeShare = 0.1
	// leastInteger is the fewest bits before the point that a search tries.
	leastInteger = -8
	// peakSamples is the most samples from which the search takes its first guess of a range.
	peakSamples = 128
)

// WordSearch says what SearchWordLengths looks for.
type WordSearch struct {
	// LossDB is the largest allowed rise of the validation NMSE in dB, overall and at each SNR.
	//
	// For bits and classes, it also limits the rise of the overall error rate.
	LossDB float64 `json:"loss_db" yaml:"loss_db"`
	// PerLayer gives each activation and each layer's weights their own format, instead of one for all.
	PerLayer bool `json:"per_layer" yaml:"per_layer"`
}

// Check reports a setting that is out of range, or a network that has no integer form.
func (w WordSearch) Check(net *nn.Network) error {
	if !(w.LossDB > 0 && w.LossDB <= 100) {
		return fmt.Errorf("loss_db is %v, but must be above 0 and at most 100", w.LossDB)
	}
	_, err := fusedFloat(net)
	return err
}

// WordLengths is the outcome of SearchWordLengths.
type WordLengths struct {
	Network *nn.Network  `json:"-"`
	Formats []WordLength `json:"formats"`
	// FloatNMSEdB and NMSEdB are the scores of the float network and of Network. LossDB is their largest difference,
	// overall or at one SNR, or the rise of the error rate of bits or classes if that is larger.
	FloatNMSEdB float64 `json:"float_nmse_db"`
	NMSEdB      float64 `json:"nmse_db"`
	LossDB      float64 `json:"loss_db"`
	// Curve is the error against the width that all formats share, after their ranges were chosen.
	Curve []WidthTrial `json:"curve"`
}

// WidthTrial is the score of one width.
type WidthTrial struct {
	Width  int     `json:"width"`
	NMSEdB float64 `json:"nmse_db"`
	LossDB float64 `json:"loss_db"`
}

// SearchWordLengths finds small fixed-point formats for a float network, whose loss stays within w.LossDB. Every trial
// runs the integer runtime on src, which should be validation data. The options' Progress counts trials, and is told a
// total of zero.
//
//  1. It starts with ranges that hold twice the largest value seen on up to 128 samples, and the largest width whose
//     accumulators fit. If that loses too much, it fails.
//  2. It lowers the number of integer bits, down to −8 at most, while the loss stays within a tenth of LossDB. With
//     PerLayer, it does so for each format in turn.
//  3. It tries one width for all formats, from 2 upward, and keeps the first that is within LossDB. These trials and a
//     few wider ones make the Curve.
//  4. With PerLayer, the formats then give up a bit each, in turn, until none can.
//
// The search is greedy and trains nothing, so smaller formats may exist.
//
// A sample whose x or y is an outlier is left out if the float network's error on it would hide the loss of any format.
// That error is over twice that on any ordinary sample, and either 20 dB above the median or above −6 dB.
func SearchWordLengths(ctx context.Context, net *nn.Network, w WordSearch, src data.Source, opt losses.Options) (*WordLengths, error) {
	if err := w.Check(net); err != nil {
		return nil, err
	}
	if err := checkData(net, src); err != nil {
		return nil, err
	}
	net, _ = fusedFloat(net) // Check has tried it.
	net = net.ForData(src.Info())
	src, err := withoutOutliers(ctx, net, src, opt.Threads)
	if err != nil {
		return nil, err
	}
	s := &search{WordSearch: w, ctx: ctx, net: net, src: src, progress: opt.Progress, opt: losses.Options{Pooled: opt.Pooled, Bits: opt.Bits, Classes: opt.Classes, BER: opt.Bits || opt.Classes, Threads: opt.Threads}}
	s.float = s.score(net)
	formats := s.generous()
	widest := formats[0].Width
	widestLoss := s.try(formats).LossDB
	if widestLoss > rangeShare*w.LossDB {
		for i, l := range net.Layers {
			net.Layers[i] = l.Precise()
		}
		widestLoss = s.try(formats).LossDB
	}
	if s.err != nil || widestLoss > w.LossDB {
		return nil, cmp.Or(s.err, fmt.Errorf("even %d bits lose more than the %g dB of loss_db; allow more, or use the float model", widest, w.LossDB))
	}
	for _, i := range s.choices(formats) {
		for s.shrink(&formats, i, rangeShare*w.LossDB, func(p *fixed.Point) { p.Integer-- }) {
		}
	}
	formats, curve := s.narrowest(formats)
	for progress := w.PerLayer; progress; {
		progress = false
		for i := range formats {
			progress = s.shrink(&formats, i, w.LossDB, func(p *fixed.Point) { p.Width-- }) || progress
		}
	}
	final := s.try(formats)
	result, err := formats.apply(net)
	if err := cmp.Or(s.err, err); err != nil {
		return nil, err
	}
	return &WordLengths{result, formats, s.float.NMSEdB, final.NMSEdB, final.LossDB, curve}, nil
}

// search keeps its first error, after which every trial fails at once.
type search struct {
	WordSearch
	ctx      context.Context
	net      *nn.Network
	src      data.Source
	opt      losses.Options
	progress func(done, total int)
	float    losses.Score
	trials   int
	err      error
}

func (s *search) score(net *nn.Network) (score losses.Score) {
	var runtime *infer.Runtime
	if runtime, s.err = infer.New(net); s.err == nil {
		score, s.err = losses.Evaluate(s.ctx, runtime, s.src, s.opt)
	}
	if s.trials++; s.progress != nil {
		s.progress(s.trials, 0)
	}
	return score
}

// try scores some formats. Those that no network may have lose infinitely much.
func (s *search) try(formats wordLengths) WidthTrial {
	t := WidthTrial{Width: formats[0].Width, LossDB: math.Inf(1)}
	net, err := formats.apply(s.net)
	if err != nil || s.err != nil {
		return t
	}
	if score := s.score(net); s.err == nil {
		t.NMSEdB, t.LossDB = score.NMSEdB, max(score.NMSEdB-s.float.NMSEdB, riseInErrors(s.float, score))
		for i, at := range score.BySNR {
			t.LossDB = max(t.LossDB, at.NMSEdB-s.float.BySNR[i].NMSEdB)
		}
	}
	return t
}

// riseInErrors returns by how many dB more bits or classes are wrong than for the float network, at the worst output.
// It is −∞ without such labels. Both counts get one more error, so that none before is no special case.
func riseInErrors(float, score losses.Score) float64 {
	rise, one := math.Inf(-1), 1/float64(score.Samples)
	note := func(before, after, one float64) { rise = max(rise, losses.Decibels((after+one)/(before+one))) }
	outputs := func(s losses.Score) []losses.OutputScore {
		return append([]losses.OutputScore{{BER: s.BER, Accuracy: s.Accuracy}}, s.Outputs...)
	}
	for i, after := range outputs(score) {
		switch before := outputs(float)[i]; {
		case after.Accuracy != nil:
			note(1-*before.Accuracy, 1-*after.Accuracy, one)
		case after.BER != nil:
			note(*before.BER, *after.BER, 1/float64(max(score.Bits, score.Samples)))
		}
	}
	return rise
}

// choices lists what can change by itself: each format, or -1 for all together.
func (s *search) choices(formats wordLengths) []int {
	if !s.PerLayer {
		return []int{-1}
	}
	all := make([]int, len(formats))
	for i := range all {
		all[i] = i
	}
	return all
}

// shrink keeps a change to a choice if the loss stays within the limit.
func (s *search) shrink(formats *wordLengths, choice int, limitDB float64, change func(*fixed.Point)) bool {
	changed := formats.with(choice, change)
	if changed[max(choice, 0)].Integer < leastInteger || s.try(changed).LossDB > limitDB {
		return false
	}
	*formats = changed
	return true
}

// generous returns formats that hold twice the largest values seen, as wide as their accumulators allow.
func (s *search) generous() wordLengths {
	formats, peaks := newWordLengths(s.net, fixed.Point{}, fixed.Point{}), s.peaks()
	most := leastInteger
	for i := range formats {
		w := &formats[i]
		peak := peaks[w.Layer]
		if w.Weights {
			peak = peakOf(s.net.Layers[s.net.Index(w.Layer)].Floats())
		}
		_, exponent := math.Frexp(float64(peak))
		w.Width, w.Integer = fixed.MaxWidth, max(exponent+2, leastInteger)
		most = max(most, w.Integer)
	}
	if !s.PerLayer {
		formats = formats.with(-1, func(p *fixed.Point) { p.Integer = most })
	}
	for wide := formats; wide[0].Width >= fixed.MinBits; wide = wide.with(-1, func(p *fixed.Point) { p.Width-- }) {
		if _, err := wide.apply(s.net); err == nil {
			return wide
		}
	}
	return formats
}

// peaks returns the largest magnitude of each activation on some of the samples.
func (s *search) peaks() map[string]float32 {
	peaks, info := map[string]float32{}, s.src.Info()
	runtime, err := infer.New(s.net)
	p, n := newProbe(s.net, info), min(peakSamples, info.Len)
	for i := 0; i < n && err == nil; i++ {
		if err = s.src.Read(p.sample, stratified(i, n, info.Len)); err == nil {
			err = p.run(runtime, func(layer string, values []float32) { peaks[layer] = max(peaks[layer], peakOf(values)) })
		}
	}
	s.err = cmp.Or(s.err, err)
	return peaks
}

func peakOf(values []float32) float32 { return max(slices.Max(values), -slices.Min(values)) }

// narrowest gives all formats the smallest width that keeps the loss. Past that width it still
// tries a few for the curve.
func (s *search) narrowest(formats wordLengths) (best wordLengths, curve []WidthTrial) {
	widest := formats[0].Width
	for width := fixed.MinBits; width <= widest; width++ {
		if best != nil && width > best[0].Width+2 && width%4 != 2 {
			continue
		}
		trial := formats.with(-1, func(p *fixed.Point) { p.Width, p.Integer = width, min(p.Integer, width) })
		t := s.try(trial)
		if !math.IsInf(t.LossDB, 1) {
			curve = append(curve, t)
		}
		if best == nil && t.LossDB <= s.LossDB {
			best = trial
		}
	}
	if best == nil { // The search has failed.
		return formats, nil
	}
	return best, curve
}
