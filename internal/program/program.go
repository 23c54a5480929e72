package program

import (
	"fmt"

	"github.com/phyforge/phyforge/models/fixed"
)

// Shape is the size of a stack of feature maps.
type Shape struct {
	Channels int `json:"channels"`
	Rows     int `json:"rows"`
	Cols     int `json:"cols"`
}

// Len is the number of values in the feature maps.
func (s Shape) Len() int { return s.Channels * s.Rows * s.Cols }

// String gives channels×rows×columns.
func (s Shape) String() string { return fmt.Sprintf("%d×%d×%d", s.Channels, s.Rows, s.Cols) }

// Features is the number of values in a row.
func (s Shape) Features() int { return s.Channels * s.Cols }

// Axes returns the lengths of the rows, the columns and the channels, in the order in which they lie.
func (s Shape) Axes() [3]int { return [3]int{s.Rows, s.Cols, s.Channels} }

// Grid returns the lengths of the rows and the columns.
func (s Shape) Grid() [2]int { return [2]int{s.Rows, s.Cols} }

// ShapeOf is the reverse of Axes.
func ShapeOf(axes [3]int) Shape { return Shape{Rows: axes[0], Cols: axes[1], Channels: axes[2]} }

// Value is the program's input, or the result of one instruction.
type Value struct {
	// ID is zero for the input, and i + 1 for the result of instruction i.
	ID int
	Shape
	// Format is nil in a float program.
	Format *fixed.Format
}

// Instruction applies a primitive to earlier values.
type Instruction struct {
	// Layer names the layer that it is a part of. The instructions of a layer follow each other, and the
	// last gives the layer's output.
	Layer string
	Op    Primitive
	In    []*Value
	Out   *Value
}

// Program computes one sample, or one Window of it. It shares its constants with its network, so
// nothing may change them.
type Program struct {
	Name          string
	Input, Output Port
	// Window is nil unless the program takes any number of rows. Then all values have as many rows as
	// the input, whatever their Shape says.
	Window *Window
	// In is the input after its Port. The result of the last instruction goes to the output's Port.
	In           *Value
	Instructions []Instruction
	// Derivations has, by name, the layers whose constants are not their parameters as they are.
	Derivations map[string]Derivation
}

// InputName is the name of the input where values go by the names of their layers.
const InputName = "input"

// Out returns the value that goes to the output.
func (p *Program) Out() *Value { return p.Instructions[len(p.Instructions)-1].Out }

// Quantized reports whether p is an integer program.
func (p *Program) Quantized() bool { return p.In.Format != nil }

// EndsLayer reports whether instruction i gives the output of its layer.
func (p *Program) EndsLayer(i int) bool {
	return i+1 == len(p.Instructions) || p.Instructions[i+1].Layer != p.Instructions[i].Layer
}

// LastReaders returns, by ID, the last instruction that reads each value. That of the output is one past
// the end.
func (p *Program) LastReaders() []int {
	last := make([]int, len(p.Instructions)+1)
	for i, in := range p.Instructions {
		for _, v := range in.In {
			last[v.ID] = i
		}
	}
	last[p.Out().ID] = len(p.Instructions)
	return last
}

// Reach returns how far, along rows and columns, any Correlate that IsPlain looks from its pixel.
func (p *Program) Reach() (reach [2]int) {
	for _, in := range p.Instructions {
		if c, ok := in.Op.(Correlate); ok && in.IsPlain() {
			for axis := range reach {
				reach[axis] = max(reach[axis], c.Span(axis)/2)
			}
		}
	}
	return reach
}
