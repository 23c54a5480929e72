package receiver

import (
	"math"
	"math/cmplx"

	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/models/classic"
)

// What the trackers expect of real radios, as standard deviations for each symbol.
const (
	phaseNoise     = 0.02  // radians
	frequencyNoise = 0.001 // radians a symbol
	frequencyDoubt = 0.01  // radians a symbol, at the start, beyond what the noise explains
	clockDoubt     = 50e-6 * wifi.SymbolSamples
	// distortion is the least noise that the trackers assume. The training field repeats its own
	// distortion, so it does not show it.
	distortion = 3e-3
	// maxSlip is the most samples by which a window follows the clock.
	maxSlip = 64
	// signalTime is the time in symbols from the middle of the long training symbols to that of SIGNAL.
	signalTime = 1.4
)

// kalman follows a value that changes at a steady rate.
type kalman struct {
	value, rate float64
	// vv, vr and rr are the covariance of the two.
	vv, vr, rr float64
}

// advance moves on by a time in which the value and the rate wander with the given variances.
func (k *kalman) advance(time, valueNoise, rateNoise float64) {
	k.value += time * k.rate
	k.vv += time*(2*k.vr+time*k.rr) + valueNoise
	k.vr += time * k.rr
	k.rr += rateNoise
}

// observe takes a measurement of the given variance, as its innovation. It ignores one that is not finite.
func (k *kalman) observe(surprise, variance float64) {
	if sum := surprise + variance; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return
	}
	toValue, toRate := k.vv/(k.vv+variance), k.vr/(k.vv+variance)
	k.value, k.rate = k.value+toValue*surprise, k.rate+toRate*surprise
	k.vv, k.vr, k.rr = k.vv-toValue*k.vv, k.vr-toValue*k.vr, k.rr-toRate*k.vr
}

// demodulator takes a packet's symbols in turn. From their pilots it follows the phase of the carrier
// and the delay, in samples, that the sampling clock adds. The noisier the pilots, the more symbols it averages.
type demodulator struct {
	samples signal
	lock
	// pilots is the channel on them.
	pilots       [4]complex128
	symbol       int
	phase, delay kalman
	// centre is the pilots' mean frequency, by their power.
	centre float64
	// These are the variances of one symbol's measurements. spread is the pilots' moment about the centre.
	phaseVariance, delayVariance, spread float64
}

// perSample is the phase by which a delay of one sample turns subcarrier 1.
const perSample = -2 * math.Pi / wifi.FFTSize

func newDemodulator(s signal, l lock, channel []complex64, noise float64) *demodulator {
	d := &demodulator{samples: s, lock: l}
	var weight, moment, square float64
	for i, k := range wifi.PilotEntries() {
		d.pilots[i] = complex128(channel[k])
		w, f := power(d.pilots[i]), float64(wifi.Frequency(k))
		weight, moment, square = weight+w, moment+w*f, square+w*f*f
	}
	noise = max(noise, distortion)
	d.centre, d.spread = moment/weight, max(square-moment*moment/weight, 0)
	d.phaseVariance, d.delayVariance = noise/(2*weight), noise/(2*d.spread*perSample*perSample)
	// The carrier's offset was measured on pairCount pairs, and the channel on two symbols.
	const perSymbol = float64(wifi.SymbolSamples) / period
	offsetVariance := noise * wifi.FFTSize / wifi.Subcarriers / pairCount * perSymbol * perSymbol
	d.phase = kalman{vv: d.phaseVariance / 2, rr: offsetVariance + frequencyDoubt*frequencyDoubt}
	d.delay = kalman{vv: d.delayVariance / 2, rr: clockDoubt * clockDoubt}
	return d
}

