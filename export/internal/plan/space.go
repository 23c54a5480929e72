package plan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/models/nn"
)

// maxIterations keeps the counter of every loop within an int of the generated code.
const maxIterations = math.MaxInt32

// Space holds every way to build a network.
type Space struct {
	Net *nn.Network
	// Stages has the input port, then the layers, then the output port. A reshape moves nothing,
	// and so has no stage.
	Stages []Stage
	links  map[link]linkCost
}

// Stage is a port or a layer.
type Stage struct {
	Name string
	// Layer is nil at a port.
	Layer *nn.Layer
	// Inputs are indices of earlier stages.
	Inputs  []int
	Shape   nn.Shape
	Options []Option
	readers []reader
	bits    int // Of a value in its output.
	work    int // The products of a dense layer or a GRU.
}

type reader struct{ stage, input int }

// Choice has the index of an option for each stage.
type Choice []int

// Has reports whether the choice names an option for each stage.
func (s *Space) Has(choice Choice) bool {
	return slices.EqualFunc(s.Stages, choice, func(stage Stage, option int) bool { return option >= 0 && option < len(stage.Options) })
}

// Check returns an error unless the network is a valid integer one.
func Check(net *nn.Network) error {
	if err := net.Validate(); err != nil {
		return err
	}
	for _, l := range net.Layers {
		if err := l.CheckInteger(); err != nil {
			return fmt.Errorf("the model is float, and hardware cannot build layer %q: %w", l.Name, err)
		}
	}
	if !net.Quantized() {
		return errors.New("the model is float, but hardware needs an integer one; quantise it first, with a recipe's ptq or qat stage")
	}
	return nil
}

// Framed returns a copy of a valid network whose input is one frame: a whole window, if it has a Window.
func Framed(net *nn.Network) *nn.Network {
	if net.Window != nil {
		return net.WithRows(net.Window.Rows)
	}
	return net.Clone()
}

// NewSpace lists the ways to build an integer network, with an LS estimator in front unless the
// pilots are nil. It keeps a copy of the network.
func NewSpace(net *nn.Network, pilots [][]complex64) (*Space, error) {
	if err := Check(net); err != nil {
		return nil, err
	}
	net = Framed(net)
	shapes, err := net.Shapes()
	if err != nil {
		return nil, err
	}
	options, err := inputOptions(net, pilots)
	if err != nil {
		return nil, err
	}
	s := &Space{Net: net, links: map[link]linkCost{}}
	stages := []Stage{{Name: nn.Input, Shape: shapes[nn.Input], Options: options, bits: laneBits(net.InputFormat)}}
	stageOf := map[string]int{nn.Input: 0}
	for i, l := range net.Layers {
		if _, ok := l.Op.(nn.Reshape); ok {
			stageOf[l.Name] = stageOf[l.Inputs[0]]
			continue
		}
		stageOf[l.Name] = len(stages)
		stage := Stage{Name: l.Name, Layer: &net.Layers[i], Shape: shapes[l.Name], bits: laneBits(l.Format)}
		if _, streams := l.Op.(nn.Conv); !streams {
			stage.work = KeptProducts(l, stage.Shape)
		}
		var in []nn.Shape
		for _, name := range l.Inputs {
			stage.Inputs, in = append(stage.Inputs, stageOf[name]), append(in, shapes[name])
		}
		if stage.Options, err = layerOptions(net, l, in); err != nil {
			return nil, err
		}
		stages = append(stages, stage)
	}
	last := stageOf[net.Layers[len(net.Layers)-1].Name]
	stages = append(stages, Stage{Name: "output", Inputs: []int{last}, Shape: net.Output.Maps(), Options: outputOptions(net)})
	for _, stage := range stages {
		if err := s.add(stage); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Space) add(stage Stage) error {
	for i := range stage.Options {
		o := &stage.Options[i]
		for _, u := range o.units {
			t := u.traits()
			o.slowest, o.cost = max(o.slowest, t.schedule.Iterations()), o.cost.Plus(t.typicalCost())
		}
	}
	stage.Options = slices.DeleteFunc(stage.Options, func(o Option) bool { return o.slowest > maxIterations })
	if len(stage.Options) == 0 {
		return fmt.Errorf("layer %q needs more than %d cycles for a frame; make it or the grid smaller", stage.Name, maxIterations)
	}
	for i := range stage.Options {
		stage.Options[i].number = i
	}
	for input, from := range stage.Inputs {
		s.Stages[from].readers = append(s.Stages[from].readers, reader{len(s.Stages), input})
	}
	s.Stages = append(s.Stages, stage)
	return nil
}

// typicalCost is the cost of a block with short FIFOs after it.
func (t traits) typicalCost() Resources {
	return t.cost.Plus(loopControl, FIFOCost(LongestShift, t.bits()).Times(max(t.outputs, 1)))
}

// bits is the width of a beat of the output.
func (t traits) bits() int { return t.lanes * cmp.Or(t.laneBits, WordBits) }
