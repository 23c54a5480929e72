package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/chart"
	"github.com/phyforge/phyforge/internal/pretty"
)

const latencyLabel = "latency, µs"

// hardwareSection has only its Note if there is no design.
type hardwareSection struct {
	Name, Note, Target string
	Totals, Blocks     *Table
	// VerilogBlocks is nil unless the Verilog is a second design.
	VerilogBlocks *Table
	Remarks       []string
	Figures       []chart.Figure
}

var resourceNames = []string{"DSP", "BRAM, 18\u00a0Kb", "LUT", "FF"}

func newHardwareSection(h *Hardware) *hardwareSection {
	s, d := &hardwareSection{Name: h.Name, Note: h.Note}, h.Design
	if d == nil {
		return s
	}
	s.Target = fmt.Sprintf("For the %s at %g MHz.", d.Device.Name, d.ClockMHz)
	if d.DeadlineUS > 0 {
		s.Target = fmt.Sprintf("For the %s at %g MHz, with a deadline of %g µs.", d.Device.Name, d.ClockMHz, d.DeadlineUS)
	}
	if h.Measured == nil {
		s.Target += " These are estimates from a model: the design has not been through a vendor's tools."
	} else {
		s.Target += " The measured column has Verilator's cycles, with every output bit equal to the runtime's, and Yosys's cells. " +
			"The clock is assumed, and the other columns are estimates from a model, or published."
	}
	s.Totals, s.Blocks, s.Figures = h.totals(), blockTable(d), []chart.Figure{h.dspFigure(), shareFigure(d)}
	s.Remarks = []string{"The bottleneck is " + d.Bottleneck + ". Power is a rough figure: that of the XCZU49DR board of Lyu et al., scaled by the resources and the clock."}
	if v := h.Verilog; v != nil && v != d {
		s.VerilogBlocks = blockTable(v)
		s.Remarks[0] = "Below the table, “this design” is the HLS. " + s.Remarks[0]
	}
	if p := h.Published; p != nil {
		s.Remarks = append(s.Remarks, fmt.Sprintf("The published design is that of Lyu et al., arXiv 2605.01931, with its LS estimator. "+
			"Its latency is that of its slowest block. Counted like this design's, from the first value in to the last value out, it is an estimated %s µs.",
			chart.Decimal(float64(p.SimulatedCycles)/d.ClockMHz, 'f', 1)))
	}
	if p := d.Paper; p != nil {
		s.Remarks = append(s.Remarks, "The published columns are from "+p.Source+", on a ZC706. "+p.Note)
	}
	return s
}

// totals has a column for each design, so that a phone shows all of them.
func (h *Hardware) totals() *Table {
	t := &Table{Head: []string{""}}
	for _, name := range append(append([]string{"Cycles", "Latency, µs", "Frames/s"}, resourceNames...), "Power, W") {
		t.Rows = append(t.Rows, Row{Name: name})
	}
	column := func(head, cycles, latency, rate string, r fpga.Resources, watts string) {
		cells := []string{cycles, latency, rate}
		for _, n := range r.Counts() {
			cells = append(cells, pretty.Count(n))
		}
		t.Head = append(t.Head, head)
		for i, text := range append(cells, watts) {
			t.Rows[i].Cells = append(t.Rows[i].Cells, Cell{Text: text})
		}
	}
	estimate := func(head string, e fpga.Estimate) {
		column(head+", estimated", pretty.Count(e.Cycles), chart.Decimal(e.LatencyUS, 'f', 1), pretty.Count(int(math.Round(e.FramesPerSecond))), e.Resources, "≈\u00a0"+chart.Decimal(e.RoughWatts, 'f', 1))
	}
	if m := h.Measured; m != nil {
		column("Verilog, measured", pretty.Count(m.Cycles), chart.Decimal(float64(m.Cycles)/h.Design.ClockMHz, 'f', 1), missing, m.Resources, missing)
	}
	if h.Verilog == nil {
		estimate("This design", h.Design.Estimate)
	} else if estimate("Verilog", h.Verilog.Estimate); h.Verilog != h.Design {
		estimate("HLS", h.Design.Estimate)
	}
	if p := h.Published; p != nil {
		estimate("Published design", p.Estimate)
		if b := p.Board; b != nil {
			column(fmt.Sprintf("As published, %g\u00a0MHz", b.ClockMHz), missing, chart.Decimal(b.LatencyUS, 'f', 0), missing, b.Resources, chart.Decimal(b.Watts, 'f', 1))
		}
	}
	if p := h.Design.Paper; p != nil {
		for _, d := range p.Designs {
			column(d.Name+", published", missing, strings.TrimSuffix(d.Time(), " µs"), missing, d.Resources, missing)
		}
	}
	column("Device", missing, missing, missing, h.Design.Device.Resources, missing)
	return t
}

