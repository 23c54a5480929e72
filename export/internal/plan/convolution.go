package plan

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// windowLanes lists the numbers of channels in a beat of windows.
func windowLanes(channels, taps int, t Type) []int {
	return slices.DeleteFunc(laneCounts(channels), func(n int) bool { return n > 1 && n*taps*t.Bits > maxWindowBits })
}

// listConv gives a correlation a Filter and, if it is compressed, a Matrix.
func (s *Stage) listConv(op program.Correlate, in program.Shape, t Type) {
	windows := newSlide(op.Geometry, in.Grid(), s.Shape.Grid())
	if Compressed(op.Weights.Param) {
		s.listMatrixConv(s.target.newLinear(op.Linear, t, s.out), op.Groups, windows)
	}
	if op.Groups > 1 { // Such a Filter never shifts, and stored designs have it without a mark in their Tile.
		op.Weights.Param = (Pruning | Shifts).strip(op.Weights.Param)
	}
	s.Options = append(s.Options, filterOptions(s.target.newLinear(op.Linear, t, s.out), op.Groups, windows)...)
}

func filterOptions(l *Linear, groups int, s slide) (options []Option) {
	inputs, outputs := l.Weights.Shape[1], l.Bias.Len()/groups
	f := Filter{Linear: l, Tg: 1, GroupTiles: groups}
	f.Rows, f.Cols = s.outputs()
	for _, f.Tn = range windowLanes(inputs, s.taps(), l.In) {
		f.InTiles = ceilDiv(inputs, f.Tn)
		windows := s.windows(aligned(f.Tn, inputs), groups*f.InTiles, l.In)
		for _, f.Tm = range laneCounts(outputs) {
			for _, f.Folds = range divisors(s.taps(), s.taps()) {
				// Folding the taps is the last resort, since fewer channels in a cycle save more.
				if f.OutTiles = ceilDiv(outputs, f.Tm); f.Folds > 1 && f.Tm*f.Tn > 1 {
					continue
				}
				for _, f.Lanes = range f.laneChoices() {
					for _, f.Shifting = range l.shiftings(f.Tm, 1) {
						options = append(options, windows.before(f, aligned(f.Lanes, outputs)))
					}
				}
			}
		}
	}
	for _, f.Tg = range laneCounts(groups)[1:] {
		if f.Tg*max(inputs, outputs) <= maxLanes && f.Tg*inputs*s.taps()*l.In.Bits <= maxWindowBits {
			f.Tm, f.Tn, f.Folds, f.OutTiles, f.InTiles, f.GroupTiles = f.Tg*outputs, inputs, 1, 1, 1, ceilDiv(groups, f.Tg)
			f.Lanes = f.Tm
			options = append(options, s.windows(aligned(f.Tg*inputs, groups*inputs), f.GroupTiles, l.In).before(f, aligned(f.Tm, groups*outputs)))
		}
	}
	return options
}

// laneChoices lists Tm, and for Verilog the fewest lanes at which the outputs leave as fast as they are computed.
func (f Filter) laneChoices() []int {
	for lanes := 1; lanes < f.Tm && f.target.Verilog(); lanes++ {
		if (f.Tm%lanes == 0 || f.OutTiles == 1) && ceilDiv(f.Tm, lanes) <= f.InTiles*f.Folds {
			return []int{f.Tm, lanes}
		}
	}
	return []int{f.Tm}
}

func (s *Stage) listMatrixConv(l *Linear, groups int, windows slide) {
	m := newKernelMatrix(l.Weights.Param, groups, windows.axes[0], windows.axes[1])
	s.listMatrix(newProducts(m, l, true), s.Shape.Rows*s.Shape.Cols, windowLanes(m.channels(), m.taps, l.In), func(u Matrix) Option {
		return windows.windows(aligned(u.Width, m.channels()), u.InBeats(), l.In).before(u, aligned(u.Units, m.units()))
	})
}
