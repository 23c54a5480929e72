package compress

import (
	"context"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// selection is a subset of the samples of a source.
type selection struct {
	src   data.Source
	picks []int
	// withoutY hides the y of the source.
	withoutY bool
	// perFrame divides each error by the energy of its own sample, however small that is.
	perFrame bool
}

// selectStratified picks up to n samples from all over a source.
func selectStratified(src data.Source, n int) selection {
	samples := src.Info().Len
	picks := make([]int, min(n, samples))
	for i := range picks {
		picks[i] = stratified(i, len(picks), samples)
	}
	return selection{src: src, picks: picks}
}

// spread returns a sample from the i-th of n equal parts of a source, since a file may be sorted by
// SNR. Its place in the part is random, since a fixed one would fall in step with labels that cycle.
func stratified(i, n, samples int) int {
	start := func(i int) int { return i*(samples/n) + i*(samples%n)/n }
	return start(i) + seeds.New(0, "calibration", i).IntN(start(i+1)-start(i))
}

func (s selection) Info() data.Info {
	info := s.src.Info()
	info.Len, info.HasY = len(s.picks), info.HasY && !s.withoutY
	return info
}

func (s selection) Read(dst *data.Sample, i int) error { return s.src.Read(dst, s.picks[i]) }

// where returns the samples for whose place in s keep is true.
func (s selection) where(keep func(i int) bool) selection {
	kept := selection{src: s.src, withoutY: s.withoutY}
	for i, pick := range s.picks {
		if keep(i) {
			kept.picks = append(kept.picks, pick)
		}
	}
	return kept
}

// each visits the samples in parallel. The visitor may change a sample, and gets a buffer for the network's output.
func (s selection) each(ctx context.Context, net *nn.Network, threads int, visit func(i int, sample *data.Sample, y []float32) error) error {
	samples, outputs := make([]*data.Sample, parallel.Threads(threads)), make([][]float32, parallel.Threads(threads))
	return parallel.For(ctx, len(s.picks), threads, func(worker, i int) error {
		if samples[worker] == nil {
			samples[worker], outputs[worker] = data.NewSample(s.src.Info()), make([]float32, net.Output.Len())
		}
		if err := s.Read(samples[worker], i); err != nil {
			return err
		}
		return visit(i, samples[worker], outputs[worker])
	})
}

// errorsOf returns the squared error of net on each sample, against y or else the output of float. Each
// is relative to the energy of its target, or to the median of those energies if that is larger.
func (s selection) errorsOf(ctx context.Context, net, float *nn.Network, threads int) ([]float64, error) {
	runtime, err := infer.New(net)
	reference, hasY := runtime, s.Info().HasY
	if err == nil && !hasY && net != float {
		reference, err = infer.New(float)
	}
	if err != nil {
		return nil, err
	}
	errs, energies := make([]float64, len(s.picks)), make([]float64, len(s.picks))
	if err := s.each(ctx, float, threads, func(i int, sample *data.Sample, y []float32) error {
		if !hasY {
			sample.Y = slices.Grow(sample.Y[:0], len(y))[:len(y)]
			if err := reference.Run(sample.Y, sample.X); err != nil {
				return err
			}
		}
		err := runtime.Run(y, sample.X)
		for j, v := range sample.Y {
			wrong, centred := float64(y[j])-float64(v), float64(v)-float64(net.Output.OffsetAt(j))
			errs[i], energies[i] = errs[i]+wrong*wrong, energies[i]+centred*centred
		}
		return err
	}); err != nil {
		return nil, err
	}
	sorted := slices.DeleteFunc(slices.Sorted(slices.Values(energies)), func(e float64) bool { return !(e > 0) })
	for i := range errs {
		if s.perFrame && energies[i] > 0 {
			errs[i] /= energies[i]
		} else if len(sorted) > 0 {
			errs[i] /= max(energies[i], sorted[len(sorted)/2])
		}
		if math.IsNaN(errs[i]) {
			errs[i] = math.Inf(1)
		}
	}
	return errs, nil
}

// meanError is the mean of errorsOf, with each error capped at one so that no outlier dominates.
func (s selection) meanError(ctx context.Context, net, float *nn.Network, threads int) (mean float64, err error) {
	errs, err := s.errorsOf(ctx, net, float, threads)
	for _, e := range errs {
		mean += math.Min(e, 1) / float64(len(errs))
	}
	return mean, err
}
