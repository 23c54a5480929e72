package staged

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
)

// Measure is the first stage. It fills x with the LS estimate at each pilot: what was received, divided by what was
// sent. All three slices must have the same length.
func Measure(x, received, sent []complex64) error {
	if len(received) != len(x) || len(sent) != len(x) {
		return fmt.Errorf("x has %d values, but %d pilots were received and %d sent; give one of each for every pilot", len(x), len(received), len(sent))
	}
	for i, p := range sent {
		r, power := received[i], real(p)*real(p)+imag(p)*imag(p)
		if power == 0 {
			return fmt.Errorf("pilot %d was sent as zero, which measures nothing; give the values that were sent", i)
		}
		x[i] = scaled(complex(real(r)*real(p)+imag(r)*imag(p), imag(r)*real(p)-real(r)*imag(p)), 1/power)
	}
	return nil
}

// Estimator runs the stages after Measure. It is safe for concurrent use, and does not allocate.
type Estimator struct {
	x, y data.Signal
	// filter and symmetry are nil where they are left out.
	filter   *lowPass
	symmetry *symmetry
	// columns has an entry for each pilot symbol.
	columns []column
	rows    *curve
	scratch sync.Pool
}

// A column interpolates one pilot symbol along frequency.
type column interface {
	fill(dst, pilots []complex64)
	// macs is the number of real multiply-accumulates in a call of fill.
	macs() int
}

// buffers holds the pilots between the stages, and the columns, each symbol after the other.
type buffers struct{ measured, spare, shared, known []complex64 }

// New returns the estimator for a scenario's pilots and channel.
func New(c dmrs.Config, m Method) (*Estimator, error) { return newTuned(c, m, tuned) }

func newTuned(c dmrs.Config, m Method, t tuning) (*Estimator, error) {
	if err := cmp.Or(c.Validate(), m.Validate()); err != nil {
		return nil, err
	}
	m = m.resolved()
	e, pilots := new(Estimator), c.Pilots()
	e.x, e.y = c.Signals()
	if m.Filter {
		e.filter = newLowPass(c, t.filterLoading)
	}
	combs := pilots.Subcarriers
	if m.Symmetry {
		if e.symmetry = newSymmetry(pilots); e.symmetry != nil {
			combs = slices.Repeat([][]int{e.symmetry.subcarriers}, len(combs))
		}
	}
	if err := checkPilots(m, len(combs[0]), len(combs)); err != nil {
		return nil, err
	}
	for _, comb := range combs {
		e.columns = append(e.columns, newColumn(c, m.Columns, comb, t))
	}
	e.rows = newCurve(m.Rows, pilots.Symbols, dmrs.Symbols, 1)
	e.scratch.New = func() any {
		room := func(each int) []complex64 { return make([]complex64, each*len(combs)) }
		return &buffers{room(e.x.Shape[0]), room(e.x.Shape[0]), room(len(combs[0])), room(c.Subcarriers())}
	}
	return e, nil
}

// fewestPilots is what each column method needs in a symbol.
var fewestPilots = map[Interpolation]int{Linear: 2, PCHIP: 3, Fourier: 4, Pursuit: 4, PlainPursuit: 4}

func checkPilots(m Method, perSymbol, symbols int) error {
	if need := fewestPilots[m.Columns]; perSymbol < need {
		return fmt.Errorf("%s columns need at least %d pilots in a symbol, but the pattern has %d; raise resource_blocks, or lower pilot_spacing",
			m.Columns, need, perSymbol)
	}
	if m.Rows == PCHIP && symbols < 2 {
		return fmt.Errorf("pchip rows need at least 2 pilot symbols, but the pattern has %d; raise additional_positions, or use linear rows, which hold a single one", symbols)
	}
	return nil
}

