package deadline

import (
	"cmp"
	"fmt"
	"time"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

// The sizes of a 5G resource grid.
const (
	BlockSubcarriers = 12
	SlotSymbols      = 14
)

const (
	// The published distance of the two known columns, and a T that splits the symbols between them in two.
	publishedGap = 9
	usualT       = 3

	maxBlocks, maxCarriers, maxLayers = 4096, 64, 64
	maxSymbols                        = 20 * SlotSymbols
	minSpacingKHz, maxSpacingKHz      = 1, 15360
)

// Workload is what has to be estimated in each slot.
type Workload struct {
	// SpacingKHz is that of the subcarriers. A slot lasts 1 ms at 15 kHz.
	SpacingKHz float64 `json:"spacing_khz"`
	// ResourceBlocks is the width of one carrier. Each layer of each carrier is a grid of its own.
	ResourceBlocks int `json:"resource_blocks"`
	Carriers       int `json:"carriers"`
	Layers         int `json:"layers"`
	// Symbols is the length of a grid. The PilotSymbols, in rising order, are known, and the others interpolated.
	Symbols      int   `json:"symbols"`
	PilotSymbols []int `json:"pilot_symbols"`
	// T makes the blocked variant take T + 1 symbols at a time.
	T int `json:"t"`
}

// UseCases names the published use cases, from the lightest.
func UseCases() []string { return []string{"lte-high", "fr1-mid", "fr2-mid", "fr2-high"} }

// UseCase returns a published workload: two pilot symbols nine apart, and the eight between them. Its
// resource blocks are those that give the published output rate.
func UseCase(name string) (Workload, error) {
	w, ok := map[string]Workload{
		"lte-high": {SpacingKHz: 15, ResourceBlocks: 100, Carriers: 1, Layers: 1},
		"fr1-mid":  {SpacingKHz: 30, ResourceBlocks: 133, Carriers: 1, Layers: 1},
		"fr2-mid":  {SpacingKHz: 120, ResourceBlocks: 66, Carriers: 4, Layers: 1},
		"fr2-high": {SpacingKHz: 240, ResourceBlocks: 128, Carriers: 4, Layers: 8},
	}[name]
	if !ok {
		return w, suggest.Unknown("use case", name, UseCases())
	}
	w.Symbols, w.PilotSymbols, w.T = publishedGap+1, []int{0, publishedGap}, usualT
	return w, nil
}

// Validate reports the first impossible setting.
func (w Workload) Validate() error {
	if err := cmp.Or(
		bounds.Within("the subcarrier spacing in kHz", w.SpacingKHz, minSpacingKHz, maxSpacingKHz),
		bounds.Within("the number of resource blocks", w.ResourceBlocks, 1, maxBlocks),
		bounds.Within("the number of carriers", w.Carriers, 1, maxCarriers),
		bounds.Within("the number of layers", w.Layers, 1, maxLayers),
		bounds.Within("the number of symbols", w.Symbols, 1, maxSymbols),
		bounds.Within("the blocked variant's T", w.T, 1, maxSymbols-1),
	); err != nil {
		return err
	}
	for i, l := range w.PilotSymbols {
		if l < 0 || l >= w.Symbols {
			return fmt.Errorf("pilot symbol %d is outside the grid; use 0 to %d", l, w.Symbols-1)
		}
		if i > 0 && l <= w.PilotSymbols[i-1] {
			return fmt.Errorf("pilot symbol %d follows %d; give each once, in rising order", l, w.PilotSymbols[i-1])
		}
	}
	switch {
	case len(w.PilotSymbols) < 2:
		return fmt.Errorf("interpolation along time needs two pilot symbols, but has %d; give more", len(w.PilotSymbols))
	case w.Interpolated() == 0:
		return fmt.Errorf("all %d symbols have pilots, which leaves none to interpolate; give fewer", w.Symbols)
	}
	return nil
}

// Slot returns the time of 14 symbols, which is the usual deadline.
func (w Workload) Slot() time.Duration { return time.Duration(w.slotUS()*1e3 + 0.5) }

func (w Workload) slotUS() float64 { return 15e3 / w.SpacingKHz }

// allBlocks returns the resource blocks of all carriers and layers.
func (w Workload) allBlocks() int { return w.ResourceBlocks * w.Carriers * w.Layers }

// Interpolated returns the number of symbols without pilots.
func (w Workload) Interpolated() int { return w.Symbols - len(w.PilotSymbols) }

// Variant is a loop order of the row stage.
type Variant string

// The variants.
const (
	// Throughput takes each subcarrier through all symbols, so none is ready before the end.
	Throughput Variant = "throughput"
	// Latency takes each symbol across all subcarriers.
	Latency Variant = "latency"
	// Blocked takes T + 1 symbols at a time.
	Blocked Variant = "blocked"
)

// Variants lists the variants.
func Variants() []Variant { return []Variant{Throughput, Latency, Blocked} }

// batch returns how many symbols a variant interpolates before it hands any over.
func (w Workload) batch(v Variant) int {
	switch v {
	case Latency:
		return 1
	case Blocked:
		return min(w.T+1, w.Interpolated())
	}
	return w.Interpolated()
}