// next fills dst with the data subcarriers of the next symbol, which are corrected but not equalised.
func (d *demodulator) next(dst []complex64) {
	elapsed := 1.0
	if d.symbol == 0 {
		elapsed = signalTime
	}
	d.phase.advance(elapsed, phaseNoise*phaseNoise, frequencyNoise*frequencyNoise)
	d.delay.advance(elapsed, 0, 0)
	// The delay's value also holds the error of the channel on the pilots, which the data do not share.
	delay := min(max(d.delay.rate*(signalTime+float64(d.symbol)), -maxSlip), maxSlip)
	s := d.read(delay)

	var seen [4]complex128
	var sum complex128
	for i, pilot := range wifi.Pilots(d.symbol) {
		seen[i] = times(s[wifi.PilotEntries()[i]]*cmplx.Conj(d.pilots[i]), pilot)
		sum += seen[i]
	}
	d.phase.observe(math.Remainder(cmplx.Phase(sum)-d.phase.value, 2*math.Pi), d.phaseVariance)
	back := cmplx.Rect(1, -d.phase.value)
	var slope float64
	for i, k := range wifi.PilotEntries() {
		slope += (float64(wifi.Frequency(k)) - d.centre) * imag(seen[i]*back) / d.spread
	}
	d.delay.observe(delay+slope/perSample-d.delay.value, d.delayVariance)

	for j := range wifi.DataSubcarriers {
		dst[j] = complex64(s[wifi.DataEntry(j)] * back)
	}
	d.symbol++
}

// read returns the next symbol, which is late by a delay. The window follows its whole samples.
func (d *demodulator) read(delay float64) (s wifi.Spectrum) {
	var (
		window [period]complex64
		cycle  [period]complex128
	)
	slip := math.Round(delay)
	d.correct(window[:], d.samples, wifi.FieldSamples+d.symbol*wifi.SymbolSamples+wifi.GuardSamples-d.early+int(slip))
	for n, v := range window {
		cycle[(n-d.early)&(period-1)] = complex128(v)
	}
	s.Demodulate(&cycle)
	step := cmplx.Rect(1, -perSample*(delay-slip))
	for k, ramp := wifi.Subcarriers/2, step; k < wifi.Subcarriers; k, ramp = k+1, ramp*step {
		s[k] *= ramp
		s[wifi.Subcarriers-1-k] *= cmplx.Conj(ramp)
	}
	return s
}

// Burst is a packet between the receiver's front end and its demapper.
type Burst struct {
	// Field is the estimator's input. It has unit RMS, its carrier is corrected, and its strongest path
	// has no phase and less than a sample of delay.
	Field *classic.Field
	// Channel is the estimate, on the 52 subcarriers in use.
	Channel []complex64
	// Noise is the variance of the noise on a subcarrier, as the Field shows it.
	Noise float32
	// Subcarriers holds the 48 data subcarriers of each symbol, in the Field's scale and with the pilots'
	// phase corrected. Number j is the point that was sent times the channel's entry wifi.DataEntry(j), and noise.
	Subcarriers []complex64
}

// demodulate replaces the Subcarriers by those of the next symbols.
func (b *Burst) demodulate(d *demodulator, symbols int) {
	b.Subcarriers = make([]complex64, symbols*wifi.DataSubcarriers)
	for i := range symbols {
		d.next(b.Subcarriers[i*wifi.DataSubcarriers:])
	}
}

// rotated reports whether one of the first symbols has BPSK on the imaginary axis, which marks a
// packet of 802.11n or 802.11ac.
func (b *Burst) rotated(symbols int) bool {
	for i := range min(symbols, len(b.Subcarriers)/wifi.DataSubcarriers) {
		var along, across float32
		for j, v := range b.Subcarriers[i*wifi.DataSubcarriers:][:wifi.DataSubcarriers] {
			h := b.Channel[wifi.DataEntry(j)]
			v *= complex(real(h), -imag(h))
			along, across = along+real(v)*real(v), across+imag(v)*imag(v)
		}
		if across > 2*along {
			return true
		}
	}
	return false
}
