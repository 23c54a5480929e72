package receiver

import (
	"cmp"
	"math"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/nn"
)

// leastNoise is the Noise of a Burst at an SNR of 50 dB and above.
const leastNoise = 1e-5

// Models fills the three blocks. The zero value gives the classical chain: LS, max-log and soft Viterbi.
type Models struct{ Estimator, Demapper, Decoder Model }

// In returns the model of a block.
func (m *Models) In(b Block) *Model {
	return map[Block]*Model{Estimator: &m.Estimator, Demapper: &m.Demapper, Decoder: &m.Decoder}[b]
}

// Chain is a receiver. It is safe for concurrent use.
//
// An estimator network serves every rate. A demapper network serves only its own modulation, and a decoder network
// without a trellis only the code rate ½. The default classical block does the rest, and always the SIGNAL field.
type Chain struct {
	estimator     runner // nil for Perfect
	estimatorMACs int
	// demapper gives logits, for the modulation. It and decoder are nil in a classical chain.
	demapper, decoder *network
	modulation        wifi.Modulation
	demapperNoise     float64
	unweighted        bool
	// classical decodes what the network does not. hasTrellis means that the network does its work too.
	classical     classicalDecoder
	hasTrellis    bool
	signalViterbi *classic.Viterbi
	maxLogs       map[wifi.Modulation]*classic.MaxLog
	positions     map[wifi.Rate][]int
}

type classicalDecoder interface {
	runner
	// Operations is the work of a step.
	Operations() int
}

