package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/split"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// lossSamples is the number of test frames on which a circuit of LMMSE meets the float one.
const lossSamples = 2100

// row is a design. The name of its published row, if it has one, starts with published.
type row struct {
	name, published string
	// network also returns the loss of an LMMSE.
	network func(context.Context) (net *nn.Network, loss string, _ error)
	// smallest takes the cheapest design, and not the fastest.
	smallest bool
	engine   fpga.Engine
	// luts is the limit on LUTs of a row that needs more than the others.
	luts int
}

func point(width, integer int) fixed.Point { return fixed.Point{Width: width, Integer: integer} }

var (
	lsidnn = network("lsidnn-48", point(26, 8), point(26, 8))
	rows   = []row{
		{name: "LTE LS", published: "LS and", network: classical("classic:ls", "lte", "12,4"), smallest: true},
		{name: "LTE frequency LMMSE, inverting", published: "LMMSE", network: lmmse("classic:lmmse-frequency", "lte", classic.GaussJordan)},
		{name: "LTE LMMSE, inverting", network: lmmse("classic:lmmse", "lte", classic.GaussJordan)},
		{name: "LTE LMMSE, stored", network: lmmse("classic:lmmse", "lte", catalog.Stored)},
		{name: "LTE iResNet", published: "iResNet", luts: 35_000, network: network("iresnet", point(16, 4), point(16, 4))},
		{name: "LTE LSiDNN", published: "LSiDNN LL", network: lsidnn},
		{name: "LTE LSiDNN, CE", published: "LSiDNN CE", network: lsidnn, smallest: true, engine: fpga.ComputeEfficient},
		{name: "802.11p LMMSE, inverting", network: lmmse("classic:lmmse", "wifi-p", classic.GaussJordan)},
		{name: "802.11p LMMSE, stored", network: lmmse("classic:lmmse", "wifi-p", catalog.Stored)},
		{name: "802.11p LSDNN", published: "LSDNN", network: network("lsdnn", point(24, 8), point(18, 2))},
		{name: "802.11p LC-LSDNN", published: "LC-LSDNN", network: network("lc-lsdnn", point(24, 8), point(18, 2))},
		{name: "Viterbi, 2,048 steps", network: classical("classic:viterbi", "bcc", "8,6"), smallest: true},
	}
)

func network(name string, data, weights fixed.Point) func(context.Context) (*nn.Network, string, error) {
	return func(context.Context) (*nn.Network, string, error) {
		net, err := untrained(name)
		if err == nil {
			net, err = compress.Fix(net, data, weights)
		}
		return net, "", err
	}
}

func classical(model, scenario, precision string) func(context.Context) (*nn.Network, string, error) {
	return func(ctx context.Context) (*nn.Network, string, error) {
		net, err := catalog.ClassicNetwork(ctx, model, scenario, nil, precision, 1)
		return net, "", err
	}
}

func lmmse(model, scenario string, inversion classic.Method) func(context.Context) (*nn.Network, string, error) {
	return func(ctx context.Context) (*nn.Network, string, error) {
		l, err := catalog.NewLMMSE(ctx, model, scenario, nil, inversion, "")
		if err != nil {
			return nil, "", err
		}
		loss, err := l.Loss(ctx, lossSamples, 1)
		return l.Network, fmt.Sprintf("%.3f", loss), err
	}
}

// design gives every row the 32 DSPs of the published low-latency LSiDNN, on the papers' device.
func (r row) design(ctx context.Context) (_ *fpga.Design, loss string, _ error) {
	net, loss, err := r.network(ctx)
	if err != nil {
		return nil, "", err
	}
	target := fastestOn("ZC706", 200)
	target.Device.DSP, target.Device.LUT, target.Fastest, target.Engine = 32, cmp.Or(r.luts, 6000), !r.smallest, r.engine
	d, err := fpga.Find(ctx, net, target)
	if err != nil {
		return nil, "", err
	}
	return d, loss, d.Check()
}

func cells(r fpga.Resources) []string {
	return []string{pretty.Count(r.DSP), pretty.Count(r.BRAM), pretty.Count(r.LUT), pretty.Count(r.FF)}
}

// dense measures the estimators of Sharma et al. and of Haq et al. beside LS and LMMSE.
func dense(ctx context.Context, j job) (faults error) {
	line := func(cells ...string) { fmt.Fprintf(j.out, "| %s |\n", strings.Join(cells, " | ")) }
	head := []string{"Design", "µs", "Cycles", "DSP", "BRAM", "LUT", "FF", "Loss, dB", "Published time", "Published DSP", "Published BRAM", "Published LUT", "Published FF"}
	line(head...)
	line(slices.Repeat([]string{"---"}, len(head))...)
	for i, r := range rows {
		if !j.rows.MatchString(r.name) {
			continue
		}
		d, loss, err := r.design(ctx)
		var m verilog.Measured
		if dir := filepath.Join(j.dir, fmt.Sprint("row", i+1)); err == nil && j.estimate {
			m = verilog.Measured{Cycles: d.Cycles, Resources: d.Resources}
		} else if err == nil {
			if err = verilog.Write(ctx, dir, d, nil); err == nil {
				m, err = verilog.Measure(ctx, dir, verilog.Simulate, verilog.Synthesise)
			}
		}
		if err != nil {
			faults = errors.Join(faults, fmt.Errorf("%s: %w", r.name, err))
			continue
		}
		published := make([]string, 5)
		for k := 0; r.published != "" && k < len(d.Paper.Designs); k++ {
			if p := d.Paper.Designs[k]; strings.HasPrefix(p.Name, r.published) {
				published = append([]string{p.Time()}, cells(p.Resources)...)
			}
		}
		time := []string{r.name, fmt.Sprintf("%.1f", float64(m.Cycles)/d.ClockMHz), pretty.Count(m.Cycles)}
		line(slices.Concat(time, cells(m.Resources), []string{loss}, published)...)
	}
	return cmp.Or(ctx.Err(), faults)
}

// splits simulates each split of LSiDNN, the C together with the Verilog.
func splits(ctx context.Context, j job) error {
	d, _, err := row{network: lsidnn}.design(ctx)
	if err != nil {
		return err
	}
	t, alone := pretty.Table{{"In the fabric", "Simulated cycles", "Estimated µs", "Relative", "Published"}}, 0.0
	for i, fabric := range [][]string{{}, {"hidden1"}, {"output"}, {"hidden1", "output"}} {
		parts, err := d.Partition(ctx, fpga.DefaultProcessor(), fabric)
		if err != nil {
			return err
		}
		var m verilog.Measured
		if dir := filepath.Join(j.dir, fmt.Sprint("split", i+1)); !j.estimate {
			if err = split.Write(ctx, dir, parts, nil); err == nil {
				m, err = verilog.Measure(ctx, dir, verilog.Simulate)
			}
		}
		if err != nil {
			return err
		}
		us, published := parts.ProcessorUS+parts.TransferUS+cmp.Or(float64(m.Cycles)/d.ClockMHz, parts.FabricUS), d.Paper.Splits
		alone = cmp.Or(alone, us)
		t.Add(published[i].Fabric, pretty.Count(m.Cycles), fmt.Sprintf("%.1f", us), fmt.Sprintf("%.2f", us/alone), fmt.Sprintf("%.2f", published[i].Time/published[0].Time))
	}
	t.Write(j.out, 1)
	return nil
}
