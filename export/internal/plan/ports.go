package plan

import (
	"math"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/models/fixed"
)

const (
	// publishedFraction leaves 7 integer bits in a word.
	publishedFraction = 25
	// finestStep is the least number of words between two levels at which that binary point is kept.
	finestStep = 1 << 12
)

// Port is an AXI-Stream of words, Lanes to a beat. A word stands for word / Scale in the data's units.
type Port struct {
	Values, Lanes int
	// Scale is 2^Fraction, unless the words are the levels of a fixed-point network. Those stand for
	// word × 2^−Fraction inside the network, so their Scale also has the network's gain.
	Fraction int
	Scale    float64
}

func newPort(values, lanes, fraction int) Port {
	return Port{values, lanes, fraction, math.Ldexp(1, fraction)}
}

// binaryPoint returns the fraction bits for values up to peak that are to be told apart by step.
// Data in other units than the published design's get as much headroom as it has.
func binaryPoint(step, peak float64) int {
	if math.Ldexp(peak, publishedFraction) < math.MaxInt32 && math.Ldexp(step, publishedFraction) >= finestStep {
		return publishedFraction
	}
	return fractionFor(peak, publishedFraction)
}

// fractionFor returns the most fraction bits at which peak is less than 2^bits words.
func fractionFor(peak float64, bits int) int {
	_, exponent := math.Frexp(peak)
	return bits - exponent
}

// Beats is the number of beats in a frame.
func (p Port) Beats() int { return ceilDiv(p.Values, p.Lanes) }

// Word returns the word nearest to v, saturated. It rounds as the runtime rounds its input.
func (p Port) Word(v float32) int32 {
	if math.IsNaN(float64(v)) {
		return 0
	}
	return int32(min(max(math.Floor(float64(float64(v)*p.Scale)+0.5), math.MinInt32), math.MaxInt32))
}

// Value returns what a word stands for. Where Scale is a power of two, it is exact for a word of up
// to 24 significant bits, which every word from Word is, unless it is saturated.
func (p Port) Value(word int32) float32 { return float32(float64(word) / p.Scale) }

// registers is the cost of the two stages of registers on an AXI-Stream port.
func (p Port) registers() Resources { return Resources{LUT: WordBits, FF: 2 * WordBits}.Times(p.Lanes) }

// Receive takes the words from the input port. Its cost includes the AXI-Lite registers.
type Receive struct{ Port }

func (r Receive) traits() traits {
	return traits{
		kind: "receive", schedule: flow.Map(r.Beats()), latency: 2, lanes: r.Lanes,
		cost: r.registers().Plus(Resources{LUT: 200, FF: 230}),
	}
}

// Send gives the words to the output port, and marks the frame's last beat.
type Send struct{ Port }

func (s Send) traits() traits {
	return traits{kind: "send", schedule: flow.Map(s.Beats()), latency: 2, cost: s.registers()}
}

// Quantize turns words into the codes of the network's input.
type Quantize struct {
	Port
	// Multiplier is exactly the runtime's factor, for a word instead of its value.
	fixed.Multiplier
	Bits int
}

func newQuantize(p Port, q fixed.Quantizer, bits int) Quantize {
	fraction := fractionFor(float64(q.Factor), fixed.MultiplierBits)
	return Quantize{p, fixed.Multiplier{M: int32(math.Ldexp(float64(q.Factor), fraction)), Shift: uint8(fraction + p.Fraction)}, bits}
}

func (q Quantize) traits() traits {
	return traits{
		kind: "quantise", schedule: flow.Map(q.Beats()), latency: 7, lanes: q.Lanes, laneBits: q.Bits,
		cost: multiplier(WordBits, MultiplierBits).Plus(barrelShift, roundAndClamp(q.Bits)).Times(q.Lanes).Plus(loading(5)),
	}
}

// Saturate takes words that are already levels of a fixed-point network, and clamps them to Bits.
type Saturate struct {
	Port
	Bits int
}

func (s Saturate) traits() traits {
	return traits{
		kind: "saturate", schedule: flow.Map(s.Beats()), latency: 2, lanes: s.Lanes, laneBits: s.Bits,
		cost: Resources{LUT: WordBits, FF: s.Bits}.Times(s.Lanes),
	}
}

// Dequantize looks up the word for each code of the network's output.
type Dequantize struct{ Port }

func (d Dequantize) traits() traits {
	return traits{
		kind: "dequantise", schedule: flow.Map(d.Beats()), latency: 3, lanes: d.Lanes,
		cost: storeCost(Codes, WordBits).Times(d.Lanes).Plus(loading(0)),
	}
}
