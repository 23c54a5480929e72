package onnxfile

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// mapsOf returns the layout of feature maps of the shape samples × channels × one or two axes. What the first axis
// holds beside the batch lies in the rows, before those of the maps.
func (g *graph) mapsOf(x *tensor) layout {
	l := g.layoutOf(x, span(1, x.rank())...)
	l.groups = [3][]int{append(l.fine(0), l.fine(2)...), l.fine(3), l.fine(1)}
	return l
}

// withMaps changes the channels and the grid of such a layout.
func (l layout) withMaps(outputs int, grid []int) layout {
	l.dims = slices.Concat(l.dims[:len(l.dims)-len(grid)-1], []int{outputs}, grid)
	return l
}

// eachItem applies a layer that takes one item of each sample along the first axis. If that axis holds several, each gets
// a copy of the layer.
func (g *graph) eachItem(n *node, x *tensor, apply func(x *tensor) *tensor) *tensor {
	before, samples, rest := x.dim(0), 1, x.dims()[1:]
	if at := slices.IndexFunc(x.axes[0], factor.isBatch); at >= 0 {
		before, samples = length(x.axes[0][:at]), g.batch
	}
	items := x.dim(0) / samples
	if items == 1 {
		return apply(x)
	}
	g.warnings = append(g.warnings, fmt.Sprintf("%s at %.80q runs %d times for each sample, so it becomes as many layers, whose weights are not tied in training", n.GetOpType(), n.GetName(), items))
	swapped := func(t *tensor) *tensor { return t.transposed(append([]int{1, 0}, span(2, t.rank())...)) }
	x = g.reshape(swapped(g.reshape(x, append([]int{before, samples, items / before}, rest...))), append([]int{samples, items}, rest...))
	var results []*tensor
	for i := range items {
		y := apply(g.dropped(g.slice(x, 1, i, i+1), []int{1}))
		results = append(results, g.reshape(y, slices.Insert(y.dims(), 1, 1)))
	}
	y, rest := g.concat(results, 1), results[0].dims()[2:]
	return g.reshape(swapped(g.reshape(y, append([]int{samples, before, items / before}, rest...))), append([]int{samples * items}, rest...))
}

// A window slides along one axis.
type window struct{ kernel, stride, dilation, before, after int }

var still = window{kernel: 1, stride: 1, dilation: 1}

func (w window) span() int { return (w.kernel-1)*w.dilation + 1 }

// windows reads the attributes of a kernel on a grid.
func windows(n *node, kernel, grid []int) (all []window) {
	d := len(grid)
	strides, dilations, pads := n.perAxis("strides", d, 1), n.perAxis("dilations", d, 1), n.perAxis("pads", 2*d, 0)
	if all := slices.Concat(kernel, strides, dilations); len(kernel) != d || slices.Min(all) < 1 || slices.Min(pads) < 0 || slices.Max(append(all, pads...)) > maxWindow {
		invalid("its kernel %v, strides %v, dilations %v and pads %v do not suit a grid of %v", kernel, strides, dilations, pads, grid)
	}
	for i, size := range grid {
		w := window{kernel[i], strides[i], dilations[i], pads[i], pads[d+i]}
		switch mode := n.text("auto_pad", "NOTSET"); mode {
		case "NOTSET":
		case "VALID":
			w.before, w.after = 0, 0
		case "SAME_UPPER", "SAME_LOWER":
			w.share(max((size-1)/w.stride*w.stride+w.span()-size, 0), mode == "SAME_UPPER")
		default:
			unknownSetting("auto_pad", mode)
		}
		all = append(all, w)
	}
	return all
}

// share puts half of a padding on each side, and an odd place after or before.
func (w *window) share(total int, oddAfter bool) {
	if w.before, w.after = total>>1, total-total>>1; !oddAfter {
		w.before, w.after = w.after, w.before
	}
}

// convolution returns the input and the weights of a convolution, and its biases.
func (g *graph) convolution(n *node, outputs func(weights *tensor) int) (x, weights *tensor, biases []float64) {
	if x, weights = n.input(0), n.input(1); weights.rank() > 4 {
		lacks("it convolves along more than two axes", "fold an axis into the channels, or use two convolutions")
	}
	if n.ignore("kernel_shape"); n.activation(3).rank() != weights.rank() || weights.count() == 0 {
		invalid("its input has the shape %v, and its weights %v", x.dims(), weights.dims())
	}
	return x, weights, g.biases(n.optional(2), outputs(weights))
}

// biases returns so many values of a constant, which are zeros if it is left out.
func (g *graph) biases(t *tensor, count int) []float64 {
	if t == nil {
		t = g.filled(floats, []int{count}, 0)
	}
	return g.values(t)
}

