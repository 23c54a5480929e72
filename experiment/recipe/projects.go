package recipe

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/hls"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/parallel"
)

// HardwareResult holds the estimates for a design that a run has written: that in HLS, or else that in Verilog.
type HardwareResult struct {
	// Block is empty outside a receiver.
	Block    string       `json:"block,omitempty"`
	Backend  fpga.Backend `json:"backend,omitempty"`
	Device   string       `json:"device"`
	ClockMHz float64      `json:"clock_mhz"`
	fpga.Point
	FramesPerSecond float64 `json:"frames_per_second"`
	Bottleneck      string  `json:"bottleneck"`
	// Savings is nil unless the model is pruned or mixed.
	Savings *fpga.Savings `json:"savings,omitempty"`
	// Verilog is nil if the run has written none.
	Verilog *VerilogResult `json:"verilog,omitempty"`
	// Fit is about the design in the back end of the run's target. Earlier releases did not store it.
	Fit *Fit `json:"fit,omitempty"`
}

// Fit says whether a design meets its target.
type Fit struct {
	fpga.Point
	// FastestUS is the latency of the fastest design that the device holds, whatever the deadline, or zero without one.
	FastestUS float64 `json:"fastest_us,omitzero"`
	// Shortfall is empty if the design fits and meets its deadline, and otherwise names the resource or the time that it lacks.
	Shortfall string `json:"shortfall,omitempty"`
}

// FitOf compares a design with its target.
func FitOf(d *fpga.Design) *Fit {
	f := &Fit{Point: d.Point}
	if i := slices.IndexFunc(d.Explored, func(p fpga.Point) bool { return p.Fits }); i >= 0 {
		f.FastestUS = d.Explored[i].LatencyUS
	}
	if err := d.Check(); err != nil {
		f.Shortfall = err.Error()
	}
	return f
}

// VerilogResult has the figures of a design in Verilog.
type VerilogResult struct {
	Weights   fpga.Weights `json:"weights"`
	Estimated fpga.Point   `json:"estimated"`
	// Measured is nil unless the recipe asks for it.
	Measured *verilog.Measured `json:"measured,omitempty"`
}

// String describes each design in a line.
func (h *HardwareResult) String() string {
	var lines []string
	if h.Backend != fpga.Verilog {
		lines = append(lines, "HLS: "+report.DescribeDesign(h.Point, h.Device, h.ClockMHz))
	}
	if v := h.Verilog; v != nil && v.Measured != nil {
		lines = append(lines, "Verilog: "+report.DescribeMeasured(*v.Measured, h.Device, h.ClockMHz))
	} else if v != nil {
		lines = append(lines, "Verilog: "+report.DescribeDesign(v.Estimated, h.Device, h.ClockMHz))
	}
	return strings.Join(lines, "\n")
}

// project is the source of a design in one language.
type project struct {
	backend      fpga.Backend
	name, folder string
	// test is the target of make that compares its bits with the runtime's.
	test   string
	write  func(ctx context.Context, dir string, design *fpga.Design, samples data.Source) error
	design *fpga.Design
	err    error
}

// buildHardware writes the projects, and returns the report's sections even after an error.
func (r *runner) buildHardware(ctx context.Context) (sections []*report.Hardware, err error) {
	if r.noHardware != "" {
		return []*report.Hardware{{Note: r.noHardware}}, nil
	}
	if r.target == nil {
		return nil, nil
	}
	defer r.Progress.Start("hardware").Finish()
	for _, d := range r.deliveries() {
		section := &report.Hardware{Name: d.block}
		if sections = append(sections, section); !d.Network.Quantized() {
			section.Note = "No hardware is written, because the model is float."
		} else if err := r.buildProjects(ctx, d, section); err != nil {
			return sections, fmt.Errorf("the model and the report are written, but %w", err)
		}
	}
	return sections, nil
}

