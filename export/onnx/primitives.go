package onnx

import (
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// instruction returns the codes of an instruction's result, and their form. They are "" if ONNX cannot hold it.
func (g *graph) instruction(in program.Instruction) (string, form) {
	x := in.In[0]
	switch op := in.Op.(type) {
	case program.Correlate:
		return g.finish(in, g.conv(in, op)), maps
	case program.Pool:
		return g.pool(in, op)
	case program.Product:
		if op.PerRow {
			return g.productOfRows(in, op), steps
		}
		return g.product(in, op, g.codes(x, flat)), flat
	case program.Recurrence:
		if op.Cell() != 0 {
			return g.finish(in, g.recurrence(x, op)), steps
		}
	case program.Map:
		f := g.formFor(in, op)
		return g.formula(in, op, f), f
	case program.Concat:
		if g.Window != nil {
			return g.finish(in, g.concatSteps(in)), steps
		}
		return g.finish(in, g.node("concat", "Concat", g.allValues(in.In, maps), intAttribute("axis", 1))), maps
	case program.Reshape:
		if g.Window != nil {
			return g.codes(x, steps), steps
		}
		return g.codes(x, flat), flat
	case program.Gather:
		if rows, cols, ok := in.AsShuffle(); ok {
			return g.quantize(in.Out, g.shuffle(in, rows, cols), false), maps
		}
		return g.gather(in, op)
	case program.Interpolate:
		return g.quantize(in.Out, g.resize(op, x), true), maps
	case program.MinSum:
		return g.finish(in, g.minSum(in, op)), steps
	case program.Trellis:
		return g.finish(in, g.trellis(in, op)), steps
	case program.Normalize:
		if op.Running != nil {
			return g.batchNorm(x, op), maps
		}
		return g.layerNorm(x, op), steps
	case program.Attend:
		return g.attend(in, op), steps
	}
	return "", flat
}

func (g *graph) concatSteps(in program.Instruction) string {
	var parts []string
	for i, v := range in.In {
		parts = append(parts, g.reshape(fmt.Sprint("pixels", i), g.values(v, steps), 0, v.Cols, v.Channels))
	}
	return g.reshape("joined", g.node("concat", "Concat", parts, intAttribute("axis", 3)), 0, in.Out.Features())
}

func (g *graph) shuffle(in program.Instruction, rows, cols int) string {
	from, to, v := in.In[0], in.Out, g.values(in.In[0], maps)
	if rows == cols {
		// CRD takes the output channel as the slowest part of the input channel. The default, DCR, takes it as the fastest.
		return g.node("shuffle", "DepthToSpace", []string{v}, intAttribute("blocksize", rows), stringAttribute("mode", "CRD"))
	}
	v = g.reshape("split", v, to.Channels, rows, cols, from.Rows, from.Cols)
	return g.reshape("shuffle", g.transpose("interleaved", v, 0, 1, 4, 2, 5, 3), to.Channels, to.Rows, to.Cols)
}

// gather moves codes. In a program with a window, its first axis is that of the steps.
func (g *graph) gather(in program.Instruction, op program.Gather) (string, form) {
	x, f, axes, size := in.In[0], flat, slices.Clone(op.Axes), []int{in.Out.Len()}
	if op.Picks == nil && slices.Equal(op.Axes, []int{x.Rows * x.Cols, x.Channels}) && op.Order[0] == 1 { // That is the order of feature maps.
		return g.reshape("flat", g.codes(x, maps), x.Len()), flat
	}
	if g.Window != nil {
		if axes[0] != x.Rows || op.Order[0] != 0 {
			return "", steps
		}
		f, axes[0], size = steps, 0, []int{0, in.Out.Features()}
	}
	v, order := g.reshape("axes", g.codes(x, f), axes...), []int{0}
	for _, axis := range op.Order {
		order = append(order, axis+1)
	}
	if !slices.IsSorted(order) {
		v = g.transpose("moved", v, order...)
	}
	for i, picks := range op.Picks {
		role := fmt.Sprint("picked", i)
		if slices.Contains(picks, program.Nothing) { // That is −1, which counts from the end.
			pads, zero := make([]int, 2*len(order)), floats(nil, 0)
			if pads[len(order)+i+1] = 1; hasCodes(x) {
				zero = uint8s(nil, uint8(-x.Format.Range().Lo))
			}
			v = g.node(role+".padded", "Pad", []string{v, g.list(role+".pads", pads...), g.constant(role+".zero", zero)})
		}
		if picks != nil {
			v = g.node(role, "Gather", []string{v, g.list(role+".places", picks...)}, intAttribute("axis", i+1))
		}
	}
	return g.reshape("gathered", v, size...), f
}

// pool reduces whole axes as such, which also serves a program with a window.
func (g *graph) pool(in program.Instruction, op program.Pool) (string, form) {
	x, f := in.In[0], maps
	var (
		v     string
		whole []int
	)
	for axis, n := range x.Grid() {
		if op.Kernel[axis] == n && op.Span(axis) == n && op.Before[axis] == 0 && in.Out.Grid()[axis] == 1 {
			whole = append(whole, 2+axis)
		} else if op.Kernel[axis] > 1 || op.Stride[axis] > 1 || in.Out.Grid()[axis] != n {
			whole = nil
			break
		}
	}
	switch {
	case whole != nil:
		var size []int
		if g.Window == nil {
			v = g.values(x, maps)
		} else { // Only the columns can be reduced.
			f, whole, v, size = steps, []int{2}, g.reshape("pixels", g.values(x, steps), 0, x.Cols, x.Channels), []int{0, in.Out.Features()}
		}
		if op.Max {
			v = g.node("most", "ReduceMax", []string{v}, intsAttribute("axes", whole...))
		} else {
			v = g.with("scaled", "Mul", g.node("sum", "ReduceSum", []string{v, g.list("axes", whole...)}), op.Scale)
		}
		if size != nil {
			v = g.reshape("reduced", v, size...)
		}
	case g.Window != nil:
		return "", steps
	case op.Max:
		v = g.node("most", "MaxPool", []string{g.padded(in, op.Geometry, -math.MaxFloat32)}, window(op.Geometry)...)
	default: // AveragePool has no dilation.
		shares := floats([]int{x.Channels, 1, op.Kernel[0], op.Kernel[1]}, slices.Repeat([]float32{op.Scale}, x.Channels*op.Taps())...)
		v = g.node("sum", "Conv", []string{g.padded(in, op.Geometry, 0), g.constant("shares", shares)}, append(window(op.Geometry), intAttribute("group", x.Channels))...)
	}
	return g.quantize(in.Out, v, false), f
}

func window(w program.Geometry) []attribute {
	return []attribute{intsAttribute("dilations", w.Spacing[:]...), intsAttribute("kernel_shape", w.Kernel[:]...), intsAttribute("strides", w.Stride[:]...)}
}

// padded returns the values of an instruction's input as feature maps, padded or cut to what its windows cover.
func (g *graph) padded(in program.Instruction, w program.Geometry, fill float32) string {
	x := in.In[0]
	pads := []int{0, 0, w.Before[0], w.Before[1], 0, 0, w.After(0, x.Shape, in.Out.Shape), w.After(1, x.Shape, in.Out.Shape)}
	v := g.values(x, maps)
	if slices.Max(pads) > 0 {
		grown := slices.Clone(pads)
		grown[6], grown[7] = max(pads[6], 0), max(pads[7], 0)
		v = g.node("padded", "Pad", []string{v, g.list("pads", grown...), g.constant("fill", floats(nil, fill))})
	}
	if -pads[6] >= w.Stride[0] || -pads[7] >= w.Stride[1] {
		v = g.node("cut", "Slice", []string{v, g.list("starts", 0, 0), g.list("ends", pads[2]+x.Rows+pads[6], pads[3]+x.Cols+pads[7]), g.list("cut_axes", 2, 3)})
	}
	return v
}
