package compress

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	maxChannels = 1 << 14
	// maxCorrelated is the most channels whose correlations are measured. Wider groups keep their largest weights.
	maxCorrelated = 1024
	// channelSamples and pixelsPerSample bound the activations that are read.
	channelSamples, pixelsPerSample = 512, 16
	// ridge keeps the regression from amplifying a channel that hardly varies.
	ridge = 1e-4
)

// Channels sets the number of channels or units of a layer, and of all layers that share them.
type Channels struct {
	// Layer is the name of the layer.
	Layer string `json:"layer" yaml:"layer"`
	// Count is its new number of channels or units.
	Count int `json:"count" yaml:"count"`
}

// SetChannels narrows or widens layers of a float network (structured pruning), as nn.Network.PickChannels does.
//
// For an untrained network, src is nil. A trained one keeps the channels that explain most of what the next layers
// compute on samples of src, which should be training data. A least-squares fit then moves the weights of the dropped
// channels onto the remaining ones.
func SetChannels(ctx context.Context, net *nn.Network, counts []Channels, src data.Source, seed uint64) (_ *nn.Network, err error) {
	if slices.ContainsFunc(net.Layers, func(l nn.Layer) bool { return l.Op.Kind() == nn.RepConv{}.Kind() }) && src != nil {
		if net, err = Fuse(net); err != nil { // The channels inside its chain do not belong to single outputs.
			return nil, err
		}
	}
	groups, err := findGroups(net, counts)
	if err != nil {
		return nil, err
	}
	picks, compensated := map[string][]int{}, net.Clone()
	var narrowed []*narrowing
	for i, g := range groups {
		list := slices.Repeat([]int{nn.NewChannel}, counts[i].Count)
		for c := range min(len(list), g.Channels) {
			list[c] = c
		}
		if picks[g.Layers[0]] = list; len(list) < g.Channels && src != nil && !net.Quantized() {
			narrowed = append(narrowed, &narrowing{ChannelGroup: g, keep: len(list)})
		}
	}
	if len(narrowed) > 0 {
		if err := measureChannels(ctx, net, narrowed, src); err != nil {
			return nil, err
		}
	}
	shapes, _ := net.Shapes() // findGroups has checked them.
	for _, n := range narrowed {
		picks[n.Layers[0]] = n.choose(net, shapes)
		n.compensate(compensated, shapes, picks[n.Layers[0]])
	}
	return compensated.PickChannels(picks, src != nil, seed)
}