func conv(g *graph, n *node) *tensor {
	x, weights, biases := g.convolution(n, func(w *tensor) int { return w.dim(0) })
	all := windows(n, weights.dims()[2:], x.dims()[2:])
	for i := range all {
		if f := x.axes[2+i]; len(f) == 1 && f[0].pads() {
			if sides, ok := padding(f[0].picks, f[0].size, nn.Zeros); ok {
				x = x.withAxis(2+i, factor{size: f[0].size, stride: f[0].stride})
				all[i].before, all[i].after = all[i].before+sides[0], all[i].after+sides[1]
			}
		}
	}
	// Several maps of a sample lie one below the other, with zeros between them.
	maps, down := x.dim(0), all[0]
	if x.hasBatch(0) {
		maps /= g.batch
	}
	height := down.before + x.dim(2) + down.after
	if height < down.span() {
		invalid("its kernel spans %d elements of an axis of length %d", down.span(), height)
	}
	cells := (height + down.stride - 1) / down.stride
	if maps > 1 {
		x = g.padded(x, 2, down.before, down.after+cells*down.stride-height, nn.Zeros, 0)
		all[0].before, all[0].after = 0, down.span()-1
	}
	l := g.mapsOf(x)
	op := convOf(weights.dim(0), n.int("group", 1), all[0], append(all, still)[1])
	y := g.add(op, []*layer{g.lay(x, l)}, g.values(weights), biases).weighted(weights, nn.Channels)
	t := g.view(y, l.withMaps(op.Outputs, []int{y.shape.Rows / maps, y.shape.Cols}[:len(all)]))
	return g.slice(t, 2, 0, (height-down.span())/down.stride+1)
}

// unlessOnes gives the zero value for a setting's default.
func unlessOnes(down, across int) [2]int {
	if down == 1 && across == 1 {
		return [2]int{}
	}
	return [2]int{down, across}
}

func unlessOne(n int) int { return unlessOnes(n, 1)[0] }

func convOf(outputs, groups int, down, across window) nn.Conv {
	if groups < 1 {
		invalid("it has %d groups", groups)
	}
	return withPads(nn.Conv{
		Outputs: outputs, Kernel: [2]int{down.kernel, across.kernel}, Groups: unlessOne(groups),
		Stride: unlessOnes(down.stride, across.stride), Dilation: unlessOnes(down.dilation, across.dilation),
	}, [4]int{down.before, across.before, down.after, across.after})
}

// padsOf returns the zeros above, to the left, below and to the right.
func padsOf(c nn.Conv) [4]int {
	down, across := (c.Kernel[0]-1)*c.Spacing()[0], (c.Kernel[1]-1)*c.Spacing()[1]
	switch c.Padding {
	case nn.Valid:
		return c.Pads
	case nn.Causal:
		return [4]int{down, across / 2, 0, across - across/2}
	}
	return [4]int{down / 2, across / 2, down - down/2, across - across/2}
}

// withPads gives a convolution its padding, by name if it has one.
func withPads(c nn.Conv, pads [4]int) nn.Conv {
	c.Pads = [4]int{}
	for _, c.Padding = range []nn.Padding{"", nn.Causal} {
		if padsOf(c) == pads {
			return c
		}
	}
	c.Padding, c.Pads = nn.Valid, pads
	return c
}

func convTranspose(g *graph, n *node) *tensor {
	groups := n.int("group", 1)
	x, weights, biases := g.convolution(n, func(w *tensor) int { return w.dim(1) * max(groups, 1) })
	grid := x.dims()[2:]
	all, extra, mode := windows(n, weights.dims()[2:], grid), n.perAxis("output_padding", len(grid), 0), n.text("auto_pad", "NOTSET")
	op := nn.ConvTranspose{Outputs: len(biases), Kernel: [2]int{1, 1}, Stride: [2]int{1, 1}, Groups: unlessOne(groups), Full: true}
	for i, w := range all {
		reach := (grid[i]-1)*w.stride + w.span() + extra[i]
		if n.has("output_shape") {
			w.share(reach-n.perAxis("output_shape", len(grid), 0)[i], mode == "SAME_UPPER")
		} else if mode == "SAME_UPPER" || mode == "SAME_LOWER" {
			w.share(max(reach-grid[i]*w.stride, 0), mode == "SAME_UPPER")
		}
		w.before, w.after = max(w.before, 0), w.after+min(w.before, 0)
		op.Kernel[i], op.Stride[i], op.Dilation[i], op.Padding[i], op.OutputPadding[i] = w.kernel, w.stride, w.dilation, w.before, extra[i]+w.before-w.after
	}
	return g.eachItem(n, x, func(x *tensor) *tensor { return g.transposedConv(x, op, weights, biases) })
}

