package program

import (
	"math"

	"github.com/phyforge/phyforge/models/fixed"
)

// This file spells the arithmetic of package fixed out as expressions. The names of their arrays are
// those in the exported tables, after a prefix.

const shiftBits = 8

func array(name string, bits int, values ...int32) *Array { return &Array{name, values, bits} }

// Rounded returns e/2^shift, rounded and saturated to an int32, for a shift that follows from the widths.
// The shift is the array of that name.
func (e *Expr) Rounded(name string, shift int) *Expr {
	return e.Apply(OpRescale, array(name, 0, int32(shift)).At(0), Number(math.MinInt32), Number(math.MaxInt32))
}

// Within returns e/2^shift, rounded and saturated to a range. Both must follow from the widths.
func (e *Expr) Within(shift int, r fixed.Range) *Expr {
	return e.shifted(shift, float64(r.Lo), float64(r.Hi))
}

// rescaled returns e by a Rescale. Unless bits is zero, its constants depend on scales and zero points,
// and its levels have so many signed bits.
func (e *Expr) rescaled(prefix string, r fixed.Rescale, bits int) *Expr {
	limits := array(prefix+"range", bits, r.Out.Lo, r.Out.Hi)
	return e.Apply(OpRescale, array(prefix+"shift", min(bits, 1)*shiftBits, int32(r.Shift)).At(0), limits.At(0), limits.At(1))
}

// shifted returns e/2^shift, rounded, within the given limits.
func (e *Expr) shifted(shift int, lo, hi float64) *Expr {
	return e.Apply(OpRescale, Number(float64(shift)), Number(lo), Number(hi))
}

func (e *Expr) from(constants any) *Expr {
	e.From = constants
	return e
}

// levelBits is the signed width that holds the levels of a format, whatever its zero point.
func levelBits(f fixed.Format) int { return min(max(f.Bits, fixed.NarrowBits)+1, fixed.MaxWidth) }

// terms returns the exact part of a Sum of one or two inputs.
func terms(prefix string, s fixed.Sum, factorBits, inputs int) (sum *Expr) {
	factors, shifts := array(prefix+"multiplier", factorBits, s.A, s.B), array(prefix+"align", 0, int32(s.ShiftA), int32(s.ShiftB))
	for i := range inputs {
		term := Input(i)
		if !s.Aligned {
			term = term.Mul(factors.At(i))
		}
		if s.Aligned || s.ShiftA+s.ShiftB > 0 {
			term = term.Apply(OpShiftLeft, shifts.At(i))
		}
		if i > 0 && s.Aligned && s.B < 0 {
			term = sum.Sub(term)
		} else if i > 0 {
			term = sum.Add(term)
		}
		sum = term
	}
	return sum
}

// unlessAligned returns bits, or zero for a Sum that hardware may build in.
func unlessAligned(s fixed.Sum, bits int) int {
	if s.Aligned {
		return 0
	}
	return bits
}

// SumOf returns the Sum of the first two inputs, whose result has the format out.
func SumOf(s fixed.Sum, out fixed.Format) *Expr {
	return terms("", s, fixed.FactorBits(out.Bits), 2).rescaled("", s.Rescale, unlessAligned(s, levelBits(out))).from(s)
}

// converted returns e by a Sum from fixed.NewConversion.
func (e *Expr) converted(prefix string, s fixed.Sum, to fixed.Format) *Expr {
	if !s.Aligned {
		e = e.Mul(array(prefix+"multiplier", fixed.FactorBits(to.Bits), s.A).At(0))
	}
	return e.rescaled(prefix, s.Rescale, unlessAligned(s, levelBits(to)))
}

// Converted takes e, which gives levels of one format, to another. A formula may do that once.
func (e *Expr) Converted(from, to fixed.Format) *Expr { return e.ConvertedAs("", from, to) }

// ConvertedAs is Converted with a prefix for the names of its arrays.
func (e *Expr) ConvertedAs(prefix string, from, to fixed.Format) *Expr {
	return e.converted(prefix, fixed.NewConversion(from, to), to)
}

// Shortened takes e, an exact multiple of a step in so many signed bits, to levels of at most the given width, and
// returns their format. It keeps the finest step at which they reach the peak, and saturates beyond it.
func (e *Expr) Shortened(name string, step float64, bits int, peak float64, width int) (*Expr, fixed.Format) {
	shift := 0
	if bits > width {
		_, needed := math.Frexp(peak / step * (1 - 0x1p-30))
		shift = min(max(needed+1-width, 0), bits-width)
		top := math.Ldexp(1, width-1)
		e = e.Apply(OpRescale, array(name, shiftBits, int32(shift)).At(0), Number(-top), Number(top-1))
	}
	return e, fixed.Format{Scale: float32(math.Ldexp(step, shift)), Bits: min(bits, width), Signed: true}
}

// Scaled takes e, an exact multiple of a step in so many signed bits, to a format. A formula may do that once, in
// place of Converted.
func (e *Expr) Scaled(step float64, bits int, to fixed.Format) *Expr {
	const guard = 8
	short, format := e.Shortened("product_shift", step, bits, to.Peak(), min(to.Bits+guard, fixed.MaxWidth))
	return short.Converted(format, to)
}

