package onnxfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// The widths of what a quantised file leaves in float. No data tells their ranges, so activations hold the worst case,
// but no more than looseHeadroom times what random inputs typically give. The worst case of a quotient leaves it no bits.
const (
	looseActivationBits = 24
	looseWeightBits     = 16
	looseHeadroom       = 512
	looseProbes         = 9
)

// rescaleSteps follows a product of the rows of a layer's weights with one factor, or with one each.
func (l *layer) rescaleSteps(factors []float32) {
	steps := make([]float64, max(len(l.steps), len(factors))*min(len(l.steps), 1))
	for i := range steps {
		steps[i] = l.steps[i%len(l.steps)] * math.Abs(float64(factors[i%len(factors)]))
	}
	l.steps = steps
}

// integer returns a copy of the layers in which the roundings are formats, and the parameters are codes. The network has the ports.
func integer(float []*layer, ports nn.Network) ([]*layer, error) {
	copies, read := map[*layer]*layer{}, readers(float)
	for _, original := range float {
		l := *original
		l.in, copies[original] = nil, &l
		for _, in := range original.in {
			l.in = append(l.in, copies[in])
		}
		if read[&l] = read[original]; l.rounds != nil && takeFormat(l.in[0], l.rounds, read) {
			copies[original] = l.in[0]
			read[l.in[0]] += read[original] - 1
		} else if l.rounds != nil {
			l.Op, l.Format = nn.Function{Of: "x"}, l.rounds
		}
	}
	layers := needed(copies[float[len(float)-1]])
	if layers[0].Format == nil {
		peak := inputPeak(layers)
		if math.IsInf(peak, 0) {
			return nil, errors.New("it computes with its input before it quantises that")
		}
		layers[0].Format = looseFormat(peak)
	}
	typical := sync.OnceValue(func() map[int]float64 { return typicalPeaks(float, ports, layers[0].Format.Peak()) })
	for _, l := range layers[1:] {
		if err := l.CheckInteger(); err != nil {
			return nil, fmt.Errorf("a layer of kind %s has no integer form", l.Op.Kind())
		}
		if l.Traits().KeepsFormat || l.Format == nil && l.Op == relu {
			l.Format = l.in[0].Format
		} else if l.Format == nil {
			l.Format = looseFormat(min(l.peak(), cmp.Or(looseHeadroom*typical()[l.id], math.Inf(1))))
		}
		l.Layer = l.Precise()
		if in := *l.in[0].Format; !l.keepCodes(in) {
			l.QuantizeParams(in, looseWeightBits)
		}
	}
	return layers, nil
}

// typicalPeaks returns, by each layer's id, the median over some random inputs of the largest magnitude that it gives.
func typicalPeaks(float []*layer, net nn.Network, inputPeak float64) map[int]float64 {
	copies, layers := map[*layer]*layer{}, make([]*layer, len(float))
	for i, original := range float {
		l := *original
		l.in, l.Format, copies[original], layers[i] = nil, nil, &l, &l
		for _, in := range original.in {
			l.in = append(l.in, copies[in])
		}
	}
	net.Layers = named(layers)
	runtime, err := infer.New(&net)
	if err != nil { // The import reports what is wrong.
		return nil
	}
	peaks, rng := map[string][]float64{}, seeds.New(0, "ranges", 0)
	x, y := make([]float32, net.Input.Len()), make([]float32, net.Output.Len())
	for range looseProbes {
		for i := range x {
			x[i] = float32(rng.NormFloat64() * inputPeak / 4)
		}
		_ = runtime.Trace(y, x, func(name string, values []float32) { // The lengths fit.
			var peak float64
			for _, v := range values {
				if size := math.Abs(float64(v)); size <= math.MaxFloat32 {
					peak = max(peak, size)
				}
			}
			peaks[name] = append(peaks[name], peak)
		})
	}
	typical := map[int]float64{}
	for _, l := range layers {
		if own := slices.Sorted(slices.Values(peaks[l.Name])); len(own) > 0 {
			typical[l.id] = own[len(own)/2]
		}
	}
	return typical
}

// takeFormat gives a format to a layer, through any before it that only move values. It fails if the layer has another,
// or if something else reads the values before they are rounded.
func takeFormat(l *layer, f *fixed.Format, read map[*layer]int) bool {
	alone := read[l] == 1
	for l.Format == nil && l.Op != nil && l.Traits().KeepsFormat {
		l = l.in[0]
		alone = alone && read[l] == 1
	}
	if l.Format == nil && alone {
		l.Format = f
	}
	return sameLevels(l.Format, f)
}

