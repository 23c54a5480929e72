package infer

import (
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// This file has what the arithmetics share, mostly for flat buffers.

// planar is an arithmetic that keeps feature maps in planes.
type planar struct{}

func (planar) Flat(l nn.Layer) bool {
	switch l.Op.(type) {
	case nn.Dense, nn.Reshape, nn.Resize, nn.GELU, nn.LayerNorm, nn.Attention, nn.Transpose:
		return true
	}
	return l.Stepwise()
}

func mapsOf(forms []form) (maps []grid.Maps) {
	for _, f := range forms {
		maps = append(maps, f.maps())
	}
	return maps
}

// quantized is an arithmetic on levels.
type quantized struct{ net *nn.Network }

func (a quantized) Unit(layer string) float32 { return a.net.Format(layer).Scale }
func (a quantized) OutputUnit() float32       { return a.net.OutputStep() }

type level interface{ int16 | int32 }

func loadLevels[T level](q fixed.Quantizer) func(buffer []T, x []float32) {
	return func(buffer []T, x []float32) {
		for i, v := range x {
			buffer[i] = T(q.Level(v))
		}
	}
}

func reshape[T any](out []T, in [][]T, _ *scratch) { copy(out, in[0]) }

func resizeLevels[T level](op nn.Resize, shape nn.Shape) layerFunc[T] {
	blends, channels := op.Blends(shape), shape.Channels
	shares := make([][3]int32, len(blends))
	for p, b := range blends {
		shares[p] = [3]int32{fixed.Share(b.Down[0]), fixed.Share(b.Down[1]), fixed.Share(b.Across)}
	}
	return func(out []T, in [][]T, _ *scratch) {
		for p, s := range shares {
			pixel := func(k int) []T { return in[0][blends[p].Pixels[k]*channels:][:channels] }
			a, b, dst := pixel(0), pixel(1), out[p*channels:][:channels]
			if s[2] == 0 { // The pixel lies in a column of the input.
				for i := range dst {
					dst[i] = T(int64(a[i]) + ((int64(b[i])-int64(a[i]))*int64(s[0])+1<<(fixed.ShareBits-1))>>fixed.ShareBits)
				}
				continue
			}
			c, d := pixel(2), pixel(3)
			for i := range dst {
				dst[i] = T(fixed.Blend([2][2]int32{{int32(a[i]), int32(b[i])}, {int32(c[i]), int32(d[i])}}, [2]int32{s[0], s[1]}, s[2]))
			}
		}
	}
}

func resizeFloats(op nn.Resize, shape nn.Shape) layerFunc[float32] {
	blends, channels := op.Blends(shape), shape.Channels
	return func(out []float32, in [][]float32, _ *scratch) {
		clear(out)
		for p, b := range blends {
			for k, weight := range b.Weights() {
				if weight == 0 {
					continue
				}
				for c, v := range in[0][b.Pixels[k]*channels:][:channels] {
					out[p*channels+c] += weight * v
				}
			}
		}
	}
}
