package budget

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/deadline"
)

// The origins of a stage's cost.
const (
	Published = "published"
	Measured  = "measured"
	Assumed   = "assumed"
)

// typicalSNRdB is that of the slot on which the columns are timed. Only pursuit's time depends on it.
const typicalSNRdB = 20

// Origins say where each stage's cost comes from.
type Origins struct {
	MeasureCosts string `json:"measure_costs"`
	ColumnCosts  string `json:"column_costs"`
	RowCosts     string `json:"row_costs"`
	// Kernel ran the rows of a measurement, and Method its columns.
	Kernel string `json:"kernel,omitempty"`
	Method string `json:"method,omitempty"`
}

// price gives a case its costs. One that a flag gives is an assumption, and is not measured.
func (j *job) price(ctx context.Context, c *Case) error {
	c.Costs, c.Origins = j.Costs, Origins{MeasureCosts: Assumed, ColumnCosts: Assumed, RowCosts: j.Origin}
	if j.Origin != Measured {
		return nil
	}
	var err error
	if c.Costs, err = c.Costs.MeasureRows(ctx, c.Workload); err != nil {
		return err
	}
	timed, err := timeCarrier(ctx, j.chain, c.Workload)
	if err != nil {
		return err
	}
	c.Kernel = kernel.Active().String()
	if !j.KeepMeasure {
		c.Costs.Measure, c.MeasureCosts = timed.Measure, Measured
	}
	if !j.KeepColumns {
		c.Costs.Columns, c.ColumnCosts, c.Method = timed.Columns, Measured, j.chain.Method.String()
	}
	return nil
}

// timeCarrier calibrates the chain on one layer of one carrier, which is what the stages before the rows
// take at a time. It has the workload's width and spacing where nr-dmrs allows them, and else the chain's.
func timeCarrier(ctx context.Context, chain deadline.Config, w deadline.Workload) (deadline.Costs, error) {
	chain.Grid.SNRdB = []float64{typicalSNRdB}
	for _, change := range []func(*dmrs.Config){
		func(g *dmrs.Config) { g.ResourceBlocks = w.ResourceBlocks },
		func(g *dmrs.Config) { g.SpacingKHz = int(w.SpacingKHz) },
	} {
		grid := chain.Grid
		if change(&grid); grid.Validate() == nil {
			chain.Grid = grid
		}
	}
	e, err := deadline.New(chain)
	if err != nil {
		return deadline.Costs{}, usage.Mark(err)
	}
	slots, err := dmrs.New(chain.Grid, data.Train, 1, 1)
	if err != nil {
		return deadline.Costs{}, err
	}
	slot := data.NewSample(slots.Info())
	if err := slots.Read(slot, 0); err != nil {
		return deadline.Costs{}, err
	}
	return e.Calibrate(ctx, slot.X)
}

// origins says what the figures rest on.
func (c Case) origins() []string {
	k := c.Costs
	lines := []string{
		fmt.Sprintf("The processor is the vector DSP of Damjancevic et al., here at %g MHz.", k.ClockMHz),
		fmt.Sprintf("Published: %g cycles (throughput) and %g (latency) for a resource block and symbol. Blocked is estimated from them.", k.Throughput, k.Latency),
	}
	if c.RowCosts == Measured {
		lines = []string{
			fmt.Sprintf("The processor is one core of this CPU. Each measurement is a best time, counted in cycles of %g MHz.", k.ClockMHz),
			fmt.Sprintf("The rows are measured at the use case's size, with the %s kernels.", c.Kernel),
		}
	}
	stage := func(name, origin string, cycles float64, flag string) string {
		if origin == Measured {
			return fmt.Sprintf("Measured, in plain Go floats on one carrier: %.4g cycles of %s for a resource block of a pilot symbol.", cycles, name)
		}
		return fmt.Sprintf("Assumed: %g cycles of %s for a resource block of a pilot symbol (%s).", cycles, name, flag)
	}
	return append(lines,
		stage("LS", c.MeasureCosts, k.Measure, "--measure-cycles"),
		stage(cmp.Or(c.Method, "the")+" columns", c.ColumnCosts, k.Columns, "--column-cycles"))
}

// doubt says by how much the assumed costs must be wrong to reverse the verdict, if that is less than
// their own size. Otherwise it is empty.
func (c Case) doubt() string {
	var assumedUS float64
	if c.MeasureCosts == Assumed {
		assumedUS += c.MeasureUS
	}
	if c.ColumnCosts == Assumed {
		assumedUS += c.ColumnsUS
	}
	slackUS := math.Inf(-1)
	for _, v := range c.Variants {
		slackUS = max(slackUS, v.SlackUS)
	}
	switch share := 100 * slackUS / assumedUS; {
	case math.Abs(slackUS) >= assumedUS:
		return ""
	case slackUS < 0:
		return fmt.Sprintf("The miss rests on assumed costs: if they were %.0f%% lower, the deadline would be met.", math.Ceil(-share))
	default:
		return fmt.Sprintf("That margin rests on assumed costs: if they were %.0f%% higher, no variant would meet the deadline.", math.Floor(share)+1)
	}
}
