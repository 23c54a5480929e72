package nn

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Matrix multiplies every vector along an axis by one matrix, and adds a bias, which starts at zero.
//
// Its parameters are "weight", of outputs × inputs, and "bias". Those of a Complex one have a real and an imaginary
// part for each number: the weight is outputs × inputs × 2, and the bias twice as long.
type Matrix struct {
	Axis Axis `json:"axis"`
	// Outputs is the new length of the axis. It counts complex numbers once.
	Outputs int `json:"outputs"`
	// Complex takes each pair of channels as a complex number.
	Complex bool `json:"complex,omitempty"`
	// Expanded means that a Complex one holds the real matrix of twice the rows and columns instead, as fusing leaves
	// it.
	Expanded bool `json:"expanded,omitempty"`
	// Fixed keeps training from changing the parameters.
	Fixed bool `json:"fixed,omitempty"`
	// Start is the matrix that Initialize gives it: "identity", "dft" or "idft", or empty for a random one. The
	// transforms are unitary, and have as many points as the longer side.
	Start      string     `json:"start,omitempty"`
	Activation Activation `json:"activation,omitempty"`
}

// Kind is "matrix".
func (Matrix) Kind() Kind { return "matrix" }

// run is the number of channels in a number.
func (m Matrix) run() int {
	if m.Complex {
		return 2
	}
	return 1
}

func (m Matrix) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), m.Axis.validate(), within("number of outputs", maxSide, m.Outputs), m.Activation.validate(),
		suggest.Check("start", cmp.Or(m.Start, "identity"), []string{"identity", "dft", "idft"})); err != nil {
		return footprint{}, err
	}
	switch x := in[0]; {
	case m.Complex && x.Channels%2 != 0:
		return footprint{}, checkPairs(x)
	case !m.Complex && (m.Start == "dft" || m.Start == "idft"):
		return footprint{}, fmt.Errorf("a %s needs complex numbers; add complex: true", m.Start)
	case m.Expanded && (!m.Complex || m.Start != ""):
		return footprint{}, errors.New("only a complex matrix without the key start can be expanded; remove the key expanded")
	}
	_, n, _ := around(in[0], m.Axis)
	f, run := footprint{out: withLength(in[0], m.Axis, m.Outputs)}, m.run()
	if m.Axis == Channels {
		n, f.out.Channels = n/run, m.Outputs*run
	}
	f.params, f.macs, f.inner = weightAndBias(run*m.Outputs, run*n), f.out.Len()*run*n, in[0].Len()
	if m.Complex && !m.Expanded {
		f.params[0].Shape = []int{m.Outputs, n, 2}
	}
	f.starts = map[string]func(int) float32{"bias": func(int) float32 { return 0 }}
	if m.Start != "" {
		f.starts["weight"] = func(i int) float32 { return m.startAt(i/run/n, i/run%n, i%run, max(n, m.Outputs)) }
	}
	return f, nil
}

// startAt returns the real or the imaginary part of an entry of the Start.
func (m Matrix) startAt(row, col, part, points int) float32 {
	if m.Start == "identity" {
		if row == col && part == 0 {
			return 1
		}
		return 0
	}
	angle := 2 * math.Pi * float64(row*col%points) / float64(points)
	if m.Start == "dft" {
		angle = -angle
	}
	return float32([2]program.Function{program.Cos, program.Sin}[part].At(angle) / math.Sqrt(float64(points)))
}

// traits asks for Fine precision, since a transform concentrates a signal's energy in a few values, or starts from
// there.
func (m Matrix) traits() Traits {
	t := Traits{Activation: m.Activation, Fixed: m.Fixed, Prunable: !m.Fixed}
	if m.Complex || m.Fixed {
		t.Needs, t.Gives = Fine, Fine
	}
	if m.Complex && !m.Expanded {
		t.FloatOnly, t.Fusable, t.Prunable = fuseFirst, true, false
	}
	return t
}

func (m Matrix) lower(b *lowering) { b.along(b.in[0], m.Axis, m.run(), b.linear(0), b.Format) }

func (m Matrix) activated(a Activation) Op {
	m.Activation = a
	return m
}

func (m Matrix) plain(params []Param) (Op, []Param, program.Derivation) {
	if !m.Complex || m.Expanded {
		return m, nil, nil
	}
	m.Expanded, m.Start = true, ""
	e := expansion{m.Outputs, params[0].Shape[1]}
	return m, weightAndBias(2*e.rows, 2*e.cols), e
}

// expansion takes each complex weight a + ib to the block of two rows (a, −b) and (b, a).
type expansion struct{ rows, cols int }

func (e expansion) Len() int { return 2 * e.rows * (2*e.cols + 1) }

// blocks visits each complex weight, with the places of its real part and of the two rows of its block.
func (e expansion) blocks(visit func(weight, upper, lower int)) {
	for i := range e.rows * e.cols {
		upper := 2 * (i + i/e.cols*e.cols)
		visit(2*i, upper, upper+2*e.cols)
	}
}

func (e expansion) Forward(constants, params []float32) {
	e.blocks(func(w, upper, lower int) {
		a, b := params[w], params[w+1]
		constants[upper], constants[upper+1], constants[lower], constants[lower+1] = a, 0-b, b, a
	})
	copy(constants[4*e.rows*e.cols:], params[2*e.rows*e.cols:])
}

func (e expansion) Backward(dParams, d, _ []float32) {
	e.blocks(func(w, upper, lower int) { dParams[w], dParams[w+1] = d[upper]+d[lower+1], d[lower]-d[upper+1] })
	copy(dParams[2*e.rows*e.cols:], d[4*e.rows*e.cols:])
}
