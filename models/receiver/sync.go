package receiver

import (
	"math"
	"math/cmplx"

	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/models/classic"
)

// The long training field repeats after a period. That is measured on pairCount pairs of samples, of
// which the first is sample pairsFrom: echoes of the short field reach the earlier ones.
const (
	period    = wifi.FFTSize
	pairsFrom = 12
	pairCount = 80
)

// signal is a run of samples. Outside it, they are zero.
type signal []complex64

// part returns n samples, which the caller must not change.
func (s signal) part(from, n int) signal {
	if from >= 0 && from+n <= len(s) {
		return s[from : from+n]
	}
	padded := make(signal, n)
	if from > -n && from < len(s) {
		copy(padded[max(0, -from):], s[max(0, from):])
	}
	return padded
}

func power(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

func times(v complex128, a float64) complex128 { return complex(a*real(v), a*imag(v)) }

// repetition returns the correlation of the samples of a supposed long training field with those a
// period later, and their mean. Neither the amplitude nor DC changes the correlation. A true field
// gives it a size of SNR/(1 + SNR), and the angle by which the carrier turns in a period.
func (s signal) repetition(field int) (correlation, mean complex128) {
	part := s.part(field+pairsFrom, pairCount+period)
	var early, late, product complex128
	var energy float64
	origin := complex128(part[0]) // Without this, a large DC would cost precision.
	for n, v := range part[:pairCount] {
		a, b := complex128(v)-origin, complex128(part[n+period])-origin
		early, late, product, energy = early+a, late+b, product+b*cmplx.Conj(a), energy+power(a)+power(b)
	}
	mean, energy = origin+times(early+late, 0.5/pairCount), energy-(power(early)+power(late))/pairCount
	if energy <= 0 {
		return 0, mean
	}
	return times(product-times(late*cmplx.Conj(early), 1.0/pairCount), 2/energy), mean
}

// lock is what the synchroniser has found of a packet.
type lock struct {
	// field is the first sample of the long training field, on the strongest path.
	field int
	// turn is the carrier's offset, in radians a sample.
	turn     float64
	dc, gain complex128
	// early is the number of samples of the guard interval with which a symbol's window starts.
	early int
	// match is about 1 for a clean long training field, and about 0.15 for anything else.
	match float64
}

// correct fills dst with corrected samples. They are numbered from the start of the field.
func (l lock) correct(dst []complex64, s signal, from int) {
	factor, step := l.gain*cmplx.Rect(1, -l.turn*float64(from)), cmplx.Rect(1, -l.turn)
	for n, v := range s.part(l.field+from, len(dst)) {
		dst[n], factor = complex64((complex128(v)-l.dc)*factor), factor*step
	}
}

// readField returns the corrected field without its mean, which is the transmitter's carrier.
func (l lock) readField(s signal) *classic.Field {
	f := new(classic.Field)
	l.correct(f[:], s, 0)
	var sum complex64
	for _, v := range f[classic.FieldWindow:][:2*period] {
		sum += v
	}
	for n := range f {
		f[n] -= sum * (0.5 / period)
	}
	return f
}

// normalize sets the gain that gives the samples of the field unit RMS.
func (l *lock) normalize(s signal) {
	var energy float64
	for _, v := range s.part(l.field, wifi.FieldSamples) {
		energy += power(complex128(v) - l.dc)
	}
	if l.gain = 1; energy > 0 {
		l.gain = complex(math.Sqrt(wifi.FieldSamples/energy), 0)
	}
}

// search looks for a long training field that starts within half a period of a guess. It needs no
// short training field. The repetition leaves the carrier open by a whole subcarrier, so it tries both
// offsets below one subcarrier, 312.5 kHz: only the right one gives a smooth channel. A lock that
// matches less than asked has no timing.
func (s signal) search(guess int, match float64) lock {
	correlation, mean := s.repetition(guess)
	trial, angle := lock{field: guess, dc: mean}, cmplx.Phase(correlation)
	trial.normalize(s)
	best, channel := trial, wifi.Spectrum{}
	for _, a := range [2]float64{angle, angle - math.Copysign(2*math.Pi, angle)} {
		trial.turn = a / period
		h := trial.readField(s).LS()
		if trial.match = smoothness(h); trial.match > best.match {
			best, channel = trial, h
		}
	}
	if best.match < match {
		return best
	}
	response, peak := channel.Samples(), 0
	for delay, v := range response {
		if power(v) > power(response[peak]) {
			peak = delay
		}
	}
	best.field += (peak+period/2)%period - period/2
	best.early = placeWindow(&response, peak)
	return best
}

// smoothness compares the phases of neighbouring subcarriers. All count the same, so that narrow noise,
// which fills only a few, does not look like a channel.
func smoothness(h wifi.Spectrum) float64 {
	for k, v := range h {
		if size := math.Sqrt(power(v)); size > 0 {
			h[k] = times(v, 1/size)
		}
	}
	return cmplx.Abs(classic.Turn(&h))
}

// placeWindow returns the lock's early for an impulse response: the one with the least inter-symbol interference.
func placeWindow(response *[period]complex128, peak int) (early int) {
	const (
		half   = wifi.GuardSamples / 2
		room   = half - 2 // A path has a width, so it needs room within the guard.
		looked = 24
	)
	least := math.Inf(1)
	for candidate := 2; candidate <= wifi.GuardSamples-2; candidate++ {
		var leak float64
		for delay := -looked; delay <= looked; delay++ {
			offCentre := delay + candidate - half
			leak += power(response[(peak+delay)&(period-1)]) * float64(max(offCentre-room, -offCentre-room, 0))
		}
		if leak < least {
			early, least = candidate, leak
		}
	}
	return early
}

// synchronize is search, followed by the fine estimates. The lock gives the field unit RMS, and its
// strongest path the phase zero.
func (s signal) synchronize(guess int) lock {
	l := s.search(guess, 0)
	correlation, mean := s.repetition(l.field)
	l.turn += math.Remainder(cmplx.Phase(correlation)-l.turn*period, 2*math.Pi) / period
	l.dc = l.findDC(s, mean)
	l.normalize(s)
	f := l.readField(s)
	var energy float64
	for _, v := range f {
		energy += power(complex128(v))
	}
	var strongest complex128
	for _, h := range f.LS() {
		strongest += h
	}
	if energy > 0 {
		l.gain *= cmplx.Rect(math.Sqrt(wifi.FieldSamples/energy), -cmplx.Phase(strongest))
	}
	return l
}

// findDC improves on the mean of the field, which holds some of the signal when the carrier is off. Once
// the carrier is corrected, the signal repeats and has no mean, but DC turns. It is fitted by least
// squares to what does not repeat and, since a transmitter may leak its carrier, with less weight to the mean.
func (l lock) findDC(s signal, mean complex128) complex128 {
	const meanWeight = 0.1 / (2 * period)
	part, step := s.part(l.field+classic.FieldWindow, 2*period), cmplx.Rect(1, -l.turn)
	later, phase := cmplx.Rect(1, -l.turn*period), complex128(1)
	var change, sum, sumOfDC complex128
	for n, v := range part[:period] {
		a, b := complex128(v)-mean, (complex128(part[n+period])-mean)*later
		change, sum, sumOfDC, phase = change+b-a, sum+(a+b)*phase, sumOfDC+(1+later)*phase, phase*step
	}
	fit := times(cmplx.Conj(later-1)*change, 0.5) + times(cmplx.Conj(sumOfDC)*sum, meanWeight)
	const floor = 1e-3 // An offset of a whole subcarrier hides DC from both.
	return mean + times(fit, 1/(period*power(later-1)/2+meanWeight*power(sumOfDC)+floor))
}
