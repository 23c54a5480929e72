// Hardwaretable measures the table of docs/reference/verilog.md: cycles by Verilator, cells by Yosys, and the clock of an
// ECP5 by nextpnr. It fails if a design misses its target, or if phyforge's estimate of it is off. "make hardware" runs it.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/models/pretrained"
)

// The limits for every design. The first two are those of the board in SwiftChannel's paper.
const (
	mostDSPs, mostLUTs = 1079, 140_891
	widestPort         = 512
	lutTolerance       = 0.1
	leastMHz           = 100
)

// row is a design and its target.
type row struct {
	name, model, device string
	weights             fpga.Weights
	deadline            time.Duration
	// mostCycles is zero for a design that is routed instead.
	mostCycles int
}

// The first takes longest.
var rows = []row{
	{"plus-ecp5", "swift-plus", "ECP5-85F", fpga.Reloadable, 5 * time.Millisecond, 0},
	{"student-constant", "swift-student", "XCZU49DR", fpga.Constant, 0, 5000},
	{"student-reloadable", "swift-student", "XCZU49DR", fpga.Reloadable, 80 * time.Microsecond, 16_000},
	{"plus-constant", "swift-plus", "XCZU49DR", fpga.Constant, 0, 3000},
	{"lc-lsdnn-ecp5", "lc-lsdnn", "ECP5-85F", fpga.Reloadable, 0, 0},
}

func main() {
	pattern := flag.String("rows", "", "measure only the rows whose names match this regular expression")
	keep := flag.String("keep", "", "leave the projects in this folder")
	jobs := flag.Int("jobs", 2, "measure this many rows at once, each in up to 4 GB")
	flag.Parse()
	if err := run(*pattern, *keep, *jobs); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(pattern, dir string, jobs int) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	chosen, err := choose(ctx, pattern)
	if err != nil {
		return err
	}
	if dir == "" {
		if dir, err = os.MkdirTemp("", "hardware"); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
	}
	fmt.Println("| Row | Cycles | DSP | BRAM | LUT | FF | Estimate of LUTs | Routed, MHz |\n| --- | --- | --- | --- | --- | --- | --- | --- |")
	faults := make([]error, len(chosen))
	err = parallel.For(ctx, len(chosen), jobs, func(_, i int) error {
		r := chosen[i]
		if err := r.measure(ctx, filepath.Join(dir, r.name)); err != nil {
			faults[i] = fmt.Errorf("%s: %w", r.name, err)
		}
		return nil
	})
	return cmp.Or(err, errors.Join(faults...))
}

// choose returns the rows that match, if their tools are there.
func choose(ctx context.Context, pattern string) (chosen []row, _ error) {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return nil, err
	}
	var steps []verilog.Step
	for _, r := range rows {
		if wanted.MatchString(r.name) {
			chosen, steps = append(chosen, r), slices.Concat(steps, r.steps())
		}
	}
	if chosen == nil {
		return nil, fmt.Errorf("no row matches %q", pattern)
	}
	return chosen, verilog.CheckTools(ctx, steps...)
}

func (r row) routed() bool { return r.mostCycles == 0 }

func (r row) steps() []verilog.Step {
	if r.routed() {
		return []verilog.Step{verilog.Simulate, verilog.Route}
	}
	return []verilog.Step{verilog.Simulate, verilog.Synthesise}
}

// measure prints the row, and returns what it misses.
func (r row) measure(ctx context.Context, dir string) error {
	net, err := pretrained.Load(r.model)
	if err != nil {
		return err
	}
	device, err := fpga.FindDevice(r.device)
	if err != nil {
		return err
	}
	d, err := fpga.Search(ctx, net, fpga.Target{Device: device, ClockMHz: device.DefaultClockMHz, Deadline: r.deadline, Backend: fpga.Verilog, Weights: r.weights}, nil)
	if err != nil {
		return err
	}
	if err := verilog.Write(ctx, dir, d, nil); err != nil {
		return err
	}
	m, err := verilog.Measure(ctx, dir, r.steps()...)
	if m.LUT == 0 {
		return err
	}
	routed := ""
	if m.FmaxMHz > 0 {
		routed = fmt.Sprintf("%.1f", m.FmaxMHz)
	}
	fmt.Printf("| `%s` | %s | %s | %s | %s | %s | %+.1f%% | %s |\n", r.name,
		pretty.Count(m.Cycles), pretty.Count(m.DSP), pretty.Count(m.BRAM), pretty.Count(m.LUT), pretty.Count(m.FF), 100*lutError(d, m), routed)
	return errors.Join(err, r.misses(d, m))
}

func lutError(d *fpga.Design, m verilog.Measured) float64 { return float64(d.LUT)/float64(m.LUT) - 1 }

func (r row) misses(d *fpga.Design, m verilog.Measured) (all error) {
	require := func(met bool, format string, args ...any) {
		if !met {
			all = errors.Join(all, fmt.Errorf(format, args...))
		}
	}
	port := max(d.Input.WordsPerBeat*d.Input.WordBits, d.Output.WordsPerBeat*d.Output.WordBits)
	require(r.routed() || m.Cycles <= r.mostCycles, "%d cycles are over %d", m.Cycles, r.mostCycles)
	require(!r.routed() || m.FmaxMHz >= leastMHz, "%g MHz is under %d", m.FmaxMHz, leastMHz)
	require(m.DSP <= mostDSPs && m.LUT <= mostLUTs, "%d DSPs and %d LUTs are not within %d and %d", m.DSP, m.LUT, mostDSPs, mostLUTs)
	require(port <= widestPort, "a port has %d bits, which is over %d", port, widestPort)
	require(d.Cycles == m.Cycles && d.DSP == m.DSP && d.BRAM == m.BRAM && math.Abs(lutError(d, m)) <= lutTolerance,
		"the estimate is %d cycles and %+v, but the tools give %d and %+v", d.Cycles, d.Resources, m.Cycles, m.Resources)
	return all
}
