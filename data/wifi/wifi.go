// Package wifi implements the OFDM physical layer of IEEE 802.11a (802.11-2020, clause 17) at 20 MS/s: its tables, a
// transmitter, and a [Simulator] of the channel and the receiver's impairments. [NewBCC] simulates its binary
// convolutional code alone.
//
// A bit is a byte that holds 0 or 1, and a log-likelihood ratio (LLR) is log(P₀/P₁).
package wifi

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// The parts of a packet, in samples. It has a short training field, a long training field, the
// SIGNAL symbol and the data symbols.
const (
	SampleRate    = 20_000_000
	FFTSize       = 64
	GuardSamples  = 16
	SymbolSamples = GuardSamples + FFTSize
	FieldSamples  = 160
	// FieldGuard precedes the two symbols of the long training field.
	FieldGuard = FieldSamples - 2*FFTSize
)

// The subcarriers in use, and those of them that carry data.
const (
	Subcarriers     = 52
	DataSubcarriers = 48
)

// Spectrum holds subcarriers −26 to −1 and then 1 to 26.
type Spectrum [Subcarriers]complex128

// Frequency returns the standard's number for entry k of a Spectrum.
func Frequency(k int) int {
	if k < Subcarriers/2 {
		return k - Subcarriers/2
	}
	return k - Subcarriers/2 + 1
}

// PilotEntries returns the entries of a Spectrum that hold the subcarriers −21, −7, 7 and 21.
func PilotEntries() [4]int { return [4]int{5, 19, 32, 46} }

// DataEntry returns the entry of a Spectrum that holds data subcarrier j, from 0 to 47.
func DataEntry(j int) int {
	for _, pilot := range PilotEntries() {
		if j >= pilot {
			j++
		}
	}
	return j
}

// Pilots returns the pilots of a symbol, of which SIGNAL is number 0.
func Pilots(symbol int) [4]float64 {
	p := 1 - 2*float64(pilotPolarity[symbol%len(pilotPolarity)])
	return [4]float64{p, p, p, -p}
}

var pilotPolarity = func() (bits [127]byte) {
	scramble(bits[:], 127)
	return bits
}()

// Training returns entry k of the long training symbol, which is 1 or −1.
func Training(k int) float64 { return sign("++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++"[k]) }

// shortTraining returns the short training symbol, which has every fourth subcarrier.
func shortTraining() (s Spectrum) {
	signs := "+-+--+--++++"
	for k := range s {
		if Frequency(k)%4 == 0 {
			s[k], signs = complex(sign(signs[0])*math.Sqrt(13.0/6), 0)*(1+1i), signs[1:]
		}
	}
	return s
}

func sign(c byte) float64 {
	if c == '-' {
		return -1
	}
	return 1
}

// Samples returns one period of a symbol, scaled by 1/64 as in the standard's worked example.
func (s *Spectrum) Samples() (period [FFTSize]complex128) {
	for k, v := range s {
		period[Frequency(k)&(FFTSize-1)] = v * (1.0 / FFTSize)
	}
	fourier.SequenceRadix4(period[:])
	return period
}

// Demodulate sets s from one period of a symbol. Samples of unit RMS give subcarriers of unit RMS.
func (s *Spectrum) Demodulate(period *[FFTSize]complex128) {
	bins := *period
	fourier.CoefficientsRadix4(bins[:])
	for k := range s {
		s[k] = bins[Frequency(k)&(FFTSize-1)] * complex(math.Sqrt(Subcarriers)/FFTSize, 0)
	}
}
