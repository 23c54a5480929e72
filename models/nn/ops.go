package nn

import (
	"cmp"
	"fmt"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Kind names a kind of layer in files and messages.
type Kind string

// Op is what a layer computes: one of Conv, RepConv, Dense, Gate, Add, Concat, Shuffle, Resize,
// Reshape, GRU, Sigmoid, Syndrome, Correct, ConvTranspose, PReLU, GELU, BatchNorm, LayerNorm, Attention
// and Transpose, held by value. It has the layer's settings but not its parameters.
// A Resize holds slices, so compare two of them with reflect.DeepEqual.
type Op interface {
	Kind() Kind
	// resolve checks the settings against the shapes of the inputs.
	resolve(in []Shape) (footprint, error)
}

// footprint is what follows from an Op and the shapes of its inputs.
type footprint struct {
	out    Shape
	params []Param // Names and shapes only.
	macs   int
	// starts has the first value of each parameter, or is nil if they are random.
	starts []float32
	// inner counts the values that a sample needs inside the layer, if they can far outnumber its output.
	inner int
}

// kinds lists every kind of layer. Tests of each reader of the description go through it.
var kinds = []kind{
	kindOf[Conv](), kindOf[RepConv](), kindOf[Dense](), kindOf[Gate](), kindOf[Add](), kindOf[Concat](),
	kindOf[Shuffle](), kindOf[Resize](), kindOf[Reshape](), kindOf[GRU](), kindOf[Sigmoid](), kindOf[Syndrome](), kindOf[Correct](),
	kindOf[ConvTranspose](), kindOf[PReLU](), kindOf[GELU](), kindOf[BatchNorm](), kindOf[LayerNorm](), kindOf[Attention](), kindOf[Transpose](),
}

type kind struct {
	zero   Op
	decode func(unmarshal func(any) error) (Op, error)
}

func kindOf[T Op]() kind {
	var zero T
	return kind{zero, func(unmarshal func(any) error) (Op, error) {
		var op T
		err := unmarshal(&op)
		return op, err
	}}
}

// Kinds lists every kind of layer.
func Kinds() []Kind {
	names := make([]Kind, len(kinds))
	for i, k := range kinds {
		names[i] = k.zero.Kind()
	}
	return names
}

// DecodeOp returns the Op of the given kind whose settings unmarshal stores through its argument.
func DecodeOp(name Kind, unmarshal func(settings any) error) (Op, error) {
	for _, k := range kinds {
		if k.zero.Kind() == name {
			return k.decode(unmarshal)
		}
	}
	return nil, suggest.Unknown("layer kind", name, Kinds())
}

// Gate computes (h + x) · (sigmoid(h) − ½) from the inputs h and x, or h · (sigmoid(h) − ½) from
// h alone.
type Gate struct {
	// RoundSum makes an integer network round h + x to the layer's own format before the product,
	// as some published hardware does.
	RoundSum bool `json:"round_sum,omitempty"`
}

// Kind is "gate".
func (Gate) Kind() Kind { return "gate" }

func (Gate) resolve(in []Shape) (footprint, error) { return pointwise(in, 1) }

// Add sums two inputs.
type Add struct {
	// Activation ends the layer. In an integer network the format does that, by a zero point of zero. A
	// fixed-point network cannot have one.
	Activation Activation `json:"activation,omitempty"`
}

// Kind is "add".
func (Add) Kind() Kind { return "add" }

func (a Add) resolve(in []Shape) (footprint, error) {
	f, err := pointwise(in, 2)
	return f, cmp.Or(err, a.Activation.validate())
}

func pointwise(in []Shape, least int) (footprint, error) {
	if err := countInputs(in, least, 2); err != nil {
		return footprint{}, err
	}
	if last := in[len(in)-1]; last != in[0] {
		return footprint{}, fmt.Errorf("its inputs are %v and %v, but must have one shape", in[0], last)
	}
	return footprint{out: in[0]}, nil
}

// Concat stacks the channels of its inputs, in order.
type Concat struct{}

// Kind is "concat".
func (Concat) Kind() Kind { return "concat" }

func (Concat) resolve(in []Shape) (footprint, error) {
	if err := countInputs(in, 2, maxLayers); err != nil {
		return footprint{}, err
	}
	out := in[0]
	for _, s := range in[1:] {
		if s.Rows != out.Rows || s.Cols != out.Cols {
			return footprint{}, fmt.Errorf("its inputs are %v and %v, but must have the same rows and columns", in[0], s)
		}
		out.Channels += s.Channels
	}
	return footprint{out: out}, nil
}

// Shuffle is the pixel shuffle. It sends channel (c·Rows + i)·Cols + j at (y, x) to channel c at
// (y·Rows + i, x·Cols + j). In an integer network it keeps the format of its input.
type Shuffle struct {
	Rows int `json:"rows"`
	Cols int `json:"cols"`
}

// Kind is "shuffle".
func (Shuffle) Kind() Kind { return "shuffle" }

func (s Shuffle) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), within("factor", maxChannels, s.Rows, s.Cols)); err != nil {
		return footprint{}, err
	}
	if in[0].Channels%(s.Rows*s.Cols) != 0 {
		return footprint{}, fmt.Errorf("its input is %v, but a %d×%d shuffle needs a multiple of %d channels",
			in[0], s.Rows, s.Cols, s.Rows*s.Cols)
	}
	return footprint{out: Shape{in[0].Channels / (s.Rows * s.Cols), in[0].Rows * s.Rows, in[0].Cols * s.Cols}}, nil
}

func countInputs(in []Shape, least, most int) error {
	switch {
	case len(in) < least:
		return fmt.Errorf("it has %d inputs, but needs %d", len(in), least)
	case len(in) > most:
		return fmt.Errorf("it has %d inputs, but takes at most %d", len(in), most)
	}
	return nil
}

func within(what string, limit int, values ...int) error {
	for _, v := range values {
		if v < 1 || v > limit {
			return fmt.Errorf("its %s is %d, but must be from 1 to %d", what, v, limit)
		}
	}
	return nil
}