// New returns the chain with the given models, or an error that says why one does not fit its block.
func New(m Models) (c *Chain, err error) {
	for _, b := range Blocks() {
		if err := b.check(*m.In(b)); err != nil {
			return nil, err
		}
	}
	c = &Chain{maxLogs: map[wifi.Modulation]*classic.MaxLog{}, positions: map[wifi.Rate][]int{}}
	for _, r := range wifi.Rates() {
		c.positions[r] = r.Positions()
		if c.maxLogs[r.Modulation], err = classic.NewMaxLog(r.Modulation, 1); err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(c.setEstimator(m.Estimator), c.setDemapper(m.Demapper), c.setDecoder(m.Decoder)); err != nil {
		return nil, err
	}
	return c, nil
}

// classicalChain returns the chain without networks.
var classicalChain = sync.OnceValue(func() *Chain {
	c, _ := New(Models{}) // The usual models fit their blocks.
	return c
})

func (c *Chain) setEstimator(m Model) error {
	switch {
	case m.Network != nil:
		n, err := newNetwork(m.Network)
		if err != nil {
			return err
		}
		c.estimator, c.estimatorMACs = n, n.macs
	case m.Classic == LMMSE:
		c.estimator, c.estimatorMACs = classic.FieldLMMSE{}, classic.FieldLMMSE{}.MACs()
	case m.Classic != Perfect:
		c.estimator, c.estimatorMACs = classic.FieldLS{}, classic.FieldLS{}.MACs()
	}
	return nil
}

func (c *Chain) setDecoder(m Model) (err error) {
	if c.signalViterbi, err = classic.NewViterbi(wifi.Code(), false); err != nil {
		return err
	}
	if c.classical = c.signalViterbi; m.Network == nil {
		switch m.Classic {
		case HardViterbi:
			c.classical, err = classic.NewViterbi(wifi.Code(), true)
		case BCJR:
			c.classical, err = classic.NewBCJR(wifi.Code(), 0.5)
		}
		return err
	}
	_, c.hasTrellis = firstOp[nn.Trellis](m.Network)
	if c.decoder, err = newNetwork(m.Network); err != nil {
		return err
	}
	return CheckCode(m.Network, wifi.Code())
}

// Fallbacks lists the blocks that have a network, but use the classical model at a rate.
func (c *Chain) Fallbacks(r wifi.Rate) (blocks []Block) {
	if c.demapper != nil && !c.demaps(r) {
		blocks = append(blocks, Demapper)
	}
	if c.decoder != nil && !c.decodes(r) {
		blocks = append(blocks, Decoder)
	}
	return blocks
}

func (c *Chain) demaps(r wifi.Rate) bool { return c.demapper != nil && c.modulation == r.Modulation }
func (c *Chain) decodes(r wifi.Rate) bool {
	return c.decoder != nil && (c.hasTrellis || !r.Punctured())
}

// Operations counts the real multiplications, additions and comparisons of each block on one packet.
// A multiply-accumulate is two. A network's activations are not counted.
type Operations struct {
	Estimator int `json:"estimator"`
	Demapper  int `json:"demapper"`
	Decoder   int `json:"decoder"`
}

// Total is the sum over the blocks.
func (o Operations) Total() int { return o.Estimator + o.Demapper + o.Decoder }

// Operations returns the work on a packet whose PSDU has the given length.
func (c *Chain) Operations(r wifi.Rate, bytes int) Operations {
	symbols, steps := r.Symbols(bytes), wifi.Steps(bytes)
	o := Operations{2 * c.estimatorMACs, 2 * symbols * c.maxLogs[r.Modulation].MACs(), steps * c.classical.Operations()}
	if c.demaps(r) {
		o.Demapper = 2 * c.demapper.macsFor(symbols*wifi.DataSubcarriers)
	}
	if c.hasTrellis {
		o.Decoder += 2 * c.decoder.macsFor(steps)
	} else if c.decodes(r) {
		o.Decoder = 2 * c.decoder.macsFor(steps)
	}
	return o
}

// begin estimates a packet's channel, and returns the demodulator of its symbols. Only Perfect uses the true channel.
func (c *Chain) begin(s signal, l lock, truth []complex64) (*Burst, *demodulator, error) {
	b := &Burst{Field: l.readField(s), Channel: truth}
	b.Noise = float32(max(b.Field.Noise(), leastNoise))
	if c.estimator != nil {
		b.Channel = make([]complex64, wifi.Subcarriers)
		if err := c.estimator.Run(data.Floats(b.Channel), data.Floats(b.Field[:])); err != nil {
			return nil, nil, err
		}
	}
	return b, newDemodulator(s, l, b.Channel, float64(b.Noise)), nil
}

// A decoder network trains on true LLRs at low SNRs, so it never sees large ones. They are limited to
// ±MaxLLR. First, those of a very clean packet are scaled down to a mean size of MeanLLR, so that its
// doubtful bits, as after clipping, still stand out.
const (
	MeanLLR = 30
	MaxLLR  = 20
)

// Condition prepares a packet's LLRs for a decoder network, in place, and returns the factor by which
// it scaled them. What is NaN becomes zero.
func Condition(llrs []float32) (factor float32) {
	var sum float64
	for i, llr := range llrs {
		if math.IsNaN(float64(llr)) || math.IsInf(float64(llr), 0) {
			llrs[i] = 0
		}
		sum += math.Abs(float64(llrs[i]))
	}
	factor = float32(min(1, MeanLLR*float64(len(llrs))/sum))
	kernel.Scale(llrs, factor, llrs)
	for i, llr := range llrs {
		llrs[i] = min(max(llr, -MaxLLR), MaxLLR)
	}
	return factor
}

// decode returns the bits that the encoder took for a PSDU, to the end of the tail.
func (c *Chain) decode(b *Burst, r wifi.Rate, bytes int) ([]byte, error) {
	llrs, err := c.demap(b, r, true)
	if err != nil {
		return nil, err
	}
	if llrs = llrs[:2*wifi.Steps(bytes)]; !c.decodes(r) {
		return decide(c.classical, llrs)
	}
	Condition(llrs)
	return decide(probabilities{c.decoder}, llrs)
}

// decodeSignal returns the bits of a burst that holds the SIGNAL symbol.
func (c *Chain) decodeSignal(b *Burst) ([]byte, error) {
	llrs, err := c.demap(b, wifi.Rates()[0], false)
	if err != nil {
		return nil, err
	}
	return decide(c.signalViterbi, llrs)
}

func decide(decoder runner, llrs []float32) ([]byte, error) {
	ones, bits := make([]float32, len(llrs)/2), make([]byte, len(llrs)/2)
	err := decoder.Run(ones, llrs)
	for t, p := range ones {
		if p > 0.5 {
			bits[t] = 1
		}
	}
	return bits, err
}
