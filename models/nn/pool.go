package nn

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/fixed"
)

// Reduction takes several values to one.
type Reduction string

// The reductions.
const (
	Max  Reduction = "max"
	Min  Reduction = "min"
	Mean Reduction = "mean"
	Sum  Reduction = "sum"
)

func (r Reduction) validate() error {
	return suggest.Check("mode", r, []Reduction{Max, Min, Mean, Sum})
}

func (r Reduction) traits() Traits { return Traits{KeepsFormat: r == Max, Linear: true} }

// pooled applies a reduction by a function that knows all but Min, and gives the layer's format.
func (b *lowering) pooled(mode Reduction, pool func(v *program.Value, mode Reduction) *program.Value) *program.Value {
	switch x := b.in[0]; mode {
	case Max:
		return pool(x, mode)
	case Min:
		minus := program.Number(0).Sub(program.Input(0))
		format := b.inner(func() fixed.Format {
			return fixed.Format{Scale: x.Format.Scale, Bits: min(x.Format.Bits+1, fixed.MaxWidth), Signed: true}
		})
		most := pool(b.each(minus, func() *program.Expr { return minus.Within(0, format.Range()) }, format, x), Max)
		return b.each(minus, func() *program.Expr { return minus.Converted(*format, *b.Format) }, b.Format, most)
	default:
		return b.convert(pool(x, mode))
	}
}

// Pool reduces a sliding window, in each channel separately. Its settings are those of a Conv, but by default the
// Stride is the Kernel and the Padding is Valid. No maximum or minimum comes from the padding.
type Pool struct {
	Mode     Reduction `json:"mode"`
	Kernel   [2]int    `json:"kernel"`
	Stride   [2]int    `json:"stride,omitzero"`
	Dilation [2]int    `json:"dilation,omitzero"`
	Padding  Padding   `json:"padding,omitempty"`
	Pads     [4]int    `json:"pads,omitzero"`
	// SkipPadding keeps a mean from counting the padding.
	SkipPadding bool `json:"skip_padding,omitempty"`
	// Ceil keeps a last window that reaches past the padding, as PyTorch's ceil_mode does.
	Ceil bool `json:"ceil,omitempty"`
}

// Kind is "pool".
func (Pool) Kind() Kind { return "pool" }

func (p Pool) sliding() sliding {
	stride := [2]int{cmp.Or(p.Stride[0], p.Kernel[0]), cmp.Or(p.Stride[1], p.Kernel[1])}
	return sliding{p.Kernel, p.Dilation, stride, cmp.Or(p.Padding, Valid), p.Pads, p.Ceil}
}

func (p Pool) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), p.Mode.validate()); err != nil {
		return footprint{}, err
	}
	g, grid, _, err := p.sliding().layOut(in[0])
	for axis, n := range grid {
		for at := 0; at < n && err == nil; at++ {
			if first, end, _ := g.Inside(axis, at, in[0].Grid()[axis]); first == end {
				err = fmt.Errorf("one of its windows lies wholly in the padding around %v; use less padding", in[0])
			}
		}
	}
	return footprint{out: Shape{Channels: in[0].Channels, Rows: grid[0], Cols: grid[1]}}, err
}

func (p Pool) traits() Traits { return p.Mode.traits() }

func (p Pool) lower(b *lowering) {
	x := b.in[0]
	g, _, after, _ := p.sliding().layOut(x.Shape)
	scale := float32(1)
	if p.Mode == Mean {
		scale /= float32(g.Taps())
		if shares := p.shares(g, after, x.Shape, b.out); slices.Max(shares) > 1 {
			b.affine(b.slide(x, g, false, scale, b.out), axisSet{true, true}, new(program.Literal("share", shares...)), nil)
			return
		}
	}
	b.pooled(p.Mode, func(v *program.Value, mode Reduction) *program.Value { return b.slide(v, g, mode == Max, scale, b.out) })
}

// shares returns, for each pixel of a mean, the number of all taps over the number that count.
func (p Pool) shares(g program.Geometry, after [2]int, in, out Shape) []float32 {
	shares, size := make([]float32, out.Rows*out.Cols), in.Grid()
	if !p.SkipPadding {
		size, g.Before = [2]int{g.Before[0] + size[0] + after[0], g.Before[1] + size[1] + after[1]}, [2]int{}
	}
	for i := range shares {
		top, bottom, _ := g.Inside(0, i/out.Cols, size[0])
		left, right, _ := g.Inside(1, i%out.Cols, size[1])
		shares[i] = float32(g.Taps()) / float32((bottom-top)*(right-left))
	}
	return shares
}

// Reduce reduces all values along some axes to one, and leaves those axes with the length one.
type Reduce struct {
	Mode Reduction `json:"mode"`
	// Over is empty for the rows and the columns, which is global pooling.
	Over []Axis `json:"over,omitempty"`
}

// Kind is "reduce".
func (Reduce) Kind() Kind { return "reduce" }

func (r Reduce) resolve(in []Shape) (footprint, error) {
	over, err := setOf(r.Over, Rows, Cols)
	if err := cmp.Or(countInputs(in, 1, 1), r.Mode.validate(), err); err != nil {
		return footprint{}, err
	}
	return footprint{out: over.collapse(in[0])}, nil
}

func (r Reduce) traits() Traits { return r.Mode.traits() }

func (r Reduce) lower(b *lowering) {
	over, _ := setOf(r.Over, Rows, Cols)
	b.finish(b.pooled(r.Mode, func(v *program.Value, mode Reduction) *program.Value { return b.reduce(v, over, mode) }))
}

func (r Reduce) clone() Op {
	r.Over = slices.Clone(r.Over)
	return r
}