// findGroups returns the group of channels that each count refers to.
func findGroups(net *nn.Network, counts []Channels) (found []nn.ChannelGroup, _ error) {
	groups, err := net.ChannelGroups()
	if err != nil {
		return nil, err
	}
	var names []string
	for _, g := range groups {
		names = append(names, g.Layers...)
	}
	for _, c := range counts {
		has := func(g nn.ChannelGroup) bool { return slices.Contains(g.Layers, c.Layer) }
		switch i := slices.IndexFunc(groups, has); {
		case names == nil:
			return nil, errors.New("the shapes of the data determine the number of channels in every layer; remove `channels`")
		case i < 0:
			return nil, suggest.Unknown("layer whose channels can change", c.Layer, names)
		case slices.ContainsFunc(found, has):
			return nil, fmt.Errorf("the channels of layer %q are given twice, perhaps through a layer that shares them; keep one entry", c.Layer)
		default:
			found = append(found, groups[i])
		}
		if err := bounds.Within("the count of "+c.Layer, c.Count, 1, maxChannels); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// A narrowing is a group that loses channels.
type narrowing struct {
	nn.ChannelGroup
	keep int
	// moments has the second moments of the channels as each reader sees them. It is nil for a group that is too wide.
	moments []*mat.SymDense
}

// measureChannels works on one thread, so that the sums have one order.
func measureChannels(ctx context.Context, net *nn.Network, all []*narrowing, src data.Source) error {
	if err := checkData(net, src); err != nil {
		return err
	}
	fitted, samples := net.ForData(src.Info()), selectStratified(src, channelSamples)
	runtime, err := infer.New(fitted)
	if err != nil {
		return err
	}
	shapes, _ := fitted.Shapes() // The runtime has checked them.
	watchers := map[string][]func(sample int, values []float32){}
	for _, n := range all {
		for i := 0; i < len(n.Readers) && n.Channels <= maxCorrelated; i++ {
			r, m := n.Readers[i], mat.NewSymDense(n.Channels, nil)
			input, v := net.Layers[net.Index(r.Layer)].Inputs[0], blas64.Vector{N: n.Channels, Inc: 1, Data: make([]float64, n.Channels)}
			n.moments, watchers[input] = append(n.moments, m), append(watchers[input], func(sample int, values []float32) {
				width := shapes[input].Channels
				places := len(values) / width * len(r.Starts)
				step := (places + pixelsPerSample - 1) / pixelsPerSample
				for place := sample % step; place < places; place += step {
					for c, value := range values[place/len(r.Starts)*width+r.Starts[place%len(r.Starts)]:][:n.Channels] {
						v.Data[c] = float64(value)
					}
					blas64.Syr(1, v, blas64.Symmetric{N: n.Channels, Stride: n.Channels, Uplo: blas.Upper, Data: m.RawSymmetric().Data})
				}
			})
		}
	}
	sample, y := data.NewSample(samples.Info()), make([]float32, fitted.Output.Len())
	for i := 0; i < samples.Info().Len && err == nil; i++ {
		if err = samples.Read(sample, i); err == nil {
			err = runtime.Trace(y, sample.X, func(layer string, values []float32) {
				for _, watch := range watchers[layer] {
					watch(i, values)
				}
			})
		}
		err = errors.Join(err, ctx.Err())
	}
	return err
}

// eachFibre visits the weights of a reader that multiply the channels of one copy of the group, for one output and one tap.
func eachFibre(net *nn.Network, shapes map[string]nn.Shape, r nn.ChannelReader, visit func(weights []float32, stride int)) {
	l := net.Layers[net.Index(r.Layer)]
	p, width, stride := l.Params[0], shapes[l.Inputs[0]].Channels, 1
	for _, length := range p.Shape[r.Axis+1:] {
		stride *= length
	}
	for block := 0; block < len(p.Values); block += width * stride {
		for _, start := range r.Starts {
			for tap := range stride {
				visit(p.Values[block+start*stride+tap:], stride)
			}
		}
	}
}

// choose is a pivoted Cholesky factorisation. It takes one channel after another: that which most reduces the readers'
// error, once those already taken have predicted what they can of all others.
func (n *narrowing) choose(net *nn.Network, shapes map[string]nn.Shape) (kept []int) {
	gains, weights := make([]float64, n.Channels), make([][]float64, len(n.Readers))
	var residuals []*mat.SymDense
	for i, r := range n.Readers {
		weights[i] = make([]float64, n.Channels)
		eachFibre(net, shapes, r, func(w []float32, stride int) {
			for c := range n.Channels {
				weights[i][c] += float64(w[c*stride]) * float64(w[c*stride])
			}
		})
		total := math.SmallestNonzeroFloat32
		for c, w := range weights[i] {
			if n.moments != nil {
				w *= n.moments[i].At(c, c)
			}
			total += w
		}
		for c := range weights[i] {
			weights[i][c] /= total
			gains[c] += weights[i][c]
		}
		if n.moments != nil {
			residuals = append(residuals, mat.NewSymDense(n.Channels, slices.Clone(n.moments[i].RawSymmetric().Data)))
		}
	}
	for len(kept) < n.keep {
		if residuals != nil {
			clear(gains)
		}
		for i, m := range residuals {
			floor := ridge*mat.Trace(n.moments[i])/float64(n.Channels) + math.SmallestNonzeroFloat32
			for c := range gains {
				for other, w := range weights[i] {
					gains[c] += w * m.At(c, other) * m.At(c, other) / (m.At(c, c) + floor)
				}
			}
		}
		best := -1
		for c, gain := range gains {
			if !slices.Contains(kept, c) && (best < 0 || gain > gains[best]) {
				best = c
			}
		}
		kept = append(kept, best)
		for _, m := range residuals {
			if pivot := m.At(best, best); pivot > 0 {
				m.SymRankOne(m, -1/pivot, mat.NewVecDense(n.Channels, mat.Col(nil, best, m)))
			}
		}
	}
	slices.Sort(kept)
	return kept
}

// compensate adds to the readers' weights of the kept channels the least-squares substitute for the dropped ones.
func (n *narrowing) compensate(net *nn.Network, shapes map[string]nn.Shape, kept []int) {
	for i, m := range n.moments {
		gram, cross := mat.NewSymDense(len(kept), nil), mat.NewDense(len(kept), n.Channels, nil)
		for a, c := range kept {
			for b, other := range kept {
				gram.SetSym(a, b, m.At(c, other))
			}
			gram.SetSym(a, a, m.At(c, c)+ridge*mat.Trace(m)/float64(n.Channels))
			for other := range n.Channels {
				if _, stays := slices.BinarySearch(kept, other); !stays {
					cross.Set(a, other, m.At(c, other))
				}
			}
		}
		var (
			factor mat.Cholesky
			shares mat.Dense
		)
		if !factor.Factorize(gram) || factor.SolveTo(&shares, cross) != nil { // The channels are all zero, or not finite.
			continue
		}
		eachFibre(net, shapes, n.Readers[i], func(w []float32, stride int) {
			for a, c := range kept {
				var sum float64
				for other, share := range shares.RawRowView(a) {
					sum += share * float64(w[other*stride])
				}
				w[c*stride] += float32(sum)
			}
		})
	}
}
