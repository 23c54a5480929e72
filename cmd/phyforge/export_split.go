package main

import (
	"context"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/split"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/usage"
)

// splitFlags are those that only the format split reads.
var splitFlags = []string{"fabric", "cpu-clock", "cpu-mac", "cpu-value", "transfer-setup", "transfer-rate"}

func exportSplit(ctx context.Context, j exportJob) error {
	j.target.backend = string(fpga.Verilog)
	if err := j.processor.Validate(); err != nil {
		return usage.Mark(err)
	}
	if err := atomicfile.CheckFolder(j.out); err != nil {
		return err
	}
	return j.withVectors(ctx, j.data, j.net, false, func(samples data.Source) error {
		design, err := j.findDesign(ctx, j.net, &j.target)
		if err != nil {
			return err
		}
		var fabric []string
		if j.fabric != "" {
			fabric = strings.Split(j.fabric, ",")
		}
		parts, err := design.Partition(ctx, j.processor, fabric)
		if err != nil {
			return err
		}
		if err := split.Write(ctx, j.out, parts, samples); err != nil {
			return err
		}
		if parts.Circuits == nil {
			j.Progress.Warnf("the processor alone is faster than this design's circuits, so the folder has no Verilog; give a shorter --deadline, or name layers with --fabric")
		}
		var text strings.Builder
		for _, c := range parts.Circuits {
			text.WriteString("\n" + report.DescribeDesign(c.Design.Point, design.Device.Name, design.ClockMHz))
		}
		j.Progress.Printf("In the fabric: %s. With the processor and the transfers, a frame takes an estimated %.1f µs.%s\n"+
			"In the folder, \"make sim\" runs the C and the Verilog together, and compares every output bit with the integer runtime's.",
			summarizeLayers(parts.Fabric, design.Layers()), parts.LatencyUS, &text)
		return nil
	})
}
