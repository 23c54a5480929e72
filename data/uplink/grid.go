package uplink

import (
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/internal/kernel"
)

// grid is a response that is known only at its subcarriers. It is extrapolated linearly into the rows of y that are
// never scored.
type grid struct {
	// values is subcarriers × times × columns, where a column is one part of one antenna. The carrier is on subcarrier n/2.
	values               []float32
	subcarriers, columns int
	// toSlot is the Interpolation of the times, row-major.
	toSlot      []float32
	gain, delay float64
	room, whole []float32
}

// reset sizes the grid, whose values the caller then fills.
func (g *grid) reset(c *Config, times []int) {
	g.subcarriers, g.columns, g.toSlot, g.gain, g.delay = c.Subcarriers(), 2*c.Antennas(), slices.Concat(Interpolation(times)...), 1, 0
	g.values = resized(g.values, g.subcarriers*len(times)*g.columns)
}

// resized returns n values of any content, in the memory of s if that is large enough.
func resized(s []float32, n int) []float32 { return slices.Grow(s[:0], n)[:n] }

func (g *grid) Transform(gain, delay float64) { g.gain, g.delay = g.gain*gain, g.delay+delay }

func (g *grid) Response(h []float32, b channel.Band, weights [][]float32) {
	times, width := len(g.toSlot)/SlotSymbols, len(weights)*g.columns
	known, mix := kernel.Dense(g.values, g.subcarriers, times*g.columns), make([]float32, len(weights)*times)
	kernel.MatMul(mix, slices.Concat(weights...), g.toSlot, len(weights), SlotSymbols, times)
	kernel.Scale(mix, float32(g.gain), mix)
	g.room = resized(g.room, known.Cols+width)
	beyond, turned := g.room[:known.Cols], g.room[known.Cols:]
	for k := range b.Subcarriers {
		offset, dst := k*b.Step-b.Carrier, h[k*width:][:width]
		src, at := beyond, offset+known.Rows/2
		if at >= 0 && at < known.Rows {
			src = known.Row(at)
		} else {
			from := min(max(at, 0), known.Rows-2)
			kernel.Combine(src, float32(from+1-at), known.Row(from), float32(at-from), known.Row(from+1))
		}
		if kernel.MatMul(dst, mix, src, len(weights), times, g.columns); g.delay != 0 {
			sin, cos := math.Sincos(-2 * math.Pi * float64(offset) * b.SpacingHz * g.delay)
			channel.TimesJ(turned, dst)
			kernel.Combine(dst, float32(cos), dst, float32(sin), turned)
		}
	}
}

func (g *grid) Energy(b channel.Band, weights [][]float32) float64 {
	g.whole = resized(g.whole, b.Subcarriers*len(weights)*g.columns)
	g.Response(g.whole, b, weights)
	return kernel.Energy(g.whole)
}

// Stored reads a dataset that was written from the scenario with all 14 symbols. Its samples are as the Config would
// have given them, with that number of symbols in y, and with a Truth. The dataset must start with the first user of a
// slot.
func Stored(c Config, file data.Source) (data.Source, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	info, whole := file.Info(), c
	whole.Symbols = SlotSymbols
	if x, y := whole.Signals(); !info.HasY || !info.X.Like(x) || !info.Y.Like(y) {
		return nil, fmt.Errorf("the data has x of %v and y of %v, but whole slots have %v and %v", info.X, info.Y, x, y)
	}
	s, weights := newSource(c, data.Test, 0, info.Len, nil), slices.Concat(c.Abridgement()...)
	stored := info.Y.Len()
	info.X, info.Y = c.Signals()
	return data.FromFunc(info, func(dst *data.Sample, i int) error {
		w, u := s.workers.Get().(*worker), userOf(dst)
		defer s.workers.Put(w)
		read := data.Sample{X: dst.X, Y: w.floats(stored)}
		if err := file.Read(&read, i); err != nil {
			return err
		}
		u.source, u.index, u.unit, u.response, dst.SNRdB = s, i%c.Users, c.Unit(read.SNRdB), &u.grid, read.SNRdB
		u.grid.reset(&c, everySymbol())
		columns := u.grid.columns
		copy(u.grid.values, read.Y[c.FirstRow(u.index)*SlotSymbols*columns:])
		for k := range info.Y.Shape[0] {
			kernel.MatMul(dst.Y[k*c.Symbols*columns:], weights, read.Y[k*SlotSymbols*columns:], c.Symbols, SlotSymbols, columns)
		}
		return nil
	}), nil
}
