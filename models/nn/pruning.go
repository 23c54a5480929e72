package nn

import (
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/models/fixed"
)

func clonePruning(p *Pruning) *Pruning {
	if p == nil {
		return nil
	}
	return &Pruning{Block: p.Block, Groups: p.Groups, Rows: slices.Clone(p.Rows), Cols: slices.Clone(p.Cols)}
}

// validatePruning needs a parameter whose values or codes have been checked.
func validatePruning(p Param, l Layer) error {
	q := p.Pruning
	if q == nil {
		return nil
	}
	if !l.Traits().Prunable || p.IsBias() {
		return errors.New("is pruned, but only the weights of a conv, dense, matrix or recurrent layer can be")
	}
	rows, cols := p.Matrix()
	if err := q.Check(rows, cols); err != nil {
		return err
	}
	if bands, across := q.Grid(rows, cols); len(q.Rows) != rows*across || q.Cols != nil && len(q.Cols) != bands*cols {
		return fmt.Errorf("has a pattern of %d rows and %d columns, but its blocks have %d and %d", len(q.Rows), len(q.Cols), rows*across, bands*cols)
	}
	for i, kept := range p.Mask() {
		if !kept && (p.Codes != nil && p.Codes[i] != 0 || p.Values != nil && p.Values[i] != 0) {
			return fmt.Errorf("is pruned at index %d, but is not zero there", i)
		}
	}
	return nil
}

// validateSchemes needs a parameter whose values or codes have been checked.
func validateSchemes(p Param) error {
	if p.Schemes == nil {
		return nil
	}
	rows, cols := p.Matrix()
	if p.Codes == nil || p.Bits > fixed.NarrowBits || p.IsBias() {
		return errors.New("has schemes, but only integer weights of up to 8 bits can")
	}
	if len(p.Schemes) != rows {
		return fmt.Errorf("has %d schemes for %d rows", len(p.Schemes), rows)
	}
	for row, scheme := range p.Schemes {
		if !slices.Contains(fixed.Schemes(), scheme) {
			return fmt.Errorf("has the unknown scheme %d in row %d", scheme, row)
		}
		for _, code := range p.Codes[row*cols:][:cols] {
			if !scheme.Holds(code, p.Bits) {
				return fmt.Errorf("has the code %d in row %d, whose scheme is %v", code, row, scheme)
			}
		}
	}
	return nil
}
