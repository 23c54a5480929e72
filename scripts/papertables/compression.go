package main

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/models/nn"
)

// block is a network of Soltani et al., with its published compression and its latencies before and after that.
type block struct {
	name, architecture string
	pruned             bool
	weightBits         int
	before, after      float64
	// memories multiplies the device's BRAMs, for a network that otherwise fits in no form.
	memories int
}

var blocks = []block{
	{"estimator", "wifi-estimator-split", true, 8, 1670, 330, 1},
	{"demapper", "wifi-demapper", false, 4, 4.97, 0.89, 1},
	{"decoder, 4× BRAM", "gru-decoder", true, 8, 210, 38, 4},
}

// forms returns the block in the 24 bits of a float32's mantissa, in int8, with the published pruning too, and with the published schemes as well.
func (b block) forms(ctx context.Context) ([]*nn.Network, error) {
	float, err := untrained(b.architecture)
	if err != nil {
		return nil, err
	}
	noise, err := data.Generate(data.Info{Len: 1, X: float.Input.Signal, Y: float.Output.Signal}, data.Train, 1, func(s *data.Sample, rng *rand.Rand) {
		for i := range s.X {
			s.X[i] = float32(rng.NormFloat64())
		}
	})
	pruned := float
	if err == nil && b.pruned {
		pruned, err = compress.Prune(float, compress.DefaultPruning())
	}
	var all []*nn.Network
	for _, form := range []struct {
		net                        *nn.Network
		weightBits, activationBits int
		mixed                      bool
	}{{float, 24, 24, false}, {float, 8, 8, false}, {pruned, 8, 8, false}, {pruned, b.weightBits, 8, true}} {
		q, net := compress.Quantization{WeightBits: form.weightBits, ActivationBits: form.activationBits, CalibrationSamples: 1}, (*nn.Network)(nil)
		if err == nil && form.mixed {
			net, err = compress.Mix(ctx, form.net, q, compress.DefaultMixing(), noise, 1)
		} else if err == nil {
			net, err = compress.PTQ(ctx, form.net, q, noise, 1)
		}
		all = append(all, net)
	}
	return all, err
}

// compression counts the cycles of the fastest design for each form, on the paper's device and with a sixteenth of its
// DSPs. The cycles are those of the search, and no design is simulated.
func compression(ctx context.Context, j job) error {
	t := pretty.Table{{"Network", "DSPs", "24 bits", "int8", "BCR", "BCR and MSQ", "Cut from 24 bits", "Cut from int8", "Published"}}
	for _, b := range blocks {
		forms, err := b.forms(ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", b.name, err)
		}
		for _, share := range []int{1, 16} {
			target := fastestOn("Kintex-7-410T", 100)
			target.Device.DSP, target.Device.BRAM = target.Device.DSP/share, target.Device.BRAM*b.memories
			cells, designs := []string{b.name, pretty.Count(target.Device.DSP)}, []*fpga.Design(nil)
			for _, net := range forms {
				d, err := fpga.Find(ctx, net, target)
				if err != nil {
					return fmt.Errorf("%s: %w", b.name, err)
				}
				cells, designs = append(cells, map[bool]string{true: pretty.Count(d.Cycles), false: "too large"}[d.Fits]), append(designs, d)
			}
			for _, from := range designs[:2] {
				to, text := designs[len(designs)-1], "n/a"
				if from.Fits && to.Fits {
					text = cut(float64(from.Cycles), float64(to.Cycles))
				}
				cells = append(cells, text)
			}
			t.Add(append(cells, cut(b.before, b.after))...)
		}
	}
	t.Write(j.out, 1)
	return nil
}

func cut(before, after float64) string { return fmt.Sprintf("%.0f%%", 100*(1-after/before)) }
