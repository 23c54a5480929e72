package channel

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/kernel"
)

// Limits of a FadingConfig.
const (
	maxSubcarriers = 16384
	maxSymbols     = 1024
	maxDopplerHz   = 1e5
)

// specularDoppler is the Doppler shift of a specular ray as a share of the largest (TR 38.901 §7.7.2).
const specularDoppler = 0.7

// FadingConfig describes a tapped delay line on an OFDM grid. Its taps are independent and Rayleigh, with a Jakes
// spectrum, and are constant within a symbol. A specular ray has a fixed amplitude and a random phase instead, and 0.7
// times the maximum Doppler shift.
type FadingConfig struct {
	Line DelayLine
	// FrequenciesKHz holds each subcarrier's distance from the carrier.
	FrequenciesKHz []float64
	// There are Symbols symbols, whose starts are SymbolUS microseconds apart.
	Symbols  int
	SymbolUS float64
	// DopplerHz is the maximum Doppler shift.
	DopplerHz float64
	// DopplerDrawn gives each draw a random maximum Doppler shift: one of 64 that are evenly spaced from 0 to
	// DopplerHz. The correlations are then averaged over those.
	DopplerDrawn bool
}

// dopplerSteps is the number of shifts under DopplerDrawn.
const dopplerSteps = 64

// atStep returns the configuration of the draws that get the given one of those shifts.
func (c FadingConfig) atStep(step int) FadingConfig {
	c.DopplerHz, c.DopplerDrawn = c.DopplerHz*(float64(step)+0.5)/dopplerSteps, false
	return c
}

// Validate returns an error for the first field that is outside its limits.
func (c FadingConfig) Validate() error {
	err := cmp.Or(
		c.Line.validate(),
		bounds.Within("subcarriers", len(c.FrequenciesKHz), 1, maxSubcarriers),
		bounds.Within("symbols", c.Symbols, 1, maxSymbols),
		bounds.Within("symbol_us", c.SymbolUS, 0, 1e6),
		bounds.Within("doppler_hz", c.DopplerHz, 0, maxDopplerHz),
	)
	for _, f := range c.FrequenciesKHz {
		err = cmp.Or(err, bounds.Within("a subcarrier's frequency in kHz", f, -1e7, 1e7))
	}
	return err
}

// FrequencyCorrelation returns E[h(k)·h(l)*] = Σ Pᵢ·exp(−j2π·(f(k) − f(l))·τᵢ) for subcarriers k and l
// of one symbol. The FadingConfig must be valid.
func (c FadingConfig) FrequencyCorrelation(k, l int) complex128 {
	var sum complex128
	for i, power := range c.Line.powers() {
		sum += cmplx.Rect(power, delayPhase(c.FrequenciesKHz[k]-c.FrequenciesKHz[l], c.Line.DelaysNS[i]))
	}
	return sum
}

// TimeCorrelation returns J₀(2π·DopplerHz·Δt) for symbols s and t. Without a specular ray, the
// correlation of any two points of the grid is the product of this and FrequencyCorrelation.
func (c FadingConfig) TimeCorrelation(s, t int) (mean float64) {
	if c.DopplerDrawn {
		for step := range dopplerSteps {
			mean += c.atStep(step).TimeCorrelation(s, t) / dopplerSteps
		}
		return mean
	}
	return math.J0(2 * math.Pi * c.DopplerHz * c.SymbolUS * 1e-6 * float64(s-t))
}

// TapResponse returns √Pᵢ·exp(−j2π·f(k)·τᵢ) for each tap i, which is its contribution to subcarrier k at a fading gain
// of one.
func (c FadingConfig) TapResponse(k int) []complex128 {
	response := make([]complex128, len(c.Line.DelaysNS))
	for i, power := range c.Line.powers() {
		response[i] = cmplx.Rect(math.Sqrt(power), delayPhase(c.FrequenciesKHz[k], c.Line.DelaysNS[i]))
	}
	return response
}

// TapCorrelation returns E[g(s)·g(t)*] for the gain g of a tap in symbols s and t. It is
// TimeCorrelation for all but a specular ray.
func (c FadingConfig) TapCorrelation(tap, s, t int) (mean complex128) {
	if c.DopplerDrawn {
		for step := range dopplerSteps {
			mean += c.atStep(step).TapCorrelation(tap, s, t) / dopplerSteps
		}
		return mean
	}
	if tap == 0 && c.Line.LOS {
		return cmplx.Rect(1, 2*math.Pi*specularDoppler*c.DopplerHz*c.SymbolUS*1e-6*float64(s-t))
	}
	return complex(c.TimeCorrelation(s, t), 0)
}

func delayPhase(kHz, ns float64) float64 { return -2 * math.Pi * kHz * ns * 1e-6 }

// Fading draws frequency responses H = F·G·B of mean power one. F (subcarriers × taps) holds the
// taps' amplitudes and phases, G is white and Gaussian, and BᵀB is the Jakes correlation. B has few
// rows where the channel is slow. A Fading is safe for concurrent use.
type Fading struct {
	subcarriers, symbols, taps, rank int
	// steering is F. For a single symbol it has the rows Fᵀ and jFᵀ of each tap instead.
	steering []float32
	// jakes takes a row of G to the rows A and jA of that tap's gains.
	jakes []float32
	// ray holds the gains of a specular ray that starts with a phase of zero, if there is one.
	ray     []complex128
	scratch sync.Pool
	// steps is nil unless the Doppler shift is drawn. Then each draw is left to one of them.
	steps []*Fading
}

