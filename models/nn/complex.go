package nn

import (
	"slices"
	"strconv"

	"github.com/phyforge/phyforge/data"
)

// AsComplex returns a network that takes the complex x and gives the complex y, if n has their real and imaginary parts
// along a first or last axis of length two, as an imported network does. The added layers only move values. Any other
// network is returned as it is.
func (n *Network) AsComplex(x, y data.Signal) *Network {
	if n.Window != nil || len(n.Layers) == 0 {
		return n
	}
	c := n.Clone()
	if first, ok := partsFirst(n.Input, x); ok {
		c.Input.Signal = x.Clone()
		ops := []Op{Reshape{n.Input.Maps()}}
		if m := c.Input.Maps(); first {
			ops = append([]Op{Reshape{Shape{Rows: m.Rows, Cols: m.Cols * m.Channels / 2, Channels: 2}}, Transpose{[3]Axis{Channels, Rows, Cols}}}, ops...)
		}
		moves := c.moves("x.parts", Input, ops)
		for _, l := range c.Layers {
			for i, name := range l.Inputs {
				if name == Input {
					l.Inputs[i] = moves[len(moves)-1].Name
				}
			}
		}
		c.Layers = append(moves, c.Layers...)
	}
	if first, ok := partsFirst(n.Output, y); ok {
		c.Output.Signal = y.Clone()
		m := c.Output.Maps()
		ops := []Op{Reshape{m}}
		if first {
			ops = append([]Op{Reshape{Shape{Rows: 2, Cols: m.Rows, Channels: m.Cols * m.Channels / 2}}, Transpose{[3]Axis{Cols, Channels, Rows}}}, ops...)
		}
		c.Layers = append(c.Layers, c.moves("y.parts", c.Layers[len(c.Layers)-1].Name, ops)...)
	}
	if len(c.Layers) == len(n.Layers) || c.Validate() != nil {
		return n
	}
	return c
}

// partsFirst tells whether a real port holds a complex signal, and whether that is with all real parts first.
func partsFirst(p Port, s data.Signal) (first, ok bool) {
	if !s.Complex || p.Complex {
		return false, false
	}
	last := p.Like(data.Signal{Shape: slices.Concat(s.Shape, []int{2})})
	return !last, last || len(p.Offset) < 2 && p.Like(data.Signal{Shape: slices.Concat([]int{2}, s.Shape)})
}

// moves returns a chain of layers that keep the format of the one that they start from.
func (n *Network) moves(prefix, from string, ops []Op) (layers []Layer) {
	format := n.Format(from)
	for number := 1; len(layers) < len(ops); number++ {
		if name := prefix + strconv.Itoa(number); n.Index(name) < 0 {
			layers, from = append(layers, Layer{Name: name, Inputs: []string{from}, Op: ops[len(layers)], Format: cloneFormat(format)}), name
		}
	}
	return layers
}
