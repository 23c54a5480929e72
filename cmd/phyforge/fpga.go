package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/hls"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/nn"
)

// fpgaJob has the command line of fpga.
type fpgaJob struct {
	*app
	target       targetFlags
	build        buildFlags
	processor    fpga.Processor
	published    bool
	out, project string
	data         dataFlags
}

// fpgaResult is what fpga prints.
type fpgaResult struct {
	*fpga.Design
	Savings   *fpga.Savings  `json:"savings,omitempty"`
	Processor fpga.Processor `json:"processor"`
	Splits    []fpga.Split   `json:"splits"`
}

func (a *app) fpga() *cobra.Command {
	j := fpgaJob{app: a}
	cmd := &cobra.Command{
		Use:   "fpga MODEL",
		Short: "Find an FPGA design for an integer model, and estimate its latency and resources",
		Long: `Find the cheapest streaming (dataflow) design that fits the device and meets a deadline. Print the
latency, the throughput and the resources of each block: DSP slices, block RAM (BRAM), look-up
tables (LUT) and flip-flops (FF). For Verilog the cycles are exact, and for high-level synthesis
(HLS) they are estimates. The exit status is 1 if no design meets the target.

It also recommends a split of the layers between an Arm core and the FPGA fabric, and shows what
pruning and mixed-scheme quantisation save. For a model that takes a sequence of any length, a frame
is one window.

To write the design, give "phyforge export" the same flags, with the back end as its --format.`,
		Example: `  phyforge fpga runs/swiftchannel/model.safetensors
  phyforge fpga runs/swiftchannel/model.safetensors --device ZC706 --clock 150 --deadline 500us -o design.html
  phyforge fpga pretrained:swift-student --backend verilog --deadline 80us
  phyforge fpga runs/lsidnn/model.safetensors --device ZC706 --engine ce --cpu-clock 667
  phyforge fpga classic:ls --scenario lte --device ZC706
  phyforge fpga runs/etu/qat.safetensors --weights-for hls -o hls/etu`,
		Args: one("an integer model: a file, pretrained:NAME, or classic:NAME with --scenario"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("weights-for") {
				return j.writeWeights(cmd, args[0])
			}
			return j.estimate(cmd, args[0])
		},
	}
	j.target.add(cmd)
	j.build.add(cmd)
	addProcessorFlags(cmd, &j.processor)
	flags := cmd.Flags()
	flags.StringVar(&j.target.backend, "backend", string(fpga.HLS), "the `LANGUAGE` of the design: "+orList(fpga.Backends()))
	flags.BoolVar(&j.published, "published", false, "estimate the accelerator of the SwiftChannel paper instead, for comparison")
	flags.StringVarP(&j.out, "out", "o", "", "also write the design's tables and plots to the HTML file `PATH`; with --weights-for, the new folder")
	flags.StringVar(&j.project, "weights-for", "", "only convert the model to weights that the existing HLS or Verilog `PROJECT` can load")
	j.data.add(cmd, "with --weights-for, take test vectors from the dataset `FILE`")
	return cmd
}

func (j *fpgaJob) estimate(cmd *cobra.Command, model string) error {
	ctx, flags := cmd.Context(), &j.target
	for _, flag := range []string{"backend", "deadline", "engine", "frames", "pilots", "ports", "weights", "out"} {
		if j.published && cmd.Flags().Changed(flag) {
			return usage.Errorf("--published estimates one fixed design; leave out --%s", flag)
		}
	}
	if j.data.Path != "" {
		return usage.Errorf("--data gives the test vectors of --weights-for; add that, or leave it out")
	}
	target, err := flags.target()
	if err == nil && cmd.Flags().Changed("out") {
		err = checkOutput(j.out, model, flags.device, flags.pilots)
	}
	if err := cmp.Or(err, usage.Mark(j.processor.Validate())); err != nil {
		return err
	}
	net, err := j.loadBuildable(cmd.Context(), model, j.build, publishedLSFormat)
	if err != nil {
		return err
	}
	if j.published {
		return j.estimatePublished(ctx, net, target)
	}
	r := fpgaResult{Processor: j.processor}
	if r.Design, err = j.findDesign(ctx, net, flags); err == nil {
		r.Splits, err = r.Design.Splits(ctx, j.processor)
	}
	if err == nil {
		r.Savings, err = r.Design.Savings(ctx)
	}
	if err == nil && j.out != "" {
		err = writeDesignPage(ctx, j.out, net, target, r.Design)
	}
	if err != nil {
		return err
	}
	return cmp.Or(j.print(r, func(w io.Writer) {
		printDesign(w, r.Design)
		if r.Savings != nil {
			printSavings(w, r.Design, r.Savings)
		}
		printSplits(w, r)
		if r.Paper != nil {
			printPaper(w, r.Design, r.Paper)
		}
	}), r.Check())
}