// Mapped returns the Level of e by an Affine whose result has the format out. Its constants each serve a run of elements.
func (e *Expr) Mapped(a fixed.Affine, run int, out fixed.Format) *Expr {
	sum := e.Mul(array("factor", a.FactorBits, a.Factors...).By(run))
	if a.Offsets != nil {
		offset := array("offset", a.OffsetBits, a.Offsets...).By(run)
		if a.Lift > 0 {
			offset = offset.Apply(OpShiftLeft, Number(float64(a.Lift)))
		}
		sum = sum.Add(offset)
	}
	if sum = sum.rescaled("", a.Rescale, levelBits(out)); e.Op == OpInput && e.Index == 0 {
		return sum.from(a)
	}
	return sum
}

// LeakyOf returns the integer reading of Leaky. One multiplier serves both signs.
func LeakyOf(slopes Constant, in, out fixed.Format) *Expr {
	a, x := fixed.NewAffine(in, out, append(slopes.Floats(), 1), nil), Input(0)
	one, falls := a.Factors[slopes.Len()], a.Factors[:slopes.Len()]
	for i, factor := range falls {
		falls[i] = one - factor
	}
	factor := array("factor", a.FactorBits, one).At(0).Add(x.shifted(0, -1, 0).Mul(array("fall", a.FactorBits+1, falls...).By(1)))
	return x.Mul(factor).rescaled("", a.Rescale, levelBits(out))
}

// lookedUp returns the entry of a narrow level in a table, whose entries have so many signed bits.
func (e *Expr) lookedUp(t fixed.Table, bits int) *Expr {
	return array("table", bits, t.Levels...).Lookup(e.Add(array("table_zero", fixed.NarrowBits+1, t.Zero).At(0)))
}

// tableOf returns a Table of the first input, whose result has the format out.
func tableOf(t fixed.Table, out fixed.Format) *Expr {
	return Input(0).lookedUp(t, levelBits(out)).from(t)
}

// segmented returns the Level of e by Segments.
func (e *Expr) segmented(s fixed.Segments) *Expr {
	const step = 1 << fixed.SegmentBits
	ends := fixed.SigmoidTable()
	table, place := array("table", 0, ends[:]...), e.Apply(OpMax, Number(0).Sub(e)).converted("place_", s.Place, fixed.PlaceFormat())
	segment := place.Sub(Number(step/2)).shifted(fixed.SegmentBits, 0, float64(len(ends)-2))
	lo, rest := table.Lookup(segment), place.Sub(segment.Apply(OpShiftLeft, Number(fixed.SegmentBits))).shifted(0, 0, step-1)
	rise := table.Lookup(segment.Add(Number(1))).Sub(lo).Mul(rest).shifted(fixed.SegmentBits, 0, step)
	return lo.Add(rise).Mul(e.shifted(0, -1, 1))
}

// SigmoidOf returns sigmoid(slope · x) of the first input, for a slope of 1 or −1.
func SigmoidOf(in, out fixed.Format, slope float64) *Expr {
	if in.Narrow() {
		return tableOf(fixed.NewSigmoid(in, out, slope), out)
	}
	op, half := OpAdd, Number(1<<(fixed.SigmoidFraction-1))
	if slope < 0 {
		op = OpSub
	}
	return half.Apply(op, Input(0).segmented(fixed.NewSegments(in))).Converted(fixed.SigmoidFormat(), out)
}

// GateOf returns a Gate of the first input, with the second as its residual if there are two.
func GateOf(g fixed.Gate, inputs int, out fixed.Format) *Expr {
	u, h := terms("sum_", g.Sum, fixed.FactorBits(out.Bits), inputs), Input(0)
	if g.Rounded {
		u = u.rescaled("sum_", g.Sum.Rescale, unlessAligned(g.Sum, min(levelBits(out)+fixed.GateSumBits-fixed.NarrowBits-1, fixed.MaxWidth)))
	}
	if g.Table == nil {
		u = u.Mul(h.segmented(g.Segments))
	} else {
		u = u.Mul(h.lookedUp(fixed.Table{Levels: g.Table, Zero: g.Zero}, fixed.GateEntryBits))
	}
	return u.rescaled("", g.Rescale, unlessAligned(g.Sum, levelBits(out))).from(g)
}

// GRUOf returns the formulas of a GRU's cells, whose output has the format out.
func GRUOf(g fixed.GRU, out fixed.Format) (next, output *Expr) {
	const one, middle = 1 << fixed.StateFraction, fixed.GRUEntries / 2
	table, state := array("table", 0, fixed.GRUTable()[:]...), Input(6)
	sigmoid := func(v *Expr, shift int) *Expr {
		return table.Lookup(v.shifted(shift, -middle, middle-1).Add(Number(middle)))
	}
	weigh := func(gate, v *Expr) *Expr {
		return gate.Mul(v).shifted(fixed.StateFraction, math.MinInt16, math.MaxInt16)
	}
	reset, update := sigmoid(Input(0).Add(Input(3)), 2), sigmoid(Input(1).Add(Input(4)), 2)
	fresh := sigmoid(Input(2).Add(weigh(reset, Input(5))), 1).Apply(OpShiftLeft, Number(1)).Sub(Number(one))
	scaled := state.Mul(array("multiplier", fixed.MultiplierBits+1, g.Output.M).At(0))
	return fresh.Add(weigh(update, state.Sub(fresh))).from(g), scaled.rescaled("", fixed.Rescale{Shift: int(g.Output.Shift), Out: g.Out}, levelBits(out))
}
