package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/pretty"
)

func printDesign(w io.Writer, d *fpga.Design) {
	printEstimate(w, d.Estimate, d.Device, d.ClockMHz)
	if d.Frames > 0 {
		fmt.Fprintf(w, "The total is for %d frames back to back, of which the first takes %s cycles.\n", d.Frames, pretty.Count(d.FrameCycles))
	}
	if d.Backend == fpga.Verilog {
		fmt.Fprintf(w, "The total of %s cycles is exact: \"make sim\" counts the same in the Verilog. The clock is assumed.\n", pretty.Count(d.Cycles))
	}
	fmt.Fprintf(w, "A cycle-level simulation sized the %d FIFOs and found no deadlock.%s\n", len(d.FIFOs), summarizeWindow(d, "\n"))
	if d.DeadlineUS == 0 {
		return
	}
	fmt.Fprintf(w, "\nEstimated latency against resources, for a deadline of %g µs:\n\n", d.DeadlineUS)
	const barWidth = 30
	most := max(slices.MaxFunc(d.Explored, func(a, b fpga.Point) int { return a.DSP - b.DSP }).DSP, 1)
	t := pretty.Table{{"", "DSP", "µs", "DSP", "BRAM", "LUT", "FF"}}
	shown := 0.0
	for i, p := range d.Explored {
		const step = 1.25 // Designs closer in latency than this would only lengthen the table.
		if p != d.Point && p.LatencyUS < shown*step && i < len(d.Explored)-1 {
			continue
		}
		shown = p.LatencyUS
		verdict := ""
		switch {
		case p == d.Point && d.Check() == nil:
			verdict = "chosen"
		case !p.Fits:
			verdict = "too large"
		case p.LatencyUS > d.DeadlineUS:
			verdict = "too slow"
		}
		bar := strings.Repeat("█", (barWidth*p.DSP+most-1)/most)
		t.Add(append([]string{verdict, bar, fmt.Sprintf("%.1f", p.LatencyUS)}, resourceCells(p.Resources)...)...)
	}
	t.Write(w, 2)
}

// summarizeWindow returns the separator and the throughput of a design for a sequence, or "" for any other design.
func summarizeWindow(d *fpga.Design, separator string) string {
	if d.Window == nil {
		return ""
	}
	text := fmt.Sprintf("%sA frame is a window of %d steps. A long packet passes at %s steps", separator, d.Window.Rows, pretty.Count(int(math.Round(d.StepsPerSecond))))
	if d.BitsPerSecond > 0 {
		return fmt.Sprintf("%s a second, which is %.3g Mbit/s.", text, d.BitsPerSecond/1e6)
	}
	return text + " a second."
}

func printSavings(w io.Writer, d *fpga.Design, s *fpga.Savings) {
	fmt.Fprint(w, "\nBeside the same network without pruning and with uniform quantisation, estimated:\n\n")
	t := pretty.Table{{"design", "", "cycles", "µs", "DSP", "BRAM", "LUT", "FF"}}
	row := func(name string, p fpga.Point) {
		verdict := ""
		if !p.Fits {
			verdict = "too large"
		}
		t.Add(append([]string{name, verdict, pretty.Count(p.Cycles), fmt.Sprintf("%.1f", p.LatencyUS)}, resourceCells(p.Resources)...)...)
	}
	row("this design", d.Point)
	row("without shifts, with the same tiles", s.Uniform)
	row("also unpruned, with the same tiles", s.SameTiles)
	row("also unpruned, searched anew", s.SameTarget)
	t.Write(w, 2)
	fmt.Fprintf(w, "With the same tiles, pruning saves %s cycles (%.0f%%), and shifts trade %s DSPs for %s LUTs.\n",
		pretty.Count(s.CyclesSaved), 100*float64(s.CyclesSaved)/float64(s.SameTiles.Cycles), pretty.Count(s.DSPSaved), pretty.Count(s.LUTAdded))
}

func printEstimate(w io.Writer, e fpga.Estimate, device fpga.Device, clockMHz float64) {
	fmt.Fprintf(w, "Estimates for the %s at %g MHz, from a cost model and not from synthesis. BRAM is in blocks of 18 Kb.\n\n", device.Name, clockMHz)
	t := pretty.Table{{"block", "tile", "cycles", "µs", "frames/s", "DSP", "BRAM", "LUT", "FF"}}
	row := func(name, tile string, cycles int, latencyUS, rate float64, r fpga.Resources) {
		t.Add(append([]string{name, tile, pretty.Count(cycles), fmt.Sprintf("%.1f", latencyUS), pretty.Count(int(math.Round(rate)))}, resourceCells(r)...)...)
	}
	for _, b := range e.Blocks {
		row(b.Name, b.Tile, b.Cycles, b.LatencyUS, b.FramesPerSecond, b.Resources)
	}
	t.Add()
	row("total", "", e.Cycles, e.LatencyUS, e.FramesPerSecond, e.Resources)
	t.Add(append([]string{"device", "", "", "", ""}, resourceCells(device.Resources)...)...)
	share := func(used, there int) string { return pretty.Percent(100 * float64(used) / float64(there)) }
	t.Add("share", "", "", "", "", share(e.DSP, device.DSP), share(e.BRAM, device.BRAM), share(e.LUT, device.LUT), share(e.FF, device.FF))
	t.Write(w, 2)
	verdict := "fits"
	if !e.Fits {
		verdict = "does not fit"
	}
	fmt.Fprintf(w, "\nThe design %s. The bottleneck is %s.\nPower is roughly %.1f W, scaled from SwiftChannel's published board by the resources and the clock.\n",
		verdict, e.Bottleneck, e.RoughWatts)
}

