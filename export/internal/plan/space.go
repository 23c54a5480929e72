package plan

import (
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
)

// maxIterations keeps the counter of every loop within an int of the generated code.
const maxIterations = math.MaxInt32

// Space holds every way to build a program.
type Space struct {
	Program *program.Program
	Target  Target
	// Stages has the input port, then the instructions, then the output port. A reshape moves nothing,
	// and so has no stage.
	Stages []Stage
	// Frames is the number that follow each other without a gap, and that the FIFOs are sized for. Zero means one.
	Frames int

	phases  int
	repacks map[[3]int][]*repacked // By the stage and the lanes.
}

// Stage is a port or an instruction.
type Stage struct {
	// Name is that of its layer, with a number unless it gives the layer's output.
	Name string
	// Instruction is nil at a port.
	Instruction *program.Instruction
	// Inputs are indices of earlier stages.
	Inputs []int
	Shape  program.Shape
	// Products counts its multiplications for a frame.
	Products int
	Options  []Option

	target  Target
	readers []reader
	out     Type
	// compression is what some of its options use.
	compression Compression
	// work is its Products, if it cannot give a result before it has all of a vector. unprunedWork also counts the pruned ones.
	work, unprunedWork int
	storesWindow       bool
	// It reads in phase and writes in outPhase, which differ for a barrier. Its input flows from the phase fed on, and
	// it must keep up with that too, since values wait only where they join a later phase.
	phase, outPhase, fed int
	barrier              bool
	// withMatrices is nil unless its options have a Products. It returns the one with those sizes, if any.
	withMatrices func([]MatrixTile) []Option
}

type reader struct{ stage, input int }

// Choice has the index of an option for each stage. A stored design of version 1 holds one, so a change to
// the lists of options needs a migration in package circuit.
type Choice []int

// Has reports whether the choice names an option for each stage.
func (s *Space) Has(choice Choice) bool {
	return slices.EqualFunc(s.Stages, choice, func(stage Stage, option int) bool { return option >= 0 && option < len(stage.Options) })
}

// NewSpace lists the ways to build an integer program, with an LS estimator in front unless the
// pilots are nil. A program that has a Window must be lowered for its rows.
func NewSpace(p *program.Program, pilots [][]complex64, t Target) (*Space, error) {
	options, err := t.inputOptions(p, pilots)
	if err != nil {
		return nil, err
	}
	stages := []Stage{{Name: program.InputName, Shape: p.In.Shape, Options: options, out: t.typeOf(p.In.Format)}}
	stageOf := make([]int, len(p.Instructions)+1) // By the ID of a value.
	for i, in := range p.Instructions {
		if _, ok := in.Op.(program.Reshape); ok {
			stageOf[in.Out.ID] = stageOf[in.In[0].ID]
			continue
		}
		stage := Stage{Name: in.Layer, Instruction: &p.Instructions[i], Shape: in.Out.Shape, out: t.typeOf(in.Out.Format), target: t}
		if !p.EndsLayer(i) {
			stage.Name = fmt.Sprintf("%s/%d", in.Layer, i)
		}
		for _, v := range in.In {
			stage.Inputs = append(stage.Inputs, stageOf[v.ID])
		}
		if err := stage.listForms(in, p.Window); err != nil {
			return nil, fmt.Errorf("layer %q: %w", in.Layer, err)
		}
		stageOf[in.Out.ID], stages = len(stages), append(stages, stage)
	}
	output := Stage{Name: "output", Inputs: []int{stageOf[p.Out().ID]}, Shape: p.Output.Maps(), Options: t.outputOptions(p)}
	t.Prices = Prices{}
	return (&Space{Program: p, Target: t}).with(append(stages, output))
}

// with returns a space of other stages.
func (s *Space) with(stages []Stage) (*Space, error) {
	other := &Space{Program: s.Program, Target: s.Target, Frames: s.Frames, repacks: map[[3]int][]*repacked{}}
	for _, stage := range stages {
		if err := other.add(stage); err != nil {
			return nil, err
		}
	}
	other.setPhases()
	return other, nil
}

func (s *Space) add(stage Stage) error {
	for i := range stage.Options {
		o := &stage.Options[i]
		if o.traits != nil {
			continue
		}
		for _, u := range o.units {
			t := s.Target.traits(u)
			o.traits, o.cost = append(o.traits, t), o.cost.Plus(s.Target.typicalCost(t))
		}
		if barrier := o.time(); i == 0 {
			stage.barrier = barrier
		} else if !stage.barrier {
			o.lead, o.rest = o.slowest, 0
		}
	}
	stage.Options = slices.DeleteFunc(stage.Options, func(o Option) bool { return o.slowest > maxIterations })
	if len(stage.Options) == 0 {
		return fmt.Errorf("layer %q needs more than %d cycles for a frame; make it or the grid smaller", stage.Name, maxIterations)
	}
	for input, from := range stage.Inputs {
		s.Stages[from].readers = append(s.Stages[from].readers, reader{len(s.Stages), input})
	}
	stage.readers = nil
	s.Stages = append(s.Stages, stage)
	return nil
}
