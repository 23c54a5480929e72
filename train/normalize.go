package train

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/nn"
)

// Normalize reads about normalizeValues values, but at least normalizeSamples samples.
const (
	normalizeSamples = 128
	normalizeValues  = 1 << 22
)

// Normalize returns a copy of an untrained network whose gains bring x and y to an RMS magnitude of
// one, measured on samples from all over the training data.
//
// Where a dense layer reads x or gives y, its biases also take up the mean of each element, and the
// gain is set by the deviation from that mean. LLRs and probabilities keep their gains.
func Normalize(ctx context.Context, net *nn.Network, src data.Source) (*nn.Network, error) {
	if err := checkSource("training", src, net); err != nil {
		return nil, err
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	if readsLLRs(net) && net.GivesBits() {
		return net.Clone(), nil
	}
	info := src.Info()
	sample, n := data.NewSample(info), min(max(normalizeSamples, normalizeValues/(info.X.Len()+info.Y.Len())), info.Len)
	x, y := moments{mean: make([]float64, info.X.Len())}, moments{mean: make([]float64, info.Y.Len())}
	for i := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := src.Read(sample, seeds.Shuffled(0, info.Len, i)); err != nil {
			return nil, err
		}
		x.add(sample.X, n)
		y.add(sample.Y, n)
	}
	if x.energy == 0 || y.energy == 0 {
		return nil, errors.New("x or y of the training data is all zero; there is nothing to learn")
	}
	if sum := x.energy + y.energy; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil, errors.New("x or y of the training data holds NaN or infinity; remove those samples")
	}

	net = net.Clone()
	first, last := denseEnds(net)
	if !readsLLRs(net) {
		net.Input.Gain = x.gain(info.X, first != nil)
	}
	if !net.GivesBits() {
		net.Output.Gain = y.gain(info.Y, last != nil)
	}
	if first != nil {
		op, bias := first.Op.(nn.Dense), first.Params[1].Values
		w := dense.Weights[float32]{Values: first.Params[0].Values, Outputs: op.Outputs, Groups: op.Ways()}
		w.Each(func(k, o, i int) { bias[o] -= w.Values[k] * float32(x.mean[i]) * net.Input.Gain })
	}
	if last != nil {
		for o, mean := range y.mean {
			last.Params[1].Values[o] += float32(mean) * net.Output.Gain
		}
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}

func readsLLRs(net *nn.Network) bool {
	switch net.Layers[0].Op.(type) {
	case nn.Sigmoid, nn.Syndrome:
		return true
	}
	return false
}

// denseEnds returns the float dense layer that alone reads the input, and the linear one that gives
// the output. Either may be nil.
func denseEnds(net *nn.Network) (first, last *nn.Layer) {
	if net.Quantized() {
		return nil, nil
	}
	readsInput := func(l nn.Layer) bool { return slices.Contains(l.Inputs, nn.Input) }
	if d, ok := net.Layers[0].Op.(nn.Dense); ok && !d.PerRow && !slices.ContainsFunc(net.Layers[1:], readsInput) {
		first = &net.Layers[0]
	}
	end := len(net.Layers) - 1
	if _, ok := net.Layers[end].Op.(nn.Reshape); ok && end > 0 {
		end--
	}
	if d, ok := net.Layers[end].Op.(nn.Dense); ok && !d.PerRow && d.Activation == "" {
		last = &net.Layers[end]
	}
	return first, last
}

// moments are means over samples: of each value, and of a whole sample's energy.
type moments struct {
	mean   []float64
	energy float64
}

func (m *moments) add(values []float32, samples int) {
	var energy float64
	for i, v := range values {
		m.mean[i] += float64(v) / float64(samples)
		energy += float64(v) * float64(v)
	}
	m.energy += energy / float64(samples)
}

// gain returns one over the RMS magnitude of a signal's elements, or of their deviation if that is
// asked for and not lost in rounding.
func (m *moments) gain(s data.Signal, deviation bool) float32 {
	energy, varying := m.energy, m.energy
	for _, mean := range m.mean {
		varying -= mean * mean
	}
	if deviation && varying > 1e-6*energy {
		energy = varying
	}
	if s.Complex {
		energy *= 2
	}
	return float32(math.Sqrt(float64(len(m.mean)) / energy))
}
