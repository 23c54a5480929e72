package classic

import (
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/nr"
	"github.com/phyforge/phyforge/internal/kernel"
)

// LS interpolates the least-squares estimate of the nr scenario linearly, along antennas and then along frequency, for
// each port. Past the last pilot it holds the last value. Under the released protocol it first divides by √ports, which
// is exact when the ports are equal.
type LS struct {
	frame
	config nr.Config
	// gain turns the released protocol's Σh/√ports into Σh/ports, the least-squares solution of least norm.
	gain float32
}

// NewLS returns the estimator for a scenario's grid and protocol.
func NewLS(c nr.Config) (*LS, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	e := &LS{config: c, gain: 1}
	e.x, e.y = c.Signals()
	if c.Protocol == nr.Released {
		e.gain = float32(1 / math.Sqrt(float64(c.UEPorts)))
	}
	return e, nil
}

// Run fills y from x.
func (e *LS) Run(y, x []float32) error {
	if err := e.check(y, x); err != nil {
		return err
	}
	c := e.config
	xWidth, grid := e.x.Shape[1], kernel.Dense(y, c.Subcarriers, 2*e.y.Shape[1])
	for k := range e.x.Shape[0] {
		e.alongAntennas(data.Complexes(grid.Row(k*c.SubcarrierComb)), data.Complexes(x)[k*xWidth:][:xWidth])
		if k > 0 {
			fillRows(grid, (k-1)*c.SubcarrierComb, c.SubcarrierComb)
		}
	}
	last := grid.Rows - c.SubcarrierComb
	for k := last + 1; k < grid.Rows; k++ {
		copy(grid.Row(k), grid.Row(last))
	}
	return nil
}

// alongAntennas fills a row of y from its pilots.
func (e *LS) alongAntennas(row, pilots []complex64) {
	ports, comb := e.config.UEPorts, e.config.AntennaComb
	for step := range comb {
		t := float32(step) / float32(comb)
		for port := range ports {
			at := step*ports + port
			for i := port; i < len(pilots); i, at = i+ports, at+comb*ports {
				v, rise := pilots[i], complex64(0)
				if i+ports < len(pilots) {
					rise = pilots[i+ports] - v
				}
				row[at] = complex(e.gain*(real(v)+t*real(rise)), e.gain*(imag(v)+t*imag(rise)))
			}
		}
	}
}

// fillRows interpolates between a row and the one that lies a comb after it.
func fillRows(grid kernel.Matrix, first, comb int) {
	for step := 1; step < comb; step++ {
		t := float32(step) / float32(comb)
		kernel.Combine(grid.Row(first+step), 1-t, grid.Row(first), t, grid.Row(first+comb))
	}
}

// Parameters is zero: nothing is fitted.
func (*LS) Parameters() int { return 0 }

// MACs is the number of real multiply-accumulates in a frame: one for each value of y.
func (e *LS) MACs() int { return e.y.Len() }
