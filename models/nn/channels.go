package nn

import (
	"cmp"
	"slices"
)

// A ChannelGroup is a set of channels whose number can change without changing the network's ports: the outputs of a
// layer with weights, or of several whose outputs meet element by element, as along a residual path.
type ChannelGroup struct {
	// Layers names the layers that produce the channels. The first names the group.
	Layers   []string
	Channels int
	// Readers are the layers with weights that mix them into others.
	Readers []ChannelReader
}

// A ChannelReader is a layer whose first parameter multiplies the channels of a group.
type ChannelReader struct {
	Layer string
	// Axis is the parameter's axis that runs through the channels of the layer's input, once or several times.
	Axis int
	// Starts has each channel of the input at which a copy of the group begins.
	Starts []int
}

// A mixer is an Op whose own weights decide how many channels it gives.
type mixer interface {
	// width is the setting that decides it, such as the units of a recurrent layer. It is zero if that cannot change.
	width() int
	withWidth(n int) Op
}

func ungrouped(groups, outputs int) int {
	if groups > 1 {
		return 0
	}
	return outputs
}

func (c Conv) width() int          { return ungrouped(c.Groups, c.Outputs) }
func (c ConvTranspose) width() int { return ungrouped(c.Groups, c.Outputs) }
func (d Dense) width() int         { return ungrouped(d.Groups, d.Outputs) }
func (g GRU) width() int           { return g.Hidden }
func (l LSTM) width() int          { return l.Hidden }
func (r RNN) width() int           { return r.Hidden }

func (m Matrix) width() int {
	if m.Axis != Channels || m.Complex || m.Fixed {
		return 0
	}
	return m.Outputs
}

func (c Conv) withWidth(n int) Op          { c.Outputs = n; return c }
func (r RepConv) withWidth(n int) Op       { r.Outputs = n; return r }
func (c ConvTranspose) withWidth(n int) Op { c.Outputs = n; return c }
func (d Dense) withWidth(n int) Op         { d.Outputs = n; return d }
func (m Matrix) withWidth(n int) Op        { m.Outputs = n; return m }
func (g GRU) withWidth(n int) Op           { g.Hidden = n; return g }
func (l LSTM) withWidth(n int) Op          { l.Hidden = n; return l }
func (r RNN) withWidth(n int) Op           { r.Hidden = n; return r }

// A follower is an Op that may treat each channel alike, but that has their number among its settings, or pairs them.
type follower interface {
	// following returns the Op for an input of another number of channels, or nil if there is none.
	following(from, to int) Op
}

func (c Conv) following(from, to int) Op {
	if c.Groups != from || c.Outputs != from {
		return nil
	}
	c.Groups, c.Outputs = to, to
	return c
}

func (r Reshape) following(from, to int) Op {
	if r.Channels%from != 0 {
		return nil
	}
	r.Channels = r.Channels / from * to
	return r
}

func (m Matrix) following(int, int) Op {
	if m.Axis == Channels || m.Complex {
		return nil
	}
	return m
}

func (s Slice) following(int, int) Op {
	if s.Axis == Channels {
		return nil
	}
	return s
}

func (n LayerNorm) following(int, int) Op {
	if n.Groups > 1 {
		return nil
	}
	return n
}

func (Attention) following(int, int) Op { return nil }
func (Shuffle) following(int, int) Op   { return nil }
func (Magnitude) following(int, int) Op { return nil }

// follow returns a layer's Op for another number of channels in its first input, or nil.
func follow(op Op, from, to int) Op {
	if f, ok := op.(follower); ok {
		return f.following(from, to)
	}
	return op
}

// A run is a range of neighbouring channels that one layer has produced.
type run struct {
	// maker is the index of that layer, and parent is nil or a run that these channels are tied to.
	maker, channels int
	parent          *run
	pinned          bool
}

func (r *run) root() *run {
	for r.parent != nil {
		r = r.parent
	}
	return r
}

// A layout lists the runs that the channels of a value consist of.
type layout []*run

func (l layout) pin() {
	for _, r := range l {
		r.root().pinned = true
	}
}