func (j *fpgaJob) writeWeights(cmd *cobra.Command, model string) error {
	for _, flag := range append([]string{"backend", "published"}, designFlags...) {
		if cmd.Flags().Changed(flag) {
			return usage.Errorf("the project of --weights-for already has its design; leave out --%s", flag)
		}
	}
	if j.project == "" {
		return usage.Errorf("--weights-for needs the folder of an HLS or Verilog project")
	}
	if err := j.data.checkOutput(j.out, model, j.project); err != nil {
		return err
	}
	net, err := j.loadBuildable(cmd.Context(), model, j.build, publishedLSFormat)
	if err != nil {
		return err
	}
	backend := hardwareBackends[fpga.HLS]
	if verilog.IsProject(j.project) {
		backend = hardwareBackends[fpga.Verilog]
	}
	write := func(samples data.Source) error {
		return backend.writeWeights(cmd.Context(), j.out, j.project, net, samples)
	}
	if err := j.withVectors(cmd.Context(), j.data, net, false, write); err != nil {
		return err
	}
	result := struct {
		Path string `json:"path"`
	}{j.out}
	return j.print(result, func(w io.Writer) {
		fmt.Fprintf(w, "Wrote %s\nIn the project, \"make %s WEIGHTS=FOLDER\" loads that folder and compares every output bit.\n", j.out, backend.test)
	})
}

func writeDesignPage(ctx context.Context, path string, net *nn.Network, target fpga.Target, design *fpga.Design) error {
	published, err := fpga.EstimatePublished(ctx, net, target)
	if err != nil && !errors.Is(err, fpga.ErrNotPublished) {
		return err
	}
	section := &report.Hardware{Design: design, Published: published}
	if err := design.Check(); err != nil {
		section.Note = "This design misses its target: " + err.Error() + "."
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		return report.Write(w, report.Report{Title: net.Name, Hardware: []*report.Hardware{section}})
	})
}

func (a *app) estimatePublished(ctx context.Context, net *nn.Network, target fpga.Target) error {
	p, err := fpga.EstimatePublished(ctx, net, target)
	if err != nil {
		return err
	}
	return a.print(p, func(w io.Writer) {
		printEstimate(w, p.Estimate, target.Device, target.ClockMHz)
		fmt.Fprintf(w, "\nThis is the architecture of Lyu et al., arXiv 2605.01931, which cannot be exported. Its latency is that of its\n"+
			"slowest block; from the first value in to the last value out it takes %.1f µs.\n", float64(p.SimulatedCycles)/target.ClockMHz)
		if b := p.Board; b != nil {
			fmt.Fprintf(w, "Published for the %s at %g MHz: %g µs and %g W, with %s.\n", b.Device, b.ClockMHz, b.LatencyUS, b.Watts, report.DescribeResources(b.Resources))
		}
	})
}

// hardwareBackends has each back end's writers of a design and of another model's weights, and the make target that tests them.
var hardwareBackends = map[fpga.Backend]struct {
	write        func(ctx context.Context, dir string, design *fpga.Design, samples data.Source) error
	writeWeights func(ctx context.Context, dir, project string, net *nn.Network, samples data.Source) error
	test         string
}{
	fpga.HLS:     {hls.Write, hls.WriteWeights, "csim"},
	fpga.Verilog: {verilog.Write, verilog.WriteWeights, "sim"},
}

