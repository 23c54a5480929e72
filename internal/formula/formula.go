// Package formula computes the real formulas of a program, and their derivatives, on the kernels. A formula is
// compiled to a list of kernel.Elementwise operations. All of them run on one block of elements, which stays in
// the first-level cache, before the next block is read, so that memory sees a single pass.
package formula

import (
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// block is the number of elements that an operation takes at a time.
const block = 512

// Spec describes real expressions. Their operands are the Inputs, then each of Learned, and then any mask.
type Spec struct {
	Inputs  int
	Results []*program.Expr
	// Format is what OpRound rounds to. The gradient passes the rounding, and stops where a value is more than half a
	// step outside the format, unless Straight is set.
	Format   *fixed.Format
	Straight bool
	// Masked makes each result zero, whatever its value, where the mask is not positive.
	Masked bool
}

// Learned lists the steps that are constants by position.
func (s Spec) Learned() []*program.Expr {
	return slices.DeleteFunc(program.Steps(s.Results...), func(e *program.Expr) bool { return e.Op != program.OpLearned })
}

// Forward returns the formula that gives the Results.
func (s Spec) Forward() *Formula {
	b := newBuilder(s)
	var results []term
	for _, e := range s.Results {
		results = append(results, b.values[e])
	}
	return b.compile(results)
}

// Backward returns the formula that gives the gradients of the operands with the given numbers. After the operands
// of Forward, it reads the gradient of each of the Results.
func (s Spec) Backward(wanted ...int) *Formula {
	b := newBuilder(s)
	gradients := b.gradients()
	var results []term
	for _, i := range wanted {
		results = append(results, gradients[i])
	}
	return b.compile(results)
}

// Formula is a compiled formula. Threads may share it, with a Scratch each.
type Formula struct {
	// Its slots are the operands, the results, the numbers and the temporary values, in that order.
	operands, results, temporaries int
	numbers                        [][]float32
	code                           []instruction
	limits                         kernel.Limits
}

type instruction struct {
	op           kernel.Operation
	dst, a, b, c int
}

// Two operations are not the kernel's.
const (
	copied = kernel.Operations + iota
	rounded
)

// Scratch is one thread's working space, which formulas may share. The zero value is ready.
type Scratch struct {
	slots  [][]float32
	blocks []float32
}

// Run computes as many elements as the longest of the slices has. Each of the others has as many, or a single one:
// such an operand repeats, and such a result is the sum of its elements. The first result may be an operand too.
func (f *Formula) Run(results, operands [][]float32, s *Scratch) {
	n := 0
	for _, list := range [2][][]float32{results[:f.results], operands[:f.operands]} {
		for _, v := range list {
			n = max(n, len(v))
		}
	}
	slots := f.slots(s)
	for from := 0; from < n; from += block {
		size := min(block, n-from)
		for i, v := range operands[:f.operands] {
			if len(v) == n {
				slots[i] = v[from:]
			} else if from == 0 {
				slots[i] = s.block(i)
				kernel.Fill(slots[i][:size], v[0])
			}
		}
		for i, v := range results[:f.results] {
			if slots[f.operands+i] = s.block(f.operands + i); len(v) == n {
				slots[f.operands+i] = v[from:]
			} else if from == 0 {
				v[0] = 0
			}
		}
		f.execute(slots, size)
		for i, v := range results[:f.results] {
			if len(v) < n {
				v[0] += kernel.Sum(slots[f.operands+i][:size])
			}
		}
	}
}

func (s *Scratch) block(slot int) []float32 { return s.blocks[slot*block:][:block] }

// slots returns those of a run, with the numbers and the temporary values in place.
func (f *Formula) slots(s *Scratch) [][]float32 {
	first := f.operands + f.results + len(f.numbers)
	if all := first + f.temporaries; len(s.slots) < all {
		s.slots, s.blocks = make([][]float32, all), kernel.Make[float32](all*block)
	}
	copy(s.slots[f.operands+f.results:], f.numbers)
	for i := first; i < first+f.temporaries; i++ {
		s.slots[i] = s.block(i)
	}
	return s.slots
}

func (f *Formula) execute(slots [][]float32, n int) {
	for _, in := range f.code {
		dst := slots[in.dst][:n]
		if in.op < kernel.Operations {
			kernel.Elementwise(in.op, dst, slots[in.a], slots[in.b], slots[in.c])
		} else if copy(dst, slots[in.a]); in.op == rounded {
			f.limits.Apply(dst)
		}
	}
}
