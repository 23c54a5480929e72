package nn

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/subpixel"
)

const maxStride = 64

// ConvTranspose is PyTorch's ConvTranspose2d. Tap t of the input's pixel i lands at i·Stride + t·Dilation − Padding.
// Unless it is Full, it has the output_padding that makes the feature maps exactly Stride times as large.
//
// Its parameters are "weight", of inputs × outputs/groups × kernel rows × kernel columns, and "bias".
type ConvTranspose struct {
	Outputs int `json:"outputs"`
	// These are given along rows, then columns. Unless it is Full, Padding is from (Kernel − Stride)/2 to (Kernel − 1)/2.
	Kernel   [2]int `json:"kernel"`
	Stride   [2]int `json:"stride"`
	Padding  [2]int `json:"padding,omitzero"`
	Dilation [2]int `json:"dilation,omitzero"`
	// Full allows any Padding, and gives the feature maps PyTorch's size: all that the taps reach, less the Padding at
	// both ends, plus the OutputPadding. That may be negative, and makes the layer Full unless it is zero.
	Full          bool       `json:"full,omitempty"`
	OutputPadding [2]int     `json:"output_padding,omitzero"`
	Groups        int        `json:"groups,omitempty"`
	Activation    Activation `json:"activation,omitempty"`
}

// Kind is "convtranspose".
func (ConvTranspose) Kind() Kind { return "convtranspose" }

func (c ConvTranspose) isFull() bool { return c.Full || c.OutputPadding != [2]int{} }

// extra is the length of an axis of the output, less Stride times that of the input.
func (c ConvTranspose) extra(axis int) int {
	if !c.isFull() {
		return 0
	}
	return c.geometry(0).Span(axis) - c.Stride[axis] - 2*c.Padding[axis] + c.OutputPadding[axis]
}

// moreCells is the number of places beyond the input's at which the plain convolution is needed.
func (c ConvTranspose) moreCells(axis int) int {
	return (max(c.extra(axis), 0) + c.Stride[axis] - 1) / c.Stride[axis]
}

func (c ConvTranspose) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), within("number of outputs", maxChannels, c.Outputs), within("stride", maxStride, c.Stride[:]...),
		checkWindow(c.Kernel, orOnes(c.Dilation), c.Stride), c.Activation.validate()); err != nil {
		return footprint{}, err
	}
	x, groups := in[0], cmp.Or(c.Groups, 1)
	f := footprint{out: Shape{Channels: c.Outputs, Rows: x.Rows*c.Stride[0] + c.extra(0), Cols: x.Cols*c.Stride[1] + c.extra(1)}}
	if err := cmp.Or(checkGroups(groups, c.Outputs, x), c.checkPadding(0, x, f.out), c.checkPadding(1, x, f.out)); err != nil {
		return footprint{}, err
	}
	plain := c.Subpixel()
	if taps := plain.Kernel[0] * plain.Kernel[1]; plain.Outputs > maxChannels || taps > maxTaps || plain.Outputs*x.Channels/groups*taps > maxParameters {
		return footprint{}, fmt.Errorf("it takes %v to %v by a convolution with %d outputs, past the limit of %d outputs, %d taps or %d weights; use fewer channels or a smaller stride",
			x, f.out, plain.Outputs, maxChannels, maxTaps, maxParameters)
	}
	f.params = []Param{{Name: "weight", Shape: []int{x.Channels, c.Outputs / groups, c.Kernel[0], c.Kernel[1]}}, {Name: "bias", Shape: []int{c.Outputs}}}
	if f.macs = f.params[0].Len() * x.Rows * x.Cols; c.isFull() {
		f.inner = plain.Outputs * (x.Rows + c.moreCells(0)) * (x.Cols + c.moreCells(1))
	}
	return f, nil
}