func newColumn(c dmrs.Config, method Interpolation, comb []int, t tuning) column {
	switch method {
	case Fourier:
		return newFourier(c, comb, t.fourierGuard)
	case Pursuit:
		return newPursuit(c, comb, t.pursuitThreshold)
	case PlainPursuit:
		return plainPursuit{newPursuit(c, comb, 0)}
	}
	// The line past an edge goes through pilots a period apart: one through adjacent pilots would magnify their noise.
	perPeriod := len(comb) * period(comb, c.Subcarriers()) / c.Subcarriers()
	return newCurve(method, comb, c.Subcarriers(), perPeriod)
}

// period returns the least number of subcarriers, out of n, after which a comb repeats.
func period(comb []int, n int) int {
	for step := 1; step < len(comb); step++ {
		length := comb[step] - comb[0]
		repeats := length*len(comb) == step*n && len(comb)%step == 0
		for p := step; repeats && p < len(comb); p++ {
			repeats = comb[p]-comb[p-step] == length
		}
		if repeats {
			return length
		}
	}
	return n
}

// Columns runs the stages before the rows. It fills known with the channel on every subcarrier of
// the first pilot symbol, then of the second, and so on. x is that of a sample.
func (e *Estimator) Columns(known []complex64, x []float32) error {
	if want := len(e.columns) * e.y.Shape[0]; len(x) != e.x.Len() || len(known) != want {
		return fmt.Errorf("the estimator takes x of %v (%d values) and gives columns of %d values in all, but got %d and %d values",
			e.x, e.x.Len(), want, len(x), len(known))
	}
	b := e.scratch.Get().(*buffers)
	defer e.scratch.Put(b)
	e.fillColumns(known, data.Complexes(x), b)
	return nil
}

func (e *Estimator) fillColumns(known, x []complex64, b *buffers) {
	pilots, symbols := b.measured, len(e.columns)
	for p := range e.x.Shape[0] {
		for s, v := range x[p*symbols:][:symbols] {
			pilots[s*e.x.Shape[0]+p] = v
		}
	}
	if e.filter != nil {
		e.filter.apply(pilots, b.spare)
	}
	if e.symmetry != nil {
		e.symmetry.blends.apply(b.shared, pilots)
		pilots = b.shared
	}
	n, each := e.y.Shape[0], len(pilots)/symbols
	for s, c := range e.columns {
		c.fill(known[s*n:][:n], pilots[s*each:][:each])
	}
}

// Run fills the channel y from the LS estimate x.
func (e *Estimator) Run(y, x []float32) error {
	if len(x) != e.x.Len() || len(y) != e.y.Len() {
		return fmt.Errorf("the estimator takes x of %v (%d values) and gives y of %v (%d values), but got %d and %d values",
			e.x, e.x.Len(), e.y, e.y.Len(), len(x), len(y))
	}
	b := e.scratch.Get().(*buffers)
	defer e.scratch.Put(b)
	e.fillColumns(b.known, data.Complexes(x), b)
	grid, n, row := data.Complexes(y), e.y.Shape[0], b.spare[:len(e.columns)]
	for k := range n {
		for s := range row {
			row[s] = b.known[s*n+k]
		}
		e.rows.fill(grid[k*dmrs.Symbols:][:dmrs.Symbols], row)
	}
	return nil
}

// Parameters is zero: nothing is fitted.
func (*Estimator) Parameters() int { return 0 }

// MACs is the number of real multiply-accumulates in a frame. It is an estimate for Fourier, whose
// transforms count as 2·n·log₂n, and for Pursuit, which counts as if it fitted a path for each delay
// that the band resolves.
func (e *Estimator) MACs() int {
	total := e.y.Shape[0] * e.rows.macs()
	for _, c := range e.columns {
		total += c.macs()
	}
	if e.filter != nil {
		total += e.filter.macs()
	}
	if e.symmetry != nil {
		total += e.symmetry.blends.macs()
	}
	return total
}

// scaled is v·s. Go would multiply two complex values in float64.
func scaled(v complex64, s float32) complex64 { return complex(real(v)*s, imag(v)*s) }
