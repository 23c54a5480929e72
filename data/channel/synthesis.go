package channel

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/phyforge/phyforge/internal/kernel"
)

// Seen from the middle of the band, the phase of a delay is a cosine, which is even, plus j times a sine, which is
// odd. So one real product for each gives two mirrored subcarriers. The cosines of close delays also span few
// dimensions, and so do the sines. Both save multiplications over F·A.

// basisError is the RMS error of a phase that a basis may leave, which is about the rounding of a sum in float32.
const basisError = 2e-7

// synthesis turns the rows A and jA of the clusters into a response.
type synthesis struct {
	// even and odd have the first half of the rows of an orthonormal basis. The second may have no columns.
	even, odd kernel.Matrix
	// projection takes the clusters' rows to the coefficients of even, and then of odd.
	projection kernel.Matrix
}

// middlePhase returns the phase at the middle of the band of a delay whose phase step is turn. The carrier's position
// is in subcarriers from the first.
func middlePhase(turn float64, subcarriers int, carrier float64) (sin, cos float64) {
	return math.Sincos(turn * (float64(subcarriers-1)/2 - carrier))
}

// newSynthesis takes each cluster's phase step from one subcarrier to the next.
func newSynthesis(turns []float64, subcarriers int) *synthesis {
	s := &synthesis{projection: kernel.Matrix{Cols: 2 * len(turns), Stride: 2 * len(turns)}}
	for _, part := range []struct {
		half  *kernel.Matrix
		wave  func(float64) float64
		phase complex128
	}{{&s.even, math.Cos, 1}, {&s.odd, math.Sin, 1i}} {
		waves := make([][]float64, len(turns))
		for i, turn := range turns {
			for k := range subcarriers {
				waves[i] = append(waves[i], part.wave(turn*(float64(k)-float64(subcarriers-1)/2)))
			}
		}
		basis, coefficients := orthonormal(waves, basisError*math.Sqrt(float64(subcarriers)))
		rows := (subcarriers + 1) / 2
		*part.half = kernel.Dense(make([]float32, rows*len(basis)), rows, len(basis))
		for r, vector := range basis {
			for k := range rows {
				part.half.Row(k)[r] = float32(vector[k])
			}
			for i, turn := range turns {
				sin, cos := middlePhase(turn, subcarriers, float64(subcarriers/2))
				v := complex(coefficients[r][i]*cos, coefficients[r][i]*sin) * part.phase
				s.projection.Data = append(s.projection.Data, float32(real(v)), float32(imag(v)))
			}
			s.projection.Rows++
		}
	}
	return s
}

// orthonormal returns a basis that leaves a residual of at most the tolerance in any vector, and the coefficients of
// the vectors in that basis. It is Gram-Schmidt with pivoting on the largest residual, and overwrites the vectors.
func orthonormal(vectors [][]float64, tolerance float64) (basis, coefficients [][]float64) {
	norms := make([]float64, len(vectors))
	for {
		for i, v := range vectors {
			norms[i] = math.Sqrt(floats.Dot(v, v))
		}
		largest := floats.MaxIdx(norms)
		if norms[largest] <= tolerance {
			return basis, coefficients
		}
		q, along := slices.Clone(vectors[largest]), make([]float64, len(vectors))
		floats.Scale(1/norms[largest], q)
		for i, v := range vectors {
			along[i] = floats.Dot(q, v)
			floats.AddScaled(v, -along[i], q)
		}
		basis, coefficients = append(basis, q), append(coefficients, along)
	}
}

// mirrorRows is the number of rows that are made at a time: a multiple of every tile's, which stays in cache.
const mirrorRows = 12

// expand fills the response h from the coefficients. The room holds mirrorRows of its rows.
func (s *synthesis) expand(h, coefficients kernel.Matrix, room []float32) {
	for first := 0; first < s.even.Rows; first += mirrorRows {
		n := min(mirrorRows, s.even.Rows-first)
		even, lower := kernel.Dense(room, n, h.Cols), h.Part(first, n, 0, h.Cols)
		kernel.Multiply(even, kernel.Matrix{}, s.even.Part(first, n, 0, s.even.Cols), coefficients.Part(0, s.even.Cols, 0, h.Cols))
		if s.odd.Cols > 0 {
			kernel.Multiply(lower, even, s.odd.Part(first, n, 0, s.odd.Cols), coefficients.Part(s.even.Cols, s.odd.Cols, 0, h.Cols))
		} else {
			copy(lower.Data, even.Data)
		}
		for k := range min(n, h.Rows/2-first) { // The even part less the odd.
			kernel.Combine(h.Row(h.Rows-1-first-k), 2, even.Row(k), -1, lower.Row(k))
		}
	}
}

// waves is a synthesis for delays that serve only one draw, so that their cosines and sines stand in for a basis.
type waves struct {
	table, coefficients, mirror []float32
	phases, steps               []complex128
}

// sum fills the response h from the rows A and jA of the paths, and from their phase steps between subcarriers.
func (w *waves) sum(h, a kernel.Matrix, turns []float64, carrier float64) {
	n, half := len(turns), (h.Rows+1)/2
	w.table, w.coefficients, w.mirror = resized(w.table, 2*n*half), resized(w.coefficients, 2*n*h.Cols), resized(w.mirror, mirrorRows*h.Cols)
	w.phases, w.steps = resized(w.phases, n), resized(w.steps, n)
	table, coefficients, phases, steps := kernel.Dense(w.table, half, 2*n), kernel.Dense(w.coefficients, 2*n, h.Cols), w.phases, w.steps[:n]
	for i, turn := range turns {
		phases[i], steps[i] = cmplx.Rect(1, -turn*float64(h.Rows-1)/2), cmplx.Rect(1, turn)
		sin, cos := middlePhase(turn, h.Rows, carrier)
		kernel.Combine(coefficients.Row(i), float32(cos), a.Row(2*i), float32(sin), a.Row(2*i+1))
		kernel.Combine(coefficients.Row(n+i), float32(-sin), a.Row(2*i), float32(cos), a.Row(2*i+1))
	}
	for k := range half {
		row := table.Row(k)
		for i, v := range phases {
			row[i], row[n+i], phases[i] = float32(real(v)), float32(imag(v)), v*steps[i]
		}
	}
	f := synthesis{even: table.Part(0, half, 0, n), odd: table.Part(0, half, n, n)}
	f.expand(h, coefficients, w.mirror)
}
