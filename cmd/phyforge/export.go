package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/export"
	"github.com/phyforge/phyforge/export/c"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/hls"
	"github.com/phyforge/phyforge/export/onnx"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/nn"
)

// exportJob is what a format gets from the command line.
type exportJob struct {
	*app
	net    *nn.Network
	format string
	out    string
	data   dataFlags
	target targetFlags
	// processor and fabric decide a split.
	processor fpga.Processor
	fabric    string
}

type exportFormat struct {
	summary string
	// flags are the optional ones that it reads.
	flags []string
	write func(context.Context, exportJob) error
}

var hardwareFlags = append([]string{"data"}, designFlags...)

var exportFormats = map[string]exportFormat{
	"c":       {"C99 without heap or libraries, for any model, with a test", []string{"data"}, exportC},
	"hls":     {"C++ for Vitis high-level synthesis (HLS), with a test bench", hardwareFlags, exportHardware},
	"verilog": {"vendor-neutral, synthesisable SystemVerilog (RTL), with a test bench", hardwareFlags, exportHardware},
	"split": {
		"C for a processor and Verilog for the FPGA fabric, with a co-simulation", slices.Concat(hardwareFlags, splitFlags), exportSplit,
	},
	"npz": {
		"NumPy arrays of the weights, the scales and every constant of the integer arithmetic", nil,
		func(_ context.Context, j exportJob) error { return export.NPZ(j.out, j.net) },
	},
	"onnx": {
		"an ONNX model with float input x and output y, shaped like the dataset", nil,
		func(_ context.Context, j exportJob) error {
			return atomicfile.Write(j.out, func(w io.Writer) error { return onnx.Write(w, j.net) })
		},
	},
}

func exportC(ctx context.Context, j exportJob) error {
	return j.withVectors(ctx, j.data, j.net, false, func(samples data.Source) error {
		if err := c.Write(j.out, j.net, samples); err != nil {
			return err
		}
		j.Progress.Printf("model.h states the flash and RAM that it needs. In the folder, \"make test\" compares its outputs with the runtime's.")
		return nil
	})
}

func exportHardware(ctx context.Context, j exportJob) error {
	j.target.backend = j.format
	if err := atomicfile.CheckFolder(j.out); err != nil {
		return err
	}
	return j.withVectors(ctx, j.data, j.net, j.target.pilots != "", func(samples data.Source) error {
		design, err := j.findDesign(ctx, j.net, &j.target)
		if err != nil {
			return err
		}
		backend := hardwareBackends[design.Backend]
		if err := backend.write(ctx, j.out, design, samples); err != nil {
			return err
		}
		j.Progress.Printf("%s%s\nIn the folder, \"make %s\" compares every output bit with the integer runtime's.",
			report.DescribeDesign(design.Point, design.Device.Name, design.ClockMHz), summarizeWindow(design, " "), backend.test)
		return nil
	})
}

// withVectors calls write with the dataset that --data names, or with nil if it names none. With
// mayBeReceived, its x may be the received grid and not the network's input.
func (a *app) withVectors(ctx context.Context, f dataFlags, net *nn.Network, mayBeReceived bool, write func(samples data.Source) error) error {
	if f.Path == "" {
		return write(nil)
	}
	like := catalog.NetworkShape(net)
	like.Y, f.DefaultPart = data.Signal{}, data.Test
	file, err := a.Open(ctx, f.File, like)
	if err != nil && mayBeReceived && ctx.Err() == nil {
		file, err = a.Open(ctx, f.File)
	}
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if mismatch := scenario.Mismatch("the model", net.MadeFor, file.Info().Origin); mismatch != "" {
		a.Progress.Warnf("%s", mismatch)
	}
	return write(file)
}

func (a *app) export() *cobra.Command {
	var (
		job   = exportJob{app: a}
		build buildFlags
	)
	names, long := slices.Sorted(maps.Keys(exportFormats)), "Export a model in one of these formats:\n"
	for _, name := range names {
		long += fmt.Sprintf("\n  %-8s %s", name, exportFormats[name].summary)
	}
	cmd := &cobra.Command{
		Use:   "export MODEL --format FORMAT -o PATH",
		Short: "Export a model as Verilog, high-level synthesis (HLS) C++, C, ONNX or NumPy arrays",
		Long: long + `

npz and onnx write a file, and the others a new folder. hls, verilog and split need an integer
model, and are bit-exact with it. They write the design that "phyforge fpga" finds for the same
flags.`,
		Example: `  phyforge export runs/swiftchannel/model.safetensors --format npz -o tables.npz
  phyforge export runs/swiftchannel/model.safetensors --format hls --device ZC706 --deadline 500us -o hls
  phyforge export pretrained:swift-student --format verilog --deadline 80us -o verilog
  phyforge export runs/swiftchannel/model.safetensors --format c -o firmware
  phyforge export classic:ls --scenario lte --format hls -o ls`,
		Args: one("a model: a file, pretrained:NAME, or classic:NAME with --scenario"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			format := job.format
			if format == "" {
				return usage.Errorf("no format is named; add --format with one of: %s", strings.Join(names, ", "))
			}
			if err := cmp.Or(usage.Mark(suggest.Check("format", format, names)), job.data.checkOutput(job.out, args[0], job.target.device, job.target.pilots)); err != nil {
				return err
			}
			for _, flag := range slices.Concat(hardwareFlags, splitFlags) {
				if !slices.Contains(exportFormats[format].flags, flag) && cmd.Flags().Changed(flag) {
					a.Progress.Warnf("--%s changes nothing in the format %s", flag, format)
				}
			}
			precision := publishedLSFormat
			if format == "onnx" {
				precision = catalog.Float
			}
			if job.net, err = a.loadBuildable(cmd.Context(), args[0], build, precision); err != nil {
				return err
			}
			if err := exportFormats[format].write(cmd.Context(), job); err != nil {
				return err
			}
			result := struct {
				Format string `json:"format"`
				Path   string `json:"path"`
			}{format, job.out}
			return a.print(result, func(w io.Writer) { fmt.Fprintf(w, "Wrote %s\n", job.out) })
		},
	}
	cmd.Flags().StringVar(&job.format, "format", "", "the `FORMAT`: "+strings.Join(names, ", ")+" (required)")
	job.data.add(cmd, fmt.Sprintf("take the test vectors of c, hls, verilog or split from the first %d samples of the dataset `FILE`", hls.MaxSamples))
	job.target.add(cmd)
	build.add(cmd)
	cmd.Flags().StringVar(&job.fabric, "fabric", "", "the `LAYERS` that --format split puts in the FPGA fabric, separated by commas (default: those that \"phyforge fpga --backend verilog\" recommends)")
	addProcessorFlags(cmd, &job.processor)
	addOutput(cmd, &job.out)
	return cmd
}
