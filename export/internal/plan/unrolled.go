package plan

import (
	"slices"

	"github.com/phyforge/phyforge/export/internal/adders"
	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// The limits of an adder graph, beyond which a layer keeps its weights in memory.
const (
	maxGraphBits = 1 << 19 // The weights' digits times an input's bits. So many take about 300,000 LUTs.
	maxGraphSide = 1 << 11 // Its rows, and its columns.
)

// Unrolled has its weights in an adder graph, and all its constants built in. In each of its Beats, each copy of
// the graph gives all outputs of a pixel or of a row.
type Unrolled struct {
	*Adders
	Beats int
	// Sources has, for each copy, the lane of each input of the graph, or program.Nothing for the zero point.
	Sources [][]int
}

// Adders is a Linear as an adder graph and a requantiser for each row.
type Adders struct {
	*Linear
	Graph *adders.Graph
	// GraphBits is the width of each sum that the graph gives.
	GraphBits int

	rowSums      []int64 // Of the weights.
	requantizers *Pipeline
	cost         Resources // Of one copy of the graph.
}

// unroll returns nil unless the target has constant weights and they suit a graph. The function gives the graph's input
// for a weight, or program.Nothing if the weight only ever multiplies zero.
func (l *Linear) unroll(inputs int, input func(row, col int) int) *Adders {
	rows, cols := l.Weights.Matrix()
	if !l.target.Constant || l.target.form != (form{}) || max(rows, inputs) > maxGraphSide || l.In.Bits+l.Weights.Bits+indexBits(cols) > adders.MaxBits {
		return nil
	}
	matrix, sums := make([]int32, rows*inputs), make([]int64, rows)
	for i, code := range l.Weights.Codes {
		if at := input(i/cols, i%cols); at != program.Nothing {
			matrix[i/cols*inputs+at], sums[i/cols] = code, sums[i/cols]+int64(code)
		}
	}
	if adders.Digits(matrix)*max(l.In.Bits, fixed.NarrowBits) > maxGraphBits {
		return nil
	}
	w := &Adders{Linear: l, Graph: adders.New(matrix, inputs, l.In.Bits), GraphBits: 1, rowSums: sums}
	for _, s := range w.Graph.Sums {
		if !s.Zero {
			w.GraphBits = max(w.GraphBits, w.Graph.Nodes[s.Node].Bits)
		}
	}
	p := l.target.newPipeline("requantisers")
	for _, code := range w.requantize(p) {
		p.output(OutWire, l.Out.Bits, code)
	}
	w.requantizers, w.cost = p.finished(), l.target.graphCost(w.Graph)
	return w
}

// Zero is the input of the graph that stands for level zero. A signed level has its top bit inverted on the way in.
func (w *Adders) Zero() int64 {
	if w.In.Coded {
		return int64(w.In.Zero)
	}
	return 1 << (w.In.Bits - 1)
}

func (t Target) graphCost(g *adders.Graph) Resources {
	c := g.Cost()
	if t.Family == ECP5 { // Each place of a carry chain takes a LUT, two at a time, and it has no shift registers.
		return Resources{LUT: c.Carries + g.Adders()/2, FF: c.Registers}
	}
	return Resources{LUT: c.Gates + c.Lines, FF: c.Registers - c.InLines}
}

// Datapath returns the requantisers, with a lane for each copy of the graph.
func (u Unrolled) Datapath() Datapath {
	return Datapath{Pipeline: u.requantizers, Lanes: len(u.Sources)}
}

func (u Unrolled) traits() traits {
	return traits{kind: "adders", schedule: flow.Map(u.Beats), lanes: len(u.Sources) * u.Bias.Len(), out: u.Out}
}

func (u Unrolled) rtl(_ Target, t *traits) {
	d := u.Datapath()
	t.readyIn(ReadLatency+u.Graph.Latency+d.Latency, handshake, u.cost.Times(len(u.Sources)), d.cost())
}

// pixelCounts lists how many of n pixels a beat can have, each of so many bits. Several need not be wider than a port.
func pixelCounts(n, bits int) []int { return divisors(n, max(maxPortBits/bits, 1)) }

// inTurn returns the Sources of copies that each read the next so many lanes.
func inTurn(copies, inputs int) [][]int {
	lanes := make([]int, copies*inputs)
	for i := range lanes {
		lanes[i] = i
	}
	return slices.Collect(slices.Chunk(lanes, inputs))
}

// unrolledDense lists the options of a product, of which a beat may have several rows unless the model has a window.
func unrolledDense(l *Linear, op program.Product, in program.Shape, steps int) (options []Option) {
	vectors := 1
	if op.PerRow {
		vectors = in.Rows
	}
	inputs, outputs := in.Len()/vectors, l.Bias.Len()
	w := l.unroll(inputs, func(row, col int) int { return col*op.Groups + row%op.Groups })
	if w == nil {
		return nil
	}
	for _, copies := range pixelCounts(vectors/steps, max(outputs*l.Out.Bits, inputs*l.In.Bits)) {
		u := Unrolled{w, vectors / copies, inTurn(copies, inputs)}
		options = append(options, way(packed(copies*inputs), packed(copies*outputs), u))
	}
	return options
}

// unrolledConv lists the options of a correlation. The graph's inputs are in the order of a Window: column, row, channel.
func unrolledConv(l *Linear, op program.Correlate, in, out program.Shape) (options []Option) {
	plain := newSlide(op.Geometry, in.Grid(), out.Grid())
	rows, cols := plain.axes[0], plain.axes[1]
	w := l.unroll(plain.taps()*in.Channels, func(row, col int) int {
		first, _ := op.Inputs(row)
		y, x := rows.tap(col%op.Taps()/op.Kernel[1]), cols.tap(col%op.Kernel[1])
		if y == program.Nothing || x == program.Nothing {
			return program.Nothing
		}
		return (x*rows.Taps+y)*in.Channels + first + col/op.Taps()
	})
	if w == nil {
		return nil
	}
	for _, copies := range pixelCounts(out.Cols, max(out.Channels*l.Out.Bits, in.Channels*l.In.Bits)) {
		// Several pixels of the input count as one with all their channels, which also takes up a stride.
		s, together := plain, copies*op.Stride[1]
		place := func(_, tap int) (int, int) { return tap, 0 }
		if in.Cols%together == 0 && together*in.Channels*l.In.Bits <= maxWindowBits && !cols.Blind {
			s, place = packedSlide(op.Geometry, cols, in, out, copies)
		} else if together = 1; copies > 1 {
			continue
		}
		u := Unrolled{w, out.Rows * out.Cols / copies, make([][]int, copies)}
		for pixel := range copies {
			for i := range w.Graph.Inputs {
				lane := program.Nothing
				if x, within := place(pixel, i/in.Channels/rows.Taps); x != program.Nothing {
					lane = ((x*rows.Taps+i/in.Channels%rows.Taps)*together+within)*in.Channels + i%in.Channels
				}
				u.Sources[pixel] = append(u.Sources[pixel], lane)
			}
		}
		options = append(options, s.windows(packed(together*in.Channels), 1, l.In).before(u, packed(copies*out.Channels)))
	}
	return options
}

// tap returns the number among the Taps of an element of the kernel, or program.Nothing.
func (a Axis) tap(element int) int {
	if tap := element - a.Skipped; !a.Blind && tap >= 0 && tap < a.Taps {
		return tap
	}
	return program.Nothing
}

// packedSlide returns the windows that give so many neighbouring pixels of the output at once. The function takes one of
// those and one of the live taps along the columns. It gives the tap of these windows, and the pixel within that.
func packedSlide(g program.Geometry, live Axis, in, out program.Shape, pixels int) (slide, func(pixel, tap int) (int, int)) {
	together := pixels * g.Stride[1]
	before := ceilDiv(g.Before[1], together)
	offset := func(pixel, tap int) int {
		return before*together - g.Before[1] + pixel*g.Stride[1] + (live.Skipped+tap)*g.Spacing[1]
	}
	spacing := 0
	for i := range pixels * live.Taps {
		spacing = gcd(spacing, offset(i%pixels, i/pixels)/together)
	}
	packed := g
	packed.Spacing[1], packed.Stride[1], packed.Before[1] = max(spacing, 1), 1, before
	packed.Kernel[1] = offset(pixels-1, live.Taps-1)/together/packed.Spacing[1] + 1
	s := newSlide(packed, [2]int{in.Rows, in.Cols / together}, [2]int{out.Rows, out.Cols / pixels})
	return s, func(pixel, tap int) (int, int) {
		at := offset(pixel, tap)
		return s.axes[1].tap(at / together / packed.Spacing[1]), at % together
	}
}

// HasGraphs reports whether any layer has its weights in an adder graph.
func (p *Plan) HasGraphs() bool { return slices.ContainsFunc(p.options, Option.unrolled) }

func (o Option) unrolled() bool {
	return slices.ContainsFunc(o.units, func(u Unit) bool {
		_, is := u.(Unrolled)
		return is
	})
}

// Unrolled returns the space in which every layer that can have an adder graph has one. It tells whether there
// are such layers, and no others with a matrix.
func (s *Space) Unrolled() (only *Space, all bool) {
	only = new(*s)
	only.Stages = slices.Clone(s.Stages)
	some, others := false, false
	for i, stage := range s.Stages {
		if slices.ContainsFunc(stage.Options, Option.unrolled) {
			only.Stages[i].Options, some = slices.DeleteFunc(slices.Clone(stage.Options), func(o Option) bool { return !o.unrolled() }), true
		} else if stage.hasMatrix() {
			others = true
		}
	}
	return only, some && !others
}

func (s *Stage) hasMatrix() bool { return s.Instruction != nil && s.Instruction.Linears() != nil }

// InMemory reports whether a layer has matrices, and none of them in an adder graph.
func (p *Plan) InMemory(layer string) (found bool) {
	for i, s := range p.Stages {
		if s.hasMatrix() && s.Instruction.Layer == layer {
			if found = true; p.options[i].unrolled() {
				return false
			}
		}
	}
	return found
}
