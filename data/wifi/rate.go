package wifi

import (
	"fmt"
	"math"
	"slices"
)

// The bits that the encoder takes before and after the PSDU, and the longest PSDU.
const (
	ServiceBits = 16
	TailBits    = 6
	MaxBytes    = 4095
)

// Code returns the generators of the convolutional code.
func Code() [2]int { return [2]int{0o133, 0o171} }

// Steps returns the number of bits that the encoder takes for a PSDU, up to the end of the tail.
func Steps(bytes int) int { return ServiceBits + 8*bytes + TailBits }

// Rate is a modulation with a code rate. Get one from Rates or FindRate.
type Rate struct {
	Mbps int
	// Modulation is the number of bits on a subcarrier.
	Modulation Modulation
	// field is the RATE of the SIGNAL field, with its first bit highest.
	field byte
	// sent marks, over one period, the coded bits that puncturing leaves.
	sent string
}

var rates = []Rate{
	{6, BPSK, 0b1101, "11"}, {9, BPSK, 0b1111, "111001"},
	{12, QPSK, 0b0101, "11"}, {18, QPSK, 0b0111, "111001"},
	{24, QAM16, 0b1001, "11"}, {36, QAM16, 0b1011, "111001"},
	{48, QAM64, 0b0001, "1110"}, {54, QAM64, 0b0011, "111001"},
}

// Rates lists the eight rates from the slowest, which is also that of the SIGNAL field.
func Rates() []Rate { return slices.Clone(rates) }

// FindRate returns the Rate for a data rate in Mb/s.
func FindRate(mbps int) (Rate, error) {
	i := slices.IndexFunc(rates, func(r Rate) bool { return r.Mbps == mbps })
	if i < 0 {
		return Rate{}, fmt.Errorf("there is no rate of %d Mb/s; give 6, 9, 12, 18, 24, 36, 48 or 54", mbps)
	}
	return rates[i], nil
}

// DataBits is the number of bits that the encoder takes for one OFDM symbol.
func (r Rate) DataBits() int { return r.Mbps * SymbolSamples / (SampleRate / 1e6) }

// CodedBits is the number of bits that one OFDM symbol carries.
func (r Rate) CodedBits() int { return DataSubcarriers * int(r.Modulation) }

// Punctured reports whether the code rate is above ½.
func (r Rate) Punctured() bool { return r.CodedBits() < 2*r.DataBits() }

// Symbols is the number of data symbols for a PSDU.
func (r Rate) Symbols(bytes int) int { return (Steps(bytes) + r.DataBits() - 1) / r.DataBits() }

// Samples is the length of the whole packet for a PSDU.
func (r Rate) Samples(bytes int) int { return 2*FieldSamples + (1+r.Symbols(bytes))*SymbolSamples }

// Positions is puncturing and interleaving in one table. Bit b of data subcarrier j is number
// Positions()[j·Modulation + b] of the 2·DataBits that the encoder gives for that symbol.
func (r Rate) Positions() []int {
	n, s := r.CodedBits(), r.Modulation.axisBits()
	positions, k := make([]int, n), 0
	for coded := range 2 * r.DataBits() {
		if r.sent[coded%len(r.sent)] == '1' {
			i := n/16*(k%16) + k/16
			positions[s*(i/s)+(i+n-16*i/n)%s] = coded
			k++
		}
	}
	return positions
}

// Modulation is a Gray-mapped constellation of power one, named by its number of bits.
type Modulation int

// The modulations.
const (
	BPSK  Modulation = 1
	QPSK  Modulation = 2
	QAM16 Modulation = 4
	QAM64 Modulation = 6
)

// String gives, for instance, "16-QAM". It is empty for a number that is not a modulation.
func (m Modulation) String() string {
	return map[Modulation]string{BPSK: "BPSK", QPSK: "QPSK", QAM16: "16-QAM", QAM64: "64-QAM"}[m]
}

func (m Modulation) axisBits() int { return max(int(m)/2, 1) }

// Unit is half the distance between neighbouring points.
func (m Modulation) Unit() float64 {
	if m == BPSK {
		return 1
	}
	return math.Sqrt(1.5 / float64(int(1)<<m-1))
}

// Points returns the constellation, indexed by a symbol's bits with the first bit highest.
func (m Modulation) Points() []complex128 {
	n := m.axisBits()
	levels := make([]float64, 1<<n)
	for i := range levels {
		levels[i^i>>1] = float64(2*i+1-len(levels)) * m.Unit()
	}
	if m == BPSK {
		return []complex128{-1, 1}
	}
	points := make([]complex128, 1<<m)
	for i := range points {
		points[i] = complex(levels[i>>n], levels[i%len(levels)])
	}
	return points
}
