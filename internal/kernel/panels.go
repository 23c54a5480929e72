package kernel

import (
	"slices"
	"unsafe"
)

// PanelBlocks is the most blocks of outputs in a Panel.
const PanelBlocks = 4

// Input is what a product multiplies. A product has one of four forms, and in each a 32-bit word of inputs meets a
// word of weights. Integer sums wrap around.
//
//	Input    Weight   Accumulator
//	float32  float32  float32
//	uint8    int8     int32    four to a word
//	int16    int16    int32    two to a word
//	int32    int32    int64
type Input interface {
	float32 | uint8 | int16 | int32
}

// Weight is what an Input is multiplied by.
type Weight interface{ float32 | int8 | int16 | int32 }

// Accumulator is the type in which products are summed.
type Accumulator interface{ float32 | int32 | int64 }

// Panel is the weights of whole blocks of outputs that read the same inputs.
type Panel[W Weight, S Accumulator] struct {
	// Start has, for each output, what its products are added to.
	Start []S
	// Taps has at least one offset from a pixel, in elements. The outputs read the word there.
	Taps []int32
	// Weights has a word for each tap and, within that, each output.
	Weights []W
}

// Panels is a matrix for values whose channels lie next to each other. Strides, dilations, groups and pruning are
// all just offsets of pixels and taps, so one kernel serves any convolution, and any product of matrices.
type Panels[X Input, W Weight, S Accumulator] struct {
	panels []Panel[W, S]
	// signedStart has, for each output of bytes, its start plus 128 times the sum of its weights.
	signedStart []S
	// outputs is the number that count, and writes the number in whole blocks.
	outputs, writes int
	reads           int // The elements from a pixel on that the panels may read.
}

// NewPanels takes the panels that cover so many outputs, in order.
func NewPanels[X Input, W Weight, S Accumulator](panels []Panel[W, S], outputs int) *Panels[X, W, S] {
	p, together := &Panels[X, W, S]{panels: panels, outputs: outputs}, 4/size[X]()
	for _, panel := range panels {
		n := len(panel.Start)
		if n == 0 || n%Block != 0 || n > PanelBlocks*Block || slices.Min(panel.Taps) < 0 || len(panel.Weights) != together*n*len(panel.Taps) {
			panic("kernel: a panel has a negative offset, or the wrong number of outputs or weights")
		}
		p.reads, p.writes = max(p.reads, int(slices.Max(panel.Taps))+together), p.writes+n
		if size[X]() == 1 {
			p.signedStart = append(p.signedStart, panel.signedStart()...)
		}
	}
	if size[X]() != size[W]() || p.writes != Whole(outputs) {
		panic("kernel: panels have mixed types, or do not cover their outputs")
	}
	return p
}

func (p *Panel[W, S]) signedStart() []S {
	start := slices.Clone(p.Start)
	for w := p.Weights; len(w) > 0; {
		for o := range start {
			start[o] += 128 * (S(w[0]) + S(w[1]) + S(w[2]) + S(w[3]))
			w = w[4:]
		}
	}
	return start
}

// panelFunc computes some blocks of outputs for n pixels. The stride between the sums of pixels, and the step between
// the weights of taps, are in bytes. The offsets count elements.
type panelFunc func(dst *byte, stride int, x *byte, pixels *int32, n int, taps *int32, count int, w *byte, step int, start *byte)

// panelSet holds kernels by their number of blocks. It needs only the first.
type panelSet [PanelBlocks + 1]panelFunc

func panelsOf[X Input]() *panelSet {
	switch any(X(0)).(type) {
	case uint8:
		if active.signedPanels[1] != nil {
			return &active.signedPanels
		}
		return &active.bytePanels
	case int16:
		return &active.pairPanels
	case int32:
		return &active.widePanels
	}
	return &active.floatPanels
}

// PanelWidth returns the most blocks that the path computes together, and zero if it has no kernel for such inputs.
func PanelWidth[X Input]() (blocks int) {
	for n, run := range panelsOf[X]() {
		if run != nil {
			blocks = n
		}
	}
	return blocks
}

// Multiply sets dst[p·outputs + o] for n of the pixels, which are offsets in x, from the first on. After those, dst
// has room for the rest of the last pixel's last block.
func (p *Panels[X, W, S]) Multiply(dst []S, x []X, pixels *Taps, first, n int) {
	offsets, set := pixels.offsets[:pixels.n:pixels.n][first:][:n], panelsOf[X]()
	pixels.check(len(x), 0, p.reads)
	_, _ = offsets[0], dst[(n-1)*p.outputs+p.writes-1]
	// The last block reaches into the next pixel, so it goes first.
	for i, end := len(p.panels)-1, p.writes; i >= 0; i-- {
		panel := &p.panels[i]
		end -= len(panel.Start)
		for left := len(panel.Start) / Block; left > 0; {
			blocks := left
			for blocks > 1 && set[blocks] == nil {
				blocks--
			}
			left -= blocks
			out, w, start := dst[end+left*Block:], panel.Weights[left*Block*4/size[W]():], panel.Start[left*Block:]
			if set == &active.signedPanels {
				start = p.signedStart[end+left*Block:]
			}
			if set[blocks] == nil {
				multiplyBlock(out, p.outputs, x, offsets, panel.Taps, w, len(panel.Start), start)
				continue
			}
			set[blocks](bytes(&out[0]), p.outputs*size[S](), bytes(&x[0]), &offsets[0], n, &panel.Taps[0], len(panel.Taps),
				bytes(&w[0]), 4*len(panel.Start), bytes(&start[0]))
		}
	}
}

// multiplyBlock is the portable panelFunc. Its stride counts sums, and its step words.
func multiplyBlock[X Input, W Weight, S Accumulator](dst []S, stride int, x []X, pixels, taps []int32, w []W, step int, start []S) {
	together := 4 / size[X]()
	for i, pixel := range pixels {
		for o := 0; o < Block; o += 4 {
			s0, s1, s2, s3 := start[o], start[o+1], start[o+2], start[o+3]
			for k, tap := range taps {
				u := w[(k*step+o)*together:][:4*together]
				for j, v := range x[pixel+tap:][:together] {
					s0, s1 = s0+S(v)*S(u[j]), s1+S(v)*S(u[together+j])
					s2, s3 = s2+S(v)*S(u[2*together+j]), s3+S(v)*S(u[3*together+j])
				}
			}
			*(*[4]S)(dst[i*stride+o:]) = [4]S{s0, s1, s2, s3}
		}
	}
}

// Bytes sets the first n of dst to level + offset, each of which fits. It may go on to the end of a pair of blocks,
// if both slices have room. That is faster.
func Bytes(dst []uint8, levels []int16, offset uint8, n int) {
	_, _ = dst[:n:len(dst)], levels[:n:len(levels)]
	done := 2 * covered(active.bytes != nil, (n+1)/2, min(len(dst), len(levels))/2)
	if done > 0 {
		active.bytes(&dst[0], &levels[0], int32(offset), done/2)
	}
	for i := done; i < n; i++ {
		dst[i] = uint8(levels[i]) + offset
	}
}

func size[T any]() int        { return int(unsafe.Sizeof(*new(T))) }
func bytes[T any](p *T) *byte { return (*byte)(unsafe.Pointer(p)) }
