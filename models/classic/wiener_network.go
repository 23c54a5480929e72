package classic

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	// leastEigenvalue is that of the weakest direction which a stored filter keeps.
	leastEigenvalue = 1e-4
	// systemGain shares the range of a fixed-point format between the matrix and the reciprocals of its pivots. That
	// makes the solution small, and portGain gives it a bit back.
	systemGain, portGain = 32, 2
	// leastNoise, −39 dB, is added to σ², so that rounding cannot make the matrix singular.
	leastNoise = 0x1p-13
)

// WienerFormats returns the fixed-point formats that suit a Wiener's Network. They hold any SNR up to 63 dB.
func WienerFormats(inverts bool) (values, weights fixed.Point) {
	if inverts {
		return fixed.Point{Width: 24, Integer: 8}, fixed.Point{Width: 24, Integer: 7}
	}
	return fixed.Point{Width: 18, Integer: 7}, fixed.Point{Width: 18, Integer: 5}
}

func withSNR(x data.Signal) data.Signal {
	return data.Join(data.Part{Name: "x", Shape: x.Shape, Complex: x.Complex}, data.Part{Name: "snr_db", Shape: []int{1}})
}

// WithSNR returns samples as a Wiener's Network takes them: each x is followed by its SNR label.
func WithSNR(src data.Source) data.Source {
	info, n := src.Info(), src.Info().X.Len()
	info.X = withSNR(info.X)
	return data.FromFunc(info, func(dst *data.Sample, i int) error {
		plain := data.Sample{X: dst.X[:n], Y: dst.Y}
		err := src.Read(&plain, i)
		dst.X[n], dst.SNRdB = float32(plain.SNRdB), plain.SNRdB
		return err
	})
}

// Network returns the estimator as a float network that can be exported, with the two inputs x and snr_db. The
// channel's statistics are all in its weights.
//
// With inverts, it solves (R_pp + σ²I)·z = x for each frame. Otherwise it stores the filters in the eigenvectors of
// R_pp, where they differ only in the gains λ/(λ + σ²), and looks those up by the SNR.
func (e *Wiener) Network(inverts bool) (*nn.Network, error) {
	if e.design == nil {
		return nil, errors.New("this LMMSE is not a network here; use the scenario lte or wifi-p")
	}
	b := wienerBuilder{wienerDesign: *e.design, repeats: e.repeats}
	b.net = &nn.Network{Name: "lmmse-stored", Input: nn.Port{Signal: withSNR(e.x), Gain: 1}, Output: nn.Port{Signal: e.y, Gain: 1}}
	b.add("x", nn.Part{Shape: nn.Shape{Rows: b.order(), Cols: b.systems(), Channels: 2}}, nn.Input)
	b.add("snr", nn.Part{Start: e.x.Len(), Shape: nn.Shape{Rows: 1, Cols: 1, Channels: 1}}, nn.Input)
	alongFrequency := b.stored
	if inverts {
		b.net.Name, alongFrequency = "lmmse-inverting", b.inverting
		b.net.Input.Gain, b.net.Output.Gain = portGain, portGain
	}
	last, err := alongFrequency()
	if err == nil && b.channel.Symbols > 1 {
		last, err = b.alongTime(last)
	}
	if err != nil {
		return nil, err
	}
	b.add("grid", nn.Reshape{Shape: b.net.Output.Maps()}, last)
	return b.net.Clone(), b.net.Validate()
}

// wienerBuilder numbers the pilots in the order of x. Pilot i·systems + c is row i of the right-hand side c.
type wienerBuilder struct {
	wienerDesign
	repeats float64
	net     *nn.Network
}

func (b wienerBuilder) pilots() int  { return len(b.combs) * len(b.combs[0]) }
func (b wienerBuilder) systems() int { return b.pilots() / b.order() }

// correlation is that of a subcarrier in pilot symbol s with a pilot.
func (b wienerBuilder) correlation(subcarrier, s, pilot int) complex128 {
	own := pilot % len(b.symbols)
	if !b.joint && s != own {
		return 0
	}
	return complex(b.channel.TimeCorrelation(b.symbols[s], b.symbols[own]), 0) * b.channel.FrequencyCorrelation(subcarrier, b.combs[own][pilot/len(b.symbols)])
}

// ofPilots returns R_pp.
func (b wienerBuilder) ofPilots() [][]complex128 {
	return tabulate(b.order(), func(i, j int) complex128 {
		p, s := i*b.systems()/len(b.symbols), i*b.systems()%len(b.symbols)
		return b.correlation(b.combs[s][p], s, j*b.systems())
	})
}

// ofSymbols returns the rows of R_hp for the pilot symbols.
func (b wienerBuilder) ofSymbols() [][]complex128 {
	rows := newMatrix(len(b.channel.FrequenciesKHz)*len(b.symbols), b.pilots())
	for i, row := range rows {
		for pilot := range row {
			row[pilot] = b.correlation(i/len(b.symbols), i%len(b.symbols), pilot)
		}
	}
	return rows
}

func (b wienerBuilder) add(name string, op nn.Op, inputs ...string) string {
	b.net.Layers = append(b.net.Layers, nn.Layer{Name: name, Op: op, Inputs: inputs})
	return name
}

