package plan

import (
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// Contents is the tables of a Products. All but Holds have a row for each step, in which the engines
// are in the order of their schemes.
type Contents struct {
	// Weights has the tiles of the engines with multipliers, by row and then by column.
	Weights []int32
	// Terms has those of the others, with one or two entries for a weight: ±(a + 1) stands for ±2ᵃ.
	Terms []int32
	// Columns has, for each copy of the vector, the run of beats to read, and then the lane in InLaneBits.
	Columns []int32
	// Places has, for each element, the slot of its sum, the lane in OutLaneBits, and a bit that
	// starts the sum. An idle element has zero, and adds zero.
	Places []int32
	// Holds has a row for each beat of the output, with −1 for each element that has a slot for it.
	// An element's slots are in the order of their beats.
	Holds []int32
	// Rows has the row of the matrix that each element works on, or −1 where it is idle.
	Rows []int
}

// Contents lays out the weights.
func (p Products) Contents() Contents {
	elements := p.AllEngines() * p.Tm
	g := Contents{
		Weights: make([]int32, p.Steps*p.Engines[fixed.Uniform]*p.Tm*p.Tn), Terms: make([]int32, p.Steps*p.Terms()),
		Columns: make([]int32, p.Steps*p.Copies()), Places: make([]int32, p.Steps*elements), Holds: make([]int32, p.OutBeats()*elements),
	}
	g.Rows = slices.Repeat([]int{-1}, len(g.Places))
	firstEngine, firstTerm := 0, 0
	for scheme, engines := range p.Engines {
		for i, t := range p.tiles(scheme) {
			step, engine := i%p.Steps, i/p.Steps
			copy(g.Rows[step*elements+(firstEngine+engine)*p.Tm:], t.rows)
			p.setColumns(g.Columns[step*p.Copies():], firstEngine+engine, t)
			if at := engine * p.Tm * p.Tn; scheme == int(fixed.Uniform) {
				p.eachWeight(t, func(i int, code int32) { g.Weights[step*len(g.Weights)/p.Steps+at+i] = code })
			} else {
				p.eachWeight(t, func(i int, code int32) { SetTerms(g.Terms[step*p.Terms()+firstTerm+(at+i)*scheme:], code) })
			}
		}
		firstEngine, firstTerm = firstEngine+engines, firstTerm+scheme*engines*p.Tm*p.Tn
	}
	for element := range elements {
		p.setPlaces(&g, element)
	}
	return g
}

// tiles returns those of a scheme in order. A column of −1 is a spare lane of the input.
func (p Products) tiles(scheme int) (tiles []rectangle) {
	var ordered []int
	if !p.Gathers() {
		ordered = slices.Repeat([]int{-1}, p.across*p.Tn)
		for _, col := range p.matrix.kept(0) {
			ordered[p.position(col)] = col
		}
	}
	for _, s := range p.matrix.cut(p.height)[scheme] {
		for _, r := range s.rectangles {
			if ordered != nil {
				r.cols = ordered
			}
			for rows := range slices.Chunk(r.rows, p.Tm) {
				for cols := range slices.Chunk(r.cols, p.Tn) {
					tiles = append(tiles, rectangle{rows, cols})
				}
			}
		}
	}
	return tiles
}

// position returns where a column's input is among the lanes of its part and group.
func (p Products) position(col int) int {
	m := p.matrix
	channel := col / len(m.tap)
	return (channel/p.Width*m.taps+m.tap[col%len(m.tap)])*p.Width + channel%p.Width
}

func (p Products) setColumns(columns []int32, engine int, t rectangle) {
	each, row := p.Copies()/p.AllEngines(), t.rows[0]
	for i, col := range t.cols[:min(each, len(t.cols))] {
		if col >= 0 { // Only a kernel that never falls on the grid starts a tile with a spare lane.
			at := p.position(col)*p.Groups() + row%p.Groups()
			columns[engine*each+i] = int32((p.matrix.part(row)*p.partBeats()+at/p.InLanes())/p.Run()<<p.InLaneBits() | at%p.InLanes())
		}
	}
}

func (p Products) eachWeight(t rectangle, visit func(i int, code int32)) {
	_, cols := p.matrix.Matrix()
	for m, row := range t.rows {
		for n, col := range t.cols {
			if col >= 0 {
				visit(m*p.Tn+n, p.matrix.Codes[row*cols+col])
			}
		}
	}
}

// SetTerms writes an entry of Contents.Terms for each bit of a code's magnitude.
func SetTerms(terms []int32, code int32) {
	for i, size := 0, uint32(max(code, -code)); size != 0; i, size = i+1, size&(size-1) {
		terms[i] = int32(bits.TrailingZeros32(size)+1) * (code>>31 | 1)
	}
}

func (p Products) setPlaces(g *Contents, element int) {
	elements, rowOf := p.AllEngines()*p.Tm, g.Rows
	var beats []int
	for i := element; i < len(rowOf); i += elements {
		if rowOf[i] >= 0 {
			beats = append(beats, p.Place(rowOf[i])/p.OutLanes())
		}
	}
	slices.Sort(beats)
	beats = slices.Compact(beats)
	for _, beat := range beats {
		g.Holds[beat*elements+element] = -1
	}
	started := map[int]bool{}
	for i := element; i < len(rowOf); i += elements {
		if row := rowOf[i]; row >= 0 {
			slot, _ := slices.BinarySearch(beats, p.Place(row)/p.OutLanes())
			if g.Places[i] = int32(slot<<p.OutLaneBits()|p.Place(row)%p.OutLanes()) << 1; !started[row] {
				g.Places[i], started[row] = g.Places[i]|1, true
			}
		}
	}
}
