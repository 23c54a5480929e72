package nntest

import (
	"fmt"
	"sync"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// Forward returns the output of a valid network for the input x, both in the data's order and
// units. A float network is computed in float64, and an integer one by the scalar functions of
// package fixed. With a Window, x may have any number of rows.
func Forward(net *nn.Network, x []float32) []float64 {
	if net.Window != nil {
		return forwardWindows(net, x)
	}
	out := forward(net, x)[net.Layers[len(net.Layers)-1].Name]
	y := make([]float64, 0, len(out.values))
	for pixel := range out.Rows * out.Cols {
		for c := range out.Channels {
			v := out.values[c*out.Rows*out.Cols+pixel]
			if offset := net.Output.OffsetAt(len(y)); net.Quantized() {
				y = append(y, float64(float32(float32(v)*net.OutputStep())+offset))
			} else {
				y = append(y, v/float64(net.Output.Gain)+float64(offset))
			}
		}
	}
	return y
}

// maps holds real values, or the levels of an integer network, by channel, row and column.
type maps struct {
	nn.Shape
	values []float64
}

func fill(s nn.Shape, value func(c, y, x int) float64) maps {
	m := maps{s, make([]float64, s.Len())}
	for i := range m.values {
		m.values[i] = value(i/s.Cols/s.Rows, i/s.Cols%s.Rows, i%s.Cols)
	}
	return m
}

// at reads zero outside the maps.
func (m maps) at(c, y, x int) float64 {
	if c < 0 || c >= m.Channels || y < 0 || y >= m.Rows || x < 0 || x >= m.Cols {
		return 0
	}
	return m.values[(c*m.Rows+y)*m.Cols+x]
}

// inOrder reads value i in the data's order.
func (m maps) inOrder(i int) float64 {
	return m.at(i%m.Channels, i/m.Channels/m.Cols, i/m.Channels%m.Cols)
}

func forward(net *nn.Network, input []float32) map[string]maps {
	shapes, err := net.Shapes()
	must(err)
	s := shapes[nn.Input]
	all := map[string]maps{nn.Input: fill(s, func(c, y, x int) float64 {
		i := (y*s.Cols+x)*s.Channels + c
		v := input[i] - net.Input.OffsetAt(i)
		if net.Quantized() {
			return float64(net.InputQuantizer().Level(v))
		}
		return float64(v) * float64(net.Input.Gain)
	})}
	lowered := sync.OnceValues(net.Lower)
	for _, l := range net.Layers {
		var in []maps
		for _, name := range l.Inputs {
			in = append(in, all[name])
		}
		switch out := shapes[l.Name]; {
		case !isGeneral(l, in):
			all[l.Name] = fill(out, layerValue(net, l, in))
		case net.Quantized():
			p, err := lowered()
			must(err)
			all[l.Name] = fill(out, interpret(p, l.Name, all))
		default:
			all[l.Name] = fill(out, realValue(l, in, out))
		}
	}
	return all
}

// realValue returns the real function of a layer that isGeneral.
func realValue(l nn.Layer, in []maps, out nn.Shape) valueFunc {
	value := generalValue(l, in, out)
	if value == nil {
		value = floatOnlyValue(l, in)
	}
	return func(c, y, x int) float64 { return activate(l, value(c, y, x)) }
}

func layerValue(net *nn.Network, l nn.Layer, in []maps) valueFunc {
	first, last := in[0], in[len(in)-1]
	if value := pointwiseValue(net, l); value != nil {
		return func(c, y, x int) float64 { return value(first.at(c, y, x), last.at(c, y, x)) }
	}
	switch op := l.Op.(type) {
	case nn.Conv:
		return linear(net, l, func(o, y, x int, term func(weight int, v float64)) {
			rows, cols, spacing := op.Kernel[0], op.Kernel[1], op.Spacing()
			pads, inputs := padsOf(op.Padding, op.Pads, op.Kernel, op.Dilation), l.Params[0].Shape[1]
			y, x = y*max(op.Stride[0], 1)-pads[0], x*max(op.Stride[1], 1)-pads[1]
			group := o / (op.Outputs / max(op.Groups, 1))
			for k := range inputs * rows * cols {
				term(o*inputs*rows*cols+k, first.at(group*inputs+k/cols/rows, y+k/cols%rows*spacing[0], x+k%cols*spacing[1]))
			}
		})
	case nn.Dense:
		return linear(net, l, func(o, y, _ int, term func(weight int, v float64)) {
			row := l.Params[0].Shape[1]
			for k := range row {
				term(o*row+k, first.inOrder((y*row+k)*op.Ways()+o%op.Ways()))
			}
		})
	case nn.GRU:
		return gruValue(net, l, op, first)
	case nn.Syndrome:
		return syndromeValue(l, op, first)
	case nn.Nearby:
		return nearbyValue(l, op, first)
	case nn.Trellis:
		return trellisValue(l, op, first)
	case nn.Correct:
		return correctValue(l, op, first, last)
	case nn.Reshape:
		return func(c, y, x int) float64 { return first.inOrder((y*op.Cols+x)*op.Channels + c) }
	case nn.Resize:
		return resizeValue(net, program.Interpolate{Rows: op.Rows, Cols: op.Cols, Pilots: op.Pilots}, first)
	case nn.RepConv:
		chain, p := pad(first, op.Conv), l.Params
		for i := 0; i < 6; i += 2 {
			chain = convolve(chain, p[i], p[i+1], op.Spacing())
		}
		skip := convolve(first, p[6], p[7], op.Spacing())
		return func(c, y, x int) float64 { return activate(l, chain.at(c, y, x)+skip.at(c, y, x)) }
	case nn.Concat:
		return concatValue(net, l, in)
	case nn.Shuffle:
		return func(c, y, x int) float64 {
			return first.at((c*op.Rows+y%op.Rows)*op.Cols+x%op.Cols, y/op.Rows, x/op.Cols)
		}
	}
	panic(fmt.Sprintf("nntest cannot compute a layer of kind %s", l.Op.Kind()))
}

func concatValue(net *nn.Network, l nn.Layer, in []maps) valueFunc {
	convert := func(_ int, v float64) float64 { return v }
	if net.Quantized() {
		convert = func(i int, v float64) float64 {
			return float64(fixed.NewConversion(*net.Format(l.Inputs[i]), *l.Format).Level(int32(v), 0))
		}
	}
	return func(c, y, x int) float64 {
		i := 0
		for ; c >= in[i].Channels; i++ {
			c -= in[i].Channels
		}
		return convert(i, in[i].at(c, y, x))
	}
}

// linear computes a layer with weights. The function terms names each product of an output.
func linear(net *nn.Network, l nn.Layer, terms func(o, y, x int, term func(weight int, v float64))) valueFunc {
	weight, bias := l.Params[0], nn.Param{Values: make([]float32, l.Params[0].Shape[0])}
	if len(l.Params) > 1 {
		bias = l.Params[1]
	}
	if !net.Quantized() {
		return func(o, y, x int) float64 {
			sum := float64(bias.Values[o])
			terms(o, y, x, func(k int, v float64) { sum += float64(weight.Values[k]) * v })
			return activate(l, sum)
		}
	}
	in := *net.Format(l.Inputs[0])
	r, err := fixed.NewRequantizer(in, l.Weights(0, in), *l.Format, l.Activation() == nn.ReLU)
	must(err)
	return func(o, y, x int) float64 {
		var products int64
		terms(o, y, x, func(k int, v float64) { products += int64(weight.Codes[k]) * int64(v) })
		return float64(r.Level(o, products+int64(bias.Codes[o])<<r.BiasShift))
	}
}

func resizeValue(net *nn.Network, op program.Interpolate, m maps) valueFunc {
	return func(c, y, x int) float64 {
		var (
			across  = op.Across(m.Shape, x)
			levels  [2][2]int32
			shares  [2]int32
			columns [2]float64
		)
		for j, col := range [2]int{across.First, across.Second} {
			down := op.Down(m.Shape, y, col)
			a, b := m.at(c, down.First, col), m.at(c, down.Second, col)
			levels[j], shares[j], columns[j] = [2]int32{int32(a), int32(b)}, fixed.Share(down.Share), a+(b-a)*down.Share
		}
		if net.Quantized() {
			return float64(fixed.Blend(levels, shares, fixed.Share(across.Share)))
		}
		return columns[0] + (columns[1]-columns[0])*across.Share
	}
}

func activate(l nn.Layer, v float64) float64 {
	if l.Activation() == nn.ReLU {
		return max(v, 0)
	}
	return v
}

func pad(m maps, op nn.Conv) maps {
	rows, cols := (op.Kernel[0]-1)*op.Spacing()[0], (op.Kernel[1]-1)*op.Spacing()[1]
	return fill(nn.Shape{Channels: m.Channels, Rows: m.Rows + rows, Cols: m.Cols + cols},
		func(c, y, x int) float64 { return m.at(c, y-rows/2, x-cols/2) })
}

// convolve does not pad.
func convolve(m maps, weight, bias nn.Param, spacing [2]int) maps {
	rows, cols := weight.Shape[2], weight.Shape[3]
	out := nn.Shape{Channels: bias.Len(), Rows: m.Rows - (rows-1)*spacing[0], Cols: m.Cols - (cols-1)*spacing[1]}
	return fill(out, func(o, y, x int) float64 {
		sum := float64(bias.Values[o])
		for c := range m.Channels {
			for i := range rows {
				for j := range cols {
					sum += float64(weight.Values[((o*m.Channels+c)*rows+i)*cols+j]) * m.at(c, y+i*spacing[0], x+j*spacing[1])
				}
			}
		}
		return sum
	})
}
