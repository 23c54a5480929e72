package deadline

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

// Plan says where a deadline goes. Its times start when the first symbol of a grid has arrived:
//
//	deadline = wait for pilots + measure + columns + rows + slack
type Plan struct {
	DeadlineUS float64 `json:"deadline_us"`
	// WaitUS lasts until the last pilot symbol has arrived. It and the next two are the same for all variants.
	WaitUS    float64 `json:"wait_us"`
	MeasureUS float64 `json:"measure_us"`
	ColumnsUS float64 `json:"columns_us"`
	// Variants are in the order of the function Variants.
	Variants []Timing `json:"variants"`
}

// Timing is what one variant makes of a deadline.
type Timing struct {
	Name Variant `json:"name"`
	// LoadCycles is all the work of the row stage, and DelayCycles that until its first symbol is ready.
	LoadCycles  int64 `json:"load_cycles"`
	DelayCycles int64 `json:"delay_cycles"`
	// RowsUS is the time of DelayCycles.
	RowsUS float64 `json:"rows_us"`
	// FirstUS and LastUS are when the first interpolated symbol and the last are ready.
	FirstUS float64 `json:"first_symbol_us"`
	LastUS  float64 `json:"last_symbol_us"`
	// SlackUS is the deadline less FirstUS. It is negative for a miss.
	SlackUS       float64 `json:"slack_us"`
	MeetsDeadline bool    `json:"meets_deadline"`
	// LoadPercent is the row stage's share of one core in each slot, and TotalLoadPercent that of all
	// stages. Above 100, one core falls behind from slot to slot, whatever the slack.
	LoadPercent      float64 `json:"load_percent"`
	TotalLoadPercent float64 `json:"total_load_percent"`
}

// Choose works out each variant's timing. The Plan's Best is the one to run.
func Choose(w Workload, c Costs, deadline time.Duration) (Plan, error) {
	if err := cmp.Or(w.Validate(), c.Validate()); err != nil {
		return Plan{}, err
	}
	if deadline <= 0 {
		return Plan{}, fmt.Errorf("the deadline is %v; give a positive time, such as the slot's %v", deadline, w.Slot())
	}
	pilots := float64(len(w.PilotSymbols)) * float64(w.allBlocks())
	p := Plan{
		DeadlineUS: microseconds(deadline), WaitUS: float64(slices.Max(w.PilotSymbols)) * w.slotUS() / SlotSymbols,
		MeasureUS: pilots * c.Measure / c.ClockMHz, ColumnsUS: pilots * c.Columns / c.ClockMHz,
	}
	for _, v := range Variants() {
		load, delay := math.Round(c.rows(w, v, w.Interpolated())), math.Round(c.rows(w, v, w.batch(v)))
		earlierUS, loadUS := p.MeasureUS+p.ColumnsUS, load/c.ClockMHz
		t := Timing{
			Name: v, LoadCycles: int64(load), DelayCycles: int64(delay), RowsUS: delay / c.ClockMHz,
			LoadPercent: 100 * loadUS / w.slotUS(), TotalLoadPercent: 100 * (earlierUS + loadUS) / w.slotUS(),
		}
		t.FirstUS, t.LastUS = p.WaitUS+earlierUS+t.RowsUS, p.WaitUS+earlierUS+loadUS
		const rounding = 1e-9 // A time that equals the deadline must not miss it by an error in the last bit.
		if t.SlackUS = p.DeadlineUS - t.FirstUS; math.Abs(t.SlackUS) < rounding {
			t.SlackUS = 0
		}
		t.MeetsDeadline = t.SlackUS >= 0
		p.Variants = append(p.Variants, t)
	}
	return p, nil
}

// Best returns the variant with the least load among those that meet the deadline. If none does, it
// returns the one that misses by least.
func (p Plan) Best() (best Timing) {
	for i, t := range p.Variants {
		if i == 0 || t.MeetsDeadline && t.LoadCycles < best.LoadCycles || !best.MeetsDeadline && t.SlackUS > best.SlackUS {
			best = t
		}
	}
	return best
}