func (g *graph) transposedConv(x *tensor, op nn.ConvTranspose, weights *tensor, biases []float64) *tensor {
	l, grid := g.mapsOf(x), x.dims()[2:]
	in := g.lay(x, l)
	plain := op
	plain.Full, plain.OutputPadding = false, [2]int{}
	if want, err := nn.OutputShape(op, in.shape); err == nil {
		if got, err := nn.OutputShape(plain, in.shape); err == nil && got == want {
			op = plain
		}
	}
	y := g.add(op, []*layer{in}, g.values(weights), biases).weighted(weights, nn.Channels)
	taps, each, inputs := op.Kernel[0]*op.Kernel[1], weights.dim(1), weights.dim(0)/max(op.Groups, 1)
	y.scaling.output = func(i int) int { return i/(taps*each*inputs)*each + i/taps%each }
	sizes := y.shape.Grid()
	if g.quantized {
		y = g.subpixel(y, op).weighted(weights, nn.Channels)
		y = g.shared(nn.Shuffle{Rows: op.Stride[0], Cols: op.Stride[1]}, y)
	}
	t := g.view(y, l.withMaps(op.Outputs, []int{y.shape.Rows, y.shape.Cols}[:len(grid)]))
	for i := range grid {
		t = g.slice(t, 2+i, 0, sizes[i])
	}
	return t
}

// subpixel adds the plain convolution that computes a transposed one before a Shuffle, as an integer network needs it.
func (g *graph) subpixel(transposed *layer, op nn.ConvTranspose) *layer {
	plain := op.Subpixel()
	g.spend(plain.Outputs * transposed.in[0].shape.Channels * plain.Kernel[0] * plain.Kernel[1])
	params := transposed.AsConv().Params
	return g.add(plain, transposed.in, converted[float64](params[0].Values), converted[float64](params[1].Values))
}

// onGrid applies layers that work on rows and columns to some axes of a tensor, two at a time. The function gets the
// places among those axes of the rows and of the columns, or −1 for one that it must leave as it is.
func (g *graph) onGrid(x *tensor, axes []int, opFor func(which [2]int, in nn.Shape) nn.Op) *tensor {
	for first := 0; first < len(axes); first += 2 {
		pair := axes[first:min(first+2, len(axes))]
		l := g.layoutOf(x, pair...)
		fine, which := l.fine(pair...), [2]int{-1, -1}
		if len(fine) == 2 {
			l.groups = [3][]int{fine[:1], fine[1:], without(l.order(), fine)}
		} else if isolated, group := l.isolate(fine); group == channels {
			l.groups = [3][]int{fine, nil, without(l.order(), fine)}
		} else {
			l = isolated
		}
		for i, group := range l.groups[:channels] {
			if len(group) == 1 {
				which[i] = slices.Index(axes, l.of[group[0]])
			}
			if which[i] < first || which[i] >= first+2 {
				which[i] = -1
			}
		}
		in := g.lay(x, l)
		y := g.shared(opFor(which, in.shape), in)
		for i, place := range which {
			if place >= 0 {
				l = l.resized(l.groups[i][0], y.shape.Grid()[i])
			}
		}
		x = g.view(y, l).as(x.kind)
	}
	return x
}

func pool(mode nn.Reduction) operator {
	return single(func(g *graph, n *node) *tensor { return g.pool(n, n.activation(3), mode) })
}

func (g *graph) pool(n *node, x *tensor, mode nn.Reduction) *tensor {
	n.ignore("storage_order")
	all := windows(n, n.ints("kernel_shape"), x.dims()[2:])
	skip, ceil := mode == nn.Mean && !n.flag("count_include_pad"), n.flag("ceil_mode") && n.text("auto_pad", "NOTSET") == "NOTSET"
	return g.onGrid(x, span(2, x.rank()), func(which [2]int, _ nn.Shape) nn.Op {
		down, across := append([]window{still}, all...)[which[0]+1], append([]window{still}, all...)[which[1]+1]
		return nn.Pool{
			Mode: mode, Kernel: [2]int{down.kernel, across.kernel}, Stride: [2]int{down.stride, across.stride}, Dilation: unlessOnes(down.dilation, across.dilation),
			Pads: [4]int{down.before, across.before, down.after, across.after}, SkipPadding: skip, Ceil: ceil,
		}
	})
}

func lpPool(g *graph, n *node) *tensor {
	p := float64(n.int("p", 2))
	return g.power(g.pool(n, g.power(g.apply(n.activation(3), formula("abs")), max(p, 1)), nn.Sum), 1/p)
}
