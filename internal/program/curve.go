package program

import "github.com/phyforge/phyforge/models/fixed"

// Through returns a function of e, which gives levels in the format in, as levels in the format out. This is the one
// integer form of every function of one value: a fixed.Table if the input is narrow, and otherwise a fixed.Curve that
// is fine enough for a result of so many bits. A formula may use it once.
func (e *Expr) Through(f func(float64) float64, in, out fixed.Format, bits int) *Expr {
	var (
		result    *Expr
		constants any
	)
	if in.Narrow() {
		t := fixed.NewTable(in, out, f)
		result, constants = e.lookedUp(t, levelBits(out)), t
	} else {
		c := fixed.NewCurve(in, out, bits, f)
		result, constants = e.curved(c, out), c
	}
	if e.Op == OpInput && e.Index == 0 {
		return result.from(constants)
	}
	return result
}

// curved returns the Level of e by a Curve.
func (e *Expr) curved(c fixed.Curve, out fixed.Format) *Expr {
	number := func(n int) *Expr { return Number(float64(n)) }
	size := e
	if c.Centre > 0 {
		size = e.Apply(OpMax, Number(0).Sub(e))
	}
	octave := size.Apply(OpBitLength).Sub(number(c.Leading+1)).shifted(0, 0, float64(c.Octaves))
	place := size.Apply(OpShiftLeft, number(c.Fraction)).shiftedRight(octave, c.Octaves).lowBits(c.Leading + 1 + c.Fraction)
	index, step := octave.Apply(OpShiftLeft, number(c.Leading)).Add(place.shiftedRight(number(c.Fraction), c.Fraction)), Number(1)
	if c.Centre > 0 {
		step = e.shifted(0, -1, 1)
		index = number(c.Centre).Add(index.Mul(step))
	}
	return along(array("table", c.EntryBits, c.Entries...), index, step, place, c.Fraction).limited(c.Fraction+c.Guard, out)
}

// along returns 2^fraction times the value of a table between an index and the one a step away. The low bits of the
// place tell how far.
func along(table *Array, index, step, place *Expr, fraction int) *Expr {
	first := table.Lookup(index)
	rise := table.Lookup(index.Add(step)).Sub(first).Mul(place.lowBits(fraction))
	return first.Apply(OpShiftLeft, Number(float64(fraction))).Add(rise)
}

// shiftedRight returns ⌊e/2^by⌋, for an amount from 0 to most.
func (e *Expr) shiftedRight(by *Expr, most int) *Expr {
	return &Expr{Op: OpShiftRight, Args: []*Expr{e, by}, Index: most}
}

func (e *Expr) lowBits(n int) *Expr { return e.Apply(OpLowBits, Number(float64(n))) }

// limited returns e/2^shift, rounded, within the levels of a format. The shift follows from the widths.
func (e *Expr) limited(shift int, out fixed.Format) *Expr {
	limits := array("range", levelBits(out), out.Range().Lo, out.Range().Hi)
	return e.Apply(OpRescale, Number(float64(shift)), limits.At(0), limits.At(1))
}
