package models

import "github.com/phyforge/phyforge/models/nn"

// channelformer attends to its whole input as one token, and then treats it as an image with a row for
// each pilot and a column for each of its parts. Its last dense layer grows with the product of the two
// grids, so its own grid is that of LTE: on that of 5G it has 1,147 million parameters.
func channelformer() Architecture {
	const heads = 2
	x, y := lteSignals()
	return Architecture{
		Name: "channelformer", Summary: "channel estimator of an attention encoder and a residual decoder", Scenario: "lte", X: x, Y: y,
		Defaults: Options{Width: 12, Hidden: 12, Depth: 3}, Keys: []string{"width", "hidden", "depth"},
		layers: func(net *nn.Network, opt Options, seed uint64) error {
			in, out := net.Input.Maps(), net.Output.Maps()
			image := func(channels int, of nn.Shape) nn.Reshape {
				return nn.Reshape{Shape: nn.Shape{Channels: channels, Rows: of.Rows * of.Cols, Cols: of.Channels}}
			}
			vector, same := nn.Reshape{Shape: nn.Shape{Channels: in.Len(), Rows: 1, Cols: 1}}, nn.Dense{Outputs: in.Len()}

			x := add(net, "token", vector, nn.Input)
			last := add(net, "attention", nn.Attention{Heads: heads}, add(net, "query", same, x), add(net, "key", same, x), add(net, "value", same, x))
			last = add(net, "norm1", nn.LayerNorm{}, add(net, "sum1", nn.Add{}, add(net, "mix", same, last), x))
			x = add(net, "image1", image(1, in), last)
			last = add(net, "feed2", conv3(1), add(net, "gelu", nn.GELU{}, add(net, "feed1", conv3(5), x)))
			last = add(net, "norm2", nn.LayerNorm{}, add(net, "vector", vector, add(net, "sum2", nn.Add{}, last, x)))

			last = residualBlocks(net, add(net, "stem", square(opt.Width, 5, ""), add(net, "image2", image(1, in), last)), opt, 5)
			last = add(net, "upsample", nn.Dense{Outputs: out.Len(), PerRow: true}, add(net, "rows", nn.Transpose{}, last))
			last = add(net, "image3", image(opt.Width, out), add(net, "maps", nn.Transpose{}, last))
			add(net, "grid", nn.Reshape{Shape: out}, add(net, "output", square(1, 5, ""), last))
			return initialize(net, seed, "mix", "feed2", "upsample")
		},
	}
}
