package plan

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// Target is what decides a stage's options, and the latencies and the costs of their units. The zero value is HLS.
type Target struct {
	// Family is empty for HLS. Otherwise the back end is Verilog, for the multipliers and memories of that family.
	Family Family `json:"family"`
	// Words gives Verilog the ports of HLS, and not ports of integer codes.
	Words bool `json:"words,omitempty"`
	// Constant builds the model's scales and zero points into Verilog, and lets a layer have its weights in an adder graph.
	Constant bool `json:"constant,omitempty"`
	// Narrow gives HLS the true widths of formats under a byte, as Verilog always has them. Without it they take a byte
	// each, so that the circuit can load a model of any of them.
	Narrow bool `json:"-"`
	// Prices chooses among the tiles of a matrix. A plan does not depend on it, once it has its tiles.
	Prices Prices `json:"-"`

	// form is that of the options that a stage is listing.
	form
}

// For returns the target for a program, which in HLS is Narrow if that saves anything.
func (t Target) For(p *program.Program) Target {
	narrow := func(v *program.Value) bool { return v.Format.Bits < fixed.NarrowBits && !v.Format.IsPoint() }
	t.Narrow = !t.Verilog() && (narrow(p.In) || slices.ContainsFunc(p.Instructions, func(in program.Instruction) bool {
		return narrow(in.Out) || slices.ContainsFunc(in.Linears(), func(l program.Linear) bool { return l.Weights.Bits < fixed.NarrowBits })
	}))
	return t
}

// TrueWidths reports whether every format is held at its own width.
func (t Target) TrueWidths() bool { return t.Verilog() || t.Narrow }

// Family names FPGAs that have the same multipliers and memories.
type Family string

// The families.
const (
	UltraScale Family = "ultrascale"
	Series7    Family = "7-series"
	ECP5       Family = "ecp5"
)

// fabric is what a design depends on in a Family.
type fabric struct {
	// wide and narrow are the signed widths of a DSP's operands.
	wide, narrow int
	// deepestInLUTs is the depth beyond which a memory is in BRAM.
	deepestInLUTs int
	blockRAMs     []blockRAM
}

// blockRAM is a primitive of so many blocks of 18 Kb. It has the first so many widths of 1, 2, 4, 9, 18, 36 and 72 bits, and
// the price at which Yosys weighs it against multiplexers.
type blockRAM struct{ blocks, widths, price int }

var fabrics = map[Family]fabric{
	UltraScale: {27, 18, 64, []blockRAM{{1, 5, 129}, {2, 6, 257}, {1, 6, 129}, {2, 7, 257}}},
	Series7:    {25, 18, 64, []blockRAM{{1, 5, 129}, {2, 6, 257}, {4, 1, 513}, {1, 6, 129}, {2, 7, 257}}},
	ECP5:       {18, 18, 32, []blockRAM{{1, 6, 128}}},
}

// Verilog reports whether that is the back end.
func (t Target) Verilog() bool { return t.Family != "" }

// Known reports whether the target is HLS or names one of the families.
func (t Target) Known() bool { return t == Target{Narrow: t.Narrow} || fabrics[t.Family].wide > 0 }

// InBRAM tells where a memory of a Verilog design goes.
func (t Target) InBRAM(depth int) bool { return depth > fabrics[t.Family].deepestInLUTs }

func (t Target) traits(u Unit) traits {
	traits := u.traits()
	if t.Verilog() {
		if u.rtl(t, &traits); t.Family == ECP5 {
			traits.cost = traits.cost.Plus(relays)
		}
	} else {
		traits.cost = traits.cost.Plus(loopControl)
	}
	return traits
}

// typeOf returns how streams and memories hold a format.
func (t Target) typeOf(f *fixed.Format) Type {
	switch {
	case f.IsPoint() || f.Signed && f.Zero == 0 && !f.Narrow():
		return Type{Bits: f.Bits, Built: true}
	case t.Verilog() && f.Bits < fixed.MaxWidth, t.Narrow && f.Narrow():
		return Type{Bits: f.Bits, Coded: true, Zero: -f.Range().Lo}
	case f.Narrow():
		return Type{Bits: fixed.NarrowBits, Coded: true, Zero: -f.Range().Lo}
	}
	return Type{Bits: min(f.Bits+1, fixed.MaxWidth)}
}

// fifoCost returns the cost of a FIFO after a pipeline of that latency.
func (t Target) fifoCost(depth, bits, latency int) Resources {
	if t.Verilog() {
		return t.fifo(depth, bits, latency)
	}
	return FIFOCost(depth, bits)
}

// typicalCost is the cost of a block with short FIFOs after it.
func (t Target) typicalCost(of traits) Resources {
	return of.cost.Plus(t.fifoCost(LongestShift, of.lanes*of.out.Bits, of.latency).Times(max(of.outputs, 1)))
}

// Split is how a product of two operands is cut: each piece of one is multiplied by each piece of the other.
type Split struct {
	Pieces [2]int
	// InLogic tells that one operand is cut into single bits, so that no DSP is needed.
	InLogic bool
}

// Anything narrower is not worth a DSP.
const fewestOperandBits, fewestProductBits = 3, 9

// Split returns the cut with the fewest DSPs, for a signed operand of b bits and one of a bits that may be unsigned.
func (t Target) Split(a int, unsigned bool, b int) Split {
	signed := a
	if unsigned {
		signed++
	}
	if min(a, b) < fewestOperandBits || signed+b < fewestProductBits {
		return bitwise(a, b)
	}
	f := fabrics[t.Family]
	one := Split{Pieces: [2]int{ceilDiv(signed-1, f.wide-1), ceilDiv(b-1, f.narrow-1)}}
	if other := (Split{Pieces: [2]int{ceilDiv(signed-1, f.narrow-1), ceilDiv(b-1, f.wide-1)}}); other.DSPs() < one.DSPs() {
		return other
	}
	return one
}

// bitwise returns the cut of the narrower operand into single bits.
func bitwise(a, b int) Split {
	if a <= b {
		return Split{[2]int{a, 1}, true}
	}
	return Split{[2]int{1, b}, true}
}

func (s Split) count() int { return s.Pieces[0] * s.Pieces[1] }

// DSPs is the number that the product takes.
func (s Split) DSPs() int {
	if s.InLogic {
		return 0
	}
	return s.count()
}

// Latency is that of the products of the pieces, and of the tree that adds them.
func (s Split) Latency() int { return 1 + indexBits(s.count()) }

// AddressBits is the width of a port for a number below n, which is at least one.
func AddressBits(n int) int { return max(indexBits(n), 1) }
