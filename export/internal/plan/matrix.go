package plan

import (
	"cmp"
	"iter"
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/internal/program"
)

// Matrix multiplies each of so many vectors. It works in turns: in each it stores one vector,
// multiplies the one before, and sends the sums of the one before that. HLS starts on those in
// the turn's second cycle.
type Matrix struct {
	Products
	Vectors int
}

func (m Matrix) turn(repeat, gap int, stores, multiplies, sends bool) flow.Phase {
	var in, steps, out int
	if stores {
		in = m.InBeats()
	}
	if multiplies {
		steps = m.Steps
	}
	if sends {
		out = m.OutBeats() + gap
	}
	edges := []int{0, gap, in, steps, out}
	slices.Sort(edges)
	phase := flow.Phase{Repeat: repeat}
	for i, from := range edges[:len(edges)-1] {
		step := flow.Step{Times: edges[i+1] - from, Read: flow.None, Write: from >= gap && from < out}
		if from < in {
			step.Read = flow.All
		}
		phase.Steps = append(phase.Steps, step)
	}
	return phase
}

// schedule sends from so many cycles into a turn.
func (m Matrix) schedule(gap int) flow.Schedule {
	more := min(m.Vectors-1, 1)
	return flow.Schedule{
		m.turn(1, gap, true, false, false), m.turn(1, gap, more > 0, true, false), m.turn(max(m.Vectors-2, 0), gap, true, true, true),
		m.turn(more, gap, false, true, true), m.turn(1, gap, false, false, true),
	}
}

func (m Matrix) traits() traits {
	return traits{
		kind: "matrix", latency: m.TileLatency() + 6 + indexBits(m.AllEngines()*m.Tm), lanes: m.OutLanes(), out: m.Out, cost: m.cost(),
		schedule: m.schedule(1),
	}
}

const (
	// serialShare is how many times shorter than the multiplying we make a transfer that adds to its time.
	serialShare = 8
	// maxBeat bounds the channels in a beat of a Matrix, unless it reads windows.
	maxBeat = 32
)

// paces gives cycles for a vector, in steps of 5%, up to what the narrowest design of some matrices needs.
func paces(matrices ...*matrix) iter.Seq[int] {
	most := 4 * GateLatency
	for _, m := range matrices {
		most += 2*m.Len() + serialShare*(m.Shape[0]+m.parts*m.channels())
	}
	return func(yield func(int) bool) {
		for pace := 1; pace <= most && yield(pace); {
			pace += max(pace/20, 1)
		}
	}
}

// doublings lists powers of two up to most, of which the last is cut to n.
func doublings(n, most int) (lanes []int) {
	for l := 1; l <= most && l < 2*n; l *= 2 {
		lanes = append(lanes, min(l, n))
	}
	return lanes
}

// listMatrix lists options for a matrix whose input can have any of the widths.
func (s *Stage) listMatrix(p Products, vectors int, widths []int, option func(Matrix) Option) {
	p.Banks = min(vectors, 2)
	s.withMatrices = func(tiles []MatrixTile) []Option {
		if len(tiles) == 1 {
			if sized, ok := p.withSizes(tiles[0]); ok {
				return []Option{option(Matrix{sized, vectors})}
			}
		}
		return nil
	}
	shares, last := []int{serialShare}, Products{}
	if vectors > 1 {
		shares = []int{1}
	} else if p.fitted() { // Wide beats take many requantisers and multiplexers, which the device may not afford.
		shares = append(shares, 3)
	}
	for pace := range paces(p.matrix) {
		var found []Products
		for _, share := range shares {
			if best, ok := p.atPace(pace, pace/share, vectors, widths); ok {
				found = append(found, best)
			}
		}
		if found == nil {
			continue
		}
		if best := slices.MinFunc(found, func(a, b Products) int { return cmp.Compare(a.weigh(a.cost()), b.weigh(b.cost())) }); best != last {
			s.Options, last = append(s.Options, option(Matrix{best, vectors})), best
		}
	}
}

// atPace returns the cheapest Products that takes a vector in so many cycles, with the narrowest beats that move its input, and
// its output, within those of a transfer.
func (p Products) atPace(pace, transfer, vectors int, widths []int) (_ Products, found bool) {
	m := p.matrix
	p.Width, p.Units = narrowest(widths, m.channels(), transfer/m.parts), narrowest(doublings(m.units(), maxBeat), m.units(), (transfer-1)/m.parts)
	if vectors == 1 {
		return p.within(pace - p.InBeats() - p.OutBeats() - 1)
	}
	if max(p.InBeats(), p.OutBeats()+1) > pace {
		return p, false
	}
	return p.within(pace)
}

// listMatrixDense is for a product that is compressed or works on each row.
func (s *Stage) listMatrixDense(l *Linear, op program.Product, in program.Shape) {
	m, vectors := newMatrix(l.Weights.Param, 1, 1, op.Groups), 1
	if op.PerRow {
		vectors = in.Rows
	}
	s.listMatrix(newProducts(m, l, Compressed(m.Param)), vectors, doublings(m.channels(), maxBeat), func(u Matrix) Option {
		if op.PerRow {
			return Option{units: []Unit{u}, in: []Layout{aligned(u.InLanes(), in.Features())}, out: aligned(u.Units, m.units())}
		}
		return Option{units: []Unit{u}, in: []Layout{packed(u.InLanes())}, out: packed(u.Units)}
	})
}

// Uniform returns the plan with multipliers in place of all shifts. It is for comparison, and cannot be written.
func (p *Plan) Uniform() *Plan { return p.with(Products.uniform) }

// Plain is Uniform for the network unpruned, with the same tiles and numbers of engines.
func (p *Plan) Plain() *Plan { return p.with(Products.plain) }

func (p *Plan) with(change func(Products) Products) *Plan {
	options := slices.Clone(p.options)
	for i := range options {
		units := slices.Clone(options[i].units)
		for j, unit := range units {
			switch u := unit.(type) {
			case Dense:
				u.Shifting = Shifting{}
				units[j] = u
			case Filter:
				u.Shifting = Shifting{}
				units[j] = u
			case Matrix:
				units[j] = Matrix{change(u.Products), u.Vectors}
			case Recurrence:
				units[j] = Recurrence{change(u.Products), u.Cell, u.Rows}
			}
		}
		options[i].units, options[i].traits = units, nil
	}
	return (&Space{Program: p.Program, Target: p.Target, Stages: p.Stages, Frames: p.Frames, repacks: map[[3]int][]*repacked{}}).join(options)
}