// tie reports whether the two have runs of the same lengths, and then joins those.
func (l layout) tie(other layout) bool {
	if !slices.EqualFunc(l, other, func(a, b *run) bool { return a.channels == b.channels }) {
		return false
	}
	for i := range l {
		a, b := l[i].root(), other[i].root()
		if b.maker < a.maker {
			a, b = b, a
		}
		if a != b {
			b.parent, a.pinned = a, a.pinned || b.pinned
		}
	}
	return true
}

// channelFlow follows the channels through a network.
type channelFlow struct {
	shapes  map[string]Shape
	layouts map[string]layout
	// own has the run that each mixer makes, by the layer's name.
	own map[string]*run
}

func (f *channelFlow) inputs(l Layer) (in []Shape) {
	for _, name := range l.Inputs {
		in = append(in, f.shapes[name])
	}
	return in
}

func (n *Network) channelFlow() (*channelFlow, error) {
	shapes, err := n.Shapes()
	if err != nil {
		return nil, err
	}
	f := &channelFlow{shapes, map[string]layout{Input: {{maker: -1, channels: shapes[Input].Channels, pinned: true}}}, map[string]*run{}}
	for i, l := range n.Layers {
		out := shapes[l.Name].Channels
		if m, ok := l.Op.(mixer); ok && m.width() > 0 {
			f.own[l.Name] = &run{maker: i, channels: m.width()}
			f.layouts[l.Name] = slices.Repeat(layout{f.own[l.Name]}, out/m.width())
		} else if f.layouts[l.Name] = f.pass(l); f.layouts[l.Name] == nil {
			for _, name := range l.Inputs {
				f.layouts[name].pin()
			}
			f.layouts[l.Name] = layout{{maker: i, channels: out, pinned: true}}
		}
	}
	f.layouts[n.Layers[len(n.Layers)-1].Name].pin()
	return f, nil
}

// pass returns the layout of a layer that hands its inputs' channels on, or else nil. It finds that out by doubling them.
func (f *channelFlow) pass(l Layer) (passed layout) {
	in, out := f.inputs(l), f.shapes[l.Name]
	if c, ok := l.Op.(Concat); ok && cmp.Or(c.Axis, Channels) == Channels {
		for _, name := range l.Inputs {
			passed = append(passed, f.layouts[name]...)
		}
		return passed
	}
	widest := slices.MaxFunc(in, func(a, b Shape) int { return a.Channels - b.Channels }).Channels
	for i, name := range l.Inputs {
		switch own := f.layouts[name]; {
		case in[i].Channels < widest: // It is broadcast.
			own.pin()
			continue
		case passed == nil:
			passed = own
		case !passed.tie(own):
			return nil
		}
		in[i].Channels *= 2
	}
	op := follow(l.Op, widest, 2*widest)
	if op == nil || out.Channels%widest != 0 {
		return nil
	}
	if doubled, err := op.resolve(in); err != nil || doubled.out != (Shape{Channels: 2 * out.Channels, Rows: out.Rows, Cols: out.Cols}) {
		return nil
	}
	return slices.Repeat(passed, out.Channels/widest)
}

// ChannelGroups lists the network's groups, in the order of their first layers.
func (n *Network) ChannelGroups() (groups []ChannelGroup, _ error) {
	f, err := n.channelFlow()
	if err != nil {
		return nil, err
	}
	index := map[*run]int{}
	for _, l := range n.Layers {
		own := f.own[l.Name]
		if own == nil {
			continue
		}
		start := 0
		for _, r := range f.layouts[l.Inputs[0]] {
			if i, free := index[r.root()]; free {
				g := &groups[i]
				if len(g.Readers) == 0 || g.Readers[len(g.Readers)-1].Layer != l.Name {
					g.Readers = append(g.Readers, ChannelReader{Layer: l.Name, Axis: slices.IndexFunc(f.axesOf(l)[0], func(a paramAxis) bool { return a.input })})
				}
				reader := &g.Readers[len(g.Readers)-1]
				reader.Starts = append(reader.Starts, start)
			}
			start += r.channels
		}
		if own.root().pinned {
			continue
		}
		if own.parent == nil {
			index[own], groups = len(groups), append(groups, ChannelGroup{Channels: own.channels})
		}
		g := &groups[index[own.root()]]
		g.Layers = append(g.Layers, l.Name)
	}
	return groups, nil
}
