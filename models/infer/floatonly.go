package infer

import (
	"github.com/phyforge/phyforge/internal/dense"
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/models/nn"
)

// floatOnly builds the kinds that have no integer form. It returns nil for any other.
func floatOnly(l nn.Layer, outForm form, inForms []form) layerFunc[float32] {
	shape, maps := inForms[0].shape, inForms[0].maps()
	switch op := l.Op.(type) {
	case nn.ConvTranspose:
		plain, small := l.AsConv(), form{nn.Shape{Channels: op.Subpixel().Outputs, Rows: shape.Rows, Cols: shape.Cols}, maps.Layout}
		conv := floats{}.Layer(plain, small, inForms)
		return func(out []float32, in [][]float32, s *scratch) {
			phases := s.room(small.maps().Len())
			conv(phases, in, s)
			grid.Shuffle(small.maps(), outForm.maps(), phases, out, false)
		}
	case nn.PReLU:
		return func(out []float32, in [][]float32, _ *scratch) { grid.PReLU(maps, out, in[0], l.Params[0].Values) }
	case nn.BatchNorm:
		ones := maps.Ones()
		return func(out []float32, in [][]float32, _ *scratch) {
			for c := range maps.Channels {
				scale, shift := l.Affine(c)
				grid.Affine(maps.Planes(out, c, 1), maps.Planes(in[0], c, 1), ones, float32(scale), float32(shift), op.Activation == nn.ReLU)
			}
		}
	case nn.GELU:
		return func(out []float32, in [][]float32, _ *scratch) {
			for i, v := range in[0] {
				out[i] = v * dense.Normal(v)
			}
		}
	case nn.LayerNorm:
		return layerNorm(op, l.Params[0].Values, l.Params[1].Values, shape.Rows)
	case nn.Transpose:
		transpose := dense.Transposer(shape.Rows*shape.Cols, shape.Channels)
		return func(out []float32, in [][]float32, _ *scratch) { transpose(out, in[0]) }
	case nn.Attention:
		return attention(op, l.Params, outForm.shape, inForms[len(inForms)-1].shape.Rows)
	}
	return nil
}

// room returns n values that hold whatever an earlier layer has left there.
func (s *scratch) room(n int) []float32 {
	if len(s.inner) < n {
		s.inner = kernel.Make[float32](n)
	}
	return s.inner[:n]
}

func layerNorm(op nn.LayerNorm, weight, bias []float32, rows int) layerFunc[float32] {
	n, epsilon := len(weight), op.WithDefaults().Epsilon
	return func(out []float32, in [][]float32, _ *scratch) {
		for r := range rows {
			y := out[r*n:][:n]
			dense.Standardize(y, in[0][r*n:][:n], epsilon)
			for i := range y {
				y[i] = y[i]*weight[i] + bias[i]
			}
		}
	}
}

func attention(op nn.Attention, params []nn.Param, shape nn.Shape, keys int) layerFunc[float32] {
	e, queries := shape.Channels, shape.Rows
	projection := func(param, part int) func(y, x []float32, s *scratch) {
		w := dense.Weights[float32]{Values: params[param].Values[part*e*e:][:e*e], Outputs: e, Groups: 1}
		run := dense.Floats(w, params[param+1].Values[part*e:][:e], kernel.Unlimited())
		return func(y, x []float32, s *scratch) {
			for first := 0; first < len(y); first += e {
				run(y[first:], x[first:], &s.dense)
			}
		}
	}
	toQ, toK, toV, toOutput := projection(0, 0), projection(0, 1), projection(0, 2), projection(2, 0)
	a := dense.NewAttention(queries, keys, e, op.Heads)
	return func(out []float32, in [][]float32, s *scratch) {
		room := s.room(2*(queries+keys)*e + a.Scores() + a.Room())
		take := func(n int) (part []float32) {
			part, room = room[:n], room[n:]
			return part
		}
		q, k, v, mixed, weights := take(queries*e), take(keys*e), take(keys*e), take(queries*e), take(a.Scores())
		toQ(q, in[0], s)
		toK(k, in[len(in)/2], s)
		toV(v, in[len(in)-1], s)
		a.Forward(mixed, weights, q, k, v, room)
		toOutput(out[:queries*e], mixed, s)
	}
}
