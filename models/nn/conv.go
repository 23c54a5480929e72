package nn

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/internal/program"
)

// Conv is a convolution (a cross-correlation, as in PyTorch). One of a sequence has a kernel of one column.
//
// Its parameters are "weight", of outputs × inputs/groups × kernel rows × kernel columns, and "bias".
type Conv struct {
	Outputs int `json:"outputs"`
	// Kernel, Dilation and Stride are given along rows, then columns. A dilation or a stride of zero means one.
	Kernel   [2]int `json:"kernel"`
	Dilation [2]int `json:"dilation,omitzero"`
	Stride   [2]int `json:"stride,omitzero"`
	// Padding is empty for Same, unless there are Pads. Those count the zeros above, to the left, below and to the
	// right.
	Padding Padding `json:"padding,omitempty"`
	Pads    [4]int  `json:"pads,omitzero"`
	// Groups makes it a grouped convolution, as in PyTorch. Zero means one.
	Groups     int        `json:"groups,omitempty"`
	Activation Activation `json:"activation,omitempty"`
	// NoBias leaves "bias" out, in a float network.
	NoBias bool `json:"no_bias,omitempty"`
}

// Kind is "conv".
func (Conv) Kind() Kind { return "conv" }

// Spacing returns the distance between taps along rows and columns: the dilation, at least one.
func (c Conv) Spacing() [2]int { return orOnes(c.Dilation) }

func (c Conv) sliding() sliding {
	if c.Pads != [4]int{} {
		c.Padding = cmp.Or(c.Padding, Valid)
	}
	return sliding{kernel: c.Kernel, dilation: c.Dilation, stride: c.Stride, padding: cmp.Or(c.Padding, Same), pads: c.Pads}
}

func checkGroups(groups, outputs int, in Shape) error {
	if groups < 1 || in.Channels%groups != 0 || outputs%groups != 0 {
		return fmt.Errorf("it takes %v to %d channels, but both numbers of channels must be multiples of its %d groups", in, outputs, groups)
	}
	return nil
}

func (c Conv) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), within("number of outputs", maxChannels, c.Outputs), c.Activation.validate()); err != nil {
		return footprint{}, err
	}
	_, grid, _, err := c.sliding().layOut(in[0])
	if err := cmp.Or(err, checkGroups(cmp.Or(c.Groups, 1), c.Outputs, in[0])); err != nil {
		return footprint{}, err
	}
	f := footprint{out: Shape{Channels: c.Outputs, Rows: grid[0], Cols: grid[1]}}
	f.addConv("", c.Outputs, in[0].Channels/cmp.Or(c.Groups, 1), c.Kernel)
	if c.NoBias {
		f.params = f.params[:1]
	}
	return f, nil
}

// addConv adds the parameters and the work of one convolution over the output's grid.
func (f *footprint) addConv(prefix string, outputs, inputs int, kernel [2]int) {
	weight := Param{Name: prefix + "weight", Shape: []int{outputs, inputs, kernel[0], kernel[1]}}
	f.params = append(f.params, weight, Param{Name: prefix + "bias", Shape: []int{outputs}})
	f.macs += weight.Len() * f.out.Rows * f.out.Cols
}

func (c Conv) traits() Traits {
	if c.NoBias {
		return Traits{Activation: c.Activation, Prunable: true, FloatOnly: fuseFirst + ", which gives it a bias"}
	}
	return Traits{Activation: c.Activation, Prunable: true}
}

func (c Conv) lower(b *lowering) { c.correlate(b) }

func (c Conv) correlate(b *lowering) *program.Value {
	g, grid, _, _ := c.sliding().layOut(b.in[0].Shape)
	op := program.Correlate{Linear: b.linear(0), Geometry: g, Groups: cmp.Or(c.Groups, 1)}
	return b.emit(op, Shape{Channels: c.Outputs, Rows: grid[0], Cols: grid[1]}, b.Format, b.in...)
}

func (c Conv) activated(a Activation) Op {
	c.Activation = a
	return c
}

func (c Conv) plain(params []Param) (Op, []Param, program.Derivation) {
	if !c.NoBias {
		return c, nil, nil
	}
	c.NoBias = false
	return c, weightAndBias(params[0].Shape...), zeroBiases(params[0].Len() + c.Outputs)
}

// zeroBiases pads weights with zeros to that length.
type zeroBiases int

func (z zeroBiases) Len() int                                { return int(z) }
func (zeroBiases) Forward(constants, params []float32)       { clear(constants[copy(constants, params):]) }
func (zeroBiases) Backward(dParams, dConstants, _ []float32) { copy(dParams, dConstants) }

// setOp gives the layer an Op that is known to resolve, and new parameters that are all zero.
func (l *Layer) setOp(op Op, in Shape) {
	f, _ := op.resolve([]Shape{in})
	l.Op, l.Params = op, f.params
	for i := range l.Params {
		l.Params[i].Values = make([]float32, l.Params[i].Len())
	}
}

func (l Layer) values() [][]float32 {
	values := make([][]float32, len(l.Params))
	for i, p := range l.Params {
		values[i] = p.Values
	}
	return values
}
