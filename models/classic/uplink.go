package classic

import (
	"slices"
	"sync"

	"github.com/phyforge/phyforge/data/uplink"
	"github.com/phyforge/phyforge/internal/kernel"
)

// slot is what the estimators of the uplink scenario share.
type slot struct {
	frame
	config uplink.Config
	// x is pilots × pilotSymbols × columns, and y is rows × symbols × columns. A column is one part of one antenna.
	pilots, pilotSymbols, rows, symbols, columns int
	rooms                                        *sync.Pool
}

func newSlot(c uplink.Config) (s slot, err error) {
	if err := c.Validate(); err != nil {
		return s, err
	}
	s.x, s.y = c.Signals()
	s.config, s.pilots, s.pilotSymbols, s.rows, s.symbols, s.columns = c.Resolved(), s.x.Shape[0], s.x.Shape[1], s.y.Shape[0], s.y.Shape[1], 2*c.Antennas()
	s.rooms = &sync.Pool{New: func() any { return new(room) }}
	return s, nil
}

// room is scratch memory. The matrices that it hands out are not cleared.
type room struct {
	blocks [][]float32
	used   int
}

func (s *slot) room() *room {
	r := s.rooms.Get().(*room)
	r.used = 0
	return r
}

func (r *room) matrix(rows, cols int) kernel.Matrix {
	if r.used == len(r.blocks) {
		r.blocks = append(r.blocks, nil)
	}
	if len(r.blocks[r.used]) < rows*cols {
		r.blocks[r.used] = kernel.Make[float32](rows * cols)
	}
	r.used++
	return kernel.Dense(r.blocks[r.used-1], rows, cols)
}

// alongTime sets each of the rows of dst to the weights, a row-major matrix, times the symbols in that row of src.
func (s *slot) alongTime(dst, weights, src []float32, rows int) {
	to, from := len(dst)/rows, len(src)/rows
	for k := range rows {
		kernel.MatMul(dst[k*to:][:to], weights, src[k*from:][:from], to/s.columns, from/s.columns, s.columns)
	}
}

// UplinkLS spreads the least-squares estimate of the uplink scenario over the slot, along frequency and then along time.
type UplinkLS struct {
	slot
	frequency []blend
	time      []float32
}

// NewUplinkLS returns the estimator that interpolates linearly, and extrapolates at the edges.
func NewUplinkLS(c uplink.Config) (*UplinkLS, error) { return newUplinkLS(c, false) }

// NewUplinkNearest returns the estimator that takes the nearest pilot, and the earlier or lower of two.
func NewUplinkNearest(c uplink.Config) (*UplinkLS, error) { return newUplinkLS(c, true) }

func newUplinkLS(c uplink.Config, nearest bool) (*UplinkLS, error) {
	s, err := newSlot(c)
	if err != nil {
		return nil, err
	}
	e, time := &UplinkLS{slot: s}, uplink.Interpolation(c.PilotSymbols)
	for k := range e.rows {
		from := min(max((k+1)/c.PilotSpacing-1, 0), max(e.pilots-2, 0))
		b := blend{from, min(from+1, e.pilots-1), float64(k-c.PilotRow(from)) / float64(c.PilotSpacing)}
		if nearest && b.share > 0.5 {
			b.share = 1
		} else if nearest {
			b.share = 0
		}
		e.frequency = append(e.frequency, b)
	}
	for l := 0; nearest && l < len(time); l++ {
		heaviest := slices.Index(time[l], slices.Max(time[l]))
		clear(time[l])
		time[l][heaviest] = 1
	}
	e.time = make([]float32, e.symbols*e.pilotSymbols)
	kernel.MatMul(e.time, slices.Concat(c.Abridgement()...), slices.Concat(time...), e.symbols, uplink.SlotSymbols, e.pilotSymbols)
	return e, nil
}

// Run fills y from x.
func (e *UplinkLS) Run(y, x []float32) error {
	if err := e.check(y, x); err != nil {
		return err
	}
	r := e.room()
	defer e.rooms.Put(r)
	known, pilots := r.matrix(e.rows, e.pilotSymbols*e.columns), kernel.Dense(x, e.pilots, e.pilotSymbols*e.columns)
	for k, b := range e.frequency {
		kernel.Combine(known.Row(k), float32(1-b.share), pilots.Row(b.from), float32(b.share), pilots.Row(b.to))
	}
	e.alongTime(y, e.time, known.Data, e.rows)
	return nil
}

// Parameters is zero: nothing is fitted.
func (*UplinkLS) Parameters() int { return 0 }

// MACs is the number of real multiply-accumulates for a user: one for each value of each of the two passes.
func (e *UplinkLS) MACs() int { return e.rows*e.pilotSymbols*e.columns + e.y.Len() }
