package receiver

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// Block names a part of the chain that a network can replace.
type Block string

// The blocks.
const (
	Estimator Block = "estimator"
	Demapper  Block = "demapper"
	Decoder   Block = "decoder"
)

// Blocks lists the blocks in the chain's order.
func Blocks() []Block { return []Block{Estimator, Demapper, Decoder} }

// The classical models. Perfect is the channel without noise, which only a simulation knows. Unweighted is
// max-log with the same weight for every subcarrier, whatever its power.
const (
	LS          = "ls"
	LMMSE       = "lmmse"
	Perfect     = "perfect"
	MaxLog      = "max-log"
	Unweighted  = "max-log-unweighted"
	Viterbi     = "viterbi"
	HardViterbi = "viterbi-hard"
	BCJR        = "bcjr"
)

// Classics lists the block's classical models. The first is the default.
func (b Block) Classics() []string {
	return map[Block][]string{Estimator: {LS, LMMSE, Perfect}, Demapper: {MaxLog, Unweighted}, Decoder: {Viterbi, HardViterbi, BCJR}}[b]
}

// shapes describes what the block asks of a network.
func (b Block) shapes() string {
	return map[Block]string{
		Estimator: "x of 160 complex and y of 52 complex",
		Demapper:  "x of n complex and y of n×1×(1, 2, 4 or 6) real, for any n, as probabilities, logits or LLRs",
		Decoder:   "x of n×2 real and y of n real, for any n, as probabilities, logits or LLRs",
	}[b]
}

// Model fills a block: with a network, float or integer, or else with the classical model of that name. The zero Model
// is the default classical one.
type Model struct {
	Network *nn.Network
	Classic string
}

// Block returns the block that a network's shapes fit, or that has the classical model.
func (m Model) Block() (Block, error) {
	var names []string
	for _, b := range Blocks() {
		if m.Network != nil && b.fits(m.Network) || m.Network == nil && slices.Contains(b.Classics(), m.Classic) {
			return b, nil
		}
		names = append(names, b.Classics()...)
	}
	if m.Network == nil {
		return "", suggest.Unknown("classical block", m.Classic, names)
	}
	return "", fmt.Errorf("the model takes x of %v and gives y of %v, which fits no block of the receiver; an estimator has %s; a demapper %s; a decoder %s",
		m.Network.Input.Signal, m.Network.Output.Signal, Estimator.shapes(), Demapper.shapes(), Decoder.shapes())
}

func (b Block) fits(net *nn.Network) bool {
	x, y := classic.FieldSignals()
	rows, bits := net.Input.Maps().Rows, wifi.Modulation(net.Output.Maps().Channels)
	switch {
	case b == Estimator:
	case net.Window == nil || !net.Heads()[0].Form.OfBits():
		return false
	case b == Decoder:
		x, y = wifi.DecoderSignals(rows)
	case bits.String() == "":
		return false
	default:
		x, y = demapperSignals(rows, bits)
	}
	return net.Input.Equal(x) && net.Output.Equal(y)
}

// check returns an error unless the model can fill the block.
func (b Block) check(m Model) error {
	if m.Network == nil {
		return suggest.Check("classical "+string(b), cmp.Or(m.Classic, b.Classics()[0]), b.Classics())
	}
	if err := m.Network.Validate(); err != nil || b.fits(m.Network) {
		return err
	}
	remedy := "give a model with " + b.shapes()
	if other, err := m.Block(); err == nil {
		remedy = fmt.Sprintf("give it as the %s, and for the %s a model with %s", other, b, b.shapes())
	}
	return fmt.Errorf("the %s takes x of %v and gives y of %v, which does not fit; %s", b, m.Network.Input.Signal, m.Network.Output.Signal, remedy)
}

// runner is a network's runtime or a classical model.
type runner interface {
	Run(y, x []float32) error
}

// network is a block's network, ready to run.
type network struct {
	*infer.Runtime
	// macs is the work for one row of a sequence, or else for the whole input.
	macs   int
	window *nn.Window
	// form is that of the output.
	form data.Form
}

// newNetwork returns nil for nil.
func newNetwork(net *nn.Network) (*network, error) {
	if net == nil {
		return nil, nil
	}
	runtime, err := infer.New(net)
	if err != nil {
		return nil, err
	}
	summary, err := net.Summarize()
	n := &network{Runtime: runtime, macs: summary.MACs, form: net.Heads()[0].Form}
	if net.Window != nil {
		n.macs, n.window = n.macs/net.Input.Maps().Rows, new(*net.Window)
	}
	return n, err
}

// probabilities runs a decoder network for the probabilities of ones, whatever form it gives.
type probabilities struct{ *network }

func (p probabilities) Run(y, x []float32) error {
	err := p.network.Run(y, x)
	p.form.ToOnes(y)
	return err
}

// macsFor returns the work on a sequence, with the rows that overlapping windows repeat.
func (n *network) macsFor(rows int) (macs int) {
	for span := range n.window.Spans(rows) {
		macs += n.macs * (span.To - span.From)
	}
	return macs
}