const engineHelp = "the `FORM` of dense layers: ce (compute-efficient) has one processing element per layer, and ll (low latency) one per neuron"

// designFlags are those that targetFlags adds.
var designFlags = []string{"device", "clock", "deadline", "frames", "pilots", "engine", "weights", "ports"}

// targetFlags decide a design. The commands fpga and export share them, and so get the same one.
type targetFlags struct {
	device, deadline, pilots, engine string
	backend, weights, ports          string
	clockMHz                         float64
	frames                           int
	clock                            *pflag.Flag
}

func (f *targetFlags) add(cmd *cobra.Command) {
	usual, flags := fpga.DefaultTarget(), cmd.Flags()
	flags.StringVar(&f.device, "device", usual.Device.Name, "the FPGA: a `NAME` from \"phyforge list\", or a YAML file")
	f.addClock(flags, "clock", "the clock frequency")
	flags.StringVar(&f.deadline, "deadline", "",
		fmt.Sprintf("the latency limit, a `DURATION` such as 250us (default: %v if that fits, or else the fastest that does)", fpga.DefaultDeadline))
	flags.StringVar(&f.engine, "engine", "", engineHelp+" (default: the cheapest)")
	flags.IntVar(&f.frames, "frames", 1, "the deadline is for `N` frames back to back, such as the users of a slot")
	flags.StringVar(&f.pilots, "pilots", "", "put a least-squares (LS) estimator in front, with the array \"pilots\" of this .npz `FILE`")
	flags.StringVar(&f.weights, "weights", string(fpga.Reloadable), "the `FORM` of the weights: reloadable in memories, or constant in adder graphs")
	flags.StringVar(&f.ports, "ports", "", "the `FORM` of the values on the AXI-Streams: codes, the model's own integers, or words of 32-bit fixed point (default: codes in Verilog, words in HLS)")
}

func orList[S ~string](names []S) string {
	var words []string
	for _, name := range names {
		words = append(words, string(name))
	}
	return strings.Join(words, " or ")
}

func (f *targetFlags) addClock(flags *pflag.FlagSet, name, what string) {
	flags.Float64Var(&f.clockMHz, name, 0, what+" in `MHZ` (default: the device's, from \"phyforge list\")")
	f.clock = flags.Lookup(name)
}

func (f *targetFlags) target() (t fpga.Target, err error) {
	t.ClockMHz, t.Frames, t.Engine = f.clockMHz, f.frames, fpga.Engine(f.engine)
	t.Backend, t.Weights, t.Ports = fpga.Backend(f.backend), fpga.Weights(f.weights), fpga.Ports(f.ports)
	if t.Deadline, err = recipe.ParseDeadline(f.deadline); err != nil {
		return t, usage.Mark(err)
	}
	if t.Device, err = fpga.FindDevice(f.device); err != nil && catalog.IsPath(f.device) {
		return t, err
	} else if err != nil {
		return t, usage.Mark(err)
	}
	if !f.clock.Changed {
		t.ClockMHz = t.Device.DefaultClockMHz
	}
	return t, usage.Mark(t.Validate())
}

// findDesign returns the design for the flags, which may fail its Check.
func (a *app) findDesign(ctx context.Context, net *nn.Network, f *targetFlags) (*fpga.Design, error) {
	target, err := f.target()
	if err != nil {
		return nil, err
	}
	var pilots [][]complex64
	if f.pilots != "" {
		if pilots, err = catalog.Pilots(f.pilots); err != nil {
			return nil, err
		}
	}
	defer a.Progress.Start("searching for a design").Finish()
	design, err := fpga.Search(ctx, net, target, pilots)
	if err == nil && target.Weights == fpga.Constant && !design.HasGraphs() {
		a.Progress.Warnf("--weights constant has built in the scales, but no layer has an adder graph, because memories are cheaper at this deadline or the graphs do not fit; " +
			"try a shorter --deadline or a larger --device")
	}
	return design, err
}
