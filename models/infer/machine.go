package infer

import (
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// operand is an input of an integer formula: its levels, and what holds them.
type operand struct {
	levels  fixed.Range
	element elementType
}

func operandOf(v *program.Value) operand { return operand{v.Format.Range(), typeOfValue(v)} }

// assembler turns an integer expression into the code of a kernel.Machine. A step takes 64 bits only where its bounds
// need them. The streams are the result, the inputs, and then the constants by position.
type assembler struct {
	code    kernel.Code
	inputs  []operand
	learned []*program.Expr
	bounds  map[*program.Expr]program.Interval
	words   map[*program.Expr]slot
	longs   map[*program.Expr][2]slot
	// steps has the instructions, whose slots get their numbers at the end.
	steps []pending
	// failed means that a step is too wide for the machine.
	failed bool
}

// slot is a stream, a constant or the result of a step, by its number among those.
type slot struct {
	kind   slotKind
	number int
}

type slotKind uint8

const (
	streamSlot slotKind = iota
	constantSlot
	resultSlot
)

type pending struct {
	kernel.Instruction
	args []slot
}

// assemble returns the code, and the constants by position that it reads. It fails for some formulas of 32-bit formats.
func assemble(e *program.Expr, out elementType, inputs []operand) (_ *kernel.Code, learned []*program.Expr, ok bool) {
	a := &assembler{inputs: inputs, words: map[*program.Expr]slot{}, longs: map[*program.Expr][2]slot{}}
	ranges := make([]fixed.Range, len(inputs))
	for i, in := range inputs {
		ranges[i] = in.levels
	}
	a.bounds = program.Bounds(e, ranges...)
	switch result := a.word(e); {
	case out == narrow:
		a.emit(kernel.OpNarrow, result)
	case result != slot{resultSlot, len(a.steps) - 1}:
		a.emit(kernel.OpAdd, result, a.repeated(0))
	}
	a.allocate()
	return &a.code, a.learned, !a.failed
}

// allocate numbers the slots. A temporary is free after its last reader, and the last step gives the result.
func (a *assembler) allocate() {
	c, lastReaders, places := &a.code, make([]int, len(a.steps)), make([]int32, len(a.steps))
	c.Streams = 1 + len(a.inputs) + len(a.learned)
	for i, step := range a.steps {
		for _, arg := range step.args {
			if arg.kind == resultSlot {
				lastReaders[arg.number] = i
			}
		}
	}
	var holders []int
	for i, step := range a.steps {
		for k, arg := range step.args {
			if step.Args[k] = int32(arg.number + int(arg.kind)*c.Streams); arg.kind == resultSlot {
				step.Args[k] = places[arg.number]
			}
		}
		if i < len(a.steps)-1 {
			free := slices.IndexFunc(holders, func(holder int) bool { return lastReaders[holder] <= i })
			if free < 0 {
				free, holders = len(holders), append(holders, 0)
			}
			holders[free], step.Dst = i, int32(c.Streams+len(c.Constants)+free)
		}
		c.Instructions, places[i] = append(c.Instructions, step.Instruction), step.Dst
	}
	c.Temporaries = len(holders)
}

func (a *assembler) emit(op kernel.Opcode, args ...slot) slot {
	return a.emitWith(kernel.Instruction{Op: op}, args...)
}

func (a *assembler) emitWith(in kernel.Instruction, args ...slot) slot {
	a.steps = append(a.steps, pending{in, args})
	return slot{resultSlot, len(a.steps) - 1}
}

func (a *assembler) constant(bits int64) slot {
	if !slices.Contains(a.code.Constants, bits) {
		a.code.Constants = append(a.code.Constants, bits)
	}
	return slot{constantSlot, slices.Index(a.code.Constants, bits)}
}

// repeated returns the constant that has the low 32 bits of v in every element.
func (a *assembler) repeated(v int64) slot { return a.constant(v<<32 | int64(uint32(v))) }

func isConstant(e *program.Expr) bool { return e.Op == program.OpNumber || e.Op == program.OpElement }

// fit reports whether the values of some steps all fit in an int32.
func (a *assembler) fit(steps ...*program.Expr) bool {
	return !slices.ContainsFunc(steps, func(e *program.Expr) bool { return a.bounds[e].Lo < math.MinInt32 || a.bounds[e].Hi > math.MaxInt32 })
}

// opcodes has the instruction of an operator on int32. That on int64 lies as far after OpAddLong as it does after OpAdd.
var opcodes = map[program.Operator]kernel.Opcode{
	program.OpAdd: kernel.OpAdd, program.OpSub: kernel.OpSub, program.OpMul: kernel.OpMul, program.OpMin: kernel.OpMin, program.OpMax: kernel.OpMax,
	program.OpLowBits: kernel.OpAnd, program.OpShiftLeft: kernel.OpShiftLeft, program.OpShiftRight: kernel.OpShiftRight,
}

// second returns the second operand of a step's instruction.
func (a *assembler) second(e *program.Expr) *program.Expr {
	if e.Op == program.OpLowBits {
		return program.Number(float64(int64(1)<<e.Args[1].Int() - 1))
	}
	return e.Args[1]
}

// word returns the slot of a step whose values fit in an int32.
func (a *assembler) word(e *program.Expr) (s slot) {
	if known, ok := a.words[e]; ok {
		return known
	}
	defer func() { a.words[e] = s }()
	switch _, binary := opcodes[e.Op]; {
	case isConstant(e):
		return a.repeated(e.Int())
	case e.Op == program.OpInput && a.inputs[e.Index].element == narrow:
		return a.emit(kernel.OpWiden, slot{streamSlot, 1 + e.Index})
	case e.Op == program.OpInput:
		return slot{streamSlot, 1 + e.Index}
	case e.Op == program.OpLearned:
		a.learned = append(a.learned, e)
		return slot{streamSlot, len(a.inputs) + len(a.learned)}
	case e.Op == program.OpRescale:
		return a.rescale(e.Args[0], e.Rescale())
	case e.Op == program.OpLookup:
		return a.emitWith(kernel.Instruction{Op: kernel.OpLookup, Table: e.Array.Values}, a.word(e.Args[0]))
	case e.Op == program.OpBitLength && a.fit(e.Args[0]):
		return a.emit(kernel.OpBitLength, a.word(e.Args[0]))
	case binary && a.fit(e.Args...):
		return a.emit(opcodes[e.Op], a.word(e.Args[0]), a.word(a.second(e)))
	case binary:
		return a.rescale(e, fixed.Rescale{Out: fixed.Range{Lo: math.MinInt32, Hi: math.MaxInt32}})
	}
	a.failed = true
	return a.repeated(0)
}

// isProduct reports whether a step multiplies two int32.
func (a *assembler) isProduct(e *program.Expr) bool { return e.Op == program.OpMul && a.fit(e.Args...) }

// factors returns two int32 whose product is a step, if there are any.
func (a *assembler) factors(e *program.Expr) (x, y *program.Expr, ok bool) {
	switch {
	case a.isProduct(e):
		return e.Args[0], e.Args[1], true
	case e.Op == program.OpShiftLeft && isConstant(e.Args[1]) && e.Args[1].Int() < 31:
		x, y, factor := e.Args[0], program.Number(1), int64(1)<<e.Args[1].Int()
		if a.isProduct(x) && isConstant(x.Args[1]) {
			x, y = x.Args[0], x.Args[1]
		}
		if factor *= y.Int(); a.fit(x) && factor == int64(int32(factor)) {
			return x, program.Number(float64(factor)), true
		}
	}
	_, binary := opcodes[e.Op]
	return e, program.Number(1), !binary || a.fit(e) && a.fit(e.Args...)
}

// terms returns the factors of two products whose sum is a step, if there are any.
func (a *assembler) terms(e *program.Expr) (terms [4]*program.Expr, ok bool) {
	first, second := e, program.Number(0)
	if e.Op == program.OpAdd {
		first, second = e.Args[0], e.Args[1]
	}
	var also bool
	terms[0], terms[1], ok = a.factors(first)
	terms[2], terms[3], also = a.factors(second)
	return terms, ok && also
}

func (a *assembler) rescale(e *program.Expr, r fixed.Rescale) slot {
	in := kernel.Instruction{Op: kernel.OpRescale, Lo: r.Out.Lo, Hi: r.Out.Hi}
	if r.Shift < 0 {
		clamped, one, factor := a.rescale(e, fixed.Rescale{Out: r.Out}), a.repeated(1), a.constant(int64(-r.Shift))
		if r.Out.Peak()<<-r.Shift <= math.MaxInt32 {
			in.Op = kernel.OpScale
			return a.emitWith(in, clamped, a.repeated(1<<-r.Shift), a.repeated(0))
		}
		planes := a.products(clamped, one, [2]slot{a.constant(0), a.constant(0)})
		return a.emitWith(in, a.emit(kernel.OpShiftLeftLong, planes[0], factor), a.emit(kernel.OpShiftLeftLong, planes[1], factor), a.constant(0))
	}
	half := int64(1) << min(r.Shift, 62) >> 1
	switch in.Shift = int32(r.Shift); {
	case r.Shift > 62 || a.bounds[e].Hi > math.MaxInt64-half:
		a.failed = true
		return a.repeated(0)
	case !a.fit(e) || !a.fit(e.Args...) || r.Shift > 31 || a.bounds[e].Hi+half > math.MaxInt32:
		if terms, ok := a.terms(e); ok {
			in.Op = kernel.OpScaleLong
			return a.emitWith(in, a.word(terms[0]), a.word(terms[1]), a.word(terms[2]), a.word(terms[3]))
		}
		planes := a.long(e)
		return a.emitWith(in, planes[0], planes[1], a.constant(half))
	case a.isProduct(e):
		in.Op = kernel.OpScale
		return a.emitWith(in, a.word(e.Args[0]), a.word(e.Args[1]), a.repeated(half))
	case e.Op == program.OpAdd && a.isProduct(e.Args[0]) && e.Args[1].Op == program.OpLearned:
		raised := &program.Array{Values: slices.Clone(e.Args[1].Array.Values)}
		for i := range raised.Values {
			raised.Values[i] += int32(half)
		}
		in.Op = kernel.OpScale
		return a.emitWith(in, a.word(e.Args[0].Args[0]), a.word(e.Args[0].Args[1]), a.word(raised.By(e.Args[1].Run)))
	}
	in.Op = kernel.OpRound
	return a.emitWith(in, a.word(e), a.repeated(half))
}

func (a *assembler) products(x, y slot, plus [2]slot) [2]slot {
	return [2]slot{a.emit(kernel.OpMulEven, x, y, plus[0]), a.emit(kernel.OpMulOdd, x, y, plus[1])}
}

// long returns the slots of a step in 64 bits.
func (a *assembler) long(e *program.Expr) (s [2]slot) {
	if known, ok := a.longs[e]; ok {
		return known
	}
	defer func() { a.longs[e] = s }()
	zero := [2]slot{a.constant(0), a.constant(0)}
	if isConstant(e) {
		return [2]slot{a.constant(e.Int()), a.constant(e.Int())}
	}
	if x, y, ok := a.factors(e); ok {
		return a.products(a.word(x), a.word(y), zero)
	}
	for k := 0; k < 2 && e.Op == program.OpAdd; k++ {
		if x, y, ok := a.factors(e.Args[k]); ok {
			return a.products(a.word(x), a.word(y), a.long(e.Args[1-k]))
		}
	}
	op, x, y := kernel.OpAddLong+opcodes[e.Op], a.long(e.Args[0]), a.long(a.second(e))
	return [2]slot{a.emit(op, x[0], y[0]), a.emit(op, x[1], y[1])}
}
