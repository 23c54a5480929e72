package compress

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// The values of Cost.Weights.
const (
	Reloadable = "reloadable"
	Constant   = "constant"
)

// Cost is a limit on the estimated hardware cost of a network's matrix products, which QAT meets by learning widths.
//
// With reloadable weights, the estimate is in bit operations: each multiply-accumulate costs the width of its weight
// times that of its input. With constant weights, each signed digit of a weight costs an adder, which is a little wider
// than its input, and a zero costs nothing.
type Cost struct {
	// Share is the cost to reach, as a fraction of the cost at the initial widths.
	Share float64 `json:"share" yaml:"share"`
	// Weights is reloadable, the default, to learn a width for each layer's weights, or constant, to learn the number
	// of signed digits in each weight.
	Weights string `json:"weights,omitempty" yaml:"weights,omitempty"`
}

// adderExcess is the number of bits by which a typical adder of a constant multiplier is wider than its input.
const adderExcess = 1.5

func (c Cost) check() error {
	switch {
	case c.Share == 0 && c.Weights != "":
		return errors.New("cost has no share; give one above 0 and at most 1, such as 0.5")
	case !(c.Share >= 0 && c.Share <= 1):
		return fmt.Errorf("cost.share is %v, but must be from 0 to 1", c.Share)
	}
	return suggest.Check("cost.weights", cmp.Or(c.Weights, Reloadable), []string{Reloadable, Constant})
}

// Of returns the estimated cost of an integer network.
func (c Cost) Of(net *nn.Network) (float64, error) {
	products, err := c.products(net)
	return c.total(products), err
}

// product holds what the cost of a layer with weight matrices depends on.
type product struct {
	layer string
	// input names the owner of its input's format.
	input                 string
	macs, digits          int
	weightBits, inputBits int
}

func (c Cost) products(net *nn.Network) (all []*product, err error) {
	if !net.Quantized() {
		return nil, errors.New("the network has no widths; quantise it first")
	}
	summary, err := net.Summarize()
	for i, s := range summary.Layers {
		if l := net.Layers[i]; l.HasMatrices() {
			p := &product{l.Name, net.FormatOwner(l.Inputs[0]), s.MACs - s.PrunedMACs, 0, l.Params[0].Bits, net.Format(l.Inputs[0]).Bits}
			for j := 0; j < len(l.Params); j += 2 {
				for _, code := range l.Params[j].Codes {
					p.digits += fixed.Digits(code)
				}
			}
			all = append(all, p)
		}
	}
	return all, err
}

func (c Cost) total(products []*product) (sum float64) {
	for _, p := range products {
		if c.Weights == Constant {
			sum += float64(p.digits) * (float64(p.inputBits) + adderExcess)
		} else {
			sum += float64(p.macs) * float64(p.weightBits*p.inputBits)
		}
	}
	return sum
}

// meet trains an integer network until it is within the limit. The given widths stay.
func (c Cost) meet(ctx context.Context, net *nn.Network, given []Width, job train.Job) (*train.Result, error) {
	s, err := c.shrinker(net, given, job)
	if err != nil {
		return nil, err
	}
	job.Start, job.Steer = nil, s.steer
	return train.Fit(checkpoint.Attach(ctx, []any{c, given}, s.move), net, job)
}

// Check returns an error if training an integer network cannot meet the limit, with the given widths and the job's
// frozen layers unchanged.
func (c Cost) Check(net *nn.Network, given []Width, job train.Job) error {
	if c.Share == 0 {
		return nil
	}
	_, err := c.shrinker(net, given, job)
	return err
}
