package onnxfile

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/nn"
)

// A merge makes a layer do the work of its only reader too, and reports whether it could.
type merge func(first, second *layer) bool

var merges = []merge{mergeReLU, mergeScaling, mergeAffines, mergeNorm, mergeRoot, mergeReshapes, mergeChomp, mergeOutput}

// readers counts how often each layer is an input of another.
func readers(layers []*layer) map[*layer]int {
	count := map[*layer]int{}
	for _, l := range layers {
		for _, in := range l.in {
			count[in]++
		}
	}
	return count
}

// lean returns the layers that give an output, after merging those that one can do.
func lean(last *layer) []*layer {
	keepSigmoids(last)
	layers := needed(last)
	read := readers(layers)
	for _, l := range layers {
		if l.curve == nil {
			continue
		}
		if c := l.curve; c.after != nil && read[c.after] > 0 && c.line == nil { // The start of the chain is computed anyway.
			l.in, l.Op = []*layer{c.after}, c.step
		} else if c.line != nil {
			l.Op = nn.Affine{Fixed: true}
			l.Params = []nn.Param{vector("weight", float32(c.line[0])), vector("bias", float32(c.line[1]))}
		}
	}
	layers = needed(last)
	read = readers(layers)
	merged := map[*layer]*layer{} // The layer that does the work of one that is gone.
	for _, l := range layers {
		for i, in := range l.in {
			if merged[in] != nil {
				l.in[i] = merged[in]
			}
		}
		mergeProjections(l, read)
		mergeOrder(l, read)
		if len(l.in) != 1 || l.in[0].Op == nil || read[l.in[0]] != 1 {
			continue
		}
		if first := l.in[0]; slices.ContainsFunc(merges, func(m merge) bool { return m(first, l) }) {
			merged[l], first.shape, read[first] = first, l.shape, read[l]
		}
	}
	if merged[last] != nil {
		last = merged[last]
	}
	layers = needed(last)
	for _, l := range layers {
		if l.Op == sigmoid {
			l.Op = nn.Sigmoid{}
		}
	}
	return layers
}

var sigmoid = nn.Function{Of: "sigmoid"}

// keepSigmoids takes a sigmoid that gives an output from the chain that it ends, so that its logits can be had.
func keepSigmoids(l *layer) {
	switch c := l.curve; {
	case c != nil && c.after != nil && c.step == sigmoid:
		l.in, l.Op, l.curve = []*layer{c.after}, sigmoid, &curve{}
	case l.Op != nil && l.Traits().KeepsFormat || is[nn.Join](l):
		for _, in := range l.in {
			keepSigmoids(in)
		}
	}
}

func vector(name string, values ...float32) nn.Param {
	return nn.Param{Name: name, Shape: []int{len(values)}, Values: values}
}

func mergeReLU(first, second *layer) bool {
	if second.Op != relu {
		return false
	}
	op, ok := nn.Activated(first.Op, nn.ReLU)
	if ok {
		first.Op = op
	}
	return ok
}

// affineOf returns the weights and the biases of an Affine, also those that it leaves out.
func affineOf(l *layer) (op nn.Affine, weights, biases []float32, ok bool) {
	if op, ok = l.Op.(nn.Affine); !ok {
		return op, nil, nil, false
	}
	weights, biases = l.Params[0].Values, l.Params[len(l.Params)-1].Values
	if op.NoWeight {
		weights = slices.Repeat([]float32{1}, len(biases))
	} else if op.NoBias {
		biases = make([]float32, len(weights))
	}
	return op, weights, biases, true
}

// mergeScaling multiplies an Affine into the weights and the biases before it.
func mergeScaling(first, second *layer) bool {
	op, factors, shifts, ok := affineOf(second)
	if !ok || first.scaling == nil || first.Activation() != "" || len(op.Per) > 0 && !slices.Equal(op.Per, first.scaling.per) {
		return false
	}
	weights, biases, output := first.Params[first.scaling.param].Values, first.Params[first.scaling.param+1].Values, first.scaling.output
	if output == nil {
		output = func(i int) int { return i / (len(weights) / len(biases)) }
	}
	if len(factors) > 1 && len(factors) != len(biases) {
		return false
	}
	for i := range weights {
		weights[i] *= factors[output(i)%len(factors)]
	}
	for i, bias := range biases {
		biases[i] = float32(float64(bias)*float64(factors[i%len(factors)])) + shifts[i%len(shifts)]
	}
	first.rescaleSteps(factors)
	return true
}

func mergeAffines(first, second *layer) bool {
	a, weights, biases, ok := affineOf(first)
	b, factors, shifts, both := affineOf(second)
	if !ok || !both || a.Activation != "" || len(a.Per) > 0 && len(b.Per) > 0 && !slices.Equal(a.Per, b.Per) {
		return false
	}
	if len(a.Per) == 0 {
		a.Per = b.Per
	}
	n := max(len(weights), len(factors))
	w, c := vector("weight", make([]float32, n)...), vector("bias", make([]float32, n)...)
	for i := range n {
		factor := factors[i%len(factors)]
		w.Values[i], c.Values[i] = weights[i%len(weights)]*factor, float32(biases[i%len(biases)]*factor)+shifts[i%len(shifts)]
	}
	first.Op, first.Params = nn.Affine{Per: a.Per, Fixed: a.Fixed && b.Fixed}, []nn.Param{w, c}
	return true
}

