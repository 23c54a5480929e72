package dmrs

import (
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Pattern is a way to place pilots along frequency.
type Pattern string

// The patterns. The first two are the configuration types of TS 38.211 §7.4.1.1.2, for one port.
const (
	// Type1 has a pilot on every second subcarrier.
	Type1 Pattern = "type1"
	// Type2 has two adjacent pilots in every six subcarriers.
	Type2 Pattern = "type2"
	// Free repeats PilotSubcarriers every PilotSpacing subcarriers.
	Free Pattern = "free"
)

// positions holds the pilot symbols for each number of additional positions.
var positions = [][]int{{2}, {2, 11}, {2, 7, 11}, {2, 5, 8, 11}}

// Pilots says where the pilots of a grid are.
type Pilots struct {
	// Symbols lists the symbols that hold pilots, and Subcarriers the pilots of each, all in rising
	// order. Every pilot symbol has the same number of them.
	Symbols     []int
	Subcarriers [][]int
}

// Pilots returns the positions of the pilots. The Config must be valid.
func (c Config) Pilots() Pilots {
	period, within := c.period()
	p := Pilots{Symbols: slices.Clone(c.symbols())}
	for _, offset := range c.offsets() {
		var comb []int
		for start := offset; start < c.Subcarriers(); start += period {
			for _, k := range within {
				comb = append(comb, start+k)
			}
		}
		p.Subcarriers = append(p.Subcarriers, comb)
	}
	return p
}

// period returns the number of subcarriers after which the pattern repeats, and the pilots among them.
func (c Config) period() (length int, within []int) {
	switch {
	case c.Pattern == Type1:
		return 2, []int{0}
	case c.Pattern == Type2:
		return 6, []int{0, 1}
	case len(c.PilotSubcarriers) == 0:
		return c.PilotSpacing, []int{0}
	}
	return c.PilotSpacing, c.PilotSubcarriers
}

// room is the largest shift that keeps every pilot in its period.
func (c Config) room() int {
	period, within := c.period()
	return period - 1 - within[len(within)-1]
}

func (c Config) symbols() []int {
	if len(c.PilotSymbols) > 0 {
		return c.PilotSymbols
	}
	return positions[c.AdditionalPositions]
}

func (c Config) offsets() []int {
	if len(c.PilotOffsets) > 0 {
		return c.PilotOffsets
	}
	cycle := []int{0}
	switch {
	case c.Staggered && c.Pattern == Type2:
		cycle = []int{0, 2, 4} // The three CDM groups.
	case c.Staggered:
		cycle = []int{0, (c.room() + 1) / 2}
	}
	offsets := make([]int, len(c.symbols()))
	for s := range offsets {
		offsets[s] = cycle[s%len(cycle)]
	}
	return offsets
}

func (c Config) checkPattern() error {
	if err := suggest.Check("pattern", c.Pattern, []Pattern{Type1, Type2, Free}); err != nil {
		return err
	}
	switch {
	case c.Pattern != Free && (c.PilotSpacing != 0 || len(c.PilotSubcarriers) > 0):
		return fmt.Errorf("the pattern %s takes neither pilot_spacing nor pilot_subcarriers; set pattern to free, or leave them out", c.Pattern)
	case c.Pattern != Free:
		return nil
	case c.PilotSpacing < 1 || c.Subcarriers()%c.PilotSpacing != 0:
		return fmt.Errorf("pilot_spacing is %d; for the free pattern, give a positive number that divides the %d subcarriers", c.PilotSpacing, c.Subcarriers())
	case !bounds.RisesBelow(c.PilotSubcarriers, c.PilotSpacing):
		return fmt.Errorf("pilot_subcarriers is %v; give distinct subcarriers from 0 to %d, below pilot_spacing, in rising order", c.PilotSubcarriers, c.PilotSpacing-1)
	}
	return nil
}

func (c Config) checkSymbols() error {
	if !bounds.RisesBelow(c.PilotSymbols, Symbols) {
		return fmt.Errorf("pilot_symbols is %v; give distinct symbols of the slot, from 0 to %d, in rising order", c.PilotSymbols, Symbols-1)
	}
	return bounds.Within("additional_positions", c.AdditionalPositions, 0, len(positions)-1)
}

// checkOffsets needs a valid pattern and valid symbols.
func (c Config) checkOffsets() error {
	switch n := len(c.PilotOffsets); {
	case c.Staggered && n > 0:
		return errors.New("staggered and pilot_offsets both shift the pilots; give one of them")
	case c.Staggered && c.room() == 0:
		return errors.New("staggered has no room to shift the pilots, because a period ends with one; raise pilot_spacing, or leave it out")
	case n > 0 && n != len(c.symbols()):
		return fmt.Errorf("pilot_offsets holds %d values, but the pilot symbols are %v; give one offset for each, or none", n, c.symbols())
	}
	for _, offset := range c.PilotOffsets {
		if offset < 0 || offset > c.room() {
			return fmt.Errorf("pilot_offsets holds %d, which moves a pilot outside the grid; give values from 0 to %d", offset, c.room())
		}
	}
	return nil
}
