package models

import (
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/models/nn"
)

// largestLLR is where a trellis decoder's input saturates. It lies well above the best bits at the code rate ¾, which
// would otherwise look like interference.
const largestLLR = 48.0

// A trellis decoder looks for interference within calmLayers × calmReach steps. It takes the steps beyond a window as calm.
const calmLayers, calmReach = 6, 15

// trellisWindow has the margin that the rate ¾ needs where a window starts or ends in a state that is not the true one.
var trellisWindow = nn.Window{Rows: 2048, Margin: 96}

// trellisDecoder weights each LLR by how likely it is to be interference. Depth dense layers of Hidden neurons compute
// that suspicion from the magnitudes within Width steps, and it counts for less if the highest suspicion in a longer
// stretch is low. No sign reaches the layers, so they treat all codewords alike. A weight stays above zero, so a clean
// block always decodes.
func trellisDecoder() Architecture {
	return Architecture{
		Name: "trellis-decoder", Summary: "decoder of a convolutional code: dense layers that learn the branch metrics of a trellis", Scenario: "bcc",
		X: data.Signal{Shape: []int{128, 2}}, Y: data.Signal{Shape: []int{128}},
		Defaults: Options{Width: 6, Hidden: 24, Depth: 2, Code: []int{133, 171}}, Keys: []string{"width", "hidden", "depth", "code"},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			code, err := convcode.FromOctal(opt.Code)
			if err != nil {
				return err
			}
			net.Window, net.Input.Gain = new(trellisWindow), nn.SyndromeLimit/largestLLR
			last := add(net, "nearby", nn.Nearby{Reach: opt.Width}, nn.Input)
			for i := range opt.Depth {
				last = add(net, fmt.Sprint("hidden", i+1), nn.Dense{Outputs: opt.Hidden, Activation: nn.ReLU, PerRow: true}, last)
			}
			suspicion := add(net, "suspicion", nn.Dense{Outputs: 2, PerRow: true}, last)
			last = add(net, "calm", nn.Function{Of: "2*sigmoid(1 - x/2)"}, suspicion)
			for i := range calmLayers {
				last = add(net, fmt.Sprint("calm", i+1), nn.Nearby{Reach: calmReach, Least: true}, last)
			}
			last = add(net, "doubt", nn.Subtract{}, suspicion, add(net, "relief", nn.Function{Of: "4*x"}, last))
			// The factor undoes the input's gain.
			last = add(net, "weights", nn.Function{Of: fmt.Sprintf("%g*(1 - 0.98*sigmoid(x + 4))", largestLLR/nn.SyndromeLimit)}, last)
			last = add(net, "metrics", nn.Multiply{}, add(net, "llrs", nn.Nearby{Signed: true}, nn.Input), last)
			add(net, "bits", nn.Sigmoid{}, add(net, "trellis", nn.Trellis{Code: code}, last))
			return net.Initialize(seed)
		},
	}
}

// Viterbi returns the soft Viterbi decoder of a code as a network that can be exported: a trellis alone, whose branch
// metrics are the LLRs. It gives logits.
func Viterbi(generators [2]int) (*nn.Network, error) {
	const steps = 128
	net := &nn.Network{
		Name: "viterbi", Window: new(trellisWindow), Input: nn.Port{Signal: data.Signal{Shape: []int{steps, 2}}, Gain: 1},
		Output: nn.Port{Signal: data.Signal{Shape: []int{steps}}, Gain: 1, Forms: []data.Form{data.Logits}},
	}
	add(net, "trellis", nn.Trellis{Code: generators}, nn.Input)
	return net, net.Validate()
}
