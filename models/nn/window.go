package nn

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
)

// WithRows returns a copy of a network that has a Window, whose input and output have the given
// number of rows. It is not validated.
func (n *Network) WithRows(rows int) *Network {
	c := n.Clone()
	c.Input.Signal, c.Output.Signal = withRows(n.Input.Signal, rows), withRows(n.Output.Signal, rows)
	return c
}

func withRows(s data.Signal, rows int) data.Signal {
	if len(s.Shape) > 0 {
		s.Shape = append([]int{rows}, s.Shape[1:]...)
	}
	return s
}

// ForData returns the network with as many rows as the data, if it has a Window and Accepts the data.
// Otherwise it returns n itself.
func (n *Network) ForData(info data.Info) *Network {
	if n.Window == nil || n.Accepts(info) != nil || n.Input.Equal(info.X) {
		return n
	}
	return n.WithRows(info.X.Shape[0])
}

// validateWindow needs a network whose structure has been checked.
func (n *Network) validateWindow() error {
	w := n.Window
	if w.Margin < 0 || w.Rows < 1 || w.Rows > maxSide || w.Margin > (w.Rows-1)/2 {
		return fmt.Errorf("the window has %d rows and a margin of %d, but needs from 1 to %d rows, and more than twice the margin", w.Rows, w.Margin, maxSide)
	}
	for _, l := range n.Layers {
		if !l.Traits().Stepwise {
			return l.needsFixedRows()
		}
	}
	whole := *n
	whole.Input.Signal, whole.Output.Signal = withRows(n.Input.Signal, w.Rows), withRows(n.Output.Signal, w.Rows)
	footprints, err := whole.resolve()
	if i := slices.IndexFunc(footprints, func(f footprint) bool { return f.fixedRows }); i >= 0 {
		return n.Layers[i].needsFixedRows()
	}
	return err
}

func (l Layer) needsFixedRows() error {
	return fmt.Errorf("layer %q: the network has a window, but this %s needs a fixed number of rows", l.Name, l.Op.Kind())
}
