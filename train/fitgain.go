package train

import (
	"context"
	"errors"
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// FitFrameGain scores triedFrames frames at levels up to farthestShift octaves away. Another level must lower the error
// by the factor clearlyBetter, which is 0.5 dB.
const triedFrames, farthestShift, clearlyBetter = 24, 26, 0.89

// AddFrameGain returns a copy of a trained network with a frame gain that leaves a frame of the median level unchanged.
// Other frames reach the layers up to 3 dB louder or quieter than that, so fine-tune the result. The network needs one
// input and one output, without offsets.
func AddFrameGain(net *nn.Network, levels Levels) (*nn.Network, error) {
	if levels.Median == 0 {
		return nil, errors.New("x or y of the training data is all zero, so it has no signal level for a frame gain")
	}
	net = net.Clone()
	net.FrameGain = &nn.FrameGain{Level: float32(levels.Median * float64(net.Input.Gain))}
	return net, net.Validate()
}

// FitFrameGain is AddFrameGain for a network that may have been trained at another level than the median of src. If its
// layers do clearly better at another, it changes the gains of both ports by the power of two that takes frames there.
func FitFrameGain(ctx context.Context, net *nn.Network, levels Levels, src data.Source) (*nn.Network, error) {
	info := src.Info()
	samples := make([]*data.Sample, min(info.Len, triedFrames))
	for i := range samples {
		samples[i] = data.NewSample(info)
		if err := src.Read(samples[i], seeds.Shuffled(0, info.Len, i)); err != nil {
			return nil, err
		}
	}
	at := func(shift int) (*nn.Network, error) {
		moved, factor := *net, float32(math.Ldexp(1, shift))
		moved.Input.Gain, moved.Output.Gain = factor*net.Input.Gain, factor*net.Output.Gain
		return AddFrameGain(&moved, levels)
	}
	errorAt := func(shift int) float64 {
		if moved, err := at(shift); err == nil && ctx.Err() == nil {
			return perFrameError(moved, samples)
		}
		return math.Inf(1)
	}
	unmoved := errorAt(0)
	best, least := 0, unmoved
	try := func(shift int) {
		if e := errorAt(shift); e < least*(1-1e-3) { // Where the level hardly matters, the nearest will do.
			best, least = shift, e
		}
	}
	for shift := 2; shift <= farthestShift; shift += 2 {
		try(shift)
		try(-shift)
	}
	near := best
	try(near - 1)
	if try(near + 1); least > clearlyBetter*unmoved {
		best = 0
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return at(best)
}

// perFrameError is the sum of each sample's error over its energy. It is infinite if the network cannot run.
func perFrameError(net *nn.Network, samples []*data.Sample) (sum float64) {
	runtime, err := infer.New(net)
	y := make([]float32, net.Output.Len())
	for _, s := range samples {
		if err != nil || len(s.Y) != len(y) || runtime.Run(y, s.X) != nil {
			return math.Inf(1)
		}
		e, _ := losses.PerFrame.Measure(y, s)
		sum += e
	}
	return sum
}

// AtOneLevel returns the samples of src, each scaled so that its x has the median level. Normalize a new network on
// these before AddFrameGain.
func AtOneLevel(src data.Source, levels Levels) data.Source {
	plain := &nn.Network{Input: nn.Port{Gain: 1}}
	return data.FromFunc(src.Info(), func(dst *data.Sample, i int) error {
		err := src.Read(dst, i)
		if factor := float32(levels.Median / plain.SignalLevel(dst.X)); factor > 0 && factor <= math.MaxFloat32 {
			kernel.Scale(dst.X, factor, dst.X)
			kernel.Scale(dst.Y, factor, dst.Y)
		}
		return err
	})
}