// NewFading precomputes what all draws of a configuration have in common.
func NewFading(c FadingConfig) (*Fading, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.DopplerDrawn {
		f := &Fading{subcarriers: len(c.FrequenciesKHz), symbols: c.Symbols}
		for step := range dopplerSteps {
			f.steps = append(f.steps, newFading(c.atStep(step)))
		}
		return f, nil
	}
	return newFading(c), nil
}

func newFading(c FadingConfig) *Fading {
	factor := c.jakesFactor()
	f := &Fading{subcarriers: len(c.FrequenciesKHz), symbols: c.Symbols, taps: len(c.Line.DelaysNS), rank: len(factor)}
	f.steering = make([]float32, 2*f.subcarriers*f.taps)
	if f.symbols == 1 {
		f.steering = make([]float32, 4*f.subcarriers*f.taps)
	}
	for tap, power := range c.Line.powers() {
		for k, kHz := range c.FrequenciesKHz {
			// Each part of G has variance one, hence the half.
			v := complex64(cmplx.Rect(math.Sqrt(power/2), delayPhase(kHz, c.Line.DelaysNS[tap])))
			if f.symbols == 1 {
				setRows(f.steering[4*f.subcarriers*tap:], 2*f.subcarriers, k, v)
			} else {
				f.steering[2*(k*f.taps+tap)], f.steering[2*(k*f.taps+tap)+1] = real(v), imag(v)
			}
		}
	}
	width := 4 * f.symbols
	f.jakes = make([]float32, 2*f.rank*width)
	for r, row := range factor {
		for s, b := range row {
			setRows(f.jakes[2*r*width:], width, s, complex(float32(b), 0))
			setRows(f.jakes[2*r*width:], width, f.symbols+s, complex(0, float32(b)))
		}
	}
	if c.Line.LOS {
		for s := range f.symbols {
			f.ray = append(f.ray, c.TapCorrelation(0, s, 0))
		}
	}
	f.scratch.New = func() any { return new(make([]float32, f.taps*(2*f.rank+width))) }
	return f
}

// setRows puts v at complex column i of the first row of dst, and jv below it.
func setRows(dst []float32, width, i int, v complex64) {
	dst[2*i], dst[2*i+1] = real(v), imag(v)
	dst[width+2*i], dst[width+2*i+1] = -imag(v), real(v)
}

// jakesFactor returns the rows of B, by Cholesky's method with the largest pivot first. It stops when
// the power left out is below the rounding of float32.
func (c FadingConfig) jakesFactor() [][]float64 {
	const negligible = 1e-14
	var rows [][]float64
	left := slices.Repeat([]float64{1}, c.Symbols)
	for pivot := 0; left[pivot] > negligible; pivot = floats.MaxIdx(left) {
		row := make([]float64, c.Symbols)
		for s := range row {
			row[s] = c.TimeCorrelation(s, pivot)
		}
		for _, earlier := range rows {
			floats.AddScaled(row, -earlier[pivot], earlier)
		}
		floats.Scale(1/math.Sqrt(left[pivot]), row)
		for s, b := range row {
			left[s] -= b * b
		}
		left[pivot] = 0
		rows = append(rows, row)
	}
	return rows
}

// Len is the number of float32 values in a response.
func (f *Fading) Len() int { return 2 * f.subcarriers * f.symbols }

// Draw fills h, which must hold Len values, with a random response. Rows are subcarriers, columns are
// symbols, and each value is a real part and then an imaginary part.
func (f *Fading) Draw(h []float32, rng *rand.Rand) {
	if f.steps != nil {
		f = f.steps[rng.IntN(dopplerSteps)]
	}
	buffer := f.scratch.Get().(*[]float32)
	defer f.scratch.Put(buffer)
	white, gains := f.split(*buffer)
	start := f.drawWhite(white, rng)
	if f.symbols == 1 { // One long row suits the vector kernels better than one narrow column.
		kernel.MatMul(h, white, f.steering, 1, 2*f.taps, 2*f.subcarriers)
		return
	}
	f.colour(gains, white, start)
	kernel.MatMul(h, f.steering, gains, f.subcarriers, 2*f.taps, 2*f.symbols)
}

func (f *Fading) split(buffer []float32) (white, gains []float32) {
	return buffer[:2*f.taps*f.rank], buffer[2*f.taps*f.rank:]
}

// drawWhite fills G, and returns the first gain of a specular ray.
func (f *Fading) drawWhite(white []float32, rng *rand.Rand) (start complex128) {
	for i := range white {
		white[i] = float32(rng.NormFloat64())
	}
	if f.ray != nil { // The first tap keeps the phase that it drew, and gets the mean power of G.
		start = cmplx.Rect(math.Sqrt2, math.Atan2(float64(white[1]), float64(white[0])))
		white[0], white[1] = float32(real(start)), float32(imag(start))
	}
	return start
}

// colour sets the rows A and jA of each tap's gains, which have a power of two.
func (f *Fading) colour(gains, white []float32, start complex128) {
	kernel.MatMul(gains, white, f.jakes, f.taps, 2*f.rank, 4*f.symbols)
	for s, turn := range f.ray {
		setRows(gains, 2*f.symbols, s, complex64(start*turn))
	}
}
