package fixed

import (
	"cmp"
	"math"
	"sync"
)

// The fractional bits inside a GRU: of the two products that feed a gate, which have 16 bits in all,
// and of the gates and the state.
const (
	productFraction = 8
	StateFraction   = 12
)

// GRUEntries is the size of a GRU's table, which covers −8 to 8 in steps of 1/64.
const GRUEntries = 1024

// GRUTable returns the sigmoid with StateFraction bits. Do not change it.
func GRUTable() *[GRUEntries]int32 { return gruTable() }

var gruTable = sync.OnceValue(func() *[GRUEntries]int32 {
	var table [GRUEntries]int32
	for i := range table {
		table[i] = int32(math.Round((centredSigmoid(float64(i-GRUEntries/2)/64) + 0.5) * (1 << StateFraction)))
	}
	return &table
})

// GRU is the arithmetic of a GRU layer. The state keeps StateFraction bits from step to step, since
// in the layer's format a slow change would be rounded away. Its level in that format is both the
// output and what the hidden weights multiply. Every step fits in an int32.
type GRU struct {
	// Input and Hidden requantise the accumulators of the two matrices to 8 fractional bits.
	Input, Hidden Requantizer
	// Output takes the state to a level in Out.
	Output Multiplier
	Out    Range
}

// NewGRU returns the constants of a layer with the given weights. It fails as NewRequantizer does.
func NewGRU(in Format, input, hidden Weights, out Format) (GRU, error) {
	product := Point{Width: 16, Integer: 16 - productFraction}.Format()
	x, errInput := NewRequantizer(in, input, product, false)
	h, errHidden := NewRequantizer(out, hidden, product, false)
	return GRU{x, h, NewMultiplier(1 / (float64(out.Scale) * (1 << StateFraction))), out.Range()}, cmp.Or(errInput, errHidden)
}

// Step returns a unit's next state from its products for the reset, update and new gates.
func (g *GRU) Step(state int32, input, hidden [3]int32) int32 {
	reset, update := g.sigmoid(input[0]+hidden[0], 2), g.sigmoid(input[1]+hidden[1], 2)
	// tanh(v) is 2·sigmoid(2v) − 1.
	fresh := 2*g.sigmoid(input[2]+int32(shiftRight(int64(reset*hidden[2]), StateFraction)), 1) - 1<<StateFraction
	return fresh + int32(shiftRight(int64(update*(state-fresh)), StateFraction))
}

// Level returns a state in the layer's format.
func (g *GRU) Level(state int32) int32 { return g.Out.Clamp(g.Output.Apply(int64(state))) }

func (g *GRU) sigmoid(v int32, shift uint8) int32 {
	return gruTable()[min(max(shiftRight(int64(v), shift)+GRUEntries/2, 0), GRUEntries-1)]
}
