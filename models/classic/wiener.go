package classic

import (
	"cmp"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/lte"
	"github.com/phyforge/phyforge/data/wifip"
	"github.com/phyforge/phyforge/internal/parallel"
)

// maxJointPilots is the size of the largest matrix that is inverted.
const maxJointPilots = 336

// Wiener is a linear minimum mean squared error estimator that knows the channel's statistics: ĥ = R_hp·(R_pp +
// σ²I)⁻¹·x, where R_pp correlates the pilots with each other, and R_hp the grid with the pilots.
type Wiener struct {
	frame
	inversion Inversion
	filter    interface {
		apply(y, x []float32, noise noiseLevel) (ok bool)
		bytes(threads int) int64
	}
	// repeats is the number of symbols that x averages, and typical the mean σ² of the training split.
	repeats, typical float64
	parameters, macs int
	// design is nil for the filter on taps.
	design *wienerDesign
}

// wienerDesign says which pilots are filtered together, and how they reach the other symbols.
type wienerDesign struct {
	channel channel.FadingConfig
	// symbols lists the pilot symbols, and combs the pilot subcarriers of each.
	symbols []int
	combs   [][]int
	// joint filters all symbols together. Otherwise each is filtered alone, and the results are interpolated.
	// The combs are then shifts of each other, so one inverse serves them all.
	joint bool
}

// order is the size of the matrix that is inverted.
func (d wienerDesign) order() int {
	if d.joint {
		return len(d.combs) * len(d.combs[0])
	}
	return len(d.combs[0])
}

// NewFrequencyLMMSE returns the LSiDNN paper's estimator for the lte scenario: LMMSE along frequency
// in each pilot symbol, and then the interpolation in time of Bilinear.
func NewFrequencyLMMSE(c lte.Config, inversion Inversion) (*Wiener, error) {
	return newLTEWiener(c, inversion, false)
}

// NewGridLMMSE returns the LMMSE estimator over both frequency and time for the lte scenario. No
// estimator has a lower NMSE. It takes at most 336 pilots.
func NewGridLMMSE(c lte.Config, inversion Inversion) (*Wiener, error) {
	return newLTEWiener(c, inversion, true)
}

func newLTEWiener(c lte.Config, inversion Inversion, joint bool) (*Wiener, error) {
	if err := cmp.Or(c.Validate(), inversion.Validate()); err != nil {
		return nil, err
	}
	c = c.Resolved(data.Train)
	d := wienerDesign{channel: c.Channel(), symbols: c.PilotSymbols, combs: pilotSubcarriers(c), joint: joint}
	if d.order() > maxJointPilots {
		return nil, fmt.Errorf("the pattern has %d pilots, and LMMSE in two dimensions takes at most %d; use fewer, or LMMSE along frequency",
			d.order(), maxJointPilots)
	}
	x, y := c.Signals()
	return newWiener(frame{x, y}, d, inversion, c.SNRdB, 1), nil
}

// NewPreambleMMSE returns the MMSE estimator for the wifi-p scenario. No estimator has a lower NMSE.
func NewPreambleMMSE(c wifip.Config, inversion Inversion) (*Wiener, error) {
	if err := cmp.Or(c.Validate(), inversion.Validate()); err != nil {
		return nil, err
	}
	x, y := c.Signals()
	d := wienerDesign{channel: c.Channel(), symbols: []int{0}, combs: [][]int{upTo(x.Shape[0])}}
	return newWiener(frame{x, y}, d, inversion, c.Resolved(data.Train).SNRdB, wifip.TrainingSymbols), nil
}

// withoutFilter returns a Wiener that still lacks its filter and its costs.
func withoutFilter(f frame, inversion Inversion, trainingSNRdB []float64, repeats float64) *Wiener {
	e := &Wiener{frame: f, inversion: inversion.resolved(), repeats: repeats}
	for _, snrDB := range trainingSNRdB {
		e.typical += e.noise(snrDB) / float64(len(trainingSNRdB))
	}
	return e
}

func newWiener(f frame, d wienerDesign, inversion Inversion, trainingSNRdB []float64, repeats float64) *Wiener {
	e, order := withoutFilter(f, inversion, trainingSNRdB, repeats), d.order()
	e.design, e.parameters = &d, 2*order*order+f.x.Len()*f.y.Shape[0]+d.channel.Symbols*len(d.symbols)
	e.macs = 2*f.x.Len()*(order+f.y.Shape[0]) + f.y.Len()*len(d.symbols)
	if e.inversion.Precision == Float32 {
		e.filter = newWienerFilter[float32](d, e.inversion.Method)
	} else {
		e.filter = newWienerFilter[float64](d, e.inversion.Method)
	}
	return e
}

// noise is the σ² of x.
func (e *Wiener) noise(snrDB float64) float64 { return math.Pow(10, -snrDB/10) / e.repeats }

// Run fills y from x where the SNR is not known. It takes for σ² the mean over the scenario's training labels.
func (e *Wiener) Run(y, x []float32) error { return e.run(y, x, noiseLevel{e.typical, e.typical}) }

// RunSample fills y from the sample's x and its SNR. With an SNR of NaN it is Run.
func (e *Wiener) RunSample(y []float32, s *data.Sample) error {
	if math.IsNaN(s.SNRdB) {
		return e.Run(y, s.X)
	}
	return e.run(y, s.X, noiseLevel{e.noise(s.SNRdB), e.noise(math.Round(s.SNRdB))})
}

func (e *Wiener) run(y, x []float32, noise noiseLevel) error {
	if err := e.check(y, x); err != nil {
		return err
	}
	if e.filter.apply(y, x, noise) {
		return nil
	}
	remedy := "use an SNR nearer to 0 dB"
	if e.inversion.Precision == Float32 {
		remedy += ", or float64"
	}
	return fmt.Errorf("at an SNR of %.4g dB the pilots' correlation matrix is singular or has no finite inverse, by %s in %s; %s",
		-10*math.Log10(noise.exact*e.repeats), e.inversion.Method, e.inversion.Precision, remedy)
}

// Memory is the most bytes that the inverses take, if the given number of threads run the estimator.
func (e *Wiener) Memory(threads int) int64 { return e.filter.bytes(parallel.Threads(threads)) }

// Parameters is the number of real values in the tables for one SNR: the inverse, and the factors of R_hp.
func (e *Wiener) Parameters() int { return e.parameters }

// MACs is the number of real multiply-accumulates in a frame, without the inversion. A complex one counts as four.
func (e *Wiener) MACs() int { return e.macs }
