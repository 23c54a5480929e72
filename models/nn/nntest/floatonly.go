package nntest

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// FloatOnly reports whether no integer network can hold a layer of the kind.
func FloatOnly(kind nn.Kind) bool {
	op, err := nn.DecodeOp(kind, func(any) error { return nil })
	must(err)
	return nn.Layer{Op: op}.CheckInteger() != nil
}

// RandomFloatOnly returns a small valid network that is rich in attention, norms and the other BasicKinds that
// RandomAny lacks. Over a dozen draws, each occurs.
func RandomFloatOnly(rng *rand.Rand) *nn.Network {
	in := data.Signal{Shape: []int{2 + rng.IntN(5), 2 + rng.IntN(8)}, Complex: true}
	d := draft{rng: rng, anyGrid: true, net: &nn.Network{Name: "random", Input: nn.Port{Signal: in, Gain: 0.5 + rng.Float32()}}}
	d.grid = []drafted{{nn.Input, d.net.Input.Maps()}}
	for range 2 + rng.IntN(4) {
		d.growFloat()
	}
	out := d.conv(d.last(), 2).shape
	d.net.Output = nn.Port{Signal: data.Signal{Shape: []int{out.Rows, out.Cols}, Complex: true}, Gain: 0.5 + rng.Float32()}
	must(d.net.Initialize(rng.Uint64()))
	d.disturb()
	return d.net
}

// disturb changes every parameter, since slopes, scales and statistics start alike, and would hide a mix-up.
func (d *draft) disturb() {
	for _, l := range d.net.Layers {
		for _, p := range l.Params {
			for i := range p.Values {
				p.Values[i] = p.Values[i]*(1+2*d.rng.Float32()) + 0.2*(d.rng.Float32()-0.5)
			}
		}
	}
}

func (d *draft) growFloat() {
	from, activation := d.last(), []nn.Activation{"", nn.ReLU}[d.rng.IntN(2)]
	epsilon := []float32{0, 0.01}[d.rng.IntN(2)]
	switch choice := d.rng.IntN(10); {
	case choice == 0:
		d.add(nn.PReLU{Shared: d.rng.IntN(3) == 0}, from.shape, from.name)
	case choice == 1:
		d.add(nn.GELU{}, from.shape, from.name)
	case choice == 2 && from.shape.Features() > 3: // With fewer, next to nothing is left but rounding.
		d.add(nn.LayerNorm{Epsilon: epsilon}, from.shape, from.name)
	case choice == 3:
		from.shape.Channels = 1 + d.rng.IntN(7)
		d.add(nn.Conv{Outputs: from.shape.Channels, Kernel: [2]int{3, 1 + d.rng.IntN(3)}, NoBias: true}, from.shape, from.name)
		fallthrough
	case choice == 4:
		d.add(nn.BatchNorm{Epsilon: epsilon, Momentum: 30 * epsilon, Activation: activation}, from.shape, d.last().name)
	case from.shape.Len() > 600: // The next kinds would make it larger still.
		d.conv(from, 1)
	case choice == 5:
		d.regrid(nn.Transpose{}, nn.Shape{Channels: from.shape.Rows * from.shape.Cols, Rows: from.shape.Channels, Cols: 1}, from.name)
	case choice == 6:
		d.attention()
	case choice == 7:
		d.convTranspose(activation)
	case choice == 8:
		d.add(nn.Add{Activation: nn.ReLU}, from.shape, from.name, d.conv(from, from.shape.Channels).name)
	default:
		d.grow()
	}
}

func (d *draft) convTranspose(activation nn.Activation) {
	from, op := d.last(), nn.ConvTranspose{Outputs: 1 + d.rng.IntN(3), Activation: activation}
	for axis := range 2 {
		padding, stride := d.rng.IntN(4), 1+d.rng.IntN(3)
		op.Kernel[axis], op.Stride[axis], op.Padding[axis] = 2*padding+1+d.rng.IntN(stride), stride, padding
	}
	d.regrid(op, nn.Shape{Channels: op.Outputs, Rows: from.shape.Rows * op.Stride[0], Cols: from.shape.Cols * op.Stride[1]}, from.name)
}

