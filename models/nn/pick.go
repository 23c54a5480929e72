package nn

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phyforge/phyforge/internal/seeds"
)

// NewChannel stands in a list of picks for a channel that the network does not have yet.
const NewChannel = -1

// PickChannels returns a copy of a float network in which each named ChannelGroup has the channels that are picked for
// it. The weights that produce a new channel are sampled from the layer's other weights. In a trained network, the
// weights that read it are zero, so the function does not change. In an untrained one they are sampled too, and each
// matrix is scaled for its new fan-in.
func (n *Network) PickChannels(picks map[string][]int, trained bool, seed uint64) (*Network, error) {
	if n.Quantized() {
		return nil, errors.New("the channels of an integer network cannot change; start from the float one")
	}
	if err := n.Validate(); err != nil {
		return nil, err
	}
	f, _ := n.channelFlow() // The network is valid.
	chosen := map[*run][]int{}
	for name, list := range picks {
		own := f.own[name]
		if own == nil || own.parent != nil || own.pinned {
			return nil, fmt.Errorf("%.80q is not a group of channels", name)
		}
		if len(list) == 0 || slices.Min(list) < NewChannel || slices.Max(list) >= own.channels {
			return nil, fmt.Errorf("the picks for %q must be some of its %d channels", name, own.channels)
		}
		chosen[own] = list
	}
	out, ins, owns := n.Clone(), map[string]pick{}, map[string]pick{}
	for i := range out.Layers {
		l := &out.Layers[i]
		widest := slices.MaxFunc(l.Inputs, func(a, b string) int { return f.shapes[a].Channels - f.shapes[b].Channels })
		in := f.layouts[widest].pick(chosen)
		if ins[l.Name] = in; f.own[l.Name] != nil {
			owns[l.Name] = layout{f.own[l.Name]}.pick(chosen)
			l.Op = l.Op.(mixer).withWidth(len(owns[l.Name].places))
		} else if len(in.places) != in.from {
			l.Op = follow(l.Op, in.from, len(in.places))
		}
	}
	footprints, err := out.resolve() // Before larger parameters are allocated.
	if err == nil {
		err = out.checkRoom(footprints)
	}
	if err != nil {
		return nil, err
	}
	for i, old := range n.Layers {
		rng, along := seeds.New(seed, "new channels of "+old.Name, 0), f.axesOf(old)
		for j, p := range old.Params {
			c := carver{Param: p, reads: make([]bool, len(p.Shape)), rng: rng, trained: trained}
			for axis, length := range p.Shape {
				switch a := along[j][axis]; {
				case a.input:
					c.axes = append(c.axes, ins[old.Name].over(length))
				case a.own:
					c.axes = append(c.axes, owns[old.Name].over(length))
				default:
					c.axes = append(c.axes, nil)
				}
			}
			if a := along[j]; f.own[old.Name] != nil && len(a) > 1 {
				// A matrix sums along its columns, be they the input or the layer's own state. Only a transposed one does not.
				transposed := a[0].input && a[1].own
				c.reads[0], c.reads[1] = transposed, !transposed && (a[1].input || a[1].own)
			}
			if out.Layers[i].Params[j], err = c.carve(footprints[i].params[j].Shape); err != nil {
				return nil, fmt.Errorf("layer %q: %w", old.Name, err)
			}
		}
	}
	return out, out.Validate()
}

// A pick has, for each new channel, the index of the old one or NewChannel.
type pick struct {
	from   int
	places []int
}

func (l layout) pick(chosen map[*run][]int) (p pick) {
	for _, r := range l {
		list, changed := chosen[r.root()]
		for i := 0; !changed && i < r.channels; i++ {
			list = append(list, i)
		}
		p.places, p.from = append(p.places, shifted(list, p.from)...), p.from+r.channels
	}
	return p
}

// over returns the places along an axis that goes through the channels once or more.
func (p pick) over(length int) (places []int) {
	for start := 0; start < length; start += p.from {
		places = append(places, shifted(p.places, start)...)
	}
	return places
}

func shifted(places []int, by int) []int {
	places = slices.Clone(places)
	for i, place := range places {
		if place != NewChannel {
			places[i] += by
		}
	}
	return places
}

// paramAxis tells whether an axis of a parameter runs along the channels of the layer's input, or along its own.
type paramAxis struct{ input, own bool }

// axesOf finds the axes of a layer's parameters that change if the channels do.
func (f *channelFlow) axesOf(l Layer) (axes [][]paramAxis) {
	in := f.inputs(l)
	now, _ := l.Op.resolve(in)
	changes := func(op Op, in []Shape) func(param, axis int) bool {
		var other footprint
		if op != nil {
			other, _ = op.resolve(in)
		}
		return func(i, axis int) bool {
			return other.params != nil && other.params[i].Shape[axis] != now.params[i].Shape[axis]
		}
	}
	wider := slices.Clone(in)
	wider[0].Channels *= 2
	byInput, byOwn := changes(follow(l.Op, in[0].Channels, wider[0].Channels), wider), changes(nil, nil)
	if own := f.own[l.Name]; own != nil {
		byInput, byOwn = changes(l.Op, wider), changes(l.Op.(mixer).withWidth(max(own.channels-1, 2*(2-own.channels))), in)
	}
	for i, p := range now.params {
		axes = append(axes, make([]paramAxis, len(p.Shape)))
		for axis := range p.Shape {
			axes[i][axis] = paramAxis{byInput(i, axis), byOwn(i, axis)}
		}
	}
	return axes
}

// A carver makes a parameter from the picked places of an old one.
type carver struct {
	Param
	// axes has the places along each, or nil for all. reads marks those along which the parameter multiplies and sums.
	axes    [][]int
	reads   []bool
	trained bool
	rng     *rand.Rand
}

func (c carver) carve(shape []int) (Param, error) {
	if !slices.ContainsFunc(c.axes, func(places []int) bool { return places != nil && !isIdentity(places) }) && slices.Equal(shape, c.Shape) {
		c.Shape, c.Values, c.Pruning = shape, slices.Clone(c.Values), clonePruning(c.Pruning)
		return c.Param, nil
	}
	if c.Pruning != nil {
		return Param{}, errors.New("it is pruned, and would lose its pattern; change the channels before pruning")
	}
	p, gain := Param{Name: c.Name, Shape: shape}, 1.0
	for axis, reads := range c.reads {
		if reads && !c.trained {
			gain *= math.Sqrt(float64(c.Shape[axis]) / float64(shape[axis]))
		}
	}
	p.Values = make([]float32, p.Len())
	for i := range p.Values {
		from, stride, drawn, silent := 0, 1, false, false
		for rest, axis := i, len(shape)-1; axis >= 0; rest, axis = rest/shape[axis], axis-1 {
			place := rest % shape[axis]
			if c.axes[axis] != nil {
				place = c.axes[axis][place]
			}
			drawn, silent = drawn || place == NewChannel, silent || place == NewChannel && c.reads[axis] && c.trained
			from, stride = from+place*stride, stride*c.Shape[axis]
		}
		if drawn {
			from = c.rng.IntN(len(c.Values))
		}
		if !silent {
			p.Values[i] = c.Values[from] * float32(gain)
		}
	}
	return p, nil
}

func isIdentity(places []int) bool {
	for i, place := range places {
		if place != i {
			return false
		}
	}
	return true
}
