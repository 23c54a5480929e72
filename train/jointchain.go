package train

import (
	"cmp"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/grid"
	"github.com/phyforge/phyforge/internal/ops"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/receiver"
)

// jointChain is the part of a receiver that joint training differentiates, and the data.Source of its
// samples. Their x holds, end to end, the training field, the true channel, the data subcarriers, and the
// factor from a logit to an LLR. Their y is the message.
type jointChain struct {
	config wifi.Config
	anchor float64
	info   data.Info
	link   *receiver.Link
	// front follows the pilots with the estimator, and scales the logits for the demapper, as they were at the start.
	front *receiver.Chain
	// models has the networks as they were given, and whole their programs.
	models receiver.Models
	whole  []*program.Program
	// The demapper gives logits. It and the decoder have the rows of a packet.
	estimator, demapper, decoder *program.Program
}

func newJointChain(m receiver.Models, j JointJob) (c *jointChain, err error) {
	j.Link.Bytes = cmp.Or(j.Link.Bytes, receiver.TrainingBytes)
	c = &jointChain{config: j.Link, anchor: j.Anchor, models: m}
	for _, net := range []*nn.Network{
		m.Estimator.Network, m.Demapper.Network, m.Decoder.Network.WithRows(wifi.Steps(j.Link.Bytes)),
		m.Demapper.Network.Logits().WithRows(j.Link.Rate().Symbols(j.Link.Bytes) * wifi.DataSubcarriers),
	} {
		p, err := net.Lower()
		if err != nil {
			return nil, err
		}
		c.whole = append(c.whole, p)
	}
	c.whole, c.estimator, c.decoder, c.demapper = c.whole[:3], c.whole[0], c.whole[2], c.whole[3]
	inputs := c.estimator.Input.Len() + c.estimator.Output.Len() + c.demapper.Input.Len() + 1
	c.info = data.Info{Len: j.SourceLen(), X: data.Signal{Shape: []int{inputs}}, Y: c.decoder.Output.Signal, HasY: true}
	if c.link, err = receiver.NewLink(j.Link, data.Train, j.Seed); err != nil {
		return nil, err
	}
	c.front, err = receiver.New(receiver.Models{Estimator: m.Estimator, Demapper: m.Demapper})
	return c, err
}

func (c *jointChain) Info() data.Info { return c.info }

func (c *jointChain) Read(dst *data.Sample, i int) error {
	b, truth, err := c.link.Burst(c.front, i)
	if err != nil {
		return err
	}
	x := dst.X
	for _, part := range [][]complex64{b.Field[:], truth.Channel, b.Subcarriers} {
		x = x[copy(x, data.Floats(part)):]
	}
	x[0] = float32(-c.front.DemapperNoise()) / b.Noise
	for t, bit := range truth.Bits {
		dst.Y[t] = float32(bit)
	}
	return nil
}

// softBits undoes the interleaving, for the time steps up to the end of the tail bits.
func (c *jointChain) softBits() []ops.SoftBit {
	rate := c.config.Rate()
	positions, bits := rate.Positions(), make([]ops.SoftBit, c.demapper.Output.Len())
	for i := range bits {
		within := i % len(positions)
		bits[i-within+positions[within]] = ops.SoftBit{Logit: i, Entry: wifi.DataEntry(within / int(rate.Modulation))}
	}
	return bits[:c.decoder.Input.Len()]
}

func (c *jointChain) task() task {
	return task{inputs: c.info.X.Len(), outputs: c.info.Y.Len(), units: unitsOf(c.decoder.Output), labels: data.Heads(c.info.Y, nil), define: c.define}
}

func (c *jointChain) define(o *objective, x, y *ops.Value, _ bool) error {
	g, at, decoderNet := o.graph, 0, c.models.Decoder.Network
	lw := lowering{graph: g, layouts: &grid.Layouts{Reach: reachOf(c.estimator, c.demapper, c.decoder)}}
	next := func(n int) *ops.Value {
		at += n
		return g.Part(x, at-n, n)
	}
	field, truth, points, factor := next(c.estimator.Input.Len()), next(c.estimator.Output.Len()), next(c.demapper.Input.Len()), next(1)
	estimated, err := lw.program(c.estimator, field, o.layersFrom(0))
	if err != nil {
		return err
	}
	channel, entries := lw.estimate(estimated), make([]int, wifi.DataSubcarriers)
	for j := range entries {
		entries[j] = wifi.DataEntry(j)
	}
	logits, err := lw.program(c.demapper, g.Equalize(points, channel, entries), o.layersFrom(len(c.models.Estimator.Network.Layers)))
	if err != nil {
		return err
	}
	llrs := g.Weigh(lw.estimate(logits), channel, factor, c.softBits(), receiver.Condition, receiver.MaxLLR)
	message, err := lw.program(c.decoder, llrs, o.layersFrom(len(o.params)-len(decoderNet.Layers)))
	if err != nil {
		return err
	}
	o.minimize(lw.loss(losses.CrossEntropy{}, decoderNet, message, y, o.log), 1)
	o.minimize(lw.sideLoss(decoderNet, message, y), 1)
	o.minimize(compare(g, channel, truth, nil, squared(losses.SquaredError{Normalized: true}, 1, losses.Units{Gain: 1, Power: 1})), c.anchor)
	return nil
}
