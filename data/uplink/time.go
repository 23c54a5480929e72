package uplink

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Times returns the position in the slot of each symbol of y. A single symbol stands for the whole slot.
func (c Config) Times() []int {
	switch c.Symbols {
	case SlotSymbols:
		return everySymbol()
	case 1:
		return c.PilotSymbols[:1:1]
	}
	return slices.Clone(c.PilotSymbols)
}

func everySymbol() []int {
	symbols := make([]int, SlotSymbols)
	for l := range symbols {
		symbols[l] = l
	}
	return symbols
}

// Interpolation returns the weights that interpolate from the given symbols, in rising order, to all symbols of the
// slot: SlotSymbols rows of len(times). They interpolate and extrapolate linearly, and hold a single symbol constant.
func Interpolation(times []int) [][]float32 {
	weights := make([][]float32, SlotSymbols)
	for l := range weights {
		if weights[l] = make([]float32, len(times)); len(times) == 1 {
			weights[l][0] = 1
			continue
		}
		next, _ := slices.BinarySearch(times, l)
		next = min(max(next, 1), len(times)-1)
		share := float32(l-times[next-1]) / float32(times[next]-times[next-1])
		weights[l][next-1], weights[l][next] = 1-share, share
	}
	return weights
}

// Abridgement returns the weights that reduce the slot's symbols to those of y, by selecting or averaging: Symbols rows
// of SlotSymbols.
func (c Config) Abridgement() [][]float32 {
	if c.Symbols == 1 {
		return [][]float32{slices.Repeat([]float32{1.0 / SlotSymbols}, SlotSymbols)}
	}
	return picks(c.Times())
}

// picks returns the weights that take some symbols out of the slot.
func picks(symbols []int) [][]float32 {
	weights := make([][]float32, len(symbols))
	for t, l := range symbols {
		weights[t] = make([]float32, SlotSymbols)
		weights[t][l] = 1
	}
	return weights
}

// timeBasis is an orthonormal basis of the slot's symbols, whose first vectors span all interpolated estimates. So the
// error over 14 symbols is the error of a few coefficients, plus the channel's energy along the other vectors.
type timeBasis struct {
	inside, outside [][]float32
	// coefficients is a square matrix that takes the symbols of an estimate to its coefficients.
	coefficients []float32
}

// newTimeBasis is the QR decomposition of an Interpolation.
func newTimeBasis(times []int) timeBasis {
	n := len(times)
	weights := mat.NewDense(SlotSymbols, n, nil)
	for l, row := range Interpolation(times) {
		for t, w := range row {
			weights.Set(l, t, float64(w))
		}
	}
	var qr mat.QR
	var q, r mat.Dense
	qr.Factorize(weights)
	qr.QTo(&q)
	qr.RTo(&r)
	vectors := singles(q.T())
	return timeBasis{vectors[:n], vectors[n:], slices.Concat(singles(&r)[:n]...)}
}

func singles(m mat.Matrix) [][]float32 {
	n, cols := m.Dims()
	rows := make([][]float32, n)
	for i := range rows {
		for j := range cols {
			rows[i] = append(rows[i], float32(m.At(i, j)))
		}
	}
	return rows
}
