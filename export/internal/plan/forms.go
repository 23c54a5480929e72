package plan

import (
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// A layer's products can be built in several forms. They may take LUTs in place of DSPs. A pruned weight is also just a zero, and a
// power of two just an integer, so a compressed layer may have every unit of an uncompressed one. A stage lists its options once
// for each form, and the prices of a device choose among them.

// Compression is a set of the ways in which a matrix is compressed.
type Compression uint8

const (
	// Pruning lets a unit skip weights.
	Pruning Compression = 1 << iota
	// Shifts lets a unit shift in place of multiplying, in the rows whose weights are powers of two.
	Shifts
)

func compressionOf(params ...program.Param) (c Compression) {
	for _, p := range params {
		if p.Pruning != nil {
			c |= Pruning
		}
		if slices.ContainsFunc(p.Schemes, func(s fixed.Scheme) bool { return s != fixed.Uniform }) {
			c |= Shifts
		}
	}
	return c
}

// Compressed reports whether some weights are pruned, or some rows are not uniform.
func Compressed(p program.Param) bool { return compressionOf(p) != 0 }

// strip returns the same weights, without the marks of that compression.
func (c Compression) strip(p program.Param) program.Param {
	if c&Pruning != 0 {
		p.Pruning = nil
	}
	if c&Shifts != 0 {
		p.Schemes = nil
	}
	return p
}

// subsets lists them from the empty one.
func (c Compression) subsets() []Compression {
	return slices.DeleteFunc([]Compression{0, Shifts, Pruning, Pruning | Shifts}, func(sub Compression) bool { return sub&^c != 0 })
}

// form is how an option builds its products. The zero value has DSPs, and uses all compression.
type form struct {
	inLogic bool
	ignored Compression
}

// Ignored is the compression of its layer that the option makes no use of.
func (o Option) Ignored() Compression { return o.ignored }

// maxLogicProduct bounds the bits of an input times those of a weight, for a product that may take LUTs and no DSP.
const maxLogicProduct = 48

// logicChoices lists the values of form.inLogic for an instruction. It has true if the products are narrow enough for LUTs,
// and would otherwise take DSPs.
func (t Target) logicChoices(in program.Instruction) []bool {
	return slices.Compact([]bool{false, t.TrueWidths() && slices.ContainsFunc(in.Linears(), func(l program.Linear) bool {
		x := t.typeOf(in.In[0].Format)
		return x.Bits*l.Weights.Bits <= maxLogicProduct && (!t.Verilog() || !t.Split(x.Bits, x.Coded, l.Weights.Bits).InLogic)
	})})
}

// listForms gives the stage its options in every form, from the zero value on.
func (s *Stage) listForms(in program.Instruction, window *program.Window) error {
	for _, l := range in.Linears() {
		s.compression |= compressionOf(l.Weights.Param)
	}
	err := s.list(in, window)
	for _, ignored := range s.compression.subsets() {
		for _, inLogic := range s.target.logicChoices(in) {
			if f := (form{inLogic, ignored}); err == nil && f != (form{}) {
				err = s.listIn(f, in, window)
			}
		}
	}
	return err
}

func (s *Stage) listIn(f form, in program.Instruction, window *program.Window) error {
	other := Stage{Shape: s.Shape, out: s.out, target: s.target}
	other.target.form = f
	err := other.list(in, window)
	mark := func(options []Option) []Option {
		for i := range options {
			options[i].form = f
		}
		return options
	}
	if earlier := s.withMatrices; other.withMatrices != nil {
		s.withMatrices = func(tiles []MatrixTile) []Option { return append(earlier(tiles), mark(other.withMatrices(tiles))...) }
	}
	s.Options, s.unprunedWork = append(s.Options, mark(other.Options)...), max(s.unprunedWork, other.work)
	return err
}

// Variants returns the space, and then those that the model would have with less of its compression. The search is a heuristic,
// so only by trying each can it promise that compression never makes a design slower or dearer.
func (s *Space) Variants() []*Space {
	var all Compression
	for _, stage := range s.Stages {
		all |= stage.compression
	}
	variants := []*Space{s}
	for _, ignored := range all.subsets()[1:] {
		v := new(*s)
		v.Stages = slices.Clone(s.Stages)
		for i := range v.Stages {
			v.Stages[i].ignore(ignored)
		}
		variants = append(variants, v)
	}
	return variants
}

// ignore drops the options that use some compression. An adder graph is the same with or without it.
func (s *Stage) ignore(c Compression) {
	if c &= s.compression; c&Pruning != 0 {
		s.work = s.unprunedWork
	}
	s.compression &^= c
	s.Options = slices.DeleteFunc(slices.Clone(s.Options), func(o Option) bool { return o.ignored&c != c && !o.unrolled() })
}

// TradesDSPs reports whether some layer can have its products either in DSPs or in LUTs.
func (s *Space) TradesDSPs() bool {
	return s.Target.Constant || slices.ContainsFunc(s.Stages, func(stage Stage) bool {
		return stage.compression != 0 || stage.Options[len(stage.Options)-1].inLogic
	})
}

// HasMatrices reports whether some stage has a Products, whose tiles depend on the Target's Prices.
func (s *Space) HasMatrices() bool {
	return slices.ContainsFunc(s.Stages, func(stage Stage) bool { return stage.withMatrices != nil })
}
