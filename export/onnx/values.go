package onnx

import (
	"cmp"

	"github.com/phyforge/phyforge/internal/program"
)

// A form is an order of a value's axes, after that of the batch.
type form int

const (
	flat  form = iota // Values in the data's order.
	maps              // Feature maps: channels × rows × columns.
	steps             // Rows × features. It is the only form in a program with a window.
)

// A result names the tensors of a value. Its instruction gives one form, and the others are added when
// they are first needed.
type result struct {
	scope string
	// codes are floats in a float program, and values are floats in any.
	codes, values [steps + 1]string
	scale, zero   string
}

// enter moves to the scope of a value, and returns the function that moves back.
func (g *graph) enter(v *program.Value) (leave func()) {
	before := g.scope
	g.scope = g.results[v.ID].scope
	return func() { g.scope = before }
}

func (g *graph) codes(v *program.Value, f form) string {
	r := &g.results[v.ID]
	if r.codes[f] != "" {
		return r.codes[f]
	}
	defer g.enter(v)()
	switch sameOrder := v.Channels == 1 || v.Rows*v.Cols == 1; {
	case f == steps:
		r.codes[f] = g.reshape("steps", g.codes(v, flat), v.Rows, v.Features())
	case f == maps && sameOrder:
		r.codes[f] = g.reshape("maps", g.codes(v, flat), v.Channels, v.Rows, v.Cols)
	case f == maps:
		r.codes[f] = g.transpose("maps", g.reshape("pixels", g.codes(v, flat), v.Rows, v.Cols, v.Channels), 0, 3, 1, 2)
	case r.codes[steps] != "" || sameOrder:
		r.codes[f] = g.reshape("flat", cmp.Or(r.codes[steps], r.codes[maps]), v.Len())
	default:
		r.codes[f] = g.reshape("flat", g.transpose("pixels", r.codes[maps], 0, 2, 3, 1), v.Len())
	}
	return r.codes[f]
}

func (g *graph) values(v *program.Value, f form) string {
	r := &g.results[v.ID]
	if r.values[f] == "" {
		defer g.enter(v)()
		r.values[f] = g.dequantize([...]string{"flat_values", "values", "step_values"}[f], v, g.codes(v, f))
	}
	return r.values[f]
}

func (g *graph) allValues(in []*program.Value, f form) (names []string) {
	for _, v := range in {
		names = append(names, g.values(v, f))
	}
	return names
}