// mergeNorm makes an Affine the parameters of the norm before it.
func mergeNorm(first, second *layer) bool {
	norm, ok := first.Op.(nn.LayerNorm)
	op, weights, biases, affine := affineOf(second)
	if !ok || !affine || !norm.NoAffine || norm.Activation != "" || len(op.Per) == 0 || op.Fixed {
		return false
	}
	if norm.NoAffine = false; !slices.Equal(op.Per, norm.Over) {
		norm.Per = op.Per
	}
	first.Op, first.Params, first.scaling = norm, []nn.Param{vector("weight", weights...), vector("bias", biases...)}, &scaling{per: op.Per}
	return true
}

func mergeRoot(first, second *layer) bool {
	if second.Op != (nn.Function{Of: "sqrt"}) || first.Op != (nn.Magnitude{Squared: true}) {
		return false
	}
	first.Op = nn.Magnitude{}
	return true
}

// mergeReshapes lets a layer that gives any shape give that of a Reshape.
func mergeReshapes(first, second *layer) bool {
	op, ok := first.Op.(nn.Gather)
	if !ok || !is[nn.Reshape](second) {
		return false
	}
	op.Shape = second.shape
	first.Op = op
	return true
}

// mergeChomp takes what a slice cuts from the ends of a convolution's output off its padding instead.
func mergeChomp(first, second *layer) bool {
	conv, ok := first.Op.(nn.Conv)
	cut, slices := second.Op.(nn.Slice)
	if !ok || !slices || cut.Axis == nn.Channels || cut.Step != 0 || conv.Stride != [2]int{} {
		return false
	}
	axis, pads := rows, padsOf(conv)
	if cut.Axis == nn.Cols {
		axis = cols
	}
	pads[axis] -= cut.Start
	pads[2+axis] -= first.shape.Grid()[axis] - cut.End
	if min(pads[axis], pads[2+axis]) < 0 {
		return false
	}
	first.Op = withPads(conv, pads)
	return true
}

// mergeOrder lets a dense layer give its outputs in the order to which they are moved, also behind a Function. The move
// becomes a Reshape.
func mergeOrder(l *layer, read map[*layer]int) {
	if l.moves == nil || l.moves.Picks != nil {
		return
	}
	first := l.in[0]
	if is[nn.Function](first) && read[first] == 1 {
		first = first.in[0]
	}
	if dense, ok := first.Op.(nn.Dense); ok && !dense.PerRow && read[first] == 1 {
		first.takeRows(l.moves.Sources())
		l.Op, l.moves = nn.Reshape{Shape: l.shape}, nil
	}
}

// takeRows rearranges the rows of a layer's matrix.
func (l *layer) takeRows(order []int32) {
	for i, p := range l.Params {
		_, n := p.Matrix()
		l.Params[i].Values = nil
		for _, row := range order {
			l.Params[i].Values = append(l.Params[i].Values, p.Values[int(row)*n:][:n]...)
		}
	}
	if len(l.steps) == len(order) {
		l.steps = chosen(l.steps, converted[int](order))
	}
}

// isProjection reports whether a layer applies a matrix, and no more, to each row.
func (l *layer) isProjection() bool {
	dense, ok := l.Op.(nn.Dense)
	return ok && dense.PerRow && dense.Activation == ""
}

// mergeProjections moves the dense layers before an Attention into it. Each input may be a slice of one's outputs.
func mergeProjections(l *layer, read map[*layer]int) {
	if !is[nn.Attention](l) {
		return
	}
	e, weights, biases := l.shape.Channels, l.Params[0].Values, l.Params[1].Values
	for i, in := range l.in {
		dense, first := in, 0
		if in.moves != nil {
			dense, first = in.in[0], int(in.moves.Sources()[0])
		}
		if !dense.isProjection() || dense.in[0].shape.Features() != e || dense.shape.Rows != in.shape.Rows || !takesChannels(in, dense, first) {
			continue
		}
		scale := weights[i*e*e]
		for j := range e * e {
			weights[i*e*e+j] = scale * dense.Params[0].Values[first*e+j]
		}
		for j := range e {
			biases[i*e+j] = scale * dense.Params[1].Values[first+j]
		}
		l.in[i] = dense.in[0]
		read[dense.in[0]]++
	}
}

// takesChannels reports whether a layer is another, or a run of its channels from the first on.
func takesChannels(l, of *layer, first int) bool {
	if l == of {
		return true
	}
	want := program.Picking(of.shape, [3][]int{channels: span(first, first+l.shape.Channels)})
	return first >= 0 && first+l.shape.Channels <= of.shape.Channels && slices.Equal(l.moves.Sources(), want.Sources())
}

// mergeOutput makes the dense layer after an Attention its last projection.
func mergeOutput(first, second *layer) bool {
	if !is[nn.Attention](first) || !second.isProjection() || second.shape != first.shape || first.scaling != nil {
		return false
	}
	first.Params[2].Values, first.Params[3].Values = second.Params[0].Values, second.Params[1].Values
	first.scaling = &scaling{per: []nn.Axis{nn.Channels}, param: 2}
	return true
}