func blockTable(d *fpga.Design) *Table {
	t := &Table{Head: append([]string{"Block", "Tile", "Cycles"}, resourceNames...)}
	for _, b := range d.Blocks {
		row := Row{Name: b.Name, Cells: []Cell{{Text: b.Tile}, {Text: pretty.Count(b.Cycles)}}}
		if b.Name == d.Bottleneck {
			row.Tags = []string{"bottleneck"}
		}
		for _, n := range b.Counts() {
			row.Cells = append(row.Cells, Cell{Text: pretty.Count(n)})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func (h *Hardware) dspFigure() chart.Figure {
	d := h.Design
	at := func(latencyUS float64, dsp int) Point {
		return Point{X: math.Log10(latencyUS), Y: math.Log10(float64(dsp))}
	}
	explored := chart.Trace{Name: "designs explored", Color: chart.Inks[0], Glyph: chart.Glyphs[0]}
	for _, p := range d.Explored {
		explored.Points = append(explored.Points, at(p.LatencyUS, p.DSP))
	}
	ch := chart.Chart{Title: "Estimated latency against DSPs", XLabel: latencyLabel, YLabel: "DSPs", LogX: true, LogY: true, Traces: []chart.Trace{
		explored, {Name: "this design", Shape: chart.Highlight, Color: chart.Inks[3], Points: []Point{at(d.LatencyUS, d.DSP)}},
	}}
	if p := h.Published; p != nil {
		ch.Traces = append(ch.Traces, chart.Trace{Name: "published design", Shape: chart.Highlight, Color: chart.Inks[1], Glyph: chart.Glyphs[1], Points: []Point{at(p.LatencyUS, p.DSP)}})
	}
	addMark(&ch, "deadline", d.DeadlineUS, true)
	addDeviceLimit(&ch, d, float64(d.Device.DSP))
	return ch.Figure()
}

func shareFigure(d *fpga.Design) chart.Figure {
	ch := chart.Chart{Title: "Estimated latency against all resources", XLabel: latencyLabel, YLabel: "device utilisation, %", LogX: true, LogY: true}
	styles := chart.Wardrobe{}
	for i, name := range resourceNames {
		var points []Point
		for _, p := range d.Explored {
			points = append(points, Point{X: math.Log10(p.LatencyUS), Y: math.Log10(100 * float64(p.Counts()[i]) / float64(d.Device.Counts()[i]))})
		}
		ch.Traces = append(ch.Traces, styles.Trace(name, chart.Curve, points))
	}
	addMark(&ch, "this design", d.LatencyUS, false)
	addDeviceLimit(&ch, d, 100)
	return ch.Figure()
}

// addDeviceLimit draws a level line at what the device has, if any design does not fit it.
func addDeviceLimit(ch *chart.Chart, d *fpga.Design, limit float64) {
	if !slices.ContainsFunc(d.Explored, func(p fpga.Point) bool { return !p.Fits }) {
		return
	}
	line := chart.Trace{Name: "device's limit", Color: chart.Inks[len(chart.Inks)-1], Dashed: true}
	for _, p := range []fpga.Point{d.Explored[0], d.Explored[len(d.Explored)-1]} {
		line.Points = append(line.Points, Point{X: math.Log10(p.LatencyUS), Y: math.Log10(limit)})
	}
	ch.Traces = append(ch.Traces, line)
}

// addMark draws a vertical line across the traces at a latency, unless that is zero.
func addMark(ch *chart.Chart, name string, latencyUS float64, dashed bool) {
	var ys chart.Span
	for _, t := range ch.Traces {
		for _, p := range t.Points {
			if p.Finite() {
				ys.Add(p.Y)
			}
		}
	}
	if x := math.Log10(latencyUS); ys.Any {
		ch.Traces = append([]chart.Trace{{Name: name, Color: chart.AxisInk, Dashed: dashed, Points: []Point{{X: x, Y: ys.Min}, {X: x, Y: ys.Max}}}}, ch.Traces...)
	}
}

// DescribeDesign gives a design's estimated latency and resources in one sentence.
func DescribeDesign(p fpga.Point, device string, clockMHz float64) string {
	frames := "a frame"
	if p.Frames > 1 {
		frames = fmt.Sprintf("for %d frames", p.Frames)
	}
	return fmt.Sprintf("Estimated for the %s at %g MHz: %.1f µs %s, with %s.", device, clockMHz, p.LatencyUS, frames, DescribeResources(p.Resources))
}

// DescribeMeasured gives a design's simulated cycles and synthesised resources in one sentence.
func DescribeMeasured(m verilog.Measured, device string, clockMHz float64) string {
	return fmt.Sprintf("Measured for the %s: %s cycles a frame, which are %.1f µs at an assumed %g MHz, with %s.",
		device, pretty.Count(m.Cycles), float64(m.Cycles)/clockMHz, clockMHz, DescribeResources(m.Resources))
}

// DescribeResources lists the counts of DSPs, BRAMs, LUTs and flip-flops.
func DescribeResources(r fpga.Resources) string {
	return fmt.Sprintf("%s DSP, %s BRAM, %s LUT and %s FF", pretty.Count(r.DSP), pretty.Count(r.BRAM), pretty.Count(r.LUT), pretty.Count(r.FF))
}