func (r *runner) buildProjects(ctx context.Context, d delivery, section *report.Hardware) error {
	projects, err := r.searchProjects(ctx, d)
	if err != nil {
		return err
	}
	aimed := projects[slices.IndexFunc(projects, func(p *project) bool { return p.backend == r.target.Backend })]
	if design := aimed.design; design != nil && (r.Omit.Projects || r.Omit.Unfit && aimed.err != nil) {
		section.Design, section.Note = design, "No project is written."
		r.addHardware(d, design, design)
		return nil //nolint:nilerr // A design that misses its target is a result here.
	}
	var written []*fpga.Design
	note := func(format string, args ...any) {
		section.Note = strings.TrimSpace(section.Note + " " + fmt.Sprintf(format, args...))
	}
	for _, p := range projects {
		if p.err != nil && p.backend != r.target.Backend {
			note("No %s project is written: %v.", p.name, p.err)
			r.Progress.Printf("No %s project is written: %v.", p.name, d.fail(p.err))
			continue
		}
		if p.err == nil && !r.folder.has(p.folder, "Makefile") { // A project appears whole, and the user may have worked in it since.
			p.err = p.write(ctx, r.folder.path(p.folder), p.design, d.data.test)
		}
		if p.err != nil {
			note("The %s project could not be written.", p.name)
			return fmt.Errorf("the %s project could not be written: %w; then make it with \"phyforge export\"", p.name, d.fail(p.err))
		}
		note("The folder %s beside this report holds the %s, where “make %s” compares every output bit with the integer runtime's.", p.folder, p.name, p.test)
		if written = append(written, p.design); p.backend == fpga.Verilog {
			section.Verilog = p.design
		}
	}
	section.Design = written[0]
	result, err := r.describeHardware(ctx, d, section, aimed.design)
	if err != nil {
		return fmt.Errorf("the hardware could not be estimated: %w", d.fail(err))
	}
	if !r.recipe.Hardware.Measure {
		return nil
	}
	folder := r.folder.path(verilogFolder, d.block)
	r.Progress.Printf("Simulating and synthesising %s, which takes up to some minutes.", folder)
	measured, err := verilog.Measure(ctx, folder, measuring...)
	if err != nil {
		note("The Verilog could not be measured.")
		return fmt.Errorf("the Verilog could not be measured: %w", d.fail(err))
	}
	section.Measured, result.Verilog.Measured = &measured, &measured
	return nil
}

// searchProjects finds the design for each back end that the device has, side by side. One that misses its target has an error of its own.
func (r *runner) searchProjects(ctx context.Context, d delivery) (projects []*project, _ error) {
	if r.target.Device.HasHLS() {
		projects = append(projects, &project{backend: fpga.HLS, name: "HLS", folder: path.Join(hlsFolder, d.block), test: "csim", write: hls.Write})
	}
	projects = append(projects, &project{backend: fpga.Verilog, name: "Verilog", folder: path.Join(verilogFolder, d.block), test: "sim", write: verilog.Write})
	if r.recipe.Hardware.Backend != "" || r.Omit.Projects {
		projects = slices.DeleteFunc(projects, func(p *project) bool { return p.backend != r.target.Backend })
	}
	return projects, parallel.For(ctx, len(projects), r.Threads, func(_, i int) error {
		p := projects[i]
		if p.design, p.err = fpga.Search(ctx, d.Network, r.targetOf(p.backend), nil); p.err == nil {
			p.err = p.design.Check()
		}
		return ctx.Err()
	})
}

func (p *plan) targetOf(backend fpga.Backend) fpga.Target {
	t := *p.target
	if t.Backend = backend; backend == fpga.HLS {
		t.Weights, t.Ports = "", ""
	}
	return t
}

// describeHardware adds the designs of a section to the metrics, and the published one to the section.
func (r *runner) describeHardware(ctx context.Context, d delivery, section *report.Hardware, aimed *fpga.Design) (_ *HardwareResult, err error) {
	design := section.Design
	if r.target.Device.HasHLS() {
		if section.Published, err = fpga.EstimatePublished(ctx, d.Network, r.targetOf(fpga.HLS)); err != nil && !errors.Is(err, fpga.ErrNotPublished) {
			return nil, err
		}
	}
	savings, err := design.Savings(ctx)
	if err != nil {
		return nil, err
	}
	result := r.addHardware(d, design, aimed)
	if result.Savings = savings; section.Verilog != nil {
		result.Verilog = &VerilogResult{Weights: section.Verilog.Weights, Estimated: section.Verilog.Point}
	}
	return result, nil
}

func (r *runner) addHardware(d delivery, design, aimed *fpga.Design) *HardwareResult {
	result := &HardwareResult{
		Block: d.block, Backend: design.Backend, Device: design.Device.Name, ClockMHz: design.ClockMHz, Point: design.Point,
		FramesPerSecond: design.FramesPerSecond, Bottleneck: design.Bottleneck, Fit: FitOf(aimed),
	}
	if d.block == "" {
		r.metrics.Hardware = result
	} else {
		r.metrics.BlockHardware = append(r.metrics.BlockHardware, result)
	}
	return result
}
