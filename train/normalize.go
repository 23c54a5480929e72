package train

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// A mean needs an offset if its power is above leastBias of the variance, and if it lies more than
	// sureErrors standard errors from zero.
	leastBias, sureErrors = 1.0 / 16, 3
	// denseBias takes the place of leastBias where the biases of a dense layer take up the mean.
	denseBias = 8
	// maxOffsets bounds the length of an offset, which a model file holds as text.
	maxOffsets = 1 << 17
	// headroom is the share of y's span that a bounded output leaves free beyond each end of it.
	headroom = 0.25
)

// Normalize returns a copy of an untrained network whose offsets centre x and y, and whose gains then bring them to an
// RMS magnitude of one. They are stored in the network, so a model file or an export needs nothing beside it, and data
// at any scale from 10⁻³⁰ to 10³⁰ trains and quantises alike.
//
// It measures random samples of the training data, and follows these rules:
//
//   - There is no offset if the mean is under a quarter of the standard deviation, or within three standard errors of
//     zero.
//   - Otherwise the offset is the shortest that removes the mean: one number, or one for each channel, each value of a
//     row or each value of a sample, up to 2¹⁷ of them. Real and imaginary parts are separate channels.
//   - If only a dense layer reads x, or a linear one gives y, its biases absorb the rest of each element's mean, and
//     the gain follows from the standard deviation. An offset for each value of x, or any offset for y, is then used
//     only if the mean's power is over 8 times the variance.
//   - If the network ends in a sigmoid, y is mapped to the middle two thirds of its range. Bits, and probabilities that
//     span half of that range, stay as they are.
//   - If the network ends in a ReLU, the offset lies below all of y, and there is none if y comes near zero.
//   - Class labels stay as they are, and so does an x of LLRs, which a first sigmoid or syndrome layer implies.
//   - Outliers are left out of the measurement, though not of training, if they are at most a tenth of the samples and
//     hold over three quarters of the energy.
func Normalize(ctx context.Context, net *nn.Network, src data.Source) (*nn.Network, error) {
	if err := checkSource("training", src, net); err != nil {
		return nil, err
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	if net.ReadsLLRs() && net.GivesBits() {
		return net.Clone(), nil
	}
	x, y, err := measureData(ctx, src)
	if err != nil {
		return nil, err
	}
	switch ex, ey := x.variance()+x.bias(nil), y.variance()+y.bias(nil); {
	case ex == 0 || ey == 0:
		return nil, errors.New("x or y of the training data is all zero; there is nothing to learn")
	case !(ex+ey <= math.MaxFloat64):
		return nil, errors.New("x or y of the training data holds NaN or infinity; remove those samples")
	}

	net = net.Clone()
	p, err := net.WithoutFrameGain().Lower() // It shares the biases, which change below.
	if err != nil {
		return nil, err
	}
	in, out, windowed := &net.Input, &net.Output, net.Window != nil
	first, last := denseEnds(p)
	absorbedIn, absorbedOut := math.MaxInt, math.MaxInt
	if first != nil { // A mean that many inputs share slows training, even if the biases start right.
		absorbedIn = in.Len()
	}
	if last != nil {
		absorbedOut = 1
	}
	if !net.ReadsLLRs() {
		in.Offset = x.offset(*in, windowed, absorbedIn)
		in.Gain = x.gain(*in, first != nil)
	}
	out.Offset = y.offset(*out, windowed, absorbedOut)
	end := lastFunction(p)
	switch formula, maps := end.Op.(program.Map); {
	case slices.ContainsFunc(net.Heads(), func(h data.Head) bool { return h.Form != data.Values && (len(out.Forms) > 0 || h.Form.OfClasses()) }):
		out.Offset, out.Gain, last = nil, 1, nil
	case maps && formula.Real.Op == program.OpSigmoid:
		out.Offset, out.Gain = y.withinSigmoid(out.Offset)
	case net.Layers[net.Index(end.Layer)].Activation() == nn.ReLU:
		out.Offset = y.floor(out.Offset)
		fallthrough
	default:
		out.Gain = y.gain(*out, last != nil)
	}
	if first != nil {
		w, means := dense.Weights[float32]{Values: first.Weights.Values, Outputs: first.Bias.Len(), Groups: first.Groups}, x.residual(*in)
		w.Each(func(k, o, i int) { first.Bias.Values[o] -= w.Values[k] * means[i] * in.Gain })
	}
	if last != nil {
		for o, mean := range y.residual(*out) {
			last.Bias.Values[o] += mean * out.Gain
		}
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}

// lastFunction returns the instruction that gives the output's values, before any that only move or blend them.
func lastFunction(p *program.Program) program.Instruction {
	in := p.Instructions[len(p.Instructions)-1]
	for in.In[0] != p.In {
		switch in.Op.(type) {
		case program.Reshape, program.Gather, program.Interpolate:
			in = p.Instructions[in.In[0].ID-1]
		default:
			return in
		}
	}
	return in
}

// denseEnds returns the float product that alone reads the input, and the linear one that gives
// the output. Either may be nil.
func denseEnds(p *program.Program) (first, last *program.Product) {
	whole := func(in program.Instruction) *program.Product {
		if op, ok := in.Op.(program.Product); ok && !op.PerRow && !p.Quantized() && p.Derivations[in.Layer] == nil {
			return &op
		}
		return nil
	}
	if p.LastReaders()[p.In.ID] == 0 {
		first = whole(p.Instructions[0])
	}
	end := len(p.Instructions) - 1
	if _, reshapes := p.Instructions[end].Op.(program.Reshape); reshapes && end > 0 {
		end--
	}
	if last = whole(p.Instructions[end]); last != nil && last.ReLU {
		last = nil
	}
	return first, last
}

// offset returns the shortest offset that leaves no significant mean: none, one for all values, or one for each
// channel, each value of a row or each value of a sample. An offset of the length absorbed or more competes with the
// biases of a dense layer, and needs a larger mean.
func (m *moments) offset(p nn.Port, windowed bool, absorbed int) (offset []float32) {
	variance, shape := m.variance(), p.Maps()
	if variance == 0 { // A constant is all that there is to learn.
		return nil
	}
	periods := []int{1, shape.Channels, shape.Features()}
	if !windowed {
		periods = append(periods, shape.Len())
	}
	for _, period := range periods {
		left, allowed := m.bias(offset), variance*max(leastBias, sureErrors*sureErrors/m.samples())
		if period >= absorbed {
			allowed = max(allowed, variance*denseBias)
		}
		if left <= allowed || period > maxOffsets {
			break
		}
		if longer := m.means(period); left-m.bias(longer) > min(allowed, left-allowed) {
			offset = longer
		}
	}
	return offset
}

// residual returns the mean of each value, less the port's offset.
func (m *moments) residual(p nn.Port) []float32 {
	means := make([]float32, len(m.sum))
	for i := range means {
		means[i] = float32(m.mean(i) - float64(p.OffsetAt(i)))
	}
	return means
}

// gain returns one over the RMS magnitude of a signal's elements about the port's offset, or of their
// deviation if that is asked for and not lost in rounding.
func (m *moments) gain(p nn.Port, deviation bool) float32 {
	varying := m.variance()
	energy := varying + m.bias(p.Offset)
	if deviation && varying > 1e-6*energy {
		energy = varying
	}
	if p.Complex {
		energy *= 2
	}
	return gainOf(math.Sqrt(float64(len(m.sum)) / energy))
}

// gainOf keeps a gain and its reciprocal among the normal numbers of float32.
func gainOf(gain float64) float32 { return float32(min(max(gain, 0x1p-126), 0x1p126)) }

// withinSigmoid returns an offset and a gain that put y well inside the range of a sigmoid, given its
// centre. Bits, and probabilities that span half of that range, need neither.
func (m *moments) withinSigmoid(centre []float32) (offset []float32, gain float32) {
	least, most := m.span(nil)
	probabilities := least >= 0 && most <= 1
	if probabilities && most-least >= 0.5 || m.variance() == 0 {
		return nil, 1
	}
	lo, hi := m.span(centre)
	if probabilities && len(centre) <= 1 { // The output stays a probability.
		centre, lo, hi = nil, max(least-headroom*(most-least), 0), min(most+headroom*(most-least), 1)
	} else {
		lo, hi = lo-headroom*(hi-lo), hi+headroom*(hi-lo)
	}
	return moved(centre, lo), gainOf(1 / (hi - lo))
}

// floor returns an offset that lies below all of y, given its centre, or none unless that is above zero.
func (m *moments) floor(centre []float32) []float32 {
	lo, hi := m.span(centre)
	if offset := moved(centre, lo-headroom*(hi-lo)); offset != nil && slices.Min(offset) > 0 {
		return offset
	}
	return nil
}

// moved returns an offset plus a constant.
func moved(offset []float32, by float64) []float32 {
	if offset == nil && by == 0 {
		return nil
	}
	sum := make([]float32, max(len(offset), 1))
	for i := range sum {
		sum[i] = float32(repeated(offset, i) + by)
	}
	return sum
}
