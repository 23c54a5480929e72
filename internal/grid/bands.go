package grid

import "github.com/phyforge/phyforge/internal/kernel"

// A filter of three adjacent rows takes half the multiplications by Winograd's method. Each band
// of four rows is spread into six terms. The terms of a strip of bands form six small planes, each
// of which is convolved with a filter of one row, and the results are collected into rows again.

const (
	// bandGroup is the number of channels whose products or factors are held at a time. All of them read a term of
	// the inputs before the next is read.
	bandGroup = 24
	// The terms of a strip should stay in the second-level cache, which bounds their words in all.
	// Each is still long enough that setting up a kernel hardly counts.
	termWords                  = 48 << 10
	minTermWords, maxTermWords = 192, 480
)

// suitsBands tells whether a convolution can run in bands, and has enough channels that its
// products outweigh its transforms.
func suitsBands(in Maps, outputs int, f Filter) bool {
	return f.Kernel[0] == 3 && f.Spacing[0] == 1 && in.banded() && f.Kernel[1]*in.Channels*outputs >= 8*(in.Channels+outputs)
}

// banding is the arrangement of a strip's terms. Offsets count words.
type banding struct {
	layout  *Layout
	strips      // Of bands.
	margin  int // The zeros before the first term.
	plane   int // From one term to the next.
	channel int // From one channel to the next.
}

func newBanding(in Maps) banding {
	bands := ceilDiv(in.Rows, kernel.BandRows)
	// With many channels a strip also has to pay for its own share of the weights' gradient.
	shortest := ceilDiv(min(max(minTermWords/2, in.Channels*in.Channels/(minTermWords/2)), minTermWords*4/3), in.stride)
	words := min(max(termWords/kernel.Terms/in.Channels, minTermWords), maxTermWords)
	count := ceilDiv(bands, max(min(ceilDiv(words, in.stride), bands/in.threads), shortest))
	b := banding{layout: in.Layout, strips: strips{bands, ceilDiv(bands, count)}, margin: kernel.Whole(in.reach[1])}
	b.plane = kernel.Whole(b.length*in.stride) + b.margin
	b.channel = kernel.Terms*b.plane | kernel.Block
	return b
}

// rowTaps returns the taps of one row of a filter over the terms of the given channels.
func (b banding) rowTaps(channels int, f Filter, reversed bool) *kernel.Taps {
	f.Kernel[0] = 1
	return b.layout.taps(channels, b.channel, f, reversed)
}

// term is the place of a channel's term in a buffer of terms.
func (b banding) term(channel, k int) int { return b.margin + channel*b.channel + k*b.plane }

// bandStrip is one strip of a banding.
type bandStrip struct {
	kernel.Bands
	origin int // Its first pixel in a buffer of maps.
	n      int // The words in a term, in whole blocks.
	short  bool
}

func (b banding) at(strip int) bandStrip {
	l := b.layout
	from, to := b.strip(strip)
	return bandStrip{
		Bands:  kernel.Bands{Count: to - from, Cols: l.Cols, Stride: l.stride, Plane: b.plane},
		origin: l.margin + from*kernel.BandRows*l.stride, n: kernel.Whole((to - from) * l.stride), short: to-from < b.length,
	}
}

// spread fills the terms of one channel, and clears what a longer strip has left after them.
func (s bandStrip) spread(transform func(terms, rows []float32, b kernel.Bands), terms, rows []float32) {
	transform(terms, rows, s.Bands)
	if s.short {
		for k := range kernel.Terms {
			clear(terms[k*s.Plane:][s.Count*s.Stride : s.Plane])
		}
	}
}

// bandConv is a Conv in bands.
type bandConv struct {
	banding
	inputs, outputs, width int
	taps                   *kernel.Taps
	// filters has the weights of each term, which w cuts apart.
	filters []float32
	w, bias [kernel.Terms][]float32
}

func newBandConv(in Maps, outputs int, f Filter, reversed bool) *bandConv {
	c := &bandConv{banding: newBanding(in), inputs: in.Channels, outputs: outputs, width: f.Kernel[1]}
	c.taps = c.rowTaps(in.Channels, f, reversed)
	n := outputs * c.taps.Len()
	c.filters = kernel.Make[float32](kernel.Terms * n)
	for k := range c.w {
		c.w[k], c.bias[k] = c.filters[k*n:][:n], make([]float32, outputs)
	}
	return c
}

func (c *bandConv) Load(w, bias []float32) {
	copy(c.bias[1], bias)
	top, middle, bottom, width := c.w[0], c.w[1][:len(c.w[0])], c.w[5][:len(c.w[0])], c.width
	for k := 0; k < len(top); w = w[3*width:] {
		for x := range width {
			top[k], middle[k], bottom[k] = w[x], w[width+x], w[2*width+x]
			k++
		}
	}
	kernel.SpreadFilters(&c.w)
}

func (c *bandConv) Run(strip int, dst, src []float32, limits *kernel.Limits, scratch *Scratch) {
	s := c.at(strip)
	c.multiply(s, dst, c.spreadInput(s, src, scratch), limits, scratch)
}

