package compress

import (
	"cmp"
	"slices"

	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// Freezing takes freezeRounds equal parts of the steps, and one more is left for the uniform rows.
const freezeRounds = 8

// freezer fixes the weights of shift-only rows at their codes as training goes on, from the largest to the smallest
// (incremental network quantisation). Left free, a large weight oscillates between two distant codes to the end. Once
// it is fixed, the smaller weights, whose codes lie closer together, can compensate for its error.
type freezer struct {
	layer, index int
	param        nn.Param
	// free has, for each shift-only row, the indices of the weights that are neither pruned nor fixed.
	free   [][]int32
	places []int32
	values []float32
}

// freezing returns the steering that freezes an integer network, and its state.
func freezing(net *nn.Network) (steer func(train.Steering) bool, state func(*checkpoint.Codec)) {
	var all []*freezer
	for i, l := range net.Layers {
		for j, p := range l.Params {
			f := &freezer{layer: i, index: j, param: p, free: make([][]int32, len(p.Schemes))}
			_, cols := p.Matrix()
			for row, scheme := range p.Schemes {
				for col := range p.KeptCols(row) {
					if scheme != fixed.Uniform {
						f.free[row] = append(f.free[row], int32(row*cols+col))
					}
				}
			}
			all = append(all, f)
		}
	}
	done := 0
	state = func(c *checkpoint.Codec) {
		c.Ints(&done)
		c.Require(done >= 0)
		for _, f := range all {
			f.move(c)
		}
	}
	return func(s train.Steering) bool {
		due := min(s.Done*(freezeRounds+1)/s.Total, freezeRounds)
		for _, f := range all {
			w, gradient := s.Param(f.layer, f.index)
			for round := done; round < due; round++ {
				f.freeze(w, freezeRounds-round)
			}
			for i, k := range f.places {
				w[k], gradient[k] = f.values[i], 0
			}
		}
		done = due
		return true
	}, state
}

func (f *freezer) move(c *checkpoint.Codec) {
	_, cols := f.param.Matrix()
	places := func(all *[]int32, from, to int) {
		if checkpoint.Slice(c, all); c.Loading() {
			c.Require(!slices.ContainsFunc(*all, func(k int32) bool { return int(k) < from || int(k) >= to }))
		}
	}
	for row := range f.free {
		places(&f.free[row], row*cols, (row+1)*cols)
	}
	places(&f.places, 0, f.param.Len())
	checkpoint.Slice(c, &f.values)
	c.Require(len(f.values) == len(f.places))
}

// freeze fixes the largest of so many equal parts of each row's free weights.
func (f *freezer) freeze(w []float32, parts int) {
	_, cols := f.param.Matrix()
	codes := make([]int32, cols)
	for row, free := range f.free {
		if len(free) == 0 {
			continue
		}
		scale, _ := f.param.Scheme(row).QuantizeChannel(codes, w[row*cols:][:cols], 0, fixed.Format{Scale: 1}, f.param.Bits)
		slices.SortStableFunc(free, func(a, b int32) int { return cmp.Compare(w[b]*w[b], w[a]*w[a]) })
		count := (len(free) + parts - 1) / parts
		for _, k := range free[:count] {
			f.places, f.values = append(f.places, k), append(f.values, float32(codes[int(k)-row*cols])*scale)
		}
		f.free[row] = free[count:]
	}
}
