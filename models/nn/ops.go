package nn

import (
	"fmt"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Kind names a kind of layer in files and messages.
type Kind string

// Op is what a layer computes: a value of one of this package's Kinds, such as Conv. It has the layer's
// settings but not its parameters. Some hold slices, so compare two with reflect.DeepEqual.
type Op interface {
	Kind() Kind
	traits() Traits
	// resolve checks the settings against the shapes of the inputs.
	resolve(in []Shape) (footprint, error)
	// lower adds the instructions of a layer that has resolved.
	lower(b *lowering)
}

// footprint is what follows from an Op and the shapes of its inputs.
type footprint struct {
	out    Shape
	params []Param // Names and shapes only.
	macs   int
	// starts gives the first values of the parameters that are not random, by name.
	starts map[string]func(i int) float32
	// fixedRows means that these settings or shapes keep a Stepwise kind from taking any number of rows.
	fixedRows bool
	// inner counts the values that a sample needs inside the layer, if they can far outnumber its output.
	inner int
}

// kinds lists every kind of layer.
var kinds = []kind{
	kindOf[Conv](), kindOf[RepConv](), kindOf[Dense](), kindOf[Gate](), kindOf[Add](), kindOf[Multiply](), kindOf[Concat](),
	kindOf[Shuffle](), kindOf[Resize](), kindOf[Reshape](), kindOf[GRU](), kindOf[Sigmoid](), kindOf[Syndrome](), kindOf[Correct](),
	kindOf[ConvTranspose](), kindOf[PReLU](), kindOf[GELU](), kindOf[BatchNorm](), kindOf[LayerNorm](), kindOf[Attention](), kindOf[Transpose](),
	kindOf[Subtract](), kindOf[Divide](), kindOf[Minimum](), kindOf[Maximum](), kindOf[Affine](), kindOf[Function](), kindOf[Magnitude](), kindOf[Softmax](),
	kindOf[Pool](), kindOf[Reduce](), kindOf[Gather](), kindOf[Slice](), kindOf[Pad](), kindOf[Matrix](), kindOf[LSTM](), kindOf[RNN](), kindOf[Part](), kindOf[Join](),
	kindOf[Nearby](), kindOf[Trellis](),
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

// pointwise resolves a layer whose inputs and output have one shape.
func pointwise(in []Shape, most int) (footprint, error) {
	if err := countInputs(in, 1, most); err != nil {
		return footprint{}, err
	}
	if last := in[len(in)-1]; last != in[0] {
		return footprint{}, fmt.Errorf("its inputs are %v and %v, but must have one shape", in[0], last)
	}
	return footprint{out: in[0]}, nil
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

// addProduct adds the parameters and the work of a matrix that multiplies a vector for each row of
// the output.
func (f *footprint) addProduct(prefix string, outputs, inputs int) {
	f.params = append(f.params, Param{Name: prefix + "weight", Shape: []int{outputs, inputs}}, Param{Name: prefix + "bias", Shape: []int{outputs}})
	f.macs += outputs * inputs * f.out.Rows
}

// addVector adds a parameter whose values all start alike.
func (f *footprint) addVector(name string, length int, start float32) {
	if f.params = append(f.params, Param{Name: name, Shape: []int{length}}); f.starts == nil {
		f.starts = map[string]func(int) float32{}
	}
	f.starts[name] = func(int) float32 { return start }
}

// weightAndBias returns the parameters of a matrix, without values.
func weightAndBias(shape ...int) []Param {
	return []Param{{Name: "weight", Shape: shape}, {Name: "bias", Shape: []int{shape[0]}}}
}

func checkShare(what string, v float32) error {
	if !positive(v) || v > 1 {
		return fmt.Errorf("its %s is %v, but must be above 0 and at most 1", what, v)
	}
	return nil
}
