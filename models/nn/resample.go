package nn

import (
	"cmp"
	"math"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// resampling is a Resize along one axis.
type resampling struct {
	Resize
	inputs, outputs int
	scale           float64 // Zero for the ratio of the lengths.
}

func (r Resize) along(axis int, in Shape) resampling {
	return resampling{r.WithDefaults(), in.Grid()[axis], [2]int{r.Rows, r.Cols}[axis], r.Scales[axis]}
}

// shrink divides by the scale. With a ratio of lengths it rounds once, so that a tie stays one.
func (r resampling) shrink(v float64) float64 {
	if r.scale != 0 {
		return v / r.scale
	}
	return v * float64(r.inputs) / float64(r.outputs)
}

// place returns the coordinate of pixel i of the output, in pixels of the input.
func (r resampling) place(i int) float64 {
	switch {
	case r.Coordinates == AlignCorners:
		return float64(i*(r.inputs-1)) / float64(max(r.outputs-1, 1))
	case r.Coordinates == Asymmetric:
		return r.shrink(float64(i))
	case r.Coordinates == PyTorchHalfPixel && r.outputs == 1:
		return 0
	}
	return r.shrink(float64(i)+0.5) - 0.5
}

func (r resampling) placement() program.Placement {
	if r.Coordinates == AlignCorners || r.Coordinates == PyTorchHalfPixel && r.outputs == 1 {
		return program.Placement{}
	}
	return program.Placement{Start: r.place(0), Step: r.shrink(1)}
}

var roundings = map[string]func(float64) float64{
	"floor": math.Floor, "ceil": math.Ceil,
	"round_prefer_floor": func(v float64) float64 { return math.Ceil(v - 0.5) }, "round_prefer_ceil": func(v float64) float64 { return math.Floor(v + 0.5) },
}

func (r resampling) nearest() []int {
	picks := make([]int, r.outputs)
	for i := range picks {
		picks[i] = Edge.Source(int(roundings[r.Rounding](r.place(i))), r.inputs)
	}
	return picks
}

// kernel returns the weight of a pixel at a distance. Each product is converted, so that every CPU gives the same bits.
func (r resampling) kernel(d float64) float64 {
	switch a := float64(r.Coefficient); {
	case r.Mode == Linear:
		return max(1-d, 0)
	case d <= 1:
		return float64((float64((a+2)*d)-(a+3))*d*d) + 1
	case d < 2:
		return float64(a * (d - 1) * (d - 2) * (d - 2))
	}
	return 0
}

// weights returns the matrix of outputs × inputs.
func (r resampling) weights() []float32 {
	all, stretch := make([]float32, 0, r.outputs*r.inputs), 1.0
	if r.Antialias {
		stretch = max(r.shrink(1), 1)
	}
	for i := range r.outputs {
		row, total, place := make([]float64, r.inputs), 0.0, r.place(i)
		for j := int(math.Floor(place - 2*stretch)); float64(j) < place+2*stretch; j++ {
			if from := Edge.Source(j, r.inputs); from == j || !r.ExcludeOutside {
				weight := r.kernel(math.Abs(float64(j)-place) / stretch)
				row[from], total = row[from]+weight, total+weight
			}
		}
		for _, weight := range row {
			all = append(all, float32(weight/cmp.Or(total, 1)))
		}
	}
	return all
}

// resample applies the matrix of an axis. The first result overshoots its input by less than half.
func (b *lowering) resample(r Resize) {
	x := b.in[0]
	between := b.inner(func() fixed.Format {
		bits := min(x.Format.Bits+4, fixed.MaxWidth)
		return fixed.Format{Scale: float32(math.Ldexp(1.5*x.Format.Peak(), 1-bits)), Bits: bits, Signed: true}
	})
	for axis, format := range []*fixed.Format{between, b.Format} {
		along, name := r.along(axis, x.Shape), [...]string{"down.", "across."}[axis]
		params, weights, biases := weightAndBias(along.outputs, along.inputs), along.weights(), make([]float32, along.outputs)
		params[0].Name, params[0].Values, params[1].Name, params[1].Values = name+"weight", weights, name+"bias", biases
		var requantizer *fixed.Requantizer
		if format != nil {
			bits := min(max(b.Format.Bits, fixed.NarrowBits)+4, 24, 48-x.Format.Bits)
			params[0], params[1] = blankCodes(params[0], bits), blankCodes(params[1], biasBits)
			quantizeRows(params[0], params[1], weights, biases, *x.Format)
			q, err := fixed.NewRequantizer(*x.Format, fixed.Weights{Bits: bits, Scales: params[0].Scales, Cols: along.inputs}, *format, false)
			requantizer, b.err = &q, cmp.Or(b.err, err)
		}
		m := program.Linear{Weights: program.Constant{Param: params[0], Fixed: true}, Bias: program.Constant{Param: params[1], Fixed: true}, Requantizer: requantizer}
		x = b.along(x, Axes()[axis], 1, m, format)
	}
}
