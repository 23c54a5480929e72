package plan

import "github.com/phyforge/phyforge/models/fixed"

// Resources counts parts of an FPGA. BRAM is in blocks of 18 Kb, two to a tile.
type Resources struct {
	DSP  int `json:"dsp"`
	BRAM int `json:"bram"`
	LUT  int `json:"lut"`
	FF   int `json:"ff"`
}

// Counts lists the fields in their order.
func (r Resources) Counts() [4]int { return [4]int{r.DSP, r.BRAM, r.LUT, r.FF} }

// Plus returns the sum.
func (r Resources) Plus(others ...Resources) Resources {
	for _, s := range others {
		r = Resources{r.DSP + s.DSP, r.BRAM + s.BRAM, r.LUT + s.LUT, r.FF + s.FF}
	}
	return r
}

// Times returns n copies.
func (r Resources) Times(n int) Resources {
	return Resources{n * r.DSP, n * r.BRAM, n * r.LUT, n * r.FF}
}

// MeanShare is the mean, over the four resources, of the fraction of the whole that r takes.
func (r Resources) MeanShare(whole Resources) float64 {
	share := func(n, of int) float64 { return float64(n) / float64(max(of, 1)) }
	return (share(r.DSP, whole.DSP) + share(r.BRAM, whole.BRAM) + share(r.LUT, whole.LUT) + share(r.FF, whole.FF)) / 4
}

// typicalPrice weighs the resources by how scarce they are on the XCZU49DR.
func (r Resources) typicalPrice() int { return 200*r.DSP + 400*r.BRAM + 2*r.LUT + r.FF }

// The costs of operators. The generated code binds every multiplication to DSPs, and no operand is
// wider than is counted here. LUTs and flip-flops are reckoned from the widths: a LUT for each bit
// of an adder or of a four-way choice, and a flip-flop for each bit of a pipeline stage.
var (
	// loopControl is the counters and handshakes of one block.
	loopControl = Resources{LUT: 120, FF: 60}
	// barrelShift is a shift of up to 56 bits by an amount from a table or a register.
	barrelShift = Resources{LUT: 170, FF: 56}
)

// DSPs returns the DSPs in a product of signed operands. One takes 25 × 18 bits; wider operands are
// cut into pieces, of which all but the top lose a bit to their sign.
func DSPs(a, b int) int {
	return min(ceilDiv(a-1, 24)*ceilDiv(b-1, 17), ceilDiv(b-1, 24)*ceilDiv(a-1, 17))
}

// multiplier is a product with an adder after it.
func multiplier(a, b int) Resources { return Resources{DSP: DSPs(a, b), LUT: a + b, FF: 2 * (a + b)} }

// choice is a multiplexer without a register.
func choice(bits, among int) Resources { return Resources{LUT: bits * ceilDiv(among-1, 3)} }

// roundAndClamp follows a shift, and gives so many bits.
func roundAndClamp(bits int) Resources { return Resources{LUT: 44 + 2*bits, FF: 32 + bits} }

// loading is the cost of writing a block's tables from the control port, and of so many settings
// such as zero points, of 16 bits on average.
func loading(settings int) Resources { return Resources{LUT: 40 + 2*settings, FF: 16 * settings} }

const (
	// Codes is the number of entries in a table that a code indexes.
	Codes = 1 << fixed.NarrowBits
	// WordBits is the width of a value at a port.
	WordBits = 32
	// LongestShift is the depth up to which a delay is a shift register, and beyond which it is in BRAM.
	LongestShift = 32
	// deepestInLUTs is the depth up to which a table or a FIFO is in LUTs.
	deepestInLUTs = 64
)

// InBRAM tells where a table or a FIFO of that depth goes.
func InBRAM(depth int) bool { return depth > deepestInLUTs }

// BRAMs returns the blocks of 18 Kb in a memory with one port for reading and one for writing.
func BRAMs(depth, bits int) int {
	least := depth * bits
	for _, shape := range [][2]int{{512, 36}, {1024, 18}, {2048, 9}, {4096, 4}, {8192, 2}, {16384, 1}} {
		least = min(least, ceilDiv(depth, shape[0])*ceilDiv(bits, shape[1]))
	}
	return least
}

func tableCost(depth, bits int) Resources {
	switch {
	case depth == 1:
		return Resources{}
	case InBRAM(depth):
		return Resources{BRAM: BRAMs(depth, bits)}
	}
	return Resources{LUT: bits, FF: bits}
}

// storeCost is tableCost for a table that can be written.
func storeCost(depth, bits int) Resources {
	if depth == 1 {
		return Resources{FF: bits}
	}
	return tableCost(depth, bits)
}

// ram returns the cost of a memory that is in LUTs or in BRAM, whichever is typically cheaper.
func ram(depth, bits int) (cost Resources, inBRAM bool) {
	if !InBRAM(depth) {
		return storeCost(depth, bits), false
	}
	pieces := ceilDiv(depth, deepestInLUTs)
	if luts := (Resources{LUT: bits * (pieces + ceilDiv(pieces-1, 3)), FF: bits}); luts.typicalPrice() < storeCost(depth, bits).typicalPrice() {
		return luts, false
	}
	return storeCost(depth, bits), true
}

func delayCost(depth, bits int) Resources {
	switch {
	case bits == 0:
		return Resources{}
	case depth > LongestShift:
		return Resources{BRAM: BRAMs(depth, bits), LUT: 20, FF: 12}
	}
	return Resources{LUT: bits, FF: bits}
}

// FIFOCost returns the cost of a FIFO.
func FIFOCost(depth, bits int) Resources {
	if InBRAM(depth) {
		return Resources{BRAM: BRAMs(depth, bits), LUT: 50 + bits, FF: 40 + bits}
	}
	return Resources{LUT: 20 + bits*ceilDiv(depth, LongestShift), FF: 10}
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