func (c ConvTranspose) checkPadding(axis int, in, out Shape) error {
	name, span := [2]string{"rows", "columns"}[axis], c.geometry(0).Span(axis)
	least, most := max(span-c.Stride[axis]+1, 0)/2, (span-1)/2
	switch padding := c.Padding[axis]; {
	case c.isFull() && (padding < 0 || padding > maxTaps || c.OutputPadding[axis] < -maxTaps || c.OutputPadding[axis] > maxTaps):
		return fmt.Errorf("its padding of %s must be from 0 to %d, and its output_padding within ±%[2]d", name, maxTaps)
	case c.isFull():
	case least > most:
		return fmt.Errorf("its kernel has %d %s, but a stride of 1 needs an odd number to take %v to %v; or add full: true", span, name, in, out)
	case padding < least || padding > most:
		return fmt.Errorf("its padding of %s is %d, but must be from %d to %d to take %v to %v; or add full: true", name, padding, least, most, in, out)
	}
	return nil
}

func (c ConvTranspose) geometry(inputs int) subpixel.Transposed {
	return subpixel.Transposed{
		Inputs: inputs, Outputs: c.Outputs, Groups: cmp.Or(c.Groups, 1), Kernel: c.Kernel, Spacing: orOnes(c.Dilation), Stride: c.Stride, Padding: c.Padding,
	}
}

// Subpixel returns the sub-pixel convolution that computes a valid ConvTranspose, if a Shuffle by the Stride follows
// it. The feature maps of a Full one may then need cropping at their ends.
func (c ConvTranspose) Subpixel() Conv {
	g := c.geometry(0)
	plain := Conv{Outputs: g.Channels(), Kernel: g.Window(), Groups: c.Groups, Activation: c.Activation}
	if rows, cols := plain.Kernel[0], plain.Kernel[1]; c.moreCells(0)+c.moreCells(1) > 0 {
		plain.Pads = [4]int{(rows - 1) / 2, (cols - 1) / 2, rows/2 + c.moreCells(0), cols/2 + c.moreCells(1)}
	}
	return plain
}

// tail returns the layers that follow the Subpixel convolution.
func (c ConvTranspose) tail() (ops []Op) {
	if c.Stride != [2]int{1, 1} {
		ops = append(ops, Shuffle{Rows: c.Stride[0], Cols: c.Stride[1]})
	}
	for axis, stride := range c.Stride {
		if surplus := c.moreCells(axis)*stride - c.extra(axis); surplus > 0 {
			ops = append(ops, Slice{Axis: Axes()[axis], End: -surplus})
		}
	}
	return ops
}

func (c ConvTranspose) traits() Traits {
	return Traits{Activation: c.Activation, FloatOnly: fuseFirst, Fusable: true}
}

func (c ConvTranspose) lower(b *lowering) {
	phases := c.Subpixel().correlate(b)
	shape := Shape{Channels: c.Outputs, Rows: phases.Rows * c.Stride[0], Cols: phases.Cols * c.Stride[1]}
	whole := b.emit(program.Shuffle(phases.Shape, c.Stride[0], c.Stride[1]), shape, nil, phases)
	b.gather(whole, program.Picking(shape, [3][]int{Slice{End: b.out.Rows}.picks(shape.Rows), Slice{End: b.out.Cols}.picks(shape.Cols)}), b.out)
}

func (c ConvTranspose) plain(params []Param) (Op, []Param, program.Derivation) {
	conv, g := c.Subpixel(), c.geometry(params[0].Shape[0])
	return conv, weightAndBias(conv.Outputs, g.Inputs/g.Groups, conv.Kernel[0], conv.Kernel[1]), gathering(g.Sources())
}

// gathering has the source of each constant among the parameters.
type gathering []int32

func (g gathering) Len() int                            { return len(g) }
func (g gathering) Forward(constants, params []float32) { subpixel.Gather(constants, params, g) }

func (g gathering) Backward(dParams, dConstants, _ []float32) {
	clear(dParams)
	for i, from := range g {
		if from != subpixel.Zero {
			dParams[from] += dConstants[i]
		}
	}
}