// inputPeak returns the largest magnitude to which the parts of the input are rounded, or infinity if one is not.
func inputPeak(layers []*layer) (peak float64) {
	raw := map[*layer]bool{layers[0]: true}
	for _, l := range layers[1:] {
		switch {
		case !slices.ContainsFunc(l.in, func(in *layer) bool { return raw[in] }):
		case l.Format != nil && (l.rounds != nil || is[nn.Part](l) || is[nn.Concat](l)):
			peak = max(peak, l.Format.Peak())
		case l.Traits().KeepsFormat || is[nn.Part](l):
			raw[l] = true
		default:
			return math.Inf(1)
		}
	}
	if raw[layers[len(layers)-1]] {
		return math.Inf(1)
	}
	return peak
}

func looseFormat(peak float64) *fixed.Format {
	most := float32(min(peak, 0x1p60) * (1 + 0x1p-12))
	f := fixed.NewFormat(-most, most, looseActivationBits)
	return &f
}

// peak bounds the magnitude of the output of a layer that still has float parameters.
func (l *layer) peak() float64 {
	first, last := l.in[0].Format, l.in[len(l.in)-1].Format
	in, most := first.Peak(), 0.0
	for _, other := range l.in {
		in = max(in, other.Format.Peak())
	}
	if f, ok := l.Op.(nn.Function); ok {
		at, levels := f.Evaluator(), first.Range()
		for level := int64(levels.Lo); level <= int64(levels.Hi); level += max(1, max(level, -level)>>8) {
			if y := math.Abs(at(float64(level) * float64(first.Scale))); y <= math.MaxFloat32 {
				most = max(most, y)
			}
		}
		return most * (1 + 0x1p-4)
	}
	terms := float64(l.in[0].shape.Len() / l.shape.Len())
	if pool, ok := l.Op.(nn.Pool); ok {
		terms = float64(pool.Kernel[0] * pool.Kernel[1])
	}
	softmax, normalises := l.Op.(nn.Softmax)
	switch {
	case l.Traits().Recurrent || is[nn.Sigmoid](l) || normalises && !softmax.Log:
		return 1
	case normalises:
		return 2*in + math.Log(float64(l.shape.Len()))
	case is[nn.Multiply](l):
		return first.Peak() * last.Peak()
	case is[nn.Divide](l):
		return first.Peak() / float64(last.Scale)
	case is[nn.Magnitude](l):
		return max(2*in*in, 2*in)
	case is[nn.Pool](l) || is[nn.Reduce](l):
		return in * terms
	case is[nn.LayerNorm](l):
		in = math.Sqrt(float64(l.shape.Len()))
	case len(l.Params) == 0: // A sum, a choice or an interpolation.
		return 2 * in
	}
	most = in
	for _, p := range l.Params {
		_, n := p.Matrix()
		var largest float64
		for row := range slices.Chunk(p.Values, n) {
			var sum float64
			for _, v := range row {
				sum += math.Abs(float64(v))
			}
			largest = max(largest, sum)
		}
		if p.Name == "bias" {
			most += largest
		} else {
			most *= max(largest, truth(is[nn.PReLU](l)))
		}
	}
	return most
}

// keepCodes gives a matrix the codes and the scales that its weights had in the file, if it had any.
func (l *layer) keepCodes(in fixed.Format) bool {
	if len(l.steps) == 0 || len(l.Params) != 2 || !l.HasMatrices() {
		return false
	}
	w, b := l.Params[0], l.Params[1]
	outputs, n := w.Matrix()
	w.Codes, w.Scales, b.Codes, b.Scales = make([]int32, w.Len()), make([]float32, outputs), make([]int32, outputs), make([]float32, outputs)
	for i, v := range w.Values {
		step := l.steps[i/n*len(l.steps)/outputs]
		code := math.Round(float64(v) / step)
		if !(math.Abs(float64(v)/step-code) < 0.02 && math.Abs(code) <= 1<<looseWeightBits && step > 0x1p-60) {
			return false
		}
		w.Codes[i], w.Scales[i/n] = int32(code), float32(step)
		w.Bits = max(w.Bits, bits.Len32(uint32(max(code, -1-code)))+1, 4)
	}
	if w.Bits > 4 {
		w.Bits = max(w.Bits, fixed.NarrowBits)
	}
	for row, bias := range b.Values {
		b.Scales[row] = fixed.BiasScale(in, w.Scales[row], w.Bits)
		code := math.Round(float64(bias) / float64(b.Scales[row]))
		if !(math.Abs(code) < 1<<30) {
			return false
		}
		b.Codes[row] = int32(code)
	}
	w.Values, b.Values, b.Bits = nil, nil, fixed.MaxWidth
	l.Params = []nn.Param{w, b}
	return true
}
