package losses

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/seeds"
)

// round is the number of samples whose scores are kept before they are added up, in order.
const round = 1024

// Estimator maps an input x to an estimate y. Run is safe for concurrent use.
type Estimator interface {
	Run(y, x []float32) error
}

// Informed is an Estimator that uses more of a sample than x: its SNR, as LMMSE does, or its label, as perfect channel
// knowledge does. Evaluate calls RunSample in place of Run. The sample's SNRdB is NaN if the data has no SNRs.
// RunSample is safe for concurrent use, and must not change the sample.
type Informed interface {
	Estimator
	RunSample(y []float32, s *data.Sample) error
}

// FormReporter is an Estimator that may give logits or LLRs, as the runtime of a network does.
type FormReporter interface {
	// Forms says what each output holds if Options.Bits or Options.Classes is set. An empty list stands for
	// probabilities.
	Forms() []data.Form
}

// Options sets what Evaluate measures, and how it works. Threads and Progress do not change the result.
type Options struct {
	// Pooled makes the NMSE the total error over the total power, Σ‖ŷ − y‖²/Σ‖y‖².
	Pooled bool
	// Bits is set if y holds bits, and the estimate the probability that each is 1. The NMSE is then the mean squared
	// error per bit, whatever Pooled says.
	Bits bool
	// Classes is set if y holds one-hot labels along its last axis, and the estimate their probabilities.
	Classes bool
	// BER also measures error rates. A data.Link gives the bit error rate, and a coded.Source the block error rate. If
	// the source sends no bits and Bits is set, all of y is counted.
	BER bool
	// Metric, if set, is measured too.
	Metric Metric
	// Threads is the number of samples that are scored in parallel. Zero means one for each core.
	Threads int
	// Progress, if set, is called after each sample, from one goroutine at a time.
	Progress func(done, total int)
}

// Evaluate scores an estimator on every sample of a source.
func Evaluate(ctx context.Context, est Estimator, src data.Source, opt Options) (Score, error) {
	info := src.Info()
	if info.Len < 1 {
		return Score{}, errors.New("the data has no samples to score")
	}
	if !info.HasY {
		return Score{}, errors.New("the data has no y to compare with; use data that holds the labels")
	}
	var forms []data.Form
	if r, ok := est.(FormReporter); ok && opt.NMSE().OfLabels() {
		forms = r.Forms()
	}
	if err := data.CheckForms(info.Y, forms); err != nil {
		return Score{}, fmt.Errorf("the estimate does not fit y: %w", err)
	}
	link, noBLER, err := newCoding(src, opt)
	if err != nil {
		return Score{}, err
	}
	if link != nil {
		opt.Threads = len(link.receivers)
	}
	var (
		together = link.together()
		heads    = opt.heads(info.Y, forms)
		scorers  = make([]*scorer, parallel.Threads(opt.Threads))
		results  = make([]result, min(round+together, info.Len))
		all      = newTally(opt, heads, link)
	)
	_, work, err := checkpoint.Begin(ctx, "score", all.move)
	if err != nil {
		return Score{}, err
	}
	floor, err := zeroLevel(ctx, src, opt)
	if err == nil && link.decodes(all.n) {
		err = link.calibrate(ctx, est)
	}
	if err != nil {
		return Score{}, err
	}
	size, progress := round, reporter{call: opt.Progress, told: all.n, total: info.Len}
	if progress.done.Store(int64(all.n)); work != nil {
		size = min(len(scorers)*together, round)
	}
	for all.n < info.Len {
		first, start := all.n, time.Now()
		groups := (min(size, info.Len-first) + together - 1) / together
		results = results[:min(groups*together, info.Len-first)]
		err := parallel.For(ctx, groups, len(scorers), func(worker, group int) (err error) {
			if scorers[worker] == nil {
				scorers[worker] = newScorer(est, src, opt, heads, floor)
				scorers[worker].coding, scorers[worker].worker = link, worker
			}
			for i := group * together; i < min((group+1)*together, len(results)) && err == nil; i++ {
				results[i], err = scorers[worker].score(first + i)
				if opt.Progress != nil {
					progress.done.Add(1)
					progress.tell()
				}
			}
			return err
		})
		if progress.tell(); err != nil {
			return Score{}, err
		}
		for _, r := range results {
			all.add(r, info.HasSNR)
		}
		if work != nil {
			if err := work.Tick(ctx); err != nil {
				return Score{}, err
			}
			size = checkpoint.Pace(size, start, min(len(scorers)*together, round), round)
		}
	}
	work.End()
	score, err := all.score()
	score.NoBLER = noBLER
	return score, err
}

// reporter calls a Progress for each sample that is done.
type reporter struct {
	call        func(done, total int)
	done        atomic.Int64
	mu          sync.Mutex
	told, total int
}

// tell reports the finished samples. It returns at once if another thread is doing so, since a small sample takes less
// time than a wait.
func (r *reporter) tell() {
	if !r.mu.TryLock() {
		return
	}
	defer r.mu.Unlock()
	for done := int(r.done.Load()); r.told < done; {
		r.told++
		r.call(r.told, r.total)
	}
}

