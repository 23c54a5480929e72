package plan

import (
	"math/bits"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

// The limits of a Products: its processing elements, and its products in a cycle.
const maxElements, maxProducts = 256, 4096

// tileSides lists the rows of a tile, and the columns of one that gathers them.
var tileSides = []int{1, 2, 3, 4, 6, 8, 12, 16}

// Products multiplies a stored vector by a matrix that may be pruned and of mixed schemes.
//
// The weights that are kept are cut into tiles of Tm rows of one scheme, and Tn columns. An engine
// computes a tile in each cycle, with multipliers or with shifts. Each of its Tm processing elements
// adds to a memory of partial sums, and those of a row are added up when it leaves.
type Products struct {
	*Linear
	tileShape
	// Engines has the number for each scheme. Each takes Steps cycles for a vector.
	Engines [schemes]int
	Steps   int
	// Slots is the depth of a memory of partial sums.
	Slots int
	// A beat of the input has Width channels, and one of the output has Units rows of each gate.
	Width, Units int
	// Banks is two if one vector is multiplied while others are stored and leave.
	Banks int

	matrix *matrix
}

func newProducts(m *matrix, l *Linear, compressed bool) Products {
	if !l.fixedPoint() {
		if compressed { // Only a model with the same pattern can be loaded, so its widths are fixed too.
			l.WeightBits = m.Bits
		}
		l.SumBits = min(l.SumBits, l.In.LevelBits()+l.WeightBits+bits.Len(uint(m.channels()*m.taps)))
	}
	return Products{Linear: l, Banks: 1, matrix: m}
}

// Gathers tells whether each column of a tile comes from anywhere in the vector. Otherwise a tile
// takes Run whole beats.
func (p Products) Gathers() bool { return p.across == 0 }

// Run is the number of beats that are read together from one copy of the vector.
func (p Products) Run() int {
	if p.Gathers() {
		return 1
	}
	return p.partBeats() / p.across
}

// Groups is the distance between two inputs of a row.
func (p Products) Groups() int { return p.matrix.groups }

func (p Products) partBeats() int { return ceilDiv(p.matrix.channels(), p.Width) }

// InLanes is the number of values in a beat of the input.
func (p Products) InLanes() int { return p.Width * p.matrix.taps * p.matrix.groups }

// InBeats is the number of beats in a vector.
func (p Products) InBeats() int { return p.matrix.parts * p.partBeats() }

// OutLanes is the number of sums in a beat of the output.
func (p Products) OutLanes() int { return p.Units * p.matrix.gates }

// OutBeats is the number of beats in which a vector's sums leave.
func (p Products) OutBeats() int { return p.matrix.parts * ceilDiv(p.matrix.units(), p.Units) }

// Place returns a row's index in the beats of the output, spare lanes included.
func (p Products) Place(row int) int {
	m := p.matrix
	unit, gate := row%m.units(), row/m.units()%m.gates
	return m.part(row)*p.OutBeats()/m.parts*p.OutLanes() + unit*m.gates + gate
}

// AllEngines is the number of engines.
func (p Products) AllEngines() int { return p.Engines[0] + p.Engines[1] + p.Engines[2] }

// Copies is the number of places that are read from the vector in a cycle, each from its own copy.
func (p Products) Copies() int {
	if p.Gathers() {
		return p.AllEngines() * p.Tn
	}
	return p.AllEngines()
}

// Terms is the number of shifts in a cycle.
func (p Products) Terms() int {
	return (p.Engines[fixed.PowerOfTwo] + 2*p.Engines[fixed.TwoPowers]) * p.Tm * p.Tn
}

// ExponentBits is the signed width of an entry of Contents.Terms.
func (p Products) ExponentBits() int { return indexBits(p.WeightBits) + 1 }

// InLaneBits is the width of the lane in an entry of Contents.Columns.
func (p Products) InLaneBits() int { return indexBits(p.InLanes()) }

// ColumnBits is the signed width of such an entry.
func (p Products) ColumnBits() int { return indexBits(p.InBeats()/p.Run()) + p.InLaneBits() + 1 }

// OutLaneBits is the width of the lane in an entry of Contents.Places.
func (p Products) OutLaneBits() int { return indexBits(p.OutLanes()) }

// PlaceBits is the signed width of such an entry.
func (p Products) PlaceBits() int { return indexBits(p.Slots) + p.OutLaneBits() + 2 }

// TileLatency is the assumed depth of the pipeline that computes a tile.
func (p Products) TileLatency() int { return 8 + indexBits(p.Tn) }

// shiftedProduct is the cost of one term of a product by a weight of so many bits: a negation, a
// shifter with a level of LUTs for two bits of the exponent, and its adder in the tree.
func shiftedProduct(levelBits, weightBits int) Resources {
	width := levelBits + weightBits
	return Resources{LUT: levelBits + width*ceilDiv(indexBits(weightBits), 2) + width + 3, FF: 2*width - 4}
}

// ShiftShare returns the share of rows in a scheme at which products use up a device's DSPs and so
// many of its LUTs together.
func ShiftShare(dsps, luts int, scheme fixed.Scheme, weightBits int) float64 {
	if scheme == fixed.Uniform {
		return 0
	}
	const levelBits = fixed.NarrowBits + 1
	multiplied := product(levelBits, weightBits)
	shifted := float64(max(luts-dsps*multiplied.LUT, 0)) / float64(int(scheme)*shiftedProduct(levelBits, weightBits).LUT)
	return shifted / max(shifted+float64(dsps), 1)
}

// VectorRAM gives the cost and the place of one of the Run memories in a copy of the vector.
func (p Products) VectorRAM() (cost Resources, inBRAM bool) {
	return ram(p.Banks*p.InBeats()/p.Run(), p.InLanes()*p.In.LevelBits())
}

// SumRAM does that for an element's partial sums in one lane of one bank.
func (p Products) SumRAM() (cost Resources, inBRAM bool) { return ram(p.Slots, p.SumBits) }

func (p Products) cost() Resources {
	if p.target.Verilog() {
		return p.enginesCost().Plus(p.Requantizers(p.OutLanes(), p.OutBeats()).cost())
	}
	elements, multiplying := p.AllEngines()*p.Tm, p.Engines[fixed.Uniform]*p.Tm
	lane := choice(p.Tn*p.In.LevelBits(), p.Groups())
	if p.Gathers() {
		lane = choice(p.In.LevelBits(), p.InLanes())
	}
	vector, _ := p.VectorRAM()
	sums, _ := p.SumRAM()
	vector, sums = vector.Times(p.Run()).Plus(lane), sums.Times(p.Banks*p.OutLanes()).Plus(
		choice(p.SumBits, p.Banks*p.OutLanes()), Resources{LUT: p.SumBits, FF: p.SumBits / 2}.Times(p.OutLanes()))
	return p.products(multiplying, p.Tn, p.Steps).Plus(
		shiftedProduct(p.In.LevelBits(), p.WeightBits).Times(p.Terms()), p.accumulator().Times(elements-multiplying), storeCost(p.Steps, p.Terms()*p.ExponentBits()),
		vector.Times(p.Copies()), Resources{LUT: p.InLanes() * p.In.LevelBits()}, tableCost(p.Steps, p.Copies()*p.ColumnBits()),
		sums.Times(elements), tableCost(p.Steps, elements*p.PlaceBits()), tableCost(p.OutBeats(), elements),
		p.finishing(p.OutLanes(), p.OutBeats()))
}

// shapes lists the tiles to try, once Width is set.
func (p Products) shapes() (shapes []tileShape) {
	m := p.matrix
	for _, tm := range tileSides {
		for run := 1; m.Pruning == nil && run <= p.partBeats(); run++ {
			if tn := run * p.Width * m.taps; p.partBeats()%run == 0 && (run == 1 || tn <= maxLanes) {
				shapes = append(shapes, tileShape{tm, tn, tm, p.partBeats() / run})
			}
		}
		for i := 0; m.Pruning != nil && i < len(tileSides); i++ {
			shape := tileShape{Tm: tm, Tn: tileSides[i], height: byBlocks}
			if tm == 1 { // Rows by themselves fill their tiles best.
				shape.height = 1
			}
			shapes = append(shapes, shape)
		}
	}
	return shapes
}

// Prices weighs the resources of a Products by how scarce they are. The zero value goes by a typical device.
type Prices struct {
	// Device has the resources that count for a compressed matrix or, with Always, for any.
	Device Resources
	Always bool
}

// fitted reports whether its sizes are chosen for the device at hand.
func (p Products) fitted() bool {
	prices := p.target.Prices
	return prices.Device != (Resources{}) && (prices.Always || Compressed(p.matrix.Param))
}

func (p Products) weigh(r Resources) float64 {
	if p.fitted() {
		return r.MeanShare(p.target.Prices.Device)
	}
	return float64(r.typicalPrice())
}

// within returns the cheapest tiles and engines that take at most so many steps, if there are any.
func (p Products) within(steps int) (best Products, found bool) {
	if steps < 1 {
		return p, false
	}
	least := 0.0
	for _, p.tileShape = range p.shapes() {
		for scheme, n := range p.matrix.tile(p.tileShape).total {
			p.Engines[scheme] = ceilDiv(n, steps)
		}
		if p.AllEngines() == 0 { // Everything is pruned, and one idle engine stands in.
			p.Engines[fixed.Uniform] = 1
		}
		if !p.withinLimits() {
			continue
		}
		p.deal()
		if price := p.weigh(p.cost()); !found || price < least {
			best, least, found = p, price, true
		}
	}
	return best, found
}

func (p *Products) withinLimits() bool {
	elements := p.AllEngines() * p.Tm
	return elements <= maxElements && elements*p.Tn <= max(maxProducts, schemes*p.matrix.taps)
}

// deal gives each engine an equal run of its scheme's tiles, which sets Steps and Slots.
func (p *Products) deal() {
	t := p.matrix.tile(p.tileShape)
	p.Steps, p.Slots = 1, 1
	for scheme, engines := range p.Engines {
		p.Steps = max(p.Steps, ceilDiv(t.total[scheme], max(engines, 1)))
	}
	for scheme, strips := range p.matrix.cut(p.height) {
		dealt, slots := 0, 0 // Of the engine that is being filled.
		for i, n := range t.strips[scheme] {
			if n == 0 {
				continue
			}
			beats := 1
			if p.height == byBlocks { // An element may get any of the rows.
				beats = p.beatsOf(strips[i].rows)
			}
			dealt, slots = dealt+n, slots+beats
			if p.Slots = max(p.Slots, slots); dealt >= p.Steps {
				dealt %= p.Steps
				slots = min(dealt, 1) * beats
			}
		}
	}
	p.Slots = min(p.Slots, p.OutBeats())
}

// beatsOf is at least the number of the output's beats that have some rows of a part, given in order.
func (p Products) beatsOf(rows []int) int {
	first, last, units := rows[0], rows[len(rows)-1], p.matrix.units()
	if first/units != last/units { // They are of two gates.
		return len(rows)
	}
	return min(len(rows), last%units/p.Units-first%units/p.Units+1)
}

func (p Products) uniform() Products {
	p.Engines = [schemes]int{fixed.Uniform: p.AllEngines()}
	return p
}

func (p Products) plain() Products {
	p = p.uniform()
	p.matrix, p.height = p.matrix.plain(), p.Tm
	p.deal()
	return p
}

// narrowest returns the first of some numbers of lanes that carries n values in so many beats, or else the last.
func narrowest(lanes []int, n, beats int) int {
	if i := slices.IndexFunc(lanes, func(l int) bool { return ceilDiv(n, l) <= beats }); i >= 0 {
		return lanes[i]
	}
	return lanes[len(lanes)-1]
}
