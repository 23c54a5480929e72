package compress

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/outlier"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// maxOutliers is the largest fraction of the samples that may be outliers.
	maxOutliers = 0.75
	// fewOutliers is the largest fraction of the samples whose error may rise because they are clipped.
	fewOutliers = 0.04
	// clearGain is the factor by which the error must fall for outliers to be clipped.
	clearGain = 0.99
)

// peaks returns the largest magnitude in the x and in the y of each sample, less the network's offsets.
func (s selection) peaks(ctx context.Context, net *nn.Network, threads int) (x, y []float64, err error) {
	x, y = make([]float64, len(s.picks)), make([]float64, len(s.picks))
	return x, y, s.each(ctx, net, threads, func(i int, sample *data.Sample, _ []float32) error {
		net.Input.SubtractOffset(sample.X)
		net.Output.SubtractOffset(sample.Y)
		if x[i] = float64(peakOf(sample.X)); len(sample.Y) > 0 {
			y[i] = float64(peakOf(sample.Y))
		}
		return nil
	})
}

// accurate marks the samples on which the float network's error is of the usual size, and far below their energy.
func (s selection) accurate(ctx context.Context, float *nn.Network, threads int) ([]bool, error) {
	errs, err := s.errorsOf(ctx, float, float, threads)
	if err != nil {
		return nil, err
	}
	accurate, median := make([]bool, len(errs)), slices.Sorted(slices.Values(errs))[len(errs)/2]
	for i, e := range errs {
		accurate[i] = s.Info().HasY && e <= min(10*median, 0.5)
	}
	return accurate, nil
}

// clipOutliers returns the network that build calibrates on the samples. If some inputs are outliers, it also
// calibrates without those, and keeps that result if its error on all samples is lower. The error on the outliers must
// not rise, unless they are few. Even then, loud samples on which the float network is accurate are clipped only under
// a per-frame NMSE, since they dominate a pooled one.
func clipOutliers(ctx context.Context, float *nn.Network, s selection, threads int, build func(selection) (*nn.Network, error)) (*nn.Network, error) {
	peaks, _, err := s.peaks(ctx, float, threads)
	if err != nil {
		return nil, err
	}
	limits := outlier.Limits(peaks, maxOutliers)
	if limits == nil {
		return build(s)
	}
	accurate, err := s.accurate(ctx, float, threads)
	if err != nil {
		return nil, err
	}
	var (
		perFrame   = losses.NMSE(s.Info().Origin.Metric) == losses.PerFrame
		best       *nn.Network
		bestErrors []float64
		bestLimit  float64
	)
	for i, limit := range slices.Backward(append(limits, math.Inf(1))) {
		kept := s.where(func(i int) bool { return peaks[i] <= limit })
		net, err := build(kept)
		if errors.Is(err, errNotFinite) && i > 0 {
			continue
		} else if err != nil {
			return nil, err
		}
		errs, err := s.errorsOf(ctx, net, float, threads)
		if err != nil {
			return nil, err
		}
		var before, after, lost float64 // The last is what the newly clipped samples lose.
		for k, e := range bestErrors {
			if before, after = before+e, after+errs[k]; peaks[k] > limit && peaks[k] <= bestLimit {
				lost += errs[k] - e
			}
		}
		few := len(s.picks)-len(kept.picks) <= max(int(fewOutliers*float64(len(s.picks))), 1)
		for k, peak := range peaks {
			few = few && (peak <= limit || !accurate[k] || perFrame)
		}
		if best == nil || after < clearGain*before && (few || lost <= 0) {
			best, bestErrors, bestLimit = net, errs, limit
		}
	}
	return best, nil
}

// withoutOutliers leaves out the samples whose x or y is an outlier, and on which the float network's error is both
// large and over twice that on any ordinary sample. Their errors would hide those of any format.
func withoutOutliers(ctx context.Context, float *nn.Network, src data.Source, threads int) (data.Source, error) {
	s := selectStratified(src, src.Info().Len)
	x, y, err := s.peaks(ctx, float, threads)
	if err != nil {
		return nil, err
	}
	apart := make([]bool, len(x))
	for _, peaks := range [][]float64{x, y} {
		if limits := outlier.Limits(peaks, maxOutliers); limits != nil {
			for i, peak := range peaks {
				apart[i] = apart[i] || peak > limits[0]
			}
		}
	}
	if !slices.Contains(apart, true) || !slices.Contains(apart, false) {
		return src, nil
	}
	errs, err := s.errorsOf(ctx, float, float, threads)
	if err != nil {
		return nil, err
	}
	worst := min(100*slices.Sorted(slices.Values(errs))[len(errs)/2], 0.25)
	for i, e := range errs {
		if !apart[i] {
			worst = max(worst, 2*e)
		}
	}
	if slices.Max(errs) <= worst {
		return src, nil
	}
	return s.where(func(i int) bool { return errs[i] <= worst }), nil
}
