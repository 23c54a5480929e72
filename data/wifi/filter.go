package wifi

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/internal/kernel"
)

// A delay between samples is a sinc pulse under a Hamming window, which is flat over the subcarriers
// in use. It reaches pulseReach samples to each side, and its table has pulseSteps for each sample.
const (
	pulseReach = 8
	pulseSteps = 200
)

var pulseTable = sync.OnceValue(func() *[pulseSteps][2 * pulseReach]float32 {
	var table [pulseSteps][2 * pulseReach]float32
	for step := range table {
		for j := range table[step] {
			table[step][j] = 1
			if x := math.Pi * (float64(j-pulseReach+1) - float64(step)/pulseSteps); x != 0 {
				table[step][j] = float32(math.Sin(x) / x * (0.54 + 0.46*math.Cos(x/pulseReach)))
			}
		}
	}
	return &table
})

// pulse returns the weights of the samples around a time that is not negative, and the number of the first.
func pulse(time float64) (weights *[2 * pulseReach]float32, first int) {
	steps := int(time*pulseSteps + 0.5)
	return &pulseTable()[steps%pulseSteps], steps/pulseSteps - pulseReach + 1
}

// filter is an impulse response, of which tap number lead has no delay.
type filter struct {
	taps []complex64
	lead int
}

// paths is a delay line, with its delays in samples.
type paths struct{ delays, amplitudes []float64 }

func newPaths(line channel.DelayLine) (p paths) {
	for i, ns := range line.DelaysNS {
		p.delays, p.amplitudes = append(p.delays, ns*1e-9*SampleRate), append(p.amplitudes, math.Pow(10, line.PowersDB[i]/20))
	}
	return p
}

// draw returns a response with Rayleigh paths, for a receiver whose sampling clock has a random phase.
func (p paths) draw(rng *rand.Rand) filter {
	f := filter{make([]complex64, int(p.delays[len(p.delays)-1])+2*pulseReach+2), pulseReach - 1}
	phase := rng.Float64()
	for i, delay := range p.delays {
		gain := complex64(gaussian(rng, p.amplitudes[i]))
		weights, first := pulse(delay + phase)
		for j, w := range weights {
			f.taps[f.lead+first+j] += complex(w*real(gain), w*imag(gain))
		}
	}
	return f
}

// withRadios returns the response after random transmit and receive filters. Each attenuates the band edge by up to 7
// dB, and has a random slope and curvature in gain and in phase.
func (f filter) withRadios(rng *rand.Rand) filter {
	const (
		droop = 0.22
		skew  = 0.06
	)
	for range 2 {
		side := complex(droop*rng.Float64(), 0)
		taps := make([]complex64, len(f.taps)+2)
		filter{taps: []complex64{complex64(side + gaussian(rng, skew)), 1, complex64(side + gaussian(rng, skew))}}.apply(taps, f.taps)
		f = filter{taps, f.lead + 1}
	}
	return f
}

// apply adds the filtered samples to dst, which may be of any length.
func (f filter) apply(dst, samples []complex64) {
	turned := make([]complex64, len(samples))
	channel.TimesJ(data.Floats(turned), data.Floats(samples))
	for j, tap := range f.taps {
		delay := j - f.lead
		from, to := max(0, -delay), min(len(samples), len(dst)-delay)
		if from < to {
			out := data.Floats(dst[from+delay : to+delay])
			kernel.Combine(out, 1, out, real(tap), data.Floats(samples[from:to]))
			kernel.Combine(out, 1, out, imag(tap), data.Floats(turned[from:to]))
		}
	}
}

// gaussian returns a circular Gaussian value of the given RMS.
func gaussian(rng *rand.Rand, rms float64) complex128 {
	return complex(rms/math.Sqrt2*rng.NormFloat64(), rms/math.Sqrt2*rng.NormFloat64())
}

// resample returns the samples as a clock that is faster by ppm takes them.
func resample(samples []complex64, ppm float64) []complex64 {
	out := make([]complex64, int(math.Ceil(float64(len(samples))*(1+ppm*1e-6))))
	for n := range out {
		weights, first := pulse(float64(n) / (1 + ppm*1e-6))
		for i := max(first, 0); i < min(first+len(weights), len(samples)); i++ {
			out[n] += complex(weights[i-first], 0) * samples[i]
		}
	}
	return out
}

// shift moves the samples up in frequency.
func shift(samples []complex64, kHz float64) {
	phase, step := complex128(1), cmplx.Rect(1, 2*math.Pi*kHz*1e3/SampleRate)
	for i := range samples {
		samples[i], phase = samples[i]*complex64(phase), phase*step
	}
}