func resourceCells(r fpga.Resources) []string {
	return []string{pretty.Count(r.DSP), pretty.Count(r.BRAM), pretty.Count(r.LUT), pretty.Count(r.FF)}
}

func addProcessorFlags(cmd *cobra.Command, p *fpga.Processor) {
	usual, flags := fpga.DefaultProcessor(), cmd.Flags()
	flags.Float64Var(&p.ClockMHz, "cpu-clock", usual.ClockMHz, "the clock of the Arm core in `MHZ`")
	flags.Float64Var(&p.CyclesPerMAC, "cpu-mac", usual.CyclesPerMAC, "the core's `CYCLES` for a multiply-accumulate")
	flags.Float64Var(&p.CyclesPerValue, "cpu-value", usual.CyclesPerValue, "the core's `CYCLES` to requantise and store one activation")
	flags.Float64Var(&p.SetupUS, "transfer-setup", usual.SetupUS, "the `MICROSECONDS` to start a transfer between core and fabric")
	flags.Float64Var(&p.MBPerSecond, "transfer-rate", usual.MBPerSecond, "the bandwidth between core and fabric in `MB/S`")
}

func printSplits(w io.Writer, r fpgaResult) {
	p, layers := r.Processor, r.Layers()
	fmt.Fprintf(w, "\nProcessor or fabric, estimated for this design's tiles. Assumed: a core at %g MHz, with %g cycles for a\n"+
		"multiply-accumulate and %g to store an activation; transfers at %g MB/s, after a setup of %g µs.\n\n", p.ClockMHz, p.CyclesPerMAC, p.CyclesPerValue, p.MBPerSecond, p.SetupUS)
	t := pretty.Table{{"", "in the fabric", "µs", "processor", "fabric", "transfers", "relative", "DSP", "BRAM"}}
	alone := r.Splits[slices.IndexFunc(r.Splits, func(s fpga.Split) bool { return len(s.Fabric) == 0 })].LatencyUS
	us := func(v float64) string { return fmt.Sprintf("%.1f", v) }
	for _, s := range r.Splits {
		verdict, relative := "", ""
		switch {
		case s.Recommended:
			verdict = "recommended"
		case !s.Fits:
			verdict = "too large"
		case !s.Exportable:
			verdict = "several streams"
		}
		if alone > 0 {
			relative = fmt.Sprintf("%.3f", s.LatencyUS/alone)
		}
		t.Add(verdict, summarizeLayers(s.Fabric, layers), us(s.LatencyUS), us(s.ProcessorUS), us(s.FabricUS), us(s.TransferUS), relative, pretty.Count(s.DSP), pretty.Count(s.BRAM))
	}
	t.Write(w, 2)
	if len(layers) > 4 {
		fmt.Fprintf(w, "These are the fastest of the 2^%d splits, and those whose fabric has no layers, all layers, or the layers with weights.\n", len(layers))
	}
	fmt.Fprintln(w, `A shorter --deadline makes the fabric faster. "phyforge export --format split" writes the split that is recommended for Verilog.`)
}

// summarizeLayers describes some of a network's layers in a few columns. The JSON has every name.
func summarizeLayers(some, all []string) string {
	const width = 48
	switch len(some) {
	case 0:
		return "none"
	case len(all):
		return "all"
	}
	var runs, others []string
	for i := 0; i < len(all); i++ {
		if !slices.Contains(some, all[i]) {
			others = append(others, all[i])
			continue
		}
		run := all[i]
		for first := run; i+1 < len(all) && slices.Contains(some, all[i+1]); i++ {
			run = first + " to " + all[i+1]
		}
		runs = append(runs, run)
	}
	text := strings.Join(runs, ", ")
	if but := "all but " + strings.Join(others, ", "); len(but) < len(text) {
		text = but
	}
	if len(text) > width {
		return fmt.Sprintf("%d layers in %d runs, from %s", len(some), len(runs), some[0])
	}
	return text
}

func printPaper(w io.Writer, d *fpga.Design, p *fpga.Paper) {
	fmt.Fprintf(w, "\nBeside the figures that %s published for a ZC706:\n\n", p.Source)
	t := pretty.Table{{"design", "kind", "time", "DSP", "BRAM", "LUT", "FF"}}
	t.Add(append([]string{"this design", "estimated", fmt.Sprintf("%.2f µs", d.LatencyUS)}, resourceCells(d.Resources)...)...)
	for _, row := range p.Designs {
		t.Add(append([]string{row.Name, "published", row.Time()}, resourceCells(row.Resources)...)...)
	}
	t.Write(w, 2)
	fmt.Fprintln(w, p.Note)
	if p.Splits == nil {
		return
	}
	fmt.Fprintln(w)
	t = pretty.Table{{"network", "in the fabric", "published time", "relative"}}
	for _, s := range p.Splits {
		none := p.Splits[slices.IndexFunc(p.Splits, func(other fpga.PaperSplit) bool { return other.Network == s.Network })]
		t.Add(s.Network, s.Fabric, fmt.Sprint(s.Time), fmt.Sprintf("%.3f", s.Time/none.Time))
	}
	t.Write(w, 2)
}