// attention has one input, or three, whose keys and values have another number of rows.
func (d *draft) attention() {
	from, heads := d.last(), 1+d.rng.IntN(3)
	shape := nn.Shape{Channels: heads * (1 + d.rng.IntN(10)), Rows: from.shape.Rows, Cols: 1}
	inputs := []string{d.add(nn.Dense{Outputs: shape.Channels, PerRow: true}, shape, from.name).name}
	if d.rng.IntN(2) == 0 {
		keys := nn.Shape{Channels: shape.Channels, Rows: 1 + d.rng.IntN(10), Cols: 1}
		for range 2 {
			flat := d.add(nn.Dense{Outputs: keys.Len()}, nn.Shape{}, from.name)
			inputs = append(inputs, d.add(nn.Reshape{Shape: keys}, keys, flat.name).name)
		}
	}
	d.regrid(nn.Attention{Heads: heads}, shape, inputs...)
}

// floatOnlyValue returns nil for any other kind.
func floatOnlyValue(l nn.Layer, in []maps) valueFunc {
	m := in[0]
	param := func(p, i int) float64 { return float64(l.Params[p].At(i)) }
	switch op := l.Op.(type) {
	case nn.ConvTranspose:
		return func(o, y, x int) float64 {
			sum, rows, cols := param(1, o), op.Kernel[0], op.Kernel[1]
			inputs, outputs := m.Channels/max(op.Groups, 1), op.Outputs/max(op.Groups, 1)
			for k := range inputs * rows * cols {
				c, i, j := o/outputs*inputs+k/cols/rows, y+op.Padding[0]-k/cols%rows*max(op.Dilation[0], 1), x+op.Padding[1]-k%cols*max(op.Dilation[1], 1)
				if i%op.Stride[0] == 0 && j%op.Stride[1] == 0 {
					sum += param(0, (c*outputs+o%outputs)*rows*cols+k%(rows*cols)) * m.at(c, i/op.Stride[0], j/op.Stride[1])
				}
			}
			return sum
		}
	case nn.PReLU:
		return func(c, y, x int) float64 {
			return max(m.at(c, y, x), 0) + param(0, c%l.Params[0].Len())*min(m.at(c, y, x), 0)
		}
	case nn.GELU:
		return func(c, y, x int) float64 { return m.at(c, y, x) * math.Erfc(-m.at(c, y, x)/math.Sqrt2) / 2 }
	case nn.BatchNorm:
		return func(c, y, x int) float64 {
			return (m.at(c, y, x)-param(2, c))/math.Sqrt(param(3, c)+float64(op.WithDefaults().Epsilon))*param(0, c) + param(1, c)
		}
	case nn.Attention:
		return attentionValue(op, param, in)
	}
	return nil
}

func attentionValue(op nn.Attention, param func(p, i int) float64, in []maps) valueFunc {
	e := in[0].Features()
	project := func(m maps, p, part int) maps {
		return fill(nn.Shape{Channels: e, Rows: m.Rows, Cols: 1}, func(o, token, _ int) float64 {
			sum := param(p+1, part*e+o)
			for i := range e {
				sum += param(p, (part*e+o)*e+i) * m.feature(token, i)
			}
			return sum
		})
	}
	q, k, v, width := project(in[0], 0, 0), project(in[len(in)/2], 0, 1), project(in[len(in)-1], 0, 2), e/op.Heads
	return project(fill(q.Shape, func(c, token, _ int) float64 {
		scores := make([]float64, k.Rows)
		for key := range scores {
			for i := c / width * width; i < (c/width+1)*width; i++ {
				scores[key] += q.at(i, token, 0) * k.at(i, key, 0) / math.Sqrt(float64(width))
			}
		}
		var sum, total float64
		for key, score := range scores {
			weight := math.Exp(score - slices.Max(scores))
			sum, total = sum+weight*v.at(c, key, 0), total+weight
		}
		return sum / total
	}), 2, 0).at
}
