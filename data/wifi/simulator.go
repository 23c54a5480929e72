package wifi

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/seeds"
)

// ExcerptMargin is the number of samples that an Excerpt has on each side of the long training field.
const ExcerptMargin = 64

// Excerpt is the part of a packet that a channel estimate depends on.
type Excerpt [FieldSamples + 2*ExcerptMargin]complex64

// excerpts differ in their SIGNAL fields.
var excerpts = sync.OnceValue(func() (all []Excerpt) {
	for i := range 64 {
		all = append(all, Excerpt(modulate(rates[i%len(rates)], 1+63*i, nil)[FieldSamples-ExcerptMargin:]))
	}
	return all
})

// Reception is a packet, or an excerpt of one, as it reaches a receiver.
type Reception struct {
	// Clean is Samples without noise, DC and clipping.
	Samples, Clean []complex64
	// Field is the sample at which the long training field starts on the first path, rounded down.
	Field int
	SNRdB float64
	// PSDU ends with its FCS, if there is room. Bits is what the encoder took, to the end of the tail.
	// An excerpt has neither.
	PSDU, Bits []byte
}

// Simulator sends packets over a link. Reception i depends only on the Config, the split, the seed and i, and the SNR
// changes only the scale of its noise. A Simulator is safe for concurrent use.
type Simulator struct {
	config Config
	paths  paths
	levels levels
	seed   uint64
	stream string
}

// NewSimulator returns the simulator of a split.
func NewSimulator(c Config, split data.Split, seed uint64) (*Simulator, error) {
	if err := cmp.Or(c.Validate(), split.Check(1)); err != nil {
		return nil, err
	}
	line, err := channel.TGn(c.Profile)
	if split == data.Test {
		c.Filtered = 0
	}
	return &Simulator{
		config: c, paths: newPaths(line), seed: seed, stream: "wifi-a/" + string(split),
		levels: chooseLevels(split, c.SNRdB, c.TrainSNRdB, []float64{2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24}, []float64{0, 30}),
	}, err
}

// Packet sends random bytes. The samples run on a little after the packet's end.
func (s *Simulator) Packet(i int) Reception {
	const scramblerStates, fcsBytes = 127, 4
	rng, rate := seeds.New(s.seed, s.stream, i), s.config.Rate()
	response, psdu := s.drawResponse(rng), make([]byte, s.config.Length())
	for j := range psdu {
		psdu[j] = byte(rng.Uint32())
	}
	if len(psdu) > fcsBytes {
		psdu = AppendFCS(psdu[:len(psdu)-fcsBytes])
	}
	bits := dataField(rate, psdu, byte(1+rng.IntN(scramblerStates)))
	sent := modulate(rate, len(psdu), bits)
	r := Reception{Clean: make([]complex64, len(sent)+len(response.taps)), Field: FieldSamples, PSDU: psdu, Bits: bits[:Steps(len(psdu))]}
	response.apply(r.Clean, sent)
	s.receive(&r, rng, i, meanPower(r.Clean[:len(sent)]))
	return r
}

// Excerpt sends only the long training field and its surroundings.
func (s *Simulator) Excerpt(i int) Reception {
	rng := seeds.New(s.seed, s.stream, i)
	response := s.drawResponse(rng)
	return s.sendExcerpt(&excerpts()[rng.IntN(len(excerpts()))], response, rng, i)
}

// Replay sends a recorded excerpt, which has been through a channel already. It gets a new phase
// of the carrier and of the sampling clock, and new noise.
func (s *Simulator) Replay(recorded *Excerpt, i int) Reception {
	rng := seeds.New(s.seed, s.stream, i)
	return s.sendExcerpt(recorded, paths{[]float64{0}, []float64{1}}.draw(rng), rng, i)
}

func (s *Simulator) sendExcerpt(e *Excerpt, response filter, rng *rand.Rand, i int) Reception {
	r := Reception{Clean: make([]complex64, len(e)), Field: ExcerptMargin}
	response.apply(r.Clean, e[:])
	s.receive(&r, rng, i, meanPower(r.Clean[r.Field:][:FieldSamples]))
	return r
}

func (s *Simulator) drawResponse(rng *rand.Rand) filter {
	response := s.paths.draw(rng)
	if rng.Float64() < s.config.Filtered {
		return response.withRadios(rng)
	}
	return response
}

// receive adds the noise and the impairments to a signal of the given power.
func (s *Simulator) receive(r *Reception, rng *rand.Rand, i int, power float64) {
	c := s.config.Impairments
	if c.ClockPPM != 0 {
		r.Clean = resample(r.Clean, c.ClockPPM)
	}
	if c.OffsetKHz != 0 {
		shift(r.Clean, c.OffsetKHz)
	}
	r.SNRdB, r.Samples = s.levels.draw(rng, i), slices.Clone(r.Clean)
	rms := math.Sqrt(power)
	dc, noise := cmplx.Rect(c.DC*rms, 2*math.Pi*rng.Float64()), rms*math.Sqrt(ofdm.NoiseVariance(r.SNRdB))
	for n := range r.Samples {
		r.Samples[n] += complex64(dc + gaussian(rng, noise))
	}
	if limit := float32(c.Clip * rms); limit > 0 {
		values := data.Floats(r.Samples)
		for n, v := range values {
			values[n] = min(max(v, -limit), limit)
		}
	}
}

func meanPower(samples []complex64) float64 {
	values := data.Floats(samples)
	return float64(kernel.Dot(values, values)) / float64(len(samples))
}