// zeroLevel returns the ‖y‖² up to which a sample has no NMSE of its own. The typical sample is the upper quartile of a
// few, so that neither one outlier nor many weak samples set the level.
func zeroLevel(ctx context.Context, src data.Source, opt Options) (float64, error) {
	if opt.NMSE() != PerFrame || len(src.Info().Y.Parts) > 1 {
		return 0, nil
	}
	info := src.Info()
	samples, energies := make([]*data.Sample, parallel.Threads(opt.Threads)), make([]float64, min(16, info.Len))
	err := parallel.For(ctx, len(energies), len(samples), func(worker, i int) error {
		if samples[worker] == nil {
			samples[worker] = data.NewSample(info)
		}
		err, energy := src.Read(samples[worker], seeds.Shuffled(0, info.Len, i)), 0.0
		for _, v := range samples[worker].Y {
			energy += float64(v) * float64(v)
		}
		energies[i] = energy
		return err
	})
	slices.Sort(energies)
	return negligible * energies[(len(energies)-1)*3/4], err
}

// result is what one sample adds to the score.
type result struct {
	sums
	snrDB float64
	// answers has the true and the given class of each label.
	answers [][2]int
}

// scorer holds one worker's buffers.
type scorer struct {
	Options
	est             Estimator
	src             data.Source
	link            data.Link // nil where no BER is measured
	coding          *coding
	worker          int
	heads           []data.Head
	labelled        bool
	floor           float64 // from zeroLevel
	sample          *data.Sample
	estimate, spare []float32
}

func newScorer(est Estimator, src data.Source, opt Options, heads []data.Head, floor float64) *scorer {
	info := src.Info()
	s := &scorer{Options: opt, est: est, src: src, heads: heads, floor: floor, labelled: info.HasSNR, sample: data.NewSample(info), estimate: make([]float32, info.Y.Len())}
	if opt.BER {
		s.link, _ = src.(data.Link)
	}
	return s
}

func (s *scorer) score(i int) (r result, err error) {
	if err := s.src.Read(s.sample, i); err != nil {
		return r, err
	}
	r.n, r.snrDB = 1, s.sample.SNRdB
	if !finite(r.snrDB) {
		return r, fmt.Errorf("the SNR label of sample %d is %v; give finite labels, or none", i, r.snrDB)
	}
	if err := s.run(); err != nil {
		return r, err
	}
	for _, h := range s.heads {
		h.ToProbabilities(s.estimate)
	}
	if s.link != nil {
		if r.wrong, r.sent, err = s.link.BitErrors(s.estimate, i); err != nil {
			return r, err
		}
	}
	if s.coding.decodes(i) {
		if r.blocks, err = s.coding.decode(s, i); err != nil {
			return r, err
		}
	}
	if s.Metric != nil {
		s.spare = append(s.spare[:0], s.estimate...)
		r.own.err, r.own.weight = s.Metric.Measure(s.spare, s.sample)
	}
	switch s.compare(&r); {
	case !finite(r.nmse.err + r.nmse.weight):
		return r, fmt.Errorf("the error on sample %d is NaN or infinite; the model has diverged, or the data is too large for float32", i)
	case !finite(r.own.err+r.own.weight) || r.own.weight < 0:
		return r, fmt.Errorf("the metric gives sample %d the error %v and the weight %v; both must be finite, and the weight at least 0", i, r.own.err, r.own.weight)
	}
	return r, nil
}

// compare counts the wrong labels and measures the NMSE. It overwrites the estimate.
func (s *scorer) compare(r *result) {
	if len(s.heads) == 1 {
		s.count(&r.figures, s.heads[0], &r.answers)
		r.nmse.err, r.nmse.weight = s.NMSE().measure(s.estimate, s.sample.Y, s.sample.Truth, s.floor)
		return
	}
	r.outputs = make([]figures, len(s.heads))
	for i, h := range s.heads {
		f := &r.outputs[i]
		s.count(f, h, &r.answers)
		f.nmse.err, f.nmse.weight = s.outputNMSE(h.Form).measure(h.Of(s.estimate), h.Of(s.sample.Y), nil, 0)
		r.figures = r.figures.plus(*f)
	}
	r.nmse = ratio{r.nmse.err + r.nmse.weight, 1} // It only shows that all are finite.
}

// count compares the labels of one output, unless a link has counted its bits.
func (s *scorer) count(f *figures, h data.Head, answers *[][2]int) {
	estimate, y := h.Of(s.estimate), h.Of(s.sample.Y)
	if h.Form.OfBits() && s.BER && f.sent == 0 {
		f.wrong, f.sent = data.WrongBits(estimate, y), len(y)
	}
	for at, k := 0, h.Signal().Classes(); h.Form.OfClasses() && at < len(y); at += k {
		truth, given := data.Class(y[at:at+k]), data.Class(estimate[at:at+k])
		if *answers, f.labels = append(*answers, [2]int{truth, given}), f.labels+1; truth == given {
			f.right++
		}
	}
}

// run fills the estimate from the sample.
func (s *scorer) run() error {
	informed, ok := s.est.(Informed)
	if !ok {
		return s.est.Run(s.estimate, s.sample.X)
	}
	if !s.labelled {
		s.sample.SNRdB = math.NaN()
		defer func() { s.sample.SNRdB = 0 }() // A source without labels need not set the next one.
	}
	return informed.RunSample(s.estimate, s.sample)
}