func (c *bandConv) spreadInput(s bandStrip, src []float32, scratch *Scratch) []float32 {
	terms := scratch.floats.get(c.banding, inputTerms, c.term(c.inputs, 0))
	for i := range c.inputs {
		s.spread(kernel.Spread, terms[c.term(i, 0):], src[i*c.layout.plane+s.origin-s.Stride:])
	}
	return terms
}

func (c *bandConv) multiply(s bandStrip, dst, terms []float32, limits *kernel.Limits, scratch *Scratch) {
	l, products := c.layout, scratch.floats.get(banding{}, productTerms, c.term(bandGroup, 0))
	for first := 0; first < c.outputs; first += bandGroup {
		last := min(first+bandGroup, c.outputs)
		for k := range kernel.Terms {
			kernel.Products(products[c.term(0, k):], c.channel, terms, c.term(0, k), c.taps, c.w[k][first*c.taps.Len():], c.bias[k][first:last], s.n)
		}
		for o := first; o < last; o++ {
			plane := dst[o*l.plane:][:s.origin+s.Count*kernel.BandRows*s.Stride]
			kernel.Collect(plane[s.origin:], products[c.term(o-first, 0):], s.Bands, limits)
			clear(plane[min(l.margin+l.Rows*l.stride, len(plane)):]) // The last band may pass the last row.
		}
	}
}

// bandGradient is a ConvGradient in bands. It finds the gradient of the weights as that of the
// transposed convolution's, so that both gradients use the same terms of dy.
type bandGradient struct {
	*bandConv
	rows *kernel.Taps
	// places has where each weight of the first output goes among the filters.
	places *kernel.Taps
	sums   partialSums // By group of inputs, then by term, as kernel.Dots leaves them.
}

// newBandGradient orders the taps by column and then by channel, so that loading the weights is a transposition.
func newBandGradient(in Maps, outputs int, f Filter) *bandGradient {
	g := &bandGradient{bandConv: newBandConv(Maps{in.Layout, outputs}, in.Channels, f, true)}
	order, places := make([]int, g.taps.Len()), make([]int32, in.Channels*f.taps())
	for k := range order {
		order[k] = k%outputs*g.width + k/outputs
	}
	for k := range places {
		term := [...]int{5, 1, 0}[k/g.width%3] // The rows are reversed.
		places[k] = int32(term*len(g.w[0]) + (k/f.taps()*g.width+k%g.width)*outputs)
	}
	g.taps, g.places, g.rows = g.taps.Select(order), kernel.NewTaps(places), kernel.Spaced(min(in.Channels, bandGroup), g.channel)
	g.sums = newPartialSums(g.Strips(), g.sumsAt(ceilDiv(in.Channels, kernel.DotRows), 0))
	return g
}

func (g *bandGradient) sumsAt(group, k int) int {
	return (group*kernel.Terms + k) * kernel.DotsLen(g.taps)
}

func (g *bandGradient) Load(w []float32) {
	kernel.Deinterleave(g.filters, 0, g.places, w[:len(g.filters)/2], 1)
	kernel.SpreadFilters(&g.w)
}

func (g *bandGradient) Run(strip int, dx, dy, x []float32, scratch *Scratch) {
	s := g.at(strip)
	terms := g.spreadInput(s, dy, scratch)
	if dx != nil {
		g.multiply(s, dx, terms, &unlimited, scratch)
	}
	factors := scratch.floats.get(g.banding, factorTerms, g.term(bandGroup, 0))
	for first := 0; x != nil && first < g.outputs; first += bandGroup {
		last := min(first+bandGroup, g.outputs)
		for i := first; i < last; i++ {
			s.spread(kernel.SpreadFactor, factors[g.term(i-first, 0):], x[i*g.layout.plane+s.origin:])
		}
		for k := range kernel.Terms {
			for i := first; i < last; i += kernel.DotRows {
				kernel.Dots(g.sums[strip][g.sumsAt(i/kernel.DotRows, k):], factors, g.term(0, k), g.rows, i-first, terms, g.term(0, k), g.taps, s.n)
			}
		}
	}
}

func (g *bandGradient) Weights(dw []float32) {
	size, filter := g.sumsAt(0, 1), 3*g.width
	for first := 0; first < g.outputs; first += kernel.DotRows {
		var terms [kernel.Terms][]float32
		for k := range terms {
			terms[k] = g.sums.total(g.sumsAt(first/kernel.DotRows, k), size)
		}
		kernel.CollectFilters(&terms)
		top, middle, bottom, n := terms[5], terms[1], terms[0], min(kernel.DotRows, g.outputs-first)
		for o := range g.inputs {
			filters := dw[(o*g.outputs+first)*filter:][:n*filter]
			for x := range g.width {
				for k, at := (x*g.inputs+o)*kernel.DotRows, x; at < len(filters); k, at = k+1, at+filter {
					filters[at], filters[at+g.width], filters[at+2*g.width] = top[k], middle[k], bottom[k]
				}
			}
		}
	}
}
