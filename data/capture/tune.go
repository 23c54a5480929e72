package capture

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
)

// A Source is a stream of finite samples. Read is like that of an io.Reader.
type Source interface {
	Read(dst []complex64) (int, error)
}

// Shift returns the source with its spectrum moved up by a frequency in cycles per sample. If swap is set, I and Q are
// swapped first, which mirrors the spectrum as conjugation does.
func Shift(source Source, cycles float64, swap bool) Source {
	if cycles == 0 && !swap {
		return source
	}
	return &mixer{source: source, cycles: cycles, swap: swap}
}

type mixer struct {
	source Source
	swap   bool
	// phase is that of the next sample, in cycles.
	cycles, phase float64
}

func (m *mixer) Read(dst []complex64) (int, error) {
	n, err := m.source.Read(dst)
	factor, step := cmplx.Rect(1, 2*math.Pi*m.phase), cmplx.Rect(1, 2*math.Pi*m.cycles)
	for i, v := range dst[:n] {
		if m.swap {
			v = complex(imag(v), real(v))
		}
		dst[i], factor = orZero(complex64(complex128(v)*factor)), factor*step
	}
	m.phase = math.Mod(m.phase+float64(n)*m.cycles, 1)
	return n, err
}

// orZero drops a result that has overflowed.
func orZero(v complex64) complex64 {
	if !finite(v) {
		return 0
	}
	return v
}

const (
	// rejectionDB is the depth for which the resampler's stopband is designed, and so also its ripple.
	rejectionDB = 72
	// phasesPerSample is the resolution of its timing, in a sample of the lower rate. The error is below −68 dB.
	phasesPerSample = 4096
	maxTaps         = 1 << 16
	maxRatio        = 1000
)

// Resample returns the source at another sample rate, in any ratio up to 1,000. The two rates and the bandwidth are in
// hertz. The filter is a polyphase Kaiser-windowed sinc without delay: output sample k is the signal at the source's
// time k·from/to.
//
// The passband has the given bandwidth about zero. The error within it, and all that is aliased into it, stay below −60
// dB.
func Resample(source Source, from, to, bandwidth float64) (Source, error) {
	lower := min(from, to)
	// This is Kaiser's formula for the length, with a transition from the band's edge to that of its first image.
	half := math.Ceil((rejectionDB - 8) / (2.285 * 2 * math.Pi * (lower - bandwidth) / from) / 2)
	if possible := bandwidth > 0 && lower > bandwidth && 2*half <= maxTaps && max(from, to) <= maxRatio*lower; !possible {
		return nil, fmt.Errorf("cannot resample a band of %g Hz from %g to %g samples a second; both rates must be clearly above it, and within a factor of %d", bandwidth, from, to, maxRatio)
	}
	const piece = 1 << 13
	return &resampler{
		source: source, step: from / to, cutoff: lower / from, half: int(half),
		phases: make([][]float32, int(math.Ceil(phasesPerSample*lower/from))),
		window: make([]complex64, int(half), 3*int(half)+piece), first: -int64(half), length: math.MaxInt64,
	}, nil
}

type resampler struct {
	source Source
	// step is the distance between two outputs, and half that from an output to the filter's end, in input samples.
	step float64
	half int
	// cutoff is the width of the filter's band at −6 dB, in cycles an input sample.
	cutoff float64
	// phases has the taps for each fraction of an input sample, once they have been needed.
	phases [][]float32
	// window holds the input from sample first on, with zeros beyond both ends. length is known once it has ended.
	window        []complex64
	first, length int64
	// next counts the outputs.
	next int64
}

func (r *resampler) Read(dst []complex64) (n int, _ error) {
	phases := int64(len(r.phases))
	for n < len(dst) {
		time := int64(float64(r.next)*r.step*float64(phases) + 0.5)
		from := int(time/phases-r.first) - r.half + 1
		switch {
		case time/phases >= r.length:
			return n, io.EOF
		case from+2*r.half <= len(r.window):
			dst[n] = orZero(filter(r.taps(int(time%phases)), r.window[from:]))
			n, r.next = n+1, r.next+1
		case n > 0: // A live source may have nothing more for now.
			return n, nil
		default:
			if err := r.advance(min(from, len(r.window))); err != nil {
				return 0, err
			}
		}
	}
	return n, nil
}

// advance drops the window's first samples, and reads more.
func (r *resampler) advance(drop int) error {
	r.window, r.first = append(r.window[:0], r.window[drop:]...), r.first+int64(drop)
	got, err := r.source.Read(r.window[len(r.window) : cap(r.window)-r.half])
	if r.window = r.window[:len(r.window)+got]; !errors.Is(err, io.EOF) {
		return err
	}
	r.length, r.window = r.first+int64(len(r.window)), append(r.window, make([]complex64, r.half)...)
	return nil
}

// filter takes an even number of taps. Its two pairs of sums need not wait for each other.
func filter(taps []float32, samples []complex64) complex64 {
	var re0, im0, re1, im1 float32
	samples = samples[:len(taps)]
	for i := 1; i < len(taps); i += 2 {
		re0, im0 = re0+taps[i-1]*real(samples[i-1]), im0+taps[i-1]*imag(samples[i-1])
		re1, im1 = re1+taps[i]*real(samples[i]), im1+taps[i]*imag(samples[i])
	}
	return complex(re0+re1, im0+im1)
}

func (r *resampler) taps(phase int) []float32 {
	if r.phases[phase] != nil {
		return r.phases[phase]
	}
	const beta = 0.1102 * (rejectionDB - 8.7)
	taps, scale := make([]float32, 2*r.half), r.cutoff/besselI0(beta)
	for i := range taps {
		t := float64(i-r.half+1) - float64(phase)/float64(len(r.phases))
		sinc, edge := 1.0, t/float64(r.half)
		if x := math.Pi * r.cutoff * t; x != 0 {
			sinc = math.Sin(x) / x
		}
		taps[i] = float32(scale * sinc * besselI0(beta*math.Sqrt(1-edge*edge)))
	}
	r.phases[phase] = taps
	return taps
}

// besselI0 is the modified Bessel function of the first kind and order 0, by its power series.
func besselI0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
