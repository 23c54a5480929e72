package plan

import (
	"errors"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

const (
	// maxLanes bounds a tile, and maxWindowBits keeps a beat of windows to what Vitis can pack.
	maxLanes      = 128
	maxWindowBits = 4096
)

// Option is one way to build a stage: a chain of units, and the layouts at its ends.
type Option struct {
	units   []Unit
	in      []Layout // For each input.
	out     Layout
	slowest int // The iterations of the slowest unit.
	// lead and rest are the iterations in the phases of its input and, for a barrier, of its output.
	lead, rest int
	cost       Resources
	// traits has those of each unit, once the option is in a Space.
	traits []traits
	form
	// widths tells chains of passes apart. It has the lanes of the input, and of each unit.
	widths []int
	// slack is the number of beats that should be able to wait at the first input.
	slack int
}

// list gives the stage of an instruction its options, and counts its products. A new primitive needs a
// case here, and its units need one in package circuit and code in each back end.
func (s *Stage) list(in program.Instruction, window *program.Window) (err error) {
	from, stepwise, steps := in.In[0], true, 1
	if window != nil {
		steps = window.Rows
	}
	first := s.target.typeOf(from.Format)
	strip := func(l *program.Linear) { l.Weights.Param = s.target.ignored.strip(l.Weights.Param) }
	switch op := in.Op.(type) {
	case program.Correlate:
		strip(&op.Linear)
		stepwise, s.Products = false, keptProducts(op.Linear, s.Shape)
		s.listConv(op, from.Shape, first)
		s.Options = append(s.Options, unrolledConv(s.target.newLinear(op.Linear, first, s.out), op, from.Shape, s.Shape)...)
	case program.Product:
		strip(&op.Linear)
		stepwise, s.Products = op.PerRow, keptProducts(op.Linear, s.Shape)
		if Compressed(op.Weights.Param) || op.PerRow {
			s.listMatrixDense(s.target.newLinear(op.Linear, first, s.out), op, from.Shape)
		}
		if !op.PerRow {
			s.Options = append(s.Options, denseOptions(s.target.newLinear(op.Linear, first, s.out), op, from.Shape)...)
		}
		s.Options, s.work = append(s.Options, unrolledDense(s.target.newLinear(op.Linear, first, s.out), op, from.Shape, steps)...), s.Products
	case program.Recurrence:
		strip(&op.Input)
		strip(&op.Hidden)
		s.listRecurrence(op, from.Shape, first)
		s.Products = keptProducts(op.Input, s.Shape) + keptProducts(op.Hidden, s.Shape)
		s.work, s.storesWindow = s.Products, op.Directions > 1
	case program.Map:
		f := newFormula(op.Integer, s.target.typesOf(in.In), s.out)
		s.Options, s.Products = s.target.mapOptions(mapKind(op.Integer), f, s.Shape, len(in.In), steps), f.multiplications()*s.Shape.Len()
		s.Options = append(s.Options, s.tableOptions(op.Integer, f, steps)...)
	case program.Concat:
		s.Options, s.Products = append(s.target.concatOptions(op, in), s.target.stackOptions(op, in, steps)...), s.Shape.Len()
	case program.Interpolate:
		stepwise, s.Options, s.Products = false, s.target.resizeOptions(op, from.Shape, first), 3*s.Shape.Len()
	case program.Gather:
		s.Options, stepwise = s.target.gatherOptions(op, in, steps)
	case program.Pool:
		s.Options, stepwise = s.target.poolOptions(op, in, steps)
	case program.Solve:
		stepwise, s.Options, s.Products = false, s.target.solveOptions(in), 2*from.Rows*from.Rows*(2*from.Cols-from.Rows-1)
	case program.MinSum:
		s.Options, err = s.target.minSumOptions(op, in)
	case program.Trellis:
		s.Options = s.target.trellisOptions(op, in)
	default:
		return errors.New("it has no circuit; replace it")
	}
	if window != nil && !stepwise {
		return errors.New("its circuit needs a fixed number of rows, but the model has a window; replace it")
	}
	return err
}

// keptProducts counts those of the weights that are not pruned, for an output of that shape.
func keptProducts(l program.Linear, out program.Shape) int {
	kept, _ := l.Weights.Stored()
	return kept * out.Rows * out.Cols
}

func (t Target) typesOf(values []*program.Value) (types []Type) {
	for _, v := range values {
		types = append(types, t.typeOf(v.Format))
	}
	return types
}

func laneCounts(n int) []int { return fewestLanes(n, maxLanes) }

// fewestLanes lists, for each number of beats, the fewest lanes that carry n values in so many.
func fewestLanes(n, most int) (counts []int) {
	for lanes := 1; lanes <= min(n, most); lanes++ {
		if lanes == ceilDiv(n, ceilDiv(n, lanes)) {
			counts = append(counts, lanes)
		}
	}
	return counts
}

// mapKind names a Map after the arithmetic that its formula spells out.
func mapKind(e *program.Expr) string {
	switch e.From.(type) {
	case fixed.Sum:
		return "add"
	case fixed.Gate:
		return "gate"
	case fixed.Table:
		return "table"
	}
	return "map"
}

// mapOptions gives a beat some of a pixel's channels. A formula that is not one of the named kinds, which stand between
// convolutions, may also take several pixels of one step. In Verilog any may, since convolutions can.
func (t Target) mapOptions(kind string, f *Formula, shape program.Shape, inputs, steps int) (options []Option) {
	add := func(lanes, channels int) {
		layout := aligned(lanes, channels)
		options = append(options, Option{
			units: []Unit{Map{f, kind, layout.Beats(shape.Len()), lanes, f.constants(channels, lanes)}}, in: slices.Repeat([]Layout{layout}, inputs), out: layout,
		})
	}
	for _, lanes := range laneCounts(shape.Channels) {
		add(lanes, shape.Channels)
	}
	for _, pixels := range divisors(shape.Rows*shape.Cols/steps, maxLanes/shape.Channels) {
		if pixels > 1 && (kind == "map" || t.Verilog() && pixels*shape.Channels*f.Out.Bits <= maxPortBits) {
			add(pixels*shape.Channels, pixels*shape.Channels)
		}
	}
	return options
}

func (t Target) concatOptions(op program.Concat, in program.Instruction) (options []Option) {
	var parts []int
	for _, v := range in.In {
		parts = append(parts, v.Channels)
	}
	for _, lanes := range laneCounts(slices.Max(parts)) {
		o := Option{out: aligned(lanes, parts...)}
		merge := Merge{Repeat: in.Out.Rows * in.Out.Cols, Lanes: lanes, Out: t.typeOf(in.Out.Format), In: t.typesOf(in.In), Conversions: op.Conversions, FactorBits: fixed.FactorBits(in.Out.Format.Bits)}
		for _, n := range parts {
			o.in, merge.Runs = append(o.in, aligned(lanes, n)), append(merge.Runs, ceilDiv(n, lanes))
		}
		o.units = []Unit{merge}
		options = append(options, o)
	}
	return options
}
