package train

import (
	"iter"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// Quantizer is the format of an activation, or of a layer's weights, while its range is being learned.
//
// The gradient is that of learned step size quantisation (Esser et al., ICLR 2020). A value that rounds to an end level
// passes its gradient on, and one beyond that gives it to the range. The trained variable is the logarithm of the
// range's size, so that an update means the same at any scale and width.
//
// An activation also learns its zero point, unless that is at an end of the range. A row of weights, which is one
// output channel, also learns a gain for its range, weights and bias together. By that a channel can grow to fill the
// output format that it shares with the others.
type Quantizer struct {
	// Layer names a layer or nn.Input. The quantiser rounds that layer's weights if Weights is set, and otherwise its
	// output.
	Layer   string
	Weights bool
	// Bits is the width, which a Steer may lower.
	Bits int
	// Digits limits the number of signed digits in each weight, in the order of the layer's parameters. It is nil
	// unless a Steer sets it.
	Digits []uint8

	// sizes has the initial size of each range: an activation's from end to end, or each row's largest magnitude. The
	// trained variables are logs, the logarithms of the factors on those sizes, and others: the shift of an
	// activation's zero point, or the logarithm of each row's gain.
	sizes, logs, others []float32
	dLogs, dOthers      []float32

	// below is the share of an activation's range that starts below zero.
	below float32
	// An activation's range lies at this place among those of the graph, and has this gradient.
	at     int
	dRange []float32

	// The layer of the weights, and the scale of each of its rows in the current step.
	layer  *trainedLayer
	scales []float32
}

const (
	// zeroRate is the share of an activation's range by which its zero moves, for a unit of what is trained.
	zeroRate = 0.6
	// maxLog bounds the logarithms.
	maxLog = 16
)

// Row is a row of weights in the current step.
type Row struct {
	// Offset is where it starts among the layer's parameters.
	Offset int
	// Values are the trained float weights, which the layer rounds to multiples of Scale.
	Values, Gradient []float32
	Scale            float32

	rounded []float32
	// bias is the place of its bias, and param the number of its matrix.
	bias, param int
}

// Rows lists the rows of a quantiser of weights.
func (q *Quantizer) Rows() iter.Seq2[int, Row] {
	return func(yield func(int, Row) bool) {
		l, n, at := q.layer, 0, 0
		for i := 0; i < len(l.Params); i += 2 {
			rows, cols := l.Params[i].Matrix()
			for row := range rows {
				from, to := at+row*cols, at+(row+1)*cols
				if !yield(n, Row{from, l.values[from:to], l.grad[from:to], q.scales[n], l.effective[from:to], at + rows*cols + row, i}) {
					return
				}
				n++
			}
			at += rows*cols + rows
		}
	}
}

// Len is the number of parameters in the layer of a quantiser of weights, with the biases.
func (q *Quantizer) Len() int { return len(q.layer.values) }

// Scale returns the scale of a row of weights at the current Bits.
func (q *Quantizer) Scale(row int) float32 { return q.size(row) / float32(q.top()) }

// Step returns the step size of an activation's format.
func (q *Quantizer) Step() float32 { return q.format().Scale }

// StepGradient returns the derivative of the loss with respect to an activation's step size, with the ends of its range
// fixed.
func (q *Quantizer) StepGradient() float32 { return q.dRange[2] }

func (q *Quantizer) size(i int) float32 { return q.sizes[i] * exp(q.logs[i]) }

func exp(v float32) float32 { return float32(math.Exp(float64(v))) }

func (q *Quantizer) format() fixed.Format {
	size, below := q.size(0), min(max(q.below+zeroRate*q.others[0], 0), 1)
	return fixed.NewFormat(-below*size, (1-below)*size, q.Bits)
}

// top is the largest code of a weight.
func (q *Quantizer) top() int32 { return 1<<(q.Bits-1) - 1 }

func activationQuantizer(name string, f fixed.Format, index int) *Quantizer {
	steps := float32(f.Range().Hi - f.Range().Lo)
	return &Quantizer{Layer: name, Bits: f.Bits, sizes: []float32{steps * f.Scale}, below: float32(f.Zero) / steps, at: index * ops.RangeLen}
}

func weightQuantizer(l *trainedLayer) *Quantizer {
	q := &Quantizer{Layer: l.Name, Weights: true, Bits: l.Params[0].Bits, layer: l}
	for i := 0; i < len(l.Params); i += 2 {
		p := l.Params[i]
		_, cols := p.Matrix()
		for row, scale := range p.Scales {
			if !slices.ContainsFunc(p.Codes[row*cols:][:cols], func(c int32) bool { return c != 0 }) {
				scale = slices.Max(p.Scales) // Its own leaves a row of zeros no room to grow.
			}
			q.sizes = append(q.sizes, scale*float32(q.top()))
		}
	}
	q.scales = make([]float32, len(q.sizes))
	return q
}

// setRange writes an activation's range among those that the graph reads.
func (q *Quantizer) setRange(ranges []float32) {
	f := q.format()
	copy(ranges[q.at:], []float32{float32(f.Range().Lo) * f.Scale, float32(f.Range().Hi) * f.Scale, f.Scale})
}

// round sets the scales, and gives the weights as they round them. It leaves the biases as they are.
func (q *Quantizer) round(rounded []float32) {
	for i := range q.scales {
		q.scales[i] = q.Scale(i)
	}
	copy(rounded, q.layer.values)
	for _, r := range q.Rows() {
		row := rounded[r.Offset:][:len(r.Values)]
		if q.Digits == nil {
			limits := q.limits(r)
			limits.Apply(row)
			continue
		}
		for i, v := range row {
			row[i] = r.Scale * float32(fixed.NearestCode(float64(v/r.Scale), q.Bits, int(q.Digits[r.Offset+i])))
		}
	}
}

func (q *Quantizer) limits(r Row) kernel.Limits { return kernel.Levels(-q.top(), q.top(), r.Scale) }

// derive sets the effective weights and biases of a layer whose input has a format.
func (q *Quantizer) derive(in fixed.Format) {
	l := q.layer
	q.round(l.effective)
	for _, r := range q.Rows() {
		if scale := float64(fixed.BiasScale(l.Operand(r.param, in), r.Scale, q.Bits)); scale > 0 {
			l.effective[r.bias] = float32(math.Round(float64(l.values[r.bias])/scale) * scale)
		}
	}
}

// backward sets the gradient of what is trained, and takes that of weights back through their rounding.
func (q *Quantizer) backward() {
	if !q.Weights {
		f, lo, hi, step := q.format(), q.dRange[0], q.dRange[1], q.dRange[2]
		q.dLogs[0] = f.Scale * (float32(f.Range().Lo)*lo + float32(f.Range().Hi)*hi + step)
		if q.below > 0 && q.below < 1 {
			q.dOthers[0] = -zeroRate * q.size(0) * (lo + hi)
		}
		return
	}
	for i, r := range q.Rows() {
		q.dOthers[i] = kernel.Dot(r.Gradient, r.rounded) + q.layer.grad[r.bias]*q.layer.values[r.bias]
		limits := q.limits(r)
		lo, hi, step := limits.RangeBackward(r.Gradient, r.Values, r.rounded)
		q.dLogs[i] = r.Scale * (float32(q.top())*(hi-lo) + step)
	}
}

// settle follows an update. It pulls weights a share of the way to their rounded values, and moves the gains of rows into
// their ranges and parameters.
func (q *Quantizer) settle(pull float32) {
	if q.Weights {
		for i, r := range q.Rows() {
			gain := exp(q.others[i])
			kernel.Combine(r.Values, gain*(1-pull), r.Values, gain*pull, r.rounded)
			q.layer.values[r.bias] *= gain
			q.logs[i], q.others[i] = q.logs[i]+q.others[i], 0
		}
	}
	for i, v := range q.logs {
		q.logs[i] = min(max(v, -maxLog), maxLog)
	}
}

// codes returns a layer with the weights as they are now.
func (q *Quantizer) codes(l nn.Layer, in fixed.Format) nn.Layer {
	rounded := make([]float32, len(q.layer.values))
	q.round(rounded)
	return l.WithScales(rounded, q.scales, in, q.Bits)
}
