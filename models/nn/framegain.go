package nn

import (
	"errors"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// FrameGain is a block exponent. Each frame is divided by the power of two that brings its mean magnitude nearest
// to Level, and the output is multiplied by the same. So the layers see one signal level, within ±3 dB.
type FrameGain = program.FrameGain

// The names under which a program has the instructions of a FrameGain. No layer can have them.
const (
	gainName    = "gain/in"
	restoreName = "gain/out"
)

// WithoutFrameGain returns a network that shares the layers of n, and does not scale its frames.
func (n *Network) WithoutFrameGain() *Network {
	inner := *n
	inner.FrameGain = nil
	return &inner
}

// CheckFrameGain returns an error if the network cannot have a FrameGain.
func (n *Network) CheckFrameGain() error {
	switch {
	case n.Window != nil:
		return errors.New("a frame gain needs frames, but the network takes a sequence of any length")
	case len(n.Input.Offset)+len(n.Output.Offset) > 0:
		return errors.New("a frame gain needs x and y to be centred on zero, but the network has an offset")
	case len(n.Input.Parts) > 1 || len(n.Output.Parts) > 1:
		return errors.New("a frame gain needs one input and one output, but the network has several")
	}
	return nil
}

func (n *Network) validateFrameGain() error {
	switch g := n.FrameGain; {
	case g == nil:
		return nil
	case !(g.Level >= 0x1p-20 && g.Level <= 0x1p20):
		return fmt.Errorf("the level of the frame gain is %g, but must be from 2^-20 to 2^20", g.Level)
	}
	return n.CheckFrameGain()
}

// atPort returns the format in which a port has the values of the input or the last layer.
func (n *Network) atPort(inside *fixed.Format) *fixed.Format {
	if n.FrameGain == nil || inside == nil {
		return inside
	}
	outside, _ := program.Outside(*inside)
	return &outside
}

// lowerGain adds the instructions before the layers. It returns what those read, and the frame's shift.
func (n *Network) lowerGain(p *program.Program) (input, shift *program.Value) {
	if n.FrameGain == nil {
		return p.In, nil
	}
	b, s := &lowering{Layer: Layer{Name: gainName}, program: p}, p.In.Shape
	mean := func(v *program.Value) *program.Value {
		whole := program.Geometry{Kernel: v.Grid(), Spacing: [2]int{1, 1}, Stride: [2]int{1, 1}}
		op, format := program.Summed(whole, 1/float32(whole.Taps()), v.Format)
		return b.emit(op, Shape{Channels: v.Channels, Rows: 1, Cols: 1}, format, v)
	}
	level := b.emit(program.Map{Formula: program.Magnitude(p.In.Format)}, s, p.In.Format, p.In)
	if s.Len() > s.Channels {
		level = mean(level)
	}
	level = mean(b.emit(program.Reshape{}, Shape{Channels: 1, Rows: 1, Cols: s.Channels}, level.Format, level))
	var format *fixed.Format
	if n.Quantized() {
		format = new(program.ShiftFormat())
	}
	shift = b.emit(program.Map{Formula: n.FrameGain.Shift(level.Format)}, level.Shape, format, level)
	return b.shiftAll(program.Lowered(n.InputFormat), n.InputFormat, p.In, shift), shift
}

// lowerRestoring adds the instructions after the layers.
func (n *Network) lowerRestoring(p *program.Program, shift *program.Value) {
	if y := p.Out(); shift != nil {
		b := &lowering{Layer: Layer{Name: restoreName}, program: p}
		b.shiftAll(program.Raised(y.Format), n.atPort(y.Format), y, shift)
	}
}

func (b *lowering) shiftAll(f program.Formula, format *fixed.Format, v, shift *program.Value) *program.Value {
	return b.emit(program.Map{Formula: f}, v.Shape, format, v, b.emit(program.Broadcast(shift.Shape, v.Shape), v.Shape, shift.Format, shift))
}

// SignalLevel returns the mean magnitude of a frame's real values, after the input's gain.
func (n *Network) SignalLevel(x []float32) float64 {
	var sums [4]float64
	for i, v := range x {
		sums[i%len(sums)] += math.Abs(float64(v))
	}
	return (sums[0] + sums[1] + sums[2] + sums[3]) / float64(len(x)) * float64(n.Input.Gain)
}

// FrameExponent returns the block exponent of a frame in floats, and zero without a FrameGain.
func (n *Network) FrameExponent(x []float32) int {
	if n.FrameGain == nil {
		return 0
	}
	return n.FrameGain.Exponent(n.SignalLevel(x))
}
