package wifi

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/ofdm"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/internal/seeds"
)

// maxBits is the longest message of a block.
const maxBits = 1 << 20

// BCCConfig holds the settings of the scenario bcc: a binary convolutional code of rate ½, alone,
// over BPSK and white noise. Start from DefaultBCC.
type BCCConfig struct {
	// EbN0dB lists the values of Eb/N0 that samples cycle through, not counting the tail's energy: by default 0 to 5 in
	// steps of 1.
	//
	// It holds up to 1,000 values from −100 to 200.
	EbN0dB []float64 `json:"ebn0_db" yaml:"ebn0_db"`
	// TrainEbN0dB is a range from which training draws its Eb/N0 uniformly; without it, training uses EbN0dB if that is
	// given, or else 1.5 to 4.5.
	TrainEbN0dB []float64 `json:"train_ebn0_db" yaml:"train_ebn0_db"`
	// Bits is the message length without the tail, up to 1,048,576.
	Bits int `json:"bits" yaml:"bits"`
	// Code lists the two generator polynomials in octal, without a prefix.
	Code []int `json:"code" yaml:"code"`
	// Ones is the probability that a message bit is 1, from 0.001 to 0.999, and 0.5 by default.
	Ones       float64 `json:"ones,omitempty" yaml:"ones,omitempty"`
	BCCChannel `yaml:",inline"`
}

// DefaultBCC returns the code of 802.11, in blocks of 128 steps.
func DefaultBCC() BCCConfig { return BCCConfig{Bits: 122, Code: []int{133, 171}} }

// Generators returns the code's generators as numbers. The BCCConfig must be valid.
func (c BCCConfig) Generators() [2]int {
	code, _ := convcode.FromOctal(c.Code)
	return code
}

// ShareOfOnes returns Ones, or 0.5 if that is zero.
func (c BCCConfig) ShareOfOnes() float64 { return cmp.Or(c.Ones, 0.5) }

// Tail returns the number of zeros that follow the message, and bring the encoder back to its zero state.
func (c BCCConfig) Tail() int { return convcode.Code(c.Generators()).Length() - 1 }

// Signals returns the shapes of x, the LLRs log(P₀/P₁) of each step's two coded bits, and of y,
// the message and its tail.
func (c BCCConfig) Signals() (x, y data.Signal) { return DecoderSignals(c.Bits + c.Tail()) }

// DecoderSignals returns the shapes of the LLRs and of the bits of a block.
func DecoderSignals(steps int) (x, y data.Signal) {
	return data.Signal{Shape: []int{steps, 2}}, data.Signal{Shape: []int{steps}}
}

// Validate returns an error that names the first wrong key.
func (c BCCConfig) Validate() error {
	_, err := convcode.FromOctal(c.Code)
	return cmp.Or(err, bounds.SNR("ebn0_db", c.EbN0dB...), checkRange("train_ebn0_db", c.TrainEbN0dB), bounds.Within("bits", c.Bits, 1, maxBits),
		bounds.Within("ones", c.ShareOfOnes(), 0.001, 0.999), c.validate())
}

// NewBCC returns n samples of a split, each simulated when it is read. Sample i depends only on the
// BCCConfig, the split, the seed and i. BitErrors counts the bits of the message, not those of the tail.
func NewBCC(c BCCConfig, split data.Split, seed uint64, n int) (data.Link, error) {
	if err := cmp.Or(c.Validate(), split.Check(n)); err != nil {
		return nil, err
	}
	s := &bcc{
		bits: c.Bits, steps: c.Bits + c.Tail(), ones: c.ShareOfOnes(), channel: c.BCCChannel, seed: seed, stream: "bcc/" + string(split),
		generators: convcode.Code(c.Generators()).Generators(),
		levels:     chooseLevels(split, c.EbN0dB, c.TrainEbN0dB, []float64{0, 1, 2, 3, 4, 5}, []float64{1.5, 4.5}),
	}
	x, y := c.Signals()
	return data.WithBitErrors(data.FromFunc(data.Info{Len: n, X: x, Y: y, HasY: true, HasSNR: true}, s.read), s.bitErrors), nil
}

type bcc struct {
	bits, steps int
	ones        float64
	channel     BCCChannel
	generators  [2]convcode.Poly
	levels      levels
	seed        uint64
	stream      string
}

// drawMessage fills y with the message and the tail of sample i, and returns the generator of the rest.
func (s *bcc) drawMessage(y []float32, i int) *rand.Rand {
	rng := seeds.New(s.seed, s.stream, i)
	for part := range slices.Chunk(y[:s.bits], 64) {
		word := rng.Uint64()
		for j := range part {
			if part[j] = float32(word >> j & 1); s.ones != 0.5 {
				part[j] = float32(toBit(rng.Float64() < s.ones))
			}
		}
	}
	clear(y[s.bits:])
	return rng
}

func (s *bcc) read(dst *data.Sample, i int) error {
	rng := s.drawMessage(dst.Y, i)
	dst.SNRdB = s.levels.draw(rng, i)
	passage := s.channel.newPassage(rng, ofdm.NoiseVariance(dst.SNRdB))
	var history convcode.Poly
	for t, bit := range dst.Y {
		history = history<<1 | convcode.Poly(bit)
		for j, g := range s.generators {
			dst.X[2*t+j] = passage.llr(2*t+j, g.Filter(history))
		}
	}
	return nil
}

func (s *bcc) bitErrors(estimate []float32, i int) (wrong, sent int, err error) {
	y := make([]float32, s.steps)
	if len(estimate) != len(y) {
		return 0, 0, fmt.Errorf("the estimate has %d values, but a block has %d steps", len(estimate), len(y))
	}
	s.drawMessage(y, i)
	return data.WrongBits(estimate[:s.bits], y[:s.bits]), s.bits, nil
}

func toBit(one bool) byte {
	if one {
		return 1
	}
	return 0
}
