package nr

import (
	"cmp"
	"math"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/internal/seeds"
)

type source struct {
	data.Source
	config Config
	x, y   data.Signal
	// simulators has one for each entry of the profile.
	simulators []*channel.Simulator
	seed       uint64
	stream     string
	// period is the least common multiple of the numbers of SNR labels and speeds.
	period int
}

var generators = sync.Pool{New: func() any { return new(seeds.Generator) }}

// New returns n samples of a split, each simulated when it is read. Sample i depends only on the
// Config, the split, the seed and i, and its channel depends on neither the protocol nor the SNR.
func New(c Config, split data.Split, seed uint64, n int) (data.Source, error) {
	if err := cmp.Or(c.Validate(), split.Check(n)); err != nil {
		return nil, err
	}
	simulators, err := c.simulators()
	if err != nil {
		return nil, err
	}
	s := &source{simulators: simulators, config: c.Resolved(split), seed: seed, stream: "nr/" + string(split)}
	s.x, s.y = c.Signals()
	s.period = len(s.config.SpeedKMH)
	for s.period%len(s.config.SNRdB) != 0 {
		s.period += len(s.config.SpeedKMH)
	}
	s.Source = data.FromFunc(data.Info{Len: n, X: s.x, Y: s.y, HasY: true, HasSNR: true}, s.read)
	return s, nil
}

func (s *source) read(dst *data.Sample, i int) error {
	g := generators.Get().(*seeds.Generator)
	defer generators.Put(g)
	rng := g.Start(s.seed, s.stream, i)

	snr, speed := s.conditions(i)
	dst.SNRdB = snr
	power := s.draw(dst.Y, rng, speed)
	if s.config.Protocol == Released {
		s.observeSum(dst, g, 1/(2*snr))
	} else {
		s.observeEach(dst, g, power*ofdm.NoiseVariance(snr))
	}
	return nil
}

// conditions steps through both lists at once. The labels slip by one after each period, so that
// every label meets every speed equally often, while the speeds do not depend on the labels.
func (s *source) conditions(i int) (snr, speed float64) {
	snrs, speeds := s.config.SNRdB, s.config.SpeedKMH
	return snrs[(i%s.period+i/s.period%len(snrs))%len(snrs)], speeds[i%len(speeds)]
}

// pilotRow returns pilot subcarrier k of x and of y.
func (s *source) pilotRow(dst *data.Sample, k int) (x, y []complex64) {
	xWidth, yWidth := s.x.Shape[1], s.y.Shape[1]
	return data.Complexes(dst.X)[k*xWidth:][:xWidth], data.Complexes(dst.Y)[k*s.config.SubcarrierComb*yWidth:][:yWidth]
}

// observeSum gives all ports of a pilot antenna the value (Σh + n)/√ports.
func (s *source) observeSum(dst *data.Sample, g *seeds.Generator, noiseVariance float64) {
	ports, comb, scale := s.config.UEPorts, s.config.AntennaComb, float32(1/math.Sqrt(float64(s.config.UEPorts)))
	end := dst.X[len(dst.X)-len(dst.X)/ports:] // The noise waits here, where x does not overtake it.
	g.Normals(end, math.Sqrt(noiseVariance/2))
	noise, antennas := data.Complexes(end), s.x.Shape[1]/ports
	for k := range s.x.Shape[0] {
		x, y := s.pilotRow(dst, k)
		sumPorts(x, y, noise[k*antennas:][:antennas], ports, comb*ports, scale)
	}
}

// sumPorts overwrites the noise, which may be the end of x. Its loops run along the antennas, since ports are few.
func sumPorts(x, y, noise []complex64, ports, step int, scale float32) {
	for p := range ports {
		for antenna, at := 0, p; antenna < len(noise); antenna, at = antenna+1, at+step {
			noise[antenna] += y[at]
		}
	}
	for antenna, sum := range noise {
		x[antenna*ports] = complex(scale*real(sum), scale*imag(sum))
	}
	for p := 1; p < ports; p++ {
		for at := p; at < len(x); at += ports {
			x[at] = x[at-p]
		}
	}
}

// observeEach gives each port of a pilot antenna the value h + n.
func (s *source) observeEach(dst *data.Sample, g *seeds.Generator, noiseVariance float64) {
	ports, comb := s.config.UEPorts, s.config.AntennaComb
	g.Normals(dst.X, math.Sqrt(noiseVariance/2))
	for k := range s.x.Shape[0] {
		x, y := s.pilotRow(dst, k)
		for at := 0; at < len(x); at += ports {
			for p := range ports {
				x[at+p] += y[at*comb+p]
			}
		}
	}
}
