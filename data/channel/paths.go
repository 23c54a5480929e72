package channel

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/kernel"
)

// Paths is an impulse response: a delay for each path, with its coefficient at each symbol and antenna.
// The zero value is ready to be drawn into.
type Paths struct {
	// Delays are in seconds.
	Delays []float64
	// Coefficients is paths × Symbols × Antennas.
	Coefficients      []complex64
	Symbols, Antennas int
}

// Band is a comb of subcarriers, of which number k lies (k·Step − Carrier)·SpacingHz from the carrier.
type Band struct {
	Subcarriers, Step, Carrier int
	SpacingHz                  float64
}

// turn returns the phase step of a delay from one subcarrier of the comb to the next.
func (b Band) turn(delay float64) float64 {
	return -2 * math.Pi * b.SpacingHz * float64(b.Step) * delay
}

// origin returns the place of the carrier, in steps from the first subcarrier.
func (b Band) origin() float64 { return float64(b.Carrier) / float64(b.Step) }

// Reset removes all paths, and keeps their memory.
func (p *Paths) Reset(symbols, antennas int) {
	*p = Paths{p.Delays[:0], p.Coefficients[:0], symbols, antennas}
}

// Add appends a path, and returns its coefficients for the caller to fill.
func (p *Paths) Add(delay float64) []complex64 {
	at, n := len(p.Coefficients), p.Symbols*p.Antennas
	p.Delays, p.Coefficients = append(p.Delays, delay), slices.Grow(p.Coefficients, n)[:at+n]
	return p.Coefficients[at:]
}

// Path returns the coefficients of path i, as symbols × antennas.
func (p *Paths) Path(i int) []complex64 {
	return p.Coefficients[i*p.Symbols*p.Antennas:][:p.Symbols*p.Antennas]
}

// Transform multiplies every path by a gain, and adds a delay in seconds.
func (p *Paths) Transform(gain, delay float64) {
	floats.AddConst(delay, p.Delays)
	kernel.Scale(data.Floats(p.Coefficients), float32(gain), data.Floats(p.Coefficients))
}

// pathScratch is the room for one response.
type pathScratch struct {
	waves
	turns   []float64
	a, room []float32
}

var pathScratches = sync.Pool{New: func() any { return new(pathScratch) }}

// resized returns n values of any content, in the memory of s if that is large enough.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// mix returns the rows A and jA of each path, where symbol t of A is Σ weights[t][l] · symbol l.
func (p *Paths) mix(w *pathScratch, weights [][]float32) kernel.Matrix {
	w.room = w.room[:0]
	for _, row := range weights {
		w.room = append(w.room, row[:p.Symbols]...)
	}
	width := 2 * len(weights) * p.Antennas
	w.a = resized(w.a, 2*len(p.Delays)*width)
	a := kernel.Dense(w.a, 2*len(p.Delays), width)
	for i := range p.Delays {
		kernel.MatMul(a.Row(2*i), w.room, data.Floats(p.Path(i)), len(weights), p.Symbols, 2*p.Antennas)
		TimesJ(a.Row(2*i+1), a.Row(2*i))
	}
	return a
}

// TimesJ sets dst to j times the complex values of src. A complex product then runs as a real one:
// a row (re, im, re, im, …) times the rows A, jA, B, jB, ….
func TimesJ(dst, src []float32) {
	turned := data.Complexes(dst)[:len(src)/2]
	for i, v := range data.Complexes(src) {
		turned[i] = complex(-imag(v), real(v))
	}
}

// Response fills h with the frequency response Σ coefficient · exp(−j2πfτ), as subcarriers × len(weights) × antennas,
// each a real and then an imaginary part. Symbol t of h is the sum of the paths' symbols l, times weights[t][l].
// There must be a path.
func (p *Paths) Response(h []float32, b Band, weights [][]float32) {
	w := pathScratches.Get().(*pathScratch)
	defer pathScratches.Put(w)
	a := p.mix(w, weights)
	w.turns = w.turns[:0]
	for _, delay := range p.Delays {
		w.turns = append(w.turns, b.turn(delay))
	}
	w.sum(kernel.Dense(h, b.Subcarriers, a.Cols), a, w.turns, b.origin())
}

// Energy returns ‖h‖² of the Response without computing h, since the product of two paths sums to a Dirichlet kernel
// over a band.
func (p *Paths) Energy(b Band, weights [][]float32) (energy float64) {
	w := pathScratches.Get().(*pathScratch)
	defer pathScratches.Put(w)
	a, n := p.mix(w, weights), float64(b.Subcarriers)
	for i, delay := range p.Delays {
		row := a.Row(2 * i)
		energy += n * float64(kernel.Dot(row, row))
		for j, other := range p.Delays[:i] {
			turn := b.turn(delay - other)
			size := n * math.Cos((n-1)*turn/2) // The limit at whole turns.
			if below := math.Sin(turn / 2); math.Abs(below) > 1e-9 {
				size = math.Sin(n*turn/2) / below
			}
			sin, cos := middlePhase(turn, b.Subcarriers, b.origin())
			energy += 2 * size * (cos*float64(kernel.Dot(row, a.Row(2*j))) - sin*float64(kernel.Dot(row, a.Row(2*j+1))))
		}
	}
	return max(energy, 0)
}
