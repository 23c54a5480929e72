package ops

import (
	"github.com/phyforge/phyforge/internal/kernel"
)

// The methods in this file cut a buffer into its samples, and share work out among the team.

// sample returns one sample's part of a buffer, which may be nil.
func (g *Graph) sample(buffer []float32, k int) []float32 {
	if buffer == nil {
		return nil
	}
	n := len(buffer) / g.Samples
	return buffer[k*n:][:n:n]
}

// rooms returns working space of so many words for each member of the team.
func (g *Graph) rooms(words int) [][]float32 {
	rooms := make([][]float32, g.team.Size())
	for i := range rooms {
		rooms[i] = kernel.Make[float32](words)
	}
	return rooms
}

// eachPair calls do with each sample's parts of two buffers.
func (g *Graph) eachPair(a, b []float32, do func(a, b []float32)) {
	for k := range g.Samples {
		do(g.sample(a, k), g.sample(b, k))
	}
}

// eachRow shares out the rows of a value with n elements in all.
func (g *Graph) eachRow(n int, do func(sample, from, to int)) {
	width, parts := n/g.Samples, min(g.team.Size(), g.Samples)
	g.team.Run(parts, func(_, i int) {
		for s := i * g.Samples / parts; s < (i+1)*g.Samples/parts; s++ {
			do(s, s*width, (s+1)*width)
		}
	})
}

// eachSample shares out the samples.
func (g *Graph) eachSample(do func(s int)) { g.eachRow(g.Samples, func(s, _, _ int) { do(s) }) }

// eachBlock shares out a buffer in whole blocks. Pointwise operations need not skip the padding,
// since they take zero to zero.
func (g *Graph) eachBlock(buffer []float32, do func(from, to int)) {
	const fewest = 1 << 8 // Blocks that are worth another thread.
	blocks := kernel.Whole(len(buffer)) / kernel.Block
	parts := min(g.team.Size(), blocks/fewest)
	if parts <= 1 {
		do(0, len(buffer))
		return
	}
	g.team.Run(parts, func(_, i int) { do(i*blocks/parts*kernel.Block, min((i+1)*blocks/parts*kernel.Block, len(buffer))) })
}

// limit applies limits to a buffer.
func (g *Graph) limit(limits *kernel.Limits, y []float32) {
	if limits.Bounded() {
		g.eachBlock(y, func(i, j int) { limits.Apply(y[i:j]) })
	}
}

// unlimit takes a gradient back through the limits that gave y.
func (g *Graph) unlimit(limits *kernel.Limits, grad, y []float32) {
	if limits.Bounded() {
		g.eachBlock(grad, func(i, j int) { limits.Backward(grad[i:j], y[i:]) })
	}
}
