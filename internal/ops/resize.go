package ops

import (
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
)

// RowResize interpolates between the rows of a matrix, and leaves its columns alone. The result lies
// between its terms, so the limits only round it, and all of the gradient passes.
type RowResize struct {
	// Rows has the place of each row of the result, which lies between neighbours among the Inputs rows.
	Rows   []program.Between
	Inputs int
	Limits kernel.Limits
}

// runWords is about the size of a run, which stays in the first-level cache.
const runWords = 3 << 10

// run is neighbouring rows of the result that blend the same rows of the input.
type run struct {
	row, input      int
	weights, turned kernel.Matrix // Its rows by those of the input, and the transpose.
}

func (r RowResize) runs(cols int) (runs []run) {
	for row := 0; row < len(r.Rows); {
		first, n := r.Rows[row], 1
		for row+n < len(r.Rows) && n < runWords/cols && r.Rows[row+n].First == first.First && r.Rows[row+n].Second == first.Second {
			n++
		}
		terms := first.Second - first.First + 1
		next := run{row, first.First, newMatrix(n, terms), newMatrix(terms, n)}
		for i, b := range r.Rows[row:][:n] {
			weights := []float32{float32(1 - b.Share), float32(b.Share)}
			if terms == 1 {
				weights = []float32{1}
			}
			for k, weight := range weights {
				next.weights.Row(i)[k], next.turned.Row(k)[i] = weight, weight
			}
		}
		runs, row = append(runs, next), row+n
	}
	return runs
}

func (r *run) outputs(y kernel.Matrix) kernel.Matrix { return y.Part(r.row, r.weights.Rows, 0, y.Cols) }
func (r *run) inputs(x kernel.Matrix) kernel.Matrix {
	return x.Part(r.input, r.weights.Cols, 0, x.Cols)
}

// forward sets the run's own rows y, and backward adds what their gradient gives to that of the whole input.
func (r *run) forward(y, x kernel.Matrix) {
	kernel.Multiply(y, kernel.Matrix{}, r.weights, r.inputs(x))
}
func (r *run) backward(dx, dy kernel.Matrix) {
	kernel.Multiply(r.inputs(dx), r.inputs(dx), r.turned, dy)
}

// ResizeRows resizes each sample of x, which is rows.
func (g *Graph) ResizeRows(x *Value, r RowResize) *Value {
	cols := len(x.Data) / g.Samples / r.Inputs
	view := func(rows int) func([]float32, int) kernel.Matrix {
		return func(buffer []float32, k int) kernel.Matrix { return kernel.Dense(g.sample(buffer, k), rows, cols) }
	}
	return g.Apply("resize", g.Samples*len(r.Rows)*cols, g.resize(r, g.Samples, cols, view(len(r.Rows)), view(r.Inputs)), x)
}

// ResizeMaps resizes each plane of x, which gives the maps out.
func (g *Graph) ResizeMaps(x *Value, out grid.Maps, r RowResize) *Value {
	view := func(m grid.Maps) func([]float32, int) kernel.Matrix {
		return func(buffer []float32, i int) kernel.Matrix {
			return m.Matrix(g.sample(buffer, i/m.Channels), i%m.Channels)
		}
	}
	return g.applyAs("resize", Form{Maps: out}, g.resize(r, g.Samples*out.Channels, out.Cols, view(out), view(x.Maps)), x)
}

// resize is the function on count matrices, which out and in find in their buffers.
func (g *Graph) resize(r RowResize, count, cols int, out, in func(buffer []float32, i int) kernel.Matrix) Function {
	runs := r.runs(cols)
	return Function{
		Forward: func(s *Step) {
			g.team.Run(count, func(_, i int) {
				y, x := out(s.Out, i), in(s.In[0], i)
				for j := range runs {
					runs[j].forward(runs[j].outputs(y), x)
				}
			})
			r.Limits.Apply(s.Out)
		},
		Backward: func(s *Step, grad []float32) {
			clear(s.Grad[0])
			g.team.Run(count, func(_, i int) {
				dx, dy := in(s.Grad[0], i), out(grad, i)
				for j := range runs {
					runs[j].backward(dx, runs[j].outputs(dy))
				}
			})
		},
	}
}

// ResizedError is Loss for the squared error of factor times ResizeRows of x. It never holds that large value, or
// its gradient: a few rows at a time are made, compared and taken back. Weigh gets a sample's ‖ŷ − y‖² and ‖y‖²,
// and returns the factor from the first to its loss.
func (g *Graph) ResizedError(x, target *Value, r RowResize, factor float32, weigh func(sample int, squared, energy float64) float64) *Value {
	cols := len(x.Data) / g.Samples / r.Inputs
	runs, rooms := r.runs(cols), make([][]float32, g.Samples)
	for k := range rooms {
		rooms[k] = kernel.Make[float32](max(runWords, cols))
	}
	return g.Loss(x, target, func(sample int, grad, x, target []float32) float64 {
		var squared, energy float64
		clear(grad)
		for i := range runs {
			run := &runs[i]
			y := kernel.Dense(rooms[sample], run.weights.Rows, cols)
			run.forward(y, kernel.Dense(x, r.Inputs, cols))
			if r.Limits.Apply(y.Data); factor != 1 {
				kernel.Scale(y.Data, factor, y.Data)
			}
			d, e := kernel.Difference(y.Data, y.Data, target[run.row*cols:])
			squared, energy = squared+d, energy+e
			run.backward(kernel.Dense(grad, r.Inputs, cols), y)
		}
		weight := weigh(sample, squared, energy)
		kernel.Scale(grad, float32(2*weight)*factor, grad)
		return weight * squared
	})
}
