package dense

import (
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
)

// Weights are the weights of a layer whose output o reads the inputs i with i ≡ o modulo Groups.
type Weights[T float32 | int32] struct {
	Values          []T
	Outputs, Groups int
}

// Inputs is the number of the layer's inputs.
func (w Weights[T]) Inputs() int { return len(w.Values) / w.Outputs * w.Groups }

// Each calls do with each weight's place among the Values, its output and its input.
func (w Weights[T]) Each(do func(k, output, input int)) {
	row := len(w.Values) / w.Outputs
	for o := range w.Outputs {
		for j := range row {
			do(o*row+j, o, j*w.Groups+o%w.Groups)
		}
	}
}

// arrangement puts a layer's outputs in strips, and lists the inputs that each strip has weights for.
// So it skips what was pruned without knowing the pattern.
type arrangement struct {
	outputs []int // Of each row of the strips, or -1.
	inputs  [][]int32
	cost    int
}

// arrange makes strips of one group each, out of the outputs that are wanted.
func (w Weights[T]) arrange(wanted func(weights []T) bool) (a arrangement) {
	row := len(w.Values) / w.Outputs
	for g := range w.Groups {
		var members []int
		for o := g; o < w.Outputs; o += w.Groups {
			if wanted(w.Values[o*row:][:row]) {
				members = append(members, o)
			}
		}
		for strip := range slices.Chunk(members, kernel.Block) {
			var inputs []int32
			for j := range row {
				if slices.ContainsFunc(strip, func(o int) bool { return w.Values[o*row+j] != 0 }) {
					inputs = append(inputs, int32(j*w.Groups+g))
				}
			}
			a.outputs = append(append(a.outputs, strip...), slices.Repeat([]int{-1}, kernel.Block-len(strip))...)
			a.inputs, a.cost = append(a.inputs, inputs), a.cost+kernel.StripColumns(len(inputs))
		}
	}
	return a
}

// cheapest tries with and without the empty rows. Leaving them out helps if whole rows are pruned, but
// puts blocks out of step with strips.
func (w Weights[T]) cheapest() arrangement {
	all := w.arrange(func([]T) bool { return true })
	alive := w.arrange(func(weights []T) bool { return slices.ContainsFunc(weights, func(v T) bool { return v != 0 }) })
	if alive.cost < all.cost {
		return alive
	}
	return all
}

// Columns is the number of columns that the strips of a single vector's product hold together.
func (w Weights[T]) Columns() int { return w.cheapest().cost }

// product is the weights of a layer, ready to multiply a vector.
type product[W float32 | int8] struct {
	strips *kernel.Strips[W]
	// rows has the row of each output, or the one past the last if it has none. It is nil if the outputs
	// are the first rows, in order.
	rows []int32
}

func newProduct[W float32 | int8, T float32 | int32](w Weights[T]) (p product[W]) {
	a, row := w.cheapest(), len(w.Values)/w.Outputs
	p.strips = kernel.NewStrips(a.inputs, func(r int, input int32) W {
		if a.outputs[r] < 0 {
			return 0
		}
		return W(w.Values[a.outputs[r]*row+int(input)/w.Groups])
	})
	p.rows = slices.Repeat([]int32{int32(len(a.outputs))}, w.Outputs)
	inOrder := 0
	for r, o := range a.outputs {
		if o >= 0 {
			p.rows[o] = int32(r)
		}
		if o == r {
			inOrder++
		}
	}
	if inOrder == w.Outputs {
		p.rows = nil
	}
	return p
}

// Scratch is working space for Floats and Levels.
type Scratch struct {
	floats []float32
	sums   []int32
}

// room returns a buffer for the accumulators of the strips' rows, a zero, and the accumulators in the outputs' order.
func room[S float32 | int32](buffer *[]S, rows, outputs int) []S {
	if len(*buffer) < rows+1+outputs {
		*buffer = kernel.Make[S](rows + 1 + outputs)
	}
	return *buffer
}

// inOrder returns the outputs' sums from a room that holds those of the given number of rows.
func inOrder[S float32 | int32](sums []S, count int, rows []int32) []S {
	if rows == nil {
		return sums
	}
	sums[count] = 0
	ordered := sums[count+1:][:len(rows)]
	for o, r := range rows {
		ordered[o] = sums[r]
	}
	return ordered
}

// Floats returns the function that sets y to limits(w·x + bias). Threads may share it, with a Scratch
// each.
func Floats(w Weights[float32], bias []float32, limits kernel.Limits) func(y, x []float32, s *Scratch) {
	p, outputs := newProduct[float32](w), w.Outputs
	return func(y, x []float32, s *Scratch) {
		sums := room(&s.floats, p.strips.Rows(), len(p.rows))
		kernel.MultiplyFloats(sums, p.strips, x)
		kernel.Combine(y[:outputs], 1, inOrder(sums, p.strips.Rows(), p.rows), 1, bias)
		limits.Apply(y[:outputs])
	}
}

// Levels is a layer of 8-bit weights on levels. Threads may share it, with a Scratch each.
type Levels struct {
	product[int8]
	requantizers *kernel.Requantizers
	outputs      int
}

// NewLevels returns the layer with a bias and a requantiser for each output.
func NewLevels(w Weights[int32], bias []int32, requantizers []kernel.Requantizer) *Levels {
	return &Levels{newProduct[int8](w), kernel.NewRequantizers(bias, requantizers, 1), w.Outputs}
}

// Run sets y from x, which has capacity for two more elements than the layer has inputs.
func (l *Levels) Run(y, x []int16, s *Scratch) {
	sums := room(&s.sums, l.strips.Rows(), len(l.rows))
	kernel.MultiplyLevels(sums, l.strips, x)
	l.requantizers.Apply(y[:l.outputs], inOrder(sums, l.strips.Rows(), l.rows), l.outputs)
}
