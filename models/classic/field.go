package classic

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
)

// FieldWindow is the sample of a long training field from which its two symbols are read. It is
// early by half a guard interval, so that the SIGNAL symbol stays out.
const FieldWindow = wifi.FieldGuard - wifi.GuardSamples/2

// Field is the long training field of an 802.11a packet.
type Field [wifi.FieldSamples]complex64

// FieldSignals returns the shapes of a Field and of the channel on the subcarriers in use.
func FieldSignals() (x, y data.Signal) {
	return data.Signal{Shape: []int{wifi.FieldSamples}, Complex: true}, data.Signal{Shape: []int{wifi.Subcarriers}, Complex: true}
}

var fieldFrame = func() (f frame) {
	f.x, f.y = FieldSignals()
	return f
}()

// LS returns the least-squares estimate of the channel: the mean of the two symbols, divided by what was sent.
func (f *Field) LS() (h wifi.Spectrum) {
	var period [wifi.FFTSize]complex128
	for n := FieldWindow; n < FieldWindow+wifi.FFTSize; n++ {
		period[(n-wifi.FieldGuard)&(wifi.FFTSize-1)] = complex128(f[n] + f[n+wifi.FFTSize])
	}
	h.Demodulate(&period)
	for k := range h {
		h[k] *= complex(wifi.Training(k)/2, 0)
	}
	return h
}

// Noise returns the variance of the noise on a subcarrier of one symbol, from the difference of the two.
func (f *Field) Noise() (variance float64) {
	for n := FieldWindow; n < FieldWindow+wifi.FFTSize; n++ {
		d := complex128(f[n] - f[n+wifi.FFTSize])
		variance += real(d)*real(d) + imag(d)*imag(d)
	}
	return variance / (2 * wifi.FFTSize) * wifi.Subcarriers / wifi.FFTSize
}

// Turn returns the normalised correlation of neighbouring subcarriers. A mean delay of d samples gives it the angle
// −2πd/64.
func Turn(h *wifi.Spectrum) complex128 {
	var sum, power complex128
	for k, v := range h {
		power += v * cmplx.Conj(v)
		if k > 0 && wifi.Frequency(k) == wifi.Frequency(k-1)+1 {
			sum += v * cmplx.Conj(h[k-1])
		}
	}
	if power == 0 {
		return 0
	}
	return sum / power
}

func storeSpectrum(y []float32, h *wifi.Spectrum) {
	for k, v := range h {
		y[2*k], y[2*k+1] = float32(real(v)), float32(imag(v))
	}
}

// FieldLS is the least-squares estimator of the wifi-a scenario.
type FieldLS struct{}

// Run sets the channel y from the long training field x.
func (FieldLS) Run(y, x []float32) error {
	if err := fieldFrame.check(y, x); err != nil {
		return err
	}
	h := (*Field)(data.Complexes(x)).LS()
	storeSpectrum(y, &h)
	return nil
}

// Parameters is zero.
func (FieldLS) Parameters() int { return 0 }

// MACs counts the real multiplications of a radix-2 FFT, and one for each value of y.
func (FieldLS) MACs() int { return 2*wifi.FFTSize*6 + 2*wifi.Subcarriers }

// fieldSpreads are the RMS delay spreads, in samples, among which a FieldLMMSE chooses.
var fieldSpreads = [...]float64{0.02, 0.15, 0.35, 0.8, 1.8, 4}

// delayPrior is the correlation of the subcarriers, by its eigenvalues and its eigenvectors in rows.
type delayPrior struct {
	powers []float64
	basis  *mat.Dense
}

// delayPriors have power that falls exponentially to both sides of the mean delay, so they are real.
var delayPriors = sync.OnceValue(func() (priors [len(fieldSpreads)]delayPrior) {
	for i, spread := range fieldSpreads {
		correlation := mat.NewSymDense(wifi.Subcarriers, nil)
		for k := range wifi.Subcarriers {
			for l := range k + 1 {
				angle := 2 * math.Pi * spread * float64(wifi.Frequency(k)-wifi.Frequency(l)) / wifi.FFTSize
				correlation.SetSym(k, l, 1/(1+angle*angle/2))
			}
		}
		var eigen mat.EigenSym
		var vectors mat.Dense
		eigen.Factorize(correlation, true) // These fixed matrices converge.
		eigen.VectorsTo(&vectors)
		priors[i] = delayPrior{eigen.Values(nil), mat.DenseCopyOf(vectors.T())}
	}
	return priors
})

// FieldLMMSE smooths the LS estimate of the wifi-a scenario along frequency. It needs no statistics, so it works on
// recordings too: it measures the noise and the mean delay, and takes the likeliest of six delay spreads from 1 to 200
// ns.
type FieldLMMSE struct{}

// Run sets the channel y from the long training field x.
func (FieldLMMSE) Run(y, x []float32) error {
	if err := fieldFrame.check(y, x); err != nil {
		return err
	}
	field := (*Field)(data.Complexes(x))
	h := field.LS()
	var (
		ramp  wifi.Spectrum
		parts [2][wifi.Subcarriers]float64
	)
	angle := cmplx.Phase(Turn(&h))
	for k := range h {
		ramp[k] = cmplx.Rect(1, angle*float64(wifi.Frequency(k)))
		centred := h[k] * cmplx.Conj(ramp[k])
		parts[0][k], parts[1][k] = real(centred), imag(centred)
	}
	smooth(&parts, field.Noise()/2)
	for k := range h {
		h[k] = complex(parts[0][k], parts[1][k]) * ramp[k]
	}
	storeSpectrum(y, &h)
	return nil
}

// smooth replaces the real and the imaginary parts of a noisy channel by their mean under the likeliest prior.
func smooth(parts *[2][wifi.Subcarriers]float64, noise float64) {
	const leastNoise = 1e-9 // This is far above the rounding of the eigenvalues.
	power := (floats.Dot(parts[0][:], parts[0][:]) + floats.Dot(parts[1][:], parts[1][:])) / wifi.Subcarriers
	noise = max(noise, leastNoise*power, math.SmallestNonzeroFloat32)
	power = max(power-noise, noise/wifi.Subcarriers)
	var kept, shrunk [wifi.Subcarriers][2]float64
	priors := delayPriors()
	best, least := priors[0], math.Inf(1)
	for _, p := range priors {
		var cost float64
		for i, share := range p.powers {
			row, variance := p.basis.RawRowView(i), power*share+noise
			re, im := floats.Dot(row, parts[0][:]), floats.Dot(row, parts[1][:])
			cost += (re*re+im*im)/variance + math.Log(variance)
			shrunk[i] = [2]float64{re * (1 - noise/variance), im * (1 - noise/variance)}
		}
		if cost < least {
			best, least, kept = p, cost, shrunk
		}
	}
	for part := range parts {
		clear(parts[part][:])
		for i, c := range kept {
			floats.AddScaled(parts[part][:], c[part], best.basis.RawRowView(i))
		}
	}
}

// Parameters counts the eigenvectors and the eigenvalues.
func (FieldLMMSE) Parameters() int {
	return len(fieldSpreads) * wifi.Subcarriers * (wifi.Subcarriers + 1)
}

// MACs counts LS, the projections on each prior, and the way back from one.
func (FieldLMMSE) MACs() int {
	return FieldLS{}.MACs() + (len(fieldSpreads)+1)*2*wifi.Subcarriers*wifi.Subcarriers
}