// dense takes the weights row by row, and biases that may be nil.
func (b wienerBuilder) dense(name string, op nn.Dense, weights, biases []float32, input string) string {
	b.add(name, op, input)
	b.net.Layers[len(b.net.Layers)-1].Params = []nn.Param{
		{Name: "weight", Shape: []int{op.Outputs, len(weights) / op.Outputs}, Values: weights},
		{Name: "bias", Shape: []int{op.Outputs}, Values: append(biases, make([]float32, op.Outputs-len(biases))...)},
	}
	return name
}

// product multiplies by a complex matrix and a gain.
func (b wienerBuilder) product(name string, matrix [][]complex128, gain float64, input string) string {
	var weights []float32
	for _, row := range matrix {
		for _, turn := range []complex128{1, -1i} { // The imaginary part is the real one of a turned product.
			for _, v := range row {
				weights = append(weights, float32(gain*real(turn*v)), float32(-gain*imag(turn*v)))
			}
		}
	}
	return b.dense(name, nn.Dense{Outputs: 2 * len(matrix)}, weights, nil, input)
}

// gains gives λ/(λ + σ²) for each λ, which is a sigmoid of the SNR in decibels.
func (b wienerBuilder) gains(values ...float64) string {
	var biases []float32
	for _, v := range values {
		biases = append(biases, float32(math.Log(v*b.repeats)))
	}
	logits := b.dense("logits", nn.Dense{Outputs: len(values)}, slices.Repeat([]float32{math.Ln10 / 10 / b.net.Input.Gain}, len(values)), biases, "snr")
	return b.add("gains", nn.Sigmoid{}, logits)
}

func (b wienerBuilder) stored() (string, error) {
	values, vectors, err := eigen(b.ofPilots())
	if err != nil {
		return "", err
	}
	var kept []float64
	var analysis [][]complex128
	cross := b.ofSymbols()
	synthesis := make([][]complex128, len(cross))
	for e := 0; e < len(values) && values[e] >= leastEigenvalue; e++ {
		for c := range b.systems() {
			row := make([]complex128, b.pilots())
			for i, v := range vectors[e] {
				row[i*b.systems()+c] = cmplx.Conj(v)
			}
			for k, correlations := range cross {
				var sum complex128
				for pilot, v := range row {
					sum += correlations[pilot] * cmplx.Conj(v)
				}
				synthesis[k] = append(synthesis[k], sum/complex(values[e], 0))
			}
			kept, analysis = append(kept, values[e], values[e]), append(analysis, row)
		}
	}
	filtered := b.add("filtered", nn.Multiply{}, b.product("analysis", analysis, 1, "x"), b.gains(kept...))
	return b.product("frequency", synthesis, 1, filtered), nil
}

// inverting divides both sides by 1 + σ². With g = 1/(1 + σ²), the system is (I + g·(R_pp − I))·z = g·x, whose diagonal
// is one at any SNR.
func (b wienerBuilder) inverting() (string, error) {
	n := b.order()
	if n < 2 || n > nn.MaxSolveRows {
		return "", fmt.Errorf("the matrix has %d rows, but a circuit inverts from 2 to %d; use other pilots, or stored filters", n, nn.MaxSolveRows)
	}
	weights, biases := make([]float32, 2*n*n), make([]float32, 2*n*n)
	for i, v := range slices.Concat(b.ofPilots()...) {
		if i/n == i%n {
			v, biases[2*i] = v-1, systemGain*(1+leastNoise)
		}
		put(weights, i, systemGain*v)
	}
	g := b.gains(1)
	matrix := b.add("matrix", nn.Reshape{Shape: nn.Shape{Rows: n, Cols: n, Channels: 2}}, b.dense("entries", nn.Dense{Outputs: len(weights)}, weights, biases, g))
	system := b.add("system", nn.Concat{Axis: nn.Cols}, matrix, b.add("sides", nn.Multiply{}, "x", g))
	return b.product("frequency", b.ofSymbols(), systemGain, b.add("solve", nn.Solve{}, system)), nil
}

// alongTime takes the estimates in the pilot symbols to all symbols.
func (b wienerBuilder) alongTime(input string) (string, error) {
	const leastShare = 1e-6 // Without Doppler, the pilot symbols' correlation is singular.
	n := len(b.symbols)
	values, vectors, err := eigen(tabulate(n, func(i, j int) complex128 { return complex(b.channel.TimeCorrelation(b.symbols[i], b.symbols[j]), 0) }))
	if err != nil {
		return "", err
	}
	var weights []float32
	for t := range b.channel.Symbols {
		row := make([]float32, n)
		if at := blendAt(b.symbols, t); !b.joint {
			row[at.from] += float32(1 - at.share)
			row[at.to] += float32(at.share)
		}
		for e := 0; b.joint && e < n && values[e] > leastShare*values[0]; e++ {
			var along complex128
			for s, v := range vectors[e] {
				along += complex(b.channel.TimeCorrelation(t, b.symbols[s])/values[e], 0) * v
			}
			for s, v := range vectors[e] {
				row[s] += float32(real(along * cmplx.Conj(v)))
			}
		}
		weights = append(append(weights, row...), row...)
	}
	symbols := b.add("symbols", nn.Reshape{Shape: nn.Shape{Rows: len(b.channel.FrequenciesKHz), Cols: n, Channels: 2}}, input)
	return b.dense("time", nn.Dense{Outputs: 2 * b.channel.Symbols, Groups: 2, PerRow: true}, weights, nil, symbols), nil
}
