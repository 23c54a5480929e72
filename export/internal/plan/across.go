package plan

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// A matrix along the rows of a frame lowers to a transposition, a product for each row, and a transposition back. One Dense
// can do all three: it stores the frame as it comes, and each column is a group of its own, which all share the weights.
// Its rows then leave in order, so it takes one barrier and not two.

const (
	// maxSharedRows bounds the rows of the matrix in a tile, and maxSharedLanes the values in a beat of the output.
	maxSharedRows, maxSharedLanes = 16, 32
)

// Untransposed returns the space in which each such three stages are one, or nil if there are none. It leaves those that use
// their matrix's compression, which a Dense cannot.
func (s *Space) Untransposed() *Space {
	return s.untransposed(func(first, _ int) bool { return s.Stages[first+1].compression == 0 })
}

// untransposed joins those that pass a test, which is given the index of the first stage in this space and in the new one.
func (s *Space) untransposed(joins func(first, place int) bool) *Space {
	var stages []Stage
	number := make([]int, len(s.Stages))
	for i := 0; i < len(s.Stages); i++ {
		stage := s.Stages[i]
		stage.Inputs = slices.Clone(stage.Inputs)
		if options := s.sharedOptions(i); options != nil && joins(i, len(stages)) {
			product, back := s.Stages[i+1], s.Stages[i+2]
			stage = Stage{
				Name: back.Name, Instruction: product.Instruction, Inputs: stage.Inputs, Shape: back.Shape, Products: product.Products,
				Options: options, target: s.Target, out: back.out, work: product.work,
			}
			i += 2
		}
		for j, from := range stage.Inputs {
			stage.Inputs[j] = number[from]
		}
		number[i], stages = len(stages), append(stages, stage)
	}
	if len(stages) == len(s.Stages) {
		return nil
	}
	other, _ := s.with(stages) // It has no options if they are too slow.
	return other
}

// swapped returns the lengths of the two axes that a stage exchanges, if that is all that it does.
func (s *Stage) swapped() (axes [2]int, ok bool) {
	if s.Instruction == nil {
		return axes, false
	}
	g, ok := s.Instruction.Op.(program.Gather)
	if !ok || slices.ContainsFunc(g.Picks, func(places []int) bool { return places != nil }) {
		return axes, false
	}
	rest, core := transposing(g.Axes, g.Order, s.out)
	copy(axes[:], core.Axes)
	return axes, len(core.Axes) == len(axes) && rest.outer*rest.inner == 1
}

// sharedOptions returns nil unless a stage and the next two apply a matrix along the rows.
func (s *Space) sharedOptions(first int) (options []Option) {
	feedsNext := func(i int) bool { return slices.Equal(s.Stages[i].readers, []reader{{i + 1, 0}}) }
	in, ok := s.Stages[first].swapped()
	if !ok || s.Program.Window != nil || !feedsNext(first) || !feedsNext(first+1) {
		return nil
	}
	product := s.Stages[first+1].Instruction
	op, ok := product.Op.(program.Product)
	if !ok || !op.PerRow || op.Groups > 1 || product.In[0].Rows != in[1] || in[1] > maxLanes {
		return nil
	}
	if out, ok := s.Stages[first+2].swapped(); !ok || out != [2]int{in[1], op.Bias.Len()} {
		return nil
	}
	for _, inLogic := range s.Target.logicChoices(*product) {
		l := s.Target.newLinear(op.Linear, s.Stages[first].out, s.Stages[first+1].out)
		l.Share, l.InLogic = in[1], inLogic
		options = append(options, Dense{Linear: l, Inputs: in[0], Outputs: op.Bias.Len() * l.Share, Groups: l.Share}.sharing()...)
	}
	return options
}

// sharing lists the tiles of a Dense whose groups share their weights. Its lanes are the fewest that keep up, or a few more.
func (d Dense) sharing() (options []Option) {
	const laneChoices = 3
	lanes := divisors(d.Groups, maxSharedLanes)
	for _, d.Tn = range fewestLanes(d.Inputs, max(maxWindowBits/(d.Groups*d.In.Bits), 1)) {
		for _, rows := range fewestLanes(d.Bias.Len(), min(maxSharedRows, maxProducts/(d.Groups*d.Tn))) {
			d.Tm = rows * d.Groups
			fewest := slices.Index(lanes, narrowest(lanes, d.Tm, d.InTiles()))
			for _, d.Lanes = range lanes[fewest:min(fewest+laneChoices, len(lanes))] {
				options = append(options, Option{units: []Unit{d}, in: []Layout{packed(d.Groups * d.Tn)}, out: packed(d.Lanes), form: form{inLogic: d.InLogic}})
			}
		}
	}
	return options
}

// OneGroup returns the Dense that has the tables of this one, and in which no outputs share them.
func (d Dense) OneGroup() Dense {
	if d.Share > 1 {
		d.Outputs, d.Tm, d.Groups, d.Lanes = d.Outputs/d.Share, d.Tm/d.Share, 1, 1
	}
	return d
}

// Hold is the number of beats of the output that have the same row of the requantisers' tables.
func (d Dense) Hold() int { return max(d.Share/d.Lanes, 1) }
