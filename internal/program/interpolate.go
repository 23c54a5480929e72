package program

import "slices"

// Interpolate resizes each channel linearly to Rows × Cols: first down each column of its input, then across the
// columns. On levels it is fixed.Blend, with each interpolation coefficient rounded by fixed.Share, and the result has
// the format of the input.
type Interpolate struct {
	Rows, Cols int
	// Pilots places the input on the output's grid. Without it, Placements do.
	Pilots Pilots
	// Placements are given along rows, then columns.
	Placements [2]Placement
}

// Placement puts the output's pixel i at Start + i·Step among those of the input, and holds it within them. The
// zero value aligns the corners of both.
type Placement struct{ Start, Step float64 }

// between returns the place of pixel i of so many outputs among the inputs.
func (p Placement) between(i, outputs, inputs int) Between {
	if p == (Placement{}) {
		return between(i*(inputs-1), max(outputs-1, 1), inputs)
	}
	place := min(max(p.Start+float64(float64(i)*p.Step), 0), float64(inputs-1))
	first := int(place)
	return Between{first, min(first+1, inputs-1), place - float64(first)}
}

// Pilots is a pattern on a grid: row i of the input's column j lies in column Cols[j], at row
// Offsets[j] + i·Spacing. Beyond the outermost pilots, their values are held.
type Pilots struct {
	Spacing int   `json:"spacing"`
	Cols    []int `json:"cols"`
	Offsets []int `json:"offsets"`
}

// Given reports whether p is a pattern, and not the zero value.
func (p Pilots) Given() bool { return p.Spacing != 0 || len(p.Cols)+len(p.Offsets) > 0 }

// Between is a position between two rows or columns of an Interpolate's input. Share is the interpolation coefficient:
// the weight of the second, from 0 to 1.
type Between struct {
	First, Second int
	Share         float64
}

// Down returns where the output's row y lies in a column of the input, whose shape is in.
func (r Interpolate) Down(in Shape, y, col int) Between {
	if r.Pilots.Given() {
		return between(y-r.Pilots.Offsets[col], r.Pilots.Spacing, in.Rows)
	}
	return r.Placements[0].between(y, r.Rows, in.Rows)
}

// Across returns where the output's column x lies among the columns of the input.
func (r Interpolate) Across(in Shape, x int) Between {
	if !r.Pilots.Given() {
		return r.Placements[1].between(x, r.Cols, in.Cols)
	}
	cols := r.Pilots.Cols
	next, _ := slices.BinarySearch(cols, x+1)
	if next == 0 || next == len(cols) {
		return between(next-1, 1, len(cols))
	}
	return Between{next - 1, next, float64(x-cols[next-1]) / float64(cols[next]-cols[next-1])}
}

// Blend is how an Interpolate makes one pixel.
type Blend struct {
	// Pixels numbers four pixels of the input, row by row: two in one column, then two in the next.
	Pixels [4]int
	// Down has the interpolation coefficient of the second row in each column, and Across that of the second column.
	Down   [2]float64
	Across float64
}

// Weights returns the weight of each of the Pixels.
func (b Blend) Weights() [4]float32 {
	left, right := 1-b.Across, b.Across
	return [4]float32{float32(left * (1 - b.Down[0])), float32(left * b.Down[0]), float32(right * (1 - b.Down[1])), float32(right * b.Down[1])}
}

// Blends returns the Blend of each pixel of the output, row by row, for an input of the shape in.
func (r Interpolate) Blends(in Shape) []Blend {
	blends := make([]Blend, r.Rows*r.Cols)
	for p := range blends {
		across := r.Across(in, p%r.Cols)
		blends[p].Across = across.Share
		for j, col := range [2]int{across.First, across.Second} {
			down := r.Down(in, p/r.Cols, col)
			blends[p].Pixels[2*j], blends[p].Pixels[2*j+1], blends[p].Down[j] = down.First*in.Cols+col, down.Second*in.Cols+col, down.Share
		}
	}
	return blends
}

// between returns the place numerator/denominator among n points, held within them.
func between(numerator, denominator, n int) Between {
	numerator = min(max(numerator, 0), (n-1)*denominator)
	first := numerator / denominator
	return Between{first, min(first+1, n-1), float64(numerator%denominator) / float64(denominator)}
}
